"""Restricted means and quantiles of any hazard function, by polynomial panels."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.polynomial import chebyshev, legendre

from pynma.arrays import Floats
from pynma.curves.hazards import Hazards

NODES, WEIGHTS = legendre.leggauss(8)
# Turns a hazard's values at the nodes into the Legendre series of its integral from −1.
_INTEGRATE = legendre.legint(np.linalg.inv(legendre.legvander(NODES, len(NODES) - 1)), lbnd=-1)
_Hazards = TypeVar("_Hazards", bound=Hazards)
_PANELS_BETWEEN_BREAKS = 4
# A quantile that is not reached by this multiple of the last break is taken as never reached.
_FAR = 1e6
_LOBATTO = -np.cos(np.pi * np.arange(9) / 8)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_LOBATTO, 8))


def panel_edges(hazards: Hazards, end: float) -> Floats:
    """Edges from 0 to ``end`` of panels within which the hazard is smooth and changes little."""
    breaks = np.union1d(0.0, hazards.breaks)
    # A long gap is cut more finely than the short steps of a life table.
    pieces = np.ceil(np.diff(breaks) / breaks[1:] * 4 * _PANELS_BETWEEN_BREAKS)
    pieces = pieces.clip(max=_PANELS_BETWEEN_BREAKS).astype(int)
    edges = [np.linspace(breaks[i], breaks[i + 1], count + 1) for i, count in enumerate(pieces)]
    # Panels widen past the last break, where a draw's hazard may be very large or very small.
    edges.append(breaks[-1] * (1 + 1.6 ** np.arange(-10, 60)))
    if not hazards.smooth_at_zero:
        edges.append(breaks[1] * 0.5 ** np.arange(1, 50))
    if hazards.background:
        edges.append(np.array(hazards.background.starts))
    every = np.unique(np.concatenate(edges))
    return np.append(every[every < end], end)


def panel_points(edges: Floats, nodes: Floats = NODES) -> Floats:
    """Nodes on [−1, 1] mapped into each panel: panels × nodes."""
    return edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2


def integrated(
    hazards: _Hazards,
    rate: Callable[[_Hazards, Floats], Floats],
    first: float,
    times: Floats,
    columns: int | None = None,
) -> Floats:
    """Draws × columns × times: the integral from ``first`` of a rate that is smooth in the
    panels.
    """
    rises = np.zeros((hazards.shape[0], columns or hazards.shape[1], len(times)))
    if first >= times.max(initial=0):
        return rises
    edges = panel_edges(hazards, times.max())
    edges, later = np.append(first, edges[edges > first]), np.flatnonzero(times > first)
    later = later[np.argsort(times[later], kind="stable")]
    points, half_widths = panel_points(edges), np.diff(edges) / 2
    panel = np.searchsorted(edges, times[later]) - 1
    local = (times[later] - edges[panel]) / half_widths[panel] - 1
    partial = legendre.legvander(local, len(NODES)) @ _INTEGRATE * half_widths[panel, None]
    ends, done = np.searchsorted(panel, np.arange(len(edges))), 0
    for block in hazards.blocks(points.size + len(times)):
        # Times come first, so that each panel's values lie together.
        hazard = rate(block, points.ravel()).reshape(-1, points.size).T.reshape(*points.shape, -1)
        rise, before = np.zeros((len(times), hazard.shape[-1])), 0.0
        for own, half_width, start, stop in zip(hazard, half_widths, ends, ends[1:], strict=False):
            whole = half_width * WEIGHTS @ own
            # A hazard that explodes within a panel would make its polynomial swing below 0.
            rise[later[start:stop]] = before + (partial[start:stop] @ own).clip(0, whole)
            before = before + whole
        rises[done : done + block.shape[0]] = rise.T.reshape(block.shape[0], -1, len(times))
        done += block.shape[0]
    return rises


def restricted_mean(hazards: Hazards, horizons: Floats, discount: float = 0.0) -> Floats:
    """∫ S(t) exp(−discount · t) dt up to each horizon: draws × treatments × horizons."""
    edges = np.union1d(panel_edges(hazards, horizons.max()), np.append(horizons, 0.0))
    times = panel_points(edges).ravel()
    weights = (np.diff(edges)[:, None] * WEIGHTS / 2).ravel() * np.exp(-discount * times)
    sums = weights[:, None] * (times[:, None] < horizons)
    return np.concatenate([block.survival(times) @ sums for block in hazards.blocks(len(times))])


def time_quantile(hazards: Hazards, probabilities: Floats) -> Floats:
    """The time by which each share has had the event, or infinity where it never has."""
    edges = panel_edges(hazards, _FAR * hazards.breaks[-1])
    points = panel_points(edges, _LOBATTO)
    targets = -np.log1p(-probabilities)
    results = []
    for block in hazards.blocks(points.size):
        # Few draws need the far panels, so find out how many to evaluate in full.
        ends = block.cumhaz(edges[1:])
        needed = min(int((ends < targets.max()).sum(axis=-1).max()) + 1, len(points))
        cumhaz = block.cumhaz(points[:needed].ravel()).reshape(*block.shape, needed, -1)
        results.append(np.stack([_solve(cumhaz, edges, target) for target in targets], axis=-1))
    return np.concatenate(results)


def _solve(cumhaz: Floats, edges: Floats, target: float) -> Floats:
    """Bisect the polynomial through the cumulative hazard in the panel that reaches the target."""
    reached = cumhaz[..., -1] >= target
    panel = reached.argmax(axis=-1)
    values = np.take_along_axis(cumhaz, panel[..., None, None], axis=2)[:, :, 0]
    coefficients = np.moveaxis(values @ _TO_CHEBYSHEV.T, -1, 0)
    root = np.zeros(panel.shape)
    for step in 0.5 ** np.arange(1, 46):
        below = chebyshev.chebval(root, coefficients, tensor=False) < target
        root += np.where(below, step, -step)
    times = edges[panel] + np.diff(edges)[panel] * (root + 1) / 2
    return np.where(reached.any(axis=-1), times, np.inf)
