"""Both reports, as a committee reads them."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma.api.curves import curve_set
from pynma.curves.learned_rule import LearnedRule
from pynma.curves.scenario import Floor, Scenario
from pynma.notices import Notice
from pynma.report.economic.figures import observed_plot
from tests import simulate as sim
from tests.cli.command import pynma_command
from tests.economics.made_model import everything, made
from tests.excel.made_curves import LIFE_TABLE, public
from tests.excel.reading import Cached
from tests.report.reading import Page, numbers, page_of

YEARS = np.arange(11.0)
FREE = ("cost_progression_free", "cost_progressed", "cost_death", "cost_later_treatment")


def two_treatments(extra_cost, *rows, **options):
    """Undiscounted, with no uncertainty. B gives exactly 1 more QALY, as it has no one-off loss."""
    curves = pd.concat(
        pd.DataFrame({"treatment": name, "years": YEARS, "survival": np.exp(-0.2 * YEARS)})
        for name in "AB"
    )
    inputs = [(name, None, 0) for name in (*FREE, "cost_treatment", "discount", "months_treated")]
    inputs += [("utility_progression_free", None, 1), ("utility_progressed", None, 1)]
    inputs += [("qaly_loss", "A", 1), ("qaly_loss", "B", 0)]
    inputs += [("cost_once", "A", 10_000), ("cost_once", "B", 10_000 + extra_cost)]
    inputs += rows or [("threshold", None, 30_000)]
    table = pd.DataFrame([(*row, None, None)[:5] for row in inputs])
    table.columns = ["parameter", "treatment", "mean", "low", "high"]
    return pynma.cost_effectiveness(
        curves, curves, inputs=table, cycle="1y", iterations=2, **options
    )


def report_of(model, folder):
    model.write_report(folder / "report.html")
    return Page((folder / "report.html").read_bytes())


@pytest.fixture(scope="module")
def one_trial(fit_once):
    def network():
        patients = sim.simulate(sim.humped, size=80).query("study == 'S1'")
        return pynma.Network(patients[patients["treatment"].isin(["A", "B"])])

    return fit_once("one-trial", network, n_knots=3, chains=2, draws=300)


@pytest.mark.usefixtures("text_only")
class TestEconomicText:
    def test_a_dominant_treatment_has_its_increments(self, tmp_path):
        page = report_of(two_treatments(-4000), tmp_path)
        row = page.table("pairwise-probabilistic")["B"]
        shown = row["Incremental cost"], row["Incremental QALYs"], row["ICER"]
        assert shown == ("−£4,000", "1.000", "dominant")
        assert (
            "B gives 1.000 more QALYs and costs £4,000 less, so it is dominant" in page.first_page
        )

    def test_the_decision_is_given_at_both_ends_of_the_range(self, tmp_path):
        page = report_of(two_treatments(28_000), tmp_path)
        row = page.table("thresholds")["B"]
        assert [row[f"Net benefit at £{x},000"] for x in (25, 35)] == ["−£3,000", "£7,000"]
        assert [row[f"Probability at £{x},000"] for x in (25, 35)] == ["0.0%", "100.0%"]
        assert "A at £25,000 (over 99%) and B at £35,000 (over 99%)" in page.first_page

    def test_only_pounds_have_a_range_unless_one_is_given(self):
        assert "25,000" not in repr(two_treatments(28_000, currency="€"))
        given = two_treatments(28_000, ("threshold", None, 50_000, 20_000, 80_000), currency="€")
        assert "A at €20,000 (over 99%) and B at €80,000" in repr(given)
        with pytest.raises(pynma.InputError, match="on each side of its mean"):
            two_treatments(0, ("threshold", None, 50_000, 20_000, 30_000))

    def test_a_dominated_treatment_has_increments_on_the_frontier(self, tmp_path):
        rows = [("cost_once", "B*", 1e7), ("threshold", None, 30_000)]
        inputs = pd.DataFrame(rows, columns=["parameter", "treatment", "mean"])
        curves = public(made("os", 2))
        model = pynma.cost_effectiveness(
            curves, curves, inputs=inputs, cycle="1y", horizon="5y", iterations=5
        )
        table = report_of(model, tmp_path).table("incremental-deterministic")
        totals = model.incremental().set_index("treatment")
        assert (totals["status"] != "On the frontier").any()
        for name, row in list(table.items())[1:]:
            assert totals["status"][row["Compared with"]] == "On the frontier"
            extra = totals["cost"][name] - totals["cost"][row["Compared with"]]
            assert numbers(row["Incremental cost"]) == pytest.approx([extra], abs=0.5)

    @pytest.mark.parametrize(
        ("options", "source"), [({}, "the curves' end"), ({"horizon": "8y"}, "set by the analyst")]
    )
    def test_only_settings_in_force_are_listed_with_their_sources(self, options, source, tmp_path):
        page = report_of(two_treatments(0, **options), tmp_path)
        assert {name: row["Source"] for name, row in page.table("settings").items()} == {
            "Threshold (cost a QALY)": "set by the analyst",
            "Time horizon (years)": source,
            "Discount rate for costs (a year)": "set by the analyst",
            "Discount rate for effects (a year)": "set by the analyst",
            "Half-cycle correction": "the model's default",
        }
        for idle in ("severity", "shortfall", "dose intensity", "confidential", "approximation"):
            assert idle not in page.text.lower()

    def test_it_has_no_flag_or_cell_name_and_a_poor_fit_comes_first(self, tmp_path):
        options = everything()
        poor = Notice("not-converged", "The fit did not converge.", "Try more --draws.")
        pfs = made("pfs", 1, knots=(0, 4, 25))
        pfs = replace(pfs, provenance=replace(pfs.provenance, clean=False, notices=(poor,)))
        cure = Scenario(floor=Floor(LIFE_TABLE, 80.5, 0.6, 2), cure_at=40.0)
        page = report_of(
            pynma.cost_effectiveness(**options | {"pfs": public(pfs.under(cure))}), tmp_path
        )
        assert page.jargon == []
        assert page.warnings[0] == "Warning. PFS: The fit did not converge."
        assert "placeholders" in page.warnings[1]
        assert "utility_progressed" in page.sections["Using the workbook"]
        assert "cured" in page.first_page and "plateau" in page.first_page


@pytest.mark.usefixtures("text_only")
def test_the_clinical_report_has_no_flag_or_cell_name(example_fit, example_ph_fit):
    scenario = Scenario((20, 50), "hold", Floor(LIFE_TABLE, 80.5, 0.6, 2), LearnedRule(), 0.4, 48.0)
    curves = public(curve_set(example_ph_fit.population("SIM-1")).take(slice(60)).under(scenario))
    page = page_of({"PH": example_ph_fit, "NPH": example_fit}, populations=[curves], iterations=20)
    assert len(page.warnings) > 2
    assert page.jargon == []
    assert "nma_z" in page.sections["Using the workbook"]
    assert "With no cure" in page.table("lifetime-means")["Chemo"]


def test_a_workbook_shows_the_shortfall_only_where_there_is_one(tmp_path):
    for rows, sheet in (((), "Workings"), ((("population_qalys", None, 20),), "Results")):
        two_treatments(0, *rows).to_excel(tmp_path / "model.xlsx")
        book = Cached(tmp_path / "model.xlsx")
        shown = [x for x in ("Results", "Workings") if "Absolute shortfall" in book.text(x)]
        assert shown == [sheet]
        assert not any("best buy" in book.text(x).lower() for x in book.book.sheetnames)


def test_a_population_that_nobody_chose_is_warned_of_with_its_figures(example_fit, example_ph_fit):
    ask = "cea", "--pfs", example_ph_fit.path, "--os", example_fit.path, "--json"
    ask += "--horizon=20y", "--cycle=1y", "--iterations=5"
    said = pynma_command(*ask).err
    study = said.partition("Baselines: ")[2].split()[0]
    mean = example_fit.population(study).rmst("20y").set_index("treatment")["mean"]["Chemo"]
    assert f"Mean survival on Chemo to 20 years is {mean:.0f} months in {study}," in said
    assert "No population was chosen" not in pynma_command(*ask, "--population", study).err


@pytest.mark.parametrize("floor", [None, Floor(LIFE_TABLE, 40, 0.6, 1)])
def test_survivors_of_a_lifetime_horizon_are_warned_of_without_a_life_table(floor, recwarn):
    curves = made("os", 2, cure=True).under(Scenario(floor=floor))
    pynma.cost_effectiveness(public(curves), public(curves), cycle="1y", iterations=5)
    kinds = [getattr(warning.message.args[0], "kind", "") for warning in recwarn]
    assert ("survivors" in kinds) == (floor is None)


def test_kaplan_meier_curves_lie_under_the_models(one_trial):
    curves = one_trial.population("S1")
    model = pynma.cost_effectiveness(curves, curves, horizon="10y", iterations=50)
    for axes in observed_plot(model._model).figure().axes:
        assert len(axes.lines) == 4
        for steps, modelled in zip(axes.lines[::2], axes.lines[1::2], strict=True):
            times, observed = steps.get_data()
            assert (
                steps.get_drawstyle() == "steps-post" and steps.get_color() == modelled.get_color()
            )
            assert np.abs(np.interp(times, *modelled.get_data()) - observed).mean() < 0.05


def test_each_report_of_one_trial_takes_at_most_ten_pages(one_trial, tmp_path):
    if not (shutil.which("soffice") and shutil.which("pdftotext")):
        pytest.skip("needs LibreOffice and poppler-utils")
    curves, paths = one_trial.population("S1"), [tmp_path / f"{x}.docx" for x in "ab"]
    pynma.write_report(one_trial, paths[0])
    pynma.cost_effectiveness(curves, curves, cycle="6m", iterations=50).write_report(paths[1])
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "pdf", "--outdir", tmp_path]
    subprocess.run([*command, *paths], check=True, capture_output=True)
    for path in paths:
        text = subprocess.check_output(["pdftotext", path.with_suffix(".pdf"), "-"], text=True)
        assert 4 < text.count("\f") <= 10
        assert "PRISMA" not in text
