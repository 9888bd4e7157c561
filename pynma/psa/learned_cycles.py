"""The learned rule, cycle by cycle as the workbook's cells have it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pynma.arrays import Floats
from pynma.curves.learned import LearnedHazards, log, ramp


@dataclass(frozen=True, eq=False)
class LearnedCycles(LearnedHazards):
    """Hazards are exact. A cycle's rise takes the pooled hazard at its middle, and the fitted
    hazard ratios as ratios of rises. Between the ends of cycles the cumulative hazard is linear."""

    times: Floats

    @cached_property
    def fitted_rises(self) -> Floats:
        return np.diff(self.fitted.uncured_cumhaz(self.times), prepend=0)

    @cached_property
    def fitted_pool(self) -> Floats:
        """Draws × times: the log of the arms' pooled rise, as fitted."""
        weights = self.follow_up.weights(self.rule)
        return weights[weights > 0] @ log(self.fitted_rises[:, weights > 0])

    @cached_property
    def past(self) -> Floats:
        """The share of the cycle that ends at each time that is past the population's follow-up."""
        return ramp(self.times, self.follow_up.end, self.times[1])

    @cached_property
    def middles(self) -> Floats:
        """Of that share."""
        return self.times - self.past * self.times[1] / 2

    @cached_property
    def pooled_rises(self) -> Floats:
        later = self.times[1] * np.exp(self.pooled_log_hazard(self.middles))
        return (1 - self.past) * np.exp(self.fitted_pool) + self.past * later

    @cached_property
    def ratios_in_cycles(self) -> Floats:
        """Draws × treatments × cycles, of each rise to the pooled one."""
        ended = ramp(self.times[1:], self.follow_up.ratio_ends[:, None], self.times[1])
        fitted = log(self.fitted_rises[..., 1:]) - self.fitted_pool[:, None, 1:]
        later = self.later_log_ratios(self.times)
        later = (later[..., 1:] + later[..., :-1]) / 2
        return (1 - ended) * np.exp(np.where(ended < 1, fitted, 0)) + ended * np.exp(later)

    @cached_property
    def _in_cycles(self) -> Floats:
        rises = self.fitted_rises.copy()
        ruled = self.pooled_rises[:, None, 1:] * self.ratios_in_cycles
        np.copyto(rises[..., 1:], ruled, where=self.times[1:] > self.follow_up.starts[:, None])
        return np.cumsum(rises, axis=-1)

    def uncured_cumhaz(self, times: Floats) -> Floats:
        if times is self.times:
            return self._in_cycles
        row = np.minimum(times // self.times[1], len(self.times) - 2).astype(int)
        low, high = self._in_cycles[..., row], self._in_cycles[..., row + 1]
        between = low + (high - low) * (times / self.times[1] - row)
        return np.where(
            times > self.follow_up.starts[:, None], between, self.fitted.uncured_cumhaz(times)
        )
