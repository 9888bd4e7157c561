"""Fitting a rival family: the mode, a change of variables about it, and NUTS."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pynma.arrays import Floats
from pynma.data.status import CENSORED
from pynma.effects.blocks import Draws
from pynma.effects.observations import Observations
from pynma.effects.spec import SamplerSpec
from pynma.errors import InputError
from pynma.families.likelihood import total_log_likelihood
from pynma.families.parametric.design import ParametricDesign
from pynma.families.parametric.royston_parmar import least_effect
from pynma.families.parametric.stan_data import stan_data
from pynma.sampling import engine
from pynma.sampling.embedded import log_density
from pynma.sampling.newton import Density, curvature, line_search
from pynma.sampling.nuts import QUADRATURE_TOLERANCE, LikelihoodChecks, Program, Sample, run_chains

PROGRAM = "parametric_nma"
_NODES = (8, 16, None)
_CHECKED_DRAWS, _MOST_STEPS, _FIRST_TAU = 40, 100, 0.3


@dataclass(frozen=True, eq=False)
class Whitening:
    """The change of variables of docs/sampler.md, with random effects as the only steps."""

    model: ParametricDesign
    seen: Observations
    centre: Floats
    fixed_map: Floats  # of raw_fixed and the random effects
    loading: Floats  # arms × random effects
    information: Floats
    pull: Floats

    @property
    def start(self) -> dict[str, Floats]:
        tau = self.model.spec.parsed_priors["tau"]
        raw_tau = np.log(min(_FIRST_TAU, tau.arguments[-1]))
        return {
            "raw_tau": np.full(len(self.model.heterogeneity["tau"]), raw_tau),
            "raw_fixed": np.zeros(len(self.centre)),
            "raw_random": np.zeros(len(self.pull)),
        }

    def applied_to(self, data: Mapping[str, Any]) -> dict[str, Any]:
        return {
            **data,
            "n_random": len(self.pull),
            "fixed_centre": self.centre,
            "fixed_map": self.fixed_map,
            "information": self.information,
            "pull": self.pull,
            "eta_design": np.hstack([data["eta_design"], self.loading[self.seen.profiles.arm]]),
        }

    def decode(self, raw: Floats) -> Draws:
        raw_tau, raw_fixed, raw_random = np.split(
            raw, np.cumsum([len(x) for x in self.start.values()])[:-1], axis=1
        )
        prior = self.model.spec.parsed_priors["tau"]
        tau = 1 / (
            np.exp(-raw_tau) + (1 / prior.arguments[1] if prior.distribution == "uniform" else 0)
        )
        spread = 1 / np.sqrt(1 + tau**2 * self.information)
        random = tau * spread * (raw_random + tau * spread * self.pull)
        fixed = self.centre + np.hstack([raw_fixed, random]) @ self.fixed_map.T
        blocks = self.model.coefficients.split(fixed)
        if self.model.knots:
            effects = blocks["shape_effect"]
            least = least_effect(np.pad(effects, [(0, 0), (1, 0)])) if effects.size else 0
            blocks["shape"] = np.log(np.logaddexp(0, 10 * (blocks["shape"] + least)) / 10)
        return Draws(blocks | {"tau": tau, "arm_effects": random @ self.loading.T})


def sample_parametric(
    model: ParametricDesign, seen: Observations, sampler: SamplerSpec, progress: bool
) -> Sample:
    code, exact = engine.stan_program(PROGRAM), stan_data(model, seen, None)
    for nodes in _NODES[-1:] if sampler.exact_likelihood else _NODES:
        data = stan_data(model, seen, nodes) if nodes else exact
        change = whitening(model, seen, data)
        centre, raw = np.concatenate(list(change.start.values())), list[Floats]()

        def decode(values: Floats, change: Whitening = change, raw: list[Floats] = raw) -> Draws:
            raw.append(values[:: max(1, len(values) // _CHECKED_DRAWS)])
            return change.decode(values)

        near = centre + np.random.default_rng(0).standard_normal((_CHECKED_DRAWS // 4, len(centre)))
        if nodes and _quadrature_error(change, data, exact, near) > QUADRATURE_TOLERANCE / 4:
            continue
        width = dict.fromkeys(change.start, 2.0) | {"raw_tau": 0.7}
        found = run_chains(
            Program(code, change.applied_to(data), change.start, width, decode, model.named),
            sampler,
            progress,
        )
        error = _quadrature_error(change, data, exact, raw[-1]) if nodes else None
        if error is None or error <= QUADRATURE_TOLERANCE:
            break
    at_mode = None
    if model.spec.effects == "fixed":
        at_mode = float(
            total_log_likelihood(model, change.decode(centre[None]), seen.profiles, seen.patients)[
                0
            ]
        )
    return replace(found, checks=LikelihoodChecks(nodes, error, at_mode=at_mode))


def _quadrature_error(
    change: Whitening, data: Mapping[str, Any], exact: Mapping[str, Any], points: Floats
) -> float:
    """The SD of the error in the log density, over those points that the posterior could reach."""
    both = [
        log_density(engine.stan_program(PROGRAM), change.applied_to(each)) for each in (data, exact)
    ]
    values = np.array([[density(point)[0] for density in both] for point in points])
    values = values[values.max(axis=1) >= values.max() - 10 * points.shape[1]]
    return float(np.std(values[:, 0] - values[:, 1])) if np.isfinite(values).all() else np.inf


def whitening(model: ParametricDesign, seen: Observations, data: Mapping[str, Any]) -> Whitening:
    """From the mode and the curvature there, at a typical τ."""
    loading = (
        model.random_effects if model.spec.effects == "random" else np.zeros((len(model.arms), 0))
    )
    size, none = len(model.coefficients), np.zeros(loading.shape[1])
    to_fixed = np.linalg.inv(model.prior_map).astype(float)
    first = Whitening(
        model,
        seen,
        _first_guess(model, to_fixed),
        np.pad(to_fixed, [(0, 0), (0, len(none))]),
        loading,
        none,
        none,
    )
    density, raw_tau = (
        log_density(engine.stan_program(PROGRAM), first.applied_to(data)),
        first.start["raw_tau"],
    )

    def given_tau(point: Floats) -> tuple[float, Floats]:
        value, gradient = density(np.concatenate([raw_tau, point]))
        return value, gradient[len(raw_tau) :]

    mode, hessian = _mode(given_tau, size + len(none))
    tau = first.decode(np.concatenate([raw_tau, mode])[None])["tau"].sum() or 1.0
    covariance = np.linalg.inv(hessian[:size, :size])
    follows = -covariance @ hessian[:size, size:]
    marginal = hessian[size:, size:] + hessian[size:, :size] @ follows
    values, axes = np.linalg.eigh(marginal)
    return Whitening(
        model,
        seen,
        first.centre + to_fixed @ (mode[:size] - follows @ mode[size:]),
        to_fixed @ np.hstack([np.linalg.cholesky(covariance), follows @ axes / tau]),
        loading @ axes,
        (values - 1).clip(min=0) / tau**2,
        axes.T @ marginal @ mode[size:] / tau,
    )


def _first_guess(model: ParametricDesign, to_fixed: Floats) -> Floats:
    """A constant hazard in each study. No shape is exactly 0, where some formulas are 0/0."""
    patients, guess = model.network.patients, np.zeros(len(to_fixed))
    each = patients.assign(
        event=patients["status"] != CENSORED, time=patients["time"] - patients["entry"]
    )
    totals = each.groupby("study")[["event", "time"]].sum().loc[list(model.studies)]
    log_rate = np.log(
        (totals["event"] + 0.5) / ((totals["time"] + model.end) * model.months)
    ).to_numpy()
    guess[model.coefficients.places("mu")] = -log_rate if model.kind.accelerated else log_rate
    guess[model.coefficients.places("shape")] = {"gengamma": 0.3, "royston-parmar": 1}.get(
        model.spec.family, 0.01
    )
    guess[model.coefficients.places("cure")] = -2
    return to_fixed @ guess


def _mode(density: Density, size: int) -> tuple[Floats, Floats]:
    """By Newton's method. The curvature is made positive definite."""
    x = np.zeros(size)
    if not np.isfinite(density(x)[0]):
        raise InputError(
            "The data have no likelihood at the starting values. Look for an interval of no "
            "length, a prior far from the data, or a covariate on an enormous scale."
        )
    for _ in range(_MOST_STEPS):
        value, gradient = density(x)
        values, vectors = np.linalg.eigh(curvature(density, x, gradient))
        hessian = (vectors * np.abs(values).clip(min=1e-3)) @ vectors.T
        direction = np.linalg.solve(hessian, gradient)
        before, x = (
            x,
            line_search(density, x, value, direction / max(1, np.abs(direction).max() / 2)),
        )
        if gradient @ direction < 1e-4 or np.array_equal(before, x):
            break
    return x, hessian
