"""A project from ``analysis.xlsx``: a sheet of settings, and a sheet for each table."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from openpyxl.utils import get_column_letter

from pynma.data.tables.limits import check_bytes
from pynma.data.tables.sources import is_unfilled
from pynma.data.tables.words import fold
from pynma.data.tables.workbook import Workbook
from pynma.errors import InputError, listed, warn
from pynma.notices import Notice
from pynma.project.definition.entries import Entry, Project, Scope, key_of
from pynma.settings.declaration import Form
from pynma.settings.project import PROJECT

SHEET, LISTS = "Project", "Lists"
HEADINGS = ("Variant", "Endpoint", "Study", "Setting", "Value", "Help")
_SWITCHES = {"true": True, "yes": True, "false": False, "no": False}


def read_workbook(path: Path) -> Project:
    check_bytes(path.name, path.stat().st_size)
    book = Workbook(path.read_bytes(), path.name)
    if SHEET not in book.names:
        raise InputError(
            f"{path.name} has no sheet '{SHEET}', so it is not a project. Start one with: pynma "
            "init DIR --workbook"
        )
    sheets = {fold(name): f"{path.name}#{name}" for name in book.names}
    entries: list[Entry] = []
    for row, cells in _rows(book, path.name):
        _add(entries, _entry(cells, row, sheets))
    _name_unused_sheets(book, path.name, entries)
    return Project(path, entries)


def _rows(book: Workbook, file: str) -> Iterator[tuple[dict[str, str], dict[str, str]]]:
    """Below the headings: each cell's place, and its text, by its heading."""
    grid = book.grid(SHEET, f"{file}, sheet '{SHEET}'")
    rows = [list(map(_text, row)) for row in grid.cells]
    top = next((n for n, row in enumerate(rows) if {"Setting", "Value"} <= set(row)), None)
    if top is None:
        raise InputError(f"{file}, sheet '{SHEET}': put back its headings, {listed(HEADINGS)}.")
    for number, row in zip(grid.rows[top + 1 :], rows[top + 1 :], strict=True):
        places, cells = {}, dict.fromkeys(HEADINGS, "")
        for column, (heading, text) in enumerate(zip(rows[top], row, strict=True), 1):
            place = f"{file}, sheet '{SHEET}', cell {get_column_letter(column)}{number}"
            if heading in HEADINGS:
                places[heading], cells[heading] = place, text
            elif text and not heading:
                raise InputError(
                    f"{place} is under no heading. Give each value a row of its own, or head this "
                    "column as notes."
                )
        if cells["Value"] and not cells["Setting"]:
            raise InputError(f"{places['Setting']} is blank. Say which setting its value is for.")
        if cells["Value"]:
            yield places, cells


def _text(cell: str | float) -> str:
    return repr(float(cell)).removesuffix(".0") if isinstance(cell, float) else cell.strip()


def _entry(cells: Mapping[str, str], places: Mapping[str, str], sheets: Mapping[str, str]) -> Entry:
    variant, endpoint, study = (" ".join(cells[heading].split()) for heading in HEADINGS[:3])
    scope, value = Scope(variant, endpoint.lower(), study), cells["Value"]
    if not (setting := PROJECT.get(key_of(cells["Setting"]))):
        return Entry.read(scope, cells["Setting"], value, places["Setting"])
    stored: Any = value
    if setting.form is Form.SWITCH:
        stored = _SWITCHES.get(value.lower(), value)
    elif setting.form is Form.FILE and setting.name not in ("pfs", "os", "tot"):
        stored = sheets.get(fold(value), value)
    return Entry.read(scope, setting.name, stored, places["Value"])


def _add(entries: list[Entry], entry: Entry) -> None:
    """Rows of a setting that takes several values are one list."""
    for number, earlier in enumerate(entries):
        is_same = (earlier.scope, earlier.key) == (entry.scope, entry.key)
        if is_same and isinstance(earlier.value, list) and isinstance(entry.value, list):
            entries[number] = replace(earlier, value=[*earlier.value, *entry.value])
            return
    entries.append(entry)


def _name_unused_sheets(book: Workbook, file: str, entries: Sequence[Entry]) -> None:
    """Only those that ``init`` made. The user's own may hold anything."""
    named = {str(x) for e in entries for x in (e.value if isinstance(e.value, list) else [e.value])}
    for name in book.names:
        source = f"{file}#{name}"
        if (
            name != SHEET
            and source not in named
            and book.has_help(name)
            and not is_unfilled(source)
        ):
            fact = f"The sheet '{name}' is filled in, but no setting names it, so it was not used."
            warn(Notice("left-out", fact, f"Name it as a value on the sheet '{SHEET}'."))
