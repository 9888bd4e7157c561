"""Time units and durations."""

import math
import re

from pynma.errors import InputError

DAYS_IN = {"months": 365.25 / 12, "days": 1.0, "weeks": 7.0, "years": 365.25}
TIME_UNITS = tuple(DAYS_IN)
_DURATION = re.compile(r"\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*([a-z]*)\s*", re.IGNORECASE)


def per_year(time_unit: str) -> float:
    """How many of a unit make a year of 365.25 days."""
    return DAYS_IN["years"] / DAYS_IN[time_unit]


def parse_duration(value: str | float, time_unit: str, what: str = "duration") -> float:
    """A duration such as ``"40y"``, ``"1w"`` or ``12`` as a number of ``time_unit``."""
    match = _DURATION.fullmatch(str(value))
    number, suffix = match.groups() if match else ("", "")
    units = [unit for unit in TIME_UNITS if unit.startswith(suffix.lower())]
    try:
        duration = float(number)
    except ValueError:
        duration = math.nan
    if not units or not 0 <= duration < math.inf:
        raise InputError(
            f"Cannot read the {what} '{value}'. Give a number of {time_unit} that is not "
            "negative, or add a suffix: d, w, m or y (as in 40y)."
        )
    return duration * DAYS_IN[units[0]] / DAYS_IN[time_unit] if suffix else duration


def snapped(time: float) -> float:
    """The time without its rounding error, so that sixty months are five years in any unit."""
    return float(f"{time:.13g}")
