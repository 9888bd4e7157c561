"""The times and the status of a table's patients."""

from pathlib import Path

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.data.selection import Part
from pynma.data.status import CENSORED, INTERVAL, LEFT
from pynma.data.tables.columns import convert, header_unit, matching, row_units
from pynma.data.tables.grid import Cells
from pynma.data.tables.stated import units_in
from pynma.data.tables.words import tokens
from pynma.errors import InputError, argument, listed
from pynma.notices import Notice
from pynma.units import DAYS_IN

_LONGEST = 1e9


def stated_units(part: Part) -> Cells | None:
    return row_units(part.table, part.roles["time"], part.roles.get("unit"))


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
    """A mere mention is too loose to take the unit from, but it is a clue."""
    table = part.table
    clues = {"title": " ".join(table.titles + table.footnotes)}
    clues["name"] = " ".join(tokens(f"{Path(table.file).stem} {table.sheet}"))
    for column in matching(table, ["param"]):
        clues[f"column '{column}'"] = " ".join(table.distinct(column)[1][:50])
    for place, text in clues.items():
        for unit in sorted(units_in(text, loosely=True) & set(DAYS_IN) - {"months"}):
            table.warnings.append(
                Notice(
                    "time-unit",
                    f"The {place} of {table.source} mentions {unit}, but times were read as "
                    "months.",
                    f"If they are in {unit}, give --time-unit {unit}.",
                    setting="time_unit",
                )
            )


def read_times(part: Part, status: Ints, units: Cells | None, time_unit: str) -> dict[str, Floats]:
    """``time``, ``time2`` and ``entry`` in the network's unit."""
    table, roles = part.table, part.roles
    times = {"time2": np.full(len(table), np.nan), "entry": np.zeros(len(table))}
    for role in ("time", "time2", "entry"):
        if role not in roles:
            continue
        column = roles[role]
        values = table.amounts(
            column, "entry time" if role == "entry" else "time", required=role != "time2"
        )
        table.refuse(values > _LONGEST, column, "{} is too long for a time", "Correct it.")
        own = header_unit(table, column) if role != "time" else None
        for unit in [own] if own else [] if units is None else sorted(set(units)):
            rows = slice(None) if own or units is None else units == unit
            values[rows] = convert(values[rows], unit, time_unit)
            if unit != time_unit:
                table.notes.append(
                    f"{table.source}: '{column}' was converted from {unit} to {time_unit}."
                )
        times[role] = values
    _check_intervals(part, status, times["time"], times["time2"])
    _check_entry(part, status, times["time"], times["entry"])
    times["time2"] = np.where(status == INTERVAL, times["time2"], np.nan)
    return times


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
        "follow-up, give --columns " + argument(f"entry={roles['time']},time={column}") + ".",
    )
    if (status == LEFT).any() and not (interval | (status == CENSORED)).any():
        table.warnings.append(
            Notice(
                "reading",
                f"{table.source} has left-censored patients and no right-censored one.",
                "If its status is R's 1/2, give --status-codes 1=censored,2=event.",
                setting="status_codes",
            )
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
