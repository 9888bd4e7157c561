"""The likelihood of patients who share a curve, or a mixture of curves."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.curves.hazards import FittedHazards
from pynma.data.piecewise import PiecewiseHazard
from pynma.data.status import CENSORED, EVENT

_TINY = 1e-300


@dataclass(frozen=True, eq=False, kw_only=True)
class Unit(ABC):
    """Results are observations × draws. Where there is an ``origin``, they are given survival to
    it.
    """

    cure: Floats | None = None
    background: PiecewiseHazard | None = None

    @property
    @abstractmethod
    def size(self) -> int:
        """How many curves are mixed, with equal weights."""

    @abstractmethod
    def lone(self, time: Floats, origin: Floats | None, with_hazard: bool) -> tuple[Floats, Floats]:
        """The cumulative hazard and the hazard of a unit with one curve."""

    @abstractmethod
    def mixed(
        self, time: Floats, origin: Floats | None, with_density: bool
    ) -> tuple[Floats, Floats]:
        """Survival and density among the uncured, averaged over the curves."""

    def log_likelihood(self, status: int, time: Floats, time2: Floats, entry: Floats) -> Floats:
        """Of observations with one status."""
        late = entry if entry.any() else None
        if self.cure is None and self.size == 1 and status in (CENSORED, EVENT):
            cumhaz, hazard = self.lone(time, late, status == EVENT)
            result = -cumhaz
            if status == EVENT:
                result += np.log(hazard + self._known("hazard", time))
        else:
            result = np.log(self._likelihood(status, time, time2, late).clip(min=_TINY))
        if self.background:
            result -= self._known("cumhaz", time) - self._known("cumhaz", entry)
        return result

    def _likelihood(self, status: int, time: Floats, time2: Floats, entry: Floats | None) -> Floats:
        cured = 0.0 if self.cure is None else self.cure
        # Without cure, survival to entry cancels within each curve.
        origin = entry if self.cure is None else None
        survival, density = self.mixed(time, origin, status == EVENT)
        likelihood = cured + (1 - cured) * survival
        if status == EVENT:
            likelihood = (1 - cured) * density + self._known("hazard", time) * likelihood
        elif status != CENSORED:
            across = np.exp(self._known("cumhaz", time) - self._known("cumhaz", time2))
            likelihood -= across * (cured + (1 - cured) * self.mixed(time2, origin, False)[0])
        if entry is not None and origin is None:
            likelihood /= cured + (1 - cured) * self.mixed(entry, None, False)[0]
        return likelihood

    def _known(self, quantity: str, time: Floats) -> Floats | float:
        return getattr(self.background, quantity)(time)[:, None] if self.background else 0.0


@dataclass(frozen=True, eq=False)
class HazardsUnit(Unit):
    """For any family, from its hazards."""

    curves: FittedHazards

    @classmethod
    def of(
        cls,
        hazards: Callable[[Floats, Floats], FittedHazards],
        shapes: Floats,
        shape_of: Ints,
        eta: Floats,
    ) -> Self:
        return cls(hazards(shapes[:, shape_of], eta))

    @property
    def size(self) -> int:
        return self.curves.shape[1]

    def lone(self, time: Floats, origin: Floats | None, with_hazard: bool) -> tuple[Floats, Floats]:
        cumhaz, hazard = self._each(time, origin, with_hazard)
        return cumhaz[:, 0].T.copy(), hazard[:, 0].T

    def mixed(
        self, time: Floats, origin: Floats | None, with_density: bool
    ) -> tuple[Floats, Floats]:
        cumhaz, hazard = self._each(time, origin, with_density)
        survival = np.exp(-cumhaz)
        return survival.mean(axis=1).T, (survival * hazard).mean(axis=1).T

    def _each(
        self, time: Floats, origin: Floats | None, with_hazard: bool
    ) -> tuple[Floats, Floats]:
        cumhaz = self.curves.uncured_cumhaz(time)
        if origin is not None:
            cumhaz = cumhaz - self.curves.uncured_cumhaz(origin)
        return cumhaz, self.curves.uncured_hazard(time) if with_hazard else np.zeros((1, 1, 1))
