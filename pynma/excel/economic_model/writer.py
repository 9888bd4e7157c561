"""What the economic model's sheets share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pynma.economics.appraisal import Appraisal
from pynma.economics.model import EconomicModel
from pynma.excel.toolkit.book import Book
from pynma.excel.toolkit.charts import Plotted
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.sheet import Sheet
from pynma.excel.toolkit.styles import Role
from pynma.excel.workbook_data import WorkbookData
from pynma.money import with_space

YEARS, SHARE, PERCENT = "0.000", "0.0000", "0.0%"
TOP = 6  # the row of time 0, on every sheet that has a row for each
COMPARATOR, INTERVENTION = "cea_comparator_number", "cea_intervention_number"
THRESHOLD = "cea_threshold_in_use"
WIDTHS = [30, 14, 14, 15, 15, 16, 18, 20, 15, 15]
CHART_ROWS = 23
_LINKS_ROW = 3


@dataclass
class ModelWriter:
    """Sheets are filled in the order of calculation, and each leaves its ranges here."""

    book: Book
    appraisal: Appraisal[WorkbookData]
    macros: bool
    sheets: dict[str, Sheet] = field(default_factory=dict)
    endpoints: dict[str, dict[str, Range]] = field(default_factory=dict)  # their defined names
    curves: dict[str, list[Range]] = field(default_factory=dict)  # by endpoint, then treatment
    rows: dict[str, Range] = field(default_factory=dict)  # each input's whole rows on Inputs
    inputs: dict[str, Range] = field(default_factory=dict)  # their values in use
    tables: dict[str, Range] = field(default_factory=dict)  # what can be pasted on Tables
    totals: dict[str, Range] = field(default_factory=dict)  # rows, with a column a treatment
    links: dict[str, int] = field(default_factory=dict)  # how many each sheet has
    placeholders: Plotted = field(init=False)  # the sentence that names them

    @property
    def model(self) -> EconomicModel[WorkbookData]:
        return self.appraisal.model

    @property
    def money(self) -> str:
        return f'"{with_space(self.model.currency)}"#,##0'

    @property
    def workings(self) -> Sheet:
        return self.sheets["Workings"]

    def define(self, name: str, cells: Range) -> Range:
        self.book.define(name, cells)
        return cells

    def step(self, title: str, note: str = "") -> int:
        """Head the next part of Workings. Returns its first free row."""
        row = max(self.workings.last_row, _LINKS_ROW) + 2
        self.workings.banner(row, 1, 8, title)
        self.signpost(self.workings.at(row, 1), title)
        if note:
            self.workings.put(self.workings.last_row + 1, 1, note, "note")
        return self.workings.last_row + 1

    def signpost(self, place: Range, title: str) -> None:
        """A link to it, at the top of its sheet."""
        self.links[place.sheet] = column = self.links.get(place.sheet, 0) + 1
        self.sheets[place.sheet].link(_LINKS_ROW, column, place, title, wrap=True, align="center")

    def line(self, label: str, value: Any, formula: str | None, style: str | None = None) -> Range:
        """One labelled cell on Workings."""
        row = self.workings.put(self.workings.last_row + 1, 1, label, wrap=True).top
        role: Role = "calculation" if formula else "stored"
        return self.workings.put(
            row, 2, blanked([value]), role, style, formula=formula, align="right"
        )


def table_below(sheet: Sheet, title: str, formula: str | None = None) -> "Columns":
    """The next table of a sheet of results."""
    sheet.paragraph(sheet.last_row + 2, 1, len(WIDTHS), title, "section", formula=formula)
    return Columns(sheet, sheet.last_row + 1)


def verdict(cost: str, gain: str) -> str:
    """The formula of ``icer_or_verdict``."""
    c, q = (f"ROUND({x},9)" for x in (cost, gain))
    return (
        f'IF(AND({c}=0,{q}=0),"",IF(AND({c}<=0,{q}>=0),"dominant",'
        f'IF(AND({c}>=0,{q}<=0),"dominated",{cost}/{gain})))'
    )


def same_inputs(fingerprint: Range, earlier: object) -> str:
    return f"ABS({fingerprint}-{earlier})<1E-9"


def constants(values: Sequence[str]) -> str:
    return "{" + ",".join(f'"{value}"' for value in values) + "}"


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
        if heading:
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
