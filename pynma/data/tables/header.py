"""Finding the header among titles, units, row names and footnotes."""

import re
from collections.abc import Callable

import numpy as np

from pynma.data.tables.grid import Cells, Grid
from pynma.data.tables.numbers import MISSING, is_missing, is_number
from pynma.data.tables.table import Table
from pynma.data.tables.words import clean, fold, shortened
from pynma.errors import InputError, counted

# Whether a header is one that the caller looks for.
Recogniser = Callable[[str], bool]
# Makes a table of a grid, given the name of its source.
Tabulator = Callable[[Grid, str], Table]

_SEARCHED_ROWS = 50
_UNIT = re.compile(
    r"[(\[].*[)\]]|(in )?(days?|weeks?|months?|years?|yrs?|mos?)|[dwmy%]|units?|text|n|kg|cm"
    r"|\w+/\w+|.*\w ?= ?\w.*|per ?cent|per .*|[£$€].{0,5}|thousands"
    r"|no\.|number|rate|probability|proportion",
    re.IGNORECASE,
)


class NoTable(InputError):
    """A file or sheet with no rows of data."""


def table_from(grid: Grid, source: str, recognise: Recogniser) -> Table:
    """The named columns of a grid, with a note of everything that was not read as data."""
    if not len(grid.rows):
        raise NoTable(f"{source} is empty. Check that it was saved or exported in full.")
    top = [[clean(cell) for cell in row] for row in grid.cells[: _SEARCHED_ROWS + 20]]
    at, headed = _find_header(top, recognise)
    table = Table(source, {}, grid.rows, separator=grid.separator)
    table.titles = [" ".join(filter(None, row)) for row in top[:at]]
    _skip_titles(table, top, at)
    names = top[at] if headed else [f"V{i + 1}" for i in range(len(top[at]))]
    if not headed:
        table.notes.append(f"{source} has no header, so its columns are called V1, V2 and so on.")
    elif at and _filled(top[at - 1]) > 1:
        # In a header of two rows, a cell that is merged over both has its text in the upper.
        names = [name or upper for name, upper in zip(names, top[at - 1], strict=True)]
    units = [""] * len(names)
    first = at + headed
    if headed and first + 1 < len(top) and _is_units(top[first], names):
        units = [unit if name else "" for name, unit in zip(names, top[first], strict=True)]
        names = [name or lower for name, lower in zip(names, top[first], strict=True)]
        table.notes.append(f"{source}: row {grid.rows[first]} was read as units, not as data.")
        first += 1
    body = _data_rows(table, grid, first, at if headed else None)
    if not len(body):
        raise NoTable(f"{source} has a header but no data rows. Check that it is complete.")
    cells, table.rows = grid.cells[body], grid.rows[body]
    if grid.separator and _has_row_names(table, cells, int(grid.widths[at]), grid.widths[body]):
        names, units = ["", *names[:-1]], ["", *units[:-1]]
    _name_columns(table, cells, names, units, top[at - 1] if at else [""] * len(names))
    return table


def _filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _find_header(top: list[list[str]], recognise: Recogniser) -> tuple[int, bool]:
    """The row of the header, or of the first data if there is no header."""
    searched = top[:_SEARCHED_ROWS]
    numeric = [any(is_number(cell.partition("(")[0]) for cell in row) for row in top]
    known = [sum(map(recognise, filter(None, row))) for row in searched]
    # A patient's row can hold known words too (OS, Days, Death), but it also holds numbers.
    if named := [i for i, count in enumerate(known) if count >= 2]:
        at = max(named, key=lambda i: (not numeric[i], known[i]))
        # The upper of two header rows has gaps, where its cells were merged.
        two_rows = (
            at + 1 in named and not numeric[at + 1] and _filled(top[at + 1]) > _filled(top[at])
        )
        return at + (two_rows and not _is_units(top[at + 1], top[at])), True
    usual = int(np.median([_filled(row) for row in top[len(top) // 2 :]]))
    wide = [i for i, row in enumerate(searched) if _filled(row) >= max(usual - 1, min(usual, 2))]
    data = next((i for i in wide if numeric[i] and all(numeric[i : i + 3])), None)
    headers = [i for i in wide if not numeric[i] and (data is None or i < data)]
    if data is None:
        return (headers or wide or [0])[0], True
    headers = [i for i in headers if not _is_units(top[i], top[i])] or headers
    if headers:
        # The first patients may have no number either, but then they have gaps.
        return max(reversed(headers), key=lambda i: sum(not is_missing(c) for c in top[i])), True
    return data, bool(known[data])


def _skip_titles(table: Table, top: list[list[str]], at: int) -> None:
    for row, number in zip(top[:at], table.rows, strict=False):
        if _filled(row) >= _filled(top[at]) and sum(map(is_number, row)) >= 2:
            raise InputError(
                f"{table.source}: row {number} looks like data, but the header is below it, in "
                f"row {table.rows[at]}. Move the header to the top, or delete what is above it."
            )
    if at:
        table.notes.append(
            f"{table.source}: skipped {counted(at, 'row')} above the table "
            f"('{shortened(table.titles[0])}')."
        )


def _is_units(row: list[str], names: list[str]) -> bool:
    """Under a blank in the header, a cell is a name and not a unit."""
    if not "".join(row).strip("-–—"):
        return True
    cells = [c for c, name in zip(row, names, strict=True) if name and c.casefold() not in MISSING]
    units = sum(_UNIT.fullmatch(cell) is not None for cell in cells)
    # Single letters and N/A also make up a patient with no time, who must not vanish.
    telling = any(_UNIT.fullmatch(cell) and len(cell) > 1 for cell in cells) or cells == ["%"]
    return telling and 2 * units > len(cells) and not any(map(is_number, row))


def _data_rows(table: Table, grid: Grid, first: int, header: int | None) -> np.ndarray:
    """The rows from ``first`` on, less repeats of the header and a footnote below a gap."""
    end = len(grid.rows)
    for i in range(end - 1, max(first, end - 30), -1):
        row = [cell for cell in map(clean, grid.cells[i]) if cell]
        if len(row) > 1 or any(map(is_number, row)):
            break
        if grid.rows[i] > grid.rows[i - 1] + 1 and grid.cells.shape[1] > 1:
            end = i
    if end < len(grid.rows):
        table.footnotes = [" ".join(map(clean, row)).strip() for row in grid.cells[end:]]
        table.notes.append(f"{table.source}: skipped the footnote from row {grid.rows[end]} on.")
    body = repeats = np.arange(first, end)
    if header is None:
        return body
    for column, name in enumerate(grid.cells[header]):
        repeats = repeats[grid.cells[repeats, column] == name]
    if len(repeats):
        table.notes.append(
            f"{table.source}: skipped the header again in row {grid.rows[repeats[0]]}."
        )
    return np.delete(body, repeats - first)


def _has_row_names(table: Table, cells: Cells, width: int, widths: np.ndarray) -> bool:
    """Whether rows are wider than the header because R wrote row names. Refuses other causes."""
    overflow = (cells[:, width:] != "").any(axis=1)
    if (widths == width + 1).all() and overflow.any():
        labels = cells[:, 0]
        counted_up = labels[0] == "1" or len(labels) > 10
        # Any other separator could have split a name or a number instead.
        named = table.separator == "\t" or all(map(_is_row_name, labels))
        if counted_up and named and len(set(labels)) == len(labels):
            return True
    # A short row in aligned text has lost a cell, and nothing says which.
    uneven = overflow | (widths < width) if table.separator == " " else overflow
    if uneven.any():
        at = int(uneven.argmax())
        raise InputError(
            f"{table.place(at)} has {counted(int(widths[at]), 'field')}, but the header has "
            f"{width}. Name every column, write NA for a missing value, and put quotation marks "
            "around any name or number (such as 12,5) that contains the separator."
        )
    return False


def _is_row_name(label: str) -> bool:
    return label.strip().replace(".", "", 1).isdecimal()


def _name_columns(
    table: Table, cells: Cells, names: list[str], units: list[str], above: list[str]
) -> None:
    group = ""
    for i, (name, unit) in enumerate(zip(names, units, strict=True)):
        group = above[i] or group
        if not any(map(clean, cells[:, i])) and not name:
            continue
        if not name:
            what = "row names" if i == 0 else f"column {i + 1}, which has no header"
            table.notes.append(f"{table.source}: skipped the {what}.")
            if table.columns:
                table.unnamed.setdefault(list(table.columns)[-1], cells[:, i])
            continue
        unique = table.add(name, cells[:, i])
        table.groups[unique] = group
        if fold(unit) not in MISSING:
            table.units[unique] = unit
