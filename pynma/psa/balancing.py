"""Picking, from all the posterior draws, a PSA's worth that represent them well.

The 95% limits of a thousand random draws miss the posterior's by 0.02 to 0.05 in survival by
chance alone. So draws are swapped in and out of the sample until its tails, its means, its gains
in RMST and its leaders match those of all the draws. No draw is altered.
"""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from pynma.arrays import Floats, Ints
from pynma.curves.hazards import Hazards
from pynma.curves.summaries import quantiles

_TIMES = 20
# How many draws each round swaps: many while the errors are large, and at last one at a time.
_SWAPS = (*[8] * 12, *[4] * 20, *[2] * 30, *[1] * 40)
_RESTING_ROUNDS = 10  # a draw that has just moved stays put, or the search would only undo itself
_RAMP = (0.02, 0.03)  # the quantiles between which a draw passes out of the tail
# What matters as much as an error of 1 in a limit of survival: these errors in mean survival, in
# the mean and the variance of a standardised gain in RMST, and in what a decision rests on.
_MEAN_SCALE, _GAIN_SCALE, _VARIANCE_SCALE, _DECISION_SCALE = 1 / 6, 2.0, 4.0, 0.4


def balanced_sample(guides: Iterable[Hazards], horizon: float, order: Ints, count: int) -> Ints:
    """``count`` of the draws in ``order``, which must be random."""
    times = horizon * np.linspace(0, 1, _TIMES + 1) ** 2.5
    tails, moments = zip(
        *(_features(one.survival(times)[order], times) for one in guides), strict=True
    )
    return order[_swap(sparse.hstack(tails, "csr"), np.hstack(moments), count)]


def _features(survival: Floats, times: Floats) -> tuple[sparse.csr_array, Floats]:
    """For each draw: how far it is in each tail, and its centred moments."""
    rmst = np.asarray(np.trapezoid(survival, times))
    gains = rmst[:, 1:] - rmst[:, :1] if rmst.shape[1] > 1 else rmst
    loss = rmst.max(axis=1) - rmst[:, rmst.mean(axis=0).argmax()]
    standard = np.column_stack([gains, loss])
    standard = (standard - standard.mean(axis=0)) / standard.std(axis=0).clip(min=1e-9 * times[-1])
    moments = np.column_stack(
        [
            survival[..., 2::3].reshape(len(survival), -1) / _MEAN_SCALE,
            standard[:, :-1] / _GAIN_SCALE,
            standard[:, :-1] ** 2 / _VARIANCE_SCALE,
            standard[:, -1] / (3 * _DECISION_SCALE),
            np.eye(rmst.shape[1])[rmst.argmax(axis=1)] / _DECISION_SCALE,
        ]
    )
    flat = survival.reshape(len(survival), -1)
    far_low, low, high, far_high = quantiles(flat, [*_RAMP, 1 - _RAMP[1], 1 - _RAMP[0]])
    tails = []
    for sign, edge, width in ((-1, low, low - far_low), (1, high, far_high - high)):
        wide = width > 1e-3
        # On this scale, an error in the mean depth is the error that it makes in the limit.
        depth = (sign * (flat[:, wide] - edge[wide])).clip(0, width[wide]) / (_RAMP[1] - _RAMP[0])
        tails.append(sparse.csr_array(depth.astype(np.float32)))
    return sparse.hstack(tails), (moments - moments.mean(axis=0)).astype(np.float32)


def _swap(tails: sparse.csr_array, moments: Floats, count: int) -> Ints:
    """Greedy least squares: drop the draws that hurt most, then add those that help most."""
    chosen = np.arange(len(moments)) < count
    own_effect = tails.power(2).sum(axis=1) + np.einsum("ij,ij->i", moments, moments)
    tail_error = (tails[:count].sum(axis=0) - count * tails.mean(axis=0)).astype(np.float32)
    moment_error = moments[:count].sum(axis=0)
    moved = np.full(len(chosen), -np.inf)
    best, least = chosen.copy(), np.inf
    room = min(count, len(chosen) - count)
    for number, size in enumerate(_SWAPS[-room:]):
        size = min(size, 1 + room // 100)
        for sign in (-1, 1):
            cost = own_effect + 2 * sign * (tails @ tail_error + moments @ moment_error)
            free = (chosen == (sign < 0)) & (moved < number - _RESTING_ROUNDS)
            draws = np.argpartition(np.where(free, cost, np.inf), size - 1)[:size]
            chosen[draws], moved[draws] = sign > 0, number
            tail_error += sign * tails[draws].sum(axis=0)
            moment_error += sign * moments[draws].sum(axis=0)
        error = tail_error @ tail_error + moment_error @ moment_error
        if error < least:
            best, least = chosen.copy(), error
    return np.flatnonzero(best)
