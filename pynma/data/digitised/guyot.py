"""The algorithm of Guyot, Ades, Ouwens and Welton (2012), doi:10.1186/1471-2288-12-9.

Between two times in the risk table, censoring is taken to be evenly spread. For a given number
censored, the Kaplan-Meier equation gives the deaths at each drop; the number is then adjusted
until those left match the table. The paper adjusts it by the shortfall, which can cycle for
ever. Here it is found by bisection, which always ends. Where even censoring would leave fewer
deaths than the curve has steps, the censored leave later.
"""

from bisect import bisect_left
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pynma.arrays import Ints
from pynma.data.digitised.steps import UNKNOWN, Course, Steps

_LATENESS = (1.5, 2, 4)


@dataclass(frozen=True)
class _Interval:
    """The steps from ``first`` up to ``stop``, entered by ``at_risk`` patients at ``survival``."""

    steps: Steps
    first: int
    stop: int
    at_risk: int
    survival: float
    lateness: float = 1  # 1 spreads the censored evenly, and more moves them towards the end
    most_spread: int | None = None  # any more than this leave at the very end

    def spread(self, censored: int) -> Ints:
        """How many of the censored leave before each step, and before the step that follows."""
        time = self.steps.time[self.first : self.stop + 1]
        if len(time) == 1:
            return np.zeros(1, dtype=np.int64)
        along = ((time - time[0]) / (time[-1] - time[0])) ** self.lateness
        some = censored if self.most_spread is None else min(censored, self.most_spread)
        gone = np.minimum((along * (some + 1)).astype(np.int64), some)
        return np.diff(gone[:-1], prepend=0, append=censored)

    def run(self, censored: int, most_deaths: int) -> tuple[list[int], list[int], float]:
        """The numbers censored and dying at each step, and the survival after the last."""
        leaving, deaths = self.spread(censored).tolist(), []
        at_risk, survival = self.at_risk, self.survival
        targets = self.steps.survival[self.first : self.stop].tolist()
        for i, may_die in enumerate(self.steps.may_die[self.first : self.stop].tolist()):
            # The curve goes on, so somebody is still at risk.
            leaving[i] = min(leaving[i], max(at_risk - 1, 0))
            at_risk -= leaving[i]
            dying = 0
            if may_die and survival > 0:
                # Against the reconstructed curve, so that rounding errors do not add up.
                wanted = round(at_risk * (1 - targets[i] / survival))
                dying = max(0, min(wanted, most_deaths))
            if dying:
                survival *= 1 - dying / at_risk
                at_risk, most_deaths = at_risk - dying, most_deaths - dying
            deaths.append(dying)
        return leaving, deaths, survival

    def deaths(self, censored: int) -> int:
        return sum(self.run(censored, self.at_risk)[1])

    def loses_steps(self, censored: int) -> bool:
        """Whether too few are left at risk to make the steps that the curve plainly has."""
        time, sure = np.append(self.steps.time, np.inf), self.steps.sure
        return self.deaths(censored) < ((sure > time[self.first]) & (sure < time[self.stop])).sum()

    def misfit(self, censored: int) -> float:
        leaving, deaths, _ = self.run(censored, self.at_risk)
        present = self.at_risk - np.cumsum(np.add(leaving[: len(deaths)], deaths)) + deaths
        survival = self.survival * np.cumprod(1 - deaths / present.clip(min=1))
        return float(np.square(survival - self.steps.survival[self.first : self.stop]).sum())


def guyot(steps: Steps, total_events: int | None, ends_empty: bool) -> Course:
    """A course that matches the risk table exactly, and the curve as nearly as that allows.

    ``ends_empty`` says that the table shows nobody at risk soon after the curve's end.
    """
    censored, deaths = (np.zeros(len(steps.time), dtype=np.int64) for _ in range(2))
    known = np.flatnonzero(steps.at_risk != UNKNOWN).tolist()
    survival = 1.0
    for first, stop in pairwise(known):
        interval = _Interval(steps, first, stop, int(steps.at_risk[first]), survival)
        gone = interval.at_risk - int(steps.at_risk[stop])
        count = _censored_to_lose(interval, gone)
        if interval.loses_steps(count):
            later = [replace(interval, lateness=each) for each in _LATENESS]
            later += [replace(interval, most_spread=each) for each in _fewer(count)]
            interval, count = _closest([(each, _censored_to_lose(each, gone)) for each in later])
        leaving, deaths[first:stop], survival = interval.run(count, gone - count)
        leaving[-1] += gone - sum(leaving) - deaths[first:stop].sum()
        censored[first : stop + 1] += leaving

    first = known[-1]
    last = _Interval(steps, first, len(steps.time), int(steps.at_risk[first]), survival)
    count = _censored_to_lose(last, max(last.at_risk - 1, 0))
    if first == 0:
        count = 0
    elif not ends_empty:
        # With nothing to match, censoring goes on at its earlier rate.
        count = min(count, round(censored.sum() * (steps.time[-1] / steps.time[first] - 1)))
    if total_events is None and last.loses_steps(count):
        # As when follow-up ends for everyone on one day.
        last, count = _closest([(last, each) for each in _fewer(count)])
    if total_events is not None:
        count = _censored_for_deaths(last, total_events - int(deaths.sum()), count)
    leaving, deaths[first:], _ = last.run(count, last.at_risk)
    censored[first:] += leaving
    return Course(censored, deaths)


def _fewer(count: int) -> list[int]:
    return (np.unique(np.geomspace(1, count + 1, 30).round().astype(int))[::-1] - 1).tolist()


def _closest(choices: list[tuple[_Interval, int]]) -> tuple[_Interval, int]:
    return min(choices, key=lambda choice: choice[0].misfit(choice[1]))


def _censored_to_lose(interval: _Interval, gone: int) -> int:
    """The fewest censored who, with the deaths that follow, make up ``gone`` patients."""
    return bisect_left(range(gone), gone, key=lambda count: count + interval.deaths(count))


def _censored_for_deaths(interval: _Interval, wanted: int, guess: int) -> int:
    """The number censored that gives ``wanted`` deaths, or comes nearest; ties go to the guess."""
    # Censoring more than this would leave nobody for the last drops.
    most = max(guess, _censored_to_lose(interval, max(interval.at_risk - 1, 0)))
    edges = [
        bisect_left(range(most), -deaths, key=lambda count: -interval.deaths(count))
        for deaths in (wanted, wanted - 1)
    ]
    near = {min(max(edge + shift, 0), most) for edge in edges for shift in range(-2, 3)} | {guess}
    return min(near, key=lambda c: (abs(interval.deaths(c) - wanted), abs(c - guess), c))
