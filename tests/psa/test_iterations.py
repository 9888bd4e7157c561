"""The normal approximations, the balanced iterations and their measured errors."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logit, logsumexp

from pynma.psa.accuracy import measure
from pynma.psa.errors import STANDARD_ERRORS
from pynma.psa.iterations import Iterations
from pynma.settings.outputs import APPROXIMATIONS
from tests.chance import SURE
from tests.decisions import decision, life_years, predicted_life_years
from tests.excel.made_curves import PROVENANCE, made_curves

TIMES = np.arange(121.0)


def population(kind="anchored", **options):
    return Iterations([made_curves(**options)], TIMES, kind).populations[0]


@pytest.mark.parametrize("kind", APPROXIMATIONS)
@pytest.mark.parametrize("proportional", [False, True])
def test_the_vector_holds_the_curves_and_its_covariance_is_not_singular(kind, proportional):
    one = population(kind, proportional=proportional, cure=True)
    hazards = one.hazards(one.vectors)
    np.testing.assert_allclose(hazards.theta, one.curves.fitted.theta, atol=1e-12)
    np.testing.assert_allclose(hazards.cure, one.curves.fitted.cure)
    np.testing.assert_allclose(one.normal.chol, np.linalg.cholesky(one.normal.cov), atol=1e-10)


def test_each_approximation_is_the_normal_of_its_own_parameters():
    fitted = made_curves(cure=True).fitted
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
    hazards = made_curves(degree=degree, draws=4).fitted
    finer = hazards.with_size(hazards.basis.size + 3)
    assert finer.theta.shape[2] == finer.basis.size == hazards.basis.size + 3
    np.testing.assert_allclose(finer.hazard(TIMES), hazards.hazard(TIMES), 1e-12)


def test_iterations_repeat_but_two_endpoints_are_not_in_step():
    first, again, other = (
        Iterations([made_curves(provenance=replace(PROVENANCE, checksum=data))], TIMES).normals
        for data in ("pfs", "pfs", "os")
    )
    np.testing.assert_array_equal(first, again)
    assert abs(np.corrcoef(first.ravel(), other.ravel())[0, 1]) < 0.03
    assert np.abs(first.mean(axis=0)).max() < 0.12
    assert np.abs(np.cov(first.T) - np.eye(21)).max() < 0.2


def errors_of(sampled, curves, times=TIMES):
    survival, exact = sampled.survival(times), curves.fitted.survival(times)
    limits = [np.quantile(draws, [0.025, 0.975], axis=0) for draws in (survival, exact)]
    return np.abs(survival.mean(0) - exact.mean(0)).max(), np.abs(limits[0] - limits[1]).max()


def test_the_stored_draws_match_the_posterior_better_than_random_ones(shared_fit):
    """The times, and the horizon, are not those at which the draws were picked."""
    fit = shared_fit("nsclc")
    iterations = Iterations([fit.population(study)._curves for study in fit.studies], TIMES)
    for one in iterations.populations:
        mean, limits = errors_of(one.own(iterations.stored(one)), one.curves)
        assert mean < 0.01 and limits < 0.025
    rng, one = np.random.default_rng(0), iterations.populations[-1]
    random = [
        errors_of(one.own(rng.choice(one.vectors, 1000, False)), one.curves) for _ in range(9)
    ]
    assert np.all(np.median(random, axis=0) > (mean, limits))


def test_the_stored_normals_are_plain():
    """Another posterior of the same size leaves them as they were, so they are tuned to none."""
    first, other = (Iterations([made_curves(seed=seed)], TIMES).normals for seed in (1, 2))
    np.testing.assert_array_equal(first, other)


def test_the_measured_error_is_the_real_one_and_exposes_the_papers_approximation(shared_fit):
    curves = shared_fit("nsclc").population("KEYNOTE189")._curves
    iterations = Iterations([curves], TIMES, "separate")
    [one] = iterations.populations
    error, real = (
        measure(iterations, one).psa,
        errors_of(one.own(one.normal.sample(iterations.normals)), curves),
    )
    assert (error.normal.mean, error.normal.limits) == pytest.approx(real, rel=0.05)
    assert error.normal.large and error.normal.limits > 0.2


def test_draws_that_repeat_have_an_error_and_so_has_the_fit():
    whole = made_curves(draws=60_000)
    curves = whole.take(slice(600))
    iterations = Iterations([curves], TIMES[:100])
    [one] = iterations.populations
    error, repeated = (
        measure(iterations, one).psa,
        one.own(iterations.in_use(iterations.stored(one))),
    )
    real = errors_of(repeated, curves, TIMES[:100])
    assert (error.posterior.mean, error.posterior.limits) == pytest.approx(real, abs=1e-6)
    assert min(real) > 0
    # Other fits of this size are as far from the truth as this one says that it may be.
    truth = replace(whole, fitted=whole.fitted.take(slice(30_000, None)))
    others = [
        errors_of(whole.fitted.take(slice(n, n + 600)), truth, TIMES[:100:9])
        for n in range(0, 12_000, 600)
    ]
    stated = np.array([error.monte_carlo.mean, error.monte_carlo.limits])
    assert np.all(np.quantile(others, 0.75, axis=0) < stated)
    assert np.all(np.max(others, axis=0) > stated / 2)


def test_a_workbook_decides_as_a_longer_fit_does(shared_fit):
    fit, longer, times = (
        shared_fit("nsclc"),
        shared_fit("nsclc", seed=2, draws=5000),
        np.arange(481.0),
    )
    iterations = Iterations([fit.population(study)._curves for study in fit.studies], times)
    for one in iterations.populations:
        error = measure(iterations, one).psa
        survival = one.survival(iterations.stored(one), iterations.tail_normals)
        evpi, best = decision(life_years(survival, times, "months"))
        true_evpi, true_best = decision(
            predicted_life_years(longer.population(one.curves.study), times)
        )
        gaps = np.array([abs(evpi / true_evpi - 1), np.abs(best - true_best).max()])
        own, chance = (np.array([e.evpi, e.best]) for e in (error.posterior, error.monte_carlo))
        # The longer fit has a fifth of the variance, which adds to the difference.
        assert np.all(gaps < own + chance / STANDARD_ERRORS * SURE * np.sqrt(1.2))
