"""Experts' opinions, as read and as evidence."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pynma
from pynma.data.expert import read_expert
from tests import simulate as sim
from tests.report.reading import numbers, page_of

NETWORK = pynma.Network(sim.simulate(lambda *_: 0.05, {"S1": ["A", "B"]}, 60, 12.0))
OPINION = pd.DataFrame({"study": ["S1"], "treatment": "B", "time": 60, "mean": 0.25, "sd": 0.03})


def read(header, *rows):
    text = "\n".join([f"study,treatment,{header}", *(f"S1,{row}" for row in rows)])
    return read_expert(pd.read_csv(io.StringIO(text), dtype=str), NETWORK)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,mean,sd", "A,60,0.2,0.05"),
        ("Time (years),Mean (%),SD (%)", "A,5,20,5"),
        ("time,mean,sd", "A,60,20%,5%"),
        ("time,mean,sd", "A,60,20,5"),
        ("time,lower,upper", "A,60,{:.9f},{:.9f}".format(*stats.beta(12.6, 50.4).interval(0.95))),
    ],
)
def test_ways_to_say_the_same(header, row):
    found = read(header, row)[["time", "mean", "sd"]]
    np.testing.assert_allclose(found, [[60, 0.2, 0.05]], rtol=1e-6)


def test_disagreement_widens_the_pool():
    found = read("time,mean,sd,expert", "A,60,0.1,0.04,x", "A,60,0.16,0.04,y", "A,90,0.12,0.04,y")
    np.testing.assert_allclose(found[["experts", "mean", "sd"]], [[2, 0.13, 0.05], [1, 0.12, 0.04]])


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("time,mean,sd", ["A,60,0.1,0.02", "A,90,0.2,0.02"], "row 1.*survival cannot rise"),
        ("time,mean,sd", ["A,60,0.95,0.01"], "row 0.*the trial saw.*cannot rise"),
        ("time,mean,sd", ["Z,60,0.1,0.02"], "no treatment 'Z'"),
        ("time,mean,sd", ["A,1826,0.1,0.02"], "Name another unit"),
        ("time,mean,sd", ["A,60,0.1,0.4"], "no share with that mean"),
        ("time,mean,sd", ["A,60,0.1,0"], "too small"),
        ("time,mean,sd", ["A,60,0.1,"], "incomplete"),
        ("time,lower,upper", ["A,60,0.3,0.1"], "swapped"),
        ("time,lower,upper", ["A,60,0,0.1"], "cannot be 0"),
        ("time,mean", ["A,60,0.1"], "'mean' and 'sd'"),
    ],
)
def test_bad_opinions(header, rows, message):
    with pytest.raises(pynma.InputError, match=message):
        read(header, *rows)


def test_the_posterior_against_a_closed_form():
    wide = dict.fromkeys(("mu", "d"), "normal(0, 100)")
    fit = pynma.fit(NETWORK, family="exponential", expert=OPINION, priors=wide, progress=False)
    own, rates = NETWORK.patients.query("treatment == 'B'"), np.geomspace(0.005, 0.2, 4000)
    size, alive = 0.25 * 0.75 / 0.03**2 - 1, np.exp(-60 * rates)
    log_density = own["status"].sum() * np.log(rates) - own["time"].sum() * rates
    log_density += size * (0.25 * np.log(alive) + 0.75 * np.log1p(-alive))
    weights = np.exp(log_density - log_density.max())
    mean = np.average(alive, weights=weights)
    sd = np.sqrt(np.average((alive - mean) ** 2, weights=weights))
    found = fit.population("S1", treatments=["B"]).survival(60).iloc[0]
    assert abs(found["mean"] - mean) < 0.15 * sd
    assert found["sd"] == pytest.approx(sd, rel=0.1)


def test_through_the_file_the_rule_and_the_report(fit_once):
    fit = fit_once("opinion", lambda: NETWORK, expert=OPINION, n_knots=2, chains=2, draws=300)
    curves = fit.population("S1")
    learned = curves.scenario(extrapolation="learned")
    fitted, ruled = (each.survival(60).set_index("treatment")["q50"] for each in (curves, learned))
    assert fitted["B"] == pytest.approx(0.25, abs=0.03)
    assert ruled["B"] == pytest.approx(fitted["B"], rel=1e-9)  # the rule does not overrule it
    alone = pynma.fit(NETWORK, n_knots=2, chains=2, draws=300, progress=False).population("S1")
    (row,) = page_of(fit, horizon="10y").table("opinions").values()
    for column, each in (("Without the opinions", alone), ("With the opinions", curves)):
        exact = 100 * each.survival(60).set_index("treatment").loc["B", ["q50", "q2.5", "q97.5"]]
        np.testing.assert_allclose(numbers(row[column]), exact.to_numpy(float), atol=0.051)
