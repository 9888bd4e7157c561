"""Posterior draws of hazard functions: what every model ends as."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.data.piecewise import PiecewiseHazard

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
        values = -self.cumhaz(times)
        return np.exp(values, out=values)

    def blocks(self, values_each: int) -> Iterator[Self]:
        """Runs of draws small enough to hold this many values for every draw and treatment."""
        draws, treatments = self.shape
        step = max(1, _BLOCK_VALUES // max(1, treatments * values_each))
        for start in range(0, draws, step):
            yield self.take(slice(start, start + step))


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedHazards(Hazards):
    """What a family gives. With the cured fraction p, excess survival is p + (1 − p) exp(−H)."""

    cure: Floats | None = None
    background: PiecewiseHazard | None = None

    @abstractmethod
    def uncured_hazard(self, times: Floats) -> Floats: ...

    @abstractmethod
    def uncured_cumhaz(self, times: Floats) -> Floats: ...

    def excess_hazard(self, times: Floats) -> Floats:
        if self.cure is None:
            return self.uncured_hazard(times)
        uncured = (1 - self.cure[..., None]) * np.exp(-self.uncured_cumhaz(times))
        return self.uncured_hazard(times) * (uncured / (self.cure[..., None] + uncured))

    def excess_cumhaz(self, times: Floats) -> Floats:
        if self.cure is None:
            return self.uncured_cumhaz(times)
        p = self.cure[..., None]
        return -np.log(p + (1 - p) * np.exp(-self.uncured_cumhaz(times))).clip(max=0)

    def with_cure_apart(self) -> Self:
        """The same hazards, with any cured fraction in ``cure``. Only an average hides one."""
        return self

    def take(self, draws: slice | Ints) -> Self:
        """A subclass takes its own arrays' draws too."""
        return self if self.cure is None else replace(self, cure=self.cure[draws])


@dataclass(frozen=True, eq=False)
class FormulaHazards(FittedHazards):
    """Hazards that are a small formula of θ, which a workbook holds in live cells.

    θ is draws × treatments × parameters, on a scale on which its posterior is close to normal.
    """

    theta: Floats

    @property
    @abstractmethod
    def parameters(self) -> Sequence[str]:
        """A short label for each."""

    @property
    @abstractmethod
    def direction(self) -> Floats:
        """What adding 1 to η adds to θ. It starts with 1."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.theta.shape[0], self.theta.shape[1]

    def take(self, draws: slice | Ints) -> Self:
        return replace(super().take(draws), theta=self.theta[draws])

    def of_treatments(self, places: Sequence[int]) -> Self:
        cure = None if self.cure is None else self.cure[:, places]
        return replace(self, theta=self.theta[:, places], cure=cure)

    def with_size(self, size: int) -> Self:
        """The same hazards with at least this many parameters, if their number can change."""
        return self


class ClosedFormHazards(FormulaHazards):
    """Hazards that a few cells can hold.

    In a formula, ``{t}`` is the time and ``{0}`` is the first of the usual parameters. A step or a
    constant goes by its name. In those of the usual parameters, ``{0}`` is θ's first.
    """

    cumhaz_formula: ClassVar[str]
    hazard_formula: ClassVar[str]

    @property
    def time_scale(self) -> float:
        """The formulas' time, for one of the data's unit."""
        return 1.0

    def usual(self) -> Mapping[str, tuple[str, Floats]]:
        """By label: a formula, and its values in draws × treatments. By default θ serves."""
        return {}

    def constants(self) -> Mapping[str, Floats]:
        """Tables that do not vary between draws. ``{name[0]}`` is the first row of one."""
        return {}

    def steps(self, times: Floats) -> Mapping[str, tuple[str, str, Floats]]:
        """By name: a title, a formula, and its values at these times, in the formulas' unit."""
        return {}
