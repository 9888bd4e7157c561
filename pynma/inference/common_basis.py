"""Rewriting one population's curves so that they line up with other populations'."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pynma.inference.hazards import SplineHazards
from pynma.splines.basis import SplineBasis


def with_size(hazards: SplineHazards, size: int) -> SplineHazards:
    """Exactly the same hazards on a basis with more knots, each halving the widest gap."""
    while hazards.basis.size < size:
        basis = hazards.basis
        knots, order, z = basis.knots, basis.degree + 1, basis.padded_knots
        gap = int(np.diff(knots).argmax())
        new = (knots[gap] + knots[gap + 1]) / 2
        # Boehm's knot insertion: each M-spline is a weighted mean of two of the new ones.
        first = np.clip((new - z[:-order]) / (z[order:] - z[:-order]), 0, 1)
        with np.errstate(divide="ignore"):
            stays, moves = hazards.theta + np.log(first), hazards.theta + np.log1p(-first)
        theta = np.logaddexp(
            np.pad(stays, [(0, 0), (0, 0), (0, 1)], constant_values=-np.inf),
            np.pad(moves, [(0, 0), (0, 0), (1, 0)], constant_values=-np.inf),
        )
        finer = SplineBasis(tuple(sorted([*knots, new])), basis.degree)
        hazards = replace(hazards, basis=finer, theta=theta)
    return hazards


def with_treatments(hazards: SplineHazards, places: Sequence[int]) -> SplineHazards:
    """The treatments at these places, in this order."""
    cure = None if hazards.cure is None else hazards.cure[:, places]
    return replace(hazards, theta=hazards.theta[:, places], cure=cure)
