"""Fractional polynomials for the log hazard, which is constant within intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.effects.spec import ModelSpec
from pynma.errors import InputError
from pynma.families.parametric.hazards import MonthlyHazards, capped_exp
from pynma.units import parse_duration, per_year, snapped

JUST_BEFORE = 1 - 1e-11  # an interval holds its end, even after rounding
_GROWTH, _LAST_YEAR, _MOST_INTERVALS = 1.05, 100, 1000


@dataclass(frozen=True)
class Intervals:
    """In the data's unit. The last goes on for ever."""

    edges: tuple[float, ...]
    at_end: bool  # whether the polynomial is taken at each one's end, or at its middle

    @classmethod
    def of(cls, spec: ModelSpec, end: float, unit: str) -> Self:
        """As asked up to the end of follow-up. Then each ends 5% later than it starts, if that is
        wider.
        """
        month = per_year(unit) / 12
        usual = month if 12 * month <= end <= 120 * month else float(f"{end / 60:.1g}")
        given = [
            parse_duration(part, unit, "interval")
            for part in str(spec.intervals or usual).split(",")
        ]
        edges = given if len(given) > 1 else [0.0, *given]
        if edges[0] != 0 or np.any(np.diff(edges) <= 0):
            raise InputError(
                f"Cannot use the intervals '{spec.intervals}'. Give one width, as in --intervals "
                f"1m, or rising times from 0, as in --intervals 0,2,4,12."
            )
        width, start, count = edges[-1] - edges[-2], edges[-1], len(edges)
        if count + (end - start) / width > _MOST_INTERVALS:
            raise InputError(
                f"That makes over {_MOST_INTERVALS:,} intervals. Give wider --intervals."
            )
        while edges[-1] < end:
            edges.append(start + width * (len(edges) - count + 1))
        while edges[-1] < _LAST_YEAR * per_year(unit):
            edges.append(max(edges[-1] + width, edges[-1] * _GROWTH))
        return cls(tuple(map(snapped, edges)), spec.interval_time == "end")

    def after(self, edges: Floats) -> Self:
        """With these edges in place of the first ones."""
        later = [edge for edge in self.edges if edge > edges.max() * 1.001]
        return replace(self, edges=(*np.union1d(0.0, edges).tolist(), *later))

    def padded(self, count: int) -> Self:
        """With this many edges. The new ones are past 100 years."""
        more = self.edges[-1] * (1 + 1e-3 * np.arange(1, count - len(self.edges) + 1))
        return replace(self, edges=(*self.edges, *more.tolist()))

    @property
    def starts(self) -> Floats:
        return np.array(self.edges[:-1])

    @property
    def times(self) -> Floats:
        return np.array(self.edges[1:]) - (0 if self.at_end else np.diff(self.edges) / 2)

    def holding(self, times: Floats) -> Ints:
        return np.searchsorted(self.starts, times * JUST_BEFORE, "right") - 1


def terms(powers: Sequence[float], t: Floats) -> Floats:
    """Times × powers. Power 0 is log t, and a repeated power is multiplied by log t."""
    columns = [t**power if power else np.log(t) for power in powers]
    if len(powers) == 2 and powers[0] == powers[1]:
        columns[1] = columns[1] * np.log(t)
    return np.column_stack(columns)


def term_formulas(powers: Sequence[float], t: str) -> list[str]:
    columns = [f"{t}^{power:g}" if power else f"LN({t})" for power in powers]
    if len(powers) == 2 and powers[0] == powers[1]:
        columns[1] += f"*LN({t})"
    return columns


@dataclass(frozen=True, eq=False, kw_only=True)
class FractionalPolynomial(MonthlyHazards):
    powers: tuple[float, ...]
    intervals: Intervals

    title, smooth_at_zero = "Fractional polynomial", True
    equation = "log h_{jk}(t) = η_{jk} + Σ_{m} s_{jkm} t^{p(m)}"

    @property
    def usual_names(self) -> dict[str, bool]:  # type: ignore[override]
        return dict.fromkeys((f"β{m}" for m in range(len(self.powers) + 1)), False)

    @property
    def breaks(self) -> Floats:
        return np.array(self.intervals.edges)

    @property
    def basis(self) -> Floats:
        return terms(self.powers, self.intervals.times * self.months)

    def rates(self, count: int | None = None) -> Floats:
        """The monthly hazard in each interval, or in the first few."""
        return capped_exp(
            (self.theta[..., :1] + self.theta[..., 1:] @ self.basis[:count].T).clip(min=-700)
        )

    def before(self, rates: Floats) -> Floats:
        """The cumulative hazard at the start of each."""
        rises = rates[..., :-1] * np.diff(self.intervals.starts[: rates.shape[-1]]) * self.months
        return np.cumsum(np.pad(rises, [(0, 0), (0, 0), (1, 0)]), axis=-1)

    def monthly_cumhaz(self, t: Floats, *theta: Floats) -> Floats:
        at = self.intervals.holding(t / self.months)
        rates = self.rates(at.max(initial=0) + 1)
        return self.before(rates)[..., at] + rates[..., at] * (
            t - self.intervals.starts[at] * self.months
        )

    def monthly_hazard(self, t: Floats, *theta: Floats) -> Floats:
        at = self.intervals.holding(t / self.months)
        return self.rates(at.max(initial=0) + 1)[..., at]
