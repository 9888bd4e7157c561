"""Forest plots and rank probabilities."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pynma.curves.curve_set import CurveSet
from pynma.curves.summaries import LIMITS
from pynma.report.figures import marks
from pynma.report.figures.labels import height_of, width_of, wrapped
from pynma.report.figures.layout import Panel, Plot
from pynma.report.figures.style import INK, SMALL, Look, Looks
from pynma.report.wording import Format, duration, interval, with_mean

_NAME_WIDTH, _TALLEST = 2.3, 7.0  # inches
_MOST_NUMBERED_RANKS = 16


@dataclass(frozen=True)
class ForestRow:
    label: str
    look: Look
    summary: Mapping[str, float]
    text: str
    extrapolated: bool = False


@dataclass(frozen=True)
class Forest:
    """Estimates on one scale: ratios on a log scale about 1, or differences about 0."""

    title: str
    xlabel: str
    rows: Sequence[ForestRow]
    ratio: bool


def league_forest(
    curves: CurveSet, looks: Looks, league: pd.DataFrame, by: str, time: float | None, form: Format
) -> Forest:
    """The rows of a league table that are against the comparator, best first.

    Past all the evidence, a gain in RMST has its mean beside its median.
    """
    against, unit = curves.comparator, curves.time_unit
    effects = league[league["comparator"] == against].sort_values("q50", ascending=by == "hr")
    rows, scale = [], 100 if by == "survival" else 1
    text = with_mean if by == "rmst" and time and time > curves.evidence_end else interval
    for row in effects.to_dict("records"):
        name = row["treatment"]
        beyond = time is not None and time > (curves.link_end if by == "hr" else curves.curve_end)(
            name, against
        )
        summary = {limit: scale * row[limit] for limit in LIMITS}
        rows.append(ForestRow(name, looks[name], summary, text(row, form, beyond), beyond))
    when = "" if time is None else duration(time, unit)
    title, xlabel = {
        "hr": (f"Hazard ratio {f'at {when}' if when else 'as fitted'}", "Ratio (log scale)"),
        "survival": (f"Survival at {when}", "Difference (percentage points)"),
        "rmst": (f"RMST to {when}", f"Difference ({unit})"),
    }[by]
    return Forest(f"{title}, against {against}", xlabel, rows, by == "hr")


def forest_plot(forests: Sequence[Forest]) -> Plot:
    every = [row for forest in forests for row in forest.rows]
    labels, left, pitch = _row_labels([row.label for row in every])
    right = max(width_of(row.text, SMALL) for row in every) + 0.2

    def drawer(forest: Forest, rows: Sequence[ForestRow]) -> Callable[[Axes], None]:
        def draw(axes: Axes) -> None:
            _label_rows(axes, [labels[row.label] for row in rows])
            beside, gap = axes.get_yaxis_transform(), 0.1 / marks.inches_of(axes)[0]
            for y, row in enumerate(rows):
                low, middle, high = (row.summary[limit] for limit in LIMITS)
                axes.plot([low, high], [y, y], color=row.look.colour, lw=1.3)
                hollow: dict[str, Any] = {"mfc": "white", "mec": row.look.colour, "mew": 0.9}
                axes.plot(middle, y, **row.look.point | (hollow if row.extrapolated else {}))
                axes.text(1 + gap, y, row.text, size=SMALL, va="center", transform=beside)
            _effect_axis(axes, forest)

        return draw

    most = max(1, int(_TALLEST / pitch))
    panels = [
        Panel(drawer(forest, rows), forest.title, (), forest.xlabel, "", pitch * (len(rows) + 0.4))
        for forest in forests
        for rows in (forest.rows[n : n + most] for n in range(0, len(forest.rows), most))
    ]
    return Plot(panels, left=left, right=right)


def ranks_plot(ranks: pd.DataFrame, looks: Looks) -> Plot:
    """The probability of each rank, from ``CurveSet.rank``."""
    names, shares = list(ranks["treatment"]), ranks.filter(like="rank_").to_numpy()
    labels, left, pitch = _row_labels(names, lines=1 + (len(names) <= 24))
    count, pitch = len(names), max(pitch, min(0.3, 3.2 / len(names)))

    def draw(axes: Axes) -> None:
        _label_rows(axes, [labels[name] for name in names], gap=0.24)
        edges = np.arange(count + 1) - 0.5
        axes.pcolormesh(edges + 1, edges, shares, cmap="Greys", vmin=-0.04, vmax=1.1, ec="white")
        axes.set_xticks(range(1, count + 1, 1 + count // 21))
        axes.spines["bottom"].set_visible(False)
        beside, gap = axes.get_yaxis_transform(), 0.12 / marks.inches_of(axes)[0]
        for y, name in enumerate(names):
            axes.plot(-gap, y, transform=beside, clip_on=False, **looks[name].point)
        axes.set_xlim(0.5, count + 0.5)
        least = 0.005 if count <= _MOST_NUMBERED_RANKS else 0.095
        size = (
            SMALL
            if count <= _MOST_NUMBERED_RANKS
            else min(SMALL, 0.62 * 72 * marks.inches_of(axes)[0] / count)
        )
        for y, x in np.argwhere(shares >= least):
            style = {"size": size, "color": "white" if shares[y, x] > 0.6 else INK}
            axes.text(x + 1, y, f"{100 * shares[y, x]:.0f}", style, ha="center", va="center")

    xlabel = "Rank (1 is best); cells are probabilities in %"
    return Plot([Panel(draw, xlabel=xlabel, height=pitch * count)], left=left + 0.18)


def _row_labels(names: Sequence[str], lines: int = 2) -> tuple[dict[str, str], float, float]:
    """The wrapped names, the margin that they need, and the height of a row."""
    labels = {name: wrapped(name, _NAME_WIDTH, SMALL, lines) for name in names}
    left = max(0.61, *(width_of(label, SMALL) + 0.14 for label in labels.values()))
    return labels, left, max(height_of(label, SMALL) for label in labels.values()) + 0.06


def _label_rows(axes: Axes, labels: Sequence[str], gap: float = 0.08) -> None:
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    beside, x = axes.get_yaxis_transform(), -gap / marks.inches_of(axes)[0]
    for y, label in enumerate(labels):
        axes.text(x, y, label, size=SMALL, ha="right", va="center", transform=beside)


def _effect_axis(axes: Axes, forest: Forest) -> None:
    none = float(forest.ratio)
    limits = np.array([none, *(row.summary[limit] for row in forest.rows for limit in LIMITS)])
    low, high = limits[np.isfinite(limits)].min(), limits[np.isfinite(limits)].max()
    marks.no_effect_line(axes, "x", none)
    if forest.ratio:
        marks.log_axis(axes, "x", max(low, 1e-3) / 1.15, min(high, 1e3) * 1.15)
    else:
        marks.linear_axis(axes, "x", low - 0.05 * (high - low), high + 0.05 * (high - low))
