"""The report's numbers are those of the other commands, or of their draws."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest

from pynma.cli.main import main
from pynma.data.links import Links
from tests.report.reading import Page, numbers, page_of

pytestmark = pytest.mark.usefixtures("text_only")
LIMITS = ["q50", "q2.5", "q97.5"]
FLAGS = ["--population", "SIM-1", "--comparator", "Targeted", "--wane", "18,30"]


@pytest.fixture
def predict(example_fit, capsys):
    def run(what, *more, flags=FLAGS):
        capsys.readouterr()
        main(["predict", str(example_fit.path), "--what", what, *flags, *more])
        return pd.read_csv(StringIO(capsys.readouterr().out))

    return run


def assert_shows(table, column, expected, decimals):
    """``expected`` has each treatment's median and limits."""
    assert len(expected)
    for name, values in expected.iterrows():
        assert numbers(table[name][column]) == [round(value, decimals) for value in values]


def limits(summaries):
    return summaries.set_index("treatment")[LIMITS]


def gains(draws, against):
    wide = draws.pivot_table("value", ["chain", "draw"], "treatment")
    return wide.sub(wide.pop(against), axis=0).quantile([0.5, 0.025, 0.975]).T


def test_tables_match_predict_under_the_same_flags(example_fit, predict, tmp_path):
    out = tmp_path / "report.html"
    assert (
        main(["report", str(example_fit.path), "--out", str(out), "--horizon", "20y", *FLAGS]) == 0
    )
    page = Page(out.read_bytes())
    findings = page.table("findings")
    assert_shows(findings, "Median (months)", limits(predict("quantile")), 1)
    for time, words in (("6", "6 months"), ("1y", "1 year"), ("2y", "2 years")):
        survival = limits(predict("survival", "--times", time))
        assert_shows(findings, f"Survival at {words} (%)", 100 * survival, 1)
        ratios = limits(predict("hr", "--times", time))
        assert_shows(page.table("hazard-ratios"), f"At {words}", ratios, 2)
    difference = gains(predict("rmst", "--times", "4y", "--per-draw"), "Targeted")
    assert_shows(findings, "RMST difference to 4 years (months)", difference, 1)
    assert_shows(page.table("league-rmst"), "Targeted", difference, 1)
    lifetime = predict("rmst", "--times", "20y").set_index("treatment")[[*LIMITS, "mean"]]
    assert_shows(page.table("rmst"), "To 20 years", lifetime, 1)

    for column, flags in {
        "A (base case)": FLAGS,
        "B (hazard ratio held)": [*FLAGS, "--past-evidence", "hold"],
        "C (no further benefit)": [*FLAGS, "--past-evidence", "no-benefit"],
        "D (no waning)": FLAGS[:4],
    }.items():
        draws = predict("rmst", "--times", "20y", "--per-draw", flags=flags)
        each = draws.groupby("treatment")["value"]
        rmst = each.quantile([0.5, 0.025, 0.975]).unstack().assign(mean=each.mean())
        assert_shows(page.table("rmst-by-scenario"), column, rmst, 1)
        gain = gains(draws, "Targeted").assign(mean=rmst["mean"] - rmst["mean"]["Targeted"])
        assert_shows(page.table("rmst-difference-by-scenario"), column, gain, 1)


def test_a_dagger_marks_exactly_what_is_past_the_evidence(example_fit):
    page = page_of(example_fit)
    assert "population of SIM-1, by default" in page.first_page
    arms = example_fit.network.arms.rename(columns={"follow_up": "end"})
    ends = Links.of(arms).populations.loc["SIM-1"]
    marked = {name for name, row in page.table("rmst").items() if "†" in row["To 4 years"]}
    assert marked == set(ends.index[ends < 48]) != set()
    (early,) = page.tree.xpath("//main//text()[contains(., 'Evidence ends before 4 years')]")
    assert all(f"{name} ({ends[name]:.1f} months)" in early for name in marked)
    assert "Chemo (59" not in early


def test_only_proportional_hazards_get_one_hazard_ratio(example_fit, example_ph_fit):
    varying = page_of(example_fit)
    assert not {"effects", "league-hazard-ratio"} & set(varying.table_names)
    assert "Hazard ratio" not in varying.table("rankings")["Chemo"]
    assert "It is not a hazard ratio" in varying.text

    page, draws = page_of(example_ph_fit), example_ph_fit.draws()
    ratios = np.exp(draws.filter(like="d[").rename(columns=lambda name: name[2:-1]))
    expected = ratios.quantile([0.5, 0.025, 0.975]).T
    assert_shows(page.table("league-hazard-ratio"), "Chemo", expected, 2)
    assert any("assumes proportional hazards" in text for text in page.warnings)
    assert not any("assumes proportional hazards" in text for text in varying.warnings)


def test_several_fits_are_compared_by_study(example_fit, example_ph_fit):
    fits = {"PH": example_ph_fit, "Flexible": example_fit}
    page = page_of(fits)
    table = page.table("looic")
    for name, fit in fits.items():
        expected = {**fit.loo.by_study, "Total LOOIC": fit.loo.looic, "DIC": fit.loo.dic}
        for row, value in expected.items():
            assert numbers(table[row][name]) == [round(value, 1)]
    assert "The lowest is that of “Flexible”" in page.text


def test_further_populations_get_their_own_numbers(example_fit):
    second = example_fit.population("SIM-4")
    page = page_of(example_fit, populations=[example_fit.population("SIM-2"), second])
    assert "population of SIM-2. Follow-up" in page.first_page
    assert_shows(page.table("survival"), "Median (months)", limits(second.quantile()), 1)
