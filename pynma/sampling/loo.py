"""Leave-one-out cross-validation of each patient, in blocks so that memory stays small."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pynma.arrays import Floats, Ints
from pynma.effects.observations import Observations
from pynma.notices import Notice

PARETO_K_LIMIT = 0.7
# Where no importance weight is this many times the mean, there is no tail to smooth.
_HARMLESS_WEIGHT = 2
_LEAST_DRAWS_TO_SMOOTH = 50


@dataclass(frozen=True)
class Loo:
    """Cross-validation that leaves out a patient, a count or a study's hazard ratios. Lower is
    better.

    Attributes:
        high_pareto_k: The number of patients whose Pareto k is above 0.7.
        dic: The mean deviance plus ``p_dic``, its excess over the deviance at the mean θ.
    """

    looic: float
    se: float
    p_loo: float
    by_study: Mapping[str, float]
    high_pareto_k: int
    dic: float
    p_dic: float


@dataclass(frozen=True, eq=False)
class Pointwise:
    elpd: Floats  # for each unit: the patients, the counts, then the studies of hazard ratios
    p_loo: Floats
    pareto_k: Floats  # NaN where the weights needed no smoothing
    total: Floats  # for each draw, the exact log-likelihood of all the patients
    total_at_mean: Floats  # one number: the same at the posterior mean of θ, for DIC

    def loo(self, study: pd.Series, order: Sequence[str]) -> Loo:
        """``study`` is each unit's."""
        looic, deviance = -2 * self.elpd, -2 * self.total.mean()
        by_study = pd.Series(looic).groupby(study.to_numpy()).sum()
        p_dic = float(deviance + 2 * self.total_at_mean[0])
        return Loo(
            looic=float(looic.sum()),
            se=standard_error(looic),
            p_loo=float(self.p_loo.sum()),
            by_study={name: float(by_study[name]) for name in order},
            high_pareto_k=int((self.pareto_k > PARETO_K_LIMIT).sum()),
            dic=float(deviance + p_dic),
            p_dic=p_dic,
        )

    def notices(self, study: pd.Series, patients: int) -> list[Notice]:
        """Notes, since they matter only to a comparison. The first units are ``patients``."""
        doubtful = self.pareto_k > PARETO_K_LIMIT
        high = study[:patients][doubtful[:patients]].value_counts().sort_index()
        found = []
        if published := int(doubtful[patients:].sum()):
            found.append(
                Notice(
                    "loo",
                    f"Pareto k is above {PARETO_K_LIMIT} for {published} of the counts or studies "
                    "of hazard ratios: each is all that is known of some parameter, so LOOIC "
                    "cannot leave it out reliably.",
                    "Compare models by DIC too.",
                )
            )
        if len(high):
            where = ", ".join(f"{count} in {name}" for name, count in high.items())
            found.append(
                Notice(
                    "loo",
                    f"Pareto k is above {PARETO_K_LIMIT} for {high.sum()} of the patients "
                    f"({where}): each sways the fit alone, often by a lone late event, so LOOIC is "
                    "too low by a little.",
                    "Treat small differences between models with caution.",
                )
            )
        return found


def standard_error(each_patient: Floats) -> float:
    """Of the sum."""
    return float(
        np.sqrt(len(each_patient) * np.var(each_patient, ddof=min(1, len(each_patient) - 1)))
    )


def cross_validate(
    blocks: Iterable[tuple[Ints, Floats]], observations: Observations, draws: int
) -> Pointwise:
    """PSIS-LOO (Vehtari, Gelman and Gabry 2017), from log-likelihoods that end with the mean's."""
    rows = len(observations.patients)
    others = observations.counts["place"].nunique() + len(observations.ratios.log_scale)
    each = np.append(observations.row_of_patient, rows + np.arange(others))
    elpd, lppd, pareto_k = np.full((3, rows + others), np.nan)
    weights, total = np.bincount(each), np.zeros(draws + 1)
    for block, values in blocks:
        total += weights[block] @ values
        values = values[:, :-1]
        low, high = values.min(axis=1), values.max(axis=1)
        mean_ratio = np.exp(low[:, None] - values).mean(axis=1)
        elpd[block] = low - np.log(mean_ratio)
        lppd[block] = high + np.log(np.exp(values - high[:, None]).mean(axis=1))
        if draws >= _LEAST_DRAWS_TO_SMOOTH:
            for i in np.flatnonzero(mean_ratio * _HARMLESS_WEIGHT < 1):
                elpd[block[i]], pareto_k[block[i]] = _smoothed(values[i], elpd[block[i]])
    return Pointwise(elpd[each], (lppd - elpd)[each], pareto_k[each], total[:-1], total[-1:])


def _smoothed(log_likelihood: Floats, unsmoothed: float) -> tuple[float, float]:
    from arviz_stats.base import array_stats

    try:
        with np.errstate(all="ignore"):
            elpd, k, _ = array_stats.loo(log_likelihood[None])
    except ValueError:  # a stuck chain repeats one value all through the tail
        return unsmoothed, np.inf
    return (float(elpd), float(k)) if np.isfinite(elpd + k) else (unsmoothed, np.inf)
