"""Matching, against maicplus, closed forms and what must not change it."""

import json

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma.data.cox import Cox
from pynma.matching.bias import e_values
from pynma.matching.hazard_ratio import TwoArms
from tests import simulate as sim
from tests.cli.command import pynma_command
from tests.shared import shared_path

FRAME = sim.simulate(
    lambda t, *_: 0.1 + 0 * t, {"I": ["A"], "T": ["B"]}, 150, covariates=sim.people
)
FRAME.loc[FRAME["study"] == "T", ["age", "male"]] = np.nan
MEAN = FRAME["age"].mean()
SUMMARY = pd.DataFrame({"study": ["T"], "age_mean": MEAN + 2, "age_sd": 7.0, "male": 0.6})


def match(frame=FRAME, summaries=SUMMARY, covariates="age,male", bootstrap=0, **options):
    return pynma.match(
        frame, summaries=summaries, to="T", covariates=covariates, bootstrap=bootstrap, **options
    )


def reference(case, bootstrap=0, **changes):
    expected = json.loads(shared_path("data/matching/reference.json").read_text())[case]
    kind = case.partition("_")[0].replace("infeasible", "unanchored")
    *data, summaries = (
        shared_path(f"data/matching/{kind}_{x}.csv")
        for x in ("patients", "comparator", "summaries")
    )
    summaries = pd.read_csv(summaries).assign(**changes)
    options = {"to": "Comparator", "covariates": expected["matched"], "bootstrap": bootstrap}
    found = pynma.match(data, summaries=summaries, **options)
    stored = {
        name: x["stored"] for name, x in expected.get("maicplus", {}).items() if isinstance(x, dict)
    }
    return found, stored | expected.get("ours_only", {})


@pytest.mark.parametrize(("case", "suffix"), [("unanchored", ""), ("anchored", "_AB")])
def test_maicplus(case, suffix):
    found, expected = reference(case, 300)
    ratios = found.hazard_ratios.set_index("method")
    for method, name in (("unadjusted", "unadjusted"), ("robust", "adjusted")):
        figures = ratios.loc[method, ["hr", "lower", "upper"]].tolist()
        assert figures == pytest.approx(expected[f"hr{suffix}_{name}"], rel=1e-4)
    assert found.effective_size == pytest.approx(expected["ess"], rel=1e-4)
    weights = found.patients["weight"]
    assert weights[:6].tolist() == pytest.approx(expected["weights_rows_1_to_6"], rel=1e-4)
    assert (weights[found.patients["study"] == "Comparator"] == 1).all()
    assert ratios.loc["bootstrap", "se"] == pytest.approx(ratios.loc["robust", "se"], rel=0.2)


def test_maicplus_with_other_terms_and_targets():
    found, expected = reference("unanchored_age_median")
    assert found.effective_size == pytest.approx(expected["ess"], rel=1e-4)
    assert found.patients["weight"][[0, 2, 3, 48]].tolist() == pytest.approx(
        expected["weights"], rel=1e-4
    )
    for case, changes in (
        ("anchored_age_median", {}),
        ("unanchored_other_target", {"ecog0": 0.4, "smoker": 0.1966101695}),
    ):
        found, expected = reference(case, **changes)
        assert found.effective_size == pytest.approx(expected["ess"], rel=1e-4)
    for changes in ({"age_mean": 44}, {"age_mean": 46, "age_sd": 8}):
        with pytest.raises(pynma.InputError, match=r"No weights.*age, ") as refusal:
            reference("infeasible", **changes)
        assert "male" not in str(refusal.value)


def test_one_binary_covariate_has_a_closed_form():
    found = match(covariates="male").patients.query("study == 'I'")
    share, by_sex = found["male"].mean(), found.groupby("male")["weight"].mean()
    assert by_sex[1] / by_sex[0] == pytest.approx((0.6 / share) / (0.4 / (1 - share)))


def test_order_units_names_and_repeated_terms_change_nothing():
    usual = match(bootstrap=20)
    shuffled = FRAME.sample(frac=1, random_state=0)
    again = match(
        shuffled[FRAME.columns[::-1]], covariates="male,age_sd,age,age_mean", bootstrap=20
    )
    np.testing.assert_allclose(again.patients["weight"], usual.patients["weight"][shuffled.index])
    pd.testing.assert_frame_equal(again.hazard_ratios, usual.hazard_ratios)
    other = FRAME.assign(age=12 * FRAME["age"], sex=FRAME["male"].map({0: "F", 1: "M"}))
    published = SUMMARY.assign(age_mean=12 * (MEAN + 2), age_sd=84.0, sex_M=0.6, sex_F=0.4)
    np.testing.assert_allclose(
        match(other, published, "age,sex,male").patients["weight"], usual.patients["weight"]
    )


def test_the_targets_arms_are_pooled_as_their_patients_would_be():
    ages = np.random.default_rng(0).normal(MEAN, 6, 100) + np.repeat([0, 4], [70, 30])
    arms = [
        {"treatment": k, "sample_size": len(x), "age_mean": x.mean(), "age_sd": x.std()}
        for k, x in (("B", ages[:70]), ("C", ages[70:]))
    ]
    balance = match(summaries=pd.DataFrame(arms).assign(study="T"), covariates="age").balance
    assert balance["after"].tolist() == pytest.approx([ages.mean(), ages.std()])


def test_the_cox_model_with_ties_and_late_entry_and_its_sandwich():
    """The sandwich is the sum of each patient's squared influence, found here by differences."""
    random = np.random.default_rng(1)
    patients = pynma.Network(
        FRAME.assign(study="S", entry=FRAME["time"] / 4 * (FRAME.index % 3 == 0))[::5]
    ).patients
    # Tied events share their weights in Efron's rule, so only the estimate has another form there.
    tied = patients.assign(time=np.ceil(patients["time"]))
    weights, (a, b) = (
        random.uniform(0.2, 3, len(patients)),
        patients.groupby("treatment").indices.values(),
    )

    def cox(rows, weights):
        return Cox.of(rows.assign(case_weight=weights)).effects[1]

    assert TwoArms.of(tied, b, a).estimate(weights).log_hr == pytest.approx(cox(tied, weights))
    copies = random.integers(0, 3, len(tied))
    repeated = TwoArms.of(tied, b, a).estimate(weights, copies.astype(float)).log_hr
    assert repeated == pytest.approx(
        cox(tied.loc[tied.index.repeat(copies)], weights.repeat(copies))
    )
    arms = TwoArms.of(patients, b, a)
    found = arms.estimate(weights)
    influence = [
        (arms.estimate(weights * (1 + 1e-5 * x)).log_hr - found.log_hr) / 1e-5
        for x in np.eye(len(weights))
    ]
    assert found.variance == pytest.approx(np.sum(np.square(influence)), rel=1e-3)


def test_an_e_value_is_a_factor_that_just_cancels_the_effect():
    value, limit = e_values(0.5, 0.3, 0.8)
    risk_ratio = (1 - 0.5 ** (2**0.5)) / (1 - 0.5 ** (0.5**0.5))
    assert value**2 / (2 * value - 1) == pytest.approx(risk_ratio) and 1 < limit < value
    assert e_values(2, 0.9, 4) == (pytest.approx(value), 1)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"summaries": SUMMARY.assign(age_mean=200)}, "age, mean is .* would have to be 200"),
        ({"summaries": SUMMARY.assign(male=1.0)}, "male, share.*--where"),
        ({"summaries": SUMMARY.drop(columns="male")}, "does not give 'male'"),
        ({"summaries": SUMMARY.assign(study="U")}, "--to.*'T'"),
        ({"covariates": "age,bmi"}, "'I' have no covariate 'bmi'"),
        ({"covariates": "age_sd"}, "Add age_mean"),
        (
            {"frame": FRAME.assign(age=FRAME["age"].mask(FRAME.index == 3))},
            "'age' is missing for 1 of",
        ),
        ({"frame": FRAME.assign(weight=70 + FRAME.index)}, "column 'weight' already"),
        ({"frame": FRAME.query("study == 'T'")}, "nobody to weight"),
    ],
)
def test_bad_input(options, said):
    with pytest.raises(pynma.InputError, match=said):
        match(**options)


def test_a_handful_is_a_warning_that_names_the_covariate():
    far = SUMMARY.assign(age_mean=FRAME["age"].nlargest(6).mean())
    with pytest.warns(pynma.PynmaWarning, match=r"size of \d{1,2}\.\d, from 150.*most in age"):
        match(summaries=far, covariates="age_mean,male")


def test_the_command_writes_what_the_fit_reads(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.assign(time=30 * FRAME["time"]).rename(columns={"time": "days"}).to_csv(
        "in.csv", index=False
    )
    SUMMARY.to_csv("published.csv", index=False)
    line = "match in.csv --summaries published.csv --to T --covariates age,male --bootstrap 9 --out"
    assert pynma_command(*line.split(), "in.csv").status == 2
    result = pynma_command(*line.split(), "out.csv", "--json")
    assert '--weighted --unanchored "I,T"' in result.err
    network = pynma.read_network("out.csv", weighted=True, unanchored="I,T")
    assert network.time_unit == "days" and network.arms["patients"].tolist() == [150, 150]
    assert network.arms["effective_size"].tolist() == pytest.approx(
        [result.json["effective_size"], 150]
    )
    assert "E-value" in pynma_command(*line.split(), "out.csv").out
