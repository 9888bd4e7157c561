"""Curves: survival, hazards, hazard ratios and transition probabilities, for a model to read."""

from functools import partial

import numpy as np

from pynma.curves.hazards import ClosedFormHazards
from pynma.excel.curves.families.family_cells import FamilyCells
from pynma.excel.curves.fitted import Fitted
from pynma.excel.curves.key_times import ratio
from pynma.excel.curves.scenario import ScenarioSteps
from pynma.excel.curves.switches import Switches
from pynma.excel.curves.writer import FIRST_ROW, NUMBER, PROBABILITY, RATE, TIME, Writer
from pynma.excel.toolkit.ranges import Range


def write_times(writer: Writer, switches: Switches) -> None:
    data, sheet = writer.data, writer.sheets["Curves"]
    time = writer.cycle_columns(sheet)
    sheet.widths(3, [8, 12])
    sheet.put(FIRST_ROW - 1, 3, ["Time (years)", "Population"], "heading")
    years, formula = data.times / data.per_year, f"{time.cell}/{data.per_year!r}"
    sheet.put_column(FIRST_ROW, 3, years, "calculation", TIME, formula=formula)
    marks = np.where(data.times > data.first.curves.follow_up, "extrapolated", "followed up")
    formula = f'IF({time.cell}>{switches.follow_up},"extrapolated","followed up")'
    cells = sheet.put_column(FIRST_ROW, 4, marks, "calculation", formula=formula, align="right")
    sheet.highlight(cells, f'{cells.cell}="extrapolated"', "past evidence")
    sheet.put(FIRST_ROW - 3, 1, f"Evidence ends ({writer.unit})", "note")


def _start(writer: Writer, switches: Switches, name: str, title: str) -> Range:
    sheet = writer.sheets["Curves"]
    block = writer.start_block(sheet, f"{title} ({name})")
    ends = block[0].shifted(rows=-3)
    marks = switches.link_ends if name == "nma_hr" else switches.curve_ends
    writer.by_treatment(sheet, ends, marks.values, marks.cells.cell, TIME, "note")
    sheet.highlight(block, f"{writer.names['nma_time'].row}>{ends.column}", "past evidence")
    return writer.define(name, block, "columns")


def write_recipe(writer: Writer, switches: Switches, family: FamilyCells) -> None:
    """Survival straight from the family's formula, with no block between."""
    writer.step("Fitted", "What survival on Curves is worked out from, in each cycle.")
    own = family.in_cycles(writer.cycle_columns(writer.working))
    survival = _start(writer, switches, "nma_survival", "Survival")
    formulas = own.all_survival or [f"EXP(-{cumhaz})" for cumhaz in own.cumhaz]
    values, sheet = writer.data.opening.survival, writer.sheets["Curves"]
    writer.by_treatment(sheet, survival, values, formulas, PROBABILITY, array=own.array)
    writer.define("nma_treatments", survival[0].shifted(rows=-1), "columns")


def write(
    writer: Writer,
    switches: Switches,
    fitted: Fitted,
    assumed: ScenarioSteps | None,
    follows_parameters: Range,
) -> None:
    data, sheet, opening = writer.data, writer.sheets["Curves"], writer.data.opening

    start = partial(_start, writer, switches)
    survival = start("nma_survival", "Survival")
    if writer.has_results:
        hazard = start("nma_hazard", f"Hazard, a {writer.one_unit}")
        hr = start("nma_hr", "Hazard ratio against the comparator")
        transition = start("nma_transition", "Probability of the event in the cycle ending then")
    if writer.has_results or assumed:
        cumhaz = start("nma_cumulative_hazard", "Cumulative hazard")
    writer.define("nma_treatments", survival[0].shifted(rows=-1), "columns")

    known_cumhaz = known_hazard = known_survival = ""
    if background := fitted.background:
        known_cumhaz, known_hazard = f"+{background[1:, 0].row}", f"+{background[:, 1].row}"
        known_survival = f"*EXP(-{background[:, 0].row})"

    def either(under_scenario: str | None, as_fitted: str) -> str:
        if under_scenario:
            return f"IF({switches.scenario},{under_scenario},{as_fitted})"
        return f"IF({follows_parameters}>0,{as_fitted})"  # see fitted.write

    formula = either(
        f"EXP(-{cumhaz.cell})" if assumed else None, fitted.survival.cell + known_survival
    )
    writer.by_treatment(sheet, survival, opening.survival, formula, PROBABILITY)
    if writer.has_results or assumed:
        formula = either(assumed.cumhaz if assumed else None, fitted.cumhaz[1:].cell + known_cumhaz)
        writer.from_zero(sheet, cumhaz, opening.cumhaz, formula)
    if not writer.has_results:
        return
    formula = either(assumed.hazard(cumhaz) if assumed else None, fitted.hazard.cell + known_hazard)
    writer.by_treatment(sheet, hazard, opening.hazard, formula, RATE)
    comparator = f"INDEX({hazard.row},{switches.comparator})"
    can_vanish = data.layout.cured or any(
        one.formula.breaks[0] or isinstance(one.formula, ClosedFormHazards)
        for one in data.populations
    )
    formula = ratio(hazard.cell, comparator) if can_vanish else f"{hazard.cell}/{comparator}"
    writer.by_treatment(sheet, hr, opening.hr, formula, NUMBER)
    formula = f"1-EXP({cumhaz.cell}-{cumhaz[1:].cell})"
    writer.from_zero(sheet, transition, opening.transition, formula, RATE)
