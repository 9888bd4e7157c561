"""Leave-one-out cross-validation of each patient, in blocks so that memory stays small."""

from dataclasses import dataclass

import numpy as np

from pynma.arrays import Floats
from pynma.model.design import Design
from pynma.model.draws import Draws
from pynma.model.likelihood import log_likelihoods
from pynma.model.observations import Observations

# Where no importance weight is this many times the mean, there is no tail to smooth.
_HARMLESS_WEIGHT = 2
_LEAST_DRAWS_TO_SMOOTH = 50


@dataclass(frozen=True, eq=False)
class Pointwise:
    elpd: Floats  # for each patient, in the network's order
    p_loo: Floats
    pareto_k: Floats  # NaN where the weights needed no smoothing
    total: Floats  # for each draw, the exact log-likelihood of all the patients
    total_at_mean: Floats  # one number: the same at the posterior mean of θ, for DIC


def cross_validate(design: Design, draws: Draws, observations: Observations) -> Pointwise:
    """PSIS-LOO (Vehtari, Gelman and Gabry 2017)."""
    rows = observations.patients
    elpd, lppd, pareto_k = np.full((3, len(rows)), np.nan)
    weights, total = rows["weight"].to_numpy(), np.zeros(len(draws) + 1)
    for block, values in log_likelihoods(design, draws, observations.profiles, rows, True):
        total += weights[block] @ values
        values = values[:, :-1]
        low, high = values.min(axis=1), values.max(axis=1)
        mean_ratio = np.exp(low[:, None] - values).mean(axis=1)
        elpd[block] = low - np.log(mean_ratio)
        lppd[block] = high + np.log(np.exp(values - high[:, None]).mean(axis=1))
        if len(draws) >= _LEAST_DRAWS_TO_SMOOTH:
            for i in np.flatnonzero(mean_ratio * _HARMLESS_WEIGHT < 1):
                elpd[block[i]], pareto_k[block[i]] = _smoothed(values[i], elpd[block[i]])
    each = observations.row_of_patient
    return Pointwise(elpd[each], (lppd - elpd)[each], pareto_k[each], total[:-1], total[-1:])


def _smoothed(log_likelihood: Floats, unsmoothed: float) -> tuple[float, float]:
    from arviz_stats.base import array_stats

    try:
        with np.errstate(all="ignore"):
            elpd, k, _ = array_stats.loo(log_likelihood[None])
    except ValueError:  # a stuck chain repeats one value all through the tail
        return unsmoothed, np.inf
    return (float(elpd), float(k)) if np.isfinite(elpd + k) else (unsmoothed, np.inf)
