"""The model's curves for the arms of each study."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd
from matplotlib.axes import Axes

from pynma.fitting.populations import population_curves
from pynma.fitting.posterior import Posterior
from pynma.report.figures import marks
from pynma.report.figures.bands import hazard_bands, survival_bands, thinned
from pynma.report.figures.layout import SURVIVAL_AXIS, Panel, Plot, grid, panel_height
from pynma.report.figures.observed import DrawnArm, draw_steps, study_panels
from pynma.report.figures.rivals import model_looks
from pynma.report.figures.style import INK


def fitted_plots(fit: Posterior, studies: Sequence[str]) -> tuple[Plot, Plot]:
    """Survival over the Kaplan-Meier curves, and hazards. Each runs to its study's last time."""
    network, unit, light = fit.network, fit.network.time_unit, thinned(fit)
    arms = network.arms.groupby("study")
    names = {study: list(arms.get_group(study)["treatment"]) for study in studies}
    curves = {study: population_curves(light, study, names[study]) for study in studies}
    ends, knots = arms["follow_up"].max(), fit.model.describe().knots

    def draw_bands(
        axes: Axes, study: str, arms: list[DrawnArm], bands: dict[str, marks.Band]
    ) -> None:
        for arm in arms:
            marks.draw_band(axes, replace(bands[arm.treatment], end=arm.end), arm.look)
        marks.draw_knots(axes, knots.get(study, ())[1:-1])
        marks.time_axis(axes, ends[study], unit)

    def draw_survival(axes: Axes, study: str, arms: list[DrawnArm]) -> None:
        for arm in arms:
            draw_steps(axes, arm, faint=True)
        draw_bands(axes, study, arms, survival_bands(curves[study], ends[study]))
        marks.probability_axis(axes)

    def draw_hazard(axes: Axes, study: str, arms: list[DrawnArm]) -> None:
        bands = hazard_bands(curves[study], ends[study])[0]
        draw_bands(axes, study, arms, bands)
        own = [bands[arm.treatment] for arm in arms]
        highest = max(band.high.max() for band in own)
        top = min(highest, 2 * max(band.middle.max() for band in own))
        marks.linear_axis(axes, "y", 0, 1.04 * top)

    return (
        grid(study_panels(network, studies, draw_survival, SURVIVAL_AXIS)),
        grid(study_panels(network, studies, draw_hazard, f"Hazard (per {unit[:-1]})")),
    )


def opinions_plot(fits: Mapping[str, Posterior], opinions: pd.DataFrame) -> Plot:
    """A panel for each curve on which there is an opinion."""
    looks, groups = model_looks(list(fits)), opinions.groupby(["study", "treatment"])
    unit = next(iter(fits.values())).network.time_unit

    def panel(study: str, treatment: str, rows: pd.DataFrame) -> Panel:
        def draw(axes: Axes) -> None:
            end = 1.15 * rows["time"].max()
            for name, fit in fits.items():
                curves = population_curves(thinned(fit), study, [treatment])
                marks.draw_band(axes, survival_bands(curves, end)[treatment], looks[name])
            axes.vlines(rows["time"], rows["lower"], rows["upper"], color=INK, lw=1.2, zorder=5)
            axes.plot(rows["time"], rows["mean"], "o", color=INK, ms=3, zorder=5)
            marks.time_axis(axes, end, unit)
            marks.probability_axis(axes)

        labels = marks.time_label(unit), SURVIVAL_AXIS
        return Panel(draw, f"{study}: {treatment}", (), *labels, panel_height(len(groups)))

    return grid([panel(str(j), str(k), rows) for (j, k), rows in groups], list(looks.items()))
