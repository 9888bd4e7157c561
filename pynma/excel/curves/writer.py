"""What the sheets of one set of curves share: names, populations, treatments and cycles."""

import re
from collections.abc import Sequence
from copy import copy
from typing import Any, Self

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.excel.steps_in_force import StepsInForce
from pynma.excel.toolkit.book import Book
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.sheet import Sheet
from pynma.excel.toolkit.styles import Role
from pynma.excel.workbook_data import WorkbookData

FIRST_ROW = 6  # of time 0, on a sheet that is one table of cycles
LINKS_ROW = 3
WIDTH = 13
PROBABILITY, RATE, NUMBER, TIME, SUM = "0.0000", "0.00000", "0.0000", "0.00", "0.000000"


class Writer:
    """Steps are written in the order of calculation, and each leaves its ranges here."""

    population: Range  # the chosen case's number: its population's, unless there are several models
    population_number: Range
    model: Range  # the chosen model's number
    shown: Range  # a row: 1 where that population has the treatment
    last_input: int  # its row

    def __init__(
        self, book: Book, data: WorkbookData, prefix: str, in_model: StepsInForce | None = None
    ) -> None:
        """``in_model`` has the steps that an economic model needs, where the curves are its own."""
        self.book, self.data, self.prefix = book, data, prefix
        self.steps = in_model or StepsInForce.of([data.scenario], data.options.plain)
        self.mixes_models = in_model is not None and data.can_mix_models
        # A plain model reads only survival, so its endpoints have no other curve and no summary.
        self.has_results = not (in_model and data.options.plain)
        self.with_vba: list[tuple[Range, str, str]] = []  # what an .xlsm has in place of formulas
        self.sheets: dict[str, Sheet] = {}
        self.names: dict[str, Range] = {}
        self.unit, self.lean = data.unit, data.options.lean
        self._within_model = False
        self._cycles: dict[str, Range] = {}  # by sheet: the last block of its last table of cycles
        self._links: dict[str, int] = {}
        self.one_unit = data.unit.removesuffix("s")
        self._opening_shown = data.shown(data.first).astype(bool)

    @property
    def is_recipe(self) -> bool:
        """Whether survival is wanted alone, and is just what the one model's formula gives."""
        data = self.data
        is_mixed = data.models[1:] or data.layout.cured or data.has_background or data.ragged
        return not (self.has_results or self.steps.any or is_mixed)

    def define(self, name: str, cells: Range, treatments_in: str = "") -> Range:
        """With treatments in its ``rows`` or ``columns``, a name covers only the chosen ones."""
        if name in self.names:
            return cells  # an earlier model has the name
        self.names[name], chosen = cells, slice(len(self.data.iterations.chosen))
        named = {"": cells, "rows": cells[chosen], "columns": cells[:, chosen]}[treatments_in]
        self.book.define(f"{self.prefix}_{name}" if self.prefix else name, named)
        return cells

    def reference(self, name: str, cells: Range) -> str:
        """Define the name if it is free. Gives what a formula should call these cells."""
        return name if self.define(name, cells) == self.names[name] else str(cells)

    def of_model(self, number: int) -> Self:
        """Start one model's step, in a book of several. Its writer knows of no other."""
        self.step(
            f"Model {number + 1}",
            f"{self.data.model_names[number]}. Unless it is in use, it stays at its means.",
        )
        own, data = copy(self), self.data.only(self.data.models[number])
        own.data, own.population, own._within_model = data, self.population_number, True
        own._opening_shown = data.shown(data.first).astype(bool)
        if data.ragged:
            self.table("Its treatments", data.treatments)
            flags = list(map(data.shown, data.populations))
            own.shown = own.chosen(
                self.working, self.label("Has a curve (1 or 0)"), flags, "Has a curve", "0"
            )
        return own

    def titled(self, text: str) -> str:
        """With the prefix, and without a name that an earlier model has."""
        if self._within_model:
            text = re.sub(
                r" \((nma_\w+)\)", lambda name: "" if name[1] in self.names else name[0], text
            )
        return self.working.prefixed(text)

    @property
    def working(self) -> Sheet:
        return self.sheets["Working"]

    def step(self, title: str, explanation: str) -> int:
        """Start the next step of the working. Returns its first free row."""
        if self._within_model:
            return self.working.last_row + 1
        row = self.signpost(self.working, f"{self._links.get(self.working.name, 0) + 1}. {title}")
        self.working.put(row + 1, 1, self.working.prefixed(explanation), "note")
        return row + 2

    def signpost(self, sheet: Sheet, title: str) -> int:
        """A heading below all else, with a link to it at the top of the sheet. Returns its row."""
        row, column = max(sheet.last_row, LINKS_ROW - 1) + 3, self._links.get(sheet.name, 0) + 1
        self._links[sheet.name] = column
        sheet.put(row, 1, [title, *[None] * 7], "heading", align="left")
        sheet.link(
            LINKS_ROW,
            column,
            sheet.at(row, 1),
            title,
            wrap=True,
            align="right" if column == 1 else "center",
        )
        return row

    def table(self, title: str, headings: Sequence[Any], number_format: str | None = None) -> Range:
        """Head the next small table of the working. Returns the headings."""
        row = self.working.last_row + 2
        self.working.paragraph(row, 1, 1, self.titled(title), "section")
        return self.working.put(
            row, 2, headings, "section", number_format, align="right", wrap=True
        )

    def key_table(self, title: str, headings: Sequence[str]) -> Range:
        """Head a table with a row for each key time. Returns its cells."""
        count = len(self.data.treatments)
        labels = [f"Where link or arm {n + 1} ends" for n in range(2 * count)]
        windows = [*(f"treatment {n + 1}'s" for n in range(count)), "the pooled"]
        labels += [f"Where {whose} window {end}" for end in ("starts", "ends") for whose in windows]
        labels += ["Where waning starts", "Where waning ends"]
        top = self.working.put_column(self.table(title, headings).top + 1, 1, labels).top
        return self.working.at(top, 2, len(labels), len(headings))

    def label(self, text: str) -> Range:
        """Start the next line of the working. Returns the cell beside the text."""
        sheet = self.working
        return sheet.put(sheet.last_row + 1, 1, self.titled(text), wrap=True).shifted(columns=1)

    def cycle_columns(self, sheet: Sheet, rows: Ints | None = None) -> Range:
        """Start a table that has a row for each cycle, or for some. Returns its column of times."""
        top, times = FIRST_ROW, self.data.times
        if sheet is self.working:
            top = sheet.last_row + 4
        else:
            sheet.widths(1, [7, 10])
            sheet.freeze(top, 3)
        sheet.put(top - 1, 1, ["Cycle", f"Time ({self.unit})"], "heading")
        cycle = sheet.put_column(
            top, 1, np.arange(len(times)) if rows is None else rows, "calculation", "0"
        )
        if "nma_time" not in self.names:
            time = self.define("nma_time", sheet.put_column(top, 2, times, "stored", TIME))
        elif rows is None:
            time = self.column(
                sheet, cycle.shifted(columns=1), times, self.names["nma_time"].cell, TIME
            )
        else:
            time = self.column(
                sheet,
                cycle.shifted(columns=1),
                times[rows],
                f"INDEX(nma_time,{cycle.cell}+1)",
                TIME,
            )
        return self.continue_after(time)

    def continue_after(self, cells: Range) -> Range:
        """Make the next block start to the right of these, with as many rows."""
        self._cycles[cells.sheet] = cells
        return cells

    def start_block(self, sheet: Sheet, title: str, headings: Sequence[str] = ()) -> Range:
        """Head the next block of a table of cycles, by default with the treatments."""
        headings, last = headings or self.data.treatments, self._cycles[sheet.name]
        left = (last.right if sheet is self.working else max(last.right, sheet.last_column)) + 2
        if sheet is not self.working:
            sheet.widths(left - 1, [2, *[max(WIDTH, 28 / len(headings))] * len(headings)])
            sheet.keep_together(left, len(headings))
        sheet.paragraph(last.top - 2, left, len(headings), self.titled(title), "section")
        sheet.put(last.top - 1, left, headings, "heading")
        self._cycles[sheet.name] = block = sheet.at(last.top, left, last.height, len(headings))
        return block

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
        if self.data.ragged:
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
        if self.data.ragged:
            values = values if self._opening_shown[k] else [""] * np.size(values)
            formula = f'IF({self.shown[0, k]}=1,{formula},"")'
        return sheet.put(
            place.top, place.left, values, "calculation", NUMBER, formula=formula, **options
        )

    def chosen(
        self, sheet: Sheet, place: Range, tables: Sequence[Any], title: str, number_format: str
    ) -> Range:
        """The chosen population's table, from one for each population.

        Where they differ they are kept one below another on the Stored sheet, and looked up.
        """
        tables = [np.atleast_2d(table) for table in tables]
        if all(np.array_equal(table, tables[0]) for table in tables):
            return sheet.put(place.top, place.left, tables[0], "stored", number_format)
        return self.look_up(
            sheet, place, tables[0], self.store(tables, title, number_format), number_format
        )

    def look_up(
        self, sheet: Sheet, place: Range, first: Floats, stack: Range, number_format: str
    ) -> Range:
        row = str(self.population)
        if len(first) > 1:
            so_far = f"{sheet.at(place.top, 1)}:$A{place.top}"
            row = f"({row}-1)*{len(first)}+ROWS({so_far})"
        formula = f"INDEX({stack.column},{row})"
        return sheet.put(
            place.top, place.left, first, "calculation", number_format, formula=formula
        )

    def store(self, tables: Sequence[Floats], title: str, number_format: str) -> Range:
        """Put a table for each population below what the Stored sheet already has."""
        sheet = self.sheets["Stored"]
        top, height = max(sheet.last_row, LINKS_ROW) + 3, len(tables[0])
        sheet.banner(top - 1, 1, 1 + max(tables[0].shape[1], 4), title)
        for number, label in enumerate(self.data.labels):
            sheet.put(top + number * height, 1, label, "label", wrap=True)
        return sheet.put(top, 2, np.vstack(tables), "stored", number_format)
