"""Import curves, in LibreOffice."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.styles import NamedStyle
from openpyxl.worksheet.formula import ArrayFormula

import pynma
from tests.excel.macros import quick_copy, saved, with_addin, workbook
from tests.excel.made_curves import made_curves, public
from tests.excel.reading import Cached, address


def small_export(path, rate, treatments=("=1+1", "1/2"), cycles=3, prefix="PFS"):
    inputs, curves = f"{prefix} Inputs", f"{prefix} Curves"
    names = {
        "iteration": f"'{inputs}'!$A$2",
        "iterations": f"'{inputs}'!$C$2",
        "z": f"'{inputs}'!$A$3",
        "reference": f"'{inputs}'!$A$4:$B$4",
        "treatments": f"'{curves}'!$B$2:$C$2",
        "time": f"'{curves}'!$A$3:$A${2 + cycles}",
        "survival": f"'{curves}'!$B$3:$C${2 + cycles}",
    }
    settings = [["Inputs"], [0, rate, 5], [f"={prefix}_nma_iteration/10"], [None, None]]
    survival = f"=EXP(-A{{}}*('{inputs}'!$B$2+{prefix}_nma_z))"
    rows = [
        ["Curves"],
        ["Time", *treatments],
        *([t, survival.format(t + 3)] for t in range(cycles)),
    ]
    book = workbook(
        {inputs: settings, curves: rows}, {f"{prefix}_nma_{n}": at for n, at in names.items()}
    )
    book[curves]["C3"] = ArrayFormula(f"C3:C{2 + cycles}", f"=A3:A{2 + cycles}*'{inputs}'!$B$2")
    for cell in book[curves][2]:
        cell.data_type = "s"
    style = NamedStyle("pynma input")
    for row in (2, 3, 4):
        book[inputs].cell(row, 1).style = style
    book.save(path)
    return str(path)


@pytest.fixture
def model(libreoffice, tmp_path):
    xlsx = saved(workbook({"Model": [[0]], "OS Inputs": [["Mine"]]}, {}))
    with libreoffice.open(with_addin(xlsx, tmp_path / "model.xlsm")) as book:
        yield book


def test_a_refresh_keeps_what_points_at_the_curves_and_what_drives_them(model, tmp_path):
    state = model.run("ExcelState")
    assert model.run("CallImport", small_export(tmp_path / "a.xlsx", 0.5, cycles=4)) == (
        "Imported 2 sheets."
    )
    assert model.values("PFS_nma_treatments") == [["=1+1", "1/2"]]
    model.enter("Model!B1", "=$'PFS Curves'.B4")
    model.enter("Model!C1", "=INDEX(PFS_nma_survival;3;2)")
    model.enter("PFS_nma_iteration", "=$Model.A1")
    model.set("PFS_nma_reference", [1, 0.25])
    model.set("Model!A1", 1)
    assert model.values("Model!B1:C1") == [pytest.approx([2.718281828459045**-0.6, 1])]

    report = model.run("CallImport", small_export(tmp_path / "b.xlsx", 2, ("B", "A")))
    assert report.startswith("Refreshed 2 sheets.")
    assert "treatments, or their order, differ" in report
    assert "PFS_nma_survival" in report
    assert model.sheets() == ["Model", "OS Inputs", "PFS Inputs", "PFS Curves"]
    assert model.values("Model!B1:C1") == [pytest.approx([2.718281828459045**-2.1, 4])]
    assert model.values("PFS_nma_reference") == [[1, 0.25]]
    assert model.values("PFS Curves!A6:C6") == [["", "", ""]]
    assert model.run("ExcelState") == state

    model.enter("PFS_nma_z", "=$Model.A1*3")
    assert model.run("CallImport", str(tmp_path / "b.xlsx")) == "Refreshed 2 sheets."
    assert model.value("PFS_nma_z") == 3


def test_nothing_of_the_users_is_overwritten(model, tmp_path):
    workbook({"Costs": [[1]]}, {}).save(tmp_path / "other.xlsx")
    refusals = {
        small_export(tmp_path / "os.xlsx", 1, prefix="OS"): "its own sheet 'OS Inputs'",
        str(tmp_path / "other.xlsx"): "Choose a workbook that pynma wrote",
        str(tmp_path / "model.xlsm"): "is open",
        str(tmp_path / "absent.xlsx"): "",
    }
    for path, words in refusals.items():
        report = model.run("CallImport", path)
        assert report.startswith("Nothing was changed.")
        assert words in report
    assert (model.sheets(), model.names()) == (["Model", "OS Inputs"], [])
    assert model.value("OS Inputs!A1") == "Mine"


def test_a_real_export_is_refreshed_beside_another_endpoint(libreoffice, tmp_path):
    curves = made_curves(treatments=("A", "B"), knots=(0, 5, 12), degree=1)
    xlsx = saved(workbook({"Model": [[0]]}, {"nma_psa_outputs": "Model!$A$1"}))
    with libreoffice.open(with_addin(xlsx, tmp_path / "model.xlsm")) as model:
        model.run("CallImport", small_export(tmp_path / "pfs.xlsx", 0.5))
        for wane in (None, (3, 6)):
            public(curves).scenario(wane=wane).to_excel(
                tmp_path / "os.xlsx", prefix="OS", horizon=12, iterations=5
            )
            path = quick_copy(tmp_path / "os.xlsx")
            report = model.run("CallImport", str(path))
            assert report.startswith("Refreshed" if wane else "Imported"), report
            if not wane:
                model.enter("Model!A1", "=SUM(OS_nma_survival)")
        model.run("CallPsa")
        assert (model.errors(), model.value("OS_nma_checks_pass")) == ([], 1)
        with libreoffice.open(path) as source:
            source.set("OS_nma_iteration", 4)
            expected = source.numbers("OS_nma_survival").sum()
        assert model.value("PSA run 1!B10") == pytest.approx(expected, abs=1e-9)


def test_hazard_ratios_are_refreshed_under_the_modellers_own_curve(libreoffice, tmp_path):
    def export(ratio):
        row = {"study": "S", "treatment": "B", "comparator": "A", "log_hr": np.log(ratio)}
        network = pynma.Network(contrasts=pd.DataFrame([row | {"se": 1e-3}]))
        curves = pynma.fit(network, reference="A", progress=False).population()
        curves.to_excel(tmp_path / "os.xlsx", prefix="OS", horizon=6, iterations=5)
        return str(quick_copy(tmp_path / "os.xlsx"))

    own = np.exp(-np.arange(7.0) / 4)
    xlsx = saved(workbook({"Model": [[0]]}, {"nma_psa_outputs": "Model!$A$1"}))
    with libreoffice.open(with_addin(xlsx, tmp_path / "model.xlsm")) as model:
        assert model.run("CallImport", export(0.8)).startswith("Imported")
        model.set("OS_nma_own_curve", own[:, None])
        model.enter("Model!A1", "=INDEX(OS_nma_survival;7;2)")
        assert model.run("CallImport", export(0.5)).startswith("Refreshed")
        model.run("CallPsa")
        assert (model.errors(), model.value("OS_nma_checks_pass")) == ([], 1)
        assert model.value("PSA run 1!B2") == pytest.approx(own[-1] ** 0.5, rel=0.01)
        assert model.value("PSA run 1!B3") > 0


RELEASED_BOOK = Path(__file__).with_name("released-0.1.xlsx")  # with --prefix OS, and no charts


def fresh_export(path, **options):
    curves = made_curves(
        **{"treatments": ("A", "B"), "knots": (0, 5, 12), "degree": 1, "seed": 3}
        | options.pop("made", {})
    )
    public(curves).to_excel(path, prefix="OS", horizon=12, iterations=5, **options)
    return str(quick_copy(path))


@pytest.fixture
def older(libreoffice, tmp_path):
    """A model that imported the first release's 22 sheets."""
    xlsx = saved(workbook({"Model": [[2, 0.5]]}, {"mine": "Model!$A$1"}))
    with libreoffice.open(with_addin(xlsx, tmp_path / "model.xlsm")) as model:
        assert model.run("CallImport", str(RELEASED_BOOK)).startswith("Imported 22 sheets.")
        yield model


@pytest.mark.parametrize("lean", [False, True])
def test_a_model_on_the_first_release_refreshes_with_no_stale_sheet(
    older, libreoffice, tmp_path, lean
):
    [(_, eta)] = openpyxl.load_workbook(RELEASED_BOOK).defined_names["OS_nma_eta"].destinations
    by_cell = [
        "=$'OS Curves'.F9",
        f"=SUM($'OS Parameters'.{eta})",
        "=$'OS Results'.B9",
        "=$'OS Sampling'.$C8",
    ]
    for column, formula in zip("ABCDE", ["=SUM(OS_nma_survival)", *by_cell], strict=True):
        older.enter(f"Model!{column}2", formula)
    older.enter("Model!F2", "=\"'OS Sampling'!C8\"")
    older.enter("OS_nma_iteration", "=$Model.A1")
    older.enter("OS Sampling!E7", "=$Model.B1")

    for made in ({}, {"knots": (0, 3, 7, 12), "treatments": ("A", "B", "C")}):
        path = fresh_export(tmp_path / f"{len(made)}.xlsx", lean=lean, made=made)
        assert older.run("CallImport", path).startswith("Refreshed")
        with libreoffice.open(path) as source:
            assert sorted(older.sheets()) == sorted(["Model", *source.sheets()])
            source.set("OS_nma_iteration", 2)
            source.set(address(Cached(path), "OS_nma_z"), 0.5)
            survival, eta, landmarks, mean = (
                source.numbers(f"OS_nma_{name}")
                for name in ("survival", "eta", "landmark_survival", "mean")
            )
        expected = [survival.sum(), survival[3, 0], eta.sum(), landmarks[0, 0], mean[1, 0]]
        assert older.values("Model!A2:F2") == [[*map(pytest.approx, expected), "'OS Sampling'!C8"]]
        assert (older.errors(), older.value("OS_nma_checks_pass")) == ([], 1)


def test_a_formula_on_an_unnamed_working_cell_stops_the_refresh(older, tmp_path):
    older.enter("Model!C3", "=$'OS Fitted'.D9")
    before = older.value("Model!C3")
    report = older.run("CallImport", fresh_export(tmp_path / "new.xlsx"))
    assert report.startswith("Nothing was changed. Model!C3 reads OS Fitted!D9")
    assert (len(older.sheets()), older.value("Model!C3")) == (23, before)


def test_a_models_own_sheet_is_not_taken_for_one_that_a_lean_book_lacks(libreoffice, tmp_path):
    xlsx = saved(workbook({"OS Results": [["OS: Results"]], "OS About": [["Mine"]]}, {}))
    with libreoffice.open(with_addin(xlsx, tmp_path / "model.xlsm")) as model:
        cured = fresh_export(tmp_path / "a.xlsx", lean=True, made={"cure": True})
        assert model.run("CallImport", cured).startswith("Imported 4 sheets.")
        assert model.run("CallImport", fresh_export(tmp_path / "b.xlsx", lean=True)).startswith(
            "Refreshed 4"
        )
        assert (len(model.sheets()), "OS_nma_cure" in model.names()) == (6, False)
        assert "its own sheet" in model.run("CallImport", fresh_export(tmp_path / "full.xlsx"))
