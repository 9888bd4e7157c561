"""Cells that have no one header: a digitiser's curves in blocks, and a risk table as printed."""

import re
from itertools import pairwise

import numpy as np

from pynma.data.digitised.layouts import SURVIVAL, TIME
from pynma.data.tables import numbers
from pynma.data.tables.columns import keys
from pynma.data.tables.grid import Grid
from pynma.data.tables.table import Table
from pynma.data.tables.words import clean
from pynma.errors import InputError

_BRACKETED = re.compile(r"\(\d+\)")
_AT_RISK_LINE = re.compile(r"(?i)(no\.?|numbers?|patients)( of patients)? at risk( \(.*\))?:?")
_NOT_AT_RISK = re.compile(r"(?i)^(?!.*risk).*\b(censored|censoring|events|deaths)\b")


def _filled(grid: Grid, at: int) -> list[str]:
    return [cell for cell in map(clean, grid.cells[at]) if cell]


def _size(text: str) -> float:
    """A number, well enough to see which way a row or column runs."""
    text = numbers.tidy(text.partition("(")[0]).removesuffix("%").strip()
    return numbers.parse(text, numbers.shown_mark([text]) or "point")


def _table(grid: Grid, source: str, columns: list[tuple[str, list]], rows: np.ndarray) -> Table:
    table = Table(source, {}, rows, separator=grid.separator)
    for name, cells in columns:
        table.add(name, np.array(cells, dtype=object))
    return table


def stacked_curves(grid: Grid, source: str) -> Table | None:
    """Points in pairs, where each curve starts again below a gap, a name or a header."""
    blocks: list[tuple[list[list[str]], list[int]]] = []
    above: list[list[str]] = []
    for at in range(len(grid.rows)):
        row = _filled(grid, at)
        if len(row) == 2 and all(map(numbers.is_number, row)):
            after_gap = at and grid.rows[at] > grid.rows[at - 1] + 1
            if (
                above
                or not blocks
                or (after_gap and _size(row[0]) < _size(_filled(grid, blocks[-1][1][-1])[0]) / 2)
            ):
                blocks.append((above, []))
            blocks[-1][1].append(at)
            above = []
        elif blocks and numbers.is_number(row[0] if row else ""):
            return None
        elif row:
            above.append(row)
    starts, ends = ([_size(_filled(grid, rows[i])[0]) for _, rows in blocks] for i in (0, -1))
    if len(blocks) < 2 or not all(
        new < old / 2 for old, new in zip(ends, starts[1:], strict=False)
    ):
        return None
    headers = [next((row for row in text[::-1] if _is_header(row)), None) for text, _ in blocks]
    if len({row[0] for row in headers if row}) > 1:
        return None  # their units may differ
    time, value = headers[0] or ("time", "survival")
    names = [_block_name(text, number) for number, (text, _) in enumerate(blocks, 1)]
    if len(set(names)) < len(names):
        names = [f"Curve {number}" for number in range(1, len(names) + 1)]
    kept = [at for _, rows in blocks for at in rows]
    points = [[cell for cell in grid.cells[at] if clean(cell)] for at in kept]
    columns = [
        ("curve", [name for name, (_, rows) in zip(names, blocks, strict=True) for _ in rows]),
        (time, [point[0] for point in points]),
        (value if keys(value) & set(SURVIVAL) else "survival", [point[1] for point in points]),
    ]
    table = _table(grid, source, columns, grid.rows[kept])
    table.titles = [" ".join(row) for row in blocks[0][0]]
    table.notes.append(f"{source}: read {len(blocks)} curves, one below another.")
    return table


def _is_header(row: list[str]) -> bool:
    return len(row) == 2 and bool(keys(row[0]) & set(TIME))


def _block_name(above: list[list[str]], number: int) -> str:
    for row in above[::-1]:
        if not _is_header(row):
            return " ".join(row).strip("#: ") or f"Curve {number}"
        if not keys(row[1]) & set(SURVIVAL):
            return row[1]
    return f"Curve {number}"


def printed_risk_table(grid: Grid, source: str) -> Table | None:
    """A row of times, above or below a row for each curve, among lines such as "No. at risk"."""
    if len(grid.rows) > 60:
        return None
    times: list[tuple[str, list[str]]] = []
    curves, titles, odd, section = [], [], [], ""
    for at in range(len(grid.rows)):
        row = [cell for cell in _filled(grid, at) if not _BRACKETED.fullmatch(cell)]
        last_word = max(
            (i for i, c in enumerate(row) if np.isnan(_size(c)) and not _is_dash(c)), default=-1
        )
        label, cells = " ".join(row[: last_word + 1]), row[last_word + 1 :]
        sizes = [_size(cell) for cell in cells if not _is_dash(cell)]
        if len(sizes) < 2:
            titles.append(section := " ".join(row))
        elif _NOT_AT_RISK.search(label) or (times and _NOT_AT_RISK.search(section)):
            continue
        elif all(a < b for a, b in pairwise(sizes)):
            times.append((label, cells))
        elif label and all(a >= b for a, b in pairwise(sizes)):
            curves.append((label, cells, at))
        else:
            odd.append(at)
        if (
            sizes[1:]
            and last_word > 0
            and grid.separator != " "
            and any(map(numbers.is_number, row[:last_word]))
        ):
            odd.append(at)
    if len(times) == 1 and curves:
        odd += [
            at
            for label, cells, at in curves
            if _is_shifted(grid, at, label, len(times[0][1]) - len(cells))
        ]
    if odd or len(times) != 1 or not curves:
        if curves and any(map(_AT_RISK_LINE.fullmatch, titles)):
            raise InputError(
                f"{source}, row {grid.rows[min(odd, default=0)]}: cannot read this as a printed "
                f"risk table. Give one row of rising times, and for each curve its name and a "
                f"number at every time."
            )
        return None
    [(heading, when)] = times
    columns = [(f"time ({heading})" if heading else "time", when)]
    columns += [(name, cells + [""] * (len(when) - len(cells))) for name, cells, _ in curves]
    table = _table(grid, f"{source} (turned on its side)", columns, np.arange(len(when)) + 2)
    table.titles = titles
    return table


def _is_shifted(grid: Grid, at: int, label: str, missing: int) -> bool:
    """Whether a gap in a row, or a number in its name, leaves it unclear which time a count has."""
    filled = "".join("x" if clean(cell) else " " for cell in grid.cells[at]).strip()
    in_name = grid.separator == " " and any(map(numbers.is_number, label.split()))
    return missing < 0 or " " in filled or (in_name and missing > 0)


def _is_dash(cell: str) -> bool:
    return cell in ("..", "··") or numbers.is_missing(cell)
