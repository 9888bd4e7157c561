import numpy as np
import openpyxl
import pytest

from pynma.excel.toolkit.book import Book
from pynma.excel.toolkit.ranges import Range, fill


def test_a_range_gives_each_kind_of_reference():
    block = Range("PFS Curves", 5, 3, 4, 2)
    assert str(block[1:, -1]) == "'PFS Curves'!$D$6:$D$8"
    parts = [reference.partition("!")[2] for reference in (block.cell, block.row, block.column)]
    assert parts == ["C5", "$C5:$D5", "C$5:C$8"]
    assert str(Range("OS1", 1, 27)) == "'OS1'!$AA$1"


def test_filling_moves_only_relative_references():
    formula = "LOG10(Z1)+$A1*B$2+'OS1 A1'!C3+OS1_nma_z+1E9&\"A1 5%\""
    assert fill(formula, 1, 2)[1] == "LOG10(AA2)+$A2*C$2+'OS1 A1'!D4+OS1_nma_z+1E9&\"A1 5%\""


def test_cells_keep_their_types_and_formulas_their_values(tmp_path):
    book = Book()
    sheet = book.front()
    inputs = sheet.put(3, 1, ["=1+1", " a\x00<b> ", True, 0.1, 5e-320])
    sheet.put(4, 1, [[2.5, "text"]], formula=f"{inputs.cell}&nma_x")
    (tmp_path / "book.xlsx").write_bytes(book.to_bytes())
    values = openpyxl.load_workbook(tmp_path / "book.xlsx", data_only=True)["About"]
    assert [cell.value for cell in values[3]] == ["=1+1", " a <b> ", True, 0.1, 0]
    assert [cell.value for cell in values[4][:2]] == [2.5, "text"]
    cells = openpyxl.load_workbook(tmp_path / "book.xlsx")["About"]
    assert (cells["A3"].data_type, cells["A3"].quotePrefix) == ("s", True)
    assert cells["B4"].value == "=B3&nma_x"


def test_faults_that_excel_would_offer_to_repair_are_never_written():
    book = Book()
    sheet = book.front()
    for values in (np.array([np.nan]), [np.inf]):
        with pytest.raises(ValueError, match="NaN or infinity"):
            sheet.put(2, 1, values)
    sheet.put(3, 1, [1, 2])
    sheet.put(3, 2, 3)
    with pytest.raises(ValueError, match="written twice"):
        book.to_bytes()
