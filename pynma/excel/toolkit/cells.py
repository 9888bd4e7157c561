"""The XML of cells.

openpyxl cannot store a formula's value, so Protected View, previews and pandas would see blanks.
It also needs a Python object for each cell, which is too slow for tables of draws.
"""

import math
import re
from collections.abc import Sequence
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
from numpy.typing import NDArray

_LONGEST_TEXT = 32_767
_SMALLEST = 1e-300  # Excel has no subnormal numbers
# A cell with no address follows the one before. Leaving it out halves a huge table on disk.
_MOST_ADDRESSED = 250_000
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_LOOKS_ESCAPED = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")


def printable(text: str) -> str:
    """The text without the characters that XML cannot hold."""
    return _NOT_XML.sub(" ", text)[:_LONGEST_TEXT]


def tidy(numbers: NDArray[Any]) -> NDArray[Any]:
    """Numbers as Excel can hold them."""
    if not np.isfinite(numbers).all():
        raise ValueError("A cell cannot hold NaN or infinity.")
    return np.where(np.abs(numbers) < _SMALLEST, 0, numbers)


def number_rows(numbers: NDArray[Any], letters: Sequence[str], top: int, style: int) -> list[str]:
    """One string of cells for each row of a table of plain numbers."""
    places = [f' r="{letter}#"' for letter in letters]
    if numbers.size > _MOST_ADDRESSED:
        places[1:] = [""] * (len(places) - 1)
    pattern = "".join(f'<c{place} s="{style}"><v>%.15g</v></c>' for place in places)
    return [
        pattern.replace("#", str(row)) % tuple(values.tolist())
        for row, values in enumerate(tidy(numbers), top)
    ]


def cell(address: str, style: int, value: Any, formula: str | None = None) -> str:
    """One cell. ``formula`` is its ``<f>`` element, empty in the rest of an array formula."""
    start, calculated, formula = f'<c r="{address}" s="{style}"', formula is not None, formula or ""
    if type(value) is float or not isinstance(value, str | bool | np.bool_ | None):
        return f"{start}>{formula}<v>{_number(value)}</v></c>"
    if value is None:
        return f"{start}>{formula}</c>"
    if not isinstance(value, str):
        return f'{start} t="b">{formula}<v>{int(value)}</v></c>'
    text = escape(_LOOKS_ESCAPED.sub("_x005F_", printable(value)))
    if calculated:
        return f'{start} t="str">{formula}<v>{text}</v></c>'
    return f'{start} t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'


def _number(value: Any) -> str:
    number = float(value)
    if not math.isfinite(number):
        raise ValueError("A cell cannot hold NaN or infinity.")
    return f"{number:.15g}" if abs(number) >= _SMALLEST else "0"
