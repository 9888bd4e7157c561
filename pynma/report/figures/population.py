"""Every treatment in one population: survival, hazards and hazard ratios, by scenario too."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from pynma.curves.curve_set import CurveSet
from pynma.report.figures import marks
from pynma.report.figures.bands import hazard_bands, survival_bands
from pynma.report.figures.labels import wrapped
from pynma.report.figures.layout import SURVIVAL_AXIS, Panel, Plot, grid, panel_height
from pynma.report.figures.marks import Band
from pynma.report.figures.observed import DrawnArm, draw_steps, observed_arms
from pynma.report.figures.style import COLOURS, INK, NORMAL, Looks

MOST_BANDS = 4  # more than this many intervals in a panel hide each other
MOST_SCENARIO_BANDS = 2  # and long-term ones are wider still
MOST_LINES = len(COLOURS)
_SCENARIO_LINES = 6  # beside the comparator's

Quantity = Literal["survival", "hazard", "hr"]


@dataclass(frozen=True, eq=False)
class _Chart:
    """One quantity in one population, of which a panel shows some treatments."""

    curves: CurveSet
    looks: Looks
    quantity: Quantity
    bands: Mapping[str, Band]
    end: float
    scale: Sequence[Band] = ()  # the bands that set the axis, where not its own
    most_bands: int = MOST_BANDS
    life_table: CurveSet | None = None  # curves whose floor is drawn for reference
    observed: Mapping[str, DrawnArm] = field(default_factory=dict)

    def panel(self, names: Sequence[str], title: str, height: float, *, beside: str = "") -> Panel:
        """``beside`` is drawn without its interval."""
        unit = self.curves.time_unit
        ylabel = {
            "survival": SURVIVAL_AXIS,
            "hazard": f"Hazard (per {unit[:-1]})",
            "hr": "Hazard ratio",
        }[self.quantity]

        def draw(axes: Axes) -> None:
            if beside and beside not in names:
                marks.draw_band(axes, self.bands[beside], self.looks[beside], limits=False)
            for name in names:
                if name in self.observed:
                    draw_steps(axes, self.observed[name], faint=True)
                if name in self.bands:
                    limits = len(names) <= self.most_bands
                    marks.draw_band(axes, self.bands[name], self.looks[name], limits=limits)
            marks.shade_after(axes, self.curves.follow_up, self.end)
            marks.time_axis(axes, self.end, unit)
            self._draw_scale(axes, slack=4 if len(names) <= self.most_bands else 1.3)

        return Panel(draw, title, (), marks.time_label(unit), ylabel, height)

    def _draw_scale(self, axes: Axes, slack: float) -> None:
        bands = list(self.scale or self.bands.values())
        if self.quantity == "survival":
            marks.probability_axis(axes)
        elif self.quantity == "hr":
            marks.no_effect_line(axes, "y", 1)
            marks.log_axis(axes, "y", *marks.log_range(bands, 1, slack))
        else:
            if self.life_table and (floor := self.life_table.scenario.floor):
                general = floor.table.cohort_hazard(
                    floor.age, floor.male_share, self.curves.time_unit
                )
                times = np.linspace(0, self.end, 200)
                axes.plot(times, general.hazard(times), color=INK, lw=1, ls=(0, (1, 1)), zorder=3)
            marks.log_axis(axes, "y", *marks.log_range(bands, None, slack))


def together_plot(
    curves: CurveSet, looks: Looks, quantity: Quantity, end: float, with_data: bool = False
) -> Plot:
    """All the treatments in one panel, over any Kaplan-Meier curves ``with_data``."""
    chart = _chart(curves, looks, quantity, end)
    chart = replace(chart, observed=observed_arms(curves, looks)) if with_data else chart
    key = [(name, looks[name]) for name in curves.chosen]
    return Plot([chart.panel(curves.chosen, "", 2.7 if len(key) > MOST_BANDS else 2.1)], key=key)


def apart_plot(curves: CurveSet, looks: Looks, quantity: Quantity, end: float) -> Plot:
    """A panel for each treatment, with the comparator's curve beside its own."""
    chart, against = _chart(curves, looks, quantity, end), curves.comparator
    height = min(panel_height(len(chart.bands)), panel_height(2))
    if quantity == "hr":
        short = wrapped(against, 1.6 if len(chart.bands) > 1 else 4, NORMAL, lines=1, bold=True)
        return grid([chart.panel([k], f"{k} vs. {short}", height) for k in chart.bands])
    panels = [chart.panel([name], name, height, beside=against) for name in curves.chosen]
    return grid(panels, [(f"{against} (comparator)", looks[against])])


def treatment_groups(curves: CurveSet) -> list[list[str]]:
    """The treatments in groups small enough to tell apart, each led by the comparator."""
    others = curves.others
    count = max(1, math.ceil(len(others) / _SCENARIO_LINES))
    edges = [math.ceil(n * len(others) / count) for n in range(count + 1)]
    return [[curves.comparator, *others[start:stop]] for start, stop in pairwise(edges)]


def scenario_plots(
    scenarios: Mapping[str, CurveSet], looks: Looks, end: float, groups: Sequence[Sequence[str]]
) -> list[Plot]:
    """For each group of treatments, a row for each scenario, on scales that all share."""
    floored = next((curves for curves in scenarios.values() if curves.scenario.floor), None)
    rows = []
    for curves in scenarios.values():
        hazards, ratios = hazard_bands(curves, end)
        row = [_Chart(curves, looks, "hazard", hazards, end, life_table=floored)]
        rows.append(row + ([_Chart(curves, looks, "hr", ratios, end)] if ratios else []))
    scales = [
        [b for chart in charts for b in chart.bands.values()] for charts in zip(*rows, strict=True)
    ]
    words = {"hazard": "hazard", "hr": "hazard ratio"}
    return [
        Plot(
            [
                replace(chart, scale=scale, most_bands=MOST_SCENARIO_BANDS).panel(
                    names, f"{label}: {words[chart.quantity]}", 1.25
                )
                for label, row in zip(scenarios, rows, strict=True)
                for chart, scale in zip(row, scales, strict=True)
            ],
            len(scales),
            [(name, looks[name]) for name in names],
        )
        for names in groups
    ]


def _chart(curves: CurveSet, looks: Looks, quantity: Quantity, end: float) -> _Chart:
    if quantity == "survival":
        return _Chart(curves, looks, quantity, survival_bands(curves, end), end)
    return _Chart(curves, looks, quantity, hazard_bands(curves, end)[quantity == "hr"], end)
