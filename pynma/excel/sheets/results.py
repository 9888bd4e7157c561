"""Results: medians, landmark survival, RMST and life-years. Weights: how cycles add up to them."""

from typing import Any

import numpy as np

from pynma.arrays import Floats
from pynma.excel.sheets import inputs
from pynma.excel.sheets.switches import Switches
from pynma.excel.sheets.writer import NUMBER, TIME, Writer
from pynma.excel.toolkit.ranges import Range

LABEL_WIDTH, FEWEST_COLUMNS = 46, 8
_NOT_REACHED = "not reached"


def write(writer: Writer, switches: Switches) -> None:
    contents, sheet, opening = writer.contents, writer.sheets["Results"], writer.contents.opening
    unit, count = writer.unit, len(contents.treatments)
    survival, cumhaz = writer.names["nma_survival"], writer.names["nma_cumulative_hazard"]
    width = max(count, FEWEST_COLUMNS)
    sheet.widths(1, [LABEL_WIDTH, *[13] * width])
    _caption(writer, switches, width)
    sheet.put(5, 1, [None, *contents.treatments], "heading")
    sheet.page.freeze_panes = "B6"

    def line(label: str | tuple[str, str], values: Any, formula: str, style: str) -> Range:
        row = sheet.last_row + 1
        text, live = (label, None) if isinstance(label, str) else label
        sheet.put(row, 1, text, formula=live)
        return writer.by_treatment(
            sheet, sheet.at(row, 2), values, formula, style, "result", align="right"
        )

    def timed(before: str, cell: object, value: float) -> tuple[str, str]:
        return f"{before} {round(value, 2):.15g} {unit}", f'"{before} "&ROUND({cell},2)&" {unit}"'

    sheet.banner(6, 1, count + 1, "Survival")
    line(f"Evidence ends ({unit})", opening.evidence_ends, switches.evidence_ends.cell, "0.0")
    cycle = f"{writer.names['nma_time'][1]}"
    place = f"MATCH(LN(2),{cumhaz.column},1)"
    below, above = (f"INDEX({cumhaz.column},{place}{step})" for step in ("", "+1"))
    formula = f"{cycle}*({place}-1+(LN(2)-{below})/({above}-{below}))"
    formula = f'IF({cumhaz[-1].column}>LN(2),{formula},"{_NOT_REACHED}")'
    medians = [
        np.interp(np.log(2), column, contents.times) if column[-1] > np.log(2) else _NOT_REACHED
        for column in opening.cumhaz.T
    ]
    writer.define("nma_median", line(f"Median ({unit})", medians, formula, TIME))
    rows = []
    for number, time in enumerate(inputs.landmarks(contents)):
        cell = writer.names["nma_landmarks"][number]
        values = np.exp([-np.interp(time, contents.times, column) for column in opening.cumhaz.T])
        # Each cycle's weight falls from 1 at its own time to 0 at its neighbours'.
        gap = f"ABS(nma_time-{cell})/{cycle}"
        formula = f"EXP(-SUMPRODUCT({cumhaz.column},({gap}<1)*(1-{gap})))"
        formula = f"IF(AND({cell}>=0,{cell}<=MAX(nma_time)),{formula},NA())"
        rows.append(line(timed("Survival at", cell, time), values, formula, "0.0%"))
    writer.define("nma_landmark_survival", sheet.at(rows[0].top, 2, len(rows), count))

    sheet.banner(sheet.last_row + 1, 1, count + 1, "Time alive, with a half-cycle correction")
    rmst_horizon, horizon = inputs.rmst_horizon(contents), contents.horizon
    totals = zip(
        ("nma_restricted_mean", "nma_life_years", "nma_discounted_life_years"),
        (
            timed(f"RMST ({unit}) up to", "nma_rmst_horizon", rmst_horizon),
            timed("Life-years up to", "nma_horizon", horizon),
            "Discounted life-years",
        ),
        _weights(writer, rmst_horizon, horizon),
        strict=True,
    )
    for name, label, (cells, weights) in totals:
        values = weights @ opening.survival
        total = writer.define(
            name, line(label, values, f"SUMPRODUCT({survival.column},{cells})", "0.000")
        )
        formula = f"{total.cell}-INDEX({total},{switches.comparator})"
        line(
            "    Gain over the comparator",
            values - values[opening.comparator],
            formula,
            "+0.000;-0.000;0.000",
        )


def _caption(writer: Writer, switches: Switches, width: int) -> None:
    """Which curves these are, so that a printed page stands alone."""
    sheet, curves = writer.sheets["Results"], writer.contents.first.curves
    applies = "with a scenario" if writer.contents.has_scenario else "as fitted"
    text = (
        f"Population: {curves.population}. Comparator: {curves.comparator}. Iteration 0, {applies}."
    )
    formula = (
        f'IF({switches.problem}<>"",{switches.problem},"Population: "&nma_population&". '
        f'Comparator: "&INDEX(nma_treatments,{switches.comparator})&". Iteration "&'
        f'{switches.iteration}&", "&IF({switches.scenario},"with a scenario","as fitted")&".")'
    )
    sheet.paragraph(3, 1, width + 1, text, "label", formula=formula)


def _weights(writer: Writer, rmst_horizon: float, horizon: float) -> list[tuple[Range, Floats]]:
    """The trapezoid rule, up to a time that need not end a cycle."""
    contents, sheet = writer.contents, writer.sheets["Weights"]
    time = writer.cycle_columns(sheet)
    times, cycle = contents.times, writer.names["nma_time"][1]

    def column(place: Range, values: Floats, formula: str) -> Range:
        return sheet.put_column(
            place.top, place.left, values, "calculation", NUMBER, formula=formula
        )

    results = []
    for title, name, end, unit, scale in (
        ("RMST", "nma_rmst_horizon", rmst_horizon, writer.unit, 1.0),
        ("Life-years", "nma_horizon", horizon, "years", contents.per_year),
    ):
        block = writer.start_block(
            sheet,
            title,
            ["Share of the cycle before", "Share of the cycle after", f"Weight ({unit})"],
        )
        after = ((end - times) / times[1]).clip(0, 1)
        before = np.append(0, after[:-1])
        formula = f"MEDIAN(0,({name}-{time.cell})/{cycle},1)"
        ahead = column(
            block[:, 1], after, f"IF(AND({name}>0,{name}<=MAX(nma_time)),{formula},NA())"
        )
        sheet.put(block.top, block.left, 0, "calculation", NUMBER)
        column(block[1:, 0], before[1:], ahead.cell)
        weights = times[1] * (before**2 / 2 + after - after**2 / 2) / scale
        formula = f"{cycle}*({block.cell}^2/2+{ahead.cell}-{ahead.cell}^2/2)"
        results.append(
            (column(block[:, 2], weights, formula + f"/{scale!r}" * (scale != 1)), weights)
        )
    block = writer.start_block(
        sheet, "Discounted life-years", ["Discount factor", "Weight (years)"]
    )
    factors = (1 + inputs.DISCOUNT_RATE) ** (-times / contents.per_year)
    factor = column(
        block[:, 0], factors, f"(1+nma_discount_rate)^(-{time.cell}/{contents.per_year!r})"
    )
    cells, weights = results[-1]
    return [
        *results,
        (column(block[:, 1], factors * weights, f"{factor.cell}*{cells.cell}"), factors * weights),
    ]
