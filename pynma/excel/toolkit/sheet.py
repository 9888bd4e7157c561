"""One worksheet: blocks of values and formulas, and how it looks on screen and on paper."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
from openpyxl.formatting.rule import Rule
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import to_excel as date_number
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.dimensions import ColumnDimension
from openpyxl.worksheet.hyperlink import Hyperlink
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.properties import PageSetupProperties

from pynma.excel.toolkit import cells
from pynma.excel.toolkit.ranges import MAX_ROWS, Range, fill, qualifier
from pynma.excel.toolkit.styles import Role, Styles

Swaps = Sequence[tuple[Range, str, str]]  # in the top row of a range, one formula for another
_NAME = re.compile(r"(?<![\w.])nma_")
_LINE_HEIGHT = 1.35  # times the font size
_TALLEST_ROW = 409
_PRINT_SCALE, _PAGE_WIDTH = 70, 165  # per cent; characters across a landscape page at that scale


class Sheet:
    """Rows and columns count from 1. ``page`` is the openpyxl sheet, for all but the cells.

    Under a prefix, every ``nma_`` name in a formula gets the prefix too, unless it is ``renamed``.
    """

    def __init__(
        self, page: Any, styles: Styles, prefix: str = "", renamed: Mapping[str, str] | None = None
    ) -> None:
        self.page, self.styles, self._prefix, self._renamed = page, styles, prefix, renamed
        self.name: str = page.title
        self._rows: dict[int, list[tuple[int, int, str]]] = defaultdict(list)
        self._heights: dict[int, float] = {}
        self._widths: dict[int, float] = {}
        self._usual_width = 9.0
        self.last_column = 1
        self._adopt_template_cells()

    @property
    def last_row(self) -> int:
        return max(self._rows, default=0)

    def at(self, row: int, column: int, height: int = 1, width: int = 1) -> Range:
        return Range(self.name, row, column, height, width)

    def put(
        self,
        row: int,
        column: int,
        values: Any,
        role: Role = "text",
        number_format: str | None = None,
        *,
        formula: str | Sequence[str] | None = None,
        array: bool = False,
        align: str | None = None,
        wrap: bool = False,
    ) -> Range:
        """Write one value, a row (1-D) or a table (2-D). ``None`` leaves a styled blank.

        With ``formula``, the values are what it gives. It is written as for the first cell,
        without ``=``, and filled across and down; or give one for the top of each column.
        With ``array``, each of those is one array formula, or a single one is the whole block's.
        """
        table = np.atleast_2d(
            values if isinstance(values, np.ndarray) else np.array(values, object)
        )
        block = self.at(row, column, *table.shape)
        if not table.size:
            return block
        letters = [get_column_letter(column + across) for across in range(block.width)]
        style = self.styles.number(role, number_format, align, wrap)
        if formula is None and table.dtype.kind in "fi":
            rows = cells.number_rows(table, letters, row, style)
        else:
            columns = []
            for across, letter in enumerate(letters):
                content = table[:, across].tolist()
                styles = [style] * block.height
                if formula is None and any(map(_reads_as_formula, content)):
                    quoted = self.styles.number(role, number_format, align, wrap, quoted=True)
                    styles = [quoted if _reads_as_formula(value) else style for value in content]
                addresses = [f"{letter}{r}" for r in range(row, row + block.height)]
                elements = self._formulas(formula, block, across, array)
                columns.append(map(cells.cell, addresses, styles, content, elements))
            rows = ["".join(parts) for parts in zip(*columns, strict=True)]
        self.last_column = max(self.last_column, block.right)
        for number, xml in enumerate(rows, row):
            self._rows[number].append((column, block.right, xml))
        if wrap or role == "heading":
            for (down, across), value in np.ndenumerate(table):
                self._make_room(block[down, across], value, role)
        return block

    def put_column(self, row: int, column: int, values: Any, *args: Any, **options: Any) -> Range:
        """``put`` for values that run down."""
        table = values if isinstance(values, np.ndarray) else np.array(values, object)
        return self.put(row, column, table[:, None], *args, **options)

    def overwrite(self, cell: Range, value: Any, *args: Any, **options: Any) -> None:
        """``put`` in a cell that was written alone before. Names in its formula get no prefix."""
        self._rows[cell.top] = [part for part in self._rows[cell.top] if part[0] != cell.left]
        prefix, self._prefix = self._prefix, ""
        self.put(cell.top, cell.left, value, *args, **options)
        self._prefix = prefix

    def banner(self, row: int, column: int, width: int, text: str, role: Role = "section") -> None:
        """A heading that runs over several columns."""
        self.put(row, column, [text, *[None] * (width - 1)], role)

    def paragraph(
        self, row: int, column: int, width: int, text: str, role: Role = "text", **options: Any
    ) -> Range:
        """Text wrapped across several columns. Set their widths first."""
        block = self.at(row, column, 1, width)
        before = self._heights.get(row, 0)
        self.put(row, column, [[text]], role, wrap=True, **options)
        self._heights[row] = before
        self._make_room(block, text, role)
        if width > 1:
            self.page.merged_cells.add(CellRange(block.address))
        return block[0, 0]

    def widths(self, first: int, widths: Sequence[float]) -> None:
        for column, width in enumerate(widths, first):
            letter = get_column_letter(column)
            self._widths[column] = width
            self.page.column_dimensions[letter] = ColumnDimension(self.page, letter, width=width)

    def usual_width(self, width: float) -> None:
        """Of the columns that have none of their own."""
        self._usual_width = self.page.sheet_format.defaultColWidth = width

    def freeze(self, row: int, column: int) -> None:
        """Keep what is above and left of this cell in view, and the rows on every page.

        The columns are not repeated in print: LibreOffice would take four times as long to open.
        """
        self.print_across(0)
        self.page.freeze_panes = self.at(row, column).address
        self.page.print_title_rows = f"1:{row - 1}"

    def print_across(self, pages: int, *, portrait: bool = False) -> None:
        """Shrink the sheet to this many pages across; with 0, use as many as it takes."""
        self.page.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=pages > 0)
        self.page.page_setup.scale = None if pages else _PRINT_SCALE
        self.page.page_setup.orientation = "portrait" if portrait else "landscape"
        self.page.page_setup.fitToWidth, self.page.page_setup.fitToHeight = pages, 0

    def keep_together(self, column: int, width: int) -> None:
        """Start a new page at these columns, unless they fit on the present one."""
        start = max((one.id + 1 for one in self.page.col_breaks.brk), default=1)
        used = sum(self._widths.get(c, self._usual_width) for c in range(start, column + width))
        if used > _PAGE_WIDTH and column > start + 5:
            self.page.col_breaks.append(Break(column - 1, max=MAX_ROWS - 1))

    def link(self, row: int, column: int, target: Range, text: str = "", **options: Any) -> None:
        """By default the text is the name of the target's sheet."""
        address = self.put(row, column, text or target.sheet, "link", **options).address
        # openpyxl writes only the links that its own cells carry.
        self.page.cell(row, column).hyperlink = Hyperlink(address, location=target.cell)

    def allow_list(self, block: Range, choices: Range | Sequence[str]) -> None:
        """A drop-down list. Users' own names must come as a range, never as literal choices."""
        listed = str(choices) if isinstance(choices, Range) else f'"{",".join(choices)}"'
        self._validate(block, "Choose from the list.", type="list", formula1=self._local(listed))

    def allow_numbers(self, block: Range, low: float, high: float, *, whole: bool = False) -> None:
        message = f"Give a {'whole number' if whole else 'number'} from {low:g} to {high:g}."
        kind = "whole" if whole else "decimal"
        self._validate(block, message, type=kind, formula1=f"{low:.15g}", formula2=f"{high:.15g}")

    def highlight(self, block: Range, condition: str, role: Role) -> None:
        """Colour the cells where the condition, written for the first of them, holds."""
        rule = Rule("expression", formula=[self._local(condition)], dxf=self.styles.highlight(role))
        self.page.conditional_formatting.add(block.address, rule)

    def prefixed(self, text: str) -> str:
        """The text with each ``nma_`` name as it is in this book."""
        return _NAME.sub(f"{self._prefix}_nma_", text) if self._prefix else text

    def rows_xml(self, swaps: Swaps = ()) -> Iterator[str]:
        for number in sorted(self._rows):
            parts = sorted(self._rows[number], key=lambda part: part[0])
            for before, after in pairwise(parts):
                if before[1] >= after[0]:
                    raise ValueError(f"{self.at(number, after[0])} is written twice.")
            height = self._heights.get(number)
            size = f' ht="{height:g}" customHeight="1"' if height else ""
            row = "".join(part[2] for part in parts)
            for first, old, new in swaps:
                if (first.sheet, first.top) == (self.name, number):
                    row = row.replace(escape(self._local(old)), escape(self._local(new)))
            yield f'<row r="{number}"{size}>{row}</row>'

    def _formulas(
        self, formula: str | Sequence[str] | None, block: Range, across: int, array: bool
    ) -> Sequence[str | None]:
        column = block if array and isinstance(formula, str) else block[:, across]
        if formula is None:
            return [None] * column.height
        if across and column is block:
            return [""] * column.height
        text, shift = (formula, across) if isinstance(formula, str) else (formula[across], 0)
        filled = fill(escape(self._local(text)), shift, 1 if array else column.height)
        if array:
            first = f'<f t="array" ref="{column.address}">{filled[0]}</f>'
            return [first, *[""] * (column.height - 1)]
        return [f"<f>{text}</f>" for text in filled]

    def _local(self, formula: str) -> str:
        own = rf"(?<![\w']){re.escape(qualifier(self.name))}"
        if self._prefix and (renamed := self._renamed):
            formula = re.sub(
                _NAME.pattern + r"\w+", lambda name: renamed.get(name[0], name[0]), formula
            )
        return self.prefixed(re.sub(own, "", formula))

    def _validate(self, block: Range, message: str, **rule: Any) -> None:
        validation = DataValidation(allow_blank=True, showErrorMessage=True, error=message, **rule)
        validation.add(block.address)
        self.page.add_data_validation(validation)

    def _make_room(self, block: Range, value: Any, role: Role) -> None:
        """Excel fits no row to merged cells or formulas' results, so estimate the height."""
        if not isinstance(value, str):
            return
        font = self.styles.font(role)
        size = font.sz or 10
        width = sum(
            self._widths.get(c, self._usual_width) for c in range(block.left, block.right + 1)
        )
        fits = max(1.0, (width - 1) * (9.4 if font.b else 10.6) / size)
        lines = sum(math.ceil(max(1, len(line)) / fits) for line in value.split("\n"))
        height = min(lines * size * _LINE_HEIGHT + 3, _TALLEST_ROW)
        self._heights[block.top] = max(height, self._heights.get(block.top, 0))

    def _adopt_template_cells(self) -> None:
        """Take over what the template has on this sheet, because its rows are written here."""
        for (row, column), source in self.page._cells.items():
            value, formula = source.value, None
            if source.data_type == "f":
                text = str(getattr(value, "text", value)).removeprefix("=")
                value, formula = None, f"<f>{escape(text)}</f>"
            elif source.data_type == "d":
                value = date_number(value)
            xml = cells.cell(source.coordinate, source.style_id, value, formula)
            self._rows[row].append((column, column, xml))
            self.last_column = max(self.last_column, column)
        for row, dimension in self.page.row_dimensions.items():
            if dimension.height:
                self._heights[row] = dimension.height
        for place, source in list(self.page._cells.items()):
            if not source.hyperlink:
                del self.page._cells[place]
        self.page.row_dimensions.clear()


def _reads_as_formula(value: Any) -> bool:
    return isinstance(value, str) and value.startswith(("=", "+", "-", "@"))
