"""The spline's hazards."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pynma.arrays import Floats
from pynma.curves.hazards import FormulaHazards
from pynma.families.mspline.basis import SplineBasis


@dataclass(frozen=True, eq=False)
class SplineHazards(FormulaHazards):
    """H(t) = Σ exp(θ_s) I_s(t), where θ = η + log α."""

    basis: SplineBasis
    smooth_at_zero = True

    @property
    def parameters(self) -> list[str]:
        return [f"θ{s + 1}" for s in range(self.basis.size)]

    @property
    def direction(self) -> Floats:
        return np.ones(self.basis.size)

    @property
    def breaks(self) -> Floats:
        return np.array(self.basis.knots)

    def uncured_hazard(self, times: Floats) -> Floats:
        return (self._weights @ self.basis.m(times).T).reshape(*self.shape, len(times))

    def uncured_cumhaz(self, times: Floats) -> Floats:
        return (self._weights @ self.basis.i(times).T).reshape(*self.shape, len(times))

    def with_size(self, size: int) -> Self:
        """Each new knot halves the widest gap. There are at least two, as α* needs a column."""
        if self.basis.size >= max(size, 2):
            return self
        knots, order, z = self.basis.knots, self.basis.degree + 1, self.basis.padded_knots
        gap = int(np.diff(knots).argmax())
        new = (knots[gap] + knots[gap + 1]) / 2
        # Boehm's knot insertion: each M-spline is a weighted mean of two of the new ones.
        first = np.clip((new - z[:-order]) / (z[order:] - z[:-order]), 0, 1)
        with np.errstate(divide="ignore"):
            stays, moves = self.theta + np.log(first), self.theta + np.log1p(-first)
        theta = np.logaddexp(
            np.pad(stays, [(0, 0), (0, 0), (0, 1)], constant_values=-np.inf),
            np.pad(moves, [(0, 0), (0, 0), (1, 0)], constant_values=-np.inf),
        )
        finer = SplineBasis(tuple(sorted([*knots, new])), self.basis.degree)
        return replace(self, basis=finer, theta=theta).with_size(size)

    @property
    def _weights(self) -> Floats:
        return np.exp(self.theta).reshape(-1, self.basis.size)
