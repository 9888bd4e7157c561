"""From clicked or traced points to a curve that starts at 1 and never rises."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from pynma.arrays import Floats
from pynma.errors import InputError, counted
from pynma.notices import Notice

_SMALLEST_STRAY, _WILD_STRAY = 0.015, 0.08


@dataclass(frozen=True)
class Trace:
    """A digitised curve on the scale 0 to 1, as given and as cleaned."""

    given_time: Floats
    given_survival: Floats
    stray: np.ndarray  # which given points were left out
    time: Floats
    survival: Floats
    notes: list[str]
    warnings: list[Notice]


def clean_curve(
    time: Floats, values: Floats, label: str, patients: int, incidence: bool, in_percent: bool
) -> Trace:
    notes, warnings = [], []
    survival = values
    if in_percent:
        survival = values / 100
        notes.append("percent scale")
    if incidence:
        survival = 1 - survival
    _check_axes(time, survival, label)
    if (time < 0).any():
        notes.append(f"{counted(int((time < 0).sum()), 'negative time')} moved to 0")
    if (np.diff(time) < 0).any():
        notes.append("points sorted by time")
    points = np.unique(np.column_stack([time, survival]), axis=0)
    if len(points) < len(time):
        notes.append(f"{counted(len(time) - len(points), 'repeated point')} merged")
    time, survival = points[np.lexsort((-points[:, 1], points[:, 0]))].T
    _check_direction(survival, label, incidence)
    time, survival, stray = _in_order(time, survival, label)
    if stray.any():
        warnings.append(
            Notice(
                "reconstruction",
                f"{label}: left out {counted(int(stray.sum()), 'point')} far off the curve, the "
                f"first at time {time[stray][0]:.4g}.",
                "Check them in the overlay plot.",
            )
        )
    kept = np.clip(survival[~stray], 0, 1)
    if rises := int((np.diff(kept) > 0).sum()):
        notes.append(f"{counted(rises, 'rise')} levelled")
    times = np.maximum(np.sort(time[~stray]), 0)
    if times[-1] <= 0:
        raise InputError(f"{label} has no usable point after time 0. Digitise it again.")
    levels = _flatten_tail(kept, isotonic_regression(kept, increasing=False).x, patients)
    if times[0] > 0 or levels[0] < 1:
        notes.append("origin added")
    if levels[0] < 0.8:
        warnings.append(
            Notice(
                "reconstruction",
                f"{label} starts at a survival of {levels[0]:.2f}, so all earlier deaths were put "
                "at its first point.",
                "Check the axes, and digitise the curve from time 0.",
            )
        )
    return Trace(time, survival, stray, times, levels, notes, warnings)


def sure_steps(trace: Trace, patients: int) -> Floats:
    """The times of the steps that are too plain to be jitter. Each is at least one death."""
    time, level = trace.time, trace.survival
    jitter = np.abs(trace.given_survival[~trace.stray].clip(0, 1) - level).max()
    starts = np.flatnonzero(np.diff(level, prepend=np.inf))
    ends = np.append(starts[1:], len(level)) - 1
    flat = time[ends] - time[starts] > 0.001 * time[-1]
    heights = -np.diff(level[starts[flat]], prepend=1)
    return time[starts[flat]][heights > max(0.75 / patients, 3 * jitter)]


def _check_axes(time: Floats, survival: Floats, label: str) -> None:
    fix = "Check the digitiser's axes, and that time and survival are not swapped."
    if not 1e-6 < time.max() < 1e9:
        raise InputError(f"{label} ends at time {time.max():g}. {fix}")
    if time.min() < -0.1 * time.max():
        raise InputError(f"{label} starts at time {time.min():g}, well before 0. {fix}")
    if survival.max() > 1.1 or survival.min() < -0.1:
        worst = survival[np.abs(survival - 0.5).argmax()]
        raise InputError(
            f"{label} has a survival of {worst:.0%}. Use one scale, 0 to 1 or 0 to 100. {fix}"
        )


def _check_direction(survival: Floats, label: str, incidence: bool) -> None:
    third = max(1, len(survival) // 3)
    early, late = np.median(survival[:third]), np.median(survival[-third:])
    if late > early + 0.05 or (late > early and early < 0.2):
        raise InputError(
            f"{label} falls with time, so it is not a cumulative incidence. Leave out --incidence."
            if incidence
            else f"{label} rises with time, so it looks reversed. If it shows the share who have "
            "had the event (1 minus survival), give --incidence."
        )


def _in_order(time: Floats, survival: Floats, label: str) -> tuple[Floats, Floats, np.ndarray]:
    """The points in their order along the curve, and which of them are strays."""
    across = time / time[-1]
    stray = np.zeros(len(time), dtype=bool)
    # Wild clicks go first, nearly in order of time: the diagonal would carry them far away.
    order = np.argsort(across - survival / 10, kind="stable")
    stray[order] = _strays(survival[order], _WILD_STRAY, label)
    # Along the figure's diagonal, the two corners of a step stay in order even when a shaky hand
    # has put the lower one a little to the left.
    order = np.argsort(across - survival, kind="stable")
    rest = order[~stray[order]]
    changes = np.diff(survival[rest])
    rises = changes[changes > 0]
    usual = np.median(rises) if len(rises) > max(10, len(rest) / 20) else 0
    stray[rest] = _strays(survival[rest], min(max(_SMALLEST_STRAY, 6 * usual), 0.05), label)
    return time[order], survival[order], stray[order]


def _strays(survival: Floats, limit: float, label: str) -> np.ndarray:
    """Single points that make the curve rise by more than the limit."""
    kept = np.arange(len(survival))
    for _ in range(min(200, 3 + len(survival) // 10)):
        padded = np.concatenate([[1.0], np.minimum(survival[kept], 1), [0.0]])
        steps = np.diff(padded[1:-1])
        if not len(steps) or steps.max() <= limit:
            return ~np.isin(np.arange(len(survival)), kept)
        at = int(steps.argmax())
        before, low, high, after = padded[at : at + 4]
        # Drop whichever of the pair is further out of line with the points on either side.
        kept = np.delete(kept, at if after - low > max(high - before, 0) else at + 1)
    raise InputError(
        f"{label} goes up and down too much to be one survival curve. If the file holds several "
        "curves, add a column 'curve' that names each point's."
    )


def _flatten_tail(given: Floats, levels: Floats, patients: int) -> Floats:
    """Level the last stretch as far back as its fall is no more than jitter, or half a death."""
    starts = np.flatnonzero(np.diff(levels, prepend=np.inf))
    spare = len(levels) - len(starts)
    jitter = np.sqrt(np.sum((given - levels) ** 2) / spare) if spare else 0.0
    start, level = starts[-1], levels[-1]
    for earlier in starts[-2::-1]:
        size, tail = start - earlier, len(levels) - start
        by_chance = 3.5 * jitter * np.sqrt(1 / size + 1 / tail)
        if levels[earlier] - level > max(by_chance, 0.5 / patients):
            break
        start, level = earlier, (size * levels[earlier] + tail * level) / (size + tail)
    return np.concatenate([levels[:start], np.full(len(levels) - start, level)])
