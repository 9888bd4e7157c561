from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats

import pynma
from pynma.effects.observations import gather_observations
from pynma.effects.quadrature import compress_times, gauss_rule
from pynma.families.likelihood import log_likelihoods
from pynma.families.mspline import sampling
from pynma.sampling import nuts
from tests import simulate as sim
from tests.awkward import TRAITS, awkward_network
from tests.chance import assert_same_distribution
from tests.seeds import shift_the_sampler

FRAME = sim.simulate(sim.humped, size=150)
QUICK = {"chains": 2, "draws": 100, "progress": False}


def quick_fit(frame=FRAME, **options):
    return pynma.fit(pynma.Network(frame), **QUICK | options)


def test_the_same_seed_gives_the_same_file_whatever_the_order_of_rows(tmp_path):
    quick_fit().save(tmp_path / "a")
    quick_fit(FRAME.sample(frac=1, random_state=0)).save(tmp_path / "b")
    quick_fit(seed=2).save(tmp_path / "c")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    first, other = (pynma.load_fit(tmp_path / name).draws() for name in "ac")
    assert not np.allclose(first["d[B]"], other["d[B]"])


def test_results_do_not_depend_on_the_time_unit(example_fit):
    patients = example_fit.network.patients
    in_days = pynma.Network(patients.assign(time=patients["time"] * 30.4375), time_unit="days")
    fit, study, times = pynma.fit(in_days, progress=False), example_fit.studies[0], ["6m", "2y"]
    assert_same_distribution(
        *(each.population(study).survival(times, per_draw=True) for each in (example_fit, fit))
    )
    shift = 2 * patients["status"].sum() * np.log(30.4375)
    assert fit.loo.looic - shift == pytest.approx(example_fit.loo.looic, abs=1)


def test_results_do_not_depend_on_the_reference(example_fit):
    fit = pynma.fit(example_fit.network, reference=example_fit.treatments[-1], progress=False)
    for study in fit.studies:
        assert_same_distribution(
            *(x.population(study).survival([6, 24], per_draw=True) for x in (example_fit, fit))
        )


def test_an_executor_gives_the_same_fits():
    network, models = pynma.Network(FRAME), {"ph": {"hazards": "ph"}, "nph": {}}
    with ProcessPoolExecutor(
        1, mp_context=get_context("spawn"), initializer=shift_the_sampler
    ) as pool:
        pooled = pynma.fit_many(network, models, executor=pool, **QUICK)
    pd.testing.assert_frame_equal(pooled["ph"].draws(), quick_fit(hazards="ph").draws())
    assert "sigma_gamma" in pooled["nph"].draws()


def test_a_gauss_rule_matches_moments_and_keeps_to_its_interval():
    rng = np.random.default_rng(0)
    times, weights = rng.gamma(2, 2, 500), rng.integers(1, 4, 500).astype(float)
    nodes, node_weights = compress_times(times, weights, np.array([3.0]), 4)
    assert len(nodes) == 8
    for power in range(8):
        for side in (np.less, np.greater_equal):
            expected = weights @ (times**power * side(times, 3))
            assert node_weights @ (nodes**power * side(nodes, 3)) == pytest.approx(expected)


def test_a_gauss_rule_of_too_few_values_is_those_values():
    nodes, weights = gauss_rule(np.array([1.0, 1.0, 4.0, 4.0, 4.0]), np.ones(5), 4)
    np.testing.assert_allclose(nodes[weights > 1e-12], [1, 4])
    np.testing.assert_allclose(weights[weights > 1e-12], [2, 3])


def test_the_quadrature_is_checked_and_a_poor_one_gives_way_to_the_exact_likelihood(monkeypatch):
    usual, exact = quick_fit(), quick_fit(exact_likelihood=True)
    assert 0 < usual._posterior.checks.quadrature_error < nuts.QUADRATURE_TOLERANCE
    assert exact._posterior.checks.quadrature_nodes is None
    monkeypatch.setattr(sampling, "_enough_nodes", lambda *_: 1)
    fallen_back = quick_fit()
    assert fallen_back._posterior.checks.quadrature_error > 0.1
    assert fallen_back._posterior.checks.quadrature_nodes is None
    pd.testing.assert_frame_equal(fallen_back.draws(), exact.draws())


def test_too_few_integration_points_are_reported():
    def hazard(t, study, k, x):
        return 0.08 * np.exp(0.1 * (x["age"] - 60) + 1.5 * x["male"])

    frame = sim.simulate(hazard, {"S1": ["A", "B"], "S2": ["A", "C"]}, 400, covariates=sim.people)
    mixed, summaries = sim.only_summaries(frame.round({"age": 0}), ["S2"])
    options = {"hazards": "ph", "n_knots": 1, "prognostic": "age,male", "summaries": summaries}
    with pytest.warns(pynma.PynmaWarning, match="8 integration points are too few"):
        coarse = quick_fit(mixed, integration_points=8, **options)._posterior.checks
    fine = quick_fit(mixed, integration_points=256, **options)._posterior.checks
    assert fine.integration_error < coarse.integration_error / 3


def test_loo_is_that_of_smoothing_every_patient():
    posterior = quick_fit(FRAME[::6], draws=500)._posterior
    seen = gather_observations(posterior.model)
    values = np.empty((len(seen.patients), 1000))
    for rows, block in log_likelihoods(
        posterior.model, posterior.draws, seen.profiles, seen.patients
    ):
        values[rows] = block
    elpd, pareto_k, _ = array_stats.loo(values[seen.row_of_patient].reshape(-1, 2, 500))
    assert posterior.pointwise.elpd.sum() == pytest.approx(elpd.sum(), abs=0.02)
    smoothed = np.isfinite(posterior.pointwise.pareto_k)
    assert 0 < smoothed.sum() < len(elpd)
    np.testing.assert_allclose(posterior.pointwise.pareto_k[smoothed], pareto_k[smoothed])


def test_dic_counts_the_parameters_of_an_exponential_model():
    loo = quick_fit(hazards="ph", degree=0, n_knots=0, draws=1000).loo
    assert loo.p_dic == pytest.approx(4 + 2, abs=0.4)


def test_a_short_run_says_that_it_did_not_converge():
    with pytest.warns(pynma.PynmaWarning, match="did not converge.*more --draws"):
        assert not quick_fit(warmup=5, draws=10).diagnostics.converged


@pytest.mark.parametrize(
    ("fault", "words"),
    [({"divergences": 80}, "--target-accept"), ({"max_rhat": 1.2}, "the chains disagree")],
)
def test_each_sign_of_trouble_is_enough(example_fit, fault, words):
    assert example_fit.diagnostics.converged
    poor = replace(example_fit.diagnostics, **fault)
    assert not poor.converged
    assert words in poor.message


def test_a_figure_that_misses_its_limit_is_not_rounded_onto_it(example_fit):
    message = replace(example_fit.diagnostics, max_rhat=1.0101, min_ess_bulk=399.8).message
    assert "R-hat 1.011" in message and "sample size 399," in message
    assert "--warmup" not in message


def test_divergences_lead_to_a_more_careful_run(monkeypatch):
    monkeypatch.setattr(nuts, "TARGET_ACCEPTS", (0.05, 0.9))
    fit = quick_fit()
    assert fit._posterior.run.target_accept == 0.9
    assert quick_fit(target_accept=0.05).diagnostics.divergences > fit.diagnostics.divergences


@pytest.mark.parametrize("trait", [trait for trait in TRAITS if trait != "a study with no events"])
def test_an_awkward_network_converges_by_itself(trait):
    frame, unit, _ = awkward_network(TRAITS.index(trait))
    # With fewer draws than these, a run that mixes slowly is not repeated.
    fit = pynma.fit(pynma.Network(frame, time_unit=unit), chains=2, draws=1000, progress=False)
    assert fit.diagnostics.converged
