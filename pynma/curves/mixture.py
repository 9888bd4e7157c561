"""The marginal hazard of a population whose members have different curves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.curves.hazards import FittedHazards

# For some draws: each treatment's members' hazards, one treatment after another, and their log
# shares, which are draws × treatments × members.
Members = Callable[[Ints], tuple[FittedHazards, Floats]]
_BLOCK_VALUES = 200_000


@dataclass(frozen=True, eq=False)
class MixtureHazards(FittedHazards):
    """Survival is the mean of the members'; the hazard is their survival-weighted mean.

    Every draw and member at once could take gigabytes, so ``members`` makes them on demand.
    """

    members: Members
    draws: Ints
    example: FittedHazards  # the members in one draw
    n_treatments: int

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.draws), self.n_treatments

    @property
    def breaks(self) -> Floats:
        return self.example.breaks

    @property
    def smooth_at_zero(self) -> bool:  # type: ignore[override]
        return self.example.smooth_at_zero

    def take(self, draws: slice | Ints) -> Self:
        return replace(super().take(draws), draws=self.draws[draws])

    def uncured_cumhaz(self, times: Floats) -> Floats:
        return np.where(times > self.breaks[0], self._mixed(times, False).clip(min=0), 0.0)

    def uncured_hazard(self, times: Floats) -> Floats:
        return self._mixed(times, True)

    def _mixed(self, times: Floats, hazard: bool) -> Floats:
        result = np.zeros((*self.shape, len(times)))
        step = max(1, _BLOCK_VALUES // (self.example.shape[1] * max(len(times), 16)))
        for start in range(0, len(self.draws), step):
            block = slice(start, start + step)
            members, log_shares = self.members(self.draws[block])
            grid = (*log_shares.shape, len(times))
            log_alive = log_shares[..., None] - members.uncured_cumhaz(times).reshape(grid)
            largest = log_alive.max(axis=2)
            alive = np.exp(log_alive - largest[:, :, None])
            total = alive.sum(axis=2)
            if hazard:
                result[block] = (alive * members.uncured_hazard(times).reshape(grid)).sum(
                    axis=2
                ) / total
            else:
                result[block] = -(largest + np.log(total))
        return result
