"""A fitted model: all that a fit file holds."""

from collections.abc import Mapping
from dataclasses import dataclass

from pynma.model.design import Design
from pynma.model.diagnostics import Diagnostics
from pynma.model.draws import Draws
from pynma.model.engine import Run
from pynma.model.pointwise import Pointwise
from pynma.model.spec import SamplerSpec


@dataclass(frozen=True)
class LikelihoodChecks:
    """The errors are those of ``approximation_checks``, and None where nothing was measured."""

    quadrature_nodes: int | None  # None: the draws come from the exact likelihood
    quadrature_error: float | None
    integration_error: float | None


@dataclass(frozen=True, eq=False)
class Posterior:
    design: Design
    sampler: SamplerSpec  # as asked for
    run: Run  # as it was run, after any tuning
    draws: Draws
    diagnostics: Diagnostics
    mixing: Mapping[str, list[float]]  # R-hat, bulk ESS and tail ESS by parameter
    pointwise: Pointwise
    checks: LikelihoodChecks
    warnings: tuple[str, ...]  # about the model; the network holds those about the data
    versions: Mapping[str, str]
    misfits: tuple[str, ...] | None = None  # against Kaplan-Meier; None until that is checked
