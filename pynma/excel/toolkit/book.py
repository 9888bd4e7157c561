"""A workbook made from a template."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.workbook.defined_name import DefinedName

from pynma.errors import InputError
from pynma.excel.toolkit.archive import Deflated, deflated, deflated_text, zipped
from pynma.excel.toolkit.cells import printable
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.sheet import Sheet, Swaps
from pynma.excel.toolkit.styles import Role, Styles
from pynma.files import PathLike
from pynma.resources import resource

FRONT_SHEET = "About"
DEFAULT_TITLE = "Survival network meta-analysis"
_LARGEST_TEMPLATE = 50_000_000  # bytes, unpacked
_THREADS = 2
_CELLS = re.compile(r"<sheetData\s*/>|<sheetData>.*</sheetData>", re.DOTALL)


class Book:
    """openpyxl writes the package from the template, and the sheets write their own cells.

    The template gives the styles, the top of the front sheet, and every page's header, footer and
    paper. Its other sheets are kept, after ours. The front sheet is left out unless it is used.
    """

    def __init__(self, template: PathLike | None = None, title: str = "") -> None:
        source = Path(template or resource("templates", "model.xlsx"))
        self._workbook = _load(source)
        self.styles = Styles(self._workbook, str(source))
        if FRONT_SHEET not in self._workbook:
            raise InputError(f"The template {source} has no sheet '{FRONT_SHEET}'. Put it back.")
        self._front = self._workbook[FRONT_SHEET]
        self._source = source
        self._sheets: list[Sheet] = []
        self._compressed: dict[object, Deflated] = {}  # an .xlsm shares most with its .xlsx
        self.renamed: dict[str, dict[str, str]] = {}  # by prefix: what formulas read, for a name
        self._workbook.properties.title = printable(title)[:255]

    def front(self, prefix: str = "", title: str = DEFAULT_TITLE, given: str = "") -> Sheet:
        """The template's own front sheet. Write below its ``last_row``. A house title is kept,
        unless the user has ``given`` one."""
        self._front.title = _sheet_name(FRONT_SHEET, prefix)
        if self._front["A1"].value == DEFAULT_TITLE:
            self._front["A1"] = title
        if given:
            self._front["A1"] = self._workbook.properties.title = printable(given)
            self._front["A1"].data_type, self._front["A1"].quotePrefix = "s", True
        return self._add(self._front, prefix, "heading")

    def find(self, name: str) -> Sheet:
        return next(sheet for sheet in self._sheets if sheet.name == name)

    def sheet(
        self,
        name: str,
        title: str,
        subtitle: str,
        prefix: str = "",
        tab: Role = "heading",
        endpoint: str = "",
    ) -> Sheet:
        """A new last sheet, with its title in row 1 and a line about it in row 2."""
        name = _sheet_name(name, prefix)
        if name.casefold() in (taken.casefold() for taken in self._workbook.sheetnames):
            raise InputError(
                f"The template {self._source} has a sheet '{name}', and pynma needs that name. "
                "Rename the sheet."
            )
        page = self._workbook.create_sheet(name)
        page.HeaderFooter = copy(self._front.HeaderFooter)
        page.page_margins = copy(self._front.page_margins)
        page.page_setup.paperSize = self._front.page_setup.paperSize
        page.sheet_view.showGridLines = self._front.sheet_view.showGridLines
        sheet = self._add(page, prefix, tab)
        sheet.put(1, 1, f"{prefix}: {title}" if prefix else title, "title")
        sheet.put(2, 1, ". ".join(filter(None, [endpoint, sheet.prefixed(subtitle)])), "subtitle")
        return sheet

    def define(self, name: str, target: Range | str) -> None:
        """Name a range, or a formula (without ``=``)."""
        self._workbook.defined_names[name] = DefinedName(name, attr_text=str(target))

    def to_bytes(self, edit: Callable[[bytes], bytes] = bytes, swaps: Swaps = ()) -> bytes:
        """The finished package. Nothing can be added to the book after this.

        ``edit`` (``add_macros``, say) changes the package while it is small, before its cells.
        """
        with zipfile.ZipFile(io.BytesIO(edit(self._skeleton))) as source:
            parts = {name: source.read(name) for name in source.namelist()}
        ours = {sheet.page.path.lstrip("/"): sheet for sheet in self._sheets}

        def compress(name: str) -> Deflated:
            if not (sheet := ours.get(name)):
                return deflated([parts[name]])
            changes = tuple(swap for swap in swaps if swap[0].sheet == sheet.name)
            key = name, parts[name], changes
            if key not in self._compressed:
                self._compressed[key] = deflated_text(_xml(parts[name].decode(), sheet, changes))
            return self._compressed[key]

        with ThreadPoolExecutor(_THREADS) as pool:
            return zipped(dict(zip(parts, pool.map(compress, parts), strict=True)))

    @cached_property
    def _skeleton(self) -> bytes:
        workbook = self._workbook
        if all(sheet.page is not self._front for sheet in self._sheets):
            workbook.remove(self._front)
        for place, sheet in enumerate(self._sheets):
            workbook.move_sheet(sheet.page, place - workbook.index(sheet.page))
        workbook.active = 0
        for place, page in enumerate(workbook.worksheets):
            page.sheet_view.tabSelected = place == 0
        skeleton = io.BytesIO()
        workbook.save(skeleton)
        return skeleton.getvalue()

    def _add(self, page: Any, prefix: str, tab: Role) -> Sheet:
        page.sheet_properties.tabColor = self.styles.fill_colour(tab)
        sheet = Sheet(page, self.styles, prefix, self.renamed.get(prefix))
        sheet.print_across(1)
        self._sheets.append(sheet)
        return sheet


def _sheet_name(name: str, prefix: str) -> str:
    return f"{prefix} {name}" if prefix else name


def _load(source: Path) -> Any:
    try:
        content = io.BytesIO(source.read_bytes())
        with zipfile.ZipFile(content) as package:
            size = sum(part.file_size for part in package.infolist())
        workbook = openpyxl.load_workbook(content) if size <= _LARGEST_TEMPLATE else None
    except OSError as error:
        raise InputError(f"Cannot read the template {source}: {error.strerror}.") from error
    except Exception as error:  # openpyxl fails in many ways on a file that is not a workbook
        raise InputError(
            f"Cannot read the template {source}: it is not an .xlsx workbook. Save it as one."
        ) from error
    if workbook is None:
        raise InputError(f"The template {source} unpacks to over 50 MB. Remove its data.")
    workbook.template = False
    workbook.calculation.calcMode, workbook.calculation.fullCalcOnLoad = "auto", True
    return workbook


def _xml(skeleton: str, sheet: Sheet, swaps: Swaps) -> Iterator[str]:
    before, after = _CELLS.split(skeleton)
    used = sheet.at(1, 1, max(sheet.last_row, 1), sheet.last_column).address
    yield re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="{used}"', before) + "<sheetData>"
    yield from sheet.rows_xml(swaps)
    yield f"</sheetData>{after}"
