"""The model's curves for the arms of each study."""

from collections.abc import Sequence
from dataclasses import replace

from matplotlib.axes import Axes

from pynma.fitting.populations import population_curves
from pynma.fitting.posterior import Posterior
from pynma.report.figures import marks
from pynma.report.figures.bands import hazard_bands, survival_bands, thinned
from pynma.report.figures.layout import Plot, grid
from pynma.report.figures.observed import DrawnArm, draw_steps, study_panels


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
        grid(study_panels(network, studies, draw_survival, "Survival probability")),
        grid(study_panels(network, studies, draw_hazard, f"Hazard (per {unit[:-1]})")),
    )
