import numpy as np
import pytest

from pynma.families.mspline.basis import SplineBasis
from tests.families.mspline.paper_density import ispline, mspline

KNOTS = (0.0, 0.7, 2.0, 2.5, 9.0, 20.0)
TIMES = [0.0, 0.3, 0.7, 2.5, 8.99, 20.0]


@pytest.mark.parametrize("degree", range(6))
def test_bases_follow_ramsays_recursion(degree):
    basis = SplineBasis(KNOTS, degree)
    np.testing.assert_allclose(
        basis.m(TIMES), [mspline(t, KNOTS, degree + 1) for t in TIMES], atol=1e-12
    )
    np.testing.assert_allclose(
        basis.i(TIMES), [ispline(t, KNOTS, degree + 1) for t in TIMES], atol=1e-12
    )


@pytest.mark.parametrize("degree", range(4))
def test_the_prior_mean_is_a_constant_hazard_even_past_the_last_knot(degree):
    basis, times = SplineBasis(KNOTS, degree), np.linspace(0, 50, 31)
    alpha = np.exp([0, *basis.prior_mean]) / np.exp([0, *basis.prior_mean]).sum()
    np.testing.assert_allclose(basis.m(times) @ alpha, 1 / 20)
    np.testing.assert_allclose(basis.i(times) @ alpha, times / 20, atol=1e-14)


def test_there_is_no_hazard_before_the_first_knot():
    basis = SplineBasis((2.0, 3.0, 7.0))
    assert not basis.m([0, 1.9]).any()
    assert not basis.i([0, 2]).any()
