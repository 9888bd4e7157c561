"""The fitted curves where evidence ends and where waning starts and ends."""

from dataclasses import dataclass

import numpy as np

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
class KeyTimes:
    rule: Rule
    cumhaz_at_waning: Range  # a row of treatments
    log_ratio_at_waning: Range
    comparator: Range  # its number
    comparator_at_start: Range  # its cumulative hazard
    comparator_at_end: Range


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


def write_ratios(writer: Writer, switches: Switches, fitted: AtKeyTimes) -> KeyTimes:
    data, sheet, opening = writer.data, writer.working, writer.data.opening
    count, against = len(data.treatments), switches.comparator
    times, cumhaz, hazard = fitted.times, fitted.cumhaz, fitted.hazard
    ends, waning = opening.rule_starts, np.array(opening.waning)
    at_waning = opening.base_cumhaz(waning)

    def line(label: str, values: np.ndarray, formula: str, number_format: str = NUMBER) -> Range:
        return writer.by_treatment(sheet, writer.label(label), values, formula, number_format)

    writer.step("Ratios", "The hazard ratios that the long-term assumptions start from.")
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
    rule = Rule(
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

    writer.table("Where waning starts, under that rule", data.treatments)
    start = str(switches.wane_start)
    formula = rule.cumhaz(start, cumhaz[-2].cell, f"INDEX({cumhaz[-2]},{against})")
    at_start = line("Cumulative hazard", opening.ruled_cumhaz(waning)[0], formula)
    formula = rule.hazard(start, hazard[-2].cell, f"INDEX({hazard[-2]},{against})")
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
    # This is the scenario's other route to the parameters: see fitted.write.
    sheet.put(top + 2, 1, "Its number, once its curve is known")
    formula = f"IF(ISNUMBER({both[0]}),{against},NA())"
    number = sheet.put(top + 2, 2, opening.comparator + 1, "calculation", formula=formula)
    return KeyTimes(rule, at_start, log_ratio, number, both[0], both[1])


def write_times(writer: Writer, switches: Switches) -> Range:
    """Whatever the comparator, the times at which its links end are among them."""
    sheet, data = writer.working, writer.data
    block = writer.key_table("The key times", [f"Time ({writer.unit})"])
    for row, cell in ((-2, switches.wane_start), (-1, switches.wane_end)):
        sheet.put(
            block[row].top, 2, data.opening.waning[row], "calculation", TIME, formula=str(cell)
        )
    tables = [one.key_times([])[:, None] for one in data.populations]
    writer.chosen(sheet, block, tables, "The key times", TIME)
    return block
