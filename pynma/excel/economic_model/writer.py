"""What the economic model's sheets share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pynma.economics.model import EconomicModel
from pynma.excel.toolkit.book import Book
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.sheet import Sheet
from pynma.excel.toolkit.styles import Role
from pynma.excel.workbook_data import WorkbookData

MONEY, YEARS, SHARE = "#,##0", "0.000", "0.0000"
ENDPOINTS = ("PFS", "OS")


@dataclass
class ModelWriter:
    """Sheets are filled in the order of calculation, and each leaves its ranges here."""

    book: Book
    model: EconomicModel[WorkbookData]
    macros: bool
    sheets: dict[str, Sheet] = field(default_factory=dict)
    endpoints: dict[str, dict[str, Range]] = field(default_factory=dict)  # their defined names
    inputs: dict[str, Range] = field(default_factory=dict)  # the values in use
    totals: dict[str, Range] = field(default_factory=dict)  # rows, with a column a treatment

    def define(self, name: str, cells: Range) -> Range:
        self.book.define(name, cells)
        return cells


class Columns:
    """Columns added from left to right, under a row of headings."""

    def __init__(self, sheet: Sheet, heading_row: int, left: int = 1) -> None:
        self.sheet, self.top, self.next = sheet, heading_row + 1, left

    def add(
        self,
        heading: str,
        values: Any,
        formula: str | None = None,
        number_format: str | None = None,
        role: Role = "calculation",
        align: str = "right",
    ) -> Range:
        """NaN stands for the empty text of a formula that has nothing to show."""
        self.sheet.put(self.top - 1, self.next, heading, "heading", align=align)
        self.next += 1
        return self.sheet.put_column(
            self.top,
            self.next - 1,
            blanked(values),
            role,
            number_format,
            formula=formula,
            align=align,
            wrap=align == "left",
        )


def blanked(values: Any) -> Any:
    table = np.array(values, dtype=object)
    table[table != table] = ""
    return table


def headed_block(
    sheet: Sheet, row: int, title: str, headings: Sequence[Any], number_format: str | None = None
) -> int:
    """Head the next block on the right, with its headings in ``row``. Returns its first column."""
    left = sheet.last_column + 2
    sheet.widths(left - 1, [2, *[max(13, 30 / len(headings))] * len(headings)])
    sheet.keep_together(left, len(headings))
    sheet.paragraph(row - 1, left, len(headings), title, "section")
    sheet.put(row, left, headings, "heading", number_format)
    return left


def row_number(sheet: Sheet, top: int) -> str:
    """1 in the top row, and so on down. ROW() would be an array of one inside SUMPRODUCT."""
    return f"ROWS({running(sheet.at(top, 1))})"


def running(column: Range) -> str:
    """The cells above each row, from the heading down."""
    heading = column[0].shifted(rows=-1)
    return f"{heading}:{heading.address}"
