"""The times and the status of a table's patients."""

import re

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.data.headers import convert, header_unit, unit_named
from pynma.data.selection import Part
from pynma.data.status import CENSORED, INTERVAL, LEFT
from pynma.data.tables.grid import Cells
from pynma.errors import InputError, listed
from pynma.units import DAYS_IN

_LONGEST = 1e9


def stated_units(part: Part) -> Cells | None:
    """Each row's time unit, where a column or the time's header gives it."""
    table, roles = part.table, part.roles
    in_header = header_unit(table, roles["time"])
    if "unit" not in roles or not any(table.distinct(roles["unit"])[1]):
        return None if in_header is None else np.full(len(table), in_header, dtype=object)
    column = roles["unit"]
    units = table.texts(column, lambda text: unit_named(text) or "")
    table.refuse(units == "", column, "unknown time unit '{}'", f"Use {listed(DAYS_IN)}.")
    if in_header:
        problem = f"the unit is '{{}}', but the header '{roles['time']}' says {in_header}"
        table.refuse(units != in_header, column, problem, "Correct one of them.")
    return units


def choose_unit(parts: list[Part], units: list[Cells | None], given: str | None) -> tuple[str, str]:
    """The network's time unit, and where it came from."""
    stated = {unit for rows in units if rows is not None for unit in set(rows)}
    silent = [part.table.source for part, rows in zip(parts, units, strict=True) if rows is None]
    if given:
        return given, "as given"
    if not stated:
        for part in parts:
            _warn_of_unit_in_title(part)
        return "months", "assumed; change it with --time-unit"
    if silent and stated != {"months"}:
        raise InputError(
            f"Some times are in {' and '.join(sorted(stated))}, but {silent[0]} does not state its "
            "unit. Give that file's unit with --time-unit; the others will be converted to it."
        )
    if len(stated) > 1:
        return "months", "as the data state several units"
    return stated.pop(), "as the data state" + (f"; assumed for {listed(silent)}" if silent else "")


def _warn_of_unit_in_title(part: Part) -> None:
    """A title is too loose to take the unit from ("5 years of follow-up"), but it is a clue."""
    title = " ".join(part.table.titles)
    if found := re.search(r"(?<![\d-])(?<!\d )\b(days|weeks|years)\b", title.casefold()):
        part.table.warnings.append(
            f"The title of {part.table.source} mentions {found[1]}, but times were read as months. "
            f"If they are in {found[1]}, give --time-unit {found[1]}."
        )


def read_times(part: Part, status: Ints, units: Cells | None, time_unit: str) -> dict[str, Floats]:
    """``time``, ``time2`` and ``entry`` in the network's unit."""
    table, roles = part.table, part.roles
    times = {"time2": np.full(len(table), np.nan), "entry": np.zeros(len(table))}
    for role in ("time", "time2", "entry"):
        if role not in roles:
            continue
        column = roles[role]
        if role == "time2":
            _drop_infinity(part)
        values = table.amounts(
            column, "entry time" if role == "entry" else "time", required=role != "time2"
        )
        table.refuse(values > _LONGEST, column, "{} is too long for a time", "Correct it.")
        own = header_unit(table, column) if role != "time" else None
        for unit in [own] if own else [] if units is None else sorted(set(units)):
            rows = slice(None) if own or units is None else units == unit
            values[rows] = convert(values[rows], unit, time_unit)
            if unit != time_unit:
                table.warnings.append(
                    f"{table.source}: '{column}' was converted from {unit} to {time_unit}."
                )
        times[role] = values
    _check_intervals(part, status, times["time"], times["time2"])
    _check_entry(part, status, times["time"], times["entry"])
    times["time2"] = np.where(status == INTERVAL, times["time2"], np.nan)
    return times


def _drop_infinity(part: Part) -> None:
    """R ends a right-censored patient's interval at Inf, which says no more than a blank."""
    table, column = part.table, part.roles["time2"]
    endless = table.texts(column, lambda text: text.casefold() in ("inf", "infinity")).astype(bool)
    table.columns[column] = np.where(endless, np.nan, table.columns[column])


def _check_intervals(part: Part, status: Ints, time: Floats, time2: Floats) -> None:
    table, roles = part.table, part.roles
    interval = status == INTERVAL
    if "time2" not in roles:
        fix = "Add a column 'time2' with the upper end of each interval."
        table.refuse(interval, roles["status"], "'{}' needs the interval's upper end", fix)
        return
    column = roles["time2"]
    fix = "Give an upper end after the time, or mark an event at a known time as 'event'."
    table.refuse(interval & ~(time2 > time), column, "'{}' is not after the interval's start", fix)
    table.refuse(
        ~interval & ~np.isnan(time2) & (time2 != time),
        column,
        "there is a second time ({}), but the status is not 'interval'",
        "Leave it empty, or correct the status. If the two times are the start and the end of "
        f"follow-up, give --columns 'entry={roles['time']},time={column}'.",
    )
    if (status == LEFT).any() and not (interval | (status == CENSORED)).any():
        table.warnings.append(
            f"{table.source} has left-censored patients and no right-censored one. If its status "
            "is R's 1/2, give --status-codes 1=censored,2=event."
        )


def _check_entry(part: Part, status: Ints, time: Floats, entry: Floats) -> None:
    table, roles = part.table, part.roles
    fix = "A left-censored time is the time by which the event had happened."
    table.refuse((status == LEFT) & (time == 0), roles["time"], "left-censored at time 0", fix)
    if "entry" in roles:
        table.refuse(
            (entry > time) | ((entry == time) & (entry > 0) & (status != INTERVAL)),
            roles["entry"],
            "entry at {} is not before the patient's time",
            "Measure both from the same origin. If this column is not a time of delayed entry, "
            "give --columns entry= to ignore it.",
        )
