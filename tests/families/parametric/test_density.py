"""The Stan program, LOO and the predictions all have each family's density in SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from pynma.effects.observations import gather_observations
from pynma.families.parametric.gammas import Gamma, GeneralisedGamma
from pynma.families.parametric.sampling import PROGRAM, whitening
from pynma.families.parametric.stan_data import stan_data
from pynma.fitting.jobs import plan_job
from pynma.sampling.embedded import log_density
from pynma.sampling.engine import stan_program
from tests.families import published
from tests.families.mspline.kinds import (
    BACKGROUND,
    CENSORED,
    EVERY_KIND,
    EVERYTHING,
    EXTERNAL,
    PLAIN,
    split_options,
)
from tests.families.mspline.paper_density import log_prior
from tests.families.parametric.oracle import FAMILIES, arm_curve, distribution

FEW = slice(None, None, 2)
KINDS = {
    "nph": (PLAIN[FEW], {}),
    "random ph, covariates": (
        PLAIN[FEW],
        {
            "hazards": "ph",
            "effects": "random",
            "prognostic": "age",
            "priors": {"tau": "uniform(0, 2)"},
        },
    ),
    "stratified ume, censored": (CENSORED[FEW], {"hazards": "stratified", "ume": True}),
    "all evidence": (EVERY_KIND[FEW], {**EVERYTHING, "effects": "random"}),
    "cure, external and background": (
        CENSORED[FEW],
        {"cure": True, "external": EXTERNAL, "background": BACKGROUND},
    ),
}


def log_likelihood(model, p, row):
    study, k = row["study"], row["treatment"]
    ages = model.network.patients["age"]
    shift = p["beta[age]"] * (row["age"] - ages.mean()) if "beta[age]" in p else 0
    survival, density = arm_curve(model, p, study, k, shift)
    cured = (
        special.expit(p[f"cure[{study}]"] + p.get(f"cure_effect[{k}]", 0)) if model.spec.cure else 0
    )
    starts, rates = (BACKGROUND[c].to_numpy() * bool(model.evidence.background) for c in BACKGROUND)

    def known(t):
        return np.exp(
            -(np.minimum(np.append(starts[1:], np.inf), t) - np.minimum(starts, t)) @ rates
        )

    def alive(t):
        return known(t) * (cured + (1 - cured) * survival(t))

    t, entry = row["time"], row["entry"]
    chance = [
        lambda: alive(t),
        lambda: known(t) * (1 - cured) * density(t) + rates[starts <= t][-1] * alive(t),
        lambda: alive(entry) - alive(t),
        lambda: alive(t) - alive(row["time2"]),
    ][row["status"]]()
    return np.log(chance / alive(entry))


def external_log_likelihood(model, p):
    counts = model.evidence.external
    rows = [] if counts is None else counts.to_dict("records")
    shares = [
        np.exp(log_likelihood(model, p, r | {"time": r["stop"], "entry": r["start"], "status": 0}))
        for r in rows
    ]
    return sum(
        stats.binom.logpmf(r["survivors"], r["at_risk"], s)
        for r, s in zip(rows, shares, strict=True)
    )


def free_parameters(model, draws):
    """In every draw: the coefficients, any τ, and each δ − d."""
    random = draws["arm_effects"][:, draws["arm_effects"].any(axis=0)]
    members = [model.named(draws)[f"d[{k}]"] for k in published.members(model)]
    return np.column_stack([*model.parameters.named(draws).values(), *members, random])


def prior(model, values, p):
    size, spec = len(model.coefficients), model.spec
    priors = [str(spec.parsed_priors[block]) for block in model.parameters.owners]
    with_prior = [*model.prior_map @ values[:size], *values[size : len(priors)]]
    total = sum(map(log_prior, priors, with_prior))
    if spec.effects == "random":
        studies = [
            study for study, k in model.arms if k != spec.reference and study not in model.cohorts
        ]
        covariance = (
            values[size] ** 2 * (np.equal.outer(studies, studies) + np.eye(len(studies))) / 2
        )
        total += stats.multivariate_normal(cov=covariance).logpdf(values[-len(studies) :])

    def centre(k):
        """A class's effect is on the terms that the prior of an effect is on."""
        own = [
            name.startswith(f"shape_effect[{model.alike.get(k, k)},")
            for name in model.coefficients.names
        ]
        shapes = model.coefficients.places("shape")[: sum(own)]
        return model.prior_map[0, shapes] @ values[:size][own]

    return total + published.class_prior(model, p, centre)


def stan_inputs(family, kind):
    frame, options = KINDS[kind]
    model = plan_job(*split_options(frame, {"reference": "A", **FAMILIES[family], **options})).model
    seen = gather_observations(model, model.constant_ratios)
    data = stan_data(model, seen, None)
    change = whitening(model, seen, data)
    centre = np.hstack([*change.start.values()])
    points = centre + np.random.default_rng(0).normal(0, 0.3, (3, len(centre)))
    return model, seen, change, change.applied_to(data), points


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("family", FAMILIES)
def test_the_density_is_scipys_up_to_a_constant(family, kind):
    model, seen, change, data, points = stan_inputs(family, kind)
    stan = log_density(stan_program(PROGRAM), data)
    draws = change.decode(points)
    pointwise = published.each_unit(model, draws, seen)
    gaps, step = [], 1e-5 * np.eye(points.shape[1])
    for i, p in enumerate(pd.DataFrame(model.named(draws)).to_dict("records")):
        each = [log_likelihood(model, p, row) for row in model.network.patients.to_dict("records")]

        def curve(study, k, p=p):
            survival, density = arm_curve(model, p, study, k)
            return survival, lambda t: density(t) / survival(t)

        each = np.append(
            each * published.weights(model), published.published_log_likelihoods(model, curve)
        )
        np.testing.assert_allclose(pointwise[:, i], each, atol=1e-7)
        up, down = (free_parameters(model, change.decode(points[i] + x)) for x in (step, -step))
        density = (
            sum(each)
            + external_log_likelihood(model, p)
            + prior(model, free_parameters(model, draws)[i], p)
        )
        gaps.append(stan(points[i])[0] - density - np.linalg.slogdet((up - down) / 2e-5)[1])
    assert np.ptp([stan(point)[0] for point in points]) > 0.01
    assert np.ptp(gaps) < 2e-5
    slopes = [(stan(points[0] + x)[0] - stan(points[0] - x)[0]) / 2e-5 for x in step]
    np.testing.assert_allclose(stan(points[0])[1], slopes, atol=1e-3)


@pytest.mark.parametrize("q", [-4, -0.6, -0.0101, -0.0099, 0.002, 0.0099, 0.0101, 0.3, 1, 6])
def test_the_generalised_gamma_on_both_sides_of_the_log_normal(q):
    times, theta = np.geomspace(0.05, 480, 40), np.array([2.3, -0.1, q])
    ours, (survival, density) = (
        GeneralisedGamma(theta[None, None], months=1, end=30),
        distribution("gengamma", 2.3, theta[1:]),
    )
    seen = survival(times) > 1e-250
    np.testing.assert_allclose(
        ours.cumhaz(times)[0, 0, seen], -np.log(survival(times[seen])), 1e-8, 1e-9
    )
    np.testing.assert_allclose(
        ours.hazard(times)[0, 0, seen], density(times[seen]) / survival(times[seen]), 1e-7, 1e-12
    )


def test_a_gammas_hazard_tends_to_its_rate_where_survival_underflows():
    hazards = Gamma(np.log([[[0.5, 3.0]]]), months=1, end=30)
    u = 480 / 0.5
    assert hazards.cumhaz(np.array([480.0])) == pytest.approx(u - np.log(1 + u + u * u / 2))
    assert hazards.hazard(np.array([480.0])) == pytest.approx(u * u / (1 + u + u * u / 2))
