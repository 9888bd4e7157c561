"""Steps of Newton's method on a Stan program's own gradient."""

from collections.abc import Callable

import numpy as np

from pynma.arrays import Floats

Density = Callable[[Floats], tuple[float, Floats]]


def curvature(density: Density, x: Floats, gradient: Floats) -> Floats:
    """Minus the Hessian, by differences."""
    step = 1e-6
    rows = np.array([gradient - density(x + shift)[1] for shift in step * np.eye(len(x))]) / step
    return (rows + rows.T) / 2


def line_search(density: Density, x: Floats, value: float, direction: Floats) -> Floats:
    for length in 0.5 ** np.arange(20):
        if density(x + length * direction)[0] > value:
            return x + length * direction
    return x.copy()
