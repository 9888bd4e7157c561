"""Reconstructed Kaplan-Meier curves over the points that they came from."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pynma.data.digitised.arm import RebuiltArm
from pynma.data.tables.words import shortened
from pynma.errors import InputError
from pynma.files import PathLike

_POINTS, _CURVE, _STRAY = "#E69F00", "#0B4F8A", "#C00000"
_MOST_TIMES_SHOWN = 16


def check_format(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"Cannot save a plot as {path}. End its name with .png, .svg or .pdf.")


def draw_overlay(arms: Sequence[RebuiltArm], time_unit: str | None, path: Path) -> None:
    across = min(len(arms), max(2, math.isqrt(len(arms))))
    down = math.ceil(len(arms) / across)
    figure = Figure(figsize=(6.2 * across, 4.8 * down), layout="constrained")
    panels = figure.add_gridspec(2 * down, across, height_ratios=[7, 1] * down)
    for i, arm in enumerate(arms):
        row, column = divmod(i, across)
        curve = figure.add_subplot(panels[2 * row, column])
        _draw_curve(curve, arm, time_unit)
        _draw_risk_table(figure.add_subplot(panels[2 * row + 1, column], sharex=curve), arm)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(path, dpi=130 if len(arms) <= 16 else 60)


def _draw_curve(axes: Axes, arm: RebuiltArm, time_unit: str | None) -> None:
    time, survival, stray = arm.trace.given_time, arm.trace.given_survival, arm.trace.stray
    axes.plot(time[~stray], survival[~stray], "o", ms=3, mew=0, color=_POINTS, label="Digitised")
    if stray.any():
        axes.plot(time[stray], survival[stray], "x", color=_STRAY, label="Left out")
    axes.step(
        arm.step_time, arm.step_survival, where="post", lw=1, color=_CURVE, label="Reconstructed"
    )
    axes.set_title(
        f"{shortened(arm.study, 28)}: {shortened(arm.treatment, 28)}\n{len(arm.time):,} patients, "
        f"{arm.status.sum():,} events, largest gap {abs(arm.gaps).max():.3f}",
        loc="left",
        fontsize=10,
        parse_math=False,
    )
    end = max(arm.step_time[-1], arm.risk_time[-1])
    axes.set(xlim=(-0.03 * end, 1.03 * end), ylim=(-0.02, 1.03), ylabel="Survival")
    axes.set_xlabel(f"Time ({time_unit})" if time_unit else "Time")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower left" if survival.min() > 0.5 else "upper right")


def _draw_risk_table(axes: Axes, arm: RebuiltArm) -> None:
    axes.set_axis_off()
    every = math.ceil(len(arm.risk_time) / _MOST_TIMES_SHOWN)
    for height, title, numbers, colour in (
        (0.75, "At risk, published", arm.published_at_risk, "black"),
        (0.15, "Reconstructed", arm.at_risk, _CURVE),
    ):
        style = {"size": 8, "va": "center", "color": colour}
        axes.text(-0.02, height, title, style, ha="right", transform=axes.transAxes)
        for time, number in zip(arm.risk_time[::every], numbers[::every], strict=True):
            axes.text(time, height, str(number), style, ha="center")
