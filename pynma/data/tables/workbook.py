"""The sheets of an .xlsx or .xlsm file."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from pynma.data.tables.grid import HELP, Grid, gather
from pynma.data.tables.header import Tabulator
from pynma.data.tables.limits import check_bytes, check_shape
from pynma.data.tables.stored import Percent, as_cell
from pynma.data.tables.table import Table
from pynma.errors import InputError

# A formula with no result beside it. One whose result is empty text has t="str".
_UNCALCULATED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_PERCENT = re.compile(
    rb'<cellXfs(?:(?!</cellXfs).)*numFmtId="(?:9|10)"|formatCode="[^"]*%', re.DOTALL
)
_HIDDEN_ROW = re.compile(rb'<row [^>]*hidden="(?:1|true)"')


class Workbook:
    """Reads the values that Excel stored. It runs no macro and follows no link."""

    def __init__(self, content: bytes, source: str) -> None:
        self._source = source
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(content))
            # zipfile never unpacks more than a member declares, so the declared sizes bind.
            parts = self._archive.infolist()
            check_bytes(source, sum(part.file_size for part in parts), "unpacks to")
            import openpyxl

            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
            self._sheets: dict[str, Any] = {sheet.title: sheet for sheet in book.worksheets}
        self.names = list(self._sheets)
        self.visible = [name for name in self.names if self._sheets[name].sheet_state == "visible"]

    def hides_rows(self, name: str) -> bool:
        with self._reading():
            return _HIDDEN_ROW.search(self._xml(name)) is not None

    def has_help(self, name: str) -> bool:
        with self._reading():
            return str(self._sheets[name]["A1"].value).startswith(HELP)

    def _xml(self, name: str) -> bytes:
        return self._archive.read(self._sheets[name]._worksheet_path)

    @cached_property
    def _has_percent(self) -> bool:
        with self._reading():
            styles = [part for part in self._archive.namelist() if part.endswith("styles.xml")]
            return any(_PERCENT.search(self._archive.read(part)) for part in styles)

    def table(self, name: str, source: str, tabulate: Tabulator) -> Table:
        table = tabulate(self.grid(name, source), source)
        table.may_hide_percent = self._has_percent
        return table

    def grid(self, name: str, source: str) -> Grid:
        sheet, has_percent = self._sheets[name], self._has_percent
        with self._reading():
            xml = self._xml(name)
            check_shape(source, xml.count(b"</row>"), 1)
            if formula := _UNCALCULATED.search(xml):
                raise InputError(
                    f"{source}: cell {formula[1].decode()} has a formula that was never "
                    "calculated. Open the workbook in Excel, save it and try again."
                )
            # Some programs declare a smaller range than they fill.
            sheet.reset_dimensions()
            rows = sheet.iter_rows(values_only=not has_percent)
            return gather(map(_record, map(_shown, rows) if has_percent else rows), source)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                # openpyxl warns of styles and extensions that it would lose on saving.
                warnings.simplefilter("ignore")
                yield
        except InputError:
            raise
        except Exception as error:  # a damaged archive can fail anywhere in zlib, XML or openpyxl
            raise InputError(
                f"{self._source} is damaged, or is not an Excel workbook. Open it and save it "
                "again as .xlsx or CSV."
            ) from error


def _shown(row: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(
        Percent(cell.value)
        if type(cell.value) in (int, float) and "%" in cell.number_format
        else cell.value
        for cell in row
    )


def _record(values: tuple[Any, ...]) -> list[Any]:
    if values and isinstance(values[0], str) and values[0].startswith(HELP):
        return []
    # Formatting can stretch a row over thousands of empty cells.
    left, record = len(values) - values.count(None), []
    for value in values:
        if not left:
            break
        left -= value is not None
        record.append(as_cell(value))
    return record
