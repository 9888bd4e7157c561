"""Warnings about extrapolation, on constant hazards whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest

from pynma.curves.notices import rule_notices
from pynma.curves.scenario_options import make_scenario
from pynma.data.side.life_table import LifeTable
from pynma.families.mspline.basis import SplineBasis
from pynma.families.mspline.hazards import SplineHazards
from pynma.report.limitations import population_notices
from pynma.report.results import Results
from tests.excel.made_curves import PROVENANCE, curves_from

AGES = tuple(range(101))
GOMPERTZ = tuple(0.01 * 2 ** ((age - 60) / 8) for age in AGES)  # 0.01 at 60, doubling in 8 years
FLOOR = {"life_table": LifeTable(AGES, GOMPERTZ, GOMPERTZ), "age": 60, "male_share": 0.5}


def concerns(old, new, *, spread=0.01, horizon=40, **scenario):
    """Of yearly hazards with evidence to 5 years, and this SD on the log scale."""
    noise = np.random.default_rng(1).normal(0, spread, (400, 2, 1))
    theta = np.log(5 * np.array([[old], [new]])) + noise
    hazards, ends = SplineHazards(theta, SplineBasis((0.0, 5.0), 0)), {"Old": 5.0, "New": 5.0}
    curves = curves_from(hazards, ends, "Trial", replace(PROVENANCE, time_unit="years"))
    curves = curves.under(make_scenario("years", **scenario))
    notices = rule_notices(curves, horizon)
    return " ".join(t for t in population_notices(Results(curves, horizon)) if t not in notices)


def test_a_plausible_extrapolation_raises_nothing():
    assert concerns(0.5, 0.5) == ""
    assert concerns(0.5, 0.5, **FLOOR) == ""


def test_a_floor_that_the_curves_obey_is_no_limitation():
    assert "general population" not in concerns(0.2, 0.05, **FLOOR)


def test_it_says_when_a_hazard_falls_below_the_general_population_while_anyone_is_alive():
    # The table passes 0.05 at age 60 + 8 log2(5) = 78.6, 0.1 at 86.6 and 0.2 at 94.6, when
    # 0.1% are alive.
    assert "for New (by 19 years) and Old (by 27 years)." in concerns(0.1, 0.05, smr=0.1, **FLOOR)
    assert "for New (by 19 years)." in concerns(0.2, 0.05, smr=0.1, **FLOOR)


def test_survivors_at_a_lifetime_horizon():
    assert f"for New ({100 * np.exp(-2):.1f}%" in concerns(0.5, 0.05, spread=1e-5)
    assert "appreciable" not in concerns(0.5, 0.05, horizon=10)


@pytest.mark.parametrize(
    ("options", "lasts"),
    [({}, True), ({"wane": (5, 10)}, False), ({"horizon": 8}, False), ({"spread": 0.5}, False)],
)
def test_an_effect_that_lasts_for_ever(options, lasts):
    assert ("is taken to last" in concerns(0.6, 0.4, **options)) == lasts


@pytest.mark.parametrize(("old", "new"), [(2.0, 1.0), (0.3, 0.29)])
def test_an_effect_that_lasts_is_let_pass_if_it_is_tiny_or_nobody_is_left(old, new):
    assert "is taken to last" not in concerns(old, new, spread=0.001)


@pytest.mark.parametrize(("spread", "vague"), [(0.9, False), (1.5, True)])
def test_a_hazard_that_is_mostly_prior(spread, vague):
    # The 95% limits are exp(3.92 SD) apart: 34 and 358 times.
    assert ("mostly prior" in concerns(2, 2, spread=spread)) == vague
