"""Axes and marks that several figures use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from pynma.arrays import Floats
from pynma.report.figures.style import DASHED, MUTED, RULE, SHADE, Look

Side = Literal["x", "y"]


@dataclass(frozen=True, eq=False)
class Band:
    """A posterior median and its 95% limits over time, with the time at which evidence ends."""

    times: Floats
    low: Floats
    middle: Floats
    high: Floats
    end: float


def time_label(unit: str) -> str:
    return f"Time ({unit})"


def inches_of(axes: Axes) -> tuple[float, float]:
    box = axes.bbox
    return box.width / axes.figure.dpi, box.height / axes.figure.dpi


def time_axis(axes: Axes, end: float, unit: str) -> list[float]:
    """From 0 to ``end``, with ticks at whole years where the unit is months. Gives the ticks."""
    most = int(np.clip(inches_of(axes)[0] / (0.14 + 0.05 * len(f"{end:.0f}")), 3, 10))
    power = 10.0 ** math.floor(math.log10(end / most))
    steps = [power * size for size in (1, 2, 5, 10)]
    if unit == "months" and most < end <= 1200:
        steps = [2, 3, 6, 12, 24, 36, 60, 120, 240, 600]
    step = next(step for step in steps if step * most >= end)
    ticks = [round(step * count, 12) for count in range(int(end / step + 1e-9) + 1)]
    axes.set_xlim(0, end * 1.02)
    axes.set_xticks(ticks)
    axes.xaxis.set_major_formatter(FuncFormatter(_plain))
    return ticks


def probability_axis(axes: Axes) -> None:
    axes.set_ylim(-0.02, 1.02)
    axes.set_yticks([0, 0.25, 0.5, 0.75, 1] if inches_of(axes)[1] > 1.5 else [0, 0.5, 1])
    axes.yaxis.set_major_formatter(FuncFormatter(_plain))


def linear_axis(axes: Axes, side: Side, low: float, high: float) -> None:
    axis = axes.xaxis if side == "x" else axes.yaxis
    (axes.set_xlim if side == "x" else axes.set_ylim)(low, high if high > low else low + 1)
    length = inches_of(axes)[side == "y"]
    axis.set_major_locator(MaxNLocator(4 if length < 2 else 6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(_plain))


def log_axis(axes: Axes, side: Side, low: float, high: float) -> None:
    """A log scale with a few plainly written ticks."""
    axis = axes.xaxis if side == "x" else axes.yaxis
    (axes.set_xscale if side == "x" else axes.set_yscale)("log")
    (axes.set_xlim if side == "x" else axes.set_ylim)(low, high)
    length = inches_of(axes)[side == "y"]
    most = int(np.clip(length / (0.42 if side == "x" else 0.22), 3, 7))
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    ladders = [(1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3)]
    options = [[size * 10.0**power for power in powers for size in sizes] for sizes in ladders]
    options += [[10.0**p for p in powers if p % every == 0] for every in range(1, len(powers) + 1)]
    inside = ([tick for tick in ticks if low <= tick <= high] for ticks in options)
    axis.set_ticks(next(ticks for ticks in inside if len(ticks) <= most))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_plain))


def log_range(
    bands: Sequence[Band], around: float | None = None, slack: float = 4
) -> tuple[float, float]:
    """Room for the medians, and for as much of the limits as leaves the medians readable."""
    middles = _positive([band.middle[1:] for band in bands] + [np.array([around or 0.0])])
    limits = _positive([limit[1:] for band in bands for limit in (band.low, band.high)] + [middles])
    top = min(middles.max(), 1e3 * np.median(middles))
    bottom = max(middles.min(), 1e-3 * np.median(middles))
    return max(limits.min(), bottom / slack) / 1.2, min(limits.max(), top * slack) * 1.2


def draw_band(axes: Axes, band: Band, look: Look, *, limits: bool = True) -> None:
    """A solid line as far as the evidence, a marker there, and dashes beyond."""
    times, colour = band.times, look.colour
    if limits:
        axes.fill_between(times, band.low, band.high, color=colour, alpha=0.16, lw=0)
    at_end = np.interp(band.end, times, band.middle)
    within = times <= band.end
    if within.all():
        axes.plot(times, band.middle, color=colour)
    else:
        axes.plot([*times[within], band.end], [*band.middle[within], at_end], color=colour)
        beyond = [band.end, *times[~within]], [at_end, *band.middle[~within]]
        axes.plot(*beyond, color=colour, ls=DASHED, lw=1)
    if band.end <= times[-1]:
        axes.plot([band.end], [at_end], zorder=4, **look.point)


def shade_after(axes: Axes, time: float, end: float) -> None:
    if time < end:
        axes.axvspan(time, end * 1.02, color=SHADE, lw=0, zorder=0)


def draw_knots(axes: Axes, knots: Sequence[float]) -> None:
    across = axes.get_xaxis_transform()
    axes.vlines(knots, 0, 1, transform=across, colors=RULE, lw=0.6, ls=(0, (1, 1.5)), zorder=1)


def no_effect_line(axes: Axes, side: Side, value: float) -> None:
    (axes.axvline if side == "x" else axes.axhline)(value, color=MUTED, lw=0.6, zorder=1)


def _positive(arrays: Sequence[Floats]) -> Floats:
    values = np.concatenate(arrays)
    values = values[np.isfinite(values) & (values > 0)]
    return values if len(values) else np.ones(1)


def _plain(value: float, _: object = None) -> str:
    text = f"{round(value, 12) + 0.0:g}" if abs(value) > 1e-9 or value <= 0 else f"{value:.0e}"
    return text.replace("e-0", "e-").replace("e+0", "e").replace("-", "−")
