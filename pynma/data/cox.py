"""The Cox model of one study's arms, with Efron's rule for ties."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.kaplan_meier import at_risk, typical_times
from pynma.data.status import CENSORED
from pynma.data.weights import weights_of

_NEWTON_STEPS = 30
_ENDLESS = 12  # a log hazard ratio this large is on its way to infinity


@dataclass(frozen=True, eq=False)
class Cox:
    """A row for each event, in order of time. Arms are in the order of ``arms``."""

    arms: list[str]
    times: Floats
    weights: Floats  # tied events share theirs equally
    log_at_risk: Floats
    failed: Floats  # each arm's share of the event

    @classmethod
    def of(cls, patients: pd.DataFrame) -> Self:
        rows = patients.assign(time=typical_times(patients), weight=weights_of(patients))
        times, ties = np.unique(rows["time"][rows["status"] != CENSORED], return_counts=True)
        arms, risks, failures = [], [], []
        for name, arm in rows.groupby("treatment"):
            own = arm[arm["status"] != CENSORED]
            arms.append(str(name))
            risks.append(at_risk(arm, arm["time"].to_numpy(), times))
            failures.append(np.bincount(times.searchsorted(own["time"]), own["weight"], len(times)))
        time = np.repeat(np.arange(len(times)), ties)
        earlier = np.arange(len(time)) - np.repeat(np.cumsum(ties) - ties, ties)
        each = np.transpose(failures)[time] / ties[time, None]
        left = (np.transpose(risks)[time] - earlier[:, None] * each).clip(min=1e-300)
        weights = each.sum(axis=1)
        return cls(arms, times[time], weights, np.log(left), each / weights[:, None])

    @cached_property
    def effects(self) -> Floats:
        """Log hazard ratios against the first arm."""
        effects = np.zeros(len(self.arms))
        for _ in range(_NEWTON_STEPS):
            score, information = self.score(effects)
            step = np.linalg.lstsq(information, score)[0]
            effects[1:] += step / max(1, np.abs(step).max())
            if np.abs(step).max() < 1e-10:
                break
        return effects

    @property
    def finite(self) -> bool:
        every_arm_fails = len(self.arms) > 1 and self.failed.any(axis=0).all()
        return bool(
            every_arm_fails
            and np.abs(self.effects).max() < _ENDLESS
            and np.linalg.eigvalsh(self.score(self.effects)[1])[0] > 1e-9
        )

    def expected(self, effects: Floats) -> Floats:
        """Each arm's chance of having each event."""
        risks = np.exp(self.log_at_risk + effects)
        return risks / risks.sum(axis=1, keepdims=True)

    def score(self, effects: Floats, terms: Floats | None = None) -> tuple[Floats, Floats]:
        """The score and information of the later arms' effects, times each function of time."""
        terms = np.ones((len(self.times), 1)) if terms is None else terms
        expected, weighted = self.expected(effects)[:, 1:], terms * self.weights[:, None]
        variance = expected[:, :, None] * (np.eye(expected.shape[1]) - expected[:, None, :])
        information = np.einsum("ea,eb,ejk->ajbk", weighted, terms, variance)
        score = (weighted.T @ (self.failed[:, 1:] - expected)).ravel()
        return score, information.reshape(len(score), len(score))

    def pairs(self, order: list[str]) -> list[tuple[str, str, float, float]]:
        """Treatment, comparator, log hazard ratio and standard error. Earlier ones are
        comparators.
        """
        covariance = np.pad(np.linalg.inv(self.score(self.effects)[1]), [(1, 0), (1, 0)])
        unit, found = dict(zip(self.arms, np.eye(len(self.arms)), strict=True)), []
        for first, later in combinations([name for name in order if name in unit], 2):
            signs = unit[later] - unit[first]
            se = float(np.sqrt(signs @ covariance @ signs))
            found.append((later, first, float(signs @ self.effects), se))
        return found
