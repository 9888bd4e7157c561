"""Gauss quadrature over patients' times.

Between two knots a log-likelihood is a smooth function of time, so the patients there can be
replaced by the few weighted times that match the moments of their distribution.
"""

import numpy as np

from pynma.arrays import Floats


def gauss_rule(values: Floats, weights: Floats, size: int) -> tuple[Floats, Floats]:
    """The Gauss rule of a discrete distribution along the last axis, by Lanczos iteration.

    It sums every polynomial of degree under 2 × size exactly. Where there are too few distinct
    values, the spare nodes have no weight.
    """
    low, high = values.min(axis=-1, keepdims=True), values.max(axis=-1, keepdims=True)
    x = (values - low) / np.where(high > low, high - low, 1)
    total = weights.sum(axis=-1, keepdims=True)
    current = np.broadcast_to(np.sqrt(weights / total), x.shape)
    previous, coupling = np.zeros(x.shape), np.zeros(low.shape)
    jacobi = np.zeros((*x.shape[:-1], size, size))
    for step in range(size):
        following = x * current - coupling * previous
        centre = np.einsum("...i,...i->...", following, current)
        following -= centre[..., None] * current
        coupling = np.sqrt(np.einsum("...i,...i->...", following, following))[..., None]
        coupling[coupling < 1e-8] = 0
        jacobi[..., step, step] = centre
        if step + 1 < size:
            jacobi[..., step + 1, step] = coupling[..., 0]
        previous, current = current, following / np.where(coupling > 0, coupling, np.inf)
    nodes, vectors = np.linalg.eigh(jacobi)
    return (low + nodes * (high - low)).clip(low, high), total * vectors[..., 0, :] ** 2


def compress_times(
    times: Floats, weights: Floats, breaks: Floats, size: int | None
) -> tuple[Floats, Floats]:
    """Distinct times with their weights: at most ``size`` between breaks, or all if None."""
    times, place = np.unique(times, return_inverse=True)
    weights = np.bincount(place, weights).astype(float)
    if size is None or len(times) <= size:
        return times, weights
    cuts = np.searchsorted(times, breaks)
    pieces = [
        gauss_rule(t, w, size) if len(t) > size else (t, w)
        for t, w in zip(np.split(times, cuts), np.split(weights, cuts), strict=True)
    ]
    return np.concatenate([t for t, _ in pieces]), np.concatenate([w for _, w in pieces])
