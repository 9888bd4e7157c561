"""Several models over the data and beyond them, and the residuals of a Cox model."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pynma.arrays import Floats
from pynma.curves.curve_set import CurveSet
from pynma.data.kaplan_meier import kaplan_meier, typical_times
from pynma.data.network import Network, outcomes_of
from pynma.data.status import CENSORED
from pynma.data.weights import weights_of
from pynma.fitting.populations import population_curves
from pynma.fitting.posterior import Posterior
from pynma.report.figures import marks
from pynma.report.figures.layout import SURVIVAL_AXIS, Panel, Plot, grid, panel_height
from pynma.report.figures.observed import DrawnArm, arms_of, study_panels
from pynma.report.figures.style import COLOURS, MARKERS, RULE, Look, looks_of
from pynma.report.proportionality import schoenfeld_residuals

_DRAWS, _POINTS, _FEWEST_AT_RISK, _MOST_RESIDUALS = 200, 60, 10, 300


def smoothed_hazard(patients: pd.DataFrame) -> tuple[Floats, Floats]:
    """Events over time at risk, each weighted by a normal kernel, while ten or more are at risk."""
    leaves, enters = np.asarray(typical_times(patients)), patients["entry"].to_numpy()
    weights, failed = weights_of(patients), (patients["status"] != CENSORED).to_numpy()
    events, curve = leaves[failed], kaplan_meier(patients)
    end = curve["time"][curve["at_risk"] >= min(_FEWEST_AT_RISK, curve["at_risk"].max())].max()
    edges = np.linspace(0, leaves.max(), 401)
    middles, times = (edges[1:] + edges[:-1]) / 2, np.linspace(0, end, _POINTS)
    exposure = np.diff([weights @ (np.minimum(leaves, t) - np.minimum(enters, t)) for t in edges])
    width = max(end, edges[1]) / 3 * max(float(weights @ failed), 1) ** -0.3
    kernel = np.exp(-0.5 * ((times[:, None] - middles) / width) ** 2)
    return times, kernel @ np.histogram(events, edges, weights=weights[failed])[0] / (
        kernel @ exposure
    ).clip(min=1e-300)


def model_looks(names: Sequence[str]) -> dict[str, Look]:
    return {
        name: Look(COLOURS[n % len(COLOURS)], MARKERS[n % len(MARKERS)])
        for n, name in enumerate(names)
    }


def over_data_plots(fits: Mapping[str, Posterior], studies: Sequence[str]) -> list[Plot]:
    """Survival and hazards, with a panel for each arm."""
    network, looks = next(iter(fits.values())).network, model_looks(list(fits))
    arms = [(study, arm) for study in studies for arm in arms_of(network, study, looks_of(network))]
    curves = cache(lambda name, study: _few(population_curves(fits[name], study)))

    spread = outcomes_of(network, 16).groupby(["study", "treatment"])

    def panel(study: str, arm: DrawnArm, quantity: str) -> Panel:
        def draw(axes: Axes) -> None:
            times, values = (
                smoothed_hazard(spread.get_group((study, arm.treatment)))
                if quantity == "hazard"
                else map(np.append, (0, 1), arm.steps)
            )
            axes.plot(
                times,
                values,
                color=RULE,
                lw=2.6,
                drawstyle="default" if quantity == "hazard" or arm.counted else "steps-post",
            )
            _draw_models(
                axes,
                {name: curves(name, study) for name in fits},
                looks,
                arm.treatment,
                quantity,
                arm.end,
            )
            if quantity == "hazard":
                marks.linear_axis(axes, "y", 0, 1.7 * values.max())

        return _panel(draw, f"{study}: {arm.treatment}", quantity, network.time_unit, len(arms))

    return [
        grid([panel(*arm, quantity) for arm in arms], list(looks.items()))
        for quantity in ("survival", "hazard")
    ]


def extrapolation_plot(curves: Mapping[str, CurveSet], quantity: str, horizon: float) -> Plot:
    """A panel for each treatment."""
    first, looks = next(iter(curves.values())), model_looks(list(curves))
    few = {name: _few(each) for name, each in curves.items()}

    def panel(treatment: str) -> Panel:
        def draw(axes: Axes) -> None:
            drawn = _draw_models(axes, few, looks, treatment, quantity, horizon)
            marks.shade_after(axes, first.curve_end(treatment), horizon)
            if quantity == "hazard":
                usual = np.median(drawn[:, 0]) + 1e-12
                seen = drawn.clip(usual / 300, usual * 30)  # one wild model must not hide the rest
                marks.log_axis(axes, "y", np.nanmin(seen) / 1.5, np.nanmax(seen) * 1.5)
            else:
                marks.log_axis(axes, "y", 0.001, 1.1)

        return _panel(draw, treatment, quantity, first.time_unit, len(first.chosen))

    return grid(list(map(panel, first.chosen)), list(looks.items()))


def schoenfeld_plot(network: Network, studies: Sequence[str]) -> Plot:
    def draw(axes: Axes, _: str, arms: list[DrawnArm]) -> None:
        times, values = schoenfeld_residuals(pd.concat(arm.patients for arm in arms))
        at, later = (
            np.linspace(times[0], times[-1], _POINTS),
            sorted(arms, key=lambda arm: arm.treatment)[1:],
        )
        # The kernel is on the events' ranks, so that it widens where they are sparse.
        ranks = np.interp(at, times, np.linspace(0, 1, len(times)))[:, None] - np.linspace(
            0, 1, len(times)
        )
        kernel, some = (
            np.exp(-0.5 * (ranks / 0.12) ** 2),
            slice(None, None, -(-len(times) // _MOST_RESIDUALS)),
        )
        for arm, own in zip(later, values.T, strict=True):
            axes.plot(times[some], own[some], ".", ms=1.5, alpha=0.5, color=arm.look.colour)
            axes.plot(at, kernel @ own / kernel.sum(axis=1), color=arm.look.colour)
            axes.axhline(own.mean(), color=arm.look.colour, lw=0.7, ls=(0, (3, 1.6)))
        marks.linear_axis(axes, "y", *np.quantile(values, [0.01, 0.99]) + np.array([-0.3, 0.3]))
        marks.time_axis(axes, max(arm.end for arm in arms), network.time_unit)

    return grid(study_panels(network, studies, draw, "Log hazard ratio"))


def _few(curves: CurveSet) -> CurveSet:
    return curves.take(slice(None, None, max(1, curves.fitted.shape[0] // _DRAWS)))


def _panel(draw: Callable[[Axes], None], title: str, quantity: str, unit: str, count: int) -> Panel:
    ylabel = SURVIVAL_AXIS if quantity == "survival" else f"Hazard (per {unit[:-1]})"
    return Panel(draw, title, (), marks.time_label(unit), ylabel, panel_height(count))


def _draw_models(
    axes: Axes,
    curves: Mapping[str, CurveSet],
    looks: Mapping[str, Look],
    treatment: str,
    quantity: str,
    end: float,
) -> Floats:
    """Posterior medians. Each model's symbol stands at a time of its own."""
    times, drawn = end * np.linspace(0.05, 1, _POINTS) ** 2, []
    for number, (name, each) in enumerate(curves.items()):
        if treatment in each.treatments:
            draws = getattr(each.hazards, quantity)(times)[:, each.treatments.index(treatment)]
            drawn.append(np.median(draws, axis=0))
            place = _POINTS - 1 - number * _POINTS // (2 * len(curves))
            axes.plot(times, drawn[-1], lw=0.8, markevery=[place], **looks[name].point)
    marks.time_axis(axes, end, next(iter(curves.values())).time_unit)
    if quantity == "survival":
        marks.probability_axis(axes)
    return np.array(drawn)
