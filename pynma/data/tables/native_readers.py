"""Reads one SAS, Stata, SPSS, R or spreadsheet file, as a program of its own.

The libraries behind these are compiled, and a damaged file can make one crash or ask for all the
memory there is. Here that ends only this process.
"""

import io
import pickle
import re
import sys
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from pynma.data.tables.limits import MAX_CELLS, MAX_ROWS, check_shape
from pynma.data.tables.stored import StoredSheet, Variable, as_cell, as_places
from pynma.errors import InputError

_MEMORY = 4 << 30


def read_sheets(content: bytes, source: str) -> dict[str, StoredSheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), {}
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet, rows = book.get_sheet_by_name(about.name), []
            last_row, last_column = sheet.end or (-1, -1)
            shape = last_row + 1, last_column + 1
            with suppress(InputError):  # it is refused only if that sheet is asked for
                check_shape(source, *shape)
                rows = [list(map(as_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
            sheets[about.name] = StoredSheet(rows, shape, about.visible == SheetVisibleEnum.Visible)
    return sheets


def read_dataset(
    kind: str, content: bytes, source: str, encoding: str | None, catalogue: bytes
) -> list[Variable]:
    import pyreadstat

    def read(reader: str, data: bytes, **options: Any) -> Any:
        function = getattr(pyreadstat, f"read_{reader}")
        options |= {"encoding": encoding} if encoding and reader != "por" else {}
        return function(io.BytesIO(data), output_format="dict", **options)

    _, about = read(kind, content, metadataonly=True)
    check_shape(source, about.number_rows or 0, about.number_columns)
    # A transport file does not say how many rows it has.
    most = min(MAX_ROWS, MAX_CELLS // about.number_columns) + 1
    columns, about = read(kind, content, row_limit=most)
    try:
        formats = read("sas7bcat", catalogue)[1].value_labels if catalogue else {}
    except pyreadstat.ReadstatError as error:
        if "encoding" in str(error):
            raise
        raise InputError(
            f"The catalogue of formats (.sas7bcat) beside {source} is damaged ({error}). Copy it "
            f"again, or move it away to read the values without their labels."
        ) from error
    formats = {_format_key(name): labels for name, labels in formats.items()}
    variables = []
    for name in about.column_names:
        cells = columns.pop(name)
        check_shape(source, len(cells), about.number_columns)
        stored_as = about.readstat_variable_types[name]
        labels = about.variable_value_labels.get(name) or formats.get(
            _format_key(about.variable_to_label.get(name) or ""), {}
        )
        label = about.column_names_to_labels.get(name) or ""
        variables.append(Variable(name, *_values(cells, stored_as), label, "", labels))
    return variables


def _format_key(name: str) -> str:
    """A variable's format can carry a width, as in STAT8., which its catalogue's name lacks."""
    return re.sub(r"\d*(\.\d*)?$", "", name).upper()


def _values(cells: list[Any], stored_as: str) -> tuple[np.ndarray, list[str] | None]:
    if stored_as != "string":
        with suppress(TypeError):  # dates
            values = np.array(cells, dtype=float)
            if stored_as == "float":
                # Stata's usual four bytes hold 1.1 as 1.10000002.
                distinct, places = np.unique(values, return_inverse=True)
                values = distinct.astype(np.float32).astype(str).astype(float)[places]
            return values, None
    return as_places(["" if cell is None or cell != cell else str(cell) for cell in cells])


def _read(kind: str, content: bytes, source: str, encoding: str | None, catalogue: bytes) -> Any:
    if kind == "sheets":
        return read_sheets(content, source)
    if kind == "r":
        from pynma.data.tables.r_objects import read_frames

        return read_frames(content, source, encoding)
    return {"": read_dataset(kind, content, source, encoding, catalogue)}


def main() -> None:
    if sys.platform == "linux":
        import resource

        with suppress(ValueError):  # it is lower already
            resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    warnings.simplefilter("ignore")
    try:
        result = _read(*pickle.load(sys.stdin.buffer))
    except InputError as error:
        result = str(error)
    pickle.dump(result, sys.stdout.buffer)


if __name__ == "__main__":
    main()
