"""Measures of fit: LOOIC and DIC."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.model.posterior import Posterior

PARETO_K_LIMIT = 0.7


@dataclass(frozen=True)
class Loo:
    """Leave-one-patient-out cross-validation. Lower LOOIC is better.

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


def loo_of(posterior: Posterior) -> Loo:
    pointwise = posterior.pointwise
    looic, deviance = -2 * pointwise.elpd, -2 * pointwise.total
    by_study = _by_study(posterior, looic).sum()
    p_dic = float(deviance.mean() + 2 * pointwise.total_at_mean[0])
    return Loo(
        looic=float(looic.sum()),
        se=standard_error(looic),
        p_loo=float(pointwise.p_loo.sum()),
        by_study={study: float(by_study[study]) for study in posterior.design.studies},
        high_pareto_k=int((pointwise.pareto_k > PARETO_K_LIMIT).sum()),
        dic=float(deviance.mean() + p_dic),
        p_dic=p_dic,
    )


def pareto_warnings(posterior: Posterior) -> list[str]:
    high = _by_study(posterior, posterior.pointwise.pareto_k > PARETO_K_LIMIT).sum()
    if not high.any():
        return []
    where = ", ".join(f"{count} in {study}" for study, count in high[high > 0].items())
    return [
        f"Pareto k is above {PARETO_K_LIMIT} for {high.sum()} of the patients ({where}): each "
        "sways the fit alone, often by a lone late event, so LOOIC is too low by a little. Treat "
        "small differences between models with caution."
    ]


def standard_error(each_patient: Floats) -> float:
    """Of the sum."""
    return float(np.sqrt(len(each_patient) * np.var(each_patient, ddof=1)))


def _by_study(posterior: Posterior, values: np.ndarray) -> "pd.api.typing.SeriesGroupBy":
    return pd.Series(values).groupby(posterior.design.evidence.network.patients["study"].to_numpy())
