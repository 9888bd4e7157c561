"""The cells of a file or sheet, before anything is known about its header."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, compress, count, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pynma.arrays import Ints
from pynma.data.tables.limits import check_shape

# Text, or a float where the source stores a number. An empty cell is "" or NaN.
Cells = NDArray[Any]
Mask = NDArray[np.bool_]
HELP = "# Help: "  # starts each row with which an empty table of ``init`` explains itself


@dataclass(frozen=True)
class Grid:
    """``cells[i]`` is row ``rows[i]`` of the source, which had ``widths[i]`` fields."""

    cells: Cells
    rows: Ints
    widths: Ints
    separator: str | None = None


def gather(records: Iterable[list[Any]], source: str, separator: str | None = None) -> Grid:
    """The records that are not blank, padded to one width, with the limits checked on the way."""
    stream = iter(records)
    blocks: list[Cells] = []
    rows: list[int] = []
    widths: list[int] = []
    seen = width = 0
    while chunk := list(islice(stream, 500)):
        filled = list(map(_is_filled, chunk))
        rows += compress(count(seen + 1), filled)
        seen += len(chunk)
        kept = list(compress(chunk, filled))
        lengths = list(map(len, kept))
        widths += lengths
        width = max([width, *lengths])
        check_shape(source, len(rows), width)
        check_shape(source, seen // 2, 1)
        if kept:
            if min(lengths) < width:
                kept = [record + [""] * (width - len(record)) for record in kept]
            blocks.append(np.fromiter(chain.from_iterable(kept), object).reshape(-1, width))
    cells = np.full((len(rows), width), "", dtype=object)
    start = 0
    for block in blocks:
        cells[start : start + len(block), : block.shape[1]] = block
        start += len(block)
    return Grid(cells, np.array(rows, dtype=np.int64), np.array(widths, dtype=np.int64), separator)


def _is_filled(record: list[Any]) -> bool:
    for cell in record:  # noqa: SIM110 (a generator for each row doubles the reading time)
        if not isinstance(cell, str) or cell.strip():
            return True
    return False
