"""The M-spline basis, its integral, and the constants of its random-walk prior."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline

from pynma.arrays import Floats


@dataclass(frozen=True)
class SplineBasis:
    """M-splines on strictly increasing knots, boundaries included.

    The hazard is zero before the first knot, continuous from the right at a knot, and stays at
    its last value past the last knot.
    """

    knots: tuple[float, ...]
    degree: int = 3

    @property
    def size(self) -> int:
        return len(self.knots) - 1 + self.degree

    @property
    def lower(self) -> float:
        return self.knots[0]

    @property
    def upper(self) -> float:
        return self.knots[-1]

    @cached_property
    def padded_knots(self) -> Floats:
        return np.pad(np.array(self.knots, dtype=float), self.degree, mode="edge")

    @cached_property
    def centres(self) -> Floats:
        """The time that each coefficient acts on most: Greville's abscissae."""
        windows = np.lib.stride_tricks.sliding_window_view(self.padded_knots, self.degree + 2)
        return (windows[:, 1:-1] if self.degree else windows).mean(axis=1)

    def m(self, times: ArrayLike) -> Floats:
        """The M-splines, times × size. Each integrates to 1 between the boundaries."""
        t = np.atleast_1d(np.asarray(times, dtype=float))
        return self._m(np.clip(t, self.lower, self.upper)) * (t >= self.lower)[:, None]

    def i(self, times: ArrayLike) -> Floats:
        """The I-splines, times × size: the integrals of the M-splines from the first knot."""
        t = np.atleast_1d(np.asarray(times, dtype=float))
        inside = self._i(np.clip(t, self.lower, self.upper))
        return inside + np.maximum(t - self.upper, 0)[:, None] * self._m(self.upper)

    @cached_property
    def constant_hazard(self) -> Floats:
        """The coefficients, summing to 1, that give a constant hazard."""
        return self._supports / self._supports.sum()

    @cached_property
    def prior_mean(self) -> Floats:
        """φ: the inverse softmax of the constant-hazard coefficients."""
        return np.log(self._supports[1:] / self._supports[0])

    @cached_property
    def walk_weights(self) -> Floats:
        """w: the variance of each step of the random walk, summing to 1."""
        z, order = self.padded_knots, self.degree + 1
        gaps = np.diff(z)[:-1] if order == 1 else z[order:-1] - z[1:-order]
        return gaps / gaps.sum() if len(gaps) else gaps

    def walk_loading(self, size: int, sharp: Sequence[tuple[float, float]] = ()) -> Floats:
        """size × steps: a weighted walk that starts at 0, padded with zeros past the basis.

        A step to or from a coefficient that acts within a ``sharp`` span has the weight of a whole
        walk, so the hazard can leap there and stay smooth elsewhere.
        """
        within = np.zeros(self.size, dtype=bool)
        for start, end in sharp:
            within |= (start <= self.centres) & (self.centres <= end)
        weights = np.where(within[:-1] | within[1:], 1.0, self.walk_weights)
        loading = np.zeros((size, self.size - 1))
        loading[1 : self.size] = np.tri(self.size - 1) * np.sqrt(weights)
        return loading

    @cached_property
    def _supports(self) -> Floats:
        order = self.degree + 1
        return self.padded_knots[order:] - self.padded_knots[:-order]

    @cached_property
    def _m(self) -> BSpline:
        return BSpline(self.padded_knots, np.diag((self.degree + 1) / self._supports), self.degree)

    @cached_property
    def _i(self) -> BSpline:
        return self._m.antiderivative()
