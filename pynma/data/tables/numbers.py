"""Numbers written as text, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from pynma.arrays import Floats
from pynma.data.tables.words import clean

MISSING = frozenset({"", "na", "n/a", "nan", "#n/a", "<na>", "null", ".", "-", "–", "—"})
MARKS = ("point", "comma")


def _pattern(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+"
    return re.compile(
        rf"[-+]?(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_TO_PYTHON = {
    "point": str.maketrans("", "", ", '’"),
    "comma": str.maketrans(",", ".", ". '’"),
}
_PLAIN = {"point": re.compile(r"[-+.eE0-9]*"), "comma": re.compile(r"[-+,eE0-9]*")}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def tidy(cell: str) -> str:
    """A cell without what only dresses a number: spaces, full-width digits, a typeset minus."""
    if cell.isascii() and cell.isprintable():
        return cell.strip().removeprefix("'")
    return unicodedata.normalize("NFKC", clean(cell).replace("²", "^2")).replace("−", "-")


def parse(text: str, mark: str) -> float:
    """A tidied cell as a finite number under one decimal mark, or else NaN."""
    if not _PATTERNS[mark].fullmatch(text):
        return math.nan
    number = float(text.translate(_TO_PYTHON[mark]))
    return number if math.isfinite(number) else math.nan


def parse_plain(cells: list[str], mark: str) -> Floats | None:
    """A fast path for a whole column of bare numbers. None if any cell needs a closer look."""
    with suppress(TypeError, ValueError):
        # Python's own parser would also take 1_000, nan and inf.
        if _PLAIN[mark].fullmatch("".join(cells)):
            texts = cells if mark == "point" else [cell.replace(",", ".") for cell in cells]
            values = np.fromiter(map(float, texts), float, len(texts))
            return values if np.isfinite(values).all() else None
    return None


def is_missing(cell: str) -> bool:
    return tidy(cell).casefold() in MISSING


def is_number(cell: object) -> bool:
    if not isinstance(cell, str):
        return cell == cell
    text = tidy(cell).removesuffix("%").rstrip()
    return any(_PATTERNS[mark].fullmatch(text) for mark in MARKS)


def reads_either_way(text: str) -> bool:
    """``1.234`` and ``1,234`` are just over one in some countries, over a thousand in others."""
    return _EITHER_WAY.fullmatch(text) is not None


def shown_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can be read in only one way."""
    for text in texts:
        fitting = [mark for mark in MARKS if _PATTERNS[mark].fullmatch(text)]
        if len(fitting) == 1:
            return fitting[0]
    return None
