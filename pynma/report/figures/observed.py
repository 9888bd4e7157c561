"""Figures of the data alone: Kaplan-Meier curves, log-log plots and knots."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pynma.arrays import Floats
from pynma.curves.curve_set import CurveSet
from pynma.data.kaplan_meier import kaplan_meier, typical_times
from pynma.data.kinds import COUNTS
from pynma.data.network import Network
from pynma.data.published.counts import as_patients
from pynma.data.weights import weights_of
from pynma.report.figures import marks
from pynma.report.figures.labels import width_of
from pynma.report.figures.layout import SURVIVAL_AXIS, Panel, Plot, grid, panel_height
from pynma.report.figures.style import MUTED, SMALL, Look, Looks, looks_of

_MOST_STEPS, _MOST_CENSOR_MARKS = 1500, 150
_RISK_TOP, _RISK_ROW = 0.43, 0.125  # inches


@dataclass(frozen=True, eq=False)
class DrawnArm:
    treatment: str
    look: Look
    patients: pd.DataFrame
    curve: pd.DataFrame
    counted: bool  # the patients only stand in for counts

    @property
    def end(self) -> float:
        return float(self.curve["time"].iloc[-1])

    @property
    def steps(self) -> tuple[Floats, Floats]:
        """The corners of the curve after time 0, without those too close together to see."""
        kept = np.union1d(np.flatnonzero(self.curve["events"]), [len(self.curve) - 1])
        kept = np.union1d(_thinned(kept, _MOST_STEPS), kept[-1:])
        return self.curve["time"].to_numpy()[kept], self.curve["survival"].to_numpy()[kept]


def numbers_at_risk(patients: pd.DataFrame, times: Sequence[float]) -> list[int]:
    """Those who have entered, and have not left before each time."""
    leaves, enters = typical_times(patients), patients["entry"].to_numpy()
    return [
        round(weights_of(patients)[(enters <= time) & (leaves >= time)].sum()) for time in times
    ]


def arms_of(network: Network, study: str, looks: Looks) -> list[DrawnArm]:
    counted = network.evidence[study] == COUNTS
    rows = network.counts if counted else network.patients
    rows = rows[rows["study"] == study]
    rows = as_patients(rows) if counted else rows
    patients = {str(name): arm for name, arm in rows.groupby("treatment")}
    names = [name for name in network.treatments if name in patients]
    return [
        DrawnArm(name, looks[name], patients[name], kaplan_meier(patients[name]), counted)
        for name in names
    ]


def observed_arms(curves: CurveSet, looks: Looks) -> dict[str, DrawnArm]:
    """The population's own arms, among the treatments that have a look."""
    arms = () if curves.observed is None else curves.observed.groupby("treatment")
    return {
        str(name): DrawnArm(str(name), looks[str(name)], rows, kaplan_meier(rows), curves.counted)
        for name, rows in arms
        if name in looks
    }


def study_panels(
    network: Network,
    studies: Sequence[str],
    draw: Callable[[Axes, str, list[DrawnArm]], None],
    ylabel: str,
    xlabel: str = "",
) -> list[Panel]:
    looks = looks_of(network)
    xlabel = xlabel or marks.time_label(network.time_unit)

    def panel(study: str) -> Panel:
        arms = arms_of(network, study, looks)
        key = [(arm.treatment, arm.look) for arm in arms]
        height = panel_height(len(studies))
        return Panel(lambda axes: draw(axes, study, arms), study, key, xlabel, ylabel, height)

    return [panel(study) for study in studies]


def draw_steps(axes: Axes, arm: DrawnArm, *, faint: bool = False) -> None:
    times, survival = arm.steps
    style: dict[str, Any] = (
        {"lw": 0.6} if faint else {"lw": 1.0, "markevery": [-1], **arm.look.point}
    )
    style |= {"color": arm.look.colour, "drawstyle": "steps-post"}
    if arm.counted:
        times, survival = arm.curve["time"].to_numpy(), arm.curve["survival"].to_numpy()
        axes.plot(times, survival, ".", ms=3, color=arm.look.colour)
        style |= {"drawstyle": "default", "lw": 0 if faint else 0.5}
    axes.plot(np.append(0, times), np.append(1, survival), **style)


def kaplan_meier_plot(network: Network, studies: Sequence[str]) -> Plot:
    def draw(axes: Axes, _: str, arms: list[DrawnArm]) -> None:
        for arm in arms:
            draw_steps(axes, arm)
            curve = arm.curve
            censored = np.isin(curve["time"], arm.patients["time"][arm.patients["status"] == 0])
            censored &= not arm.counted
            shown = curve.iloc[_thinned(np.flatnonzero(censored), _MOST_CENSOR_MARKS)]
            axes.plot(shown["time"], shown["survival"], "|", ms=3.5, mew=0.5, c=arm.look.colour)
        marks.probability_axis(axes)
        ticks = marks.time_axis(axes, max(arm.end for arm in arms), network.time_unit)
        _draw_risk_table(axes, arms, ticks)

    panels = study_panels(network, studies, draw, SURVIVAL_AXIS)
    return grid([replace(panel, below=_RISK_ROW * len(panel.key) + 0.06) for panel in panels])


def knots_plot(
    network: Network, studies: Sequence[str], knots: Mapping[str, Sequence[float]]
) -> Plot:
    def draw(axes: Axes, study: str, arms: list[DrawnArm]) -> None:
        for arm in arms:
            draw_steps(axes, arm)
        # A little past the end, to show a knot that falls just after it.
        end = max(arm.end for arm in arms)
        shown = max(1.05 * end, *(knot for knot in knots[study] if knot < 1.3 * end))
        marks.draw_knots(axes, knots[study])
        marks.shade_after(axes, end, shown)
        marks.probability_axis(axes)
        marks.time_axis(axes, shown, network.time_unit)

    return grid(study_panels(network, studies, draw, SURVIVAL_AXIS))


def log_log_plot(network: Network, studies: Sequence[str]) -> Plot:
    def draw(axes: Axes, _: str, arms: list[DrawnArm]) -> None:
        drawn = []
        for arm in arms:
            times, survival = arm.steps
            # The step of a patient of almost no weight would squash all the others.
            defined = (
                (times > 0) & (survival > 0) & (survival < 1 - 0.1 / weights_of(arm.patients).sum())
            )
            if defined.any():
                drawn.append((times[defined], np.log(-np.log(survival[defined]))))
                axes.plot(
                    *drawn[-1],
                    ds="default" if arm.counted else "steps-post",
                    lw=1,
                    markevery=[-1],
                    **arm.look.point,
                )
        if not drawn:
            axes.text(0.5, 0.5, "Too few events", ha="center", transform=axes.transAxes)
            return
        times, values = (np.concatenate(part) for part in zip(*drawn, strict=True))
        marks.log_axis(axes, "x", max(times.min(), times.max() / 1e4) / 1.3, times.max() * 1.3)
        marks.linear_axis(axes, "y", values.min() - 0.3, values.max() + 0.3)

    xlabel = f"Time ({network.time_unit}, log scale)"
    return grid(study_panels(network, studies, draw, "log(−log survival)", xlabel))


def _draw_risk_table(axes: Axes, arms: Sequence[DrawnArm], ticks: Sequence[float]) -> None:
    width, height = marks.inches_of(axes)
    under = axes.get_xaxis_transform()
    small = {"size": SMALL - 0.5, "va": "center"}
    level = -(_RISK_TOP - _RISK_ROW) / height
    axes.text(-0.54 / width, level, "At risk", small, color=MUTED, transform=axes.transAxes)
    widest = width_of(f"{max(round(arm.curve['at_risk'].max()) for arm in arms)} ", SMALL)
    every = math.ceil(widest * axes.get_xlim()[1] / (width * ticks[1]))
    for arm in arms:
        level -= _RISK_ROW / height
        axes.plot(-0.36 / width, level, transform=axes.transAxes, clip_on=False, **arm.look.point)
        counts: list[Any] = numbers_at_risk(arm.patients, ticks)
        if arm.counted:  # known only where an interval starts
            starting = (
                weights_of(arm.patients) @ np.isclose(arm.patients["entry"], t) for t in ticks
            )
            counts = [round(float(count)) or "" for count in starting]
        for time, count in zip(ticks[::every], counts[::every], strict=True):
            axes.text(time, level, str(count), small, ha="center", transform=under)


def _thinned(indices: np.ndarray, most: int) -> np.ndarray:
    return indices[:: max(1, -(-len(indices) // most))]
