"""The Stan program, on its sufficient statistics and moved parameters, is the paper's model."""

import numpy as np
import pytest

from pynma.sampling.embedded import log_density
from pynma.sampling.engine import stan_program
from tests.families.mspline.kinds import KINDS, stan_inputs
from tests.families.mspline.paper_density import PaperModel
from tests.families.published import each_unit


def log_jacobian(paper, change, point):
    """Of the map from the sampler's parameters to the paper's, by central differences."""
    step = 1e-5 * np.eye(len(point))
    moved = change.decode(np.vstack([point + step, point - step]))
    values = np.array(
        [np.hstack([*paper.parameters(moved, i).values()]) for i in range(len(moved))]
    )
    return np.linalg.slogdet((values[: len(point)] - values[len(point) :]) / 2e-5)[1]


@pytest.mark.parametrize("kind", KINDS)
def test_stan_density_is_the_papers_up_to_a_constant(kind):
    stan_data, change = stan_inputs(kind, nodes=None)
    design, observations, options = (
        change.data.model,
        change.data.observations,
        KINDS[kind][1],
    )
    stan, paper = (
        log_density(stan_program("mspline_nma"), stan_data),
        PaperModel(design, options.get("priors", {})),
    )
    points = np.random.default_rng(0).normal(0, 0.5, (3, sum(change.sizes.values())))
    draws = change.decode(points)

    pointwise = each_unit(design, draws, observations)
    stan_values, gaps = [], []
    for i, point in enumerate(points):
        p = paper.parameters(draws, i)
        each = np.append(paper.patient_log_likelihoods(p), paper.published_log_likelihoods(p))
        np.testing.assert_allclose(pointwise[:, i], each, atol=1e-9)
        density = paper.log_prior(p) + each.sum() + paper.external_log_likelihood(p)
        stan_values.append(stan(point)[0])
        gaps.append(stan_values[-1] - density - log_jacobian(paper, change, point))
    assert np.ptp(stan_values) > 0.01
    assert np.ptp(gaps) < 1e-6
