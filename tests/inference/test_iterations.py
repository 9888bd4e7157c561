"""The normal approximations, the balanced iterations and their measured errors."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logit, logsumexp

from pynma.inference.approximation import APPROXIMATIONS
from pynma.inference.common_basis import with_size
from pynma.inference.iterations import Iterations
from tests.excel.made_curves import PROVENANCE, made_curves

TIMES = np.arange(121.0)


def population(kind="anchored", **options):
    return Iterations([made_curves(**options)], 120, kind).populations[0]


@pytest.mark.parametrize("kind", APPROXIMATIONS)
@pytest.mark.parametrize("proportional", [False, True])
def test_the_vector_holds_the_curves_and_its_covariance_is_not_singular(kind, proportional):
    one = population(kind, proportional=proportional, cure=True)
    hazards = one.hazards(one.vectors)
    np.testing.assert_allclose(hazards.theta, one.curves._fitted.theta, atol=1e-12)
    np.testing.assert_allclose(hazards.cure, one.curves._fitted.cure)
    np.testing.assert_allclose(one.normal.chol, np.linalg.cholesky(one.normal.cov), atol=1e-10)


def test_each_approximation_is_the_normal_of_its_own_parameters():
    fitted = made_curves(cure=True)._fitted
    theta, cure = fitted.theta, logit(fitted.cure)
    coefs = (theta[..., 1:] - theta[..., :1]).reshape(200, -1)
    paper = np.hstack([coefs, logsumexp(theta, axis=2), cure])
    apart = np.cov(paper.T)
    apart[:18, 18:] = apart[18:, :18] = 0
    ours = np.hstack([theta.reshape(200, -1), cure])
    for kind, draws, cov in (
        ("anchored", ours, np.cov(ours.T)),
        ("joint", paper, np.cov(paper.T)),
        ("separate", paper, apart),
    ):
        normal = population(kind, cure=True).normal
        np.testing.assert_allclose(normal.mean, draws.mean(axis=0), atol=1e-12)
        np.testing.assert_allclose(normal.cov, cov, atol=1e-12)


def test_fewer_draws_than_dimensions():
    one = population(draws=6)
    np.testing.assert_allclose(one.normal.cov, np.cov(one.vectors.T), atol=1e-12)
    assert not np.triu(one.normal.chol, 1).any()


@pytest.mark.parametrize("degree", range(4))
def test_extra_knots_leave_the_hazards_as_they_were(degree):
    hazards = made_curves(degree=degree, draws=4)._fitted
    finer = with_size(hazards, hazards.basis.size + 3)
    assert finer.theta.shape[2] == finer.basis.size == hazards.basis.size + 3
    np.testing.assert_allclose(finer.hazard(TIMES), hazards.hazard(TIMES), 1e-12)


def test_iterations_repeat_but_two_endpoints_are_not_in_step():
    first, again, other = (
        Iterations([made_curves(provenance=replace(PROVENANCE, checksum=data))], 120).normals
        for data in ("pfs", "pfs", "os")
    )
    np.testing.assert_array_equal(first, again)
    assert abs(np.corrcoef(first.ravel(), other.ravel())[0, 1]) < 0.03
    assert np.abs(first.mean(axis=0)).max() < 0.12
    assert np.abs(np.cov(first.T) - np.eye(21)).max() < 0.2


def errors_of(sampled, curves):
    survival, exact = sampled.survival(TIMES), curves._fitted.survival(TIMES)
    limits = [np.quantile(draws, [0.025, 0.975], axis=0) for draws in (survival, exact)]
    return np.abs(survival.mean(0) - exact.mean(0)).max(), np.abs(limits[0] - limits[1]).max()


def test_the_papers_model_is_matched_over_ten_years(shared_fit):
    fit = shared_fit("nsclc")
    iterations = Iterations([fit.population(study) for study in fit.studies], 480)
    for one, error in zip(iterations.populations, iterations.errors, strict=True):
        mean, limits = errors_of(one.own(one.normal.sample(iterations.normals)), one.curves)
        assert mean < 0.01 and limits < 0.025
        assert not error.normal.large
        assert errors_of(one.own(one.vectors[iterations.draws]), one.curves)[1] < 0.025
        assert error.normal.limits < error.own_normals.limits


def test_the_measured_error_is_the_real_one_and_exposes_the_papers_approximation(shared_fit):
    curves = shared_fit("nsclc").population("KEYNOTE189")
    iterations = Iterations([curves], 120, "separate")
    [one], [error] = iterations.populations, iterations.errors
    real = errors_of(one.own(one.normal.sample(iterations.normals)), curves)
    assert (error.normal.mean, error.normal.limits) == pytest.approx(real, rel=0.05)
    assert error.normal.large and error.normal.limits > 0.2
