"""Curves under a scenario, worked out cycle by cycle as the workbook's cells do.

Hazards are exact. So is the cumulative hazard, except within a cycle of waning or of a
plateau's fall (each is taken at the middle), or one that holds the cure time or a crossing of the
floor.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pynma.arrays import Floats
from pynma.curves.hazards import FittedHazards
from pynma.curves.scenario import Plateau, Scenario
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
    rule_starts: Floats  # of the rule for hazard ratios past the evidence
    floor: PiecewiseHazard
    tail: LearnedCycles  # whether or not the scenario has it
    plateau: Plateau  # likewise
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

    def at_rule_starts(self, quantity: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        """Rows of each treatment's value where its rule starts, and of the comparator's then."""
        table = quantity(self.rule_starts)
        own = np.diagonal(table, axis1=-2, axis2=-1)
        return own[..., None, :], table[..., None, :, self.comparator]

    @cached_property
    def ratio_past_evidence(self) -> Floats:
        own, comparator = self.at_rule_starts(self.base_hazard)
        held = self.scenario.past_evidence == "hold"
        return (own + TINY) / (comparator + TINY) if held else np.ones(own.shape)

    def ruled_cumhaz(self, times: Floats) -> Floats:
        """Under the rule for what happens past a treatment's evidence."""
        fitted = self.base_cumhaz_in_cycles if times is self.times else self.base_cumhaz(times)
        if self.scenario.past_evidence == "model":
            return fitted
        own, comparator = self.at_rule_starts(self.base_cumhaz)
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

    @property
    def cure_time(self) -> float:
        """With no cure, it is after the last cycle."""
        return snapped(self.scenario.cure_at or self.times[-1] + 1)

    @cached_property
    def before_cure(self) -> Floats:
        """The share of the cycle that ends at each time."""
        return ((self.cure_time - self.times) / self.times[1] + 1).clip(0, 1)

    @cached_property
    def plateau_left(self) -> tuple[Floats, Floats]:
        """The share of the hazard above the floor, at each time and in the cycle that ends then."""
        at_time = self.plateau.left(self.times)
        return at_time, np.append(1, np.sqrt(at_time[1:] * at_time[:-1]))

    @cached_property
    def above_floor(self) -> Floats:
        """Each cycle's rise in the cumulative hazard, over the floor's and before any cure."""
        known = self.background.cumhaz(self.times) - self.floor.cumhaz(self.times)
        return (self.waned_rises + _rises(known[:, None])).clip(min=0) * self.before_cure[:, None]

    @cached_property
    def cumhaz_without_plateau(self) -> Floats:
        return self.floor.cumhaz(self.times)[:, None] + np.cumsum(self.above_floor, axis=-2)

    @cached_property
    def cumhaz_with_plateau(self) -> Floats:
        rises = self.above_floor * self.plateau_left[1][:, None]
        return self.floor.cumhaz(self.times)[:, None] + np.cumsum(rises, axis=-2)

    @property
    def plateau_weight(self) -> Floats:
        return self.plateau.weights[0] if self.single else self.plateau.weights[:, None, None]

    @cached_property
    def cumhaz(self) -> Floats:
        if self.scenario == Scenario():
            return self.base_cumhaz_in_cycles + self.background.cumhaz(self.times)[:, None]
        without, weight = self.cumhaz_without_plateau, self.plateau_weight
        if not self.scenario.plateau:
            return without
        mixed = weight + (1 - weight) * np.exp(self.cumhaz_with_plateau - without)
        return np.where(weight, self.cumhaz_with_plateau - np.log(mixed.clip(min=TINY)), without)

    @cached_property
    def floor_hazard(self) -> Floats:
        return self.floor.hazard(self.times * _JUST_AFTER)

    @cached_property
    def hazard(self) -> Floats:
        total = self.waned_hazard + self.background.hazard(self.times)[:, None]
        least, left = self.floor_hazard[:, None], (self.times < self.cure_time)[:, None] * 1.0
        if self.scenario.plateau:
            gain = np.where(self.plateau_weight, self.cumhaz - self.cumhaz_with_plateau, 0)
            in_plateau = self.plateau_weight * np.exp(gain)  # the share of survivors
            left = left * (1 - in_plateau * (1 - self.plateau_left[0][:, None]))
        return least + (total - least).clip(min=0) * left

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
        return (times[:, None] >= self.rule_starts) & (self.scenario.past_evidence != "model")


def _rises(values: Floats) -> Floats:
    return np.diff(values, axis=-2, prepend=values[..., :1, :])
