"""The learned extrapolation. While it is off, these cells pass the fitted curves on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pynma.arrays import Floats
from pynma.curves.learned import SHARED_NORMALS, SMALLEST, Tree
from pynma.curves.learned_rule import MONTHS_SEEN
from pynma.excel.curves import stored
from pynma.excel.curves.fitted import Fitted
from pynma.excel.curves.key_times import AtKeyTimes
from pynma.excel.curves.switches import Switches
from pynma.excel.curves.writer import NUMBER, RATE, TIME, Writer
from pynma.excel.toolkit.ranges import Range

_NewBlock = Callable[[str, Sequence[str]], Range]
_PLUS = f"+{SMALLEST:G}"


@dataclass(frozen=True)
class _Parts:
    """What the tables by time read. Rows have a column for each treatment."""

    on: Range
    anchor: Range
    parents: Range
    ends: Range
    starts: Range
    paths: Range
    later_log_ratios: Range
    cumhaz_at_end: Range  # the anchor's
    hazard: str  # the anchor's past its end, at the log time {u}


def write(
    writer: Writer, switches: Switches, key: AtKeyTimes, fitted: Fitted
) -> tuple[AtKeyTimes, Fitted]:
    """Returns the curves that the other long-term assumptions start from."""
    sheet, data = writer.working, writer.data
    writer.step(
        "Learned",
        "While nma_extrapolation is learned: the anchor's hazard goes on from its recent mean, and "
        "each treatment follows its parent, the next on its best chain of studies to the anchor.",
    )
    parts = _write_parts(writer, switches, key)
    time = writer.cycle_columns(sheet)

    def in_cycles(title: str, headings: Sequence[str]) -> Range:
        return writer.start_block(sheet, title, headings)

    cumhaz = _write_cumhaz(writer, parts, time, fitted.uncured[0])
    hazard = _write_hazard(writer, parts, time, data.times, fitted.uncured[1], in_cycles)
    mixed = _with_cure(writer, fitted.cure, data.times, cumhaz, hazard, in_cycles)

    times, t, cycle = data.key_times, key.times.row, writer.names["nma_time"][1]
    row = f"MIN(INT({t}/{cycle}),{len(data.times) - 2})"
    low, high = (f"INDEX({cumhaz.column},{row}+{n})" for n in (1, 2))
    formula = (
        f"IF(AND({parts.on},{t}>{parts.starts.column}),{low}+({high}-{low})*({t}/{cycle}-{row}),"
    )
    block = writer.key_table("Cumulative hazard at the key times", data.treatments)
    at_key = writer.by_treatment(
        sheet, block, data.opening.uncured(times)[0], f"{formula}{key.uncured[0].cell})"
    )
    hazard = _write_hazard(writer, parts, key.times, times, key.uncured[1], writer.key_table)
    at = _with_cure(writer, fitted.cure, times, at_key, hazard, writer.key_table)
    return replace(key, cumhaz=at[0], hazard=at[1]), replace(
        fitted, cumhaz=mixed[0], hazard=mixed[1]
    )


def _write_parts(writer: Writer, switches: Switches, key: AtKeyTimes) -> _Parts:
    sheet, data, tail = writer.working, writer.data, writer.data.opening.tail
    count, trees, tree, unit = (
        len(data.treatments),
        [one.tree for one in data.populations],
        tail.tree,
        writer.unit,
    )

    def kept(label: str, value: Callable[[Tree], Any], style: str = TIME) -> Range:
        return writer.chosen(sheet, writer.label(label), list(map(value, trees)), label, style)

    def one(label: str, value: Any, formula: str) -> Range:
        return sheet.put(
            writer.label(label).top, 2, value, "calculation", formula=formula, align="right"
        )

    def each(label: str, values: Floats, formula: str) -> Range:
        return writer.by_treatment(sheet, writer.label(label), values, formula)

    z = _write_normals(writer, switches)
    writer.table("Each comparison", data.treatments)
    k = sheet.put(
        writer.label("Treatment number").top, 2, np.arange(1, count + 1), "calculation"
    ).column
    parents = kept("Its parent's number", lambda own: own.parents + 1, "0")
    ends = kept(f"Their evidence ends; the anchor's own ({unit})", lambda own: own.ends)
    starts = kept(f"The rule first changes its curve ({unit})", lambda own: own.starts)
    until, since = (key.uncured[0][n * count : (n + 1) * count] for n in (1, 2))
    width = f"({ends.column}-INDEX({key.times[2 * count : 3 * count]},{k}))"
    own, parent = (
        each(
            label,
            values[0],
            f"LN(MAX(INDEX({until},{k},{whose})-INDEX({since},{k},{whose}),0)/{width}{_PLUS})",
        )
        for label, values, whose in zip(
            ("Log mean hazard in its window", "Its parent's, in that window"),
            tail.log_means,
            (k, parents.column),
            strict=True,
        )
    )
    formula = f"nma_learned_effect_kept*({own.cell}-{parent.cell})"
    formula += f"+nma_learned_effect_sd*INDEX({z},{SHARED_NORMALS}+{k})"
    later = each(
        "Log hazard ratio against its parent, from then", tail.later_log_ratios[0], formula
    )
    title = "1 where a comparison is on the chain to the anchor"
    top = sheet.put_column(
        writer.table(title, data.treatments).top + 1, 1, data.treatments, wrap=True
    ).top
    paths = writer.chosen(sheet, sheet.at(top, 2), [own.paths for own in trees], title, "0")

    writer.table("The anchor", [None])
    anchor = kept("Its number", lambda own: own.anchor + 1, "0")
    end = one(f"Its follow-up ends ({unit})", tree.ends[tree.anchor], f"INDEX({ends},{anchor})")
    last = kept(f"The longer studies end ({unit})", lambda own: own.loan.times[-1])
    cumhaz = one(
        "Its cumulative hazard at its own end",
        tail.at_ends[1][0, tree.anchor, tree.anchor],
        f"INDEX({until},{anchor},{anchor})",
    )
    size = max(len(own.loan.times) for own in trees)
    bend_at = kept(
        "Borrowed shape: it bends at these log times", lambda own: own.loan.bends(size)[0], NUMBER
    )
    bends = kept(
        "Borrowed shape: its slope changes by", lambda own: own.loan.bends(size)[1], NUMBER
    )
    formula = f"MEDIAN({MONTHS_SEEN[0]},{last}*{tree.months!r},{MONTHS_SEEN[1]})"
    formula = f"nma_learned_drift+nma_learned_drift_by_time*LN({formula}/12)"
    drift = one(
        "Drift after that, in log time", tail.rule.slope(tree.loan.times[-1] * tree.months), formula
    )
    formula = f"INDEX({own},{anchor})+nma_learned_level_sd*{z[0]}"
    level = one("Log hazard at its end, with its noise", tail.log_means[0][0, tree.anchor], formula)
    noise = one("Noise in the drift", 0, f"nma_learned_drift_sd*{z[1]}")
    # This is these cells' other route to the parameters: see fitted.write.
    on = one(
        "The rule is on, and its parameters are known",
        bool(data.scenario.learned),
        f"IF(ISNUMBER({level}),{switches.learned},NA())",
    )
    hazard = (
        f"EXP({level}+SUMPRODUCT({bends}*({{u}}>{bend_at})*({{u}}-{bend_at}))"
        f"+{drift}*MAX({{u}}-LN({last}),0)+{noise}*MAX({{u}}-LN({end}),0))"
    )
    return _Parts(on, anchor, parents, ends, starts, paths, later, cumhaz, hazard)


def _write_normals(writer: Writer, switches: Switches) -> Range:
    sheet, data, table = writer.working, writer.data, stored.write_tail_normals(writer)
    headings = ["No.", "Stored normal", sheet.prefixed("In use (nma_tail_z)")]
    top, labels = writer.table("Its random numbers", headings).top + 1, stored.tail_labels(writer)
    sheet.put_column(top, 1, labels, wrap=True)
    number, zeros = (
        sheet.put_column(top, 2, np.arange(1, len(labels) + 1), "calculation"),
        np.zeros(len(labels)),
    )
    row = f"({writer.model}-1)*{data.iterations.count}+{switches.iteration}"
    own = writer.column(
        sheet,
        sheet.at(top, 3),
        zeros,
        f"IF({switches.iteration}=0,0,INDEX({table},{row},{number.cell}))",
    )
    z = writer.define(
        "nma_tail_z", sheet.put_column(top, 4, zeros, "input", NUMBER, formula=own.cell)
    )
    formula = f"IF(COUNT(nma_tail_z)<{len(labels)},NA(),SUMXMY2(nma_tail_z,{own})>0)"
    sheet.put(
        switches.own_tail_normals.top, 2, False, "calculation", formula=formula, align="right"
    )
    return z


def _write_cumhaz(writer: Writer, parts: _Parts, time: Range, fitted: Range) -> Range:
    sheet, opening, on = writer.working, writer.data.opening, bool(writer.data.scenario.learned)
    tail, t, cycle, anchor = opening.tail, time[1:].row, writer.names["nma_time"][1], parts.anchor
    block = writer.start_block(
        sheet,
        "The anchor, in the cycle",
        ["Share past its end", "Log time at that part's middle", "Rise in cumulative hazard"],
    )

    def column(number: int, values: Floats, formula: str) -> str:
        return writer.column(
            sheet, block[1:, number], on * values[1:], f"IF({parts.on},{formula},0)", RATE
        ).row

    past = column(
        0, tail.past[tail.tree.anchor], f"MEDIAN(0,({t}-INDEX({parts.ends},{anchor}))/{cycle},1)"
    )
    middle = column(1, np.log(tail.middles.clip(min=SMALLEST)), f"LN({t}-{past}*{cycle}/2)")
    now, before = (
        f"MIN(INDEX({rows.row},{anchor}),{parts.cumhaz_at_end})" for rows in (fitted[1:], fitted)
    )
    rise = column(
        2, tail.anchor_rises[0], f"{now}-{before}+{past}*{cycle}*{parts.hazard.format(u=middle)}"
    )

    share, later = f"MEDIAN(0,({t}-{parts.ends.column})/{cycle},1)", parts.later_log_ratios.column
    parent = (
        f"INDEX({fitted[1:].row},{parts.parents.column})-INDEX({fitted.row},{parts.parents.column})"
    )
    ratio = f"(MAX({fitted[1:].cell}-{fitted.cell},0){_PLUS})/(MAX({parent},0){_PLUS})"
    formula = f"IF({share}=1,{later},LN((1-{share})*{ratio}+{share}*EXP({later})))"
    block = writer.start_block(sheet, "Log hazard ratio against its parent, in the cycle")
    ratios = writer.from_zero(
        sheet,
        block,
        on * tail.log_ratios_in_cycles[0].T * (writer.data.times > 0)[:, None],
        f"IF({parts.on},{formula},0)",
    )
    block, values = (
        writer.start_block(sheet, "Cumulative hazard"),
        opening.uncured(writer.data.times)[0],
    )
    formulas = [
        f"IF(AND({parts.on},{t}>{parts.starts[0, k]}),{block[:, k].cell}"
        f"+{rise}*EXP(SUMPRODUCT({ratios[1:].row},{parts.paths[k]})),{fitted[1:, k].cell})"
        for k in range(block.width)
    ]
    writer.by_treatment(sheet, block, values[:1], "0")
    writer.by_treatment(sheet, block[1:], values[1:], formulas)
    return block


def _write_hazard(
    writer: Writer, parts: _Parts, time: Range, times: Floats, fitted: Range, new_block: _NewBlock
) -> Range:
    sheet, data, t = writer.working, writer.data, time.row
    on, rate, values = (
        bool(data.scenario.learned),
        f"Hazard (a {writer.one_unit})",
        data.opening.uncured(times)[1],
    )
    formula = f"IF({t}>INDEX({parts.ends},{parts.anchor}),{parts.hazard.format(u=f'LN({t})')},"
    formula = f"IF({parts.on},{formula}INDEX({fitted.row},{parts.anchor})),0)"
    anchor = writer.column(
        sheet,
        new_block("The anchor", [rate]),
        on * values[:, data.opening.tail.tree.anchor],
        formula,
        RATE,
    )
    ratio = f"LN(({fitted.cell}{_PLUS})/(INDEX({fitted.row},{parts.parents.column}){_PLUS}))"
    formula = (
        f"IF({parts.on},IF({t}>{parts.ends.column},{parts.later_log_ratios.column},{ratio}),0)"
    )
    block = new_block("Log hazard ratio against its parent", data.treatments)
    ratios = writer.by_treatment(
        sheet, block, on * data.opening.tail.log_ratios(times)[0].T, formula
    )
    formulas = [
        f"IF(AND({parts.on},{t}>{parts.starts[0, k]}),"
        f"{anchor.row}*EXP(SUMPRODUCT({ratios.row},{parts.paths[k]})),{fitted[:, k].cell})"
        for k in range(block.width)
    ]
    return writer.by_treatment(sheet, new_block(rate, data.treatments), values, formulas, RATE)


def _with_cure(
    writer: Writer,
    cure: Range | None,
    times: Floats,
    cumhaz: Range,
    hazard: Range,
    new_block: _NewBlock,
) -> tuple[Range, Range]:
    if cure is None:
        return cumhaz, hazard
    sheet, data, every = writer.working, writer.data, range(cure.height)
    formulas = [
        f"IF({cure[k]}=0,{cumhaz[:, k].cell},"
        f"-LN({cure[k]}+(1-{cure[k]})*EXP(-{cumhaz[:, k].cell})))"
        for k in every
    ]
    block = new_block("Cumulative hazard, with the cured", data.treatments)
    mixed = writer.by_treatment(sheet, block, data.opening.base_cumhaz(times), formulas)
    formulas = [
        f"{hazard[:, k].cell}*(1-{cure[k]})*EXP({mixed[:, k].cell}-{cumhaz[:, k].cell})"
        for k in every
    ]
    block = new_block(f"Hazard (a {writer.one_unit}), with the cured", data.treatments)
    return mixed, writer.by_treatment(sheet, block, data.opening.base_hazard(times), formulas, RATE)
