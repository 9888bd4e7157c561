"""Key times: the fitted curves where evidence ends and where waning starts and ends."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pynma.excel.sheets import live_basis
from pynma.excel.sheets.parameters import Parameters
from pynma.excel.sheets.switches import Switches
from pynma.excel.sheets.writer import NUMBER, RATE, TIME, Writer
from pynma.excel.toolkit.ranges import Range
from pynma.inference.cycles import TINY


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


def write(writer: Writer, switches: Switches, parameters: Parameters) -> KeyTimes:
    contents, sheet, opening = writer.contents, writer.sheets["Key times"], writer.contents.opening
    count, against = len(contents.treatments), switches.comparator
    sheet.widths(1, [52])
    sheet.page.freeze_panes = "B4"
    times = _times(writer, switches)
    cumhaz, hazard = _fitted(writer, parameters, *_basis(writer, switches))
    ends, waning = opening.link_ends, np.array(opening.waning)
    at_waning = opening.fitted_cumhaz(waning)

    def line(label: str, values: np.ndarray, formula: str, number_format: str = NUMBER) -> Range:
        place = sheet.at(sheet.last_row + 1, 2)
        sheet.put(place.top, 1, label)
        return writer.by_treatment(sheet, place, values, formula, number_format)

    _start_table(writer, "Past each treatment's evidence", contents.treatments)
    sheet.put(sheet.last_row + 1, 1, "Treatment number")
    k = sheet.put(sheet.last_row, 2, np.arange(1, count + 1), "calculation").column
    until = line(
        f"Its link to the comparator ends ({writer.unit})",
        ends,
        switches.link_ends.cells.cell,
        TIME,
    )
    key = contents.first.link_times
    places = np.searchsorted(key, ends, "right")
    at = line(
        "Row of that time above", places, f"SUMPRODUCT(--({times}<={until.cell}))", "0"
    ).column
    held = ratio(f"INDEX({hazard},{at},{k})", f"INDEX({hazard},{at},{against})")
    table = opening.fitted_cumhaz(key[places - 1])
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

    _start_table(writer, "Where waning starts, under that rule", contents.treatments)
    start = str(switches.wane_start)
    formula = rule.cumhaz(start, cumhaz[-2].cell, f"INDEX({cumhaz[-2]},{against})")
    at_start = line("Cumulative hazard", opening.ruled_cumhaz(waning)[0], formula)
    formula = rule.hazard(start, hazard[-2].cell, f"INDEX({hazard[-2]},{against})")
    rate = line(f"Hazard (a {writer.one_unit})", opening.ruled_hazard(waning)[0], formula, RATE)
    formula = f"LN({ratio(rate.cell, f'INDEX({rate},{against})')})"
    log_ratio = line("Log hazard ratio", opening.log_ratio_at_waning, formula)

    _start_table(writer, "The comparator", ["Comparator"])
    top = sheet.put_column(
        sheet.last_row + 1,
        1,
        [f"Cumulative hazard where waning {end}" for end in ("starts", "ends")],
    ).top
    formula = f"INDEX({cumhaz[-2].row},{against})"
    both = sheet.put_column(
        top, 2, at_waning[:, opening.comparator], "calculation", NUMBER, formula=formula
    )
    # This is the Scenario sheet's other route to the parameters: see fitted.write.
    sheet.put(top + 2, 1, "Its number, once its curve is known")
    formula = f"IF(ISNUMBER({both[0]}),{against},NA())"
    number = sheet.put(top + 2, 2, opening.comparator + 1, "calculation", formula=formula)
    return KeyTimes(rule, at_start, log_ratio, number, both[0], both[1])


def _start_table(writer: Writer, title: str, headings: Sequence[str]) -> Range:
    sheet, contents = writer.sheets["Key times"], writer.contents
    row = sheet.last_row + 2
    sheet.banner(row, 1, 1 + max(contents.layout.size, len(contents.treatments)), title)
    sheet.put(row + 1, 1, [None], "heading")
    return writer.headings(sheet, row + 1, 2, headings).shifted(rows=1)


def _start_times_table(writer: Writer, title: str, headings: Sequence[str]) -> Range:
    first_row = _start_table(writer, title, headings)
    labels = [f"Where link {n + 1} ends" for n in range(len(writer.contents.treatments))]
    labels += ["Where waning starts", "Where waning ends"]
    sheet = writer.sheets["Key times"]
    sheet.put_column(first_row.top, 1, labels)
    return sheet.at(first_row.top, 2, len(labels), len(headings))


def _times(writer: Writer, switches: Switches) -> Range:
    """Returns the times at which links end. Whatever the comparator, its own are among them."""
    sheet, contents = writer.sheets["Key times"], writer.contents
    block = _start_times_table(writer, "The key times", [f"Time ({writer.unit})"])
    for row, cell, time in zip(
        (-2, -1), (switches.wane_start, switches.wane_end), contents.opening.waning, strict=True
    ):
        sheet.put(block[row].top, 2, time, "calculation", TIME, formula=str(cell))
    tables = [one.link_times[:, None] for one in contents.populations]
    return writer.chosen(sheet, block, tables, "Times at which links end", TIME)


def _basis(writer: Writer, switches: Switches) -> list[Range]:
    contents, sheet = writer.contents, writer.sheets["Key times"]
    live, grids = live_basis.write(writer, switches), []
    for index, letter in enumerate("IM"):
        headings = [f"{letter}{s + 1}" for s in range(contents.layout.size)]
        block = _start_times_table(writer, f"{letter}-splines", headings)
        tables = [
            getattr(one.spline.basis, letter.lower())([*one.link_times, *contents.opening.waning])
            for one in contents.populations
        ]
        title = f"{letter}-splines where evidence ends"
        writer.chosen(sheet, block, [table[:-2] for table in tables], title, RATE)
        for row, source in zip((-2, -1), live, strict=True):
            sheet.put(
                block[row].top, 2, tables[0][row], "calculation", RATE, formula=source[index].cell
            )
        grids.append(block)
    return grids


def _fitted(writer: Writer, parameters: Parameters, ibasis: Range, mbasis: Range) -> list[Range]:
    contents, sheet, opening = writer.contents, writer.sheets["Key times"], writer.contents.opening
    every = range(len(contents.treatments))
    cumhaz, hazard = (
        [f"EXP({parameters.eta[k]})*SUMPRODUCT({grid.row},{parameters.alpha[k]})" for k in every]
        for grid in (ibasis, mbasis)
    )
    blocks = [
        _start_times_table(writer, title, contents.treatments)
        for title in ("Fitted cumulative hazard", f"Fitted hazard (a {writer.one_unit})")
    ]
    if cure := parameters.cure:
        for k in every:
            hazard[k] += f"*(1-{cure[k]})*EXP({blocks[0][:, k].cell}-{cumhaz[k]})"
            cumhaz[k] = f"-LN({cure[k]}+(1-{cure[k]})*EXP(-{cumhaz[k]}))"
    times = np.array([*contents.first.link_times, *opening.waning])
    writer.by_treatment(sheet, blocks[0], opening.fitted_cumhaz(times), cumhaz)
    writer.by_treatment(sheet, blocks[1], opening.fitted_hazard(times), hazard, RATE)
    return blocks
