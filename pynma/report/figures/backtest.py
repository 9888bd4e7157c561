"""Curves from shortened follow-up, over the Kaplan-Meier curves that they did not see."""

from dataclasses import replace
from functools import cache

import numpy as np
from matplotlib.axes import Axes

from pynma.fitting.backtest import Backtest
from pynma.report.figures import marks
from pynma.report.figures.bands import survival_bands
from pynma.report.figures.layout import SURVIVAL_AXIS, Panel, Plot, grid, panel_height
from pynma.report.figures.observed import DrawnArm, arms_of
from pynma.report.figures.rivals import model_looks
from pynma.report.figures.style import INK, looks_of

MOST_CURVES = 6
_MOST_BANDS = 2


def backtest_plot(backtest: Backtest) -> Plot:
    """A panel for each arm. Of many models and rules, the best are drawn."""
    hidden, best = backtest.hidden, backtest.summary.head(MOST_CURVES)
    pairs = {
        f"{model}; {rule}": (model, rule)
        for model, rule in sorted(zip(best["model"], best["extrapolation"], strict=True))
    }
    looks, network = model_looks(list(pairs)), hidden.whole
    arms = [(j, arm) for j in hidden.horizons for arm in arms_of(network, j, looks_of(network))]
    bands = cache(
        lambda name, j: survival_bands(backtest.curves(*pairs[name], j), hidden.horizons[j])
    )

    def panel(study: str, arm: DrawnArm) -> Panel:
        def draw(axes: Axes) -> None:
            end = hidden.horizons[study]
            axes.step(*map(np.append, (0, 1), arm.steps), where="post", color=INK, lw=0.9, zorder=3)
            for name, look in looks.items():
                band = replace(bands(name, study)[arm.treatment], end=end)
                marks.draw_band(axes, band, look, limits=len(looks) <= _MOST_BANDS)
            marks.shade_after(axes, hidden.cut, end)
            marks.time_axis(axes, end, network.time_unit)
            marks.probability_axis(axes)

        labels = marks.time_label(network.time_unit), SURVIVAL_AXIS
        return Panel(draw, f"{study}: {arm.treatment}", (), *labels, panel_height(len(arms)))

    return grid([panel(*arm) for arm in arms], list(looks.items()))
