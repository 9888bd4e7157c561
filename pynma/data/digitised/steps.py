"""The times at which a reconstruction has something to decide, and what it decides there."""

from dataclasses import dataclass

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.data.digitised.cleaning import Trace, sure_steps
from pynma.data.tables.grid import Mask

UNKNOWN = -1
_MOST_DROPS = 2000


@dataclass(frozen=True)
class Steps:
    """Time 0, each drop of the curve, each time in the risk table, and the end of follow-up."""

    time: Floats
    survival: Floats  # from this time until the next
    may_die: Mask
    at_risk: Ints  # as published, or UNKNOWN
    sure: Floats  # the times of the drops that are plainly steps


@dataclass(frozen=True)
class Course:
    """How many were censored since the step before, and how many die at each step.

    Whoever is left after the last step is censored there.
    """

    censored: Ints
    deaths: Ints

    def at_risk(self, patients: int) -> Ints:
        return patients - np.cumsum(self.censored + self.deaths) + self.deaths

    def survival(self, patients: int) -> Floats:
        return np.cumprod(1 - self.deaths / np.maximum(self.at_risk(patients), 1), dtype=float)

    def outcomes(self, steps: Steps) -> tuple[Floats, Ints]:
        """Each patient's time and status. The censored are spread evenly between steps."""
        step = np.repeat(np.arange(len(steps.time)), self.censored)
        rank = np.arange(len(step)) - (np.cumsum(self.censored) - self.censored)[step] + 1
        start, end = steps.time[step - 1], steps.time[step]
        lost = start + (end - start) * rank / (self.censored[step] + 1)
        left = steps.at_risk[0] - self.censored.sum() - self.deaths.sum()
        time = np.concatenate(
            [np.repeat(steps.time, self.deaths), lost, np.full(left, steps.time[-1])]
        )
        status = (np.arange(len(time)) < self.deaths.sum()).astype(np.int64)
        order = np.argsort(time, kind="stable")
        return time[order], status[order]


def lay_out(trace: Trace, risk_time: Floats, at_risk: Ints) -> Steps:
    """The steps for a curve, and a risk table that starts at time 0."""
    end = trace.time[-1]
    drop_time, level = _drops(trace, risk_time, int(at_risk[0]))
    time = np.unique(np.concatenate([drop_time, risk_time, [end]]))
    passed = np.searchsorted(drop_time, time, side="right")
    survival = np.concatenate([[1.0], level])[passed]
    since_drop = time - np.concatenate([[-np.inf], drop_time])[passed]
    published = np.full(len(time), UNKNOWN)
    published[np.searchsorted(time, risk_time)] = at_risk
    # A drop digitised just before a time in the table may belong just after it.
    may_die = (since_drop == 0) | (
        (published != UNKNOWN) & (since_drop < 0.01 * end) & (time <= end)
    )
    return Steps(time, survival, may_die, published, sure_steps(trace, int(at_risk[0])))


def _drops(trace: Trace, risk_time: Floats, patients: int) -> tuple[Floats, Floats]:
    """When the curve falls, and to what. Falls far smaller than a death wait for the next."""
    end = trace.time[-1]
    time = np.round(trace.time, 7 - int(np.ceil(np.log10(end)))).clip(max=end)
    distinct, first, count = np.unique(time, return_index=True, return_counts=True)
    level = trace.survival[first + count - 1]
    # A curve read off at a time in the table shows deaths that came before it. Only a step with
    # both its corners at that time is known to happen then.
    early = np.isin(distinct, risk_time) & (level == trace.survival[first])
    gaps = np.diff(distinct, prepend=0)
    distinct = distinct - np.where(early, np.minimum(gaps / 2, 1e-5 * end), 0)
    if distinct[0] == 0:
        distinct[0] = min(distinct[1], *risk_time[1:2], 0.01 * end) / 2
    least, last, kept = max(0.1 / patients, 1 / _MOST_DROPS), 1.0, []
    for i, value in enumerate(level):
        if last - value >= least or last > value == level[-1]:
            kept.append(i)
            last = value
    return distinct[kept], level[kept]
