"""A new project as one workbook, whose settings are chosen from lists."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet

from pynma.data.tables.grid import HELP
from pynma.economics.quantities import DISTRIBUTIONS
from pynma.project.definition.workbook_file import HEADINGS, LISTS, SHEET
from pynma.project.starting.contents import (
    PARAMETERS,
    SECTIONS,
    VARIANT,
    EmptyTable,
    advice,
    empty_tables,
)
from pynma.settings.declaration import Form, Setting
from pynma.settings.project import PROJECT

MARK = "PynmaSettings"  # by which the add-in knows a project
_SPARE_ROWS, _TABLE_ROWS = 40, 500
_HEADING, _INPUT = (PatternFill("solid", fgColor=colour) for colour in ("17405F", "FFF9E5"))
_NOTE = Font("Calibri", 11, italic=True, color="555555")
_RULE = Side("thin", color="D9D2B8")
_INTRODUCTION = (
    "Fill in the sheets that you have evidence for, then press Build on the pynma tab.",
    "A blank value is not set. Give each of several values its own row. The spare rows take any "
    "other setting of the sheet Lists.",
    "A table is a sheet's name, or a file beside this workbook. With no endpoint, a setting holds "
    "for all.",
    f"{VARIANT} Put its name beside each of those.",
)


def project_workbook() -> bytes:
    book = Workbook()
    book.properties.creator = "pynma"
    settings = book.worksheets[0]
    settings.title = SHEET
    for table in empty_tables():
        _table_sheet(book.create_sheet(table.name), table)
    _settings_sheet(settings)
    _lists_sheet(book.create_sheet(LISTS))
    book.defined_names[MARK] = DefinedName(MARK, attr_text=f"{SHEET}!$A$1")
    for sheet in book.worksheets:
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True  # type: ignore[union-attr]
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _rows() -> Iterator[tuple[str | None, str, Any]]:
    for section in SECTIONS:
        endpoint = section.path[1] if section.path[1:] else None
        for key, value in section.settings.items():
            for item in value if isinstance(value, list) else [value]:
                yield endpoint, key, item.name if isinstance(item, EmptyTable) else item or None


def _settings_sheet(sheet: Worksheet) -> None:
    top = _head(sheet, _INTRODUCTION, HEADINGS, (22, 12, 14, 20, 26, 100))
    rows, earlier = list(_rows()), None
    last = top + len(rows) + _SPARE_ROWS
    keys = f"{LISTS}!$A$2:$A${len(PROJECT) + 1}"
    for number in range(top + 1, last + 1):
        endpoint, key, value = rows.pop(0) if rows else (None, None, None)
        for column, content in enumerate([None, endpoint, None, key, value], 1):
            cell = sheet.cell(number, column, content)
            # As text, 0,3,9 and 1-2 stay as they were typed.
            cell.fill, cell.number_format, cell.alignment = _INPUT, "@", Alignment(vertical="top")
            cell.border = Border(_RULE, _RULE, _RULE, _RULE)
        note = sheet.cell(number, 6, advice(key) if key and key != earlier else None)
        earlier = key
        note.font, note.alignment = _NOTE, Alignment(vertical="top")
    place = f"MATCH($D{top + 1},{LISTS}!$A:$A,0)"
    choices = f"OFFSET({LISTS}!$D$1,{place}-1,0,1,MAX(1,INDEX({LISTS}!$C:$C,{place})))"
    _offer(sheet, f"B{top + 1}:B{last}", '"os,pfs,tot"')
    _offer(sheet, f"D{top + 1}:D{last}", keys, is_closed=True)
    _offer(sheet, f"E{top + 1}:E{last}", choices)


def _lists_sheet(sheet: Worksheet) -> None:
    _head(sheet, (), ("Setting", "Help", "Choices", "Which are"), (22, 100, 9, 14))
    for key in sorted(PROJECT):
        choices = _choices(PROJECT[key])
        sheet.append([key, advice(key), len(choices), *choices])
    sheet.append([])
    sheet.append(["(parameters)", "Of the sheet inputs", len(PARAMETERS), *PARAMETERS])


def _choices(setting: Setting) -> Sequence[str]:
    if setting.form is Form.SWITCH:
        return ("TRUE", "FALSE")
    if setting.name in ("pfs", "os", "tot"):
        return (setting.name,)
    if setting.form is Form.FILE:
        named = (section.settings.get(setting.name) for section in SECTIONS)
        return [table.name for table in named if table]
    return setting.choices or setting.suggestions


def _table_sheet(sheet: Worksheet, table: EmptyTable) -> None:
    top = _head(sheet, table.help, table.header, [24] * len(table.header))
    offered = {"sex": '"male,female"', "distribution": f'"{",".join(DISTRIBUTIONS)}"'}
    if table.name == "inputs":
        row, last = len(PROJECT) + 3, get_column_letter(3 + len(PARAMETERS))
        offered["parameter"] = f"{LISTS}!$D${row}:${last}${row}"
    for column, name in enumerate(table.header, 1):
        if name in offered:
            letter = get_column_letter(column)
            _offer(sheet, f"{letter}{top + 1}:{letter}{top + _TABLE_ROWS}", offered[name])


def _head(
    sheet: Worksheet, lines: Sequence[str], header: Sequence[str], widths: Sequence[int]
) -> int:
    """Gives the header's row."""
    for number, line in enumerate(lines, 1):
        sheet.cell(number, 1, HELP + line).font = _NOTE
    top = len(lines) + 1
    for column, (name, width) in enumerate(zip(header, widths, strict=True), 1):
        cell = sheet.cell(top, column, name)
        cell.font, cell.fill = Font("Calibri", 11, bold=True, color="FFFFFF"), _HEADING
        sheet.column_dimensions[get_column_letter(column)].width = width
    if top < 8:
        sheet.freeze_panes = f"A{top + 1}"
    return top


def _offer(sheet: Worksheet, cells: str, source: str, is_closed: bool = False) -> None:
    rule = DataValidation("list", formula1=source, allow_blank=True, showErrorMessage=is_closed)
    rule.add(cells)
    sheet.add_data_validation(rule)
