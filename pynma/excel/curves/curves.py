"""Curves: survival, hazards, hazard ratios and transition probabilities, for a model to read."""

import numpy as np

from pynma.curves.hazards import ClosedFormHazards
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


def write(
    writer: Writer,
    switches: Switches,
    fitted: Fitted,
    steps: ScenarioSteps,
) -> None:
    data, sheet, opening = writer.data, writer.sheets["Curves"], writer.data.opening

    def start(name: str, title: str) -> Range:
        block = writer.start_block(sheet, f"{title} ({name})")
        ends = block[0].shifted(rows=-3)
        marks = switches.link_ends if name == "nma_hr" else switches.curve_ends
        writer.by_treatment(sheet, ends, marks.values, marks.cells.cell, TIME, "note")
        sheet.highlight(block, f"{writer.names['nma_time'].row}>{ends.column}", "past evidence")
        return writer.define(name, block, "columns")

    survival = start("nma_survival", "Survival")
    hazard = start("nma_hazard", f"Hazard, a {writer.one_unit}")
    hr = start("nma_hr", "Hazard ratio against the comparator")
    transition = start("nma_transition", "Probability of the event in the cycle ending then")
    cumhaz = start("nma_cumulative_hazard", "Cumulative hazard")
    writer.define("nma_treatments", survival[0].shifted(rows=-1), "columns")

    known_cumhaz = known_hazard = known_survival = ""
    if background := fitted.background:
        known_cumhaz, known_hazard = f"+{background[1:, 0].row}", f"+{background[:, 1].row}"
        known_survival = f"*EXP(-{background[:, 0].row})"
    on, floor, weight = switches.scenario, steps.floor_hazard.row, steps.plateau_weight
    formula = f"IF({on},EXP(-{cumhaz.cell}),{fitted.survival.cell}{known_survival})"
    writer.by_treatment(sheet, survival, opening.survival, formula, PROBABILITY)
    in_plateau = f"{weight}*EXP({cumhaz.cell}-{steps.with_plateau.cell})"  # of the survivors
    left = f"IF({weight}=0,1,1-{in_plateau}*(1-{steps.plateau_left.row}))"
    above = f"MAX({steps.hazard.cell}{known_hazard}-{floor},0)"
    assumed = f"{floor}+IF({writer.names['nma_time'].row}<{switches.cure_at},{above}*{left},0)"
    formula = f"IF({on},{assumed},{fitted.hazard.cell}{known_hazard})"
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
    without, levelled = steps.without_plateau[1:].cell, steps.with_plateau[1:].cell
    mixed = f"{levelled}-LN({weight}+(1-{weight})*EXP({levelled}-{without}))"
    formula = f"IF({on},IF({weight}=0,{without},{mixed}),{fitted.cumhaz[1:].cell}{known_cumhaz})"
    writer.from_zero(sheet, cumhaz, opening.cumhaz, formula)
