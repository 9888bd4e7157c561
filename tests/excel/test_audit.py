"""The package checks catch faults that are seeded into a sound workbook."""

import openpyxl
import pytest
from openpyxl.chart import LineChart, Reference
from openpyxl.workbook.defined_name import DefinedName

from pynma.excel.vba import add_macros, edit_parts
from tests.excel.audit import audit
from tests.excel.macros import saved

SHEET, BOOK = "xl/worksheets/sheet1.xml", "xl/workbook.xml"
FORMULA = "SUM(Data!A1,rate)"
FAULTS = [
    (SHEET, FORMULA, "SUM(A1", "unbalanced"),
    (SHEET, FORMULA, "A1)", "cannot be parsed"),
    (SHEET, FORMULA, "SUM(A1+)", "nothing after"),
    (SHEET, FORMULA, "=A1", "equals sign"),
    (SHEET, FORMULA, "1+" * 4100 + "1", "too long"),
    (SHEET, FORMULA, f'"{"x" * 256}"', "255 characters"),
    (SHEET, FORMULA, "SUMM(A1)", "calls SUMM"),
    (SHEET, FORMULA, "NORM.S.INV(A1)", "without _xlfn"),
    (SHEET, FORMULA, "_xlfn.XLOOKUP(1,A1,A1)", "neither Excel 2016"),
    (SHEET, FORMULA, "NMA_SOFTMAX(A1)", "calls NMA_SOFTMAX"),
    (SHEET, FORMULA, "NMA_SURVIVAL(A1,A1,A1)", "a defined name hides"),
    (SHEET, FORMULA, "OFFSET(A1,1,1)", "volatile"),
    (SHEET, FORMULA, "IFERROR(A1,0)", "hides faults"),
    (SHEET, FORMULA, "Gone!A1", "missing sheet"),
    (SHEET, FORMULA, "ratio", "undefined name"),
    (SHEET, FORMULA, "XFE1", "off the grid"),
    (SHEET, FORMULA, "#REF!", "broken reference"),
    (SHEET, "<v>1.5</v>", "<v>nan</v>", "not a number"),
    (SHEET, "<v>3</v>", "", "no cached value"),
    (SHEET, 't="n"><v>1.5</v>', 't="e"><v>#DIV/0!</v>', "shows #DIV/0!"),
    (SHEET, 't="n"><v>1.5</v>', 't="s"><v>99</v>', "text that does not exist"),
    (SHEET, '<c r="B1"', '<c r="A1"', "repeated"),
    (SHEET, '<c r="A1"', '<c s="99" r="A1"', "style that does not exist"),
    (SHEET, 'ref="A5:B5"', 'ref="B3:B5"', "overlap"),
    (SHEET, "</sheetData>", "", "not XML"),
    (SHEET, "<sheetData>", "<nonsense/><sheetData>", "nonsense"),
    (BOOK, 'name="Other"', 'name="A/B"', "illegal"),
    (BOOK, 'name="Other"', f'name="{"x" * 32}"', "illegal"),
    (BOOK, 'name="Other"', 'name="DATA"', "two sheets"),
    (BOOK, 'name="nma_survival"', 'name="OS1"', "looks like a cell"),
    (BOOK, 'name="nma_survival"', 'name="a b"', "illegal"),
    (BOOK, 'name="nma_survival"', 'name="RATE"', "defined twice"),
    ("xl/charts/chart1.xml", "'Data'!", "'Gone'!", "missing sheet"),
    ("xl/_rels/workbook.xml.rels", "styles.xml", "gone.xml", "missing part"),
    ("[Content_Types].xml", "sheet.main+xml", "template.main+xml", "content type"),
]


@pytest.fixture(scope="module")
def sound():
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "Data"
    book.create_sheet("Other")
    sheet.append([1.5, f"={FORMULA}", "text"])
    sheet.merge_cells("A3:B3")
    sheet.merge_cells("A5:B5")
    for name in ("rate", "nma_survival"):
        book.defined_names.add(DefinedName(name, attr_text="Data!$A$1"))
    chart = LineChart()
    chart.add_data(Reference(sheet, 1, 1, 1, 2))
    sheet.add_chart(chart)
    return edit_parts(saved(book), {SHEET: lambda xml: xml.replace(b"<v></v>", b"<v>3</v>")})


def test_sound_workbooks_pass(sound, tmp_path):
    for name, content in {"a.xlsx": sound, "a.xlsm": add_macros(sound)}.items():
        (tmp_path / name).write_bytes(content)
        assert audit(tmp_path / name) == []


def test_macros_under_the_wrong_suffix_are_caught(sound, tmp_path):
    (tmp_path / "a.xlsx").write_bytes(add_macros(sound))
    assert "the VBA project does not suit .xlsx" in audit(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("part", "old", "new", "complaint"), FAULTS, ids=[fault[-1] for fault in FAULTS]
)
def test_a_seeded_fault_is_caught(sound, tmp_path, part, old, new, complaint):
    seeded = edit_parts(sound, {part: lambda xml: xml.replace(old.encode(), new.encode())})
    (tmp_path / "seeded.xlsx").write_bytes(seeded)
    assert complaint in "\n".join(audit(tmp_path / "seeded.xlsx"))
