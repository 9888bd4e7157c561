"""Sizes in the Word report, in twentieths of a point. They follow ``report-styles.xml``."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pynma.report.content import Block, Code, Contents, Heading, Paragraph, Picture, TextTable
from pynma.report.figures.labels import width_of

INCH = 1440
TEXT_WIDTH, TEXT_HEIGHT = 9072, 14570
SHORT_TABLE = 16  # rows, which stay on one page
_PADDING, _SLACK = 140, 20
# Text is measured in DejaVu Sans, the widest font that commonly stands in for Calibri.
_CALIBRI, _LINE = 0.8, 1.221 * 20
_TABLE_SIZES = (8.5, 8, 7.5, 7, 6.5)  # points
_LONGEST_WORD, _LONGEST_NAME = 2300, 5000  # past which a cell wraps regardless
# By role: the size in points, the indent, and the space after.
_PARAGRAPHS = {
    "body": (10.5, 0, 120),
    "bullet": (10.5, 340, 70),
    "warning": (9.5, 140, 80),
    "limitation": (9.5, 140, 80),
    "equation": (11.5, 0, 120),
    "reference": (9.5, 340, 70),
}


@dataclass(frozen=True)
class ColumnLayout:
    widths: list[int]
    size: float  # points


def columns_of(table: TextTable) -> ColumnLayout:
    """Every column has room for its longest word in any font, even if that takes smaller type."""
    columns = list(zip(table.header, *table.rows, strict=True))
    words = np.array([_widest_word(column, table.totals) for column in columns])
    for size in _TABLE_SIZES:
        low = np.minimum(words * size, _LONGEST_WORD) + _PADDING + _SLACK
        if low.sum() <= TEXT_WIDTH:
            break
    whole = [
        max(_width(title, size, True) / 2, *(_width(c, size) for c in cells))
        for title, *cells in columns
    ]
    high = np.maximum(low, np.minimum(_CALIBRI * np.array(whole), _LONGEST_NAME) + _PADDING + 80)
    spare, short = TEXT_WIDTH - low.sum(), (high - low).sum()
    widths = high if spare >= short else low + (high - low) * max(spare, 0) / max(short, 1)
    return ColumnLayout([int(width * TEXT_WIDTH / widths.sum()) for width in widths], size)


def _width(text: str, size: float, bold: bool = False) -> float:
    return width_of(text, size, bold) * INCH


def _widest_word(column: tuple[str, ...], totals: int) -> float:
    """At one point. The heading and any totals are bold."""
    return max(
        _width(word, 1, row == 0 or row >= len(column) - totals)
        for row, cell in enumerate(column)
        for word in cell.split(" ")
    )


def leads_in(blocks: list[Block]) -> list[bool]:
    """Whether each block stays with the next: a heading, and one short paragraph below it that
    only introduces a table or a figure."""
    return [
        isinstance(block, Heading)
        or (
            isinstance(block, Paragraph)
            and isinstance(before, Heading)
            and isinstance(after, TextTable | Picture | Heading)
            and len(block.text) < 400
        )
        for before, block, after in zip([None, *blocks], blocks, [*blocks[1:], None], strict=False)
    ]


def fitted_to_pages(blocks: list[Block]) -> list[Block]:
    """A figure is made smaller if it could not otherwise share a page with its heading."""
    fitted, above = [], 0.0
    for block, leads in zip(blocks, leads_in(blocks), strict=True):
        if isinstance(block, Picture):
            # The text may take half as much again in another font.
            room = TEXT_HEIGHT - 1.5 * (above + sum(_pieces(block)) - block.height * INCH)
            scale = min(1, room / INCH / block.height)
            block = replace(block, width=block.width * scale, height=block.height * scale)
        above = above + sum(_pieces(block)) if leads else 0.0
        fitted.append(block)
    return fitted


def estimated_pages(blocks: list[Block]) -> dict[str, int]:
    """Each heading's page, by its anchor. It is shown until a word processor updates the field."""
    pages: dict[str, int] = {}
    waiting, page, used, carried = [], 1, 770.0, 0.0
    for block, leads in zip(blocks, leads_in(blocks), strict=True):
        if isinstance(block, Contents):
            page, used = page + 2, 0.0
        if isinstance(block, Heading):
            waiting.append(block.anchor)
        if leads:
            carried += sum(_pieces(block))
            continue
        for piece in _pieces(block):
            if used and used + carried + piece > TEXT_HEIGHT:
                page, used = page + 1, 0.0
            pages |= dict.fromkeys(waiting, page)
            used, carried, waiting = used + carried + piece, 0.0, []
    return pages | dict.fromkeys(waiting, page)


def _height(text: str, size: float, width: float = TEXT_WIDTH, bold: bool = False) -> float:
    lines, filled = 1, 0.0
    for word in text.split(" "):
        length = _CALIBRI * _width(word, size, bold)
        if filled and filled + length > width:
            lines, filled = lines + 1, 0.0
        filled += length + 4.5 * size
    return lines * size * _LINE


def _pieces(block: Block) -> list[float]:
    """The heights of the parts between which a page may break."""
    if isinstance(block, Heading):
        return [300 + 14.5 * _LINE + 80 - 120 if block.level == 1 else 220 + 12 * _LINE + 80 - 120]
    if isinstance(block, Paragraph):
        size, indent, after = _PARAGRAPHS[block.role]
        return [_height(block.text, size, TEXT_WIDTH - indent) + after]
    if isinstance(block, Code):
        return [181.0 * math.ceil(max(len(line), 1) / 94) for line in block.text.splitlines()]
    if isinstance(block, Picture):
        return [block.height * INCH + _height(f"Figure 1. {block.caption}", 9) + 380]
    if not isinstance(block, TextTable):
        return []
    columns = columns_of(block)
    head, *rows = (
        50
        + max(
            _height(cell, columns.size, width - _PADDING, not n)
            for cell, width in zip(row, columns.widths, strict=True)
        )
        for n, row in enumerate([block.header, *block.rows])
    )
    head += _height(f"Table 1. {block.caption}", 9) + 160
    note = _height(block.note, 8) + 210 if block.note else 100
    if len(rows) <= SHORT_TABLE:
        return [head + sum(rows) + note]
    return [head + sum(rows[:2]), *rows[2:-1], rows[-1] + note]
