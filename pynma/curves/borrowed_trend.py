"""How the hazard went on, past one study's end, in the network's longer studies."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.kaplan_meier import Observed, typical_times
from pynma.data.piecewise import PiecewiseHazard
from pynma.data.status import CENSORED
from pynma.data.weights import weights_of

_INTERVALS = 8
_EARLIEST = 0.5  # of the population's follow-up: no earlier hazard says anything of the trend
_SLOPE_SD, _STEEPEST = 0.5, 2.0


@dataclass(frozen=True)
class Trend:
    """The slope of log hazard in log time, from the population's end ``until`` the studies'."""

    until: float
    slope: float = 0.0
    studies: tuple[str, ...] = ()


def borrowed_trend(
    patients: pd.DataFrame, background: Mapping[str, PiecewiseHazard], start: float, end: float
) -> Trend:
    """From other trials' patients, for a population whose window is ``start`` to ``end``.

    It is a Poisson fit of a power of time, with a level for each arm. An arm counts by how far it
    goes past the end, so that a few patients more or fewer change little.
    """
    from scipy.optimize import brentq

    start = max(start, _EARLIEST * end)
    arms = [
        (str(key[0]), rows, last)
        for key, rows in patients[patients["time"] > start].groupby(["study", "treatment"])
        if rows["time"].max() > end and (last := Observed.last_sound_time(rows)) > end
    ]
    if not arms:
        return Trend(end)
    lasts = np.array([last for *_, last in arms])
    edges = np.geomspace(start, lasts.max(), _INTERVALS + 1)
    log_times = np.log(edges[1:] * edges[:-1] / end**2) / 2
    tallies = [_tally(rows, edges, background.get(study)) for study, rows, _ in arms]
    events, exposure = np.array(tallies).swapaxes(0, 1)
    events *= ((lasts - end) / (lasts.max() - end))[:, None]

    def score(slope: float) -> float:
        risks = exposure * np.exp(slope * log_times)
        expected = events.sum(axis=1) @ (risks @ log_times / risks.sum(axis=1))
        return float(events.sum(axis=0) @ log_times - expected - slope / _SLOPE_SD**2)

    inside = score(-_STEEPEST) > 0 > score(_STEEPEST)
    slope = brentq(score, -_STEEPEST, _STEEPEST) if inside else _STEEPEST * np.sign(score(0))
    studies = tuple(dict.fromkeys(study for study, *_ in arms))
    return Trend(float(lasts.max()), float(slope), studies)


def _tally(
    rows: pd.DataFrame, edges: Floats, known: PiecewiseHazard | None
) -> tuple[Floats, Floats]:
    """The events, less any that the background explains, and the time at risk in each interval."""
    times, weights = typical_times(rows), weights_of(rows)
    spent = np.minimum(times[:, None], edges[1:]) - np.maximum(
        rows["entry"].to_numpy()[:, None], edges[:-1]
    )
    exposure = weights @ spent.clip(min=0)
    events = np.diff(
        (weights * (rows["status"] != CENSORED).to_numpy()) @ (times[:, None] <= edges)
    )
    if known:
        events = events - exposure * np.diff(known.cumhaz(edges)) / np.diff(edges)
    return events.clip(min=0), exposure
