"""From a path or a data frame to tables."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pynma.data.tables.decode import decode
from pynma.data.tables.delimited import read_delimited
from pynma.data.tables.header import NoTable, Recogniser, table_from
from pynma.data.tables.limits import MAX_BYTES, check_bytes, check_shape
from pynma.data.tables.table import FRAME, Table
from pynma.data.tables.words import clean, fold
from pynma.data.tables.workbook import Workbook, as_cell
from pynma.errors import InputError, listed, require_one_of, warn
from pynma.files import PathLike

Source = PathLike | pd.DataFrame
ALL_SHEETS = "all"

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed (gzip, or R's .rds or .RData)",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"PAR1": "a Parquet file",
    b"HEADER RECORD*": "a SAS transport file",
    b"<stata_dta>": "a Stata file",
    b"version https://git-lfs": "a Git LFS pointer, not the data",
}


@dataclass(frozen=True)
class FileFlags:
    """What the user said about how their files are saved."""

    sheets: Sequence[str] = ()
    encoding: str | None = None
    decimal: str | None = None


def read_table(source: Source, recognise: Recogniser) -> Table:
    """The one table in a source. ``book.xlsx#Name`` chooses a sheet."""
    first, *others = read_tables(source, recognise)
    if others:
        raise InputError(f"{first.file}: choose one sheet, as in {first.file}#{first.sheet}.")
    for message in first.warnings:
        warn(message)
    return first


def read_tables(
    source: Source, recognise: Recogniser, flags: FileFlags | None = None
) -> list[Table]:
    if isinstance(source, pd.DataFrame):
        tables = [_from_frame(source)]
    elif isinstance(source, str | os.PathLike):
        tables = _from_file(os.fspath(source), recognise, flags)
    else:
        raise InputError(
            f"Give a file's path or a pandas DataFrame, not a {type(source).__name__}."
        )
    for table in tables:
        table.has_flags, table.decimal = flags is not None, flags.decimal if flags else None
    return tables


def split_sheet(path: str) -> tuple[str, str]:
    """``book.xlsx#OS`` as the file and the sheet. The sheet is "" for a plain path."""
    for suffix in (".xlsx#", ".xlsm#"):
        at = path.lower().rfind(suffix)
        if at >= 0 and not os.path.exists(path):  # noqa: PTH110 (Path.exists can raise)
            return path[: at + 5], path[at + 6 :]
    return path, ""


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
    return table


def _from_file(given: str, recognise: Recogniser, flags: FileFlags | None) -> list[Table]:
    path, sheet = split_sheet(given)
    content = _content(path)
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"{path} is {kind}. Save the table as CSV or as a plain .xlsx.")
    if content.startswith(b"PK\x03\x04"):
        wanted = [sheet] if sheet else flags.sheets if flags else ()
        return _from_workbook(Workbook(content, path), path, wanted, recognise, flags is not None)
    text, guess = decode(content, path, flags.encoding if flags else None)
    table = table_from(read_delimited(text, path, recognise), path, recognise)
    table.file = path
    if guess:
        flag = ", or name its code page, as in --encoding cp1250" if flags else ""
        table.warnings.append(f"{guess} If that is wrong, save the file as CSV UTF-8{flag}.")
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
    book: Workbook, path: str, wanted: Sequence[str], recognise: Recogniser, has_flags: bool
) -> list[Table]:
    def read(name: str) -> Table:
        source = f"{path}, sheet '{name}'" if len(book.names) > 1 else path
        table = table_from(book.grid(name, source), source, recognise)
        table.file, table.sheet = path, name
        if book.hides_rows(name):
            table.warnings.append(
                f"{source} has hidden or filtered rows, and they were read too. To leave rows "
                f"out, delete them{' or use --where' if has_flags else ''}."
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
        how = f"--sheet '{names[0]}', or read them all with --sheet all"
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
