"""Hazard ratios alone: the classic analysis, with constant ratios and no baseline."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.effects.blocks import Blocks, Draws
from pynma.effects.observations import Observations
from pynma.effects.priors import inverse_limits, prior_data
from pynma.effects.spec import ModelSpec, SamplerSpec
from pynma.errors import InputError
from pynma.families.model import Description, Model, Passage
from pynma.families.parametric.distributions import Exponential
from pynma.notices import Notice
from pynma.sampling import engine
from pynma.sampling.nuts import Program, Sample, run_chains

PROGRAM = "ratios_nma"
_OF_RATIOS = ("effects", "reference", "priors", "ume", "split", "class_effects")
_TYPICAL_SCALES = np.geomspace(0.02, 1, 12)


def without_curves(spec: ModelSpec, tables: Mapping[str, Any]) -> tuple[ModelSpec, list[Notice]]:
    """The settings that hazard ratios alone can have, and a warning if others were given."""
    needed = [name for name in tables if name != "classes"] + ["cure"] * spec.cure
    if needed or spec.covariates:
        raise InputError(
            f"{f'--{needed[0]}' if needed else 'A covariate'} needs patients or counts, and there "
            "are only hazard ratios. Leave it out."
        )
    plain = ModelSpec(**{name: getattr(spec, name) for name in _OF_RATIOS})
    unused = [
        f"--{each.name.replace('_', '-')}"
        for each in fields(spec)
        if getattr(spec, each.name) not in (getattr(plain, each.name), "ph")
    ]
    notice = Notice(
        "no-effect",
        "Hazard ratios alone are constant and have no curve, so the settings for curves are not "
        "used.",
        f"Leave out {', '.join(unused)}.",
    )
    return replace(plain, hazards="ph"), [notice] if unused else []


@dataclass(frozen=True, eq=False)
class RatiosModel(Model):
    """Its hazards are the ratios themselves, as if the reference's were 1."""

    @cached_property
    def parameters(self) -> Blocks:
        return Blocks({**self.fixed.labels, **self.heterogeneity})

    def sample(self, observations: Observations, sampler: SamplerSpec, progress: bool) -> Sample:
        if not len(self.fixed):
            raise InputError("Every treatment is in the reference's class, so none has an effect.")
        return run_chains(_Normal.of(self, observations, sampler.seed).program(), sampler, progress)

    def shapes(self, draws: Draws, study: str, baseline: Ints, shape_design: Floats) -> Floats:
        return np.zeros((len(draws), len(baseline), 0))

    def hazards(self, study: str, shapes: Floats, eta: Floats) -> Exponential:
        return Exponential(eta[..., None], months=1, end=1)

    def describe(self) -> Description:
        return Description(
            name="Hazard ratios",
            treatment_effects="Constant hazard ratios",
            curve="no baseline hazard",
            d_is="the log hazard ratio{scope} {against}.",
            source="a network meta-analysis of published log hazard ratios (Dias, Sutton et al. "
            "2013)",
            hazard=[Passage("y_{jkb} ~ Normal(η_{jk} − η_{jb}, se_{jkb}^{2})", "equation")],
            shape=[],
            priors={},
            tail="",
        )


@dataclass(frozen=True, eq=False)
class _Normal:
    """The data of stan/ratios_nma.stan, and the way back from its draws."""

    model: RatiosModel
    data: Mapping[str, Any]
    centre: Floats  # of the raw scales
    members: Floats  # arms × the class effects
    random: Floats  # arms × the random effects
    of_random: Floats  # values × the random effects
    seed: int

    @classmethod
    def of(cls, model: RatiosModel, seen: Observations, seed: int) -> Self:
        ratios, none = seen.ratios, np.zeros((len(model.arms), 0))
        of_arms = ratios.of_arms @ np.eye(len(model.arms))[[model.arms[a] for a in ratios.arms]]
        random, members = (model.random_terms.get(name, none) for name in ("tau", "class_sd"))
        heterogeneity, axes = np.linalg.eigh(of_arms @ random @ (of_arms @ random).T)
        of_arms, value, heterogeneity = (
            axes.T @ of_arms,
            axes.T @ ratios.value,
            heterogeneity.clip(min=0),
        )
        design = of_arms @ np.hstack([model.fixed.matrix(model.arm_columns), members])
        priors, size = model.spec.parsed_priors, len(model.fixed)
        mean, sd = np.array([priors[block].arguments[-2:] for block in model.fixed.owners]).T
        extra = (0, members.shape[1])

        def quadratic(tau: float) -> tuple[Floats, Floats, float]:
            """The information and pull given τ, and about the log posterior of τ."""
            weights = 1 / (1 + tau**2 * heterogeneity)
            information = design.T * weights @ design + np.diag(np.pad(sd**-2.0, extra))
            pull = design.T @ (weights * value) + np.pad(mean / sd**2, extra)
            proper = information + np.eye(len(pull)) * 1e-2
            fit = pull @ np.linalg.solve(proper, pull) - weights @ value**2
            size = np.log(weights).sum() - np.linalg.slogdet(proper)[1]
            return information, pull, (fit + size) / 2 - tau**2

        tau = max(_TYPICAL_SCALES, key=lambda each: quadratic(each)[2] + np.log(each))
        tau = (
            min(tau, priors["tau"].arguments[-1] / 2)
            if priors["tau"].distribution == "uniform"
            else tau
        )
        information, pull, _ = quadratic(tau)
        covariance = np.linalg.inv(information[:size, :size])
        follows = -covariance @ information[:size, size:]
        values, turn = np.linalg.eigh(
            information[size:, size:] + information[size:, :size] @ follows
        )
        scales = list(model.random_terms)
        # The covariance is close to linear in τ², along axes that serve every τ.
        least = np.linalg.cholesky(np.linalg.inv(quadratic(0)[0][:size, :size]))
        wider, along = np.linalg.eigh(np.linalg.solve(least, np.linalg.solve(least, covariance).T))
        data = {
            "n_ratios": len(value),
            "n_fixed": size,
            "n_members": len(values),
            "n_scales": len(scales),
            "has_tau": int("tau" in scales),
            "value": value,
            "heterogeneity": heterogeneity,
            "design": np.hstack([design[:, :size], design[:, size:] @ turn]),
            "inverse_scale_limit": inverse_limits(scales, priors),
            **prior_data(model.parameters.owners, priors),
            "fixed_centre": covariance @ pull[:size],
            "fixed_map": np.hstack([least @ along, follows @ turn]),
            "growth": (wider - 1).clip(min=0) / tau**2,
            "information": values.clip(min=0),
            "pull": turn.T @ (pull[size:] + follows.T @ pull[:size]),
        }
        centre = np.log([tau if name == "tau" else 0.2 for name in scales])
        return cls(model, data, centre, members @ turn, random, of_arms @ random, seed)

    def program(self) -> Program:
        start = {"raw_scale": self.centre, "raw_fixed": np.zeros(self.data["n_fixed"])}
        start["raw_members"] = np.zeros(self.data["n_members"])
        width = dict.fromkeys(start, 2.0) | {"raw_scale": 0.7}
        code = engine.stan_program(PROGRAM)
        return Program(code, self.data, start, width, self.decode, self.model.named)

    def decode(self, raw: Floats) -> Draws:
        data, model = self.data, self.model
        raw_scale, raw_fixed, raw_members = np.split(
            raw, np.cumsum([data["n_scales"], data["n_fixed"]]), axis=1
        )
        scales = Blocks(model.heterogeneity).split(
            1 / (np.exp(-raw_scale) + data["inverse_scale_limit"])
        )
        sd = scales.get("class_sd", 0.0)
        spread = 1 / np.sqrt(1 + sd**2 * data["information"])
        members = sd * spread * (raw_members + sd * spread * data["pull"])
        if data["has_tau"]:
            raw_fixed = raw_fixed * np.sqrt(1 + scales["tau"] ** 2 * data["growth"])
        fixed = data["fixed_centre"] + np.hstack([raw_fixed, members]) @ data["fixed_map"].T
        random = np.zeros((len(raw), 0))
        if data["has_tau"]:
            # From the prior, and then moved by what the data say that this draw would not.
            generator, tau = np.random.default_rng([self.seed, 0]), scales["tau"]
            random = tau * generator.standard_normal((len(raw), self.random.shape[1]))
            left = data["value"] - np.hstack([fixed, members]) @ data["design"].T
            left -= random @ self.of_random.T + generator.standard_normal(left.shape)
            random += tau**2 * (left / (1 + tau**2 * data["heterogeneity"])) @ self.of_random
        owners = ["tau"] * random.shape[1] + ["class_sd"] * members.shape[1]
        latent = model.random_blocks(
            np.hstack([random, members]), np.hstack([self.random, self.members]), owners
        )
        return Draws(model.fixed.split(fixed) | scales | latent)
