"""Native charts that carry their values, so that they show before any recalculation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from openpyxl.chart import BarChart, ScatterChart
from openpyxl.chart.data_source import (
    AxDataSource,
    NumData,
    NumDataSource,
    NumFmt,
    NumRef,
    NumVal,
    StrData,
    StrRef,
    StrVal,
)
from openpyxl.chart.legend import LegendEntry
from openpyxl.chart.marker import Marker
from openpyxl.chart.series import Series as BarSeries
from openpyxl.chart.series import SeriesLabel, XYSeries
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.text import RichText, Text
from openpyxl.chart.title import Title
from openpyxl.drawing.colors import ColorChoice, SchemeColor
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, TwoCellAnchor
from openpyxl.drawing.text import (
    CharacterProperties,
    Font,
    Paragraph,
    ParagraphProperties,
    RegularTextRun,
)
from openpyxl.styles.colors import COLOR_INDEX

from pynma.data.graph import alphabetical
from pynma.excel.toolkit.cells import printable
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.sheet import Sheet

_POINT = 12_700  # in DrawingML's unit
_LINES: dict[str, tuple[float, Any]] = {
    "line": (1.75, "solid"),
    "thin": (1, "solid"),
    "dashed": (0.75, "dash"),
}
_THEME: list[Any] = ["bg1", "tx1", "bg2", "tx2", *(f"accent{n}" for n in range(1, 7))]


@dataclass(frozen=True)
class Plotted:
    """Cells and what they hold."""

    cells: Range
    values: ArrayLike | str


@dataclass(frozen=True)
class Series:
    name: Plotted
    x: Plotted
    y: Plotted
    treatment: str | None  # whose colour it has; None for a grey guide
    look: Literal["line", "thin", "dashed", "points"] = "line"
    in_legend: bool = True


@dataclass(frozen=True)
class Axis:
    title: str
    number_format: str = "General"
    low: float | None = None
    high: float | None = None
    step: float | None = None
    log_base: float | None = None


def add_chart(
    sheet: Sheet, place: Range, title: str, x: Axis, y: Axis, series: Sequence[Series]
) -> None:
    """Draw a chart over the cells of ``place``."""
    chart: Any = ScatterChart(scatterStyle="lineMarker", varyColors=False)
    _dress(sheet, chart, place, title, (chart.x_axis, x, "b"), (chart.y_axis, y, "l"))
    chart.legend.legendEntry = [
        LegendEntry(index, delete=True) for index, one in enumerate(series) if not one.in_legend
    ]
    # Excel draws at most 255 series.
    order = alphabetical({one.treatment for one in series if one.treatment is not None})
    chart.series = [_series(sheet, index, one, order) for index, one in enumerate(series[:255])]


def add_tornado(
    sheet: Sheet,
    place: Range,
    title: str,
    number_format: str,
    labels: Plotted,
    bars: Sequence[tuple[Plotted, Plotted]],
) -> None:
    """Bars on each side of 0, from the top down. Each pair is a name and its values."""
    chart: Any = BarChart(barDir="bar", overlap=100, gapWidth=40, varyColors=False)
    _dress(
        sheet,
        chart,
        place,
        title,
        (chart.x_axis, Axis(""), "l"),
        (chart.y_axis, Axis("", number_format), "b"),
    )
    chart.x_axis.scaling.orientation, chart.y_axis.tickLblPos = "maxMin", "high"
    for index, (name, values) in enumerate(bars):
        fill = GraphicalProperties(solidFill=_colour(sheet.styles.series_colour(index)))
        chart.series.append(
            BarSeries(
                idx=index,
                order=index,
                tx=SeriesLabel(strRef=_texts(name)),
                spPr=fill,
                invertIfNegative=False,
                cat=AxDataSource(strRef=_texts(labels)),
                val=NumDataSource(numRef=_numbers(values)),
            )
        )


def _dress(
    sheet: Sheet, chart: Any, place: Range, title: str, *axes: tuple[Any, Axis, str]
) -> None:
    font = sheet.styles.font("text").name
    chart.title, chart.roundedCorners = _title(title, font, 11), False
    chart.graphical_properties = GraphicalProperties(solidFill="FFFFFF")
    chart.graphical_properties.ln = LineProperties(solidFill="D9D9D9")
    for axis, wanted, side in axes:
        axis.title, axis.txPr = (
            _title(wanted.title, font, 9) if wanted.title else None,
            _text(font, 9),
        )
        axis.delete, axis.axPos, axis.tickLblPos, axis.majorTickMark = False, side, "low", "out"
        axis.numFmt, axis.majorUnit = NumFmt(wanted.number_format, False), wanted.step
        axis.scaling.min, axis.scaling.max = wanted.low, wanted.high
        axis.scaling.logBase, axis.crosses = wanted.log_base, "autoZero"
        axis.spPr = GraphicalProperties(ln=LineProperties(solidFill="7F7F7F"))
        if axis.majorGridlines:
            axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill="ECECEC"))
    chart.legend.position, chart.legend.overlay, chart.legend.txPr = "b", False, _text(font, 9)
    chart.anchor = TwoCellAnchor(
        _from=AnchorMarker(col=place.left - 1, row=place.top - 1),
        to=AnchorMarker(col=place.right, row=place.bottom),
    )
    sheet.page.add_chart(chart)


def _texts(plotted: Plotted) -> StrRef:
    points = [StrVal(n, printable(str(text))) for n, text in enumerate(np.ravel(plotted.values))]
    return StrRef(str(plotted.cells), StrData(ptCount=len(points), pt=points))


def _series(sheet: Sheet, index: int, series: Series, order: Sequence[str]) -> Any:
    colour = ColorChoice(srgbClr="555555")  # type: ignore[arg-type]
    if series.treatment is not None:
        colour = _colour(sheet.styles.series_colour(order.index(series.treatment)))
    if series.look == "points":
        dot = GraphicalProperties(solidFill=colour, ln=LineProperties(noFill=True))
        line, marker = LineProperties(noFill=True), Marker("circle", 3, dot)
    else:
        width, dash = _LINES[series.look]
        line = LineProperties(w=int(width * _POINT), solidFill=colour, prstDash=dash)
        marker = Marker("none")
    return XYSeries(
        idx=index,
        order=index,
        tx=SeriesLabel(strRef=_texts(series.name)),
        spPr=GraphicalProperties(ln=line),
        marker=marker,
        xVal=AxDataSource(numRef=_numbers(series.x)),
        yVal=NumDataSource(numRef=_numbers(series.y)),
        smooth=False,
    )


def _numbers(plotted: Plotted) -> NumRef:
    values = np.asarray(plotted.values, dtype=float).ravel().round(12).tolist()
    points = [NumVal(index, v=f"{value:.6g}") for index, value in enumerate(values)]
    return NumRef(str(plotted.cells), NumData("General", len(points), points))


def _colour(colour: Any) -> ColorChoice:
    """A cell's colour, as a drawing's."""
    choice: Any = ColorChoice()
    if colour.type == "theme":
        choice.schemeClr = SchemeColor(val=_THEME[colour.theme % len(_THEME)])
    else:
        rgb = COLOR_INDEX[colour.indexed % 64] if colour.type == "indexed" else colour.rgb
        choice.srgbClr = rgb[-6:]
    return choice


def _text(font: str, size: int, text: str | None = None) -> RichText:
    style = CharacterProperties(sz=size * 100, b=size > 9, solidFill="404040", latin=Font(font))
    paragraph = Paragraph(pPr=ParagraphProperties(defRPr=style))
    paragraph.r = [RegularTextRun(style, printable(text))] if text else []
    return RichText(p=[paragraph])


def _title(text: str, font: str, size: int) -> Title:
    return Title(tx=Text(rich=_text(font, size, text)), overlay=False)
