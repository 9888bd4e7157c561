"""Posterior summaries of draws."""

import numpy as np

from pynma.arrays import Floats

LIMITS = {"q2.5": 0.025, "q50": 0.5, "q97.5": 0.975}


def summarise(draws: Floats) -> dict[str, Floats]:
    """``mean, sd, q2.5, q50, q97.5`` over the first axis. Infinite draws stay infinite."""
    ordered = np.sort(draws, axis=0)
    with np.errstate(invalid="ignore", over="ignore"):
        summary = {"mean": draws.mean(axis=0), "sd": draws.std(axis=0, ddof=1)}
        for name, probability in LIMITS.items():
            place = probability * (len(draws) - 1)
            low, high = ordered[int(np.floor(place))], ordered[int(np.ceil(place))]
            summary[name] = np.where(low == high, low, low + (high - low) * (place % 1))
    return summary
