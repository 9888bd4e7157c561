"""A network described in words and a table, for a terminal or a notebook."""

import html
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pynma.data.graph import independent_loops
from pynma.data.kaplan_meier import kaplan_meier
from pynma.errors import counted

_NUMBERS = {
    "Patients": ("patients", ",.0f"),
    "Effective size": ("effective_size", ",.1f"),
    "Events": ("events", ",.0f"),
    "Follow-up": ("follow_up", ".2f"),
}


def median_times(arms: pd.DataFrame, patients: pd.DataFrame) -> list[float | None]:
    """Each arm's Kaplan-Meier median. None if it was not reached, and NaN with no curve."""
    medians: dict[object, float | None] = {}
    for key, arm in patients.groupby(["study", "treatment"]):
        curve = kaplan_meier(arm)
        # The product of the steps can miss one half by rounding.
        reached = np.flatnonzero(curve["survival"] <= 0.5 + 1e-12)
        medians[key] = float(curve["time"].iloc[reached[0]]) if len(reached) else None
    return [medians.get(arm, np.nan) for arm in zip(arms["study"], arms["treatment"], strict=True)]


def sizes(arms: pd.DataFrame, with_events: bool = False) -> str:
    """As in ``4 studies, 4 treatments, 1,412 patients``."""
    parts = [
        counted(arms["study"].nunique(), "study", "studies"),
        counted(arms["treatment"].nunique(), "treatment"),
    ]
    if arms["patients"].any():
        parts.append(counted(int(arms["patients"].sum()), "patient"))
        parts += [counted(int(arms["events"].sum()), "event")] if with_events else []
    if ratios := arms["study"][arms["patients"].isna()].nunique():
        only = f"{counted(ratios, 'study', 'studies')} with only hazard ratios"
        parts.append(f"not counting {only}" if parts[2:] else "hazard ratios only")
    return ", ".join(parts)


def headline(
    arms: pd.DataFrame, linked: pd.DataFrame, unanchored: Sequence[Sequence[str]], time_unit: str
) -> str:
    """In the ``linked`` arms, each group of ``unanchored`` studies is one."""
    loops = independent_loops(linked)
    shape = f"Connected, with {counted(loops, 'independent loop') if loops else 'no loops'}."
    parts = [f"{sizes(arms, with_events=True)}.", shape if len(arms) > 1 else "One arm alone."]
    parts += [f"The link of {' with '.join(group)} is unanchored." for group in unanchored]
    return " ".join([*parts, f"Times are in {time_unit}."])


def arm_rows(
    arms: pd.DataFrame, medians: list[float | None], kinds: Mapping[str, str] | None = None
) -> list[list[str]]:
    """A header and a row an arm: names, then numbers."""
    columns = {"Study": list(arms["study"]), "Treatment": list(arms["treatment"])}
    if kinds:
        columns["Evidence"] = [kinds[study] for study in arms["study"]]
    for title, (name, style) in _NUMBERS.items():
        if name in arms:
            columns[title] = ["–" if np.isnan(x) else format(x, style) for x in arms[name]]
    columns["Median"] = [
        "not reached" if x is None else "–" if np.isnan(x) else f"{x:.2f}" for x in medians
    ]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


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
