"""Known parameters come back from simulated data."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import pynma
from tests import simulate as sim

TRUE_D = {"d[B]": -0.5, "d[C]": 0.3}
MANY = {f"S{i}": ["A", "BC"[i % 2]] for i in range(24)}


def fit(frame, **options):
    quick = {"hazards": "ph", "reference": "A", "n_knots": 3, "chains": 2, "draws": 700}
    return pynma.fit(pynma.Network(frame), progress=False, **quick | options)


def assert_recovered(result, truth, precision):
    """Within 3 posterior SDs, which must be small enough for that to mean something."""
    assert result.diagnostics.converged
    summary = result.summary()
    for name, value in truth.items():
        assert abs(summary.loc[name, "mean"] - value) < 3 * summary.loc[name, "sd"], name
        assert summary.loc[name, "sd"] < precision, name


def assert_curve(table, truth, precision):
    assert np.all(np.abs(table["mean"] - truth) < 3 * table["sd"]), table
    assert np.all(table["sd"] < precision), table


def true_survival(hazard, times):
    grid = np.linspace(0, max(times), 2001)
    middle = (grid[1:] + grid[:-1]) / 2
    return np.exp(-np.interp(times, grid[1:], np.cumsum(hazard(middle)) * grid[1]))


def modified(t, study, k, x):
    slope = {"A": 0.03, "B": -0.01, "C": -0.01}[k]
    shift = slope * (x["age"] - 60) + 0.4 * x["male"] + 0.5 * (x["stage"] == "III")
    return sim.humped(t, study, k, x) * np.exp(shift)


def test_prognostic_effects_and_separate_modifiers():
    frame = sim.simulate(modified, size=200, covariates=sim.people)
    result = fit(frame.round({"age": -1}), prognostic="male,stage", modifiers="age")
    assert_recovered(result, {"beta[male]": 0.4, "beta[stage=II]": 0, "beta[stage=III]": 0.5}, 0.1)
    assert_recovered(result, {"beta[age:B]": -0.04, "beta[age:C]": -0.04}, 0.012)


def test_multilevel_regression_carries_effects_to_a_study_with_summaries_only():
    frame = sim.simulate(modified, size=350, covariates=sim.people)
    mixed, summaries = sim.only_summaries(frame, ["S2"])
    options = {"prognostic": "male,stage", "modifiers": "age", "shared_modifiers": True}
    result = fit(mixed, summaries=summaries, integration_points=32, **options)
    assert_recovered(result, {"beta[age]": 0.03, "beta[age:active]": -0.04}, 0.01)
    people = frame[frame["study"] == "S2"].to_dict("records")
    truth = np.mean([true_survival(lambda t, x=x: modified(t, "", "B", x), [12]) for x in people])
    assert_curve(result.population("S2", treatments=["B"]).survival(12), truth, 0.03)


def test_a_study_level_modifier():
    dose = {study: float(i % 6) for i, study in enumerate(MANY)}

    def hazard(t, study, k, x):
        return sim.humped(t, study, k, x) * np.exp(0.15 * dose[study] * (k != "A"))

    frame = sim.simulate(hazard, MANY, size=80)
    frame = frame.assign(dose=frame["study"].map(dose))
    result = fit(frame, modifiers="dose", shared_modifiers=True)
    assert any("main effect of dose" in note for note in result._posterior.notices)
    assert_recovered(result, {"beta[dose:active]": 0.15}, 0.03)


def test_an_arm_level_covariate():
    def hazard(t, study, k, x):
        return sim.humped(t, study, k, x) * np.exp(0.4 * (int(study[1:]) % 3) * (k == "A"))

    frame = sim.simulate(hazard, MANY, size=80)
    frame["rescue"] = frame["study"].str[1:].astype(int) % 3 * (frame["treatment"] == "A")
    assert_recovered(fit(frame, prognostic="rescue"), {"beta[rescue]": 0.4}, 0.06)


@pytest.mark.parametrize(
    "options",
    [
        {"shape_covariates": "male"},
        {"stratify_by": "male"},
        {"stratify_by": "male", "hazards": "stratified"},
    ],
    ids=str,
)
def test_a_covariate_that_changes_the_shape(options):
    def hazard(t, study, k, x):
        return 0.07 * np.exp(sim.EFFECTS[k] + x["male"] * (t - 10) / 10)

    frame = sim.simulate(hazard, {"S": ["A", "B"]}, size=1500, covariates=sim.people)
    result = fit(frame, prognostic="male", **options)
    for male in (0, 1):
        curves = result.population("S", treatments=["A"], profile={"male": male})
        truth = true_survival(lambda t, x={"male": male}: hazard(t, "S", "A", x), [4, 18])
        assert_curve(curves.survival([4, 18]), truth, 0.025)


@pytest.mark.parametrize("hazards", ["nph", "ph"])
def test_an_interaction_on_the_shape(hazards):
    def hazard(t, study, k, x):
        return 0.07 * np.exp((x["male"] - 0.5) * (k == "B") * (t - 10) / 6)

    def halves(rng, study, size):
        return {"male": np.arange(size) % 2.0}

    frame = sim.simulate(hazard, {"S": ["A", "B"]}, size=3000, covariates=halves)
    result = fit(frame, hazards=hazards, modifiers="male", shape_modifiers="male")
    for male in (0, 1):
        ratios = result.population("S", profile={"male": male}).hr([4, 14])
        assert_curve(ratios, np.exp((male - 0.5) * np.array([-1, 2 / 3])), 0.15)


def test_a_delayed_effect_reaches_a_study_that_lacked_the_treatment():
    def hazard(t, study, k, x):
        return (0.05 + 0.02 * (study == "S2")) * np.exp(-(k == "B") * t / 12)

    result = fit(sim.simulate(hazard, size=800), hazards="nph")
    ratios = result.population("S2", treatments=["A", "B"]).hr([2, 8, 16])
    assert_curve(ratios, np.exp(-np.array([2, 8, 16]) / 12), 0.08)


@pytest.mark.parametrize(
    "observe",
    [lambda frame: sim.coarsen(frame), lambda frame: sim.delay(frame, latest=9)],
    ids=["left and interval censoring", "delayed entry"],
)
def test_censoring(observe):
    result = fit(observe(sim.simulate(sim.humped, size=1000)))
    assert_recovered(result, TRUE_D, 0.07)
    truth = true_survival(lambda t: sim.humped(t, "", "A", {}), [2, 6, 18])
    assert_curve(result.population("S4", treatments=["A"]).survival([2, 6, 18]), truth, 0.025)


def test_heterogeneity_and_the_spread_of_a_new_study():
    noise = dict(zip(MANY, np.random.default_rng(5).normal(0, 0.3, len(MANY)), strict=True))
    frame = sim.simulate(
        lambda t, j, k, x: sim.humped(t, j, k, x) * np.exp(noise[j] * (k != "A")), MANY
    )
    result = fit(frame, effects="random")
    assert_recovered(result, {"tau": 0.3, **TRUE_D}, 0.11)
    draws = result.draws()
    new = result.population("S0", treatments=["A", "B"], predictive=True).hr(6, per_draw=True)
    standardised = (np.log(new["value"]) - draws["d[B]"]) / draws["tau"]
    assert standardised.std() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("sigma", [0.0, 1.5])
def test_random_departures_from_proportionality(sigma):
    studies = {f"S{i}": ["A", "B"] for i in range(12)}
    steps = np.random.default_rng(7).normal(0, sigma * np.sqrt(1 / 3), (12, 3))
    walks = dict(zip(studies, np.pad(steps.cumsum(axis=1), [(0, 0), (1, 0)]), strict=True))

    def hazard(t, study, k, x):
        shape = np.exp(walks[study] * (0.5 if k == "B" else -0.5))
        return 0.06 * (shape / shape.mean())[np.minimum(t // 6, 3).astype(int)]

    frame = sim.simulate(hazard, studies, size=400)
    result = fit(frame, hazards="nph", random_departures=True, degree=0, knots="0,6,12,18,24")
    assert_recovered(result, {"sigma_departure": sigma}, 0.25)
    usual, new = (result.population("S0", predictive=p).hr(21)["sd"][0] for p in (False, True))
    assert (new > 2 * usual) == (sigma > 0)


def test_a_cure_fraction():
    logits = {"A": -1.0, "B": -0.2, "C": -1.4}

    def hazard(t, study, k, x):
        rate, cured = 0.25 * np.exp(sim.EFFECTS[k]), expit(logits[k])
        return rate * (1 - cured) / (1 - cured + cured * np.exp(rate * t))

    result = fit(sim.simulate(hazard, size=600, follow_up=60.0), cure=True)
    assert_recovered(result, {"cure[S4]": -1.0, "cure_effect[B]": 0.8, "cure_effect[C]": -0.4}, 0.1)
    assert_curve(result.population("S4").survival("40y"), expit(list(logits.values())), 0.025)


def test_an_excess_hazard_over_background_mortality():
    background = pd.DataFrame({"time": [0, 12], "hazard": [0.02, 0.05]})

    def hazard(t, study, k, x):
        return np.where(t < 12, 0.02, 0.05) + 0.05 * np.exp(sim.EFFECTS[k])

    result = fit(sim.simulate(hazard, size=1500), background=background)
    assert_recovered(result, TRUE_D, 0.06)
    truth = [0.02 + 0.05, 0.05 + 0.05]
    assert_curve(result.population("S4", treatments=["A"]).hazard([6, 18]), truth, 0.006)


def test_a_planted_inconsistency_is_found():
    def hazard(t, study, k, x):
        return sim.humped(t, study, k, x) * np.exp(0.8 * ((study, k) == ("S3", "C")))

    network = pynma.Network(sim.simulate(hazard, dict(list(sim.TRIANGLE.items())[:3]), size=600))
    result = pynma.inconsistency(network, hazards="ph", chains=2, draws=300, progress=False)
    splits = result.splits.set_index(["first", "second"])
    assert list(splits.index) == [("A", "B"), ("A", "C"), ("B", "C")]
    assert np.all(np.abs(splits["omega_mean"] - [0.8, -0.8, 0.8]) < 3 * splits["omega_sd"])
    assert splits.loc[("B", "C"), "direct_mean"] == pytest.approx(1.6, abs=0.2)
    assert splits.loc[("B", "C"), "indirect_mean"] == pytest.approx(0.8, abs=0.3)
    assert (splits["p_value"] < 0.01).all()
    assert "fits clearly better" in result.findings[0]
    with pytest.raises(pynma.InputError, match="defines no curves"):
        result.fits["unrelated mean effects"].population("S1")
