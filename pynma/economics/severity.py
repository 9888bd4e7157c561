"""The QALY shortfall, and the weight that NICE gives for it."""

import math

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.economics.model import EconomicModel


def population_qalys(model: EconomicModel) -> float:
    """Of people of the cohort's age and sex who do not have the disease, or NaN."""
    if not math.isnan(given := model.setting("population_qalys")):
        return given
    return model.norms.qalys(*map(model.setting, ("age", "male_share", "severity_discount")))


def shortfalls(model: EconomicModel, probabilistic: bool = False) -> pd.DataFrame:
    """As if each treatment were the standard of care. With no population, all but its QALYs is
    NaN. Both sides are over a lifetime and at ``severity_discount``.
    """
    return pd.DataFrame({"treatment": model.treatments, **_shortfalls(model, probabilistic)})


def _shortfalls(model: EconomicModel, probabilistic: bool) -> dict[str, Floats]:
    qalys = (
        model.iterations.lifetime_qalys.mean(axis=0) if probabilistic else model.base.lifetime_qalys
    )
    expected = np.full(len(qalys), population_qalys(model))
    lost = {"absolute": expected - qalys, "proportional": 1 - qalys / expected}
    weight = np.where(np.isnan(expected), np.nan, 1.0)
    for step in (1, 2):
        reached = [x >= model.setting(f"severity_{kind}_{step}") for kind, x in lost.items()]
        weight = np.where(reached[0] | reached[1], model.setting(f"severity_weight_{step}"), weight)
    return {"qalys": qalys, "population_qalys": expected, **lost, "weight": weight}


def has_severity(model: EconomicModel) -> bool:
    return not math.isnan(population_qalys(model))


def severity_weight(model: EconomicModel, probabilistic: bool = False) -> float:
    """The comparator's, or 1 where it is not known."""
    return (
        float(_shortfalls(model, probabilistic)["weight"][model.comparator])
        if has_severity(model)
        else 1.0
    )
