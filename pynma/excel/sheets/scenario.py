"""Scenario: the past-evidence rule, waning and the general population's hazard, by cycle."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pynma.excel.cycles import JUST_AFTER
from pynma.excel.sheets.fitted import Fitted
from pynma.excel.sheets.key_times import KeyTimes
from pynma.excel.sheets.life_table import Cohort
from pynma.excel.sheets.switches import Switches
from pynma.excel.sheets.writer import RATE, Writer
from pynma.excel.toolkit.ranges import Range


@dataclass(frozen=True)
class ScenarioSteps:
    rises: Range  # in the cumulative hazard, during each cycle
    hazard: Range
    floor_cumhaz: Range
    floor_hazard: Range


def write(
    writer: Writer, switches: Switches, fitted: Fitted, key: KeyTimes, cohort: Cohort
) -> ScenarioSteps:
    sheet, opening, times = (
        writer.sheets["Scenario"],
        writer.contents.opening,
        writer.contents.times,
    )
    time = writer.cycle_columns(sheet)
    t, rate = time.row, f"Hazard (a {writer.one_unit})"
    start, end = switches.wane_start, switches.wane_end

    column = partial(writer.column, sheet)

    def per_cycle(place: Range, values: np.ndarray, formula: str) -> Range:
        column(place, values[:1], f"{values[0]:g}")
        column(place[1:], values[1:], formula)
        return place

    headings = ["Cumulative hazard", rate, "Rise in the cycle, during waning", "Rise after waning"]
    block = writer.start_block(sheet, "The comparator, as fitted", headings)
    against = opening.comparator
    formula = f"INDEX({fitted.cumhaz.row},{key.comparator})"
    cumhaz = column(block[:, 0], opening.fitted_cumhaz(times)[:, against], formula)
    formula = f"INDEX({fitted.hazard.row},{key.comparator})"
    hazard = column(block[:, 1], opening.fitted_hazard(times)[:, against], formula, RATE)
    low, high = key.comparator_at_start, key.comparator_at_end
    now, before = cumhaz[1:].row, cumhaz.row
    formula = f"MEDIAN({low},{now},{high})-MEDIAN({low},{before},{high})"
    during = per_cycle(block[:, 2], opening.comparator_rises[0], formula)
    formula = f"MAX({now},{high})-MAX({before},{high})"
    after = per_cycle(block[:, 3], opening.comparator_rises[1], formula)

    block = writer.start_block(
        sheet, "Share of the log hazard ratio left", ["At this time", "In the cycle"]
    )
    formula = f"IF({t}<{start},1,IF({t}>={end},0,({end}-{t})/({end}-{start})))"
    left = column(block[:, 0], opening.effect_left[0], formula)
    formula = f"({left.row}+{left[1:].row})/2"
    left_in_cycle = per_cycle(block[:, 1], opening.effect_left[1], formula)

    block = writer.start_block(sheet, "1. Past evidence: cumulative hazard")
    formula = key.rule.cumhaz(t, fitted.cumhaz.cell, cumhaz.row)
    ruled = writer.by_treatment(sheet, block, opening.ruled_cumhaz(times), formula)

    block = writer.start_block(sheet, "2. With waning: rise in the cumulative hazard")
    cap, log_ratio = key.cumhaz_at_waning.column, key.log_ratio_at_waning.column
    formula = f"MIN({ruled[1:].cell},{cap})-MIN({ruled.cell},{cap})"
    formula += f"+{during[1:].row}*EXP({log_ratio}*{left_in_cycle[1:].row})+{after[1:].row}"
    rises = writer.from_zero(sheet, block, opening.waned_rises, formula, RATE)
    block = writer.start_block(sheet, f"2. With waning: {rate.lower()}")
    unwaned = key.rule.hazard(t, fitted.hazard.cell, hazard.row)
    formula = f"IF({t}<{start},{unwaned},{hazard.row}*EXP({log_ratio}*{left.row}))"
    waned = writer.by_treatment(sheet, block, opening.waned_hazard, formula, RATE)

    block = writer.start_block(sheet, "3. The general population", [rate, "Cumulative hazard"])
    rate_then, cumhaz_then, birthday = (
        f"LOOKUP({t}*{JUST_AFTER!r},{cohort.starts},{cells})"
        for cells in (cohort.hazard, cohort.cumhaz, cohort.starts)
    )
    floor = column(block[:, 0], opening.floor_hazard, f"IF({switches.floor},{rate_then},0)", RATE)
    formula = f"IF({switches.floor},{cumhaz_then}+{floor.row}*({t}-{birthday}),0)"
    return ScenarioSteps(
        rises, waned, column(block[:, 1], opening.floor.cumhaz(times), formula), floor
    )
