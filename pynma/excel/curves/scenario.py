"""The past-evidence rule, waning, the general population's hazard, plateau and cure, by cycle."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pynma.curves.learned_rule import PLATEAU_YEARS
from pynma.curves.tails import PLATEAU
from pynma.excel.curves.fitted import Fitted
from pynma.excel.curves.key_times import KeyTimes
from pynma.excel.curves.life_table import AgeingCohort
from pynma.excel.curves.switches import Switches
from pynma.excel.curves.writer import RATE, Writer
from pynma.excel.toolkit.ranges import Range


@dataclass(frozen=True)
class ScenarioSteps:
    hazard: Range  # after waning, without any background
    floor_hazard: Range
    plateau_weight: Range
    plateau_left: Range  # of the hazard above the floor, at each time
    without_plateau: Range  # the cumulative hazard, after every other assumption
    with_plateau: Range


def write(
    writer: Writer, switches: Switches, fitted: Fitted, key: KeyTimes, cohort: AgeingCohort
) -> ScenarioSteps:
    sheet, opening, times = (
        writer.working,
        writer.data.opening,
        writer.data.times,
    )
    writer.step(
        "Scenario",
        "The long-term assumptions, from left to right. Curves mixes the last two blocks.",
    )
    weight = _plateau_weight(writer, switches)
    time = writer.cycle_columns(sheet)
    t, rate = time.row, f"Hazard (a {writer.one_unit})"
    start, end = switches.wane_start, switches.wane_end

    column = partial(writer.column, sheet)

    def per_cycle(place: Range, values: np.ndarray, formula: str) -> Range:
        column(place, values[:1], f"{values[0]:g}")
        column(place[1:], values[1:], formula)
        return place

    headings = ["Cumulative hazard", rate, "Rise in the cycle, during waning", "Rise after waning"]
    block = writer.start_block(sheet, "The comparator, before them", headings)
    against = opening.comparator
    formula = f"INDEX({fitted.cumhaz.row},{key.comparator})"
    cumhaz = column(block[:, 0], opening.base_cumhaz(times)[:, against], formula)
    formula = f"INDEX({fitted.hazard.row},{key.comparator})"
    hazard = column(block[:, 1], opening.base_hazard(times)[:, against], formula, RATE)
    low, high = key.comparator_at_start, key.comparator_at_end
    now, before = cumhaz[1:].row, cumhaz.row
    formula = f"MEDIAN({low},{now},{high})-MEDIAN({low},{before},{high})"
    during = per_cycle(block[:, 2], opening.comparator_rises[0][:, 0], formula)
    formula = f"MAX({now},{high})-MAX({before},{high})"
    after = per_cycle(block[:, 3], opening.comparator_rises[1][:, 0], formula)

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

    floor, floor_hazard = _general_population(writer, switches.floor, cohort, t)
    headings = ["Left in a plateau, at this time", "In the cycle", "Share of the cycle before cure"]
    block = writer.start_block(sheet, "4 and 5. The hazard above the floor", headings)
    formula = f"EXP(-MAX({t}-{switches.follow_up},0)/{PLATEAU_YEARS * writer.data.per_year!r})"
    left = column(block[:, 0], opening.plateau_left[0], formula)
    formula = f"SQRT({left.row}*{left[1:].row})"
    left_in_cycle = per_cycle(block[:, 1], opening.plateau_left[1], formula)
    formula = f"MEDIAN(0,({switches.cure_at}-{t})/{writer.names['nma_time'][1]}+1,1)"
    before_cure = column(block[:, 2], opening.before_cure, formula)

    floor_rise = f"({floor[1:].row}-{floor.row})"
    known = fitted.background[:, 0] if fitted.background else None
    rise = rises[1:].cell + (f"+{known[1:].row}-{known.row}" if known else "")
    without = writer.start_block(sheet, "Cumulative hazard, without a plateau")
    formula = f"{without.cell}+{floor_rise}+MAX({rise}-{floor_rise},0)*{before_cure[1:].row}"
    writer.from_zero(sheet, without, opening.cumhaz_without_plateau, formula)
    levelled = writer.start_block(sheet, "Cumulative hazard, with a plateau")
    above = f"({without[1:].cell}-{without.cell}-{floor_rise})"
    formula = f"{levelled.cell}+{floor_rise}+{above}*{left_in_cycle[1:].row}"
    writer.from_zero(sheet, levelled, opening.cumhaz_with_plateau, formula)
    return ScenarioSteps(waned, floor_hazard, weight, left, without, levelled)


def _plateau_weight(writer: Writer, switches: Switches) -> Range:
    chance, normal = switches.plateau, f"INDEX(nma_tail_z,{PLATEAU + 1})"
    central = f"AND({switches.iteration}=0,NOT({switches.own_tail_normals}))"
    formula = f"IF(OR({central},{chance}=1),{chance},N(NORMSDIST({normal})<{chance}))"
    place = writer.label("The plateau's weight: 1 or 0 in a draw, its chance in iteration 0")
    value = writer.data.scenario.plateau
    return writer.working.put(place.top, 2, value, "calculation", formula=formula)


def _general_population(
    writer: Writer, on: Range, cohort: AgeingCohort, t: str
) -> tuple[Range, Range]:
    """Its cumulative hazard and its hazard, which are 0 while the floor is off."""
    data, sheet, opening = writer.data, writer.working, writer.data.opening
    headings = ["Row of the life table", f"Hazard (a {writer.one_unit})", "Cumulative hazard"]
    block = writer.start_block(sheet, "3. The general population", headings)
    ages, rows = writer.names["nma_life_table"][:, 0], np.zeros(len(data.times))
    if floor := data.scenario.floor:
        years = floor.age + data.times / data.per_year - floor.table.ages[0] + 1e-10
        rows = np.minimum(np.floor(years) + 1, len(floor.table.ages))
    # The small step puts a cycle that ends on a birthday in the new year of age, despite rounding.
    formula = f"MIN(INT(nma_age+{t}/{data.per_year!r}-{ages[0]}+1E-10)+1,COUNT({ages}))"
    row = writer.column(sheet, block[:, 0], rows, f"IF({on},{formula},0)", "0").row
    formula = f"IF({on},INDEX({cohort.hazard},{row}),0)"
    hazard = writer.column(sheet, block[:, 1], opening.floor_hazard, formula, RATE)
    formula = f"INDEX({cohort.cumhaz},{row})+{hazard.row}*({t}-INDEX({cohort.starts},{row}))"
    values = opening.floor.cumhaz(data.times)
    return writer.column(sheet, block[:, 2], values, f"IF({on},{formula},0)"), hazard
