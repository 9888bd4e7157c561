"""The paper's claim: only the weighted walk's prior is the same for any knots and time unit."""

import numpy as np
import pytest

import pynma

LAYOUTS = {
    "7 even": np.linspace(0, 1, 9),
    "30 even": np.linspace(0, 1, 32),
    "12 crowded early": np.linspace(0, 1, 14) ** 2.5,
}


def spread(kind, knots, degree=3):
    """The prior SD of the change in log hazard from 5% to 50% of follow-up, and on to 95%."""
    times = knots[-1] * np.array([0.05, 0.5, 0.95])
    table = pynma.prior_hazards(knots, times, kind=kind, degree=degree, draws=20_000, per_draw=True)
    return np.diff(np.log(table["value"].to_numpy().reshape(-1, 3)), axis=1).std(axis=0)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_weighted_walk_is_brownian_motion_whatever_the_knots(layout):
    # Brownian motion with E[σ²] = 1 over 45% of follow-up, less what the splines smooth away.
    np.testing.assert_allclose(spread("weighted-walk", LAYOUTS[layout]), np.sqrt(0.45), rtol=0.12)


@pytest.mark.parametrize("kind", ["unweighted-walk", "random-effect", "dirichlet"])
def test_the_other_priors_change_with_the_knots(kind):
    limits = [
        pynma.prior_hazards(knots, [0.002, 0.5], kind=kind)["q97.5"] for knots in LAYOUTS.values()
    ]
    weighted = [pynma.prior_hazards(knots, [0.002, 0.5])["q97.5"] for knots in LAYOUTS.values()]
    assert (np.max(limits, axis=0) / np.min(limits, axis=0)).max() > 1.25
    assert (np.max(weighted, axis=0) / np.min(weighted, axis=0)).max() < 1.1


@pytest.mark.parametrize("degree", [0, 3])
def test_the_time_unit_changes_nothing(degree):
    knots = LAYOUTS["12 crowded early"]
    np.testing.assert_allclose(
        *(spread("weighted-walk", knots * unit, degree) for unit in (1, 365))
    )
