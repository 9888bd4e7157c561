"""The learned rule, the plateau and a cure time, against the docs' equations written out again."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import pynma
from pynma.curves.borrowed_trend import borrowed_trend
from tests import simulate as sim
from tests.excel.made_curves import LIFE_TABLE
from tests.families.mspline.kinds import BACKGROUND

QUIET = {"level_sd": 0, "drift_sd": 0, "effect_sd": 0}
FEW = {"chains": 1, "draws": 100}
FLOOR = {"life_table": LIFE_TABLE, "age": 70, "male_share": 0.5, "smr": 1.5}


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

    def logs(name, t):
        return np.log(drawn(fitted.hazard(t, per_draw=True), name))

    def ramp(t, start, length):
        return np.clip((t - start) / length, 0, 1)

    def effect(name, end):
        return np.log(mean(name, 0, end) / np.sqrt(mean("A", 0, end) * mean("B", 0, end)))

    def pool(t):
        return (logs("A", t) + logs("B", t)) / 2

    def hazard(name, t):
        end = 12 if name == "C" else 24
        level = np.log(mean("A", 18, 24) * mean("B", 18, 24)) / 2
        later = pool(24) + ramp(t, 24, 4.8) * (level - pool(24))
        later += (0.2 - 0.5 * np.log(2)) * np.log(t / 24)
        # The part of C's effect that lies between A's and B's waits for them.
        whole, spread = effect(name, end), abs(effect("A", 24))
        waits = whole.clip(-spread, spread)
        ratio = whole + (logs(name, end) - pool(end) - whole) * (1 - ramp(t, end, 12)) ** 2
        ratio -= 0.6 * (waits * ramp(t, 24, 12) + (whole - waits) * ramp(t, 12, 12))
        ratio = np.where(t > end, ratio, logs(name, t) - pool(t))
        return np.exp(np.where(t > 24, later, pool(t)) + ratio)

    times = np.array([3, 11.9, 12.1, 18, 23.9, 24.1, 27, 33, 60, 480])
    nodes, weights = np.polynomial.legendre.leggauss(200)
    for name in "ABC":
        found = drawn(learned.hazard(times, per_draw=True), name)
        np.testing.assert_allclose(found, hazard(name, times), rtol=1e-9)
        total = sum(
            hazard(name, a + (b - a) * (nodes + 1) / 2) @ weights * (b - a) / 2
            for a, b in pairwise([0, 12, 24, 28.8, 36, 100])
        )
        found = drawn(learned.cumhaz(100, per_draw=True), name)[:, 0]
        np.testing.assert_allclose(found, total, rtol=1e-5)
        grid = np.linspace(0, 100, 401)
        area = integrate.simpson(drawn(learned.survival(grid, per_draw=True), name), x=grid)
        np.testing.assert_allclose(drawn(learned.rmst(100, per_draw=True), name)[:, 0], area, 1e-4)


def test_each_noise_has_its_size_and_place(chain):
    fitted = chain.population("S1")

    def log_hazards(**given):
        curves = fitted.scenario(extrapolation="learned", learned=QUIET | given)
        table = curves.hazard([11, 24 * np.e], per_draw=True)
        return np.log([drawn(table, name) for name in "ABC"])

    def pooled_mean(start):
        table = fitted.cumhaz([start, 24], per_draw=True)
        return np.mean(
            [np.log(np.diff(drawn(table, k))[:, 0] / (24 - start)) for k in "AB"], axis=0
        )

    quiet, widening = log_hazards(), np.exp((pooled_mean(0.7 * 24) - pooled_mean(0)).clip(min=0))
    level, drift, effect = (log_hazards(**{name: 0.3}) for name in QUIET)
    whole = np.diff(log_hazards(effect_kept=1)[..., 1], axis=0)
    shares = np.diff(effect[..., 1], axis=0) / whole
    noises = (level - quiet)[..., 1] / widening, (drift - quiet)[..., 1], np.log(-np.log10(shares))
    for noise in noises:
        np.testing.assert_allclose(noise[1:], noise[:-1], atol=1e-6)
        assert stats.kstest(noise[0] / 0.3, "norm").pvalue > 0.99
    np.testing.assert_allclose([x[..., 0] for x in (level, drift, effect)], [quiet[..., 0]] * 3)


@pytest.mark.parametrize("rule", ["constant", "learned"])
def test_a_plateau_and_a_cure_time(chain, rule):
    def under(**more):
        return chain.population("S1").scenario(extrapolation=rule, wane="1y,5y", **FLOOR, **more)

    times, general = (
        np.array([5, 23, 30, 59, 61, 200]),
        LIFE_TABLE.cohort_hazard(70, 0.5, "months", 1.5),
    )
    least = general.hazard(times)
    without, possible, cured = (
        drawn(under(**more).hazard(times, per_draw=True), "B")
        for more in ({}, {"plateau": "possible"}, {"plateau": 1, "cure_at": "5y"})
    )
    levelled = least + (without - least) * np.exp(-(times - 24).clip(min=0) / 36)
    has = np.isclose(possible, levelled).all(axis=1) & ~np.isclose(possible, without).all(axis=1)
    assert has.mean() == pytest.approx(0.4, abs=0.011)
    np.testing.assert_allclose(possible[~has], without[~has])
    np.testing.assert_allclose(cured, np.where(times < 60, levelled, least))

    curves, grid = under(plateau=0.25, cure_at="5y"), np.arange(0.01, 60, 0.02)
    area = 0.02 * drawn(curves.hazard(grid, per_draw=True), "B").sum(axis=1)
    total = area + np.diff(general.cumhaz([60, 200]))
    np.testing.assert_allclose(
        drawn(curves.cumhaz(200, per_draw=True), "B")[:, 0], total, rtol=1e-4
    )
    table = curves.rmst("30y")
    for name, chance in (("without", "no"), ("with", 1)):
        expected = under(plateau=chance, cure_at="5y").rmst("30y")["mean"]
        np.testing.assert_allclose(table[f"mean_{name}_plateau"], expected)


def test_the_cured_have_the_floor_even_below_the_background(fit_once):
    model = {"family": "royston-parmar", "background": BACKGROUND}
    fitted = fit_once("example", pynma.example_network, **FEW, **model).population("SIM-2")
    curves = fitted.scenario(**FLOOR | {"age": 40}, cure_at=50)
    rises = np.diff(drawn(curves.cumhaz([50, 77.7], per_draw=True), "Chemo"))
    general = LIFE_TABLE.cohort_hazard(40, 0.5, "months", 1.5)
    np.testing.assert_allclose(rises, np.diff(general.cumhaz([50, 77.7]))[0])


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


def test_the_trend_follows_the_longer_studies():
    def falling(t, study, treatment, x):
        level = {"L1": 0.05, "L2": 0.15}[study] * np.exp(sim.EFFECTS[treatment])
        return level * np.maximum(t, 1) ** -0.6

    rows = sim.simulate(falling, {"L1": ["A", "B"], "L2": ["B", "C"]}, 20_000, 60.0)
    patients = pynma.Network(rows).patients
    trend = borrowed_trend(patients, {}, 8, 12)
    assert (trend.until, trend.studies) == (60, ("L1", "L2"))
    assert trend.slope == pytest.approx(-0.6, abs=0.05)
    assert borrowed_trend(patients, {}, 40, 60).studies == ()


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
        ({"plateau": "possible"}, "--plateau .* needs a life table"),
        ({"cure_at": "5y"}, "--cure-at .* needs a life table"),
        *(
            ({"plateau": x, **FLOOR}, "chance from 0 to 1")
            for x in (1.2, -0.1, "maybe", "nan", True)
        ),
        *(({"cure_at": x, **FLOOR}, "before the first event in S1") for x in (0, 1e-5)),
        ({"cure_at": "soon", **FLOOR}, "Cannot read the cure time"),
    ],
)
def test_bad_settings(chain, given, message):
    with pytest.raises(pynma.InputError, match=message):
        chain.population("S1").scenario(**given)
