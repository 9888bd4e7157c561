"""The QALY shortfall, and the weight that NICE gives for it."""

import math

import numpy as np
import pandas as pd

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
    expected = population_qalys(model)
    qalys = (
        model.iterations.lifetime["qalys"].mean(axis=0)
        if probabilistic
        else model.base.lifetime["qalys"]
    )
    table = pd.DataFrame(
        {"treatment": model.treatments, "qalys": qalys, "population_qalys": expected}
    )
    table["absolute"], table["proportional"] = expected - qalys, 1 - qalys / expected
    weight = np.where(np.isnan(expected), np.nan, np.ones(len(qalys)))
    for step in (1, 2):
        reached = [
            table[kind] >= model.setting(f"severity_{kind}_{step}")
            for kind in ("absolute", "proportional")
        ]
        weight = np.where(reached[0] | reached[1], model.setting(f"severity_weight_{step}"), weight)
    return table.assign(weight=weight)


def has_severity(model: EconomicModel) -> bool:
    return not math.isnan(population_qalys(model))


def severity_weight(model: EconomicModel, probabilistic: bool = False) -> float:
    """The comparator's, or 1 where it is not known."""
    return (
        float(shortfalls(model, probabilistic)["weight"][model.comparator])
        if has_severity(model)
        else 1.0
    )
