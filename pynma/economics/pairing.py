"""Putting one endpoint's iterations in an order that correlates them with another's."""

import numpy as np

from pynma.arrays import Floats, Ints

_BLOCK = 1000  # iterations that are matched at once
_STEPS = 9
_CLOSE = 0.01


def rank_correlations(first: Floats, second: Floats) -> Floats:
    """Spearman's, of each column."""
    ranks = [_ranks(each) - (len(each) + 1) / 2 for each in (first, second)]
    scale = np.sqrt((ranks[0] ** 2).sum(axis=0) * (ranks[1] ** 2).sum(axis=0))
    return (ranks[0] * ranks[1]).sum(axis=0) / scale.clip(min=1e-300)


def paired(leader: Floats, follower: Floats, wanted: float, seed: int) -> Ints:
    """The follower's row for each of the leader's. Both are iterations × treatments.

    No draw is changed, so each endpoint keeps its own distribution. The mean of the treatments'
    rank correlations comes as close to ``wanted`` as an order can bring it.
    """
    from scipy.optimize import linear_sum_assignment

    def order(scores: list[Floats], strength: float) -> Ints:
        noise = scores[0][np.random.default_rng(seed).permutation(len(leader))]
        target = np.sign(wanted) * (strength * scores[0] + np.sqrt(1 - strength**2) * noise)
        blocks = np.array_split(np.arange(len(leader)), -(-len(leader) // _BLOCK))
        # Squared distances give the same match as products, and are solved far faster.
        costs = (((target[b, None] - scores[1][b]) ** 2).sum(axis=-1) for b in blocks)
        return np.concatenate(
            [b[linear_sum_assignment(c)[1]] for b, c in zip(blocks, costs, strict=True)]
        )

    def shortfall(rows: Ints) -> float:
        return float(np.sign(wanted) * (wanted - rank_correlations(leader, follower[rows]).mean()))

    # Whitened scores correlate the differences between treatments too, and those decide. They
    # cannot be matched as closely, so a strong correlation does without.
    for whiten in (True, False):
        scores = [_scores(each, whiten) for each in (leader, follower)]
        if shortfall(best := order(scores, 1)) <= 0:
            break
    low, high = 0.0, 1.0
    for _ in range(_STEPS if shortfall(best) < 0 else 0):
        if abs(shortfall(best)) < _CLOSE:
            break
        rows = order(scores, middle := (low + high) / 2)
        low, high = (middle, high) if shortfall(rows) > 0 else (low, middle)
        best = min(best, rows, key=lambda each: abs(shortfall(each)))
    return best


def _ranks(values: Floats) -> Floats:
    from scipy.stats import rankdata

    return np.asarray(rankdata(values, axis=0))


def _scores(values: Floats, whiten: bool) -> Floats:
    from scipy.special import ndtri

    scores = ndtri(_ranks(values) / (len(values) + 1))
    if not whiten:
        return scores
    sizes, axes = np.linalg.eigh(scores.T @ scores / len(scores))
    return scores @ (axes / np.sqrt(sizes + 0.01)) @ axes.T
