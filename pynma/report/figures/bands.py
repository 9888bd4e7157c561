"""Posterior medians and limits on a grid of times, from as many draws as a picture needs."""

from dataclasses import replace

import numpy as np

from pynma.arrays import Floats
from pynma.curves.curve_set import CurveSet
from pynma.curves.summaries import LIMITS
from pynma.fitting.posterior import Posterior
from pynma.report.figures.marks import Band

FIGURE_DRAWS = 1000
_POINTS = 90
_SMALLEST = 1e-150  # keeps a ratio of two vanished hazards finite


def every_nth(draws: int) -> slice:
    return slice(None, None, max(1, draws // FIGURE_DRAWS))


def thinned(fit: Posterior) -> Posterior:
    """Thinned before any curve is made, since marginal curves are costly to set up."""
    draws = fit.draws
    return replace(fit, draws=draws.take(every_nth(len(draws))))


def times_to(curves: CurveSet, end: float) -> Floats:
    """Closer together early on, and on both sides of each jump that the hazard can make."""
    start = min(float(curves.fitted.breaks[0]), end / 2)
    times = start + (end - start) * np.linspace(0, 1, _POINTS) ** 2
    scenario = curves.scenario
    jumps = [*curves.fitted.breaks[1:], *(scenario.wane or ())]
    if scenario.past_evidence != "model":
        jumps += curves.rule_starts.values()
    if scenario.cure_at is not None:
        jumps.append(scenario.cure_at)
    inside = np.array([time for time in jumps if start < time < end])
    return np.unique(np.concatenate([times, inside, inside * (1 - 1e-9)]))


def survival_bands(curves: CurveSet, end: float) -> dict[str, Band]:
    times = times_to(curves, end)
    hazards = curves.hazards.take(every_nth(curves.fitted.shape[0]))
    return _bands(curves, times, hazards.survival(times))


def hazard_bands(curves: CurveSet, end: float) -> tuple[dict[str, Band], dict[str, Band]]:
    """The hazards, and the other treatments' hazard ratios against the comparator."""
    times = times_to(curves, end)[0 if curves.fitted.smooth_at_zero else 1 :]
    hazard = curves.hazards.take(every_nth(curves.fitted.shape[0])).hazard(times) + _SMALLEST
    against = curves.comparator
    ratios = _bands(curves, times, hazard / hazard[:, [curves.treatments.index(against)]], against)
    del ratios[against]
    return _bands(curves, times, hazard), ratios


def _bands(curves: CurveSet, times: Floats, draws: Floats, *others: str) -> dict[str, Band]:
    ordered = np.sort(np.ascontiguousarray(np.moveaxis(draws, 0, -1)))
    places = np.rint(np.array(list(LIMITS.values())) * (len(draws) - 1)).astype(int)
    limits = ordered[..., places].swapaxes(1, 2)
    return {
        name: Band(
            times,
            low,
            middle,
            high,
            curves.link_end(name, *others) if others else curves.curve_end(name),
        )
        for name, (low, middle, high) in zip(curves.treatments, limits, strict=True)
    }
