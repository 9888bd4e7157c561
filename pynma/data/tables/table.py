"""A table with named columns, which knows where each cell came from."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pynma.arrays import Floats, Ints
from pynma.data.tables import numbers
from pynma.data.tables.grid import Cells, Mask
from pynma.data.tables.limits import MAX_NAME_LENGTH
from pynma.data.tables.stated import scale_in
from pynma.data.tables.words import clean, fold, shortened
from pynma.errors import InputError, counted
from pynma.notices import Notice

_DATE = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}.*|\d{1,2}-[A-Za-z]{3}|\d+:\d\d.*")
_MOST_FAULTS = 100
_TOTALS = {"total", "totals", "grandtotal", "sum", "mean", "average"}
_SHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!")


@dataclass
class Table:
    """Cells as they were stored. Its methods turn a column into values, or name the bad cell."""

    source: str
    columns: dict[str, Cells]
    rows: Cells  # each row's number in the file, or its label in the data frame
    separator: str | None = None
    file: str = ""
    sheet: str = ""
    decimal: str | None = None  # the user's word on the decimal mark
    has_flags: bool = False  # whether --sheet, --encoding and --decimal apply to this table
    is_rebuilt: bool = False  # by pynma, so --columns and --status-codes are not about it
    titles: list[str] = field(default_factory=list)
    groups: dict[str, str] = field(default_factory=dict)  # from the row above the header
    units: dict[str, str] = field(default_factory=dict)  # from the row below it
    labels: dict[str, str] = field(default_factory=dict)  # as SAS, Stata, SPSS or R keep them
    codes: dict[str, dict[str, str]] = field(default_factory=dict)  # behind labelled values
    footnotes: list[str] = field(default_factory=list)
    may_hide_percent: bool = False  # whether a cell that shows 45% could hold 0.45
    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    unnamed: dict[str, Cells] = field(default_factory=dict)  # by the column before each
    used: set[str] = field(default_factory=set)  # columns that chose its rows
    # If not None, faults are gathered here. Each has its column and its rows.
    faults: list[tuple[str, Cells, str]] | None = None
    # What `distinct` last found in each column, with the cells that it looked at.
    _factors: dict[str, tuple[Cells, Ints, list[str]]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def file_name(self) -> str:
        """Without its folder, as an output cites it."""
        return Path(self.file).name or "a data frame"

    def add(self, name: str, cells: Cells) -> str:
        """Add a column, as ``name (2)`` if the name is taken, and return what it is called."""
        options = (name if n == 1 else f"{name} ({n})" for n in count(1))
        unique = next(option for option in options if option not in self.columns)
        self.columns[unique] = cells
        return unique

    def take(self, kept: Mask | Ints) -> "Table":
        columns = {name: cells[kept] for name, cells in self.columns.items()}
        unnamed = {name: cells[kept] for name, cells in self.unnamed.items()}
        return replace(self, columns=columns, unnamed=unnamed, rows=self.rows[kept])

    def heading(self, column: str) -> str:
        """A column's header together with its unit, if a row of units gave one."""
        return f"{column} ({self.units[column]})" if column in self.units else column

    def descriptions(self, column: str) -> list[str]:
        """All that the file says of a column: its heading, its label, and the cell above it."""
        others = self.labels.get(column), self.groups.get(column)
        # A title is above every column.
        return [self.heading(column), *(t for t in others if t and t not in self.titles)]

    def scale(self, column: str, titled: bool = False) -> float | None:
        """What to multiply by, if the file states per cent, per 1,000, thousands or the like."""
        scale = scale_in([*self.descriptions(column), *(self.titles + self.footnotes) * titled])
        if scale is not None and np.isnan(scale):
            raise InputError(
                f"{self.source}: cannot tell which way the scale of '{self.heading(column)}' goes. "
                "Write 'per 1,000' or 'thousands', or give the plain values."
            )
        return scale

    def refuse_scale(self, column: str, what: str) -> None:
        if self.scale(column) is not None:
            said = next(text for text in self.descriptions(column) if scale_in([text]))
            self.fault(
                f"{self.source}: '{said}' states a scale, but the {what} must be a plain number. "
                "Convert the values, and take the scale out of the header."
            )

    def place(self, at: int, column: str | None = None) -> str:
        return f"{self.source}, row {self.rows[at]}" + (f", column '{column}'" if column else "")

    def refuse(self, bad: Any, column: str, problem: str, fix: str) -> None:
        """A fault in these rows, if there are any. ``{}`` in the problem is the first's cell."""
        bad = np.asarray(bad)
        for blamed, rows, _ in self.faults or ():  # a cell's first fault causes its others
            bad = bad & ~(np.isin(self.rows, rows) & (blamed == column))
        if not bad.any():
            return
        at, *others = np.flatnonzero(bad).tolist()
        row = [clean(cells[at]) for cells in self.columns.values()]
        if any(fold(cell).rstrip(":") in _TOTALS for cell in row[:2] + row[-1:]):
            fix = "This looks like a row of totals: delete it."
        found = problem.replace("{}", shortened(clean(self.columns[column][at])))
        if others:
            found += f" (and {counted(len(others), 'more row')})"
            shown = ", ".join(f"row {row}" for row in self.rows[others[:20]])
            fix += f" Also in {shown}{', ...' * (len(others) > 20)}."
        self.fault(f"{self.place(at, column)}: {found}. {fix}", column, self.rows[bad])

    def fault(self, message: str, column: str = "", rows: Any = ()) -> None:
        if self.faults is None:
            raise InputError(message)
        self.faults.append((column, rows, message))

    def raise_faults(self, *hints: str) -> None:
        if messages := list(dict.fromkeys(message for *_, message in self.faults or ())):
            lead = [f"{self.source} has {len(messages)} faults."] * (len(messages) > 1)
            raise InputError("\n".join([*lead, *messages[:_MOST_FAULTS], *hints]))

    def distinct(self, column: str) -> tuple[Ints, list[str]]:
        """Each row's place among the column's distinct cells, and those cells as clean text."""
        cells = self.columns[column]
        if column not in self._factors or self._factors[column][0] is not cells:
            codes, values = pd.factorize(cells, use_na_sentinel=False)
            self._factors[column] = cells, codes, [clean(value) for value in values]
        return self._factors[column][1:]

    def texts(self, column: str, convert: Callable[[str], object] = str) -> Cells:
        codes, texts = self.distinct(column)
        return np.array([convert(text) for text in texts], dtype=object)[codes]

    def names(self, column: str, what: str) -> Cells:
        """A column of names. ``NA`` and ``None`` are names; only an empty cell is missing."""
        codes, texts = self.distinct(column)
        texts = [re.sub(r"^(\d+)[.,]0+$", r"\1", text) for text in texts]
        names = np.array(texts, dtype=object)[codes]
        fix = f"Give the {what} in every row, and fill down any merged cells."
        if self.source == FRAME:
            fix += " pandas reads the names NA and None as missing unless keep_default_na=False."
        self.refuse(names == "", column, f"the {what} is missing", fix)
        broken = np.array([text in _SHEET_ERRORS for text in texts], dtype=bool)[codes]
        self.refuse(broken, column, "'{}' is a spreadsheet error, not a name", fix)
        long = np.array([len(text) > MAX_NAME_LENGTH for text in texts], dtype=bool)[codes]
        self.refuse(long, column, f"'{{}}' has over {MAX_NAME_LENGTH} characters", "Shorten it.")
        return names

    def numbers(
        self, column: str, what: str, *, required: bool = True, any_scale: bool = False
    ) -> Floats:
        """A column of finite numbers, with NaN for missing ones unless they are required.

        One that states a scale is refused, unless the caller sees to that: ``any_scale``.
        """
        if not any_scale:
            self.refuse_scale(column, what)
        values, unreadable = self.try_numbers(column)
        if unreadable.any():
            cell = clean(self.columns[column][unreadable.argmax()])
            if numbers.is_number(cell) and not cell.endswith("%"):
                fix = "Use one decimal mark, a point or a comma, in the whole column."
            elif _DATE.fullmatch(cell):
                fix = f"It looks like a date, perhaps made by Excel. Give the {what} as a number."
            else:
                fix = f"Give the {what} as a plain number."
            self.refuse(unreadable, column, "cannot read '{}' as a number", fix)
        if required:
            fix = "Fill it in or delete the row: no row is dropped for you."
            self.refuse(np.isnan(values), column, f"the {what} is missing", fix)
        return values

    def amounts(
        self, column: str, what: str, *, required: bool = True, any_scale: bool = False
    ) -> Floats:
        """A column of numbers that cannot be negative."""
        values = self.numbers(column, what, required=required, any_scale=any_scale)
        self.refuse(values < 0, column, f"the {what} is negative ({{}})", "Correct it.")
        return values + 0.0  # -0.0 would change the checksum

    def refuse_hidden_percent(self, column: str, values: Floats) -> None:
        if self.may_hide_percent and not (values > 1).any():
            raise InputError(
                f"{self.source}: '{column}' says per cent and no value is above 1, but a "
                "spreadsheet stores 45% as 0.45. Save it as CSV, which writes what the cells show."
            )

    def counts(self, column: str, what: str, *, required: bool = True) -> Floats:
        values = self.amounts(column, what, required=required)
        self.refuse(values % 1 > 0, column, "{} is not a whole number", f"Give the {what}.")
        return values

    def without_percent_signs(self, column: str) -> bool:
        """Strip ``%`` from a column's cells, and say whether there was any."""
        cells = self.columns[column]
        if not any(isinstance(cell, str) and "%" in cell for cell in cells):
            return False
        bare = [cell.strip().removesuffix("%") if isinstance(cell, str) else cell for cell in cells]
        self.columns[column] = np.array(bare, dtype=object)
        return True

    def try_numbers(self, column: str) -> tuple[Floats, Mask]:
        """The numbers in a column, and the cells that are neither numbers nor missing."""
        cells = self.columns[column]
        if cells.dtype != object:
            return np.where(np.isinf(cells), np.nan, cells), np.isinf(cells)
        mark = self.decimal or numbers.shown_mark(c for c in cells[:100] if isinstance(c, str))
        if mark and (plain := numbers.parse_plain(cells.tolist(), mark)) is not None:
            self._note_mark(mark)
            return plain, np.zeros(len(cells), dtype=bool)
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        written = np.array([isinstance(cell, str) for cell in distinct], dtype=bool)
        texts = [numbers.tidy(cell) for cell in distinct[written]]
        mark = self._decimal_mark(column, texts)
        values = np.where(written, np.nan, distinct).astype(float)
        values[written] = [numbers.parse(text, mark) for text in texts]
        unreadable = np.isinf(values)
        failed = np.flatnonzero(written & np.isnan(values))
        unreadable[failed] = [not numbers.is_missing(distinct[i]) for i in failed]
        return np.where(unreadable, np.nan, values)[codes], unreadable[codes]

    def _decimal_mark(self, column: str, texts: list[str]) -> str:
        mark = self.decimal or numbers.shown_mark(texts)
        if mark is None:
            doubtful = next(filter(numbers.reads_either_way, texts), None)
            mark = self._settle(column, doubtful, texts) if doubtful else "point"
        self._note_mark(mark)
        return mark

    def _note_mark(self, mark: str) -> None:
        note = f"{self.source}: numbers were read with a decimal comma."
        if mark == "comma" and note not in self.notes:
            self.notes.append(note)

    def _settle(self, column: str, doubtful: str, texts: list[str]) -> str:
        """The mark where a column has only whole numbers and the likes of 1.234 or 1,234."""
        own = "point" if "." in doubtful else "comma"
        elsewhere = numbers.shown_mark(
            numbers.tidy(cell)
            for cells in self.columns.values()
            for cell in cells[:1000]
            if isinstance(cell, str)
        )
        # 853 beside 1.234 suggests thousands; 8.530 beside it, three decimal places.
        stored = [clean(cell) for cell in self.columns[column] if not isinstance(cell, str)]
        whole = [text for text in texts + stored if text.isdigit() and text != "0"]
        padded = any(text.endswith("0") for text in texts if numbers.reads_either_way(text))
        hundreds = any(len(text) == 3 or padded for text in whole)
        if elsewhere == own or (elsewhere and hundreds):
            return elsewhere
        if not elsewhere and own == "point" and (self.separator == "," or not hundreds):
            return own
        if not elsewhere and self.separator == ";" and not hundreds:
            return own
        if elsewhere and self.separator == {"point": ",", "comma": ";"}[elsewhere]:
            return elsewhere
        flag = ", or give --decimal point or --decimal comma" if self.has_flags else ""
        raise AmbiguousNumber(
            f"{self.source}, column '{column}': '{doubtful}' could have a decimal {own} or a "
            f"thousands separator. Save the numbers with a decimal point and no separator{flag}."
        )


class AmbiguousNumber(InputError):
    """A column that is numeric, but in one of two ways."""


FRAME = "the data frame"
