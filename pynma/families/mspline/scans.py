"""Steep falls in a curve, as at the scans that find progression, and knots that follow them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import xlogy

from pynma.data.kaplan_meier import kaplan_meier, typical_times
from pynma.data.status import CENSORED, EVENT

_LEAST_DROP = 0.04  # in survival, beyond what the hazard on either side would give
_LEAST_EVIDENCE = 8  # a log likelihood ratio
_NARROWEST, _WIDEST, _SURROUND = 1.04, 1.5, 1.4  # as ratios of times
_MOST_FALLS, _EDGES = 4, 150
_MOST_KNOTS, _LEAST_RATIO = 30, 1.01


class Fall(NamedTuple):
    start: float
    end: float
    drop: float

    @property
    def knots(self) -> list[float]:
        """One cubic on these has about the spread of the fall's events."""
        width = self.end - self.start
        return [self.start + share * width for share in (-1 / 3, 0, 1 / 2, 1, 4 / 3)]


def steep_falls(patients: pd.DataFrame) -> tuple[Fall, ...]:
    """Short spans in which a study's hazard is far above that on either side, the surest first."""
    exact = patients["status"] == EVENT
    curve = kaplan_meier(
        patients.assign(time=typical_times(patients), status=np.where(exact, EVENT, CENSORED))
    )
    times, at_risk, events, survival = curve.to_numpy(float).T
    eventful = times[(events > 0) & (times > 0)]
    if not len(eventful):
        return ()
    edges = np.unique(np.quantile(eventful, np.linspace(0, 1, _EDGES), method="nearest"))
    first, last = (edges[index] for index in np.triu_indices(len(edges)))
    margin = np.sqrt(np.maximum(_NARROWEST * first / last, 1 + 1e-9))
    start, end = first / margin, last * margin
    usable = (end <= _WIDEST * start) & (end * _SURROUND < times[-1])
    start, end = start[usable], end[usable]

    bounds = np.array([start / _SURROUND, start, end, end * _SURROUND])
    passed = np.searchsorted(times, bounds, "right")
    counts = np.diff(np.append(0, np.cumsum(events))[passed], axis=0)
    exposure = np.cumsum(at_risk * np.diff(times, prepend=0))
    exposures = np.diff(np.interp(bounds, [0, *times], [0, *exposure]), axis=0).clip(min=1e-12)
    inside, total = counts[1], counts.sum(axis=0)
    expected = (total * exposures[1] / exposures.sum(axis=0)).clip(min=1e-12)
    outside = total - inside
    evidence = xlogy(inside, inside / expected) + xlogy(
        outside, outside / (total - expected).clip(min=1e-12)
    )
    background = outside * exposures[1] / (exposures[0] + exposures[2])
    fallen = -np.diff(np.append(1, survival)[passed[1:3]], axis=0)[0]
    drop = fallen * (1 - background / inside.clip(min=1e-12))

    evidence[drop < _LEAST_DROP] = 0
    falls: list[Fall] = []
    while len(falls) < _MOST_FALLS and evidence.max(initial=0) > _LEAST_EVIDENCE:
        best = evidence.argmax()
        falls.append(Fall(float(start[best]), float(end[best]), float(drop[best])))
        evidence[(end > falls[-1].knots[0]) & (start < falls[-1].knots[-1])] = 0
    return tuple(falls)


def with_fall_knots(knots: tuple[float, ...], falls: Iterable[Fall]) -> tuple[float, ...]:
    """The largest falls come first, and a knot that would crowd another is left out."""
    added: list[float] = []
    spans = []
    for fall in sorted(falls, key=lambda fall: (-fall.drop, fall.start)):
        if len(added) + len(fall.knots) > _MOST_KNOTS:
            break
        room = (fall.end - fall.start) / 5
        added += [new for new in fall.knots if all(abs(new - old) > room for old in added)]
        spans.append((fall.knots[0] - room, fall.knots[-1] + room))
    clear = [knot for knot in knots[1:-1] if not any(a < knot < b for a, b in spans)]
    inner = [k for k in added if knots[0] * _LEAST_RATIO < k < knots[-1] / _LEAST_RATIO]
    return (knots[0], *sorted([*clear, *inner]), knots[-1])
