"""Posterior draws of hazard functions: what every model ends as."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.data.piecewise import PiecewiseHazard
from pynma.splines.basis import SplineBasis

_BLOCK_VALUES = 2_000_000


class Hazards(ABC):
    """Hazard functions by draw and treatment. Results are draws × treatments × times.

    The hazard is a known background, where there is one, plus the modelled excess.
    """

    background: PiecewiseHazard | None = None
    cure: Floats | None = None  # the cured fraction, draws × treatments
    smooth_at_zero = False  # a power of time is not, and needs finer steps there

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The numbers of draws and of treatments."""

    @property
    @abstractmethod
    def breaks(self) -> Floats:
        """The times between which the excess hazard is smooth, up to the end of the data."""

    @abstractmethod
    def excess_hazard(self, times: Floats) -> Floats: ...

    @abstractmethod
    def excess_cumhaz(self, times: Floats) -> Floats: ...

    @abstractmethod
    def take(self, draws: slice | Ints) -> Self:
        """The same functions for some of the draws."""

    def hazard(self, times: Floats) -> Floats:
        excess = self.excess_hazard(times)
        return excess + self.background.hazard(times) if self.background else excess

    def cumhaz(self, times: Floats) -> Floats:
        excess = self.excess_cumhaz(times)
        return excess + self.background.cumhaz(times) if self.background else excess

    def survival(self, times: Floats) -> Floats:
        return np.exp(-self.cumhaz(times))

    def blocks(self, values_each: int) -> Iterator[Self]:
        """Runs of draws small enough to hold this many values for every draw and treatment."""
        draws, treatments = self.shape
        step = max(1, _BLOCK_VALUES // max(1, treatments * values_each))
        for start in range(0, draws, step):
            yield self.take(slice(start, start + step))


@dataclass(frozen=True, eq=False)
class SplineHazards(Hazards):
    """H(t) = Σ exp(θ_s) I_s(t), where θ = η + log α is draws × treatments × basis functions.

    With ``cure`` (the cured fraction p, draws × treatments), survival is p + (1 − p) exp(−H).
    """

    basis: SplineBasis
    theta: Floats
    cure: Floats | None = None
    background: PiecewiseHazard | None = None
    smooth_at_zero = True

    @property
    def shape(self) -> tuple[int, int]:
        return self.theta.shape[0], self.theta.shape[1]

    @property
    def breaks(self) -> Floats:
        return np.array(self.basis.knots)

    def excess_hazard(self, times: Floats) -> Floats:
        hazard = self._combine(self.basis.m(times))
        if self.cure is None:
            return hazard
        return hazard * uncured_share(self._combine(self.basis.i(times)), self.cure)

    def excess_cumhaz(self, times: Floats) -> Floats:
        return cumhaz_with_cure(self._combine(self.basis.i(times)), self.cure)

    def take(self, draws: slice | Ints) -> Self:
        cure = None if self.cure is None else self.cure[draws]
        return replace(self, theta=self.theta[draws], cure=cure)

    def _combine(self, grid: Floats) -> Floats:
        weights = np.exp(self.theta).reshape(-1, self.basis.size)
        return (weights @ grid.T).reshape(*self.shape, len(grid))


def cumhaz_with_cure(uncured_cumhaz: Floats, cure: Floats | None) -> Floats:
    if cure is None:
        return uncured_cumhaz
    p = cure[..., None]
    return -np.log(p + (1 - p) * np.exp(-uncured_cumhaz)).clip(max=0)


def uncured_share(uncured_cumhaz: Floats, cure: Floats) -> Floats:
    """The share of survivors who are not cured: the factor that cure puts on the hazard."""
    p = cure[..., None]
    uncured = (1 - p) * np.exp(-uncured_cumhaz)
    return uncured / (p + uncured)
