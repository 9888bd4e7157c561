"""What follows from the model, each against a brute-force or a direct answer."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pynma
from pynma.economics.costing.terms import Evaluation
from pynma.economics.lines import CURVES
from pynma.economics.pairing import paired
from pynma.economics.uncertainty import Information
from tests.cli.command import pynma_command
from tests.economics.made_model import INPUTS, NAMES, everything
from tests.report.reading import Page, numbers, word_grids, word_of


@pytest.fixture(scope="module")
def model():
    return pynma.cost_effectiveness(**everything() | {"iterations": 300})


def with_inputs(*rows):
    new = pd.DataFrame(rows, columns=["parameter", "treatment", "mean"])
    inputs = pd.concat([INPUTS, new]).drop_duplicates(["parameter", "treatment"], keep="last")
    return pynma.cost_effectiveness(**everything() | {"inputs": inputs, "iterations": 2})


def test_the_parts_add_up(model):
    parts = model.breakdown().groupby(["measure", "treatment"])["value"].sum()
    totals = model.incremental().set_index("treatment").sort_index()
    for measure, name in (
        ("cost by kind", "cost"),
        ("cost by state", "cost"),
        ("qalys",) * 2,
        ("life_years",) * 2,
    ):
        np.testing.assert_allclose(parts[measure], totals[name])


def test_at_its_price_a_treatment_just_meets_the_threshold():
    dear = (
        ("threshold", None, 30_000),
        ("cost_once", NAMES[0], 40_000),
        ("cost_treatment", "b?", 9000),
    )
    row = with_inputs(*dear).prices().set_index("treatment").loc["b?"]
    for prefix in ("", "weighted_"):
        found = with_inputs(*dear, ("cost_treatment", "b?", row[f"{prefix}price"]))
        assert found.pairwise()[f"{prefix}icer"][2] == pytest.approx(30_000)
    assert (
        row["price"] == pytest.approx(9000 * row["share"]) and row["price"] != row["weighted_price"]
    )


def test_a_one_way_result_is_the_model_at_that_value(model):
    row = model.one_way().query("parameter == 'price_discount' and intervention == 'B*'").iloc[0]
    direct = with_inputs(("price_discount", "B*", 0.5)).pairwise().iloc[1]
    assert [row["high"], row["result_high"]] == pytest.approx([0.5, direct["icer"]])
    row = model.one_way().query("parameter == 'dose_intensity'").iloc[0]
    assert [row["low"], row["high"]] == pytest.approx(stats.beta(89.1, 9.9).interval(0.95))


@pytest.mark.parametrize(
    ("group", "known"), [("Utilities", ("utility", "qaly")), (CURVES, ("treatment_hr",))]
)
def test_the_benefit_given_a_group_is_that_of_a_nested_simulation(model, group, known):
    psa, given = model._model.iterations, Information(model._model).given(group)
    for outer in range(3):
        inputs = psa.evaluation.inputs
        fixed = {
            key: x[outer] for key, x in inputs.items() if key[0].startswith(known) and np.ndim(x)
        }
        curves = {
            name: getattr(psa, name)[[outer] * 300]
            for name in ("pfs", "os", "tot")
            if group == CURVES
        }
        inner = replace(psa, evaluation=Evaluation(inputs | fixed), **curves).totals
        benefit = 30_000 * inner["qalys"] - inner["costs"]
        assert (np.abs(benefit.mean(axis=0) - given[outer]) < benefit.std(axis=0) / 300**0.5).all()


def test_correlated_endpoints_keep_their_own_distributions(model):
    apart = pynma.cost_effectiveness(
        **everything() | {"iterations": 300, "endpoint_correlation": 0}
    )
    areas = [
        [getattr(each._model.iterations, name).sum(axis=1) for name in ("pfs", "os")]
        for each in (model, apart)
    ]
    found = [
        np.mean([stats.spearmanr(a, b).statistic for a, b in zip(x.T, y.T, strict=True)])
        for x, y in areas
    ]
    assert found[0] == pytest.approx(0.6, abs=0.03) and abs(found[1]) < 0.25
    np.testing.assert_array_equal(*np.sort(areas, axis=2))


@pytest.mark.parametrize("wanted", [-0.5, 0.3, 0.9])
def test_pairing_reaches_the_differences_between_treatments_too(wanted):
    rng = np.random.default_rng(3)
    first, second = rng.normal(size=(2, 1200, 1)) * 2 + rng.normal(size=(2, 1200, 4))
    order = paired(first, second, wanted, 1)
    assert sorted(order) == list(range(1200))
    assert np.diag(stats.spearmanr(first, second[order]).statistic, 4) == pytest.approx(
        [wanted] * 4, abs=0.05
    )
    gains = stats.spearmanr(np.diff(first)[:, 0], np.diff(second[order])[:, 0]).statistic
    assert gains == pytest.approx(wanted, abs=0.15)


def test_the_report_has_the_models_numbers_and_marks_placeholders(model, tmp_path):
    model.write_report(tmp_path / "r.html", tmp_path / "figures")
    model.write_report(tmp_path / "r.docx")
    page = Page((tmp_path / "r.html").read_bytes())
    assert page.grids == word_grids(word_of((tmp_path / "r.docx").read_bytes()))
    shown = page.table("incremental-probabilistic")
    for row in model.incremental(True).itertuples():
        assert shown[row.treatment]["Cost"] == f"CHF {row.cost:,.0f}".replace(
            " ", shown[row.treatment]["Cost"][3]
        )
        assert numbers(shown[row.treatment]["QALYs"]) == [round(row.qalys, 3)]
    assert list(page.table("cost-by-kind")) == list(NAMES)
    assert page.text.count("SOME INPUTS ARE PLACEHOLDERS") >= len(page.grids) + 4
    assert "Confidential" in page.text and "=HYPERLINK(1)" in page.text
    assert "placeholder_inputs" in next((tmp_path / "figures").glob("*prices.csv")).read_text(
        "utf-8"
    )


def test_the_example_runs_it_all(tmp_path):
    flags = ["--example", "--iterations", "40", "--horizon", "20y", "--json", "--out"]
    found = pynma_command("cea", *flags, tmp_path / "cea.xlsx").json
    assert found["placeholders"] == [] and all(row["passed"] for row in found["tests"])
    severity = found["severity"]
    assert severity["absolute"] == pytest.approx(
        severity["population_qalys"] * severity["proportional"]
    )
    assert {"parameter", "treatment", "low", "high", "result_low", "result_high"} < set(
        found["one_way"][0]
    )
    names = " ".join(row["scenario"] for row in found["scenarios"])
    assert all(
        each in names
        for each in ("OS: Weibull", "own tail", "Horizon of 10", "rates of 0%", "older")
    )


def test_an_inputs_file_of_the_first_release_gives_what_it_gave(tmp_path):
    rows = [
        "parameter,treatment,mean,se,distribution",
        "threshold,,25000,,",
        "discount_costs,,0.06,,",
    ]
    rows += [
        "utility_progression_free,,0.78,0.02,beta",
        "cost_treatment,,5200,,",
        "cost_treatment,A,850,85,gamma",
    ]
    (tmp_path / "inputs.csv").write_text(
        "\n".join([*rows, "months_treated,B,7.5,,", "cost_once,,300,30,lognormal"])
    )
    fit = Path(__file__).parents[1] / "fitting/formats/format1-long-term.pynma"
    flags = ["--inputs", tmp_path / "inputs.csv", "--horizon=9.9y", "--iterations=5"]
    found = pynma_command(
        "cea", "--pfs", fit, "--os", fit, "--out", tmp_path / "cea.xlsx", *flags
    ).table
    printed_by_5157acd = [
        [17764.673886665, 1.019967622776],
        [39069.357445132, 0.894331485948],
        [53032.615414795, 0.625971090345],
    ]
    np.testing.assert_allclose(found[["cost", "qalys"]], printed_by_5157acd, rtol=1e-10)
