"""The look of each kind of cell, read from the template's sheet of samples."""

from copy import copy
from typing import Any, Literal, get_args

from openpyxl.cell.cell import Cell
from openpyxl.styles import Font, PatternFill
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.workbook import Workbook

from pynma.errors import InputError, listed

SAMPLES_SHEET = "House style"
Role = Literal[
    "title",
    "subtitle",
    "section",
    "heading",
    "text",
    "label",
    "note",
    "link",
    "input",
    "stored",
    "calculation",
    "result",
    "good",
    "warning",
    "past evidence",
]
ROLES: tuple[Role, ...] = get_args(Role)
SERIES = "chart series"


class Styles:
    """Takes the samples out of a template, and hands out style numbers made from them."""

    def __init__(self, workbook: Workbook, source: str) -> None:
        fix = "Start from a copy of pynma's own template: pynma excel --save-template house.xlsx."
        if SAMPLES_SHEET not in workbook:
            raise InputError(f"The template {source} has no sheet '{SAMPLES_SHEET}'. {fix}")
        self._sheet = workbook[SAMPLES_SHEET]
        rows = [(str(a.value).lower(), b) for a, b in self._sheet.iter_rows(max_col=2)]
        self._samples: dict[str, Any] = dict(rows)
        if missing := [role for role in (*ROLES, SERIES) if role not in self._samples]:
            raise InputError(
                f"Column A of '{SAMPLES_SHEET}' in {source} lacks {listed(missing)}. {fix}"
            )
        self._series = [sample.fill.fgColor for role, sample in rows if role == SERIES]
        self._numbers: dict[tuple[Any, ...], int] = {}
        workbook.remove(self._sheet)

    def number(
        self,
        role: Role,
        number_format: str | None = None,
        align: str | None = None,
        wrap: bool = False,
        quoted: bool = False,
    ) -> int:
        """The style's index. ``quoted`` keeps text such as ``=1+1`` text when it is edited."""
        key = (role, number_format, align, wrap, quoted)
        if key not in self._numbers:
            cell: Any = Cell(self._sheet, 1, 1, style_array=copy(self._samples[role]._style))
            alignment = copy(cell.alignment)
            alignment.horizontal = align or alignment.horizontal
            alignment.wrap_text = wrap or alignment.wrap_text
            cell.alignment, cell.quotePrefix = alignment, quoted
            cell.number_format = number_format or "General"
            self._numbers[key] = cell.style_id
        return self._numbers[key]

    def highlight(self, role: Role) -> DifferentialStyle:
        """The role's colours, for conditional formatting."""
        sample = self._samples[role]
        font = Font(color=sample.font.color, b=sample.font.b, i=sample.font.i)
        filled = sample.fill.fill_type is not None
        return DifferentialStyle(
            font=font, fill=PatternFill(bgColor=sample.fill.fgColor) if filled else None
        )

    def font(self, role: Role) -> Any:
        return self._samples[role].font

    def fill_colour(self, role: Role) -> Any:
        return self._samples[role].fill.fgColor

    def series_colour(self, index: int) -> Any:
        return self._series[index % len(self._series)]
