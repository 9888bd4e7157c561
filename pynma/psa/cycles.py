"""Curves under a scenario, worked out cycle by cycle as the workbook's cells do.

Hazards are exact. So is the cumulative hazard, except within a cycle of waning (where the ratio
is taken at the middle) or one in which the floor and the curve cross.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pynma.arrays import Floats
from pynma.curves.hazards import FittedHazards
from pynma.curves.scenario import Scenario
from pynma.data.piecewise import PiecewiseHazard
from pynma.psa.learned_cycles import LearnedCycles
from pynma.units import snapped

TINY = 1e-150  # added to both hazards of a ratio, since under cure both can vanish
_JUST_AFTER = 1 + 1e-11  # so that a cycle that ends on a birthday has the new age's hazard
NO_HAZARD = PiecewiseHazard((0.0,), (0.0,))


@dataclass(frozen=True, eq=False)
class Cycles:
    """Tables are draws × times × treatments, or times × treatments for a ``single`` draw.

    Until the background is added, hazards are the excess.
    """

    fitted: FittedHazards
    times: Floats
    scenario: Scenario
    comparator: int
    link_ends: Floats
    floor: PiecewiseHazard
    tail: LearnedCycles  # whether or not the scenario has it
    single: bool = True

    @property
    def background(self) -> PiecewiseHazard:
        return self.fitted.background or NO_HAZARD

    @property
    def waning(self) -> tuple[float, float]:
        """With no waning, it starts after the last cycle."""
        start, end = self.scenario.wane or (self.times[-1] + 1, self.times[-1] + 1)
        return snapped(start), snapped(end)

    def fitted_cumhaz(self, times: Floats) -> Floats:
        return self._table(self.fitted.excess_cumhaz(times))

    def fitted_hazard(self, times: Floats) -> Floats:
        return self._hazard(self.fitted, times)

    @property
    def base(self) -> FittedHazards:
        """What the rules for hazard ratios and the floor start from."""
        return self.tail if self.scenario.learned else self.fitted

    def base_cumhaz(self, times: Floats) -> Floats:
        return self._table(self.base.excess_cumhaz(times))

    def base_hazard(self, times: Floats) -> Floats:
        return self._hazard(self.base, times)

    def uncured(self, times: Floats, fitted: bool = False) -> tuple[Floats, Floats]:
        """The cumulative hazard and the hazard: the base's, or as ``fitted``."""
        own = replace(self.fitted if fitted else self.base, cure=None)
        return self._table(own.excess_cumhaz(times)), self._hazard(own, times)

    def _hazard(self, hazards: FittedHazards, times: Floats) -> Floats:
        """A power of time has no useful value at 0, so the middle of the first cycle stands in."""
        if hazards.smooth_at_zero:
            return self._table(hazards.excess_hazard(times))
        early = np.where(times > 0, times, self.times[1] / 2)
        uncured = 1 if hazards.cure is None else 1 - hazards.cure[..., None]
        at_zero = uncured * self.fitted.uncured_hazard(self.times[1:2] / 2)
        return self._table(np.where(times > 0, hazards.excess_hazard(early), at_zero))

    @cached_property
    def base_cumhaz_in_cycles(self) -> Floats:
        return self.base_cumhaz(self.times)

    def at_link_ends(self, quantity: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        """Rows of each treatment's value where its link ends, and of the comparator's then."""
        table = quantity(self.link_ends)
        own = np.diagonal(table, axis1=-2, axis2=-1)
        return own[..., None, :], table[..., None, :, self.comparator]

    @cached_property
    def ratio_past_evidence(self) -> Floats:
        own, comparator = self.at_link_ends(self.base_hazard)
        held = self.scenario.past_evidence == "hold"
        return (own + TINY) / (comparator + TINY) if held else np.ones(own.shape)

    def ruled_cumhaz(self, times: Floats) -> Floats:
        """Under the rule for what happens past a treatment's evidence."""
        fitted = self.base_cumhaz_in_cycles if times is self.times else self.base_cumhaz(times)
        if self.scenario.past_evidence == "model":
            return fitted
        own, comparator = self.at_link_ends(self.base_cumhaz)
        assumed = own + self.ratio_past_evidence * (self._against(fitted) - comparator)
        return np.where(self._ruled(times), assumed, fitted)

    def ruled_hazard(self, times: Floats) -> Floats:
        fitted = self.base_hazard(times)
        assumed = self.ratio_past_evidence * self._against(fitted)
        return np.where(self._ruled(times), assumed, fitted)

    @cached_property
    def log_ratio_at_waning(self) -> Floats:
        hazard = self.ruled_hazard(np.array(self.waning[:1])) + TINY
        return np.log(hazard / self._against(hazard))

    @cached_property
    def effect_left(self) -> tuple[Floats, Floats]:
        """The share of the log hazard ratio left at each time, and in the cycle that ends then."""
        start, end = self.waning
        at_time = np.where(
            self.times < end, np.minimum(1, (end - self.times) / (end - start or 1)), 0
        )
        at_time[self.times < start] = 1
        return at_time, np.append(1, (at_time[1:] + at_time[:-1]) / 2)

    @cached_property
    def comparator_rises(self) -> tuple[Floats, Floats]:
        """Each cycle's rise in the comparator's cumulative hazard: during waning, and after."""
        cumhaz = self._against(self.base_cumhaz_in_cycles)
        start, end = (self._against(self.base_cumhaz(np.array([at]))) for at in self.waning)
        during = cumhaz.clip(start, np.maximum(start, end))
        return _rises(during), _rises(np.maximum(cumhaz, end))

    @cached_property
    def waned_rises(self) -> Floats:
        if not self.scenario.wane:
            return _rises(self.ruled_cumhaz(self.times))
        at_start = self.ruled_cumhaz(np.array(self.waning[:1]))
        during, after = self.comparator_rises
        ratio = np.exp(self.effect_left[1][:, None] * self.log_ratio_at_waning)
        before = _rises(np.minimum(self.ruled_cumhaz(self.times), at_start))
        return before + during * ratio + after

    @cached_property
    def waned_hazard(self) -> Floats:
        ruled = self.ruled_hazard(self.times)
        ratio = np.exp(self.effect_left[0][:, None] * self.log_ratio_at_waning)
        return np.where(self.times[:, None] >= self.waning[0], self._against(ruled) * ratio, ruled)

    @cached_property
    def cumhaz(self) -> Floats:
        known = self.background.cumhaz(self.times)[:, None]
        if self.scenario == Scenario():
            return self.base_cumhaz_in_cycles + known
        least = _rises(self.floor.cumhaz(self.times)[:, None])
        return np.cumsum(np.maximum(self.waned_rises + _rises(known), least), axis=-2)

    @cached_property
    def floor_hazard(self) -> Floats:
        return self.floor.hazard(self.times * _JUST_AFTER)

    @cached_property
    def hazard(self) -> Floats:
        total = self.waned_hazard + self.background.hazard(self.times)[:, None]
        return np.maximum(total, self.floor_hazard[:, None])

    @cached_property
    def survival(self) -> Floats:
        return np.exp(-self.cumhaz)

    @cached_property
    def hr(self) -> Floats:
        return (self.hazard + TINY) / (self._against(self.hazard) + TINY)

    @cached_property
    def transition(self) -> Floats:
        return -np.expm1(-_rises(self.cumhaz))

    def _table(self, values: Floats) -> Floats:
        return values[0].T if self.single else values.swapaxes(1, 2)

    def _against(self, table: Floats) -> Floats:
        return table[..., [self.comparator]]

    def _ruled(self, times: Floats) -> NDArray[np.bool_]:
        return (times[:, None] >= self.link_ends) & (self.scenario.past_evidence != "model")


def _rises(values: Floats) -> Floats:
    return np.diff(values, axis=-2, prepend=values[..., :1, :])
