"""Small tables for an economic model with every feature on."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pynma.curves.learned_rule import LearnedRule
from pynma.curves.scenario import Floor, Scenario
from tests.excel.made_curves import LIFE_TABLE, PROVENANCE, made_curves, public

NAMES = ("=1+1", "B*", "b?")
AGES = np.tile(np.arange(70, 100), 2)
NORMS = pd.DataFrame({"age": AGES, "sex": ["M"] * 30 + ["F"] * 30})
NORMS["utility"] = 1.2 - AGES / 170 + 0.03 * (NORMS["sex"] == "M")
INPUTS = pd.DataFrame(
    [
        ["discount_costs", None, "6%", None, 0.02, 0.08, "Guide"],
        ["dose_intensity", None, 0.9, 0.03, None, None, "=HYPERLINK(1)"],
        ["price_discount", "B*", 0.25, None, 0.1, 0.5, None],
        ["cost_administration", "b?", 150, 30, None, None, None],
        ["cost_at_progression", None, 2000, 400, None, None, None],
        ["time_on_treatment", "=1+1", "fixed", None, None, None, None],
        ["time_on_treatment", "b?", "progression", None, None, None, None],
        ["treatment_hr", "b?", 0.7, 0.1, None, None, None],
        ["months_treated", "=1+1", 7.5, None, 3, 12, None],
        ["schedule_later_treatment", None, 1, 0.2, None, None, None],
        ["severity_proportional_1", None, 0.3, None, None, None, None],
    ],
    columns=["parameter", "treatment", "mean", "se", "low", "high", "source"],
)
SCHEDULE = pd.DataFrame(
    [
        ["B*", 1, 1, 9000, 500, None, None, None],
        ["B*", 2, None, 4000, 200, None, None, None],
        [None, 1, 4, None, None, 900, 700, 1500],
        [None, 5, None, None, None, 300, 250, 1100],
    ],
    columns=[
        *("treatment", "from", "to", "cost_treatment", "cost_administration"),
        *("cost_later_treatment", "cost_progression_free", "cost_progressed"),
    ],
)
SCENARIOS = pd.DataFrame(
    [
        ["=Older", "age", None, 84],
        ["=Older", "threshold", None, 20_000],
        ["Cheaper", "cost_once", None, 10],
        ["Cheaper", "cost_once", "b?", 5000],
        ["Steeper", "os_learned_drift", None, 0.5],
        ["Steeper", "wane", None, "1y to 2y"],
        ["Steeper", "smr", None, 4],
        ["Cheaper", "cure_at", None, "40m"],
        ["Cheaper", "os_plateau", None, 0.9],
    ],
    columns=["scenario", "parameter", "treatment", "value"],
)


def made(name, seed, **options):
    source = replace(PROVENANCE, checksum=name, name=options.pop("model", "Spline"))
    return made_curves(
        treatments=options.pop("treatments", NAMES), seed=seed, provenance=source, **options
    )


def everything():
    """The keywords of ``pynma.cost_effectiveness``."""
    scenario = Scenario((20, 50), "model", Floor(LIFE_TABLE, 80.5, 0.6, 2), LearnedRule(), 0.4)
    fits = made("os", 2, knots=(0, 9, 40)), made("os", 3, cure=True, model="Mixture cure")
    return {
        "pfs": public(made("pfs", 1, knots=(0, 4, 25)).under(scenario)),
        "os": public([one.under(scenario) for one in fits]),
        "tot": public(made("tot", 4, treatments=NAMES[1::-1])),
        "inputs": INPUTS,
        "schedule": SCHEDULE,
        "utility_norms": NORMS,
        "scenarios": SCENARIOS,
        "endpoint_correlation": 0.6,
        "currency": "CHF",
        "horizon": "7.9y",
        "cycle": "6m",
        "iterations": 20,
    }
