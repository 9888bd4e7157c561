"""Curves that take each treatment from a fit of its own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.curves.hazards import FittedHazards


@dataclass(frozen=True, eq=False)
class HazardsByTreatment(FittedHazards):
    """Every fit has the same treatments and background, and as many draws."""

    fits: Mapping[int, FittedHazards]
    chosen: Sequence[int]  # each treatment's fit
    first_cycle: float
    smooth_at_zero = True  # a fit that is not gives its hazard in the middle of the first cycle

    @classmethod
    def of(cls, fits: Mapping[int, FittedHazards], chosen: Sequence[int], cycle: float) -> Self:
        cures = [fits[n].cure for n in chosen]
        first, cure = fits[chosen[0]], None
        if any(shares is not None for shares in cures):
            nobody = np.zeros(first.shape[0])
            cure = np.column_stack([nobody if x is None else x[:, k] for k, x in enumerate(cures)])
        return cls(fits, chosen, cycle, cure=cure, background=first.background)

    @property
    def shape(self) -> tuple[int, int]:
        return self.fits[self.chosen[0]].shape

    @property
    def breaks(self) -> Floats:
        return np.unique(np.concatenate([fit.breaks for fit in self.fits.values()]))

    def uncured_hazard(self, times: Floats) -> Floats:
        early = np.where(times > 0, times, self.first_cycle / 2)
        return self._picked(lambda fit: fit.uncured_hazard(times if fit.smooth_at_zero else early))

    def uncured_cumhaz(self, times: Floats) -> Floats:
        return self._picked(lambda fit: fit.uncured_cumhaz(times))

    def take(self, draws: slice | Ints) -> Self:
        return replace(super().take(draws), fits={n: x.take(draws) for n, x in self.fits.items()})

    def _picked(self, quantity: Callable[[FittedHazards], Floats]) -> Floats:
        tables = {n: quantity(fit) for n, fit in self.fits.items()}
        return np.stack([tables[n][:, k] for k, n in enumerate(self.chosen)], axis=1)
