"""Outcomes whose times say the status: two bounds, or R's ``12+``."""

import numpy as np

from pynma.data.tables.columns import aliases, matching
from pynma.data.tables.grid import Mask
from pynma.data.tables.table import Table

_PAIRS = [
    aliases(pair.replace("/", " "))
    for pair in aliases(
        "left/right l/r lower/upper ltime/rtime time1/time2 lefttime/righttime timeleft/timeright "
        "timel/timer tl/tr tleft/tright lowertime/uppertime timelower/timeupper lo/hi "
        "lowerbound/upperbound leftbound/rightbound ltime/utime"
    )
]
_ENDLESS = ("inf", "+inf", "infinity", "∞")


def bounds_of(table: Table) -> dict[str, str]:
    """``time`` and ``time2``, if two columns are named as the ends of an interval."""
    for pair in _PAIRS:
        lower, upper = (matching(table, [name]) for name in pair)
        if lower and upper:
            return {"time": lower[0], "time2": upper[0]}
    return {}


def marks_censoring(table: Table, time: str) -> bool:
    texts = table.distinct(time)[1] if table.columns[time].dtype == object else []
    return any(text.endswith("+") for text in texts)


def drop_infinity(table: Table, column: str) -> None:
    """R ends a right-censored patient's interval at Inf, which says no more than a blank."""
    endless = table.texts(column, lambda text: text.casefold() in _ENDLESS).astype(bool)
    table.columns[column] = np.where(endless, np.nan, table.columns[column])


def add_status(table: Table, roles: dict[str, str]) -> None:
    """Work out the status where the table has none, or one that only says whose interval ends."""
    if "time2" in roles:
        _from_bounds(table, roles)
    elif "status" not in roles:
        time = roles["time"]
        marked = table.texts(time, lambda text: text.endswith("+")).astype(bool)
        table.columns[time] = np.where(
            marked, table.texts(time, lambda t: t[:-1]), table.columns[time]
        )
        _add(table, roles, f"the + in {time}", {"censored": marked}, "event")


def _from_bounds(table: Table, roles: dict[str, str]) -> None:
    first, second = roles["time"], roles["time2"]
    drop_infinity(table, second)
    upper = table.amounts(second, "time", required=False)
    if "status" in roles:
        given = table.try_numbers(roles["status"])[0]
        if not (np.isnan(upper).any() and np.array_equal(given, ~np.isnan(upper))):
            return
        if not (upper > table.try_numbers(first)[0]).any():
            return
        del table.columns[roles["status"]]
    lower = table.amounts(first, "time", required=False)
    fix = "Give when the patient was last seen without the event, or first seen with it."
    table.refuse(np.isnan(lower) & np.isnan(upper), first, "both bounds are missing", fix)
    table.refuse(upper < lower, second, "{} is before the lower bound", "Correct it.")
    kinds = {"censored": np.isnan(upper), "left": np.isnan(lower), "event": lower == upper}
    table.columns[first] = np.where(np.isnan(lower), upper, lower)
    _add(table, roles, f"{first} and {second}", kinds, "interval")


def _add(table: Table, roles: dict[str, str], name: str, kinds: dict[str, Mask], rest: str) -> None:
    words = np.select(list(kinds.values()), list(kinds), rest).astype(object)
    roles["status"] = table.add(name, words)
