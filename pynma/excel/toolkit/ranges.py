"""Blocks of cells, the ways a formula can point at them, and filling a formula across a block."""

import re
from dataclasses import dataclass, replace

from openpyxl.utils import column_index_from_string, get_column_letter

MAX_ROWS, MAX_COLUMNS = 1_048_576, 16_384
# Text and quoted sheet names are matched first, so that nothing inside them is taken for a cell.
_CELL = re.compile(r""""[^"]*"|'[^']*'|(?<![\w.$])(\$?)([A-Z]{1,3})(\$?)(\d+)(?![\w(!])""")


@dataclass(frozen=True)
class Range:
    """A block of cells. In an f-string it is an absolute reference; index it like an array.

    The properties give the mixed references that a formula needs when it is filled.
    """

    sheet: str
    top: int
    left: int
    height: int = 1
    width: int = 1

    def __str__(self) -> str:
        return self._reference("$", "$")

    def __getitem__(self, key: int | slice | tuple[int | slice, int | slice]) -> "Range":
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        top, height = _span(rows, self.height)
        left, width = _span(columns, self.width)
        return Range(self.sheet, self.top + top, self.left + left, height, width)

    def shifted(self, rows: int = 0, columns: int = 0) -> "Range":
        return replace(self, top=self.top + rows, left=self.left + columns)

    @property
    def bottom(self) -> int:
        return self.top + self.height - 1

    @property
    def right(self) -> int:
        return self.left + self.width - 1

    @property
    def cell(self) -> str:
        """``C5``: the first cell, moving with the fill."""
        return self[0, 0]._reference("", "")

    @property
    def row(self) -> str:
        """``$C5:$F5``: the first row, moving down only."""
        return self[0]._reference("$", "")

    @property
    def column(self) -> str:
        """``C$5:C$9``: the first column, moving across only."""
        return self[:, 0]._reference("", "$")

    @property
    def address(self) -> str:
        """``C5:F9``, with no sheet."""
        return self._reference("", "").rpartition("!")[2]

    def _reference(self, column_lock: str, row_lock: str) -> str:
        corners = dict.fromkeys([(self.left, self.top), (self.right, self.bottom)])
        cells = (f"{column_lock}{get_column_letter(c)}{row_lock}{r}" for c, r in corners)
        return f"{qualifier(self.sheet)}{':'.join(cells)}"


def qualifier(sheet: str) -> str:
    """What stands before a reference to the sheet."""
    plain = re.fullmatch(r"[A-Za-z]{4,}", sheet)
    return f"{sheet}!" if plain else "'" + sheet.replace("'", "''") + "'!"


def fill(formula: str, across: int, height: int) -> list[str]:
    """The formula copied ``across`` columns to the right and then down ``height`` rows."""
    first_rows: list[int] = []

    def move(match: re.Match[str]) -> str:
        column_lock, column, row_lock, row = match.groups()
        if column is None:
            return match[0]
        if not column_lock:
            column = get_column_letter(column_index_from_string(column) + across)
        if not row_lock:
            first_rows.append(int(row))
            row = "%d"
        return f"{column_lock}{column}{row_lock}{row}"

    pattern = _CELL.sub(move, formula.replace("%", "%%"))
    if not first_rows:
        return [pattern % ()] * height
    return [
        pattern % rows for rows in zip(*(range(r, r + height) for r in first_rows), strict=True)
    ]


def _span(index: int | slice, length: int) -> tuple[int, int]:
    chosen = range(length)[index]
    return (chosen, 1) if isinstance(chosen, int) else (chosen.start, len(chosen))
