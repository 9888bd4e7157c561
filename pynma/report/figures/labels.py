"""Fitting names into a width, by measuring them."""

import warnings
from functools import cache

from matplotlib.textpath import text_to_path

from pynma.report.figures.style import font

_BREAKS = " +/-,"


def width_of(text: str, size: float, bold: bool = False) -> float:
    """In inches, of the widest line."""
    lines = text.split("\n")
    return max(sum(_advance(char, bold) for char in line) for line in lines) * size / 72


def wrapped(text: str, width: float, size: float, lines: int = 3, bold: bool = False) -> str:
    """Broken into lines. Too long a name loses its middle, as names often differ at the end."""
    done: list[str] = []
    while len(done) < lines - 1 and (fits := _fitting(text, width, size, bold)) < len(text):
        cut = max(text.rfind(char, 1, fits) for char in _BREAKS) + 1
        cut = fits if cut <= fits // 3 or text[fits] == " " else cut
        done.append(text[:cut].rstrip())
        text = text[cut:].lstrip()
    if width_of(text, size, bold) > width:
        half = (width - width_of("…", size, bold)) / 2
        start, end = (_fitting(part, half, size, bold) for part in (text, text[::-1]))
        text = f"{text[:start]}…{text[-end:]}"
    return "\n".join([*done, text]).rstrip()


def height_of(text: str, size: float) -> float:
    """In inches."""
    return (text.count("\n") + 1) * size * 1.25 / 72 if text else 0.0


def _fitting(text: str, width: float, size: float, bold: bool) -> int:
    """How many of the first characters fit, and at least one."""
    total = 0.0
    for count, char in enumerate(text):
        total += _advance(char, bold) * size / 72
        if total > width:
            return max(count, 1)
    return len(text)


@cache
def _advance(char: str, bold: bool) -> float:
    """In ems. A lone character would be measured by its ink, so it is put between two bars."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a missing glyph is reported when it is drawn
        inside, bars = (
            text_to_path.get_text_width_height_descent(text, font(100, bold), False)[0]
            for text in (f"|{char}|", "||")
        )
    return (inside - bars) / 100
