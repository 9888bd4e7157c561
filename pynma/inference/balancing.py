"""Choosing, from a pool of random draws, iterations that represent the posterior well.

The 95% limits of a thousand random draws miss the posterior's by 0.02 to 0.05 in survival by
chance alone, even when the draws are exact. So draws are swapped in and out of the sample until
its tails, its means and its gains in RMST match the posterior's. No draw is altered.
"""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from pynma.arrays import Floats, Ints
from pynma.inference.approximation_error import rmst_gains, spread_times
from pynma.inference.hazards import Hazards
from pynma.inference.summaries import quantiles

_TIMES = 20
_SWAPS = 300
_RESTING_SWAPS = 10  # a draw that has just moved stays put, or the search would only undo itself
_RAMP = (0.02, 0.03)  # the quantiles between which a draw passes out of the tail
# What matters as much as an error of 1 in a limit of survival: these errors in mean survival,
# and in the mean and the variance of a standardised gain in RMST.
_MEAN_SCALE, _GAIN_SCALE, _VARIANCE_SCALE = 1 / 6, 2.0, 4.0


def balanced_sample(
    populations: Iterable[tuple[Hazards, Hazards, int]], horizon: float, count: int
) -> Ints:
    """The places in the pool of ``count`` draws. The pool must be in random order.

    Each population gives its posterior, the pool's curves in it, and its comparator's place.
    """
    times = spread_times(horizon, _TIMES)
    tails, targets, moments = zip(*(_features(*one, times) for one in populations), strict=True)
    return _swap(sparse.hstack(tails, "csr"), np.hstack(targets), np.hstack(moments), count)


def _features(
    posterior: Hazards, pool: Hazards, comparator: int, times: Floats
) -> tuple[sparse.csr_array, Floats, Floats]:
    """For each draw: how far it is in each tail, with the posterior's mean of that; its moments."""
    exact, candidates = posterior.survival(times), pool.survival(times)
    gains, pool_gains = (rmst_gains(s, times, comparator) for s in (exact, candidates))
    standard = (pool_gains - gains.mean(axis=0)) / gains.std(axis=0).clip(min=1e-9 * times[-1])
    departures = (candidates - exact.mean(axis=0))[..., 2::3].reshape(len(candidates), -1)
    moments = [
        departures / _MEAN_SCALE,
        standard / _GAIN_SCALE,
        (standard**2 - 1) / _VARIANCE_SCALE,
    ]

    exact, candidates = exact.reshape(len(exact), -1), candidates.reshape(len(candidates), -1)
    far_low, low, high, far_high = quantiles(exact, [*_RAMP, 1 - _RAMP[1], 1 - _RAMP[0]])
    tails, targets = [], []
    for sign, edge, width in ((-1, low, low - far_low), (1, high, far_high - high)):
        wide = width > 1e-3
        # On this scale, an error in the mean depth is the error that it makes in the limit.
        exact_depth, depth = (
            (sign * (survival[:, wide] - edge[wide])).clip(0, width[wide]) / (_RAMP[1] - _RAMP[0])
            for survival in (exact, candidates)
        )
        tails.append(sparse.csr_array(depth.astype(np.float32)))
        targets.append(exact_depth.mean(axis=0))
    return sparse.hstack(tails), np.hstack(targets), np.hstack(moments).astype(np.float32)


def _swap(tails: sparse.csr_array, targets: Floats, moments: Floats, count: int) -> Ints:
    """Greedy least squares: drop the draw that hurts most, then add the one that helps most."""
    chosen = np.arange(len(moments)) < count
    own_effect = tails.power(2).sum(axis=1) + (moments**2).sum(axis=1)
    tail_error = (tails[:count].sum(axis=0) - count * targets).astype(np.float32)
    moment_error = moments[:count].sum(axis=0)
    moved = np.full(len(chosen), -np.inf)
    best, least = chosen.copy(), np.inf
    for step in range(min(_SWAPS, count, len(chosen) - count)):
        for sign in (-1, 1):
            cost = own_effect + 2 * sign * (tails @ tail_error + moments @ moment_error)
            free = (chosen == (sign < 0)) & (moved < step - _RESTING_SWAPS)
            draw = np.where(free, cost, np.inf).argmin()
            chosen[draw], moved[draw] = sign > 0, step
            row = slice(tails.indptr[draw], tails.indptr[draw + 1])
            tail_error[tails.indices[row]] += sign * tails.data[row]
            moment_error += sign * moments[draw]
        error = tail_error @ tail_error + moment_error @ moment_error
        if error < least:
            best, least = chosen.copy(), error
    return np.flatnonzero(best)
