"""Figures of the model itself: what its priors imply, and how its chains moved."""

import numpy as np
from matplotlib.axes import Axes

from pynma.families.model import Description
from pynma.fitting.posterior import Posterior
from pynma.report.figures import marks
from pynma.report.figures.layout import Panel, Plot, grid

# Greys, because every colour stands for a treatment.
_GREY = "#333333"
_TRACES, _MOST_TRACE_POINTS = 4, 500


def prior_study(words: Description) -> str:
    """The study whose knots the priors are shown on."""
    return max(words.knots, key=lambda name: words.knots[name][-1])


def prior_plot(words: Description, unit: str) -> Plot:
    knots = words.knots[prior_study(words)]
    times = np.union1d(np.linspace(knots[0], knots[-1], 80), knots).tolist()

    def panel(title: str) -> Panel:
        def draw(axes: Axes) -> None:
            prior = words.prior_hazards[title](times)
            for low, high in (("q2.5", "q97.5"), ("q10", "q90"), ("q25", "q75")):
                axes.fill_between(times, prior[low], prior[high], color=_GREY, alpha=0.15, lw=0)
            axes.plot(times, prior["q50"], color=_GREY)
            marks.draw_knots(axes, knots[1:-1])
            marks.time_axis(axes, knots[-1], unit)
            marks.log_axis(axes, "y", 0.008, 30)

        return Panel(draw, title, (), marks.time_label(unit), "Hazard ÷ its mean", 1.3)

    return grid([panel(title) for title in words.prior_hazards])


def trace_plot(fit: Posterior) -> Plot:
    """The named parameters with the largest R-hat."""
    named = fit.model.named(fit.draws)
    worst = sorted(named, key=lambda name: -fit.mixing[name][0])[:_TRACES]

    def panel(name: str) -> Panel:
        chains = named[name].reshape(fit.sampler.chains, -1)
        kept = np.arange(0, chains.shape[1], max(1, chains.shape[1] // _MOST_TRACE_POINTS))

        def draw(axes: Axes) -> None:
            for chain, shade in zip(chains, np.linspace(0.1, 0.7, len(chains))[::-1], strict=True):
                axes.plot(kept + 1, chain[kept], lw=0.35, color=(shade,) * 3)
            marks.linear_axis(axes, "x", 0, chains.shape[1])
            marks.linear_axis(axes, "y", chains.min(), chains.max())

        return Panel(draw, name, (), "Draw, after warm-up", "Value", 0.95)

    return grid([panel(name) for name in worst])
