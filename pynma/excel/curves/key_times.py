"""The fitted curves where evidence ends and where waning starts and ends."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.excel.curves.families.family_cells import FamilyCells
from pynma.excel.curves.switches import Switches
from pynma.excel.curves.writer import NUMBER, RATE, TIME, Writer
from pynma.excel.toolkit.ranges import Range
from pynma.psa.cycles import TINY


@dataclass(frozen=True)
class Rule:
    """What happens past each treatment's evidence. Each range is a row of treatments."""

    applies: str
    ends: Range
    own_cumhaz: Range
    comparator_cumhaz: Range
    ratio: Range

    def cumhaz(self, time: str, fitted: str, comparator: str) -> str:
        since = f"{comparator}-{self.comparator_cumhaz.column}"
        assumed = f"{self.own_cumhaz.column}+{self.ratio.column}*({since})"
        return f"IF(AND({self.applies},{time}>={self.ends.column}),{assumed},{fitted})"

    def hazard(self, time: str, fitted: str, comparator: str) -> str:
        assumed = f"{self.ratio.column}*{comparator}"
        return f"IF(AND({self.applies},{time}>={self.ends.column}),{assumed},{fitted})"


@dataclass(frozen=True)
class AtWaning:
    cumhaz: Range  # a row of treatments, where it starts
    log_ratio: Range
    comparator_at_start: Range  # its cumulative hazard
    comparator_at_end: Range


@dataclass(frozen=True)
class KeyTimes:
    rule: Rule | None
    waning: AtWaning | None
    comparator: Range  # its number, in a cell that follows the parameters: see fitted.write


def ratio(hazard: str, comparator: str) -> str:
    return f"({hazard}+{TINY:G})/({comparator}+{TINY:G})"


@dataclass(frozen=True)
class AtKeyTimes:
    times: Range
    cumhaz: Range
    hazard: Range
    uncured: tuple[Range, Range]  # cumulative hazard, hazard


def write_fitted(writer: Writer, switches: Switches, family: FamilyCells) -> AtKeyTimes:
    writer.step(
        "Key times", "The fitted curves where evidence ends, and where waning starts and ends."
    )
    times = write_times(writer, switches)
    formulas = family.at_key_times(times)
    uncured = write_tables(writer, formulas.cumhaz, formulas.hazard, bool(family.cure))
    if not (cure := family.cure):
        return AtKeyTimes(times, *uncured, uncured)
    alive = [f"(1-{cure[k]})*EXP(-{uncured[0][:, k].cell})" for k in family.every]
    cumhaz = [f"-LN({cure[k]}+{alive[k]})" for k in family.every]
    hazard = [f"{uncured[1][:, k].cell}*{alive[k]}/({cure[k]}+{alive[k]})" for k in family.every]
    return AtKeyTimes(times, *write_tables(writer, cumhaz, hazard), uncured)


def write_tables(
    writer: Writer, cumhaz: str | list[str], hazard: str | list[str], uncured: bool = False
) -> tuple[Range, Range]:
    data, whose, times = writer.data, " of the uncured" if uncured else "", writer.data.key_times
    values = data.opening.fitted_cumhaz(times), data.opening.fitted_hazard(times)
    values = data.opening.uncured(times, fitted=True) if uncured else values
    block = writer.key_table(f"Fitted cumulative hazard{whose}", data.treatments)
    first = writer.by_treatment(writer.working, block, values[0], cumhaz)
    block = writer.key_table(f"Fitted hazard{whose} (a {writer.one_unit})", data.treatments)
    return first, writer.by_treatment(writer.working, block, values[1], hazard, RATE)


def write_ratios(
    writer: Writer, switches: Switches, fitted: AtKeyTimes | None, vector: Range
) -> KeyTimes:
    rule = waning = None
    if fitted and (switches.rule or switches.waning):
        writer.step("Ratios", "The hazard ratios that the long-term assumptions start from.")
        rule = _write_rule(writer, switches, fitted) if switches.rule else None
        if switches.waning:
            waning = _write_waning(
                writer, switches.comparator, str(switches.waning[0]), fitted, rule
            )
    if not waning:
        writer.table("The comparator", ["Comparator"])
    place = writer.label("Its number, once its curve is known")
    known = waning.comparator_at_start if waning else vector[0]
    formula = f"IF(ISNUMBER({known}),{switches.comparator},NA())"
    number = writer.data.opening.comparator + 1
    return KeyTimes(
        rule, waning, writer.working.put(place.top, 2, number, "calculation", formula=formula)
    )


def _line(
    writer: Writer, label: str, values: Floats | Ints, formula: str, style: str = NUMBER
) -> Range:
    return writer.by_treatment(writer.working, writer.label(label), values, formula, style)


def _write_rule(writer: Writer, switches: Switches, fitted: AtKeyTimes) -> Rule:
    data, sheet, opening = writer.data, writer.working, writer.data.opening
    count, against = len(data.treatments), switches.comparator
    times, cumhaz, hazard = fitted.times, fitted.cumhaz, fitted.hazard
    ends, line = opening.rule_starts, partial(_line, writer)
    writer.table("Past each treatment's evidence", data.treatments)
    k = sheet.put(
        writer.label("Treatment number").top, 2, np.arange(1, count + 1), "calculation"
    ).column
    until = line(
        f"The rule starts ({writer.unit})",
        ends,
        switches.rule_starts.cell,
        TIME,
    )
    key = data.first.link_times
    places = np.searchsorted(key, ends, "right")
    at = line(
        "Its row among the key times",
        places,
        f"SUMPRODUCT(--({times[: 2 * count]}<={until.cell}))",
        "0",
    ).column
    held = ratio(f"INDEX({hazard},{at},{k})", f"INDEX({hazard},{at},{against})")
    table = opening.base_cumhaz(key[places - 1])
    own, other = np.diag(table), table[:, opening.comparator]
    return Rule(
        f"{switches.rule}>1",
        until,
        line("Its cumulative hazard then", own, f"INDEX({cumhaz},{at},{k})"),
        line("The comparator's then", other, f"INDEX({cumhaz},{at},{against})"),
        line(
            "Hazard ratio from then, unless the model's",
            opening.ratio_past_evidence,
            f"IF({switches.rule}=2,{held},1)",
        ),
    )


def _write_waning(
    writer: Writer, against: Range, start: str, fitted: AtKeyTimes, rule: Rule | None
) -> AtWaning:
    sheet, opening, line = writer.working, writer.data.opening, partial(_line, writer)
    waning, cumhaz, hazard = np.array(opening.waning), fitted.cumhaz, fitted.hazard
    at_waning = opening.base_cumhaz(waning)
    writer.table("Where waning starts" + ", under that rule" * bool(rule), writer.data.treatments)
    formula = cumhaz[-2].cell
    formula = rule.cumhaz(start, formula, f"INDEX({cumhaz[-2]},{against})") if rule else formula
    at_start = line("Cumulative hazard", opening.ruled_cumhaz(waning)[0], formula)
    formula = hazard[-2].cell
    formula = rule.hazard(start, formula, f"INDEX({hazard[-2]},{against})") if rule else formula
    rate = line(f"Hazard (a {writer.one_unit})", opening.ruled_hazard(waning)[0], formula, RATE)
    formula = f"LN({ratio(rate.cell, f'INDEX({rate},{against})')})"
    log_ratio = line("Log hazard ratio", opening.log_ratio_at_waning, formula)

    writer.table("The comparator", ["Comparator"])
    top = sheet.put_column(
        sheet.last_row + 1,
        1,
        [f"Cumulative hazard where waning {end}" for end in ("starts", "ends")],
    ).top
    formula = f"INDEX({cumhaz[-2].row},{against})"
    both = sheet.put_column(
        top, 2, at_waning[:, opening.comparator], "calculation", NUMBER, formula=formula
    )
    return AtWaning(at_start, log_ratio, both[0], both[1])


def write_times(writer: Writer, switches: Switches) -> Range:
    """Whatever the comparator, the times at which its links end are among them."""
    sheet, data = writer.working, writer.data
    block = writer.key_table("The key times", [f"Time ({writer.unit})"])
    for row, time in zip((-2, -1), data.opening.waning, strict=True):
        formula = str(switches.waning[row]) if switches.waning else None
        sheet.put(block[row].top, 2, time, "calculation", TIME, formula=formula)
    tables = [one.key_times([])[:, None] for one in data.populations]
    writer.chosen(sheet, block, tables, "The key times", TIME)
    return block
