"""One spline for each draw of a marginal curve, so that a workbook can hold it."""

import numpy as np

from pynma.arrays import Floats
from pynma.inference.hazards import Hazards, SplineHazards
from pynma.inference.integrals import panel_points
from pynma.inference.mixture import MixtureHazards
from pynma.splines.basis import SplineBasis
from pynma.splines.knots import extend_knots

_NODES = np.array([-0.7, 0.0, 0.7])
_CORNER = np.array([0.05, 0.15])
_STEPS = 4
_DAMPING = 1e-3


def project(mixture: Hazards, horizon: float) -> SplineHazards:
    """A spline as it is; or the one nearest to a marginal hazard, with positive weights.

    A marginal hazard keeps falling past the last knot, as the frail die first, so knots are added
    up to the horizon.
    """
    if isinstance(mixture, SplineHazards):
        return mixture
    assert isinstance(mixture, MixtureHazards)
    basis = _extended(mixture.basis, horizon)
    knots = np.array(basis.knots)
    times = np.sort(np.concatenate([panel_points(knots, _NODES).ravel(), knots[1:]]))
    windows = np.lib.stride_tricks.sliding_window_view(basis.padded_knots, basis.degree + 2)
    centres = windows.mean(axis=1)
    spans = basis.constant_hazard * (basis.upper - basis.lower)
    theta = []
    for block in mixture.blocks(len(times) * basis.size):
        cumhaz, _ = block.uncured(times, with_hazard=False)
        _, hazard = block.uncured(centres, with_hazard=True)
        theta.append(_refine(np.log(hazard * spans), basis.i(times), cumhaz))
    return SplineHazards(basis, np.concatenate(theta), mixture.cure, mixture.background)


def _extended(basis: SplineBasis, horizon: float) -> SplineBasis:
    if horizon <= basis.upper:
        return basis
    # Every member's hazard has a corner at the last knot, and only close knots can turn one.
    corner = basis.upper + (basis.upper - basis.knots[-2]) * _CORNER
    knots = (*basis.knots, *corner.tolist())
    return SplineBasis(extend_knots(knots, horizon), basis.degree)


def _refine(theta: Floats, grid: Floats, cumhaz: Floats) -> Floats:
    """Damped Gauss-Newton steps on the relative error of the cumulative hazard."""
    for _ in range(_STEPS):
        parts = np.exp(theta)[..., None, :] * grid
        fitted = parts.sum(axis=-1, keepdims=True)
        slope, residual = parts / fitted, np.log(cumhaz[..., None].clip(min=1e-300) / fitted)
        # A relative error in H moves survival by H exp(−H): little where almost none or all live.
        weight = np.sqrt(cumhaz * np.exp(-cumhaz))[..., None] + 0.01
        design = (weight * slope).swapaxes(-1, -2)
        normal = design @ (weight * slope) + _DAMPING**2 * np.eye(grid.shape[1])
        theta = theta + np.linalg.solve(normal, design @ (weight * residual))[..., 0].clip(-1, 1)
    return theta
