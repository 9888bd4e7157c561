"""The learned rule, cycle by cycle as the workbook's cells have it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pynma.arrays import Floats
from pynma.curves.learned import SMALLEST, LearnedHazards


@dataclass(frozen=True, eq=False)
class LearnedCycles(LearnedHazards):
    """Hazards are exact. A cycle's rise takes the anchor's hazard at its middle, and the fitted
    hazard ratios as ratios of rises. Between the ends of cycles the cumulative hazard is linear."""

    times: Floats

    @cached_property
    def _fitted_cumhaz(self) -> Floats:
        return self.fitted.uncured_cumhaz(self.times)

    @cached_property
    def past(self) -> Floats:
        """Treatments × times: the share of the cycle ending then that is past each one's end."""
        return ((self.times - self.tree.ends[:, None]) / self.times[1]).clip(0, 1)

    @cached_property
    def middles(self) -> Floats:
        """Of the part of each cycle that is past the anchor's end."""
        return self.times - self.past[self.tree.anchor] * self.times[1] / 2

    @cached_property
    def anchor_rises(self) -> Floats:
        anchor = self.tree.anchor
        known = np.minimum(self._fitted_cumhaz[:, anchor], self.at_ends[1][:, anchor, [anchor]])
        later = self.past[anchor] * self.times[1] * np.exp(self.later_log_hazard(self.middles))
        return np.diff(known, prepend=0) + later

    @cached_property
    def log_ratios_in_cycles(self) -> Floats:
        rises = np.diff(self._fitted_cumhaz, prepend=0).clip(min=0) + SMALLEST
        later = self.past * np.exp(self.later_log_ratios)[..., None]
        return np.log((1 - self.past) * rises / rises[:, self.tree.parents] + later)

    def log_ratios(self, times: Floats) -> Floats:
        """Draws × treatments × times, against the parent."""
        at = times if self.smooth_at_zero else np.where(times > 0, times, self.times[1] / 2)
        logs = np.log(self.fitted.uncured_hazard(at) + SMALLEST)
        ended = times > self.tree.ends[:, None]
        return np.where(ended, self.later_log_ratios[..., None], logs - logs[:, self.tree.parents])

    @cached_property
    def _in_cycles(self) -> Floats:
        ruled = self.anchor_rises[:, None] * np.exp(self.tree.paths @ self.log_ratios_in_cycles)
        rises = np.diff(self._fitted_cumhaz, prepend=0)
        return np.cumsum(np.where(self.times > self.tree.starts[:, None], ruled, rises), axis=-1)

    def uncured_cumhaz(self, times: Floats) -> Floats:
        if times is self.times:
            return self._in_cycles
        row = np.minimum(times // self.times[1], len(self.times) - 2).astype(int)
        low, high = self._in_cycles[..., row], self._in_cycles[..., row + 1]
        between = low + (high - low) * (times / self.times[1] - row)
        return np.where(
            times > self.tree.starts[:, None], between, self.fitted.uncured_cumhaz(times)
        )
