"""The spline's likelihood, in which curves that share a shape share their basis sums."""

from dataclasses import dataclass

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.families.mspline.basis import SplineBasis
from pynma.families.units import Unit


@dataclass(frozen=True, eq=False)
class SplineUnit(Unit):
    """Draws run along the last axis of every array."""

    basis: SplineBasis
    alpha: Floats  # shapes × basis functions
    shape_of: Ints  # for each curve
    rate: Floats  # curves

    @property
    def size(self) -> int:
        return len(self.rate)

    def lone(self, time: Floats, origin: Floats | None, with_hazard: bool) -> tuple[Floats, Floats]:
        weights = self.alpha[0] * self.rate[0]
        hazard = self.basis.m(time) @ weights if with_hazard else np.zeros(1)
        return self._exposure(time, origin) @ weights, hazard

    def mixed(
        self, time: Floats, origin: Floats | None, with_density: bool
    ) -> tuple[Floats, Floats]:
        exposure = self._exposure(time, origin)
        survival, density = np.zeros((2, len(time), self.rate.shape[1]))
        for shape, alpha in enumerate(self.alpha):
            minus_cumhaz, weighted = -exposure @ alpha, np.zeros(survival.shape)
            for rate in self.rate[self.shape_of == shape]:
                each = np.exp(minus_cumhaz * rate)
                survival += each
                if with_density:
                    weighted += each * rate
            if with_density:
                density += weighted * (self.basis.m(time) @ alpha)
        return survival / self.size, density / self.size

    def _exposure(self, time: Floats, origin: Floats | None) -> Floats:
        return self.basis.i(time) - (0 if origin is None else self.basis.i(origin))
