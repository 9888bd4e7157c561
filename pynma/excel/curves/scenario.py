"""The past-evidence rule, waning, the general population's hazard, plateau and cure, by cycle."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pynma.arrays import Floats
from pynma.curves.learned_rule import PLATEAU_YEARS
from pynma.curves.tails import PLATEAU
from pynma.excel.curves.fitted import Fitted
from pynma.excel.curves.key_times import AtWaning, KeyTimes
from pynma.excel.curves.learned import write_normals
from pynma.excel.curves.life_table import write_cohort
from pynma.excel.curves.switches import Switches
from pynma.excel.curves.writer import RATE, Writer
from pynma.excel.toolkit.ranges import Range


@dataclass(frozen=True)
class ScenarioSteps:
    """The formulas of the curves under the assumptions, with any background."""

    cumhaz: str  # for the first cycle
    hazard: Callable[[Range], str]  # for time 0, given the cumulative hazards on Curves
    plateau: tuple[Range, Range] | None = None  # the cumulative hazards without and with it


def write(
    writer: Writer, switches: Switches, fitted: Fitted, key: KeyTimes
) -> ScenarioSteps | None:
    steps, sheet, background = writer.steps, writer.working, fitted.background
    if not steps.any:
        return None
    known = background[:, 0] if background else None
    known_cumhaz = f"+{known[1:].row}" if known else ""
    known_hazard = f"+{background[:, 1].row}" if background else ""
    cumhaz, hazard, rises = fitted.cumhaz, fitted.hazard, None
    if steps.rule or steps.waning or steps.floor:
        order = "The long-term assumptions, from left to right."
        writer.step("Scenario", order + " Curves mixes the last two blocks." * steps.plateau)
        weight = _plateau_weight(writer, switches) if steps.plateau else None
        t = writer.cycle_columns(sheet).row
    if steps.rule or steps.waning:
        cumhaz, hazard, rises = _against_comparator(writer, switches, fitted, key, t)
    if not (steps.waning or steps.floor):
        return ScenarioSteps(cumhaz[1:].cell + known_cumhaz, lambda _: hazard.cell + known_hazard)

    rise = rises[1:].cell if rises else f"{cumhaz[1:].cell}-{cumhaz.cell}"
    rise += f"{known_cumhaz}-{known.row}" if known else ""
    if not switches.floor:
        block = writer.start_block(sheet, "Cumulative hazard")
        writer.from_zero(sheet, block, writer.data.opening.cumhaz, f"{block.cell}+{rise}")
        return ScenarioSteps(block[1:].cell, lambda _: hazard.cell + known_hazard)
    if not steps.key_times:  # the rise needs another route to the parameters: see fitted.write
        rise = f"IF({key.comparator}>0,{rise})"
    return _above_floor(writer, switches, t, rise, hazard.cell + known_hazard, weight)


def _per_cycle(writer: Writer, place: Range, values: Floats, formula: str) -> Range:
    writer.column(writer.working, place, values[:1], f"{values[0]:g}")
    writer.column(writer.working, place[1:], values[1:], formula)
    return place


def _against_comparator(
    writer: Writer, switches: Switches, fitted: Fitted, key: KeyTimes, t: str
) -> tuple[Range, Range, Range | None]:
    """The cumulative hazard under the rule; the hazard after any waning; and the waned rises."""
    sheet, opening, times = writer.working, writer.data.opening, writer.data.times
    column, rate = partial(writer.column, sheet), f"Hazard (a {writer.one_unit})"
    headings = ["Cumulative hazard", rate, "Rise in the cycle, during waning", "Rise after waning"]
    block = writer.start_block(
        sheet, "The comparator, before them", headings[: 4 if key.waning else 2]
    )
    against = opening.comparator
    formula = f"INDEX({fitted.cumhaz.row},{key.comparator})"
    cumhaz = column(block[:, 0], opening.base_cumhaz(times)[:, against], formula)
    formula = f"INDEX({fitted.hazard.row},{key.comparator})"
    hazard = column(block[:, 1], opening.base_hazard(times)[:, against], formula, RATE)
    if key.waning and switches.waning:
        rise, ratio = _waning(writer, block, key.waning, switches.waning, t)

    ruled, unwaned = fitted.cumhaz, fitted.hazard.cell
    if key.rule:
        block = writer.start_block(sheet, "1. Past evidence: cumulative hazard")
        formula = key.rule.cumhaz(t, fitted.cumhaz.cell, cumhaz.row)
        ruled = writer.by_treatment(sheet, block, opening.ruled_cumhaz(times), formula)
        unwaned = key.rule.hazard(t, unwaned, hazard.row)
    if not (key.waning and switches.waning):
        block = writer.start_block(sheet, f"1. Past evidence: {rate.lower()}")
        return ruled, writer.by_treatment(sheet, block, opening.waned_hazard, unwaned, RATE), None

    block, cap = (
        writer.start_block(sheet, "2. With waning: rise in the cumulative hazard"),
        key.waning.cumhaz.column,
    )
    formula = f"MIN({ruled[1:].cell},{cap})-MIN({ruled.cell},{cap})+{rise}"
    rises = writer.from_zero(sheet, block, opening.waned_rises, formula, RATE)
    block = writer.start_block(sheet, f"2. With waning: {rate.lower()}")
    formula = f"IF({t}<{switches.waning[0]},{unwaned},{hazard.row}*{ratio})"
    return ruled, writer.by_treatment(sheet, block, opening.waned_hazard, formula, RATE), rises


def _waning(
    writer: Writer, comparator: Range, at: AtWaning, period: tuple[Range, Range], t: str
) -> tuple[str, str]:
    """The formulas of a cycle's rise once waning has started, and of the hazard ratio then."""
    opening, (start, end) = writer.data.opening, period
    low, high = at.comparator_at_start, at.comparator_at_end
    now, before = comparator[1:, 0].row, comparator[:, 0].row
    formula = f"MEDIAN({low},{now},{high})-MEDIAN({low},{before},{high})"
    during = _per_cycle(writer, comparator[:, 2], opening.comparator_rises[0][:, 0], formula)
    formula = f"MAX({now},{high})-MAX({before},{high})"
    after = _per_cycle(writer, comparator[:, 3], opening.comparator_rises[1][:, 0], formula)

    block = writer.start_block(
        writer.working, "Share of the log hazard ratio left", ["At this time", "In the cycle"]
    )
    formula = f"IF({t}<{start},1,IF({t}>={end},0,({end}-{t})/({end}-{start})))"
    left = writer.column(writer.working, block[:, 0], opening.effect_left[0], formula)
    formula = f"({left.row}+{left[1:].row})/2"
    in_cycle = _per_cycle(writer, block[:, 1], opening.effect_left[1], formula)
    rise = f"{during[1:].row}*EXP({at.log_ratio.column}*{in_cycle[1:].row})+{after[1:].row}"
    return rise, f"EXP({at.log_ratio.column}*{left.row})"


def _above_floor(
    writer: Writer, switches: Switches, t: str, rise: str, hazard: str, weight: Range | None
) -> ScenarioSteps:
    """The floor, and what a plateau and a cure do to the hazard above it."""
    sheet, opening, column = (
        writer.working,
        writer.data.opening,
        partial(writer.column, writer.working),
    )
    floor, floor_hazard = _general_population(writer, switches, t)
    headings = ["Left in a plateau, at this time", "In the cycle"] * bool(weight)
    if headings := headings + ["Share of the cycle before cure"] * bool(switches.cure_at):
        block = writer.start_block(sheet, "4 and 5. The hazard above the floor", headings)
    if weight:
        formula = f"EXP(-MAX({t}-{switches.follow_up},0)/{PLATEAU_YEARS * writer.data.per_year!r})"
        left = column(block[:, 0], opening.plateau_left[0], formula)
        formula = f"SQRT({left.row}*{left[1:].row})"
        left_in_cycle = _per_cycle(writer, block[:, 1], opening.plateau_left[1], formula)
    uncured = ""
    if switches.cure_at:
        formula = f"MEDIAN(0,({switches.cure_at}-{t})/{writer.names['nma_time'][1]}+1,1)"
        uncured = f"*{column(block[:, -1], opening.before_cure, formula)[1:].row}"

    floor_rise, least = f"({floor[1:].row}-{floor.row})", floor_hazard.row
    without = writer.start_block(sheet, "Cumulative hazard" + ", without a plateau" * bool(weight))
    formula = f"{without.cell}+{floor_rise}+MAX({rise}-{floor_rise},0){uncured}"
    writer.from_zero(sheet, without, opening.cumhaz_without_plateau, formula)

    def floored(share_left: str = "") -> str:
        above = f"MAX({hazard}-{least},0){share_left}"
        if switches.cure_at:
            above = f"IF({writer.names['nma_time'].row}<{switches.cure_at},{above},0)"
        return f"{least}+{above}"

    if not weight:
        return ScenarioSteps(without[1:].cell, lambda _: floored())
    levelled = writer.start_block(sheet, "Cumulative hazard, with a plateau")
    above = f"({without[1:].cell}-{without.cell}-{floor_rise})"
    formula = f"{levelled.cell}+{floor_rise}+{above}*{left_in_cycle[1:].row}"
    writer.from_zero(sheet, levelled, opening.cumhaz_with_plateau, formula)

    def mixed_hazard(cumhaz: Range) -> str:
        in_plateau = f"{weight}*EXP({cumhaz.cell}-{levelled.cell})"  # of the survivors
        return floored(f"*IF({weight}=0,1,1-{in_plateau}*(1-{left.row}))")

    high, low = without[1:].cell, levelled[1:].cell
    mixed = f"{low}-LN({weight}+(1-{weight})*EXP({low}-{high}))"
    return ScenarioSteps(f"IF({weight}=0,{high},{mixed})", mixed_hazard, (without, levelled))


def _plateau_weight(writer: Writer, switches: Switches) -> Range:
    if not writer.steps.learned:
        write_normals(writer, switches)
    chance, normal = switches.plateau, f"INDEX(nma_tail_z,{PLATEAU + 1})"
    central = f"AND({switches.iteration}=0,NOT({switches.own_tail_normals}))"
    formula = f"IF(OR({central},{chance}=1),{chance},N(NORMSDIST({normal})<{chance}))"
    place = writer.label("The plateau's weight: 1 or 0 in a draw, its chance in iteration 0")
    value = writer.data.scenario.plateau
    return writer.working.put(place.top, 2, value, "calculation", formula=formula)


def _general_population(writer: Writer, switches: Switches, t: str) -> tuple[Range, Range]:
    """Its cumulative hazard and its hazard, which are 0 while the floor is off."""
    data, sheet, opening = writer.data, writer.working, writer.data.opening
    cohort = write_cohort(writer, on := str(switches.floor))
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
