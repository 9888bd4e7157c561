"""Every button of the ribbon, from its callback on, on a model of Excel."""

import re

import pytest
from openpyxl.styles import NamedStyle
from openpyxl.worksheet.datavalidation import DataValidation
from pyopenvba.apps.excel import _model, _validation
from pyopenvba.interpreter._objects import VBAObject, method

from pynma.resources import resource
from tests.excel.excel_model import Excel
from tests.excel.macros import workbook

CANCEL = 2


def small_export(path, size=4):
    """Inputs like a real export's, which the model takes seconds to import."""
    names = {"nma_treatments": "Inputs!$A$1", "nma_z": f"Inputs!$A$3:$A${2 + size}"}
    names |= {"nma_sampling": "Inputs!$A$2", "nma_reference": "Inputs!$B$3:$B$6"}
    book = workbook({"Inputs": [["Inputs"], ["normal"], *[["=0"]] * size]}, names)
    sheet, style = book["Inputs"], NamedStyle("pynma input")
    sheet["A3"].style = sheet["B3"].style = style
    sheet.add_data_validation(DataValidation("list", formula1='"posterior,normal"', sqref="A2"))
    book.save(path)
    return path


@pytest.fixture
def start(monkeypatch, tmp_path):
    def started(change=str, **names):
        workbook({"Model": [[0.7], [0.8], [0.9], [1], [3]]}, names).save(tmp_path / "model.xlsx")
        return Excel(monkeypatch, tmp_path / "model.xlsx", change)

    return started


@pytest.mark.parametrize("name", ["nma_z", "nma_reference"])
@pytest.mark.parametrize("entered", ["Cells(1).Formula2", "FormulaArray"])
def test_a_refresh_keeps_a_spill_or_an_array(start, tmp_path, name, entered):
    excel, curves = start(), small_export(tmp_path / "a.xlsx")
    excel.import_curves(curves)
    excel.do(f'Range("{name}").ClearContents', f'Range("{name}").{entered} = "=Model!$A$1:$A$4"')
    assert excel.import_curves(curves, CANCEL) == "Nothing was changed. You cancelled."
    assert excel.import_curves(curves).startswith("Refreshed 1 sheets.")
    excel.do('Range("Model!A2").Value = 2')
    assert excel.values(name) == [0.7, 2, 0.9, 1]
    assert excel.ask(f'Range("{name}").Cells(2).HasSpill') == (entered != "FormulaArray")
    if name == "nma_z":
        smaller = excel.import_curves(small_export(tmp_path / "b.xlsx", 3))
        assert re.match("Nothing was changed.*does not fit within nma_z", smaller)


def test_lists_survive_where_the_separator_is_a_semicolon(start, tmp_path):
    excel = start()
    read = _validation.Validation._vba_members["formula1"].getter
    excel.give(_validation.Validation, "Formula1", lambda rule: read(rule).replace(",", ";"))
    excel.import_curves(small_export(tmp_path / "a.xlsx"))
    assert read(excel.ask('Range("nma_sampling").Validation')) == "posterior,normal"


PSA_NAMES = {
    "nma_iteration": "Model!$B$1",
    "nma_iterations": "Model!$A$5",
    "nma_psa_outputs": "Model!$A$1",
}


@pytest.mark.parametrize(
    "place", ["AreaValues = area.Value2", "If UBound(values, 2) >= L", "ReadGrid cov, a"]
)
def test_esc_inside_a_cells_function_stops_the_psa(start, place):
    # The model calls no VBA from cells, so the step calls the function as a recalculation would.
    def change(source):
        source = source.replace("Private escaped", "Public armed As Boolean\r\nPrivate escaped")
        source = source.replace(place, f"If armed Then armed = False: Err.Raise 18\r\n{place}")
        step = "cell.Value = first + at - 1"
        return source.replace(
            step, f'{step}\r\narmed = at = 2\r\nNMA_CHOLESKY Range("Model!A1:B2")'
        )

    excel = start(change, **PSA_NAMES)
    assert excel.press("NmaOnRunPsa") == "The PSA stopped. You pressed Esc."
    assert excel.ask("Worksheets.Count") == 1


def test_scenarios_the_self_test_and_the_wizard(start):
    assert "no scenarios" in start().press("NmaOnRunScenarios")
    runs = {
        "cea_run": "Model!$C$1",
        "cea_run_outputs": "Model!$C$1",
        "cea_run_results": "Model!$D$1:$D$3",
    }
    excel = start(**PSA_NAMES, **runs)
    assert excel.press("NmaOnRunScenarios") == "3 runs are on the sheet 'Model'."
    assert excel.values("cea_run_results") == [0, 1, 2]
    assert re.fullmatch(r"All \d\d checks passed.", excel.press("NmaOnSelfTest"))

    described = []
    excel.give(_model.Workbook, "IsAddin", None, lambda *_: None)
    arguments = ("Macro", "Category", "ArgumentDescriptions")
    excel.give(
        _model.Application,
        "MacroOptions",
        lambda _, name, *rest: described.append(name),
        parameters=arguments,
    )
    excel.model.run("Auto_Open")
    assert len(set(described)) == 23


def test_what_is_handed_to_python(start):
    class Server(VBAObject):
        @method
        def CallUDF(self, module, function, arguments, book, caller):
            return f"{module}.{function}({', '.join(str(arguments.get([at])) for at in (0, 2, 3))})"

    excel = start()
    tags = re.findall(r'tag="(\w+)"', resource("addin", "ribbon.xml").read_text())
    for tag in tags:
        excel.press("NmaOnPython", tag=tag)
    assert excel.model.console == [
        f"from pynma.cli.ribbon.buttons import press; press('{tag}')" for tag in tags
    ]
    cell = excel.ask('Range("Model!A1")')
    excel.give(_model.Application, "Caller", lambda _: cell)
    excel.give(_model.Application, "PythonServer", lambda _: Server())
    found = excel.ask('NMA_PREDICT("a.pynma", "hr", 6)')
    assert found == "pynma.cli.ribbon.functions.answer(NMA_PREDICT, a.pynma, hr)"
