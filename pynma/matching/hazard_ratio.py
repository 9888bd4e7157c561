"""The weighted Cox hazard ratio of two arms, with its sandwich variance. Ties are Efron's."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from pynma.arrays import Floats, Ints
from pynma.data.kaplan_meier import typical_times
from pynma.data.status import CENSORED

_NEWTON_STEPS = 50
_ENDLESS = 15  # a log hazard ratio this large is on its way to infinity


class Estimate(NamedTuple):
    log_hr: float  # NaN if there is none
    variance: float  # the sandwich
    model_variance: float  # which is right only without weights


@dataclass(frozen=True, eq=False)
class TwoArms:
    """Sorted once, since the bootstrap only changes the weights and the numbers of copies."""

    rows: Ints  # among all the patients
    treated: Floats
    event: Floats
    # Each patient is at risk at the event times from ``first`` up to, but not at, ``last``.
    first: Ints
    last: Ints
    times: int

    @classmethod
    def of(cls, patients: pd.DataFrame, treated: Ints, controls: Ints) -> Self:
        rows = np.concatenate([treated, controls])
        chosen = patients.iloc[rows]
        time, event = typical_times(chosen), chosen["status"].to_numpy() != CENSORED
        times, entry = np.unique(time[event]), chosen["entry"].to_numpy()
        first = times.searchsorted(np.where(entry == 0, -1, entry), "right")
        is_treated = np.arange(len(rows)) < len(treated)
        last = times.searchsorted(time, "right")
        return cls(rows, is_treated.astype(float), event.astype(float), first, last, len(times))

    def estimate(self, weights: Floats, copies: Floats | None = None) -> Estimate:
        """Both are for all the patients. With ``copies``, the variance is not worked out."""
        weight = weights[self.rows]
        count = np.ones(len(weight)) if copies is None else copies[self.rows] * (weight > 0)
        in_arm = weight * count * np.array([1 - self.treated, self.treated])
        failing = np.array([self._at_events(arm) for arm in in_arm])
        ties = self._at_events(count).round().astype(np.int64)
        time = np.repeat(np.arange(self.times), ties)
        gone = (np.arange(len(time)) - np.repeat(np.cumsum(ties) - ties, ties)) / ties[time]
        at_risk = (
            np.array([self._at_risk(arm) for arm in in_arm])[:, time] - gone * failing[:, time]
        )
        at_risk, each = at_risk.clip(min=1e-300), failing.sum(axis=0)[time] / ties[time]
        log_hr = 0.0
        for _ in range(_NEWTON_STEPS):
            total = at_risk[0] + at_risk[1] * np.exp(log_hr)
            chance = 1 - at_risk[0] / total
            information = each @ (chance * (1 - chance))
            if abs(log_hr) > _ENDLESS or information < 1e-12:
                break
            step = (failing[1].sum() - each @ chance) / information
            if abs(step) < 1e-10:
                if copies is not None:
                    return Estimate(log_hr, np.nan, np.nan)
                residuals = self._score_residuals(log_hr, time, gone, chance, each / total)
                sandwich = ((weight * residuals) ** 2).sum() / information**2
                return Estimate(log_hr, float(sandwich), float(1 / information))
            log_hr += float(np.clip(step, -1, 1))
        return Estimate(np.nan, np.nan, np.nan)

    def _at_events(self, values: Floats) -> Floats:
        return np.bincount(self.last, values * self.event, self.times + 1)[1:].astype(float)

    def _at_risk(self, values: Floats) -> Floats:
        """Summed from the end, where few are left, so that rounding cannot swamp them."""
        leaving, entering = (
            np.bincount(x, values, self.times + 1) for x in (self.last, self.first)
        )
        return np.cumsum((leaving - entering)[::-1])[::-1][1:]

    def _score_residuals(
        self, log_hr: float, time: Ints, gone: Floats, chance: Floats, hazard: Floats
    ) -> Floats:
        def by_time(values: Floats) -> Floats:
            """At index ``last``, that of a patient's own time."""
            return np.append(0, np.bincount(time, values, self.times))

        def while_at_risk(values: Floats) -> Floats:
            total = np.cumsum(by_time(values))
            # One of several tied events is at risk for only a share of each of the others.
            return (
                total[self.last]
                - total[self.first]
                - self.event * by_time(values * gone)[self.last]
            )

        mean_chance = by_time(chance) / by_time(np.ones(len(time))).clip(min=1)
        expected = self.treated * while_at_risk(hazard) - while_at_risk(hazard * chance)
        observed = self.event * (self.treated - mean_chance[self.last])
        return observed - np.exp(log_hr * self.treated) * expected
