"""Cleaning and comparing the text in headers and cells."""

import re
import unicodedata
from collections.abc import Callable, Iterable

_COLOUR_CODES = re.compile(r"\x1b\[[0-9;]*m")
# Zero-width joiners stay: they are part of the spelling in some scripts.
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\xad\u200b\u200e\u200f\ufeff\ufffe\uffff]")
_HALF_CHARACTERS = re.compile("[\ud800-\udfff]")
_BRACKETS = re.compile(r"[(\[{][^)\]}]*[)\]}]")


def clean(cell: object) -> str:
    """A cell as the text that a person sees: trimmed, on one line, with composed accents."""
    if isinstance(cell, float):
        return "" if cell != cell else repr(float(cell)).removesuffix(".0")
    text = str(cell)
    if not (text.isascii() and text.isprintable()):
        text = _INVISIBLE.sub("", _COLOUR_CODES.sub("", text))
        text = unicodedata.normalize("NFC", _HALF_CHARACTERS.sub("\ufffd", text))
    return " ".join(text.split())


def fold(text: str) -> str:
    """What is left of a name without letter case, spacing, full-width forms or a final stop."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")


def alike(names: Iterable[str], key: Callable[[str], str]) -> list[str]:
    """The first group of distinct names that share a key."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(key(name), []).append(name)
    return next((group for group in groups.values() if len(group) > 1), [])


def tokens(text: str) -> list[str]:
    """The words of ``timeInDays`` or ``Time (days)``, in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W_]+", spaced.casefold())


def header_key(header: str) -> str:
    """A header's letters and digits, without remarks in brackets: ``Study ID`` is ``studyid``."""
    return "".join(tokens(_BRACKETS.sub(" ", header)) or tokens(header))


def shortened(text: str, most: int = 60) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."
