"""A network described in words and a table, for a terminal or a notebook."""

import html
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pynma.data.graph import independent_loops
from pynma.data.kaplan_meier import kaplan_meier
from pynma.errors import counted


def median_times(patients: pd.DataFrame) -> list[float | None]:
    """Each arm's Kaplan-Meier median, in the order of ``Network.arms``. None if not reached."""
    medians = []
    for _, arm in patients.groupby(["study", "treatment"]):
        curve = kaplan_meier(arm)
        # The product of the steps can miss one half by rounding.
        reached = np.flatnonzero(curve["survival"] <= 0.5 + 1e-12)
        medians.append(float(curve["time"].iloc[reached[0]]) if len(reached) else None)
    return medians


def headline(arms: pd.DataFrame, time_unit: str) -> str:
    loops = independent_loops(arms)
    return (
        f"{counted(arms['study'].nunique(), 'study', 'studies')}, "
        f"{counted(arms['treatment'].nunique(), 'treatment')}, "
        f"{counted(arms['patients'].sum(), 'patient')}, {counted(arms['events'].sum(), 'event')}. "
        f"Connected, with {counted(loops, 'independent loop') if loops else 'no loops'}. "
        f"Times are in {time_unit}."
    )


def arm_rows(arms: pd.DataFrame, medians: list[float | None]) -> list[list[str]]:
    """A header and a row an arm: two names, then numbers."""
    rows = [["Study", "Treatment", "Patients", "Events", "Follow-up", "Median"]]
    for arm, median in zip(arms.to_dict("records"), medians, strict=True):
        counts = [f"{arm['patients']:,}", f"{arm['events']:,}", f"{arm['follow_up']:.2f}"]
        shown = "not reached" if median is None else f"{median:.2f}"
        rows.append([arm["study"], arm["treatment"], *counts, shown])
    return rows


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in text)


def as_text(rows: Sequence[Sequence[str]], names: int = 2) -> str:
    """Aligned columns: the first ``names`` to the left, and the rest to the right."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]

    def padded(cell: str, column: int) -> str:
        gap = " " * (widths[column] - _width(cell))
        return cell + gap if column < names else gap + cell

    return "\n".join("  ".join(map(padded, row, range(len(row)))).rstrip() for row in rows)


def as_html(title: str, rows: list[list[str]], warnings: Sequence[str]) -> str:
    def line(row: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"

    body = "".join(line(row, "td") for row in rows[1:])
    cautions = "".join(f"<p><b>Warning:</b> {html.escape(text)}</p>" for text in warnings)
    # The classes stop a notebook reading a name between dollar signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(title)}</p><table>'
        f"<thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table>{cautions}</div>"
    )
