"""A few members of a population, weighted so that their marginal curves are the population's.

With a continuous covariate on the shape, every patient has a shape of their own, and
averaging over hundreds of them in every draw takes many minutes. Their curves are so alike that
a positive weighting of a few dozen matches the average (Carathéodory's theorem).
"""

import numpy as np
from scipy.optimize import nnls

from pynma.arrays import Floats
from pynma.curves.hazards import FittedHazards

TOLERANCE = 1e-4  # in survival
_COUNTS = (12, 18, 27, 40, 60, 90)


def representative_shares(members: FittedHazards, shares: Floats) -> Floats:
    """New shares, mostly 0; or the old ones, if no small set comes within the tolerance.

    ``members`` has each treatment's in turn. Half of the draws choose them, and half check them.
    """
    knots = members.breaks
    times = np.concatenate(
        [knots[1:], (knots[1:] + knots[:-1]) / 2, knots[-1] * np.array([2, 4, 8])]
    )
    survival = np.exp(-members.uncured_cumhaz(times))
    # Matching the density too makes the hazard right; times t, it has no unit.
    density = survival * members.uncured_hazard(times) * times
    curves = np.concatenate([survival, density], axis=2)
    curves = curves.reshape(len(curves), -1, len(shares), 2 * len(times)).swapaxes(2, 3)
    chosen_on, checked_on = (half.reshape(-1, len(shares)) for half in (curves[::2], curves[1::2]))
    patterns = np.linalg.svd(chosen_on, full_matrices=False)[2]
    for count in _COUNTS:
        matched = np.vstack([np.full(len(shares), len(shares) ** -0.5), patterns[:count]])
        trial = nnls(matched, matched @ shares, maxiter=50 * len(shares))[0]
        if np.abs(checked_on @ (trial - shares)).max() < TOLERANCE:
            return trial
    return shares
