"""Shortening the user's own follow-up, and scoring against the rest."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pynma
from pynma.data.kaplan_meier import Observed
from pynma.fitting.backtest import score, shortened
from tests import simulate as sim
from tests.cli.command import pynma_command
from tests.report.reading import numbers, page_of

ROWS = sim.simulate(
    lambda t, j, k, x: 0.004 * t * np.exp(sim.EFFECTS[k]),
    {"S1": ["A", "B"], "S2": ["A", "C"]},
    1500,
    {"S1": 30.0, "S2": 9.0},
)
NETWORK = pynma.Network(ROWS)


def test_the_cut_hides_what_came_later_and_nothing_else():
    short = shortened(NETWORK, {"S1": 12})
    for (study, name), own in ROWS.groupby(["study", "treatment"]):
        own = own.sort_values(["time", "status"])
        end = 12 * (1 - 0.618034 * np.arange(1, 1501) % 1 / 2) if study == "S1" else np.inf
        kept = short.patients.groupby(["study", "treatment"]).get_group((study, name))
        np.testing.assert_allclose(kept["time"], np.sort(np.minimum(own["time"], end)))
        assert kept["status"].sum() == own["status"][own["time"] <= end].sum()


def test_the_truth_and_the_scores():
    own = NETWORK.patients.query("study == 'S1' and treatment == 'A'")
    curve = stats.ecdf(stats.CensoredData.right_censored(own["time"], own["status"] == 0)).sf
    seen, grid = Observed.of(own, 20), np.arange(0.0005, 20, 0.001)
    assert seen.survival == pytest.approx(curve.evaluate(20))
    width = curve.confidence_interval().high.evaluate(20) - seen.survival
    assert seen.survival_se == pytest.approx(width / 1.959964)
    assert seen.rmst == pytest.approx(curve.evaluate(grid).sum() / 1000, rel=1e-4)
    draws = np.linspace(0, 100, 1001)
    found = score(draws, 99.5, 0)
    assert [found[key] for key in ("error", "interval_score")] == pytest.approx([49.5, 95 + 80])
    assert not found["covered"] and score(draws, 99.5, 20)["covered"]


def test_the_true_family_wins(tmp_path):
    ROWS.to_csv(tmp_path / "p.csv", index=False)
    flags = "--cut 1y --families weibull,exponential --hazards ph --chains 2 --draws 400 --json"
    result = pynma_command(
        "backtest", str(tmp_path / "p.csv"), *flags.split(), "--out", str(tmp_path)
    )
    found = json.loads(result.out)
    error = pd.DataFrame(found["summary"]).set_index(["model", "extrapolation"])["survival_error"]
    assert error.index[0] == ("weibull", "constant") and len(error) == 4
    assert error.iloc[0] < 8 and error["exponential", "constant"] > 25
    assert {row["study"] for row in found["scores"]} == {"S1"}
    assert {"backtest.html", "figure.png", "scores.csv"} < {p.name for p in tmp_path.iterdir()}


def test_the_report_has_the_same_scores_and_both_lifetime_means():
    model = {"family": "weibull", "hazards": "ph", "chains": 2, "draws": 200, "progress": False}
    fit, alone = pynma.fit(NETWORK, **model), pynma.backtest(NETWORK, 12, **model)
    page = page_of(fit, backtest="12m")
    (grid,) = (grid for grid in page.grids if grid[0][:2] == ["Model", "Extrapolation"])
    assert [float(row[2]) for row in grid[1:]] == alone.summary["survival_error"].round(1).tolist()
    assert "validated over a lifetime" in page.first_page
    for rule, column in (
        ("constant", "Base case (model's own tail)"),
        ("learned", "With the learned extrapolation"),
    ):
        exact = fit.population("S1").scenario(extrapolation=rule).rmst("40y")
        shown = [numbers(row[column]) for row in page.table("lifetime-means").values()]
        np.testing.assert_allclose(shown, exact[["mean", "q2.5", "q97.5"]], atol=0.051)


@pytest.mark.parametrize(
    ("cut", "options", "message"),
    [
        ("5y", {}, "hides nothing.*after 30 months"),
        (12, {"cut_study": "S2"}, "hides nothing"),
        ("1d", {}, "leaves no events for '. in S1'"),
        (12, {"cut_study": "s1"}, "Did you mean 'S1'"),
        (12, {"families": "weibul"}, "Did you mean 'weibull'"),
        (12, {"ume": True}, "no curves"),
    ],
)
def test_bad_input(cut, options, message):
    with pytest.raises(pynma.InputError, match=message):
        pynma.backtest(NETWORK, cut, **options)
