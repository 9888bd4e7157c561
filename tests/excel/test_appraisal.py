"""The economic model with every feature on, recalculated and rerun in LibreOffice."""

import numpy as np
import pandas as pd
import pytest

import pynma
from tests.economics.made_model import NAMES, everything
from tests.excel import cea_oracle as oracle
from tests.excel.audit import audit, package_faults
from tests.excel.macros import quick_copy
from tests.excel.reading import stale_cells
from tests.excel.test_cea import live_totals


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    path, model = (
        tmp_path_factory.mktemp("appraisal") / "cea.xlsm",
        pynma.cost_effectiveness(**everything()),
    )
    model.to_excel(path)
    return path, model


def expected(book):
    pfs, os, tot = (book.numbers(f"{name}_nma_survival") for name in ("PFS", "OS", "TOT"))
    return oracle.totals(book, pfs, os, tot[:, [1, 0, 0]])


def test_every_cell_is_pythons(book, written):
    path, model = written
    assert audit(path) == []
    assert stale_cells(path, book) == []
    assert len(book.sheets()) == 25
    assert book.value("cea_severity_weight") == 1.2
    assert model.tests()["passed"].all()


def test_every_switch_against_a_second_implementation(book):
    switches = ["half_cycle_deaths", "treatment_at_start", "discount_by_years", "half_cycle"]
    switches += ["count_at_start", "apply_discounts", "utility_by_age"]
    cells = [f"cea_{name}" for name in switches] + [oracle.cell_of(book, "past_progression", 2)]
    seen = set()
    for iteration, cell in enumerate(["cea_correlated", *cells]):
        book.set(cell, 1 - book.value(cell))
        book.set("nma_iteration", iteration)
        np.testing.assert_allclose(live_totals(book), expected(book), rtol=1e-10, atol=1e-8)
        book.set("nma_iteration", 0)
        seen.add(live_totals(book).sum())
    assert len(seen) == len(cells) + 1


def test_the_shortfall_is_the_same_under_every_rate_and_horizon(book, written):
    usual = written[1].severity().drop(columns="treatment").to_numpy()
    assert usual[:, 0].min() > 1.02 * book.numbers("cea_qalys").min()  # many outlive the cycles
    for name, value in (("discount_effects", 0), ("discount_effects", 0.06), ("horizon", 2)):
        book.set(f"cea_{name}", value)
        np.testing.assert_allclose([row[1:] for row in book.values("cea_severity")], usual)
    book.set("cea_severity_discount", 0)
    assert book.values("cea_severity")[0][1] > 1.05 * usual[0, 0]
    assert book.value("cea_psa_status").startswith("OUT OF DATE")


def test_the_macros_repeat_what_python_stored(book):
    for macro, name in (
        ("NMA_RUN_SCENARIOS", "cea_run_results"),
        ("NMA_RUN_PSA", "nma_psa_all_results"),
    ):
        stored = book.numbers(name)
        book.set(name, 0 * stored)
        book.set("nma_iteration", 4)
        book.run(macro)
        if macro == "NMA_RUN_PSA":
            stored[:, 4 * len(NAMES)] = 1  # the macro's mark
        np.testing.assert_allclose(book.numbers(name), stored, rtol=1e-9, atol=1e-9)
        assert (book.value("nma_iteration"), book.value("cea_run")) == (4, 0)
    assert (
        book.value("PFS_nma_iteration") != book.value("TOT_nma_iteration")
        or book.value("PFS_nma_iteration") != 4
    )


def test_a_run_is_its_changes_typed_in(book, written):
    table = written[1].scenarios().query("scenario == 'Steeper'")
    book.set("cea_run", 3)
    assert book.value("Results!A3").startswith("RUN 3 IS IN FORCE")
    np.testing.assert_allclose(live_totals(book)[:2], table[["cost", "qalys"]].T, rtol=1e-9)
    book.set("cea_run", 0)
    typed = {"wane_start": 12, "wane_end": 24, "smr": 4}
    for name, value in typed.items():
        book.set(f"PFS_nma_{name}", value)
        book.set(f"OS_nma_{name}", value)
    book.set("OS_nma_learned_drift", 0.5)
    np.testing.assert_allclose(live_totals(book)[:2], table[["cost", "qalys"]].T, rtol=1e-9)


def test_every_kind_of_edit_puts_the_stored_runs_out_of_date(book):
    edits = {
        oracle.cell_of(book, "cost_death", column="E"): 4000,
        oracle.cell_of(book, "time_on_treatment"): "curve",
        "cea_severity_weight_1": 1.25,
        "cea_schedule_progressed_table": 1501,
        "Tables!M90": 0.5,
        "Tables!D6": 85,
        "OS_nma_model": "Mixture cure",
    }
    for place, value in edits.items():
        before = book.values(place)[0][0]
        book.set(place, value)
        assert book.value("cea_runs_status").startswith("OUT OF DATE"), place
        assert book.value("cea_tests_pass") == 0
        book.set(place, before)
        assert book.value("cea_runs_status").startswith("Stored"), place
    book.set("cea_threshold", 1)
    assert book.value("cea_runs_status").startswith("Stored")
    book.set("Tables!B6", "agee")
    book.set("cea_run", 1)
    assert book.values("cea_costs") == [[None] * 3]


@pytest.mark.parametrize(
    ("name", "row", "fault", "test"),
    [
        ("cea_progression_free", 3, "=0.1", "A utility before progression alone"),
        ("cea_on_treatment", 2, "=1", "Treatment until progression"),
        ("cea_life_years", 0, "=1.01*B6+B7", "Life-years are the area"),
        ("cea_costs", 0, "=0", "Everyone who dies"),
    ],
)
def test_a_planted_fault_fails_the_tests(book, written, name, row, fault, test):
    from tests.excel.reading import Cached, address

    cell = address(Cached(written[0]), name, row)
    assert book.value("cea_tests_pass") == 1
    book.set(cell, 0)
    book.enter(cell, fault)
    # Life-years feed no cost or QALY, so only their own test can notice.
    assert book.value("cea_tests_pass") == (name == "cea_life_years")
    ((number, *_),) = (each for each in book.values("cea_tests") if each[1].startswith(test))
    book.set("cea_run", number)
    assert [each[3] for each in book.values("cea_tests") if each[0] == number] == ["FAIL"]


def test_curves_from_a_table_beside_a_fit(libreoffice, tmp_path):
    times = np.arange(0, 5, 0.5)
    table = pd.concat(
        pd.DataFrame({"treatment": name, "years": times, "PFS": np.exp(-(k + 1) * times), "tot": 1
        / (1 + times)}) for k, name in enumerate(NAMES)
    )  # fmt: skip
    options = {"os": everything()["os"][0], "tot": table, "cycle": "3m", "iterations": 4}
    pynma.cea(table, path=tmp_path / "cea.xlsx", **options)
    assert package_faults(tmp_path / "cea.xlsx") == []
    with libreoffice.open(quick_copy(tmp_path / "cea.xlsx")) as book:
        assert stale_cells(tmp_path / "cea.xlsx", book) == []
        curves = [book.numbers(f"{name}_nma_survival") for name in ("PFS", "OS", "TOT")]
        np.testing.assert_allclose(curves[0], np.exp(-np.outer(np.arange(19) / 4, [1, 2, 3])))
        np.testing.assert_allclose(live_totals(book), oracle.totals(book, *curves), rtol=1e-10)
        book.set("PFS_nma_survival", 1e-160)  # whose square is too small to hold
        book.set("cea_run", next(row[0] for row in book.values("cea_tests") if "squares" in row[1]))
        assert book.errors() == []
        book.set("cea_run", 0)
        assert book.value("nma_checks_pass") == 0
