"""Chart data, and the charts of survival and hazard ratios below the results."""

import numpy as np

from pynma.arrays import Floats
from pynma.curves.curve_set import CurveSet
from pynma.data.kaplan_meier import kaplan_meier
from pynma.excel.curves.results import widths
from pynma.excel.curves.writer import FIRST_ROW, NUMBER, PROBABILITY, Writer
from pynma.excel.toolkit.charts import Axis, Plotted, Series, add_chart
from pynma.excel.toolkit.ranges import Range
from pynma.psa.cycles import TINY

_HIDDEN = -1  # below the axis: a blank text would be drawn at 0, and #N/A looks like a fault
_HIDDEN_RATIO, _WIDEST_RATIO = 0.0001, 64
_LONGEST_LABEL = 30
_STEPS = 80  # of a Kaplan-Meier curve
_MOST_WITH_LIMITS = 4
_CHART_ROWS = 23


def write(writer: Writer) -> None:
    data, sheet, opening = writer.data, writer.sheets["Chart data"], writer.data.opening
    rows, count = data.chart_rows, len(data.treatments)
    wanted, flags = _which_limits(writer)
    shown, has = data.shown(data.first) == 1, f"{writer.shown.column}=1"
    time, times = writer.cycle_columns(sheet, rows), data.times[rows]
    cycle = time.shifted(columns=-1)

    def block(
        title: str, values: Floats, formula: str, number_format: str = PROBABILITY
    ) -> list[Plotted]:
        left = writer.start_block(sheet, title).left
        cells = sheet.put(FIRST_ROW, left, values, "calculation", number_format, formula=formula)
        return [Plotted(cells[:, k], values[:, k]) for k in range(count)]

    def picked(name: str) -> str:
        return f"INDEX({writer.names[name].column},{cycle.row}+1)"

    formula = f"IF({has},{picked('nma_survival')},{_HIDDEN})"
    survival = block("Survival", np.where(shown, opening.survival[rows], _HIDDEN), formula)
    formula = (
        f"IF({has},MEDIAN(1/{_WIDEST_RATIO},{picked('nma_hr')},{_WIDEST_RATIO}),{_HIDDEN_RATIO})"
    )
    values = np.where(shown, opening.hr[rows].clip(1 / _WIDEST_RATIO, _WIDEST_RATIO), _HIDDEN_RATIO)
    ratios = block(
        f"Hazard ratio, kept within 1/{_WIDEST_RATIO} and {_WIDEST_RATIO}", values, formula, NUMBER
    )
    limits = []
    for side, name in enumerate(("Lower", "Upper")):
        title = f"{name} 95% limit of survival"
        tables = [both[side] for both in data.chart_limits]
        kept = writer.chosen(sheet, writer.start_block(sheet, title), tables, title, PROBABILITY)
        formula = f"IF(AND({has},{flags.column}=1),{kept.cell},{_HIDDEN})"
        limits.append(
            block(f"{title}, if shown", np.where(shown & wanted, tables[0], _HIDDEN), formula)
        )

    labels = [_short(name) for name in data.treatments]
    sheet.put(FIRST_ROW - 3, 1, "In the legend", "note")
    legend = sheet.put(FIRST_ROW - 3, survival[0].cells.left, labels, "note", align="right")
    names = [Plotted(legend[0, k], labels[k]) for k in range(count)]
    x, treatments = Plotted(time, times), data.treatments
    lines = [Series(names[k], x, survival[k], treatments[k]) for k in range(count)]
    lines += [
        Series(names[k], x, side[k], treatments[k], "dashed", False)
        for side in limits
        for k in range(count)
    ]
    observed = [
        Series(names[k], *pair, treatments[k], "thin", False)
        for k, pair in _kaplan_meier(writer).items()
    ]
    _draw(
        writer,
        lines,
        observed,
        [Series(names[k], x, ratios[k], treatments[k]) for k in range(count)],
    )


def _short(name: str) -> str:
    """Long names, which would crowd a chart out, often differ only at their ends."""
    half = _LONGEST_LABEL // 2
    return name if len(name) <= _LONGEST_LABEL else f"{name[:half]}…{name[1 - half :]}"


def _which_limits(writer: Writer) -> tuple[np.ndarray, Range]:
    """A row of inputs, since a dozen pairs of limits would hide the curves."""
    data, sheet, curves = (
        writer.data,
        writer.sheets["Results"],
        writer.data.first.curves,
    )
    own = {curves.comparator} if curves.observed is None else set(curves.observed["treatment"])
    few = len(curves.treatments) <= _MOST_WITH_LIMITS
    wanted = np.array([few or name in own for name in data.treatments])
    row = sheet.last_row + 1
    sheet.banner(row, 1, len(wanted) + 1, "Charts")
    sheet.put(row + 1, 1, "Show the 95% limits (1 or 0)")
    flags = sheet.put(row + 1, 2, wanted.astype(int), "input")
    sheet.allow_numbers(flags, 0, 1, whole=True)
    scenario = data.scenario.describe(curves.comparator, writer.unit)
    note = (
        "Thick lines are live. Thin steps are the population's Kaplan-Meier curves. Dashed lines "
        f"are the posterior's 95% limits, stored by Python for: {scenario}."
    )
    sheet.paragraph(row + 2, 1, len(widths(len(wanted))), note, "note")
    return wanted, flags


def _kaplan_meier(writer: Writer) -> dict[int, tuple[Plotted, Plotted]]:
    data, sheet = writer.data, writer.sheets["Chart data"]
    pairs = {}
    for k, name in enumerate(data.treatments):
        tables = [_steps(one.curves, name) for one in data.populations]
        if any(table[0, 1] != _HIDDEN for table in tables):
            title = f"Kaplan-Meier: {name}"
            place = writer.start_block(sheet, title, [f"Time ({writer.unit})", "Survival"])
            cells = writer.chosen(sheet, place, tables, title, NUMBER)
            pairs[k] = Plotted(cells[:, 0], tables[0][:, 0]), Plotted(cells[:, 1], tables[0][:, 1])
    return pairs


def _steps(curves: CurveSet, treatment: str) -> Floats:
    """The corners of a Kaplan-Meier curve, thinned or padded to a fixed number."""
    patients = curves.observed
    if patients is None or not (patients["treatment"] == treatment).any():
        return np.tile([0.0, _HIDDEN], (2 * _STEPS + 1, 1))
    table = kaplan_meier(patients[patients["treatment"] == treatment])
    drops = table[(table["events"] > 0) | (table.index == table.index[-1])]
    # Steps are kept at even falls in survival, so the large late ones all stay.
    if len(drops) > _STEPS:
        fallen = 1 - drops["survival"].to_numpy()
        levels = np.linspace(0, fallen[-1], _STEPS)[1:]
        drops = drops.iloc[[*np.searchsorted(fallen, levels), -1]]
    levels = np.append([1, 1], drops["survival"].repeat(2))
    # Counts do not say when in an interval its events fell, so their points are joined directly.
    corners = np.column_stack(
        [np.append(0, drops["time"].repeat(2)), levels[1:] if curves.counted else levels[:-1]]
    )
    return np.pad(corners, [(0, 2 * _STEPS + 1 - len(corners)), (0, 0)], "edge").round(6)


def _draw(
    writer: Writer, survival: list[Series], observed: list[Series], ratios: list[Series]
) -> None:
    data, sheet = writer.data, writer.sheets["Results"]
    edges = np.cumsum(widths(len(data.treatments)))
    split = int(np.abs(edges - edges[-1] / 2).argmin()) + 1
    top = sheet.last_row + 2
    endpoint = data.naming.endpoint or "Survival"
    probability = Axis(endpoint, "0.0", 0, 1, 0.2)
    # Wide enough for any population and comparator, at iteration 0.
    hazards = [cycles.hazard[data.chart_rows] + TINY for cycles in data.at_means]
    widest = max((hazard.max(axis=1) / hazard.min(axis=1)).max() for hazard in hazards)
    reach = float(min(2 ** np.ceil(np.log2(1.25 * widest)), _WIDEST_RATIO))
    ratio = Axis("Hazard ratio (log scale)", "0.0##", 1 / reach, reach, 2, log_base=2)
    for left, width, end, span in (
        (1, split, data.chart_window, "during follow-up"),
        (split + 1, len(edges) - split, data.horizon, "to the horizon"),
    ):
        time = Axis(f"Time ({writer.unit})", "General", 0, end, data.axis_step(end))
        place = sheet.at(top, left, _CHART_ROWS, width)
        add_chart(sheet, place, f"{endpoint} {span}", time, probability, [*survival, *observed])
        below = place.shifted(rows=_CHART_ROWS)
        add_chart(sheet, below, f"Hazard ratios {span}", time, ratio, ratios)
    sheet.print_across(1, portrait=edges[-1] < 180)
    sheet.page.page_setup.fitToHeight = 1
