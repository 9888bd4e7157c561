"""One draw's curves under a scenario, worked out cycle by cycle as the workbook's cells do.

Hazards are exact. So is the cumulative hazard, except within a cycle of waning (where the ratio
is taken at the middle) or one in which the floor and the curve cross.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pynma.arrays import Floats
from pynma.data.piecewise import PiecewiseHazard
from pynma.excel.limits import snapped
from pynma.inference.hazards import SplineHazards
from pynma.inference.scenario import Scenario

TINY = 1e-150  # added to both hazards of a ratio, since under cure both can vanish
_JUST_AFTER = 1 + 1e-11  # so that a cycle that ends on a birthday has the new age's hazard
NO_HAZARD = PiecewiseHazard((0.0,), (0.0,))


@dataclass(frozen=True, eq=False)
class Cycles:
    """Tables are times × treatments. Until the background is added, hazards are the excess."""

    fitted: SplineHazards  # of one draw
    times: Floats
    scenario: Scenario
    comparator: int
    evidence_ends: Floats
    floor: PiecewiseHazard

    @property
    def background(self) -> PiecewiseHazard:
        return self.fitted.background or NO_HAZARD

    @property
    def waning(self) -> tuple[float, float]:
        """With no waning, it starts after the last cycle."""
        start, end = self.scenario.wane or (self.times[-1] + 1, self.times[-1] + 1)
        return snapped(start), snapped(end)

    @cached_property
    def key_times(self) -> Floats:
        return np.array([*self.evidence_ends, *self.waning])

    def fitted_cumhaz(self, times: Floats) -> Floats:
        return self.fitted.excess_cumhaz(times)[0].T

    def fitted_hazard(self, times: Floats) -> Floats:
        return self.fitted.excess_hazard(times)[0].T

    @cached_property
    def ratio_past_evidence(self) -> Floats:
        if self.scenario.past_evidence != "hold":
            return np.ones(len(self.evidence_ends))
        at_ends = self.fitted_hazard(self.evidence_ends) + TINY
        return np.diag(at_ends) / at_ends[:, self.comparator]

    def ruled_cumhaz(self, times: Floats) -> Floats:
        """Under the rule for what happens past a treatment's evidence."""
        fitted, at_ends = self.fitted_cumhaz(times), self.fitted_cumhaz(self.evidence_ends)
        since = fitted[:, [self.comparator]] - at_ends[:, self.comparator]
        assumed = np.diag(at_ends) + self.ratio_past_evidence * since
        return np.where(self._ruled(times), assumed, fitted)

    def ruled_hazard(self, times: Floats) -> Floats:
        fitted = self.fitted_hazard(times)
        assumed = self.ratio_past_evidence * fitted[:, [self.comparator]]
        return np.where(self._ruled(times), assumed, fitted)

    @cached_property
    def log_ratio_at_waning(self) -> Floats:
        hazard = self.ruled_hazard(np.array(self.waning))[0] + TINY
        return np.log(hazard / hazard[self.comparator])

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
        cumhaz = self.fitted_cumhaz(self.times)[:, self.comparator]
        start, end = self.fitted_cumhaz(np.array(self.waning))[:, self.comparator]
        return _rises(cumhaz.clip(start, max(start, end))), _rises(np.maximum(cumhaz, end))

    @cached_property
    def waned_rises(self) -> Floats:
        at_start = self.ruled_cumhaz(np.array(self.waning))[0]
        during, after = self.comparator_rises
        ratio = np.exp(np.outer(self.effect_left[1], self.log_ratio_at_waning))
        before = _rises(np.minimum(self.ruled_cumhaz(self.times), at_start))
        return before + during[:, None] * ratio + after[:, None]

    @cached_property
    def waned_hazard(self) -> Floats:
        ruled = self.ruled_hazard(self.times)
        ratio = np.exp(np.outer(self.effect_left[0], self.log_ratio_at_waning))
        waning = self.times[:, None] >= self.waning[0]
        return np.where(waning, ruled[:, [self.comparator]] * ratio, ruled)

    @cached_property
    def cumhaz(self) -> Floats:
        known = self.background.cumhaz(self.times)[:, None]
        if self.scenario == Scenario():
            return self.fitted_cumhaz(self.times) + known
        least = _rises(self.floor.cumhaz(self.times))[:, None]
        return np.cumsum(np.maximum(self.waned_rises + _rises(known), least), axis=0)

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
        return (self.hazard + TINY) / (self.hazard[:, [self.comparator]] + TINY)

    @cached_property
    def transition(self) -> Floats:
        return -np.expm1(-_rises(self.cumhaz))

    def _ruled(self, times: Floats) -> NDArray[np.bool_]:
        return (times[:, None] >= self.evidence_ends) & (self.scenario.past_evidence != "model")


def _rises(values: Floats) -> Floats:
    return np.diff(values, axis=0, prepend=values[:1])
