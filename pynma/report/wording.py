"""Numbers and lists as the report writes them."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from pynma.errors import counted
from pynma.units import per_year

DAGGER = "†"
UNBROKEN = "\N{NO-BREAK SPACE}"

Format = Callable[[float], str]


def fixed(value: float, decimals: int) -> str:
    """With a true minus sign, and none on a value that rounds to zero."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    if abs(value) >= 1e6:
        return f"{value:.1e}".replace("-", "−")
    return f"{round(float(value), decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def percent(share: float) -> str:
    return fixed(100 * share, 1)


def ratio(value: float) -> str:
    if value < 0.001 or value > 1000:
        return "<0.001" if value < 1 else ">1,000"
    return fixed(value, 3 if value < 0.095 else 2 if value < 10 else 1)


def p_value(value: float, least: float = 0.001) -> str:
    return f"<{least:.2g}" if value < least else fixed(value, 3)


def interval(summary: Mapping[Any, Any], form: Format, mark: bool = False) -> str:
    """The median and the 95% limits. A narrow cell can break only before the bracket."""
    limits = f"({form(summary['q2.5'])} to {form(summary['q97.5'])})".replace(" ", UNBROKEN)
    return f"{form(summary['q50'])}{DAGGER * mark} {limits}"


def with_mean(summary: Mapping[Any, Any], form: Format, mark: bool = False) -> str:
    """For a lifetime figure, whose long tail can put its mean far from its median."""
    return f"{interval(summary, form, mark)}; mean{UNBROKEN}{form(summary['mean'])}"


def duration(time: float, unit: str) -> str:
    """Whole years as years, whole months as months, and anything else in the data's unit."""
    years = time / per_year(unit)
    for count, name in ((years, "year"), (12 * years, "month")):
        if count >= 1 - 1e-9 and abs(count - round(count)) < 1e-9:
            return counted(round(count), name)
    return f"{float(f'{time:.4g}'):,g} {unit}"


def series(items: Iterable[str], most: int = 6) -> str:
    """``A, B and C``, cut short where there are many."""
    shown = list(items)
    if len(shown) > most:
        shown = [*shown[: most - 1], f"{len(shown) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def p_is(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {fixed(value, 3)}"
