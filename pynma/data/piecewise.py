"""A known hazard that is constant between given times."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pynma.arrays import Floats


@dataclass(frozen=True)
class PiecewiseHazard:
    """``rates[i]`` holds from ``starts[i]`` on. ``starts[0]`` is 0; the last rate never ends."""

    starts: tuple[float, ...]
    rates: tuple[float, ...]

    def hazard(self, times: ArrayLike) -> Floats:
        return np.array(self.rates)[np.searchsorted(self.starts, times, side="right") - 1]

    def cumhaz(self, times: ArrayLike) -> Floats:
        t = np.asarray(times, dtype=float)
        starts, rates = np.array(self.starts), np.array(self.rates)
        before = np.concatenate([[0.0], np.cumsum(rates[:-1] * np.diff(starts))])
        piece = np.searchsorted(starts, t, side="right") - 1
        return before[piece] + rates[piece] * (t - starts[piece])
