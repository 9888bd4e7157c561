"""What cannot be fitted is refused before any sampling, with the reason."""

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma.effects.covariates import Covariate
from pynma.effects.integration import copula_correlation, integration_points
from pynma.fitting.jobs import plan_job
from tests.families.mspline.kinds import EXTERNAL, MIXED, PLAIN, SUMMARIES

STUDY_LEVEL = PLAIN.assign(year=PLAIN["study"].str[1].astype(float), twice=2 * PLAIN["age"])
ONE_STUDY = PLAIN[PLAIN["study"] == "S1"]
CHAIN = PLAIN[PLAIN["study"].isin(["S1", "S2"])]
GAP = PLAIN.assign(age=PLAIN["age"].mask(PLAIN.index == 3))
LIFE_TABLE = pd.DataFrame(
    {"sex": ["male"] * 101 + ["female"] * 101, "age": [*range(101)] * 2}
).assign(mx=lambda table: 1e-4 * np.exp(0.08 * table["age"]))


@pytest.mark.parametrize(
    ("frame", "options", "words"),
    [
        (PLAIN, {"hazard": "ph"}, "Did you mean 'hazards'"),
        (PLAIN, {"reference": "Z"}, "Unknown reference treatment 'Z'"),
        (PLAIN, {"knots": "0,3,9"}, "'S3' has data at 30 months, past the last knot"),
        (PLAIN, {"knots": "1,3,90"}, "start it at 0"),
        (PLAIN, {"knots": "0,9,3,90"}, "rising times"),
        (PLAIN, {"knots": "0,90", "knot_rule": "equal-common"}, "Give one of them"),
        (PLAIN, {"knot_rule": "quantile"}, "same knots in every study"),
        (PLAIN, {"degree": -1}, "--degree must be a whole number"),
        (PLAIN, {"degree": 0, "n_knots": 0}, "the hazard is constant"),
        (PLAIN, {"draws": 0}, "--draws must be"),
        (PLAIN, {"priors": {"tua": "half_normal(1)"}}, "Did you mean 'tau'"),
        (PLAIN, {"priors": {"tau": "normal(0, 1)"}}, "half_normal"),
        (PLAIN, {"priors": {"d": "normal(0, -1)"}}, "sd above 0"),
        (PLAIN, {"hazards": "ph", "random_departures": True}, "only --hazards nph"),
        (PLAIN, {"shared_modifiers": True}, "nothing to share"),
        (PLAIN, {"ume": True, "split": "A,B"}, "one at a time"),
        (PLAIN, {"ume": True, "cure": True}, "Leave out --cure"),
        (CHAIN, {"split": "A,B"}, "cannot be split"),
        (ONE_STUDY, {"effects": "random"}, "there is only one"),
        (PLAIN, {"prognostic": "agee"}, "Did you mean 'age'"),
        (PLAIN, {"stratify_by": "age"}, "needs a discrete covariate"),
        (PLAIN, {"stratify_by": "male", "shape_covariates": "male"}, "Keep one of the two"),
        (PLAIN, {"hazards": "stratified", "shape_modifiers": "male"}, "stratified by arm"),
        (STUDY_LEVEL, {"prognostic": "year"}, "cannot identify the effect of 'year'"),
        (STUDY_LEVEL, {"shape_covariates": "year"}, "'year' on the spline coefficients"),
        (STUDY_LEVEL, {"prognostic": "age,twice"}, "cannot identify the effect of 'twice'"),
        (PLAIN.assign(one=1.0), {"modifiers": "one"}, "cannot identify"),
        (GAP, {"prognostic": "age"}, "'S1', treatment 'A': 'age' is missing for 1 of 14"),
        (MIXED, {"prognostic": "age"}, "'S2', treatment 'A' has no values of 'age'.*--summaries"),
        (MIXED, {"summaries": SUMMARIES}, "the model has none"),
        (MIXED, {"summaries": SUMMARIES[:1], "prognostic": "age"}, "0 rows in --summaries"),
        (
            MIXED,
            {"summaries": SUMMARIES.assign(male=45), "prognostic": "male"},
            "45 is not a proportion",
        ),
        (
            MIXED[MIXED["study"].isin(["S1", "S2"])],
            {"summaries": SUMMARIES, "modifiers": "age"},
            "'age:C'.*--shared-modifiers",
        ),
        (PLAIN, {"external": EXTERNAL, "prognostic": "age"}, "carry no covariates"),
        (PLAIN, {"external": EXTERNAL, "hazards": "stratified"}, "did not include"),
        (PLAIN, {"external": EXTERNAL.assign(study="S9")}, "'S9'"),
        (PLAIN, {"external": EXTERNAL, "knots": "0,5,30"}, "'S1' has data at 60"),
        (PLAIN, {"background": LIFE_TABLE}, "each study's age and sex"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusal(frame, options, words):
    with pytest.raises(pynma.InputError, match=words):
        plan_job(pynma.Network(frame), options)


def test_heterogeneity_that_no_data_inform_is_pointed_out():
    with pytest.warns(pynma.PynmaWarning, match="is only the prior"):
        plan_job(pynma.Network(CHAIN), {"effects": "random"})


def test_a_life_table_gives_each_study_its_own_background():
    ages = pd.DataFrame({"study": ["S1", "S2"], "age": [50, 70], "male_share": [1, 1]})
    design = plan_job(pynma.Network(CHAIN), {"background": LIFE_TABLE, "demographics": ages}).model
    for study, age in (("S1", 50), ("S2", 70)):
        monthly = 1e-4 * np.exp(0.08 * np.array([age, age + 1])) / 12
        np.testing.assert_allclose(design.evidence.background[study].hazard([1, 13]), monthly)


@pytest.mark.parametrize(
    ("family", "skewness"), [("normal", 0), ("gamma", 0.5), ("lognormal", 0.77), ("beta", 0.205)]
)
def test_integration_points_have_the_margins_and_correlation_asked_for(family, skewness):
    covariates = [
        Covariate("x"),
        Covariate("z", binary=True),
        Covariate("g", levels=("a", "b", "c")),
    ]
    summary = {"x_mean": 0.365, "x_sd": 0.09125, "z": 0.25, "g_a": 0.5, "g_c": 0.125}
    correlation = np.array([[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]])
    points = integration_points(summary, covariates, {"x": family}, correlation, 1024, "")
    assert (points["x"].mean(), points["x"].std(ddof=0)) == pytest.approx((0.365, 0.09125))
    assert points["x"].skew() == pytest.approx(skewness, abs=0.03)
    assert points["z"].mean() == 0.25
    assert points["g"].value_counts(normalize=True).to_dict() == {"a": 0.5, "b": 0.375, "c": 0.125}
    # The point-biserial correlation of a normal cut at its upper quartile is 0.734 ρ.
    assert points["x"].corr(points["z"]) == pytest.approx(0.734 * 0.6, abs=0.02)


def test_the_copula_correlation_is_pooled_within_studies():
    rng = np.random.default_rng(0)
    x, y = rng.multivariate_normal([0, 0], [[1, -0.5], [-0.5, 1]], 20_000).T
    shift = np.arange(20_000) % 2 * 10
    patients = pd.DataFrame({"study": shift, "x": np.exp(x + shift), "y": y + shift})
    pooled = copula_correlation(patients, [Covariate("x"), Covariate("y")])
    assert pooled[0, 1] == pytest.approx(-0.5, abs=0.02)


@pytest.mark.parametrize(
    ("scale", "words"), [(1 / 12, r"is \d.* times that of S1"), (12, r"is 0.0\d+ times that of S1")]
)
def test_external_counts_in_another_unit_are_pointed_out(scale, words):
    external = EXTERNAL[:2].assign(start=EXTERNAL["start"] * scale, stop=EXTERNAL["stop"] * scale)
    assert plan_job(pynma.Network(PLAIN), {"external": EXTERNAL[:2]}).cautions == ()
    with pytest.warns(pynma.PynmaWarning, match=words):
        plan_job(pynma.Network(PLAIN), {"external": external})
    with pytest.raises(pynma.InputError, match="longer than anyone lives"):
        plan_job(pynma.Network(PLAIN), {"external": external.assign(stop=2000)})


def test_a_yearly_background_beside_monthly_trials_is_pointed_out():
    with pytest.warns(pynma.PynmaWarning, match="Background mortality alone would give"):
        plan_job(pynma.Network(PLAIN), {"background": pd.DataFrame({"time": [0], "hazard": [0.3]})})


def test_years_taken_for_months_are_pointed_out():
    years = PLAIN.assign(time=PLAIN["time"] / 12)
    assert "add --time-unit years" in pynma.Network(years).warnings[-1]
    assert not any(
        "--time-unit" in text for text in pynma.Network(years, time_unit="years").warnings
    )


def test_a_cure_model_of_one_trial_can_have_a_binary_covariate():
    """It has as many other parameters as kinds of patient, but they span only its two arms."""
    design = plan_job(pynma.Network(ONE_STUDY), {"cure": True, "prognostic": "male"}).model
    assert [term.label for term in design.rate_terms] == ["male"]
