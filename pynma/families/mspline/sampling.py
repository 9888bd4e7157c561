"""Fitting the spline: the pilot, NUTS, and checks of the likelihood's approximations."""

from dataclasses import replace

import numpy as np

from pynma.arrays import Floats
from pynma.effects.observations import Observations
from pynma.effects.spec import SamplerSpec
from pynma.families.mspline import approximation_checks as checks
from pynma.families.mspline.design import SplineDesign
from pynma.families.mspline.likelihood_data import LikelihoodData
from pynma.families.mspline.pilot import first_reparameterisation, tuned_reparameterisation
from pynma.families.mspline.reparameterisation import Reparameterisation
from pynma.families.mspline.stan_data import model_data
from pynma.sampling import engine
from pynma.sampling.embedded import log_density
from pynma.sampling.nuts import (
    QUADRATURE_TOLERANCE,
    LikelihoodChecks,
    Program,
    Sample,
    run_chains,
    say,
)

PROGRAM = "mspline_nma"
QUADRATURE_NODES = (4, 6, 9, 14)
_PILOT_DRAWS = 30


def sample_spline(
    model: SplineDesign, observations: Observations, sampler: SamplerSpec, progress: bool
) -> Sample:
    change, raw_scale = pilot(LikelihoodData(model, observations, QUADRATURE_NODES[0]))
    centre = {name: np.zeros(size) for name, size in change.sizes.items()} | {
        "raw_scale": raw_scale
    }
    width = dict.fromkeys(centre, 2.0) | {"raw_scale": 0.7}

    def sample(data: LikelihoodData) -> Sample:
        code, stan_data = engine.stan_program(PROGRAM), model_data(data) | change.stan_data()
        program = Program(
            code, stan_data, centre, width, change.decode, model.named, model.walk_points
        )
        return run_chains(program, sampler, progress)

    nodes = None if sampler.exact_likelihood else _enough_nodes(change, raw_scale)
    data = replace(change.data, nodes=nodes)
    found = sample(data)
    error = None if nodes is None else checks.quadrature_error(data, found.draws)
    if error is not None and not error <= QUADRATURE_TOLERANCE:
        say(progress, f"The quadrature was off by {error:.2g}; sampling again without it.")
        data = replace(data, nodes=None)
        found = sample(data)
    integration = checks.integration_error(data, found.draws) if model.points else None
    return replace(found, checks=LikelihoodChecks(data.nodes, error, integration))


def pilot(data: LikelihoodData) -> tuple[Reparameterisation, Floats]:
    """The change of variables, and a typical ``raw_scale``."""
    start = first_reparameterisation(data)
    density = log_density(engine.stan_program(PROGRAM), model_data(data) | start.stan_data())
    change, raw_scale = tuned_reparameterisation(start, density)
    if data.model.spec.cure and data.typical is None:
        return pilot(replace(data, typical=change.decode(change.point(raw_scale)[None])))
    return change, raw_scale


def _enough_nodes(change: Reparameterisation, raw_scale: Floats) -> int | None:
    """The smallest quadrature that should pass its check, judged on draws from the pilot."""
    centre = change.point(raw_scale)
    noise = np.random.default_rng(0).standard_normal((_PILOT_DRAWS, len(centre)))
    noise[:, : len(raw_scale)] *= 0.3
    draws = change.decode(centre + noise)
    for nodes in QUADRATURE_NODES:
        error = checks.quadrature_error(replace(change.data, nodes=nodes), draws)
        if error < QUADRATURE_TOLERANCE / 4:
            return nodes
    return None
