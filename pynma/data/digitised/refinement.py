"""Moving a few censoring times so that the steps have the heights that the figure shows.

Even censoring is only a guess, and where few are at risk it gives steps of the wrong height.
A Viterbi search looks among the courses near Guyot's for one that follows the curve better. It
keeps every published number at risk, and each censoring that it moves has a price.
"""

import numpy as np

from pynma.arrays import Floats
from pynma.data.digitised.steps import UNKNOWN, Course, Steps

# How far one pass may stray from its start, in cumulative numbers censored and dead.
_CENSORED = np.arange(-8, 9)
_DEAD = np.arange(-4, 5)
_PASSES = 6
_RESOLUTION = 0.003  # about a pixel of a printed figure
_PRICE_OF_MOVE = 0.25
_PRICE_OF_EVENT = 20.0  # for each event more or fewer than the published total


def refine(steps: Steps, start: Course, total_events: int | None) -> Course:
    search = _Search(steps, start, total_events)
    best = start
    for _ in range(_PASSES):
        found = search.near(best)
        if search.cost(found) > search.cost(best) - 1e-6:
            break
        best = found
    return best


def _misfit(error: Floats) -> Floats:
    """Grows faster than a square, since one large gap is worse than many small ones."""
    squared = (error / _RESOLUTION) ** 2
    return squared + squared**2 / 4


class _Search:
    def __init__(self, steps: Steps, start: Course, total_events: int | None) -> None:
        self.steps, self.even, self.total_events = steps, start.censored, total_events
        self.patients = int(steps.at_risk[0])
        # A level that lasts only a moment is a point on the way down a step.
        lasting = np.diff(steps.time, append=np.inf) / steps.time[-1]
        self.weights = np.minimum(lasting / 0.003, 1)

    def cost(self, course: Course) -> float:
        misfit = _misfit(course.survival(self.patients) - self.steps.survival) @ self.weights
        moved = np.abs(course.censored - self.even).sum()
        return float(misfit + _PRICE_OF_MOVE * moved + self._miscount(course.deaths.sum()))

    def _miscount(self, deaths: np.ndarray) -> np.ndarray:
        gap = 0 * deaths if self.total_events is None else np.abs(deaths - self.total_events)
        return _PRICE_OF_EVENT * gap

    def near(self, centre: Course) -> Course:
        """The best course within reach. A state is (extra censored, extra dead) so far."""
        steps, at_risk = self.steps, centre.at_risk(self.patients)
        extra = _CENSORED[:, None] + _DEAD
        cost = np.where((_CENSORED[:, None] == 0) & (_DEAD == 0), 0.0, np.inf)
        survival = np.ones(cost.shape)
        rows, columns = np.indices(cost.shape)
        trail = []
        for k in range(1, len(steps.time)):
            # Axes: censored now, censored before, dead.
            leaving = centre.censored[k] + _CENSORED[:, None] - _CENSORED
            price = np.where(leaving < 0, np.inf, _PRICE_OF_MOVE * np.abs(leaving - self.even[k]))
            options = cost + price[:, :, None]
            from_row = options.argmin(axis=1)
            cost, survival = options.min(axis=1), survival[from_row, columns]
            present = at_risk[k] - extra
            cost[present < min(at_risk[k], 1)] = np.inf
            if steps.at_risk[k] != UNKNOWN:
                cost[present != steps.at_risk[k]] = np.inf
            # Axes: censored, dead now, dead before.
            dying = centre.deaths[k] + _DEAD[:, None] - _DEAD
            present = present[:, None, :]
            after = survival[:, None, :] * (1 - dying / np.maximum(present, 1))
            options = cost[:, None, :] + self.weights[k] * _misfit(after - steps.survival[k])
            options[(dying < 0) | (dying > present * steps.may_die[k])] = np.inf
            from_column = options.argmin(axis=2)
            cost, survival = options.min(axis=2), after[rows, columns, from_column]
            trail.append((from_row, from_column))

        cost = cost + self._miscount(centre.deaths.sum() + _DEAD)
        row, column = np.unravel_index(cost.argmin(), cost.shape)
        path = []
        for from_row, from_column in reversed(trail):
            path.append((_CENSORED[row], _DEAD[column]))
            column = from_column[row, column]
            row = from_row[row, column]
        changes = np.diff([(0, 0), (0, 0), *reversed(path)], axis=0)
        return Course(centre.censored + changes[:, 0], centre.deaths + changes[:, 1])
