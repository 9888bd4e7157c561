"""What a reader of another program's files gives back: plain data, which can cross a pipe."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Variable:
    """``values`` are numbers, with NaN for missing ones, or else places among ``texts``."""

    name: str
    values: NDArray[Any]
    texts: list[str] | None = None
    label: str = ""
    unit: str = ""
    value_labels: dict[Any, str] = field(default_factory=dict)


@dataclass(frozen=True)
class StoredSheet:
    """``rows`` is empty if ``shape`` is past the limits."""

    rows: list[list[Any]]
    shape: tuple[int, int]
    visible: bool


class Percent(float):
    """A number that its workbook shows as a percentage: 0.2 for 20%."""


def as_places(texts: list[str]) -> tuple[NDArray[Any], list[str]]:
    known: dict[str, int] = {}
    places = np.fromiter((known.setdefault(text, len(known)) for text in texts), np.int32)
    return places, list(known)


def as_cell(value: object) -> str | float:
    """A stored value as text or a float. A date becomes text, so it never passes for a time."""
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**53):
        return value if isinstance(value, Percent) else float(value)
    return "" if value is None else str(value)
