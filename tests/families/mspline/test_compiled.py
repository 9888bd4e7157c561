"""The Stan program compiles as C++, and there has the embedded engine's density and gradient."""

import numpy as np
import pytest

from tests.families.compiled import compile_in, on_both_engines
from tests.families.mspline.kinds import KINDS, stan_inputs


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    return compile_in(tmp_path_factory.mktemp("compiled"), "mspline_nma")


@pytest.mark.parametrize("kind", KINDS)
def test_cpp_agrees_with_the_embedded_engine(compiled, kind):
    data, change = stan_inputs(kind, nodes=5)
    points = np.random.default_rng(0).normal(0, 0.5, (3, sum(change.sizes.values())))
    np.testing.assert_allclose(*on_both_engines(compiled, data, points), atol=1e-8)
