"""Makes ``templates/model.xlsx``: ``python -m pynma.excel.template``."""

import io
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.worksheet.page import PageMargins

from pynma.excel.toolkit.book import DEFAULT_TITLE, FRONT_SHEET
from pynma.excel.toolkit.styles import SAMPLES_SHEET, SERIES, Role
from pynma.files import write_bytes
from pynma.palette import COLOURS
from pynma.resources import resource

_NAVY, _GREY = "FF1F3A5F", "FF595959"


def _look(colour: str = "FF000000", fill: str = "", size: int = 10, **font: Any) -> dict[str, Any]:
    return {
        "font": Font("Calibri", size, color=colour, family=2, **font),
        "fill": PatternFill("solid", fgColor=fill) if fill else PatternFill(),
        "alignment": Alignment(vertical="center"),
        "border": Border(),
    }


def _looks() -> dict[Role, dict[str, Any]]:
    edge = Side("thin", color="FFBFBFBF")
    ruled = {"border": Border(bottom=Side("thin", color="FFE3E3E3"))}
    return {
        "title": _look(_NAVY, size=16, b=True),
        "subtitle": _look(_GREY),
        "section": _look(_NAVY, "FFDCE6F1", 11, b=True),
        "heading": _look("FFFFFFFF", _NAVY, b=True)
        | {"alignment": Alignment("right", "center", wrap_text=True)},
        "text": _look(),
        "label": _look(_NAVY, b=True),
        "note": _look(_GREY, i=True),
        "link": _look("FF0563C1", u="single"),
        "input": _look("FF0000FF", "FFFFF2CC") | {"border": Border(edge, edge, edge, edge)},
        "stored": _look("FF375623", "FFF1F6EE"),
        "calculation": _look(),
        "result": _look(b=True) | ruled,
        "good": _look("FF006100", "FFC6EFCE", b=True),
        "warning": _look("FF9C0006", "FFFFC7CE", b=True),
        "past evidence": _look("FF6B6B6B", "FFEDEDED", i=True),
    }


def build() -> bytes:
    workbook: Any = Workbook()
    workbook.properties.creator = "pynma"
    front, samples = workbook.active, workbook.create_sheet(SAMPLES_SHEET)
    for role, look in _looks().items():
        workbook.add_named_style(NamedStyle(f"pynma {role}", **look))
        samples.append([role, "Sample 0.123"])
        samples.cell(samples.max_row, 2).style = f"pynma {role}"
    for colour in COLOURS:
        samples.append([SERIES])
        samples.cell(samples.max_row, 2).fill = PatternFill(
            "solid", fgColor=colour.replace("#", "FF")
        )
    samples["D1"] = "Format the samples in column B. Keep the words in column A."
    samples["D2"] = f"Put your logo, title, header and footer on '{FRONT_SHEET}'."
    samples["D3"] = "This sheet is left out of the workbook. Any sheets that you add are kept."
    samples.column_dimensions["A"].width = samples.column_dimensions["B"].width = 24

    front.title = FRONT_SHEET
    front["A1"] = DEFAULT_TITLE
    front["A1"].style = "pynma title"
    front.sheet_view.showGridLines = False
    front.page_setup.paperSize = front.PAPERSIZE_A4
    front.page_margins = PageMargins(0.5, 0.5, 0.6, 0.7, 0.3, 0.3)
    front.oddFooter.left.text, front.oddFooter.right.text = "&F: &A", "Page &P of &N"
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


if __name__ == "__main__":
    write_bytes(resource("templates", "model.xlsx"), build())
