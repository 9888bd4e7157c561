"""How far the quadrature and the covariate integration move the log-likelihood.

Each is the SD, over posterior draws, of the difference from a better calculation. To first order
it bounds the shift of any posterior mean, measured in posterior SDs.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.status import CENSORED, EVENT
from pynma.effects.arm_covariates import arm_covariates
from pynma.effects.blocks import Draws
from pynma.effects.integration import FINER_INTEGRATION
from pynma.effects.observations import gather_observations
from pynma.families.likelihood import total_log_likelihood
from pynma.families.mspline.likelihood_data import LikelihoodData

_DRAWS_CHECKED = 200


def quadrature_error(data: LikelihoodData, draws: Draws) -> float:
    """What Stan was given, against every patient's own time."""
    exact = replace(data, nodes=None)
    some = draws.spread(_DRAWS_CHECKED)
    return float(np.std(_compressible_total(data, some) - _compressible_total(exact, some)))


def integration_error(data: LikelihoodData, draws: Draws) -> float:
    """The integration points, against eight times as many."""
    model, some = data.model, draws.spread(_DRAWS_CHECKED)
    count = min(model.spec.integration_points * FINER_INTEGRATION, 4096)
    points = arm_covariates(model.evidence, replace(model.spec, integration_points=count)).points
    finer = replace(model, points=points)
    if finer.baselines != model.baselines:
        return np.inf  # a rare stratum that the coarser points miss altogether
    totals = [
        total_log_likelihood(each.model, some, each.profiles, each.general)
        for each in (data, LikelihoodData(finer, gather_observations(finer), data.nodes))
    ]
    return float(np.std(totals[0] - totals[1]))


def _compressible_total(data: LikelihoodData, draws: Draws) -> Floats:
    # Of a plain event only the log hazard is compressed; censoring at that time removes the rest.
    # All of a shape's events take one profile, so that η adds the same to both totals.
    events = data.events.assign(
        entry=0.0, unit=data.events.groupby("shape")["unit"].transform("min")
    )
    rows = pd.concat(
        [
            events.assign(status=EVENT),
            events.assign(status=CENSORED, weight=-events["weight"]),
            data.general,
        ]
    )
    return total_log_likelihood(data.model, draws, data.profiles, rows)
