"""Fitting a rival family: the mode, a change of variables about it, and NUTS."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from pynma.arrays import Floats, Ints
from pynma.data.network import outcomes_of
from pynma.data.status import CENSORED
from pynma.data.weights import weights_of
from pynma.effects.blocks import Blocks, Draws
from pynma.effects.design import Design
from pynma.effects.observations import Observations
from pynma.effects.priors import inverse_limits
from pynma.effects.spec import SamplerSpec
from pynma.errors import InputError
from pynma.families.likelihood import unit_log_likelihoods
from pynma.families.parametric.design import ParametricDesign
from pynma.families.parametric.obstacles import run_or_give_up
from pynma.families.parametric.royston_parmar import least_effect
from pynma.families.parametric.stan_data import stan_data
from pynma.sampling import engine
from pynma.sampling.embedded import log_density
from pynma.sampling.newton import Density, curvature, line_search
from pynma.sampling.nuts import QUADRATURE_TOLERANCE, LikelihoodChecks, Program, Sample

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
    def scale_of(self) -> Ints:
        return step_scales(self.model)

    @property
    def start(self) -> dict[str, Floats]:
        return {
            "raw_tau": first_scales(self.model),
            "raw_fixed": np.zeros(len(self.centre)),
            "raw_random": np.zeros(len(self.pull)),
        }

    def applied_to(self, data: Mapping[str, Any]) -> dict[str, Any]:
        return {
            **data,
            "n_random": len(self.pull),
            "random_tau": self.scale_of + 1,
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
        scales = Blocks(self.model.heterogeneity)
        each = 1 / (np.exp(-raw_tau) + inverse_limits(scales.owners, self.model.spec.parsed_priors))
        tau = each[:, self.scale_of]
        spread = 1 / np.sqrt(1 + tau**2 * self.information)
        random = tau * spread * (raw_random + tau * spread * self.pull)
        fixed = self.centre + np.hstack([raw_fixed, random]) @ self.fixed_map.T
        blocks = self.model.coefficients.split(fixed)
        if self.model.knots:
            effects = blocks["shape_effect"]
            least = least_effect(np.pad(effects, [(0, 0), (1, 0)])) if effects.size else 0
            slopes = blocks["shape"] + least * self.model.own_in_trial
            blocks["shape"] = np.log(np.logaddexp(0, 10 * slopes) / 10)
        owners = [scales.owners[scale] for scale in self.scale_of]
        return Draws(
            blocks | scales.split(each) | self.model.random_blocks(random, self.loading, owners)
        )


def step_scales(model: Design) -> Ints:
    """The scale of each standard normal of the random terms."""
    sizes = np.array([term.shape[1] for term in model.random_terms.values()], np.int64)
    return np.repeat(np.arange(len(sizes)), sizes)


def first_scales(model: Design) -> Floats:
    priors = model.spec.parsed_priors
    return np.log([min(_FIRST_TAU, priors[name].arguments[-1]) for name in model.random_terms])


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
        found = run_or_give_up(
            model,
            Program(code, change.applied_to(data), change.start, width, decode, model.named),
            sampler,
            progress,
        )
        error = _quadrature_error(change, data, exact, raw[-1]) if nodes else None
        if error is None or error <= QUADRATURE_TOLERANCE:
            break
    at_mode = None
    if not model.random_terms:
        times = np.append(
            np.bincount(seen.row_of_patient), np.ones(len(seen.counts) + len(seen.ratios.arms))
        )
        units = unit_log_likelihoods(model, change.decode(centre[None]), seen)
        at_mode = float(sum(times[block] @ values[:, 0] for block, values in units))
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
    loading = np.hstack([np.zeros((len(model.arms), 0)), *model.random_terms.values()])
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
    limits = inverse_limits(list(model.random_terms), model.spec.parsed_priors)
    tau = (1 / (np.exp(-raw_tau) + limits))[first.scale_of]
    covariance = np.linalg.inv(hessian[:size, :size])
    follows = -covariance @ hessian[:size, size:]
    marginal = hessian[size:, size:] + hessian[size:, :size] @ follows
    # Each scale's steps are turned among themselves, with the other's integrated out.
    spread = np.linalg.inv(marginal)
    groups = [np.ix_(*[first.scale_of == scale] * 2) for scale in range(len(raw_tau))]
    marginal = block_diag(np.zeros((0, 0)), *(np.linalg.inv(spread[own]) for own in groups))
    axes = block_diag(np.zeros((0, 0)), *(np.linalg.eigh(marginal[own])[1] for own in groups))
    values = np.diag(axes.T @ marginal @ axes)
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
    patients, guess = outcomes_of(model.network, 1), np.zeros(len(to_fixed))
    each = patients.assign(
        event=weights_of(patients) * (patients["status"] != CENSORED),
        time=weights_of(patients) * (patients["time"] - patients["entry"]),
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
