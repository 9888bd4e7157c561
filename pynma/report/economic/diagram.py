"""The diagram of a partitioned-survival model."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from pynma.report.figures.layout import Panel, Plot
from pynma.report.figures.style import INK, MUTED, NORMAL, SMALL

_FREE, _PROGRESSED, _DEAD = "Progression-free", "Progressed", "Dead"
_FILLS = {_FREE: "#CFE3F3", _PROGRESSED: "#FBE3C0", _DEAD: "#E6E6E6"}
_CENTRES = {_FREE: (0.19, 0.82), _PROGRESSED: (0.81, 0.82), _DEAD: (0.5, 0.16)}
_BOX_WIDTH, _BOX_HEIGHT, _PANEL_HEIGHT = 0.38, 0.24, 1.15


def diagram_plot() -> Plot:
    panels = [Panel(draw, height=_PANEL_HEIGHT) for draw in (_draw_states, _draw_partition)]
    return Plot(panels, columns=2, left=0.25)


def _draw_states(axes: Axes) -> None:
    axes.set(xlim=(-0.02, 1.02), ylim=(0, 1))
    axes.set_axis_off()
    boxes = {}
    for state, (x, y) in _CENTRES.items():
        corner = x - _BOX_WIDTH / 2, y - _BOX_HEIGHT / 2
        boxes[state] = FancyBboxPatch(
            corner, _BOX_WIDTH, _BOX_HEIGHT, "round,pad=0.01", fc=_FILLS[state], ec=MUTED, lw=0.6
        )
        axes.add_patch(boxes[state])
        axes.text(x, y, state, ha="center", va="center", size=NORMAL)
    for start, end in ((_FREE, _PROGRESSED), (_FREE, _DEAD), (_PROGRESSED, _DEAD)):
        arrow = FancyArrowPatch(
            _CENTRES[start], _CENTRES[end], patchA=boxes[start], patchB=boxes[end]
        )
        arrow.set(arrowstyle="-|>", mutation_scale=9, color=INK, lw=0.8)
        axes.add_patch(arrow)


def _draw_partition(axes: Axes) -> None:
    times = np.linspace(0, 1, 80)
    pfs, os = (np.exp(-((times / scale) ** 1.6)) for scale in (0.36, 0.72))
    for state, low, high, place in (
        (_FREE, 0, pfs, (0.015, 0.06)),
        (_PROGRESSED, pfs, os, (0.47, 0.24)),
        (_DEAD, os, 1, (0.78, 0.72)),
    ):
        axes.fill_between(times, low, high, color=_FILLS[state], lw=0)
        axes.text(*place, state, size=SMALL)
    for name, curve, at in (("PFS", pfs, 19), ("OS", os, 36)):
        axes.plot(times, curve, color=INK, lw=0.9)
        axes.text(times[at] + 0.015, curve[at], name, size=SMALL, weight="bold")
    axes.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[])
    axes.text(0.99, 0.02, "Time →", size=SMALL, ha="right", va="bottom", color=MUTED)
    axes.set_ylabel("Share of patients", size=SMALL)
