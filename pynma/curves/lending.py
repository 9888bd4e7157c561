"""How the hazard went on, past one study's end, in the network's longer studies."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.kaplan_meier import Observed, typical_times
from pynma.data.piecewise import PiecewiseHazard
from pynma.data.status import CENSORED
from pynma.data.weights import weights_of

_STEP = 1.35  # between the ends of intervals
_WALK_SD = 0.7  # of the log hazard, over a unit of log time
_TREATMENT_SD = 0.4  # likewise, of one treatment's departure from the rest


@dataclass(frozen=True)
class Loan:
    """The log hazard over its mean in the window, which is linear in log time between ``times``."""

    times: tuple[float, ...]  # from the borrower's end to the lenders'
    values: tuple[float, ...]
    studies: tuple[str, ...] = ()

    def at(self, times: Floats) -> Floats:
        return np.interp(np.log(np.maximum(times, self.times[0])), np.log(self.times), self.values)

    def bends(self, size: int) -> Floats:
        """The same as log times, and the change of slope at each, padded to this many."""
        logs = np.log(self.times)
        slopes = np.pad(np.diff(self.values) / np.diff(logs), 1)
        return np.pad([logs, np.diff(slopes)], [(0, 0), (0, size - len(logs))])


def lend(
    others: pd.DataFrame,
    treatment: str,
    start: float,
    end: float,
    background: dict[str, PiecewiseHazard],
) -> Loan:
    """From the other studies' patients, for a treatment whose window is ``start`` to ``end``.

    Each arm has its own level. All of them set the shape, which that treatment's arms then correct.
    """
    arms = {}
    for key, rows in others[others["time"] > start].groupby(["study", "treatment"]):
        if (last := Observed.last_sound_time(rows)) > 1.1 * end:
            arms[str(key[0]), str(key[1])] = rows, last
    if not arms:
        return Loan((end,), (0.0,))
    last = max(each for _, each in arms.values())
    edges = np.append(
        start, np.geomspace(end, last, 1 + int(np.ceil(np.log(last / end) / np.log(_STEP))))
    )
    events, exposure = np.array(
        [_tally(rows, edges, background.get(j)) for (j, _), (rows, _) in arms.items()]
    ).swapaxes(0, 1)
    middles = np.sqrt(edges[1:-1] * edges[2:])
    gaps, same = np.diff(np.log([end, *middles])), np.array([k == treatment for _, k in arms])
    gaps[0] += np.log(end / ((start + end) / 2))
    shape = _smooth(events, exposure, _WALK_SD**2 * gaps)
    shape += _smooth(events[same], exposure[same] * np.exp(shape), _TREATMENT_SD**2 * gaps)
    return Loan(
        (end, *middles.tolist(), last),
        (0.0, *shape[1:].tolist(), shape[-1]),
        tuple(dict.fromkeys(j for j, _ in arms)),
    )


def _tally(
    rows: pd.DataFrame, edges: Floats, known: PiecewiseHazard | None
) -> tuple[Floats, Floats]:
    """The events, less any that the background explains, and the time at risk in each interval."""
    times, weights = typical_times(rows), weights_of(rows)
    spent = np.minimum(times[:, None], edges[1:]) - np.maximum(
        rows["entry"].to_numpy()[:, None], edges[:-1]
    )
    exposure = weights @ spent.clip(min=0)
    events = np.diff(
        (weights * (rows["status"] != CENSORED).to_numpy()) @ (times[:, None] <= edges)
    )
    if known:
        events = events - exposure * np.diff(known.cumhaz(edges)) / np.diff(edges)
    return events.clip(min=0), exposure


def _smooth(events: Floats, exposure: Floats, variances: Floats) -> Floats:
    """The mode of a random walk from 0, in a Poisson model with each arm's level profiled out."""
    steps = np.diff(np.eye(len(variances) + 1), axis=0)[:, 1:]
    prior, shape, totals = (
        steps.T / variances @ steps,
        np.zeros(len(variances) + 1),
        events.sum(axis=1),
    )
    for _ in range(50):
        risks = exposure * np.exp(shape)
        shares = (risks / risks.sum(axis=1, keepdims=True).clip(min=1e-300))[:, 1:]
        score = events[:, 1:].sum(axis=0) - totals @ shares - prior @ shape[1:]
        step = np.linalg.solve(np.diag(totals @ shares) - shares.T * totals @ shares + prior, score)
        shape[1:] += step / max(1, np.abs(step).max())
        if np.abs(step).max() < 1e-10:
            break
    return shape
