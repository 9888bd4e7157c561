"""The marginal hazard of a population whose members have different curves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.data.piecewise import PiecewiseHazard
from pynma.inference.hazards import Hazards, cumhaz_with_cure, uncured_share
from pynma.splines.basis import SplineBasis

# For some draws: θ (draws × treatments × members × basis functions) and the members' log shares.
Members = Callable[[Ints], tuple[Floats, Floats]]
_BLOCK_VALUES = 200_000


@dataclass(frozen=True, eq=False)
class MixtureHazards(Hazards):
    """Survival is the mean of the members'; the hazard is their survival-weighted mean.

    θ for every draw and member at once could take gigabytes, so ``members`` makes it on demand.
    """

    basis: SplineBasis
    members: Members
    draws: Ints
    n_treatments: int
    n_members: int
    cure: Floats | None = None
    background: PiecewiseHazard | None = None
    smooth_at_zero = True

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.draws), self.n_treatments

    @property
    def breaks(self) -> Floats:
        return np.array(self.basis.knots)

    def take(self, draws: slice | Ints) -> Self:
        cure = None if self.cure is None else self.cure[draws]
        return replace(self, draws=self.draws[draws], cure=cure)

    def excess_cumhaz(self, times: Floats) -> Floats:
        return cumhaz_with_cure(self.uncured(times, with_hazard=False)[0], self.cure)

    def excess_hazard(self, times: Floats) -> Floats:
        cumhaz, hazard = self.uncured(times, with_hazard=True)
        return hazard if self.cure is None else hazard * uncured_share(cumhaz, self.cure)

    def uncured(self, times: Floats, with_hazard: bool) -> tuple[Floats, Floats]:
        """The cumulative hazard and the hazard of those who are not cured."""
        cumhaz, hazard = np.zeros((2, *self.shape, len(times)))
        i, m = self.basis.i(times).T, self.basis.m(times).T
        each = self.n_treatments * self.n_members * max(len(times), self.basis.size)
        step = max(1, _BLOCK_VALUES // each)
        for start in range(0, len(self.draws), step):
            block = slice(start, start + step)
            theta, log_shares = self.members(self.draws[block])
            weights = np.exp(theta).reshape(-1, self.basis.size)
            grid = (*theta.shape[:3], len(times))
            log_alive = log_shares[..., None] - (weights @ i).reshape(grid)
            largest = log_alive.max(axis=2)
            alive = np.exp(log_alive - largest[:, :, None])
            total = alive.sum(axis=2)
            cumhaz[block] = -(largest + np.log(total))
            if with_hazard:
                hazard[block] = (alive * (weights @ m).reshape(grid)).sum(axis=2) / total
        return np.where(times > self.basis.lower, cumhaz.clip(min=0), 0.0), hazard
