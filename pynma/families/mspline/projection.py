"""The nearest spline to each draw of hazards that have no small formula, such as marginal ones."""

import numpy as np

from pynma.arrays import Floats
from pynma.curves.blend import BlendedHazards
from pynma.curves.hazards import FittedHazards
from pynma.curves.integrals import panel_points
from pynma.curves.mixture import MixtureHazards
from pynma.families.mspline.basis import SplineBasis
from pynma.families.mspline.hazards import SplineHazards
from pynma.families.mspline.knots import extend_knots

_NODES = np.array([-0.7, 0.0, 0.7])
_CORNER = np.array([0.05, 0.15])
_STEPS = 4
_DAMPING = 1e-3


def project(hazards: FittedHazards, cycle: float, horizon: float) -> SplineHazards:
    """Its weights are positive, and it follows the hazards from the first cycle to the horizon."""
    member = hazards.example if isinstance(hazards, MixtureHazards) else hazards
    if isinstance(member, SplineHazards):
        basis = _extended(member.basis, horizon)
    else:
        # Knots in a geometric series follow a power of time, which is how most hazards start and
        # end.
        count = int(np.ceil(np.log(8 * horizon / cycle) / np.log(1.5))) + 1
        placed = np.geomspace(cycle / 8, horizon, count)
        for one in hazards.members if isinstance(hazards, BlendedHazards) else ():
            if isinstance(
                one := one.example if isinstance(one, MixtureHazards) else one, SplineHazards
            ):
                # The member's corner at its last knot is turned from both sides.
                before = one.basis.upper - _corner_offsets(one.basis)
                own = np.union1d(_extended(one.basis, horizon).knots[1:], before)
                placed = np.union1d(
                    own, placed[np.abs(placed[:, None] / own - 1).min(axis=1) > 0.1]
                )
        basis = SplineBasis((0.0, *placed.tolist()))
    knots = np.array(basis.knots)
    times = np.sort(np.concatenate([panel_points(knots, _NODES).ravel(), knots[1:]]))
    windows = np.lib.stride_tricks.sliding_window_view(basis.padded_knots, basis.degree + 2)
    centres = windows.mean(axis=1)
    spans = basis.constant_hazard * (basis.upper - basis.lower)
    # A spline's own mixture starts close; a power of time, whose hazard has no bound, does not.
    theta, steps = [], _STEPS if isinstance(member, SplineHazards) else 3 * _STEPS
    for block in hazards.blocks(len(times) * basis.size):
        start = np.log((block.uncured_hazard(centres) * spans).clip(min=1e-300))
        theta.append(_refine(start, basis.i(times), block.uncured_cumhaz(times), steps))
    return SplineHazards(
        np.concatenate(theta), basis, cure=hazards.cure, background=hazards.background
    )


def _extended(basis: SplineBasis, horizon: float) -> SplineBasis:
    """A marginal hazard keeps falling past the last knot, as the frail die first."""
    if horizon <= basis.upper:
        return basis
    corner = basis.upper + _corner_offsets(basis)
    knots = (*basis.knots, *corner.tolist())
    return SplineBasis(extend_knots(knots, horizon), basis.degree)


def _corner_offsets(basis: SplineBasis) -> Floats:
    """Every member's hazard has a corner at the last knot, and only close knots can turn one."""
    return (basis.upper - basis.knots[-2]) * _CORNER


def _refine(theta: Floats, grid: Floats, cumhaz: Floats, steps: int) -> Floats:
    """Damped Gauss-Newton steps on the relative error of the cumulative hazard."""
    for _ in range(steps):
        parts = np.exp(theta)[..., None, :] * grid
        fitted = parts.sum(axis=-1, keepdims=True)
        slope, residual = parts / fitted, np.log(cumhaz[..., None].clip(min=1e-300) / fitted)
        # A relative error in H moves survival by H exp(−H): little where almost none or all live.
        weight = np.sqrt(cumhaz * np.exp(-cumhaz))[..., None] + 0.01
        design = (weight * slope).swapaxes(-1, -2)
        normal = design @ (weight * slope) + _DAMPING**2 * np.eye(grid.shape[1])
        theta = theta + np.linalg.solve(normal, design @ (weight * residual))[..., 0].clip(-1, 1)
    return theta
