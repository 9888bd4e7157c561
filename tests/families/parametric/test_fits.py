"""The rival families against multinma, against their own priors, and on bad input."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import pynma
from tests import simulate as sim
from tests.calibration import overall_p
from tests.families.mspline.kinds import EXTERNAL, MIXED, PLAIN, SUMMARIES
from tests.families.parametric.calibration import ranks
from tests.families.parametric.oracle import FAMILIES, distribution
from tests.shared import shared_path

REFERENCES = [
    "exponential",
    "weibull",
    "weibull_nph",
    "weibull_aft",
    "lognormal",
    "lognormal_nph",
    "loglogistic",
    "loglogistic_nph",
    "gamma",
]


def fit_like(shared_fit, name):
    theirs = json.loads(shared_path(f"reference/rivals/{name}.json").read_text())
    flags = theirs["flags"]
    return theirs, shared_fit(
        "nsclc", **{a[2:]: b for a, b in zip(flags[::2], flags[1::2], strict=True)}
    )


@pytest.mark.parametrize("name", REFERENCES)
def test_matches_multinma(shared_fit, name):
    theirs, fit = fit_like(shared_fit, f"nsclc_{name}")
    assert fit.diagnostics.converged
    assert fit.loo.by_study == pytest.approx(theirs["loo"]["by_study"], abs=1.5)
    for curve in theirs["survival"]:
        ours = fit.population(curve["population"], treatments=[curve["treatment"]]).survival(
            theirs["times"]
        )
        assert np.all(np.abs(ours["mean"] - curve["mean"]) <= 0.2 * np.array(curve["sd"]) + 1e-5)


@pytest.mark.parametrize("family", ["gompertz", "gengamma"])
def test_both_signs_fit_no_worse_and_reach_the_maximum_likelihood(shared_fit, family):
    theirs, fit = fit_like(shared_fit, f"restricted_nsclc_{family}")
    assert fit.loo.looic < theirs["loo"]["looic"] + 1.5
    arms, summary = list(fit.network.patients.groupby(["study", "treatment"])), fit.summary()

    def deviance(x):
        p, total = dict(zip(summary.index, x, strict=True)), 0
        for (study, k), arm in arms:
            eta, s = (
                p[f"mu[{study}]"] + p.get(f"d[{k}]", 0),
                [v for n, v in p.items() if n.startswith(f"shape[{study}")],
            )
            t, died = arm["time"].to_numpy(), arm["status"].to_numpy() == 1
            if family == "gompertz":
                total += (eta + s[0] * t[died]).sum() - (
                    np.exp(eta) * np.expm1(s[0] * t) / s[0]
                ).sum()
            else:
                survival, density = distribution(family, eta, s)
                total += np.log(density(t[died])).sum() + np.log(survival(t[~died])).sum()
        return -2 * total

    mean, sd = summary["mean"].to_numpy(), summary["sd"].to_numpy()
    best = optimize.minimize(lambda z: deviance(mean + sd * z), 0 * mean, options={"gtol": 0.01})
    assert np.abs(best.x).max() < 0.35
    assert -2 * fit._posterior.checks.at_mode == pytest.approx(best.fun, abs=0.3)
    assert (summary.filter(regex=r"(Q|, shape)\]", axis=0)["mean"] < 0).any()


def test_ranks_are_uniform():
    """A few simulations of each family, pooled. ``benchmarks.rivals`` has many."""
    assert overall_p([ranks(family, seed) for family in FAMILIES for seed in range(6)]) > 0.001


def test_royston_parmar_has_a_positive_hazard_where_a_free_spline_would_not():
    def stops(t, study, k, x):
        return 0.2 * np.exp(-t / (2 if k == "C" else 30))

    frame = sim.simulate(stops, {"S1": "AB", "S2": "BC"}, 150, {"S1": 12, "S2": 60})
    fit = pynma.fit(
        pynma.Network(frame), family="royston-parmar", n_knots=3, draws=300, progress=False
    )
    for study in fit.studies:
        assert (
            fit.population(study).hazard(np.geomspace(0.01, 480, 60), per_draw=True)["value"].min()
            > 0
        )


@pytest.mark.parametrize("family", ["weibull", "gompertz", "fp2", "royston-parmar"])
def test_the_time_unit_changes_nothing(family):
    options = FAMILIES[family] | {"draws": 50, "warmup": 0, "chains": 1, "progress": False}
    options |= {"intervals": "2m"} if family == "fp2" else {}
    months, years = (
        pynma.fit(
            pynma.Network(PLAIN.assign(time=PLAIN["time"] / per), time_unit=unit), **options
        )._posterior
        for unit, per in (("months", 1), ("years", 12))
    )
    jacobian = PLAIN["status"].sum() * np.log(12)
    assert years.checks.at_mode == pytest.approx(months.checks.at_mode + jacobian, abs=1e-3)
    np.testing.assert_allclose(years.model.prior_map, months.model.prior_map, atol=1e-9)


def test_a_time_ratio_is_never_called_a_hazard_ratio(shared_fit):
    fit = fit_like(shared_fit, "nsclc_lognormal")[1]
    assert "log time ratio" in repr(fit)
    curves = fit.population("KEYNOTE189")
    assert (
        fit.summary().loc["d[PPCT]", "q2.5"]
        > 0
        > np.log(curves.hr(6).set_index("treatment").loc["PPCT", "q97.5"])
    )
    with pytest.raises(pynma.InputError, match="change with time"):
        curves.rank("hr")


def test_immortal_patients_are_named(shared_fit):
    fit = fit_like(shared_fit, "restricted_nsclc_gompertz")[1]
    assert any("immortal" in warning for warning in fit._posterior.provenance.warnings)


@pytest.mark.parametrize(
    ("frame", "options", "words"),
    [
        (PLAIN, {"family": "fp", "powers": 1.5}, "Give one or two of -2, -1"),
        (PLAIN, {"family": "fp", "powers": "0,1,2"}, "one or two"),
        (PLAIN, {"family": "fp", "intervals": "1,2"}, "rising times from 0"),
        (PLAIN, {"family": "fp", "intervals": "0.001"}, "over 1,000 intervals"),
        (PLAIN, {"family": "weibull", "powers": 1}, "--powers is for --family fp"),
        (PLAIN, {"family": "gamma", "n_knots": 3}, "--n-knots is for --family mspline or royston"),
        (PLAIN, {"family": "gamma", "shape_covariates": "age"}, "--shape-covariates is for"),
        (PLAIN, {"family": "royston-parmar", "knots": [0, 5, 30]}, "after 0"),
        (PLAIN, {"family": "wiebull"}, "weibull"),
        (MIXED, {"family": "weibull", "summaries": SUMMARIES, "prognostic": "age"}, "--summaries"),
        (
            pd.concat([PLAIN, PLAIN[:1].assign(time=0.0, status=1)]),
            {"family": "lognormal"},
            "1 event then, in 'S1'",
        ),
    ],
)
def test_what_a_family_cannot_do_is_refused_by_name(frame, options, words):
    with pytest.raises(pynma.InputError, match=words):
        pynma.fit(pynma.Network(frame), progress=False, **options)


def test_a_hazard_that_has_no_value_at_time_0_is_not_given_one(shared_fit):
    curves = fit_like(shared_fit, "nsclc_weibull_nph")[1].population("ERACLE")
    assert set(curves.survival(0)["mean"]) == {1}
    for ask in (
        curves.hazard,
        curves.hr,
        lambda at: curves.rank("hr", at),
        lambda at: curves.scenario(wane=(at, 9)),
    ):
        with pytest.raises(pynma.InputError, match="time 0"):
            ask(0)


def test_an_average_refuses_long_external_tables_that_differ_in_one_row(tmp_path):
    rows = [["S1", "A", 24 + i / 3, 24 + (i + 1) / 3, 90, 88] for i in range(70)]
    counts = pd.DataFrame(rows, columns=EXTERNAL.columns)
    changed = counts.assign(survivors=np.where(counts.index == 35, 87, 88))
    network, options = pynma.Network(PLAIN), {"family": "exponential", "progress": False}
    one, other = (pynma.fit(network, external=each, **options) for each in (counts, changed))
    one.save(tmp_path / "one.pynma")
    same = pynma.average({"one": one, "saved": pynma.load_fit(tmp_path / "one.pynma")}, "equal")
    assert same.loo.looic == pytest.approx(one.loo.looic)
    with pytest.raises(pynma.InputError, match="different external counts"):
        pynma.average({"one": one, "other": other})
