"""Results: medians, landmark survival, RMST and life-years."""

from typing import Any

import numpy as np

from pynma.excel.curves import inputs
from pynma.excel.curves.scenario import ScenarioSteps
from pynma.excel.curves.switches import Switches
from pynma.excel.curves.weights import Weights
from pynma.excel.curves.writer import TIME, WIDTH, Writer
from pynma.excel.toolkit.ranges import Range

_NOT_REACHED = "not reached"
_NO_PLATEAU = "–"


def write(
    writer: Writer, switches: Switches, assumed: ScenarioSteps | None, weights: tuple[Weights, ...]
) -> None:
    data, sheet, opening = writer.data, writer.sheets["Results"], writer.data.opening
    unit, count = writer.unit, len(data.treatments)
    survival, cumhaz = writer.names["nma_survival"], writer.names["nma_cumulative_hazard"]
    if writer.lean:
        writer.step("Results", "Summaries of the Curves sheet.")
    else:
        sheet.widths(1, widths(count))
        _caption(writer, switches, len(widths(count)))
        sheet.page.freeze_panes = "B6"
    sheet.put(sheet.last_row + 2, 1, [None, *data.treatments], "heading")

    def line(label: str | tuple[str, str], values: Any, formula: str, style: str) -> Range:
        row = sheet.last_row + 1
        text, live = (label, None) if isinstance(label, str) else label
        sheet.put(row, 1, text, formula=live)
        return writer.by_treatment(
            sheet, sheet.at(row, 2), values, formula, style, "result", align="right"
        )

    def timed(before: str, cell: object, value: float) -> tuple[str, str]:
        return f"{before} {round(value, 2):.15g} {unit}", f'"{before} "&ROUND({cell},2)&" {unit}"'

    sheet.banner(sheet.last_row + 1, 1, count + 1, "Survival")
    line(
        f"Evidence ends ({unit})", switches.curve_ends.values, switches.curve_ends.cells.cell, "0.0"
    )
    cycle = f"{writer.names['nma_time'][1]}"
    place = f"MATCH(LN(2),{cumhaz.column},1)"
    below, above = (f"INDEX({cumhaz.column},{place}{step})" for step in ("", "+1"))
    formula = f"{cycle}*({place}-1+(LN(2)-{below})/({above}-{below}))"
    formula = f'IF({cumhaz[-1].column}>LN(2),{formula},"{_NOT_REACHED}")'
    medians = [
        np.interp(np.log(2), column, data.times) if column[-1] > np.log(2) else _NOT_REACHED
        for column in opening.cumhaz.T
    ]
    writer.define("nma_median", line(f"Median ({unit})", medians, formula, TIME), "columns")
    rows = []
    for number, time in enumerate(inputs.landmarks(data)):
        cell = writer.names["nma_landmarks"][number]
        values = np.exp([-np.interp(time, data.times, column) for column in opening.cumhaz.T])
        place = f"MATCH({cell},{writer.names['nma_time'][:-1]},1)"
        below, above = (f"INDEX({cumhaz.column},{place}{step})" for step in ("", "+1"))
        formula = f"EXP(-{below}-({above}-{below})*({cell}/{cycle}-{place}+1))"
        formula = f"IF(AND({cell}>=0,{cell}<=MAX(nma_time)),{formula},NA())"
        rows.append(line(timed("Survival at", cell, time), values, formula, "0.0%"))
    writer.define("nma_landmark_survival", sheet.at(rows[0].top, 2, len(rows), count), "columns")

    sheet.banner(sheet.last_row + 1, 1, count + 1, "Time alive, with a half-cycle correction")
    rmst_horizon, horizon = inputs.rmst_horizon(data), data.horizon
    labels: dict[str, str | tuple[str, str]] = {
        "nma_restricted_mean": timed(f"RMST ({unit}) up to", "nma_rmst_horizon", rmst_horizon),
        "nma_life_years": timed("Life-years up to", "nma_horizon", horizon),
        "nma_discounted_life_years": "Discounted life-years",
    }
    for (name, label), (cells, weight) in zip(labels.items(), weights, strict=True):
        values, formula = weight @ opening.survival, f"SUMPRODUCT({survival.column},{cells})"
        total = writer.define(name, line(label, values, formula, "0.000"), "columns")
        formula = f"{total.cell}-INDEX({total},{switches.comparator})"
        gains = values - values[opening.comparator]
        line("    Gain over the comparator", gains, formula, "+0.000;-0.000;0.000")
    if not (assumed and assumed.plateau):
        return
    cells, weight = weights[1]
    for word, block, cumhazes in (
        ("without", assumed.plateau[0], opening.cumhaz_without_plateau),
        ("with", assumed.plateau[1], opening.cumhaz_with_plateau),
    ):
        years = weight @ np.exp(-cumhazes) if data.scenario.plateau else [_NO_PLATEAU] * count
        formula = f"SUMPRODUCT(EXP(-{block.column}),{cells})"
        formula = f'IF({switches.plateau}>0,{formula},"{_NO_PLATEAU}")'
        line(f"Life-years {word} the plateau", years, formula, "0.000")


def widths(treatments: int) -> list[float]:
    """The columns, which are at least as wide as the two charts below them."""
    columns = max(treatments, 3)
    return [46, *[max(WIDTH, 104 / columns)] * columns]


def _caption(writer: Writer, switches: Switches, width: int) -> None:
    """Which curves these are, so that a printed page stands alone."""
    sheet, curves = writer.sheets["Results"], writer.data.first.curves
    names = writer.names["nma_treatments"]
    applies = "with a scenario" if writer.data.has_scenario else "as fitted"
    assumed = (
        f'IF({switches.scenario},"with a scenario","as fitted")'
        if switches.scenario
        else '"as fitted"'
    )
    text = (
        f"Population: {curves.population}. Comparator: {curves.comparator}. Iteration 0, {applies}."
    )
    formula = (
        f'IF({switches.problem}<>"",{switches.problem},"Population: "&nma_population&". '
        f'Comparator: "&INDEX({names},{switches.comparator})&". Iteration "&'
        f'{switches.iteration}&", "&{assumed}&".")'
    )
    if writer.data.models[1:]:
        text, formula = f"{writer.data.model_names[0]}. {text}", f'nma_model&". "&{formula}'
    sheet.paragraph(3, 1, width, text, "label", formula=formula)
