"""``--out``: a table of results as a file that a spreadsheet opens with its names as text."""

import argparse
import io
import math
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pynma.cli.output import print_csv
from pynma.errors import InputError
from pynma.files import check_writable, write_bytes

if TYPE_CHECKING:
    import pandas as pd

_SHEET_ROWS = 1_048_575


def add_out_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", metavar="FILE", help="save the table as .xlsx or .csv, not print it"
    )


def check_out(path: str | None, inputs: Iterable[str]) -> None:
    if path is not None:
        if Path(path).suffix.lower() not in (".xlsx", ".csv"):
            raise InputError(f"Cannot save a table as '{path}'. End --out with .xlsx or .csv.")
        check_writable(path, inputs)


def deliver(tables: Iterable["pd.DataFrame"], path: str | None) -> None:
    """One below another, in the file or on standard output."""
    import pandas as pd

    if path is None:
        for number, table in enumerate(tables):
            print_csv(table, header=number == 0)
        return
    from pynma.report.saving import as_csv

    whole = pd.concat(tables, ignore_index=True)
    write_bytes(path, as_csv(whole) if path.lower().endswith(".csv") else _as_workbook(whole))
    print(f"Wrote {path}", file=sys.stderr)


def _as_workbook(table: "pd.DataFrame") -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    from pynma.data.tables.words import clean

    if len(table) > _SHEET_ROWS:
        raise InputError(
            f"A sheet cannot hold {len(table):,} rows. End --out with .csv, or ask for fewer."
        )
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Results")
    sheet.freeze_panes = "A2"
    for number, (name, column) in enumerate(table.items(), 1):
        texts = [name, *(column.unique() if column.dtype.kind == "O" else ())]
        width = min(50, max(10, *(len(str(text)) for text in texts)) + 2)
        sheet.column_dimensions[get_column_letter(number)].width = width

    def cell(value: Any, font: Font | None = None) -> Any:
        if isinstance(value, float) and math.isnan(value):
            return None
        if not (isinstance(value, str) or value in (math.inf, -math.inf)):
            return value
        text = WriteOnlyCell(sheet, clean(value))
        text.data_type, text.quotePrefix = "s", True
        if font:
            text.font = font
        return text

    sheet.append([cell(str(name), Font(bold=True)) for name in table.columns])
    for row in table.itertuples(index=False):
        sheet.append([cell(value) for value in row])
    book.save(content := io.BytesIO())
    return content.getvalue()
