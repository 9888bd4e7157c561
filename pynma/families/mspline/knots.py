"""Rules that place knots, given each study's event times."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from pynma.arrays import Floats
from pynma.errors import InputError

Knots = tuple[float, ...]

_EVENTS_AN_INTERVAL = 5
# A knot is "just before" the end of follow-up when it lies within this share of it.
_CLEARANCE = 0.1
# A study that sees less of the last interval than this says almost nothing of its coefficients.
_GLIMPSE = 0.2
_JUST_AFTER = 1.001
# A corner is a knot after which the hazard is this many times lower, and the next knot this many
# times later. A spline cannot turn it without more knots, at these multiples of its time.
_CORNER_FALL, _CORNER_REACH, _CORNER_KNOTS = 5, 3, (1.7, 3.4)
_LEAST_RATIO = 1.05  # between neighbouring knots, measured from the lower boundary


@dataclass(frozen=True, eq=False)
class FollowUp:
    """One study's event times, arms pooled, with its first entry and last observed time.

    ``stays`` has a row for each patient: when they entered, and when they left.
    """

    events: Floats
    start: float
    end: float
    stays: Floats = field(default_factory=lambda: np.empty((0, 2)))


def place_knots(
    studies: Mapping[str, FollowUp], rule: str, count: int, *, common: bool
) -> dict[str, Knots]:
    """Every study's knots, boundaries included. ``common`` makes ``auto`` share one set."""
    pooled = _pool(studies)
    if rule == "auto" and common:
        return dict.fromkeys(studies, _auto(studies, count))
    if rule == "auto":
        return {name: _auto({name: study}, count) for name, study in studies.items()}
    if rule == "quantile":
        knots = {name: _quantiles(study, count, name) for name, study in studies.items()}
    elif rule == "equal":
        knots = {name: _even(study, count) for name, study in studies.items()}
    else:
        if rule == "equal-common":
            inner = _even(pooled, count)
        elif rule == "quantile-lumped":
            inner = _quantiles(pooled, count, "the network")
        elif rule == "quantile-longest":
            longest = max(sorted(studies), key=lambda name: studies[name].end)
            inner = _quantiles(studies[longest], count, longest)
        else:
            inner = _quantiles_of_quantiles(studies, count)
        knots = dict.fromkeys(studies, (pooled.start, *inner[1:-1], pooled.end))
    for name, placed in knots.items():
        if np.any(np.diff(placed) <= 0):
            raise InputError(
                f"The rule '{rule}' ties two knots, or puts one on a boundary, in study '{name}' "
                f"({', '.join(f'{knot:.4g}' for knot in placed)}). Use --knot-rule auto, a "
                "smaller --n-knots, or your own --knots."
            )
    return knots


def extend_knots(knots: Knots, end: float, most: int = 3) -> Knots:
    """Knots that reach ``end``: the old boundary, then steps that about double the time."""
    if end <= knots[-1]:
        return knots
    if end * (1 - _CLEARANCE) < knots[-1]:
        return (*knots[:-1], end)
    steps = int(np.clip(np.ceil(np.log2(end / knots[-1])), 1, most))
    return (*knots, *np.geomspace(knots[-1], end, steps + 1)[1:-1].tolist(), end)


def _pool(studies: Mapping[str, FollowUp]) -> FollowUp:
    return FollowUp(
        np.concatenate([study.events for study in studies.values()]),
        min(study.start for study in studies.values()),
        max(study.end for study in studies.values()),
    )


def _even(study: FollowUp, count: int) -> Knots:
    return tuple(np.linspace(study.start, study.end, count + 2).tolist())


def _quantiles(study: FollowUp, count: int, name: str) -> Knots:
    if count == 0:
        return study.start, study.end
    if not len(study.events):
        raise InputError(
            f"There are no events in {name}, so no knots can go at their quantiles. "
            "Use --knot-rule auto, or your own --knots."
        )
    inner = np.quantile(study.events, np.arange(1, count + 1) / (count + 1))
    return (study.start, *inner.tolist(), study.end)


def _quantiles_of_quantiles(studies: Mapping[str, FollowUp], count: int) -> Knots:
    each = np.concatenate([_quantiles(study, count, name) for name, study in studies.items()])
    return _quantiles(FollowUp(each, each.min(), each.max()), count, "the network")


def _auto(studies: Mapping[str, FollowUp], most: int) -> Knots:
    """At most ``most`` internal knots at quantiles, moved clear of ties and ends of follow-up."""
    pooled = _pool(studies)
    count = min(most, max(len(pooled.events) // _EVENTS_AN_INTERVAL - 1, 0))
    # From here on, time runs from the lower boundary.
    ends = np.unique([study.end for study in studies.values()]) - pooled.start
    eventful = {name: study for name, study in studies.items() if len(study.events)}

    def quantiles(number: int) -> list[float]:
        if number == 0:
            return []
        if len(eventful) == 1:
            knots = _quantiles(pooled, number, "the network")
        else:
            knots = _quantiles_of_quantiles(eventful, number)
        return _clear([knot - pooled.start for knot in knots[1:-1]], ends)

    inner = quantiles(count)
    edges = pooled.start + np.array([*inner, ends[-1]])
    added = _corner_knots(studies, edges)[: count // 2]
    if len(inner) > 1 and (closing := _closing_knot(max([inner[-1], *added]), ends)):
        # The paper's own remedy: end the interval where the shorter studies end.
        added.append(closing)
    if added:
        inner = _clear(sorted([*quantiles(count - len(added)), *added]), ends)
    return (pooled.start, *(pooled.start + knot for knot in inner), pooled.end)


def _corner_knots(studies: Mapping[str, FollowUp], knots: Floats) -> list[float]:
    """Knots for the sharpest corner in any study's curve, such as the start of a plateau.

    They are measured from the lower boundary.
    """
    sharpest, found = float(_CORNER_FALL), []
    for before, corner, after in zip(knots, knots[1:], knots[2:], strict=False):
        for study in studies.values():
            reach = (min(after, study.end) - knots[0]) / (corner - knots[0])
            events = np.diff(
                np.searchsorted(np.sort(study.events), [before, corner, after], "right")
            )
            if reach < _CORNER_REACH or events[0] < _EVENTS_AN_INTERVAL:
                continue
            early, late = (
                np.diff(study.stays.clip(*span)).sum() for span in pairwise((before, corner, after))
            )
            if (fall := events[0] * late / max(early * (events[1] + 0.5), 1e-300)) > sharpest:
                multiples = [multiple for multiple in _CORNER_KNOTS if multiple < 0.7 * reach]
                sharpest, found = fall, [(corner - knots[0]) * multiple for multiple in multiples]
    return found


def _closing_knot(last_knot: float, ends: Floats) -> float | None:
    """A knot that shortens a last interval which some study only glimpses."""
    seen = (ends - last_knot) / (ends[-1] - last_knot)
    if not np.any((seen > 0) & (seen < _GLIMPSE)):
        return None
    return float(ends[seen < 2 * _GLIMPSE].max() * _JUST_AFTER)


def _clear(knots: list[float], ends: Floats) -> list[float]:
    """Move each knot to the nearest time that is not just before an end; drop what ties."""
    cleared: list[float] = []
    for knot in knots:
        if knot <= 1e-6 * ends[-1]:
            continue
        moved = _nearest_clear_time(knot, ends)
        if not cleared or moved > cleared[-1] * _LEAST_RATIO:
            cleared.append(moved)
    return cleared


def _nearest_clear_time(knot: float, ends: Floats) -> float:
    # Many studies can leave no wide gap nearby, so ask for less room until one is found.
    clearance = _CLEARANCE
    while True:
        starts = ends * (1 - clearance) / _JUST_AFTER
        options = np.concatenate([[knot], starts, ends * _JUST_AFTER])
        blocked = ((options[:, None] > starts) & (options[:, None] <= ends)).any(axis=1)
        options = options[~blocked & (options <= ends[-1] * (1 - _CLEARANCE))]
        distance = np.abs(np.log(options / knot))
        if len(options) and distance.min() < np.log(1.5):
            return float(options[distance.argmin()])
        if clearance < 1e-3:
            return float(min(knot, ends[-1] * (1 - _CLEARANCE)))
        clearance /= 2
