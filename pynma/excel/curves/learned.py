"""The learned extrapolation. While it is off, these cells pass the fitted curves on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pynma.arrays import Floats
from pynma.curves.learned import SMALLEST, log, ramp
from pynma.curves.learned_rule import MONTHS_SEEN, SETTLING
from pynma.curves.tails import DRIFT, EFFECT, LEVEL, NO_CURE, TAIL_NORMALS, TailEvidence
from pynma.excel.curves import stored
from pynma.excel.curves.fitted import Fitted
from pynma.excel.curves.key_times import AtKeyTimes
from pynma.excel.curves.switches import Switches
from pynma.excel.curves.writer import NUMBER, RATE, TIME, Writer
from pynma.excel.toolkit.ranges import Range

_NewBlock = Callable[[str, Sequence[str]], Range]


@dataclass(frozen=True)
class _Pool:
    """The terms of the arms' pooled log hazard."""

    on: Range
    weights: Range  # a row of treatments
    end: Range
    last_hazard: Range
    level: Range
    borrows_until: Range
    borrowed_slope: Range
    drift: Range
    noise: Range


@dataclass(frozen=True)
class _Effects:
    """The terms of each log hazard ratio to the pool. Rows have a column for each treatment."""

    ends: Range
    starts: Range
    last_ratios: Range
    effects: Range
    ends_in_order: Range  # longest first, as the columns of ``parts`` are
    parts: Range
    share_kept: Range


def write(
    writer: Writer, switches: Switches, key: AtKeyTimes, fitted: Fitted
) -> tuple[AtKeyTimes, Fitted]:
    """Returns the curves that the other long-term assumptions start from."""
    sheet, data = writer.working, writer.data
    writer.step(
        "Learned",
        "While nma_extrapolation is learned: the arms' pooled hazard goes on from its recent mean, "
        "and each treatment's ratio to it fades once its evidence ends.",
    )
    normals = write_normals(writer, switches)
    logs = _write_windows(writer, key)
    pool = _write_pool(writer, switches, logs, normals, fitted.cure)
    effects = _write_effects(writer, pool, logs, normals)
    time = writer.cycle_columns(sheet)

    def in_cycles(title: str, headings: Sequence[str]) -> Range:
        return writer.start_block(sheet, title, headings)

    hazard, ratios = _write_hazard(
        writer, pool, effects, time, data.times, fitted.uncured[1], in_cycles
    )
    cumhaz = _write_cumhaz(writer, pool, effects, time, fitted.uncured[0], ratios)
    mixed = _with_cure(writer, fitted.cure, data.times, cumhaz, hazard, in_cycles)

    times, t, cycle = data.key_times, key.times.row, writer.names["nma_time"][1]
    row = f"MIN(INT({t}/{cycle}),{len(data.times) - 2})"
    low, high = (f"INDEX({cumhaz.column},{row}+{n})" for n in (1, 2))
    formula = (
        f"IF(AND({pool.on},{t}>{effects.starts.column}),{low}+({high}-{low})*({t}/{cycle}-{row}),"
    )
    block = writer.key_table("Cumulative hazard at the key times", data.treatments)
    at_key = writer.by_treatment(
        sheet, block, data.opening.uncured(times)[0], f"{formula}{key.uncured[0].cell})"
    )
    hazard, _ = _write_hazard(
        writer, pool, effects, key.times, times, key.uncured[1], writer.key_table
    )
    at = _with_cure(writer, fitted.cure, times, at_key, hazard, writer.key_table)
    return replace(key, cumhaz=at[0], hazard=at[1]), replace(
        fitted, cumhaz=mixed[0], hazard=mixed[1]
    )


def _log(cells: str) -> str:
    return f"LN(MAX({cells},0)+{SMALLEST:G})"


def _stored(
    writer: Writer, label: str, value: Callable[[TailEvidence], Any], style: str = TIME
) -> Range:
    values = [value(population.follow_up) for population in writer.data.populations]
    return writer.chosen(writer.working, writer.label(label), values, label, style)


def _line(writer: Writer, label: str, values: Any, formula: str, style: str = NUMBER) -> Range:
    top = writer.label(label).top
    return writer.working.put(top, 2, np.ravel(values), "calculation", style, formula=formula)


def _write_windows(writer: Writer, key: AtKeyTimes) -> tuple[Range, Range, Range]:
    """The fitted log hazards: at each window's end, in each window, and since time 0."""
    sheet, data, count = writer.working, writer.data, len(writer.data.treatments)
    rows = slice(2 * count, 3 * count + 1), slice(3 * count + 1, 4 * count + 2)
    (since, until), (cumhaz, hazard) = (key.times[n] for n in rows), key.uncured
    (start, end), (before, after) = (
        (data.key_times[n, None] for n in rows),
        (cumhaz[n] for n in rows),
    )
    cumhazes, hazards = data.opening.uncured(data.key_times, fitted=True)
    windows = [*data.treatments, "Pooled"]

    def table(title: str, labels: Sequence[str], values: Floats, formula: str) -> Range:
        top = sheet.put_column(writer.table(title, data.treatments).top + 1, 1, labels, wrap=True)
        return writer.by_treatment(sheet, top.shifted(columns=1), log(values), _log(formula))

    return (
        table("Log hazard where each window ends", windows, hazards[rows[1]], hazard[rows[1]].cell),
        table(
            "Log mean hazard in each window",
            windows,
            (cumhazes[rows[1]] - cumhazes[rows[0]]) / (end - start),
            f"({after.cell}-{before.cell})/({until.row}-{since.row})",
        ),
        table(
            "Log mean hazard since time 0",
            ["To the end of follow-up"],
            cumhazes[rows[1]][-1:] / end[-1],
            f"{after[-1].cell}/{until[-1].row}",
        ),
    )


def _write_pool(
    writer: Writer, switches: Switches, logs: Sequence[Range], normals: Range, cure: Range | None
) -> _Pool:
    data, tail, unit = writer.data, writer.data.opening.tail, writer.unit
    end, arms, recent = switches.follow_up, switches.arm_ends, tail.recent
    writer.table("The pool of arms", data.treatments)
    start = tail.rule.window * tail.follow_up.end
    formula = f"MAX({arms.cell}-{tail.rule.window!r}*{end},0)"
    values = (tail.follow_up.arm_ends - start).clip(min=0)
    inside = _line(writer, f"Follow-up inside the window ({unit})", values, formula, TIME)
    weights = _line(
        writer, "Weight", tail.follow_up.weights(tail.rule), f"{inside.cell}/SUM({inside})"
    )
    writer.table("The pooled log hazard", [None])
    last, window, overall = (
        _line(writer, label, values, f"SUMPRODUCT({weights},{table[-1]})")
        for label, values, table in zip(
            ("When follow-up ends", "Its mean in the window", "Its mean since time 0"),
            recent[2:],
            logs,
            strict=True,
        )
    )
    formula = f"{window}+nma_learned_level_sd*EXP(MAX({window}-{overall},0))*{normals[LEVEL]}"
    level = _line(writer, "The level that it settles at, with its noise", tail.level, formula)
    until = _stored(writer, f"The longer trials end ({unit})", lambda known: known.trend.until)
    if cure:
        formula = f"IF(MAX({cure})>{NO_CURE:G},{end},{until})"
        until = _line(writer, "A cure model borrows nothing", tail.borrows_until, formula, TIME)
    slope = _stored(writer, "Their slope, in log time", lambda known: known.trend.slope, NUMBER)
    months = f"MEDIAN({MONTHS_SEEN[0]},{until}*{12 / data.per_year!r},{MONTHS_SEEN[1]})"
    formula = f"nma_learned_drift+nma_learned_drift_by_time*LN({months}/12)"
    drift = _line(writer, "Drift after that, in log time", tail.drift, formula)
    noise = _line(writer, "Noise in the drift", 0, f"nma_learned_drift_sd*{normals[DRIFT]}")
    # This is these cells' other route to the parameters: see fitted.write.
    on = _line(
        writer,
        "The rule is on, and its parameters are known",
        bool(data.scenario.learned),
        f"IF(ISNUMBER({level}),{switches.learned},NA())",
        "General",
    )
    return _Pool(on, weights, end, last, level, until, slope, drift, noise)


def _write_effects(writer: Writer, pool: _Pool, logs: Sequence[Range], normals: Range) -> _Effects:
    sheet, data, tail, unit = writer.working, writer.data, writer.data.opening.tail, writer.unit
    follow_up, every = tail.follow_up, range(len(data.treatments))
    writer.table("Each log hazard ratio to the pool", data.treatments)
    ends = _stored(writer, f"Its evidence ends ({unit})", lambda known: known.ratio_ends)
    label = f"The rule first changes its curve ({unit})"
    starts = _line(writer, label, follow_up.starts, f"MIN({ends.cell},{pool.end})", TIME)
    last_ratios, effects = (
        writer.by_treatment(
            sheet,
            writer.label(label),
            values[0],
            [f"{table[k, k]}-SUMPRODUCT({pool.weights},{table[k]})" for k in every],
        )
        for label, values, table in zip(
            ("When its evidence ends", "Its effect: the mean in its window"),
            tail.recent[:2],
            logs[:2],
            strict=True,
        )
    )
    writer.table("The treatments, longest followed first", _places(writer))
    order = _stored(writer, "Its number", lambda known: known.order + 1, "0")
    values, formula = follow_up.ratio_ends[follow_up.order], f"INDEX({ends},{order.cell})"
    in_order = _line(writer, f"Its evidence ends ({unit})", values, formula, TIME)
    values, formula = tail.recent.effects[0, follow_up.order], f"N(INDEX({effects},{order.cell}))"
    ordered = _line(writer, "Its effect", values * data.shown(data.first)[follow_up.order], formula)
    so_far = f"{ordered[0, 0]}:{ordered[0, 0].address}"
    lowest, highest = (
        _line(writer, f"The {word} effect so far, or 0", values[0, 1:], f"{function}(0,{so_far})")
        for word, function, values in zip(
            ("least", "greatest"), ("MIN", "MAX"), tail.effect_range, strict=True
        )
    )
    top = writer.table("The part of each effect that waits for them", _places(writer)).top + 1
    sheet.put_column(top, 1, data.treatments, wrap=True)
    parts = sheet.at(top, 2, len(every), len(every))
    for k in every:
        # The label on the left of the first column counts as 0.
        shared = f"MEDIAN({lowest.column},{effects[0, k]},{highest.column})"
        earlier = f"SUM({sheet.at(top + k, 1)}:{sheet.at(top + k, 1).address})"
        writer.treatment_row(sheet, parts[k], k, tail.parts[0, k], f"{shared}-{earlier}")
    kept, spread = "nma_learned_effect_kept", f"EXP(nma_learned_effect_sd*{normals[EFFECT]})"
    formula = f"IF({kept}=0,0,EXP(LN({kept})*{spread}))"
    share = _line(writer, "The share of an effect that is kept", tail.share_kept, formula)
    return _Effects(ends, starts, last_ratios, effects, in_order, parts, share)


def _places(writer: Writer) -> list[str]:
    return [f"Place {n + 1}" for n in range(len(writer.data.treatments))]


def write_normals(writer: Writer, switches: Switches) -> Range:
    sheet, data, table = writer.working, writer.data, stored.write_tail_normals(writer)
    headings = ["No.", "Stored normal", sheet.prefixed("In use (nma_tail_z)")]
    top, labels = writer.table("Its random numbers", headings).top + 1, TAIL_NORMALS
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
    assert switches.own_tail_normals  # every book with these normals has it
    formula = f"IF(COUNT(nma_tail_z)<{len(labels)},NA(),SUMXMY2(nma_tail_z,{own})>0)"
    sheet.put(
        switches.own_tail_normals.top, 2, False, "calculation", formula=formula, align="right"
    )
    return z


def _while_on(writer: Writer, pool: _Pool, place: Range, values: Floats, formula: str) -> Range:
    """A column that is 0 while the rule is off, which keeps a PSA without it fast."""
    values = values * bool(writer.data.scenario.learned)
    return writer.column(writer.working, place, values, f"IF({pool.on},{formula},0)")


def _block_while_on(
    writer: Writer, pool: _Pool, block: Range, values: Floats, formulas: str | list[str]
) -> Range:
    guard, values = f"IF({pool.on},{{}},0)".format, values * bool(writer.data.scenario.learned)
    guarded = guard(formulas) if isinstance(formulas, str) else list(map(guard, formulas))
    return writer.by_treatment(writer.working, block, values, guarded)


_POOLED = ["Share settled", "Log time past follow-up", "Of that, borrowed", "Log hazard from then"]


def _write_pooled(writer: Writer, pool: _Pool, block: Range, t: str, times: Floats) -> Range:
    """Fills the columns ``_POOLED``, and returns the last."""
    tail = writer.data.opening.tail
    end = tail.follow_up.end

    def column(number: int, values: Floats, formula: str) -> Range:
        return _while_on(writer, pool, block[:, number], values, formula)

    formula = f"MEDIAN(0,({t}/{pool.end}-1)/{SETTLING},1)"
    settled = column(0, ramp(times, end, SETTLING * end), formula).row
    logs = np.log(np.maximum(times / end, 1))
    past = column(1, logs, f"LN(MAX({t}/{pool.end},1))").row
    formula = f"MIN({past},LN({pool.borrows_until}/{pool.end}))"
    borrowed = column(2, np.minimum(logs, np.log(tail.borrows_until[0] / end)), formula).row
    formula = (
        f"{pool.last_hazard}+{settled}*({pool.level}-{pool.last_hazard})"
        f"+{pool.borrowed_slope}*{borrowed}+{pool.drift}*({past}-{borrowed})+{pool.noise}*{past}"
    )
    return column(3, tail.pooled_log_hazard(times)[0], formula)


def _write_hazard(
    writer: Writer,
    pool: _Pool,
    effects: _Effects,
    time: Range,
    times: Floats,
    fitted: Range,
    new_block: _NewBlock,
) -> tuple[Range, Range]:
    """Returns the hazards, and the log ratios to the pool that hold once evidence ends."""
    sheet, data, tail, t = writer.working, writer.data, writer.data.opening.tail, time.row
    follow_up, on, names = tail.follow_up, bool(data.scenario.learned), data.treatments
    values = log(data.opening.uncured(times, fitted=True)[1])
    logs = _block_while_on(
        writer, pool, new_block("Fitted log hazard", names), values, _log(fitted.cell)
    )
    block = new_block("The pooled log hazard", ["As fitted", *_POOLED, "In use"])
    values = values @ follow_up.weights(tail.rule)
    formula = f"SUMPRODUCT({pool.weights},{logs.row})"
    as_fitted = _while_on(writer, pool, block[:, 0], values, formula).row
    later = _write_pooled(writer, pool, block[:, 1:], t, times).row
    values = np.where(times > follow_up.end, tail.pooled_log_hazard(times)[0], values)
    formula = f"IF({t}>{pool.end},{later},{as_fitted})"
    pooled = _while_on(writer, pool, block[:, -1], values, formula).row

    def gone(ends: Range) -> str:
        return f"MEDIAN(0,({t}-{ends.column})/{data.per_year!r},1)"

    block = new_block("Share faded, longest followed first", _places(writer))
    values = on * tail.faded(times)[follow_up.order].T
    formula = f"IF({pool.on},{gone(effects.ends_in_order)},0)"
    faded = sheet.put(block.top, block.left, values, "calculation", NUMBER, formula=formula)
    formulas = [
        f"{effects.effects[0, k]}"
        f"+({effects.last_ratios[0, k]}-{effects.effects[0, k]})*(1-{gone(effects.ends[0, k])})^2"
        f"-(1-{effects.share_kept})*SUMPRODUCT({effects.parts[k]},{faded.row})"
        for k in range(len(names))
    ]
    block = new_block("Log hazard ratio to the pool, once its evidence ends", names)
    ratios = _block_while_on(writer, pool, block, tail.later_log_ratios(times)[0].T, formulas)
    ratio = f"IF({t}>{effects.ends.column},{ratios.cell},{logs.cell}-{as_fitted})"
    formula = f"IF(AND({pool.on},{t}>{effects.starts.column}),EXP({pooled}+{ratio}),{fitted.cell})"
    block, values = (
        new_block(f"Hazard (a {writer.one_unit})", names),
        data.opening.uncured(times)[1],
    )
    return writer.by_treatment(sheet, block, values, formula, RATE), ratios


def _write_cumhaz(
    writer: Writer, pool: _Pool, effects: _Effects, time: Range, fitted: Range, ratios: Range
) -> Range:
    sheet, data, tail = writer.working, writer.data, writer.data.opening.tail
    t, cycle = time[1:].row, writer.names["nma_time"][1]
    block = writer.start_block(sheet, "Log of the fitted rise in the cycle")[1:]
    formula = _log(f"{fitted[1:].cell}-{fitted.cell}")
    logs = _block_while_on(writer, pool, block, log(tail.fitted_rises[0].T[1:]), formula)
    headings = ["Log rise, as fitted", "Share past follow-up", "That part's middle", *_POOLED]
    block = writer.start_block(sheet, "The pool, in the cycle", [*headings, "Rise in use"])[1:]

    def column(number: int, values: Floats, formula: str) -> str:
        return _while_on(writer, pool, block[:, number], values[1:], formula).row

    as_fitted = column(0, tail.fitted_pool[0], f"SUMPRODUCT({pool.weights},{logs.row})")
    past = column(1, tail.past, f"MEDIAN(0,({t}-{pool.end})/{cycle},1)")
    middle = column(2, tail.middles, f"{t}-{past}*{cycle}/2")
    later = _write_pooled(writer, pool, block[:, 3:], middle, tail.middles[1:]).row
    formula = f"(1-{past})*EXP({as_fitted})+{past}*{cycle}*EXP({later})"
    rise = column(-1, tail.pooled_rises[0], formula)

    ended = f"MEDIAN(0,({t}-{effects.ends.column})/{cycle},1)"
    formula = f"IF({ended}<1,(1-{ended})*EXP({logs.cell}-{as_fitted}),0)"
    formula += f"+{ended}*EXP(({ratios.cell}+{ratios[1:].cell})/2)"
    block = writer.start_block(sheet, "Ratio to the pool, in the cycle")[1:]
    ratio = _block_while_on(writer, pool, block, tail.ratios_in_cycles[0].T, formula)
    block = writer.start_block(sheet, "Cumulative hazard")
    ruled = f"{block.cell}+{rise}*{ratio.cell}"
    formula = f"IF(AND({pool.on},{t}>{effects.starts.column}),{ruled},{fitted[1:].cell})"
    return writer.from_zero(sheet, block, data.opening.uncured(data.times)[0], formula)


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
