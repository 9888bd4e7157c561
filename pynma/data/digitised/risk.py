"""The published numbers that go with each curve: at risk, patients and events."""

import re
from collections.abc import Mapping

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.data.digitised.cleaning import Trace
from pynma.data.digitised.layouts import Points
from pynma.data.tables.columns import convert
from pynma.data.tables.words import fold
from pynma.errors import InputError, listed, require_one_of
from pynma.notices import Notice
from pynma.units import DAYS_IN

# One number for a single curve, or a number for each curve by name.
Totals = int | Mapping[str, int] | None
MAX_PATIENTS = 1_000_000
_MAX_TIMES = 1_000


def pair_up(curves: list[Points], tables: list[Points], names: list[str]) -> list[Points | None]:
    """Each curve's risk table: by name, or in order where the tables or the curves have none."""
    if not tables:
        return [None] * len(curves)
    paired: list[Points | None] = [None] * len(curves)
    for at, table in enumerate(tables):
        name = table.name or table.fallback_name
        found = [
            i
            for i, curve in enumerate(curves)
            if fold(name) in (fold(names[i]), fold(curve.name or curve.fallback_name))
            and (
                None in (table.study, curve.study)
                or fold(table.study or "") == fold(curve.study or "")
            )
        ]
        if not found and len(curves) == len(tables):
            # Within one file the order of curves means nothing, so only whole files pair in order.
            in_order = len(curves) == 1 and None in (table.name, curves[0].name)
            found = [at] if in_order or (table.name is None and curves[at].name is None) else []
        if len(found) != 1:
            raise InputError(
                f"{table.table.source}: cannot tell which curve the numbers at risk of '{name}' "
                f"belong to. The curves are {listed(names)}. Name them alike in both files, in a "
                "column 'curve' (and 'study', if there are several)."
            )
        if paired[found[0]] is not None:
            raise InputError(f"'{names[found[0]]}' has two risk tables. Give each curve one.")
        paired[found[0]] = table
    return paired


def totals_for(given: Totals, keys: list[tuple[str, str]], flag: str) -> list[int | None]:
    """A number or None for each curve. ``STUDY/CURVE`` tells two studies' curves apart."""
    if given is None:
        return [None] * len(keys)
    if not isinstance(given, Mapping):
        if len(keys) > 1:
            raise InputError(
                f"There are several curves. Name each, as in {flag} '{keys[0][1]}=100'."
            )
        given = {keys[0][1]: given}
    totals: list[int | None] = [None] * len(keys)
    for name, total in given.items():
        found = [i for i, key in enumerate(keys) if str(name) in (key[1], "/".join(key))]
        if not found:
            require_one_of(f"curve in {flag}:", name, dict.fromkeys(key[1] for key in keys))
        if len(found) > 1:
            example = "/".join(keys[found[0]])
            raise InputError(f"Several studies have a curve '{name}'. Write {flag} '{example}=N'.")
        if not re.fullmatch(r"[0-9]{1,9}(\.0)?", str(total)):
            raise InputError(f"{flag} gives '{total}' for '{name}'. Give a whole number of people.")
        totals[found[0]] = int(float(total))
    return totals


def risk_table(
    series: Points | None, patients: int | None, unit: str | None, label: str
) -> tuple[Floats, Ints]:
    """Times in ``unit`` and the numbers at risk then, from time 0."""
    time, at_risk = (np.zeros(0), np.zeros(0)) if series is None else _rows(series, unit)
    if not len(time) or time[0] > 0:
        if patients is None:
            raise InputError(
                f"{label} has no number at risk at time 0. Give a risk table that starts there "
                "with --at-risk, or the number of patients with --patients NAME=N."
            )
        time, at_risk = np.append(0.0, time), np.append(float(patients), at_risk)
    if patients is not None and (at_risk[0] != patients or at_risk.max() > patients):
        listed_size = at_risk.max() if at_risk[0] == patients else at_risk[0]
        raise InputError(
            f"{label} has {patients} patients by --patients, but {listed_size:.0f} "
            "in its risk table. Correct one of them."
        )
    if not 0 < at_risk[0] <= MAX_PATIENTS:
        raise InputError(f"{label} has {at_risk[0]:,.0f} patients. Give 1 to {MAX_PATIENTS:,}.")
    return time, at_risk.astype(np.int64)


def check_units(trace: Trace, time: Floats, at_risk: Ints, label: str) -> list[Notice]:
    """Refuse, or warn of, a risk table that seems to have another unit than its curve."""
    end, last = trace.time[-1], time[at_risk > 0][-1]
    alive = at_risk[0] * np.interp(time[-1], trace.time, trace.survival)
    emptied = len(time) > 2 and at_risk[-1] < alive / 4
    ratio = max(last / end, end / time[-1] if emptied else 0)
    if ratio < 3:
        return []
    pairs = [(a, b) for a in DAYS_IN for b in DAYS_IN if DAYS_IN[a] > DAYS_IN[b]]
    units = min(pairs, key=lambda pair: abs(np.log(DAYS_IN[pair[0]] / DAYS_IN[pair[1]] / ratio)))
    curve, table = units if last > end else units[::-1]
    message = Notice(
        "time-unit",
        f"{label} ends at time {end:.4g}, and its risk table at {time[-1]:g}. The curve may be in "
        f"{curve}, and the table in {table}.",
        f"Name the unit in both headers, as in 'time ({table})'.",
    )
    if ratio > 8:
        raise InputError(message)
    return [message]


def _rows(series: Points, unit: str | None) -> tuple[Floats, Floats]:
    table = series.table
    if len(table) > _MAX_TIMES:
        raise InputError(
            f"{table.source} has over {_MAX_TIMES:,} times for one curve. Give the numbers at risk "
            "that are printed under the figure."
        )
    # Journals print the number censored so far in brackets.
    table.columns[series.value] = np.array(
        [
            re.sub(r"\s*\(\d+\)\s*$", "", c) if isinstance(c, str) else c
            for c in table.columns[series.value]
        ],
        dtype=object,
    )
    at_risk = table.counts(series.value, "number at risk")
    time = table.amounts(series.time, "time")
    table.refuse(
        (time > 1e9) | ((time > 0) & (time < 1e-6)),
        series.time,
        "{} is out of range",
        "Correct it.",
    )
    if unit and series.unit:
        time = convert(time, series.unit, unit)
    order = np.lexsort((-at_risk, time))
    clash, rise = (np.zeros(len(time), dtype=bool) for _ in range(2))
    clash[order[1:]] = (np.diff(time[order]) == 0) & (np.diff(at_risk[order]) != 0)
    rise[order[1:]] = np.diff(at_risk[order]) > 0
    fix = "If the table is for several curves, add a column 'curve'."
    table.refuse(clash, series.time, "the time {} has two numbers at risk", fix)
    table.refuse(
        rise, series.value, "the number at risk rises to {}", "Check it against the figure."
    )
    time, first = np.unique(time, return_index=True)
    return time, at_risk[first]
