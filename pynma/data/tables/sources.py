"""From a path or a data frame to tables."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pynma.data.tables.decode import decode
from pynma.data.tables.delimited import read_delimited
from pynma.data.tables.grid import HELP, Grid
from pynma.data.tables.header import NoTable, Recogniser, Tabulator, table_from
from pynma.data.tables.limits import MAX_BYTES, check_bytes, check_shape
from pynma.data.tables.native import NativeFile, native_kind
from pynma.data.tables.stored import Percent, as_cell
from pynma.data.tables.table import FRAME, Table
from pynma.data.tables.words import clean, fold
from pynma.data.tables.workbook import Workbook
from pynma.errors import InputError, argument, listed, require_one_of, warn
from pynma.files import PathLike
from pynma.notices import Notice

Source = PathLike | pd.DataFrame
# Makes a table of a layout that has no one header, or gives None if the grid is not in it.
Unusual = Callable[[Grid, str], Table | None]
ALL_SHEETS = "all"
_CONDITION = re.compile(r"(.+)#([^#=/\\]+)=([^#]+)", re.DOTALL)
_WITH_SHEET = re.compile(r"(.*\.(?:xls[xmb]?|ods|rda|rdata|rds))#(.*)", re.IGNORECASE | re.DOTALL)
_TABLE = re.compile(r"(?i)\.(csv|tsv|txt|xls[xmb]?|ods|rda|rdata|rds|xpt|sas7bdat|dta|z?sav|por)$")

_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"PAR1": "a Parquet file",
    b"**COMPRESSED**": "from SAS's PROC CPORT, which only SAS reads",
    b"version https://git-lfs": "a Git LFS pointer, not the data",
}


@dataclass(frozen=True)
class FileFlags:
    """What the user said about how their files are saved."""

    sheets: Sequence[str] = ()
    encoding: str | None = None
    decimal: str | None = None


def read_table(source: Source, recognise: Recogniser, unusual: Unusual | None = None) -> Table:
    """The one table in a source. ``book.xlsx#Name`` chooses a sheet, and ``#Year=2031`` rows."""
    first, *others = read_tables(source, recognise, unusual=unusual)
    if others:
        raise InputError(f"{first.file}: choose one sheet, as in {first.file}#{first.sheet}.")
    while first.warnings:
        warn(first.warnings.pop(0))
    return first


def read_tables(
    source: Source,
    recognise: Recogniser,
    flags: FileFlags | None = None,
    unusual: Unusual | None = None,
) -> list[Table]:
    def tabulate(grid: Grid, name: str) -> Table:
        found = unusual and unusual(grid, name)
        return found or table_from(grid, name, recognise)

    if isinstance(source, pd.DataFrame):
        tables = [_from_frame(source)]
    elif isinstance(source, str | os.PathLike):
        path, conditions = _split_conditions(os.fspath(source))
        tables = [_rows_where(t, conditions) for t in _from_file(path, recognise, tabulate, flags)]
    else:
        raise InputError(
            f"Give a file's path or a pandas DataFrame, not a {type(source).__name__}."
        )
    for table in tables:
        table.has_flags, table.decimal = flags is not None, flags.decimal if flags else None
    return tables


def _split_sheet(path: str) -> tuple[str, str]:
    """``book.xlsx#OS`` as the file and the sheet. The sheet is "" for a plain path."""
    path = _split_conditions(path)[0]
    found = _WITH_SHEET.fullmatch(path)
    if found and not os.path.exists(path):  # noqa: PTH110 (Path.exists can raise)
        return found[1], found[2]
    return path, ""


def _split_conditions(path: str) -> tuple[str, dict[str, str]]:
    conditions = {}
    while not os.path.exists(path) and (found := _CONDITION.fullmatch(path)):  # noqa: PTH110
        path, conditions[found[2]] = found[1], found[3]
    return path, conditions


def _rows_where(table: Table, conditions: dict[str, str]) -> Table:
    for name, value in conditions.items():
        column = next((c for c in table.columns if fold(c) == fold(name)), name)
        require_one_of(f"column of {table.source}:", column, table.columns)
        kept = table.texts(column, fold) == fold(value)
        if not kept.any():
            require_one_of(f"value of '{column}':", value, table.distinct(column)[1])
        table = table.take(kept)
        table.used.add(column)
    return table


def names_a_table(path: str) -> bool:
    return _TABLE.search(_split_sheet(path)[0]) is not None


def _from_frame(frame: pd.DataFrame) -> Table:
    check_shape(FRAME, *frame.shape)
    if frame.empty:
        raise InputError("The data frame is empty. Give one with a row for each record.")
    table = Table(FRAME, {}, frame.index.to_numpy())
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    for name, column in frame.items():
        if column.dtype.kind in "iuf":
            cells = column.to_numpy(dtype=float, na_value=np.nan)
        else:
            stored = column.astype(object).where(column.notna(), "")
            cells = np.array(
                [c if isinstance(c, str) else as_cell(c) for c in stored], dtype=object
            )
        if clean(name) and not clean(name).startswith("Unnamed: "):
            table.add(clean(name), cells)
        elif table.columns and column.notna().any():
            table.unnamed.setdefault(list(table.columns)[-1], cells)
    return table


def _from_file(
    given: str, recognise: Recogniser, tabulate: Tabulator, flags: FileFlags | None
) -> list[Table]:
    path, sheet = _split_sheet(given)
    content = _content(path)
    for signature, other in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"{path} is {other}. Save the table as CSV or as a plain .xlsx.")
    kind = native_kind(content, path)
    if kind or content.startswith(b"PK\x03\x04"):
        encoding = flags.encoding if flags else None
        book = NativeFile(kind, content, path, encoding) if kind else Workbook(content, path)
        wanted = [sheet] if sheet else flags.sheets if flags and any(book.names) else ()
        return _from_workbook(book, path, wanted, recognise, tabulate, flags is not None)
    text, guess = decode(content, path, flags.encoding if flags else None)
    table = tabulate(read_delimited(text, path, recognise), path)
    table.file = path
    if guess:
        flag = ", or name its code page, as in --encoding cp1250" if flags else ""
        table.warnings.append(
            Notice(
                "reading",
                guess,
                f"If that is wrong, save the file as CSV UTF-8{flag}.",
                setting="encoding",
            )
        )
    return [table]


def _content(path: str) -> bytes:
    try:
        if Path(path).is_dir():
            raise InputError(f"{path} is a folder. Name the files in it.")
        check_bytes(path, Path(path).stat().st_size)
        with Path(path).open("rb") as file:
            content = file.read(MAX_BYTES + 1)  # a pipe has no size to check beforehand
    except FileNotFoundError:
        raise InputError(f"Cannot find {path}. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot read {path}: {reason}. If another program has it open, close it there."
        ) from error
    check_bytes(path, len(content), "is over")
    return content


def _from_workbook(
    book: Workbook | NativeFile,
    path: str,
    wanted: Sequence[str],
    recognise: Recogniser,
    tabulate: Tabulator,
    has_flags: bool,
) -> list[Table]:
    def read(name: str) -> Table:
        source = f"{path}, sheet '{name}'" if len(book.names) > 1 else path
        table = book.table(name, source, tabulate)
        table.file, table.sheet = path, name
        if book.hides_rows(name):
            table.warnings.append(
                Notice(
                    "reading",
                    f"{source} has hidden or filtered rows, and they were read too.",
                    f"To leave rows out, delete them{' or use --where' if has_flags else ''}.",
                )
            )
        return table

    spelt = {fold(name): name for name in book.names}
    chosen = [name if name in book.names else spelt.get(fold(name), name) for name in wanted]
    everything = chosen == [ALL_SHEETS] and ALL_SHEETS not in book.names
    if chosen and not everything:
        for name in chosen:
            require_one_of(f"sheet of {path}", name, book.names)
        return [read(name) for name in chosen]

    tables, failures = [], []
    for name in book.visible:
        try:
            tables.append(read(name))
        except NoTable as error:
            failures.append(error)
    if not tables:
        raise failures[0] if failures else InputError(f"{path} has no visible sheet. Unhide one.")
    tables = (
        [table for table in tables if sum(map(recognise, table.columns)) >= 2]
        or [table for table in tables if len(table.columns) >= 2]
        or tables[:1]
    )
    names = [table.sheet for table in tables]
    if len(tables) > 1 and not everything:
        how = f"--sheet {argument(names[0])}, or read them all with --sheet all"
        raise InputError(
            f"{path} has tables on several sheets: {listed(names)}. Choose one, as in "
            + (f"{how}." if has_flags else f"'{path}#{names[0]}'.")
        )
    if skipped := [name for name in book.names if name not in names]:
        tables[0].notes.append(
            f"{path}: read the sheet {listed(names)}, and not {listed(skipped)} "
            "(hidden, or without such a table)."
        )
    return tables


def content_of(source: str) -> bytes:
    """What a table is read from: its file, or the cells of its sheet alone."""
    content, book, sheet = _opened(source)
    if not book:
        return content
    grid = book.grid(sheet, source)
    cells = [(isinstance(cell, Percent), cell) for cell in grid.cells.ravel()]
    return repr([cells, grid.rows.tolist(), book.hides_rows(sheet)]).encode()


def is_unfilled(source: str) -> bool:
    """Whether it is an empty table of ``init``: its help and its header, with nothing below."""
    content, book, sheet = _opened(source)
    if book:
        return book.has_help(sheet) and len(book.grid(sheet, source).rows) <= 1
    if HELP.encode() not in content[:20]:
        return False
    lines = content.decode("utf-8-sig", "replace").splitlines()
    return sum(HELP not in line[:20] and any(map(str.isalnum, line)) for line in lines) <= 1


def _opened(source: str) -> tuple[bytes, Workbook | None, str]:
    """With its workbook, if it names one of its sheets."""
    path, sheet = _split_sheet(source)
    content = _content(path)
    if not (sheet and path.lower().endswith((".xlsx", ".xlsm"))):
        return content, None, ""
    book = Workbook(content, path)
    sheet = {fold(name): name for name in book.names}.get(fold(sheet), sheet)
    require_one_of(f"sheet of {path}", sheet, book.names)
    return content, book, sheet


def files_behind(*sources: object) -> list[str]:
    """The files that paths, or lists of them, are read from. No output may replace those."""
    each = [
        one for given in sources for one in (given if isinstance(given, list | tuple) else [given])
    ]
    return [_split_sheet(os.fspath(one))[0] for one in each if isinstance(one, str | os.PathLike)]
