"""Quantities and scenarios, against closed forms and adaptive integration."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize

import pynma
from pynma.data.piecewise import PiecewiseHazard
from pynma.families.mspline.basis import SplineBasis
from pynma.families.mspline.hazards import SplineHazards
from tests.excel.made_curves import curves_from

BASIS = SplineBasis((0.0, 2.0, 5.0, 24.0))
RATES = np.array([0.1, 0.05, 0.2])
TIMES = np.array([0.0, 2.0, 7.3, 24.0, 100.0])
TABLE = pd.DataFrame({"sex": "male", "age": range(101), "mx": 0.001 * np.exp(np.arange(101) / 14)})


def curves_of(theta, proportional=False, **extras):
    ends, hazards = {"A": 24.0, "B": 12.0, "C": 18.0}, SplineHazards(theta, BASIS, **extras)
    return pynma.Curves(curves_from(hazards, ends, "P", proportional=proportional))


def exponential(rates=(RATES, RATES), **extras):
    theta = np.log(np.array(rates)[..., None] * 24 * BASIS.constant_hazard)
    return curves_of(theta, proportional=True, **extras)


def wiggly(**extras):
    return curves_of(np.random.default_rng(3).normal(-1, 0.8, (2, 3, BASIS.size)), **extras)


def grid(table):
    """Treatments × times of the means."""
    return table["mean"].to_numpy().reshape(table["treatment"].nunique(), -1)


def test_exponential_closed_forms():
    curves, rates = exponential(), RATES[:, None]
    np.testing.assert_allclose(grid(curves.survival(TIMES)), np.exp(-rates * TIMES))
    np.testing.assert_allclose(grid(curves.cumhaz(TIMES)), rates * TIMES, atol=1e-15)
    np.testing.assert_allclose(grid(curves.hazard(TIMES)), rates + 0 * TIMES)
    np.testing.assert_allclose(grid(curves.hr([1, "9y"], comparator="B")), [[2, 2], [4, 4]])
    np.testing.assert_allclose(grid(curves.rmst(TIMES)), -np.expm1(-rates * TIMES) / rates)
    shares = np.array([0.01, 0.5, 0.9999])
    np.testing.assert_allclose(grid(curves.quantile(shares)), -np.log1p(-shares) / rates)


def test_cure_and_background_closed_forms():
    cure, rates = np.full((2, 3), 0.3), RATES[:, None]
    curves = exponential(cure=cure, background=PiecewiseHazard((0.0, 10.0), (0.01, 0.02)))
    known = 0.01 * TIMES + 0.01 * np.maximum(TIMES - 10, 0)
    survival = np.exp(-known) * (0.3 + 0.7 * np.exp(-rates * TIMES))
    np.testing.assert_allclose(grid(curves.survival(TIMES)), survival)
    medians = exponential(cure=cure).quantile([0.5, 0.8])
    np.testing.assert_allclose(grid(medians)[:, 0], np.log(0.7 / 0.2) / RATES)
    assert np.isposinf(medians[medians["probability"] == 0.8][["mean", "q50"]]).all(axis=None)


SCENARIOS = [
    {},
    {"wane": (6, "2y")},
    {"past_evidence": "hold"},
    {"past_evidence": "no-benefit", "wane": "14,30"},
    {"life_table": TABLE, "age": 78.5, "smr": 2, "wane": (3, 3)},
]


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: ",".join(scenario))
@pytest.mark.parametrize("cure", [None, np.full((2, 3), 0.2)], ids=["", "cure"])
def test_survival_rmst_and_quantiles_follow_from_the_hazard(scenario, cure):
    curves = wiggly(cure=cure).scenario(**scenario)

    def derivatives(t, state):
        return [curves._curves.hazards.hazard(np.array([t]))[0, 1, 0], np.exp(-state[0])]

    solved = integrate.solve_ivp(
        derivatives, (0, 60), [0, 0], rtol=1e-10, atol=1e-12, dense_output=True
    ).sol

    def first_draw(table):
        return table.query("chain == 1 and treatment == 'B'")["value"]

    # The floor puts a kink at a different time in every draw, which no fixed rule can follow.
    within, times = 1e-4 if "age" in scenario else 1e-7, [1, 13, 60]
    cumhaz, rmst = solved(times)
    np.testing.assert_allclose(first_draw(curves.cumhaz(times, per_draw=True)), cumhaz, rtol=within)
    np.testing.assert_allclose(first_draw(curves.rmst(times, per_draw=True)), rmst, rtol=within)
    median = optimize.brentq(lambda t: solved(t)[0] - np.log(2), 0, 60)
    np.testing.assert_allclose(first_draw(curves.quantile(per_draw=True)), median, rtol=within)


def test_waning_starts_at_the_fitted_ratio_and_ends_at_one_from_either_side():
    ratios = grid(exponential().scenario(wane=(10, 20)).hr([5, 10, 15, 20, 99]))
    np.testing.assert_allclose(ratios, [[0.5, 0.5, 0.5**0.5, 1, 1], [2, 2, 2**0.5, 1, 1]])


def test_waning_shrinks_a_benefit_and_leaves_the_comparator_alone():
    before, after = (
        grid(c.rmst(120))[:, 0] for c in (exponential(), exponential().scenario(wane="1y,2y"))
    )
    assert after[0] == pytest.approx(before[0])
    assert before[0] < after[1] < before[1]
    assert before[2] < after[2] < before[0]


def test_past_its_evidence_a_ratio_is_held_or_becomes_one():
    curves, times = wiggly(), [11, 12, 15, 18, 50]
    fitted = grid(curves.hr(times))
    held = grid(curves.scenario(past_evidence="hold").hr(times))
    np.testing.assert_allclose(held, [fitted[0, [0, 1, 1, 1, 1]], fitted[1, [0, 1, 2, 3, 3]]])
    none = grid(curves.scenario(past_evidence="no-benefit").hr(times))
    np.testing.assert_allclose(none, [[fitted[0, 0], 1, 1, 1, 1], [*fitted[1, :3], 1, 1]])


def test_the_floor_is_the_life_table_times_the_smr():
    curves = exponential().scenario(life_table=TABLE, age=70, smr=3)
    general = 3 * 0.001 * np.exp(np.array([70, 80, 95]) / 14) / 12
    hazards = grid(curves.hazard([6, 126, 306]))
    np.testing.assert_allclose(hazards, np.maximum(RATES[:, None], general))


def test_ranks_and_league_tables_count_draws():
    curves = exponential([[0.1, 0.05, 0.2]] * 3 + [[0.1, 0.3, 0.2]])
    for by, time in (("hr", None), ("survival", 12), ("rmst", "2y")):
        ranks = curves.rank(by, time).set_index("treatment")
        assert ranks.loc["B", ["rank_1", "rank_2", "rank_3"]].tolist() == [0.75, 0, 0.25]
        assert ranks["sucra"].to_dict() == {"B": 0.75, "A": 0.625, "C": 0.125}
    league = curves.league("hr").set_index(["treatment", "comparator"])
    assert len(league) == 6
    assert league.loc[("B", "A"), "mean"] == pytest.approx((0.5 * 3 + 3) / 4)
    gain = curves.league("survival", 10).set_index(["treatment", "comparator"])["mean"]
    assert gain["C", "A"] == pytest.approx(np.exp(-2) - np.exp(-1))


def test_treatments_that_have_waned_alike_share_their_ranks():
    ranks = exponential().scenario(wane=(1, 2)).rank("hr", 5)
    np.testing.assert_allclose(ranks.filter(like="rank_"), 1 / 3)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda curves: curves.league("hr"), "hazard ratios change with time"),
        (lambda curves: curves.survival([-1]), "Cannot read the time '-1'"),
        (lambda curves: curves.survival([float("nan")]), "Cannot read the time"),
        (lambda curves: curves.quantile(50), "between 0 and 1"),
        (lambda curves: curves.hr(1, comparator="b"), "Did you mean 'B'"),
        (lambda curves: curves.scenario(wane="9,3"), "its start, then its end"),
        (lambda curves: curves.scenario(age=60), "add --life-table"),
        (lambda curves: curves.scenario(life_table=TABLE), "starting age"),
        (lambda curves: curves.scenario(life_table=TABLE, age=130), "130"),
    ],
)
def test_bad_requests(ask, words):
    with pytest.raises(pynma.InputError, match=words):
        ask(wiggly())
