"""Conditional and marginal curves, against the paper's formulas applied patient by patient."""

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma.families.mspline.projection import project
from pynma.fitting import prediction, representatives
from tests import simulate as sim
from tests.families.mspline.kinds import KINDS, PLAIN, network_and_options
from tests.families.mspline.paper_density import PaperModel

TIMES = [0.5, 6.0, 14.0]


def small_fit(kind):
    network, options = network_and_options(kind)
    return pynma.fit(network, chains=1, warmup=60, draws=4, progress=False, **options)


def expected(fit, study, treatment, people):
    paper = PaperModel(fit._posterior.model, {})
    p = paper.parameters(fit._posterior.draws, 2)
    pairs = [paper.curve(p, study, treatment, x, observed=False) for x in people]
    survival = np.array([[s(t) for t in TIMES] for s, _ in pairs])
    hazard = np.array([[h(t) for t in TIMES] for _, h in pairs])
    return survival.mean(axis=0), (survival * hazard).sum(axis=0) / survival.sum(axis=0)


def assert_curves(fit, curves, study, people):
    for treatment in curves.treatments:
        truth = expected(fit, study, treatment, people)
        for quantity, values in zip((curves.survival, curves.hazard), truth, strict=True):
            table = quantity(TIMES, per_draw=True)
            ours = table[(table["draw"] == 3) & (table["treatment"] == treatment)]["value"]
            np.testing.assert_allclose(ours, values, rtol=1e-6)


@pytest.mark.parametrize("kind", [k for k in KINDS if not {"ume", "split"} & set(KINDS[k][1])])
def test_a_studys_curves_are_the_mean_over_its_people(kind):
    fit = small_fit(kind)
    paper = PaperModel(fit._posterior.model, {})
    for study in ("S2", "S4"):
        people = [x for p in paper.patients if p["study"] == study for x in paper._members(p)]
        assert_curves(fit, fit.population(study), study, people)


@pytest.fixture(scope="module")
def adjusted():
    return small_fit("modifiers")


def test_a_profile_and_target_patients(adjusted):
    profile = {"age": 66.0, "male": 1, "stage": "III"}
    curves = adjusted.population("S1", profile=profile)
    assert curves.population == "S1 (age=66.0, male=1, stage=III)"
    assert_curves(adjusted, curves, "S1", [profile])
    rows = pd.DataFrame(sim.people(np.random.default_rng(9), "target", 300))
    assert_curves(
        adjusted, adjusted.population("S1", target_patients=rows), "S1", rows.to_dict("records")
    )


def test_target_summaries_stand_in_for_their_patients(adjusted):
    rows = pd.DataFrame(sim.people(np.random.default_rng(9), "target", 2000))
    summaries = sim.only_summaries(rows.assign(study="T", treatment="T"), ["T"])[1]
    by_rows, by_summaries = (
        adjusted.population("S1", **target).survival(TIMES)["mean"]
        for target in ({"target_patients": rows}, {"target_summaries": summaries})
    )
    np.testing.assert_allclose(by_summaries, by_rows, atol=0.01)


def test_a_few_members_stand_in_for_many_with_shapes_of_their_own(monkeypatch):
    frame = sim.simulate(sim.humped, {"S": ["A", "B"]}, size=150, covariates=sim.people)
    options = {"shape_covariates": "age", "prognostic": "age,male", "chains": 1, "draws": 150}
    fit, times = pynma.fit(pynma.Network(frame), progress=False, **options), np.arange(1.0, 120, 7)
    few = fit.population("S")._curves.fitted
    monkeypatch.setattr(prediction, "_MOST_SHAPES", 1000)
    everyone = fit.population("S")._curves.fitted
    assert few.example.shape[1] < everyone.example.shape[1] / 4
    gaps = np.abs(few.survival(times) - everyone.survival(times))
    assert np.quantile(gaps, 0.99) < representatives.TOLERANCE
    assert gaps.max() < 10 * representatives.TOLERANCE


def test_a_projected_marginal_curve_stays_close_to_the_horizon(adjusted):
    curves, times = adjusted.population("S4"), np.linspace(0, 240, 241)
    gap = project(curves._curves.fitted, 1, 240).survival(times) - curves._curves.fitted.survival(
        times
    )
    assert np.abs(gap).max() < 0.005


@pytest.mark.parametrize(
    ("target", "words"),
    [
        ({"profile": {"age": 60}}, "gives no 'stage', 'male'"),
        ({"profile": {"age": "old", "male": 1, "stage": "I"}}, "'old' for 'age'"),
        ({"profile": {"age": 60, "male": 1, "stage": "IV"}}, "'IV'"),
        ({"profile": {"age": 60}, "target_patients": PLAIN}, "Give one of"),
        ({"predictive": True}, "--effects random"),
    ],
)
def test_bad_targets(adjusted, target, words):
    with pytest.raises(pynma.InputError, match=words):
        adjusted.population("S1", **target)


def test_a_target_outside_the_data_is_pointed_out(adjusted):
    with pytest.warns(pynma.PynmaWarning, match="outside the data"):
        adjusted.population("S1", profile={"age": 720, "male": 0, "stage": "I"})


def test_a_stratified_fit_predicts_its_observed_arms_and_says_why():
    fit = small_fit("stratified")
    assert fit.population("S3").treatments == ("B", "C")
    with pytest.raises(pynma.InputError, match="gives every arm its own baseline"):
        fit.population("S3", treatments=["A"])


def test_comparison_pairs_the_patients(example_fit, example_ph_fit):
    table = pynma.compare({"ph": example_ph_fit, "nph": example_fit})
    each = [-2 * fit._posterior.pointwise.elpd for fit in (example_ph_fit, example_fit)]
    difference = each[0] - each[1]
    assert table["difference"].tolist() == pytest.approx([0, abs(difference.sum())])
    assert table["difference_se"].iloc[1] == pytest.approx(
        difference.std(ddof=1) * len(difference) ** 0.5
    )
    np.testing.assert_allclose(table.filter(like="looic[").sum(axis=1), table["looic"])
    with pytest.raises(pynma.InputError, match="different patients"):
        pynma.compare([example_fit, small_fit("ph")])
