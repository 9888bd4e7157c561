"""What the sheets of one set of curves share: names, populations, treatments and cycles."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pynma.arrays import Floats
from pynma.excel.contents import Contents
from pynma.excel.toolkit.book import Book
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.sheet import Sheet
from pynma.excel.toolkit.styles import Role

FIRST_ROW = 6  # of time 0, on every sheet that has a row for each cycle
WIDTH = 13
PROBABILITY, RATE, NUMBER, TIME = "0.0000", "0.00000", "0.0000", "0.00"


class Writer:
    """Sheets are filled in the order of calculation, and each leaves its ranges here."""

    population: Range  # the chosen population's number
    shown: Range  # a row: 1 where that population has the treatment

    def __init__(self, book: Book, contents: Contents, prefix: str, macros: bool) -> None:
        self.book, self.contents, self.prefix, self.macros = book, contents, prefix, macros
        self.sheets: dict[str, Sheet] = {}
        self.names: dict[str, Range] = {}
        self.unit = contents.unit
        self.one_unit = contents.unit.removesuffix("s")
        self._opening_shown = contents.shown(contents.first).astype(bool)

    def define(self, name: str, cells: Range, treatments_in: str = "") -> Range:
        """With treatments in its ``rows`` or ``columns``, a name covers only the chosen ones."""
        self.names[name], chosen = cells, slice(len(self.contents.iterations.chosen))
        named = {"": cells, "rows": cells[chosen], "columns": cells[:, chosen]}[treatments_in]
        self.book.define(f"{self.prefix}_{name}" if self.prefix else name, named)
        return cells

    def headings(self, sheet: Sheet, row: int, column: int, texts: Sequence[str]) -> Range:
        sheet.widths(column, [WIDTH] * len(texts))
        return sheet.put(row, column, texts, "heading")

    def cycle_columns(self, sheet: Sheet) -> Range:
        """Start a sheet that has a row for each cycle. Returns its column of times."""
        times = self.contents.times
        sheet.widths(1, [7, 10])
        sheet.put(FIRST_ROW - 1, 1, ["Cycle", f"Time ({self.unit})"], "heading")
        sheet.put_column(FIRST_ROW, 1, np.arange(len(times)), "calculation", "0")
        sheet.freeze(FIRST_ROW, 3)
        if "nma_time" not in self.names:
            return self.define("nma_time", sheet.put_column(FIRST_ROW, 2, times, "stored", TIME))
        link = self.names["nma_time"].cell
        return sheet.put_column(FIRST_ROW, 2, times, "calculation", TIME, formula=link)

    def start_block(self, sheet: Sheet, title: str, headings: Sequence[str] = ()) -> Range:
        """Head the next block of a sheet of cycles, by default with the treatments."""
        headings = headings or self.contents.treatments
        gap = sheet.last_column + 1
        sheet.widths(gap, [2])
        sheet.widths(gap + 1, [max(WIDTH, 28 / len(headings))] * len(headings))
        sheet.keep_together(gap + 1, len(headings))
        sheet.paragraph(FIRST_ROW - 2, gap + 1, len(headings), title, "section")
        sheet.put(FIRST_ROW - 1, gap + 1, headings, "heading")
        return sheet.at(FIRST_ROW, gap + 1, len(self.contents.times), len(headings))

    def column(
        self, sheet: Sheet, place: Range, values: Any, formula: str, number_format: str = NUMBER
    ) -> Range:
        """A column of formulas."""
        return sheet.put_column(
            place.top, place.left, values, "calculation", number_format, formula=formula
        )

    def by_treatment(
        self,
        sheet: Sheet,
        place: Range,
        values: Any,
        formula: str | Sequence[str],
        number_format: str = NUMBER,
        role: Role = "calculation",
        **options: Any,
    ) -> Range:
        """Formulas with a column for each treatment, blank where the population has no curve."""
        if self.contents.ragged:
            values = np.where(self._opening_shown, np.array(values, object), np.array("", object))
            if isinstance(formula, str):
                formula = f'IF({self.shown.column}=1,{formula},"")'
            else:
                formula = [f'IF({self.shown[0, k]}=1,{one},"")' for k, one in enumerate(formula)]
        return sheet.put(
            place.top, place.left, values, role, number_format, formula=formula, **options
        )

    def from_zero(
        self, sheet: Sheet, block: Range, values: Floats, formula: str, number_format: str = NUMBER
    ) -> Range:
        """A block that is 0 at time 0. The formula is written for the first cycle after it."""
        self.by_treatment(sheet, block, values[:1], "0", number_format)
        self.by_treatment(sheet, block[1:], values[1:], formula, number_format)
        return block

    def treatment_row(
        self, sheet: Sheet, place: Range, k: int, values: Any, formula: str, **options: Any
    ) -> Range:
        """Formulas in a row that is one treatment's, blank where the population has no curve."""
        if self.contents.ragged:
            values = values if self._opening_shown[k] else [""] * np.size(values)
            formula = f'IF({self.shown[0, k]}=1,{formula},"")'
        return sheet.put(
            place.top, place.left, values, "calculation", NUMBER, formula=formula, **options
        )

    def chosen(
        self, sheet: Sheet, place: Range, tables: Sequence[Any], title: str, number_format: str
    ) -> Range:
        """The chosen population's table, from one for each population.

        Where they differ they are kept one below another on the Store sheet, and looked up.
        """
        tables = [np.atleast_2d(table) for table in tables]
        if all(np.array_equal(table, tables[0]) for table in tables):
            return sheet.put(place.top, place.left, tables[0], "stored", number_format)
        stack = self.store(tables, title, number_format)
        row = str(self.population)
        if len(tables[0]) > 1:
            so_far = f"{sheet.at(place.top, 1)}:$A{place.top}"
            row = f"({row}-1)*{len(tables[0])}+ROWS({so_far})"
        formula = f"INDEX({stack.column},{row})"
        return sheet.put(
            place.top, place.left, tables[0], "calculation", number_format, formula=formula
        )

    def store(self, tables: Sequence[Floats], title: str, number_format: str) -> Range:
        """Put a table for each population below what the Store sheet already has."""
        sheet = self.sheets["Store"]
        top, height = sheet.last_row + 3, len(tables[0])
        sheet.banner(top - 1, 1, 1 + max(tables[0].shape[1], 4), title)
        for number, one in enumerate(self.contents.populations):
            sheet.put(top + number * height, 1, one.curves.population, "label")
        return sheet.put(top, 2, np.vstack(tables), "stored", number_format)
