"""Simulation-based calibration (Talts et al. 2018; Modrák et al. 2023).

Parameters are drawn from the prior and data from the model, with no help from pynma. If the fit
is right, the true values rank uniformly among its draws.
"""

import warnings
from itertools import pairwise
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit, softmax

import pynma
from tests import simulate as sim
from tests.families.mspline.paper_density import mspline, walk_constants

KNOTS = (0.0, 2.0, 5.0, 12.0)
STUDIES = {"S1": ["A", "B"], "S2": ["A", "B", "C"], "S3": ["B", "C"]}
FOLLOW_UP = {"S1": 12.0, "S2": 12.0, "S3": 8.0}
# Tighter than the defaults, which would mostly give trials where all or none die at once.
PRIORS = {
    "mu": "normal(0.5, 0.4)",
    "d": "normal(0, 0.5)",
    "beta": "normal(0, 0.4)",
    "class_mean": "normal(0, 0.5)",
    "class_sd": "half_normal(0.4)",
    "tau": "half_normal(0.4)",
    "cure": "normal(-1, 0.5)",
    "cure_effect": "normal(0, 0.5)",
}
CLASSES = pd.DataFrame({"treatment": ["A", "B", "C"], "class": ["old", "new", "new"]})
MODELS = {
    "proportional": {"hazards": "ph"},
    "non-proportional": {"hazards": "nph"},
    "stratified": {"hazards": "stratified"},
    "random effects": {"hazards": "nph", "effects": "random"},
    "covariates": {"hazards": "ph", "modifiers": ["x"], "shared_modifiers": True},
    "interval-censored": {"hazards": "nph"},
    "cure": {"hazards": "ph", "cure": True},
    "counts": {"hazards": "nph"},
    "hazard ratios": {"hazards": "nph", "effects": "random"},
    "hazard ratios alone": {"hazards": "ph", "effects": "random", "classes": CLASSES},
    "weighted": {"hazards": "ph"},
    "classes": {"hazards": "nph", "classes": CLASSES},
    "baseline study": {"hazards": "nph"},
}
RANKS = 40  # a true value has one of this many places among the thinned draws
_CHECK_TIMES = (1.0, 7.0)
_FINE = np.linspace(0, KNOTS[-1], 1201)
_M = np.array([mspline(t, KNOTS, 4) for t in _FINE])


def from_prior(rng, options):
    """True parameters by pynma's names, and ``hazard(t, study, treatment, x)`` under them."""
    phi, weights = walk_constants(KNOTS, 4)
    true = {f"mu[{j}]": rng.normal(0.5, 0.4) for j in STUDIES}
    true |= {f"d[{k}]": rng.normal(0, 0.5) for k in "BC"}

    def walk():
        return np.cumsum(rng.normal(0, np.sqrt(weights)))

    def scale(name, sd=1.0):
        return true.setdefault(name, abs(rng.normal(0, sd)))

    if "classes" in options:
        mean = true.setdefault("class_mean[new]", rng.normal(0, 0.5))
        true |= {f"d[{k}]": rng.normal(mean, scale("class_sd", 0.4)) for k in "BC"}
    common = walk()
    gamma = {k: (common + walk()) / np.sqrt(2) for k in "ABC"}
    logits, noise = {}, {}
    for j, arms in STUDIES.items():
        baseline, shared = walk(), rng.normal()
        for k in arms:
            if options["hazards"] == "stratified":
                logits[j, k] = phi + scale(f"sigma[{j}: {k}]") * walk()
            else:
                logits[j, k] = phi + scale(f"sigma[{j}]") * baseline
            if options["hazards"] == "nph":
                logits[j, k] = logits[j, k] + scale("sigma_gamma") * gamma[k]
            if "effects" in options and k != "A":
                noise[j, k] = scale("tau", 0.4) * (shared + rng.normal()) / np.sqrt(2)
    if "modifiers" in options:
        true |= {name: rng.normal(0, 0.4) for name in ("beta[x]", "beta[x:active]")}
    if "cure" in options:
        true |= {f"cure[{j}]": rng.normal(-1, 0.5) for j in STUDIES}
        true |= {f"cure_effect[{k}]": rng.normal(0, 0.5) for k in "BC"}

    def hazard(t, j, k, x, own=True):
        # A population's curves have the mean of its arms' random effects, and not their own.
        drawn = np.mean([noise.get((j, arm), 0) for arm in ([k] if own else STUDIES[j])])
        eta = true[f"mu[{j}]"] + true.get(f"d[{k}]", 0) + drawn
        curve = np.exp(eta) * _M @ softmax([0, *logits[j, k]])
        if "cure" in options:
            cured = expit(true[f"cure[{j}]"] + true.get(f"cure_effect[{k}]", 0))
            uncured = (1 - cured) * np.exp(-_integral(curve))
            curve = curve * uncured / (cured + uncured)
        slope = true.get("beta[x]", 0) + true.get("beta[x:active]", 0) * (k != "A")
        return np.interp(t, _FINE, curve) * np.exp(slope * x.get("x", 0))

    return true, hazard


def network_of(model, frame, rng, true, hazard):
    """The evidence in the model's own form. ``true`` gains or loses what that does."""
    if model == "counts":
        rows = [
            (
                j,
                k,
                a,
                b,
                (own["time"] > a).sum(),
                (own["time"].between(a, b, "right") * own["status"]).sum(),
            )
            for (j, k), own in frame.groupby(["study", "treatment"])
            # Patients are censored only at these times.
            for a, b in pairwise([*range(0, int(FOLLOW_UP[j]), 3), FOLLOW_UP[j]])
        ]
        columns = ["study", "treatment", "start", "end", "at_risk", "events"]
        return pynma.Network(counts=pd.DataFrame(rows, columns=columns))
    if model == "weighted":
        return pynma.Network(frame.assign(weight=rng.gamma(2, size=len(frame))), weighted=True)
    if model == "baseline study":
        own, registry = from_prior(rng, {"hazards": "ph"})
        true |= {"mu[R]": own["mu[S1]"], "sigma[R]": own["sigma[S1]"]}
        cohort = sim.simulate(
            lambda t, *_: registry(t, "S1", "A", {}),
            {"R": ["B"]},
            40,
            12.0,
            seed=rng.integers(2**31),
        )
        return pynma.Network(pd.concat([frame, cohort]), baseline_study="R")
    if not model.startswith("hazard ratios"):
        return pynma.Network(frame)
    alone, rows = model.endswith("alone"), []
    # A further trial is like S2, which is its host, and has random effects of its own.
    events = np.sort(frame.query("study == 'S2' and status == 1")["time"])
    times = (
        np.quantile(events, (np.arange(8) + 0.5) / 8, method="inverted_cdf") if len(events) else 1.0
    )
    for study in ("H1", "H2", "H3")[: 3 if alone else 1]:
        noise = rng.normal(0, true["tau"], 3) / np.sqrt(2) + rng.normal(0, 0.15, 3)
        level = [np.log(hazard(times, "S2", k, {}, False)).mean() for k in "ABC"] + noise
        rows += [
            (study, k, "A", level[n] - level[0], 0.15 * 2**0.5, 12) for n, k in ((1, "B"), (2, "C"))
        ]
    ratios = pd.DataFrame(
        rows, columns=["study", "treatment", "comparator", "log_hr", "se", "follow_up"]
    )
    for name in [name for name in true if alone and name.startswith(("mu", "sigma"))]:
        del true[name]
    return pynma.Network(None if alone else frame, contrasts=ratios)


def ranks(model, seed, size=40):
    """Where each true value falls among the posterior draws of one simulated network."""
    options, rng = MODELS[model], np.random.default_rng([seed, list(MODELS).index(model)])
    true, hazard = from_prior(rng, options)
    # Balanced, so that centring changes nothing.
    covariates = (
        (lambda *_: {"x": np.linspace(-1.5, 1.5, size)}) if "modifiers" in options else None
    )
    frame = sim.simulate(hazard, STUDIES, size, FOLLOW_UP, covariates, seed=rng.integers(2**31))
    if model == "interval-censored":
        frame = sim.coarsen(frame, seed=rng.integers(2**31), visits=1.0)
    # The Kaplan-Meier check changes no draw, and takes longer than sampling so small a network.
    with warnings.catch_warnings(), patch("pynma.fitting.jobs.with_misfits", lambda fit: fit):
        warnings.simplefilter("ignore", pynma.PynmaWarning)
        fit = pynma.fit(
            network_of(model, frame, rng, true, hazard),
            **options,
            **{"reference": "A", "knots": KNOTS, "priors": PRIORS, "seed": seed},
            **{"chains": 1, "warmup": 150, "draws": 5 * (RANKS - 1), "progress": False},
        )
    draws = fit.draws()
    # The hazard depends on the data as well as on the prior, which the parameters alone may not.
    profile = {"x": 0.0} if covariates else None
    for t in _CHECK_TIMES if fit.studies else ():
        curves = fit.population("S1", treatments=["A"], profile=profile)
        true[f"hazard[{t:g}]"] = hazard(np.array(t), "S1", "A", {}, False)
        draws[f"hazard[{t:g}]"] = curves.hazard(t, per_draw=True)["value"]
    return {name: int((draws[name][::5] < value).sum()) for name, value in true.items()}


def p_values(rank_rows):
    """For each quantity, the evidence against uniform ranks: a shift or a wrong spread."""
    normal = stats.norm.ppf((np.arange(RANKS) + 0.5) / RANKS)
    table, tests = pd.DataFrame(rank_rows), []
    for scores in (normal, normal**2):
        z = (scores[table].mean(axis=0) - scores.mean()) / scores.std() * np.sqrt(len(table))
        tests.append(2 * stats.norm.sf(np.abs(z)))
    return pd.Series(np.minimum(2 * np.min(tests, axis=0), 1), index=table.columns)


def overall_p(rank_rows):
    """The smallest p-value, corrected for their number."""
    each = p_values(rank_rows)
    return min(each.min() * len(each), 1.0)


def _integral(curve):
    return np.pad(np.cumsum((curve[1:] + curve[:-1]) / 2 * np.diff(_FINE)), (1, 0))
