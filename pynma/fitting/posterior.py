"""A fitted model: all that a fit file holds, and what follows from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pynma.curves.provenance import Provenance
from pynma.curves.summaries import summarise
from pynma.data.network import Network, arms_with_ends
from pynma.effects.blocks import Draws
from pynma.effects.spec import ModelSpec, SamplerSpec
from pynma.families.model import Model
from pynma.fitting.description import (
    describe_data,
    describe_links,
    describe_model,
    labels_of,
    model_in_prose,
    short_name,
)
from pynma.notices import Notice, said_once, warnings_among
from pynma.sampling.diagnostics import (
    ESS,
    Diagnostics,
    Sufficiency,
    convergence_notices,
    mixes_slowly,
)
from pynma.sampling.engine import Run
from pynma.sampling.loo import Loo, Pointwise
from pynma.sampling.nuts import LikelihoodChecks

_MOST_GROWTH = 8  # a tiny effective sample size is too rough to scale up from


@dataclass(frozen=True, eq=False)
class Posterior:
    """What the public ``Fit`` wraps, and what the report reads."""

    model: Model
    sampler: SamplerSpec  # as asked for
    run: Run  # as it was run, after any tuning
    draws: Draws
    diagnostics: Diagnostics
    mixing: Mapping[str, list[float]]  # R-hat, bulk ESS and tail ESS by parameter
    checks: LikelihoodChecks
    pointwise: Pointwise
    cautions: tuple[Notice, ...]  # about the model; the network holds those about the data
    versions: Mapping[str, str]
    misfits: tuple[Notice, ...] | None = None  # against Kaplan-Meier; None until that is checked
    members: Mapping[str, "Posterior"] = field(default_factory=dict)  # of an average

    @property
    def network(self) -> Network:
        return self.model.network

    @property
    def spec(self) -> ModelSpec:
        return self.model.spec

    @cached_property
    def unit_studies(self) -> pd.Series:
        """The study of each of LOO's units."""
        network = self.network
        compared = network.contrasts["study"].drop_duplicates()
        return pd.concat(
            [network.patients["study"], network.counts["study"], compared], ignore_index=True
        )

    @cached_property
    def loo(self) -> Loo:
        return self.pointwise.loo(self.unit_studies, self.network.studies)

    @cached_property
    def notices(self) -> list[Notice]:
        """All that there is to say of the fit, gravest first. The network has those of the data."""
        return said_once(
            [
                *convergence_notices(self.diagnostics),
                *(self.misfits or ()),
                *self.cautions,
                *self.pointwise.notices(self.unit_studies, len(self.network.patients)),
            ]
        )

    @property
    def warnings(self) -> list[Notice]:
        """What every output of this fit should say."""
        return warnings_among(self.notices)

    @cached_property
    def provenance(self) -> Provenance:
        network, diagnostics = self.network, self.diagnostics
        return Provenance(
            name=short_name(self.model),
            prose=model_in_prose(self.model),
            links=describe_links(network),
            labels=labels_of(network),
            arms=arms_with_ends(network),
            data=describe_data(network),
            checksum=network.checksum,
            time_unit=network.time_unit,
            model=describe_model(self.model),
            seed=self.sampler.seed,
            chains=self.sampler.chains,
            versions=self.versions,
            converged=diagnostics.converged,
            clean=diagnostics.clean,
            convergence=diagnostics.message,
            notices=tuple(said_once([*self.notices, *network.warnings])),
        )

    def summary(self) -> pd.DataFrame:
        named = self.model.named(self.draws)
        table = pd.DataFrame(summarise(np.column_stack(list(named.values()))), index=list(named))
        table[["rhat", "ess_bulk", "ess_tail"]] = [self.mixing[name] for name in named]
        return table.rename_axis("parameter")

    def table_of_draws(self) -> pd.DataFrame:
        chain, draw = np.divmod(np.arange(len(self.draws)), self.run.draws)
        return pd.DataFrame({"chain": chain + 1, "draw": draw + 1, **self.model.named(self.draws)})


def enough_draws(fit: Posterior) -> Sufficiency:
    """Whether the fit is precise enough to report. ``needed`` is for each chain, as ``draws`` is.

    More draws do not mend divergences, so those alone leave ``needed`` as it was.
    """
    diagnostics, draws = fit.diagnostics, fit.sampler.draws
    if not mixes_slowly(diagnostics):
        return Sufficiency(diagnostics.clean, draws)
    growth = np.clip(1.5 * ESS[0] / max(diagnostics.min_ess_bulk, 1), 2, _MOST_GROWTH)
    return Sufficiency(False, 100 * math.ceil(growth * draws / 100))
