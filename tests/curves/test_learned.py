"""The learned extrapolation, against the docs' equations written out again."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import pynma
from pynma.curves.lending import lend
from tests import simulate as sim
from tests.families.mspline.kinds import BACKGROUND

QUIET = {"level_sd": 0, "drift_sd": 0, "effect_sd": 0}
FEW = {"chains": 1, "draws": 100}


def drawn(table, treatment):
    own = table[table["treatment"] == treatment]
    return own.pivot(index=["chain", "draw"], columns="time", values="value").to_numpy()


def chain_network():
    """A is in both studies, and the second is too short to lend anything."""
    studies, ends = {"S1": ["A", "B"], "S2": ["A", "C"]}, {"S1": 24.0, "S2": 12.0}
    return pynma.Network(sim.simulate(sim.humped, studies, 150, ends))


@pytest.fixture(scope="module")
def chain(fit_once):
    return fit_once("chain", chain_network, n_knots=3, **FEW)


def test_the_equations(chain):
    given = {"window": 0.75, "drift": 0.2, "drift_by_time": -0.5, "effect_kept": 0.4, **QUIET}
    fitted = chain.population("S1")
    learned = fitted.scenario(extrapolation="learned", learned=given)

    def mean(name, start, end):
        return np.diff(drawn(fitted.cumhaz([start, end], per_draw=True), name)) / (end - start)

    def hazard(name, t):
        own, anchor = (drawn(fitted.hazard(t, per_draw=True), k) for k in (name, "A"))
        end = {"A": 24, "B": 24, "C": 12}[name]
        ratio = (mean(name, end / 2, end) / mean("A", end / 2, end)) ** 0.4
        later = mean("A", 18, 24) * (t / 24) ** (0.2 - 0.5 * np.log(2))
        return np.where(t > 24, later, anchor) * np.where(t > end, ratio, own / anchor)

    times = np.array([3, 11.9, 12.1, 23.9, 24.1, 60, 480])
    nodes, weights = np.polynomial.legendre.leggauss(200)
    for name in "ABC":
        found = drawn(learned.hazard(times, per_draw=True), name)
        np.testing.assert_allclose(found, hazard(name, times), rtol=1e-9)
        total = sum(
            hazard(name, a + (b - a) * (nodes + 1) / 2) @ weights * (b - a) / 2
            for a, b in ((0, 12), (12, 24), (24, 100))
        )
        found = drawn(learned.cumhaz(100, per_draw=True), name)[:, 0]
        np.testing.assert_allclose(found, total, rtol=1e-5)
        grid = np.linspace(0, 100, 401)
        area = integrate.simpson(drawn(learned.survival(grid, per_draw=True), name), x=grid)
        np.testing.assert_allclose(drawn(learned.rmst(100, per_draw=True), name)[:, 0], area, 1e-4)


def test_each_noise_has_its_size_and_place(chain):
    def log_hazards(**given):
        curves = chain.population("S1").scenario(extrapolation="learned", learned=QUIET | given)
        table = curves.hazard([20, 24 * np.e], per_draw=True)
        return np.log([drawn(table, name) for name in "ABC"])

    for name, sizes in {
        "level_sd": [[0, 1], [0, 1], [0, 1]],
        "drift_sd": [[0, 1], [0, 1], [0, 1]],
        "effect_sd": [[0, 0], [0, 1], [1, 1]],
    }.items():
        noise = log_hazards(**{name: 0.3}) - log_hazards()
        np.testing.assert_allclose(noise.std(axis=1), 0.3 * np.array(sizes), rtol=0.01, atol=1e-9)
        assert stats.kstest(noise[2, :, 1] / 0.3, "norm").pvalue > 0.99
        assert np.allclose(noise[1, :, 1], noise[2, :, 1]) == (name != "effect_sd")


def test_no_curve_depends_on_what_else_is_asked_for(example_fit):
    def survival(**asked):
        curves = example_fit.population("SIM-4", **asked).scenario(extrapolation="learned")
        return drawn(curves.survival([30, 200], per_draw=True), "Immuno+Chemo")

    alone = survival(treatments=["Immuno+Chemo"], comparator="Targeted")
    np.testing.assert_allclose(alone, survival(), rtol=1e-6)


def test_the_time_unit_changes_nothing(fit_once):
    def in_days():
        rows = chain_network().patients[["study", "treatment", "time", "status"]]
        return pynma.Network(rows.assign(time=rows["time"] * 30.4375), time_unit="days")

    ratios = []
    for name, network in (("chain", chain_network), ("chain in days", in_days)):
        fit = fit_once(name, network, family="exponential", **FEW)
        curves = fit.population("S2").scenario(extrapolation="learned", learned=QUIET)
        early, late = drawn(curves.hazard(["6m", "10y"], per_draw=True), "A").T
        ratios.append(late / early)
    np.testing.assert_allclose(*ratios, rtol=1e-6)


def test_the_loan_follows_the_longer_studies():
    def falling(t, study, treatment, x):
        return {"L1": 0.1, "L2": 0.3}[study] * np.exp(sim.EFFECTS[treatment]) / (1 + t / 6)

    rows = sim.simulate(falling, {"L1": ["A", "B"], "L2": ["B", "C"]}, 20_000, 60.0)
    loan = lend(pynma.Network(rows).patients, "A", 6, 12, {})
    times, in_window = np.array([16.0, 24, 40]), np.log(3 / 2)
    np.testing.assert_allclose(loan.at(times), -np.log((1 + times / 6) * in_window), atol=0.08)
    assert loan.studies == ("L1", "L2")
    assert lend(pynma.Network(rows).patients, "A", 30, 60, {}).studies == ()


@pytest.mark.parametrize(
    "model",
    [
        {"family": "gompertz"},
        {"family": "royston-parmar", "background": BACKGROUND},
        {"family": "weibull", "cure": True, "effects": "random"},
        {"hazards": "ph", "prognostic": ["male"], "n_knots": 2},
    ],
    ids=lambda model: model.get("family", "covariates"),
)
def test_it_changes_only_what_is_past_the_evidence(fit_once, model):
    fitted = fit_once("example", pynma.example_network, **FEW, **model).population("SIM-2")
    learned = fitted.scenario(extrapolation="learned")
    pd.testing.assert_frame_equal(learned.survival([1, 30]), fitted.survival([1, 30]), rtol=1e-9)
    assert not np.allclose(learned.survival(90)["mean"], fitted.survival(90)["mean"], rtol=1e-3)
    times = np.array([40, 100, 400])
    low, high = (learned.cumhaz(times + step, per_draw=True)["value"] for step in (-0.01, 0.01))
    hazard = learned.hazard(times, per_draw=True)["value"]
    np.testing.assert_allclose((high - low) / 0.02, hazard, rtol=1e-3, atol=1e-9)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"extrapolation": "learnt"}, "Did you mean 'learned'"),
        ({"learned": {"drift": 0}}, "Give that too"),
        ({"extrapolation": "learned", "learned": {"drif": 0}}, "Did you mean 'drift'"),
        ({"extrapolation": "learned", "learned": {"window": 1}}, "from 0 to 0.95"),
        ({"extrapolation": "learned", "learned": {"level_sd": "wide"}}, "not 'wide'"),
    ],
)
def test_bad_settings(chain, given, message):
    with pytest.raises(pynma.InputError, match=message):
        chain.population("S1").scenario(**given)
