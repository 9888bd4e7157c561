"""The model with every costing table, and its live PSA, in LibreOffice."""

import numpy as np
import pandas as pd
import pytest

import pynma
from tests.economics.made_model import COSTED_INPUTS, COSTING, NAMES, costed
from tests.excel.audit import package_faults
from tests.excel.cea_oracle import input_rows
from tests.excel.macros import quick_copy
from tests.excel.reading import stale_cells
from tests.report.reading import Page

SMALL = {"iterations": 8, "horizon": "3.9y"}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    path, model = (
        tmp_path_factory.mktemp("live") / "cea.xlsm",
        pynma.cost_effectiveness(**costed(**SMALL)),
    )
    model.to_excel(path)
    return path, model


def cell(book, name, subject=None, column="B"):
    rows = input_rows(book)[name]
    return f"Inputs!{column}{next(n for n, row in rows if subject in (None, row[0]))}"


def assert_psa_is(book, model):
    for name, column in (("costs", "cost"), ("qalys", "qalys")):
        expected = model.psa()[column].to_numpy().reshape(-1, 3)
        np.testing.assert_allclose(book.numbers(f"cea_psa_{name}"), expected, rtol=1e-9)
    evppi = [row[1] for row in book.values("cea_evppi")]
    np.testing.assert_allclose(evppi, model.evppi()["evppi"], atol=1e-6)
    shares = [np.nan if row[2] == "" else row[2] for row in book.values("cea_psa_prices")]
    np.testing.assert_allclose(shares, model.prices(True)["share"], rtol=1e-9)
    lifetime = [row[1] for row in book.values("cea_psa_severity")]
    np.testing.assert_allclose(lifetime, model.severity(True)["qalys"], rtol=1e-9)


def test_every_cell_is_pythons(book, written):
    assert package_faults(written[0]) == []
    assert stale_cells(written[0], book) == []
    assert written[1].tests()["passed"].all()
    assert {"Dosing", "Dose days", "Adverse events", "Later treatments"} < set(book.sheets())


def test_changed_prices_costs_and_utilities_give_a_new_exports_psa(book):
    """The dearer vial is no longer the one to use."""
    tables = {name: rows.copy() for name, rows in (COSTING | {"inputs": COSTED_INPUTS}).items()}
    for name, subject, source, row, column, value in (
        ("pack_price", "=mab 100 mg", "prices", 1, "price", 1300),
        ("pack_price", "nib 4 mg × 28", "prices", 5, "price", 900),
        ("drug_discount", "=mab", "prices", 0, "discount", 0.45),
        ("event_cost", "rash", "adverse_events", 0, "cost", 650),
        ("later_share", "=1+1: Again", "later_treatments", 0, "share", 0.3),
        ("body_weight", None, "inputs", 0, "mean", 71),
        ("utility_within_1y", None, "inputs", 14, "mean", 0.55),
    ):
        tables[source].loc[row, column] = str(value)
        book.set(cell(book, name, subject), value)
    assert book.value("cea_psa_status").startswith("Stored results")
    assert_psa_is(book, pynma.cost_effectiveness(**costed(**SMALL, **tables)))
    assert book.value("cea_psa_scenarios_status").startswith("OUT OF DATE")
    assert book.value("nma_checks_pass") == 1


def test_curves_and_timing_put_it_out_of_date_and_nonsense_spoils_it(opened):
    book = opened
    for place, value in {
        cell(book, "dose_interval"): 14,
        cell(book, "dose", "b?: nib"): 14,
        cell(book, "months_treated", "B*"): 12,
        "cea_discount_effects": 0.01,
        "OS_nma_treatment_models": "Mixture cure",
        "cea_run": 1,
    }.items():
        with book.undoing():
            book.set(place, value)
            assert book.value("cea_psa_status").startswith("OUT OF DATE"), place
    for place, value in {
        cell(book, "dose", "b?: nib"): 7,
        cell(book, "later_share"): 0.9,
        cell(book, "pack_price"): -1,
        cell(book, "cost_treatment", "B*"): 100,
        "OS_nma_treatment_models": "Weibull",
    }.items():
        with book.undoing():
            book.set(place, value)
            assert book.value("nma_checks_pass") == 0, place
            if value in (0.9, -1):
                assert book.values("cea_psa_pairwise")[1][1] is None


def test_the_macro_repeats_the_base_case_and_a_scenarios_psa(book, written):
    book.set("nma_psa_all_results", stored := book.numbers("nma_psa_all_results"))
    book.run("NMA_RUN_PSA")
    stored[:, 4 * len(NAMES)] = 1  # the macro's mark
    np.testing.assert_allclose(book.numbers("nma_psa_all_results"), stored, rtol=1e-9, atol=1e-9)
    book.set("cea_run", 1)
    book.run("NMA_RUN_PSA")
    assert book.value("cea_psa_status").startswith("Results of the macro")
    expected = written[1].scenarios(True).query("scenario == 'Deal'")
    for name, column in (("costs", "cost"), ("qalys", "qalys")):
        np.testing.assert_allclose(book.numbers(f"cea_psa_{name}").mean(0), expected[column], 1e-9)
    assert book.value("nma_checks_pass") == 1


def test_each_kind_of_run_gives_what_python_stored(book):
    stored, first = book.numbers("cea_run_results"), book.values("cea_one_way")
    scenarios = [
        row[0]
        for row in book.values("cea_scenarios")
        if row[1].startswith(("Deal", "No wast", "OS:"))
    ]
    curves = [row[0] for row in first if row[1].startswith("Curves")]
    assert len(curves) >= 2
    for run in map(int, [*scenarios, *curves, *(row[0] for row in first[:6])]):
        book.set("cea_run", run)
        np.testing.assert_allclose(book.numbers("cea_run_outputs")[0, :6], stored[run, :6], 1e-9)


def test_the_report_has_the_tables_and_both_analyses(written, tmp_path):
    written[1].write_report(tmp_path / "r.html")
    page, model = Page((tmp_path / "r.html").read_bytes()), written[1]
    assert page.table("adverse-events")["rash"]["Days"] == "20 (gamma, 4)"
    assert "18 mg, 2 times a day, on 21 days, every 28 days, from day 4" in page.text
    for name, probabilistic in (("scenarios", False), ("scenarios-probabilistic", True)):
        rows = model.scenarios(probabilistic).query(
            "scenario == 'Deal' and treatment != comparator"
        )
        shown = page.table(name)["Deal"]["Incremental QALYs"].replace("−", "-")
        assert shown in rows["incremental_qalys"].map("{:.3f}".format).tolist()


def test_a_cure_of_tables_of_curves_in_a_book_with_no_costing_sheets(libreoffice, tmp_path):
    months = np.arange(0, 49, 3)
    curves = pd.concat(
        pd.DataFrame(
            {
                "treatment": k,
                "months": months,
                "pfs": np.exp(-rate * months),
                "os": np.exp(-0.04 * months),
            }
        )
        for k, rate in (("A", 0.05), ("B", 0.03))
    )
    cure = {
        "life_table": pd.DataFrame({"age": range(50, 101), "mx": 0.05}),
        "age": 60,
        "male_share": 1,
    }
    model = pynma.cost_effectiveness(
        curves, curves, cure_at="13m", cycle="3m", iterations=3, **cure
    )
    model.to_excel(path := tmp_path / "cea.xlsx")
    with libreoffice.open(quick_copy(path)) as book:
        assert stale_cells(path, book) == [] and "Dosing" not in book.sheets()
        free = book.numbers("cea_progression_free")[-1, 0]
        assert free == pytest.approx(np.exp(-0.05 * 13 - 0.05 * 35 / 12))
        run = next(row[0] for row in book.values("cea_scenarios") if row[1] == "No cure")
        book.set("cea_run", run)
        assert book.numbers("cea_progression_free")[-1, 0] == pytest.approx(np.exp(-0.05 * 48))
