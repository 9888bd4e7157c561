"""Posterior summaries of draws."""

from collections.abc import Sequence

import numpy as np

from pynma.arrays import Floats

LIMITS = {"q2.5": 0.025, "q50": 0.5, "q97.5": 0.975}


def summarise(draws: Floats) -> dict[str, Floats]:
    """``mean, sd, q2.5, q50, q97.5`` over the first axis. Infinite draws stay infinite."""
    with np.errstate(invalid="ignore", over="ignore"):
        moments = {"mean": draws.mean(axis=0), "sd": draws.std(axis=0, ddof=1)}
        return moments | dict(zip(LIMITS, quantiles(draws, list(LIMITS.values())), strict=True))


def quantiles(draws: Floats, probabilities: Sequence[float]) -> Floats:
    """NumPy's default quantiles over the first axis, by one fast sort, and safe for infinities."""
    ordered = np.moveaxis(draws, 0, -1).copy()
    ordered.sort()
    return sorted_quantiles(ordered, probabilities)


def sorted_quantiles(ordered: Floats, probabilities: Sequence[float] | Floats) -> Floats:
    """The same of draws that are in order along the last axis."""
    places = np.array(probabilities) * (ordered.shape[-1] - 1)
    low, high = (ordered[..., rounded(places).astype(int)] for rounded in (np.floor, np.ceil))
    return np.moveaxis(np.where(low == high, low, low + (high - low) * (places % 1)), -1, 0)
