"""What to fit and how to sample it."""

import math
import numbers
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from pynma.effects.priors import Prior, parse_priors
from pynma.errors import InputError, require_one_of
from pynma.settings.model import (
    KNOT_RULES,
    MARGINALS,
    MODEL,
    SAMPLER,
    CovariateSettings,
    ModelSettings,
    PolynomialSettings,
    SamplerSettings,
)

POWERS = (-2, -1, -0.5, 0, 0.5, 1, 2, 3)
PER_STUDY_KNOT_RULES = ("quantile", "equal")
COVARIATE_ROLES = ("prognostic", "modifiers", "shape_covariates", "shape_modifiers", "stratify_by")


@dataclass(frozen=True)
class ModelSpec(CovariateSettings, PolynomialSettings, ModelSettings):
    """The model's settings, checked."""

    def __post_init__(self) -> None:
        for role in COVARIATE_ROLES:
            _set(self, role, tuple(dict.fromkeys(_items(getattr(self, role)))))
        if self.split is not None:
            _set(self, "split", _items(self.split))
        if self.knots is not None:
            _set(self, "knots", _knots(self.knots))
        if self.powers is not None or self.family == "fp":
            _set(self, "powers", _powers(self.powers))
        if self.intervals is not None:
            _set(self, "intervals", ",".join(_items(self.intervals)))
        _set(self, "knot_rule", str(self.knot_rule).replace("_", "-"))
        for name in ("interval_time", "hazards", "class_effects", "effects"):
            require_one_of(MODEL[name].flag, getattr(self, name), MODEL[name].choices)
        require_one_of("--knot-rule", self.knot_rule, KNOT_RULES)
        for distribution in self.marginals.values():
            require_one_of("distribution in --marginals", distribution, MARGINALS)
        _whole_number(self, "degree", 0, 10)
        _whole_number(self, "n_knots", 0, 100)
        _whole_number(self, "integration_points", 8, 4096)
        parse_priors(self.priors)
        for applies, reason in self._contradictions():
            if applies:
                raise InputError(reason)
        if self.family == "exponential":
            _set(self, "hazards", "ph")  # it has no shape, so the three are one model

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(n for role in COVARIATE_ROLES for n in getattr(self, role)))

    @property
    def needs_common_knots(self) -> bool:
        return self.hazards == "nph" or bool(self.shape_covariates or self.shape_modifiers)

    @property
    def is_consistency_model(self) -> bool:
        return not self.ume and self.split is None

    @property
    def parsed_priors(self) -> dict[str, Prior]:
        # The rivals' time is in months whatever the data's unit, so their intercepts have a scale.
        own = {} if self.family == "mspline" else {"mu": "normal(0, 10)"}
        if self.family in ("weibull", "weibull-aft", "lognormal", "loglogistic", "gamma"):
            own["shape"] = "normal(0.5, 1)"  # of a log; such a shape is more often above 1
        return parse_priors({**own, **self.priors})

    def _not_for_the_family(self) -> list[tuple[bool, str]]:
        splines = ("mspline", "royston-parmar")
        owners = {
            **dict.fromkeys(
                (
                    "degree",
                    "knot_rule",
                    "random_departures",
                    "shape_covariates",
                    "shape_modifiers",
                    "stratify_by",
                ),
                splines[:1],
            ),
            **dict.fromkeys(("n_knots", "knots"), splines),
            **dict.fromkeys(("powers", "intervals", "interval_time"), ("fp",)),
        }
        found = [
            (
                self.family not in families and getattr(self, name) != getattr(ModelSpec, name),
                f"--{name.replace('_', '-')} is for --family {' or '.join(families)}, and not for "
                f"{self.family}. Leave it out.",
            )
            for name, families in owners.items()
        ]
        from_zero = self.family == splines[1] and self.knots is not None and self.knots[0] == 0
        return [
            *found,
            (from_zero, "Royston-Parmar's knots are in log time. Start --knots after 0."),
        ]

    def _contradictions(self) -> list[tuple[bool, str]]:
        return [
            *self._not_for_the_family(),
            (
                self.knots is None
                and self.needs_common_knots
                and self.knot_rule in PER_STUDY_KNOT_RULES,
                f"--knot-rule {self.knot_rule} gives each study its own knots, but effects on "
                "the spline coefficients need the same knots in every study. Use --knot-rule "
                f"{self.knot_rule}-common or auto, or --hazards ph without shape covariates.",
            ),
            (
                self.knots is not None and self.knot_rule != "auto",
                "--knots and --knot-rule both place the knots. Give one of them.",
            ),
            (
                self.random_departures and self.hazards != "nph",
                "--random-departures lets each study depart from the treatments' "
                "non-proportional effects, which only --hazards nph has.",
            ),
            (
                self.shared_modifiers and not (self.modifiers or self.shape_modifiers),
                "--shared-modifiers has nothing to share. Name covariates with --modifiers.",
            ),
            (
                self.hazards == "stratified" and bool(self.shape_modifiers),
                "--shape-modifiers are treatment effects on the spline coefficients, which a "
                "model stratified by arm does not have. Use --hazards nph or ph.",
            ),
            (
                bool(set(self.stratify_by) & {*self.shape_covariates, *self.shape_modifiers}),
                "A covariate in --stratify-by has a free baseline at each level, so it cannot "
                "have an effect on the spline coefficients too. Keep one of the two.",
            ),
            (
                self.split is not None and (len(self.split) != 2 or len(set(self.split)) != 2),
                "--split takes two different treatments.",
            ),
            (
                self.ume and self.split is not None,
                "--ume and --split are two different inconsistency models. Fit one at a time.",
            ),
            (
                self.cure and not self.is_consistency_model,
                "An inconsistency model frees the effects on the hazard but not those on the "
                "cure fraction, so it would miss part of the inconsistency. Leave out --cure.",
            ),
        ]


@dataclass(frozen=True)
class SamplerSpec(SamplerSettings):
    """The sampler. Where ``warmup`` and ``target_accept`` are unset, pynma tunes them itself."""

    def __post_init__(self) -> None:
        _whole_number(self, "seed", 0, 2**32 - 1)
        _whole_number(self, "chains", 1, 64)
        _whole_number(self, "draws", 4, 100_000)
        if self.warmup is not None:
            _whole_number(self, "warmup", 0, 100_000)
        accept = self.target_accept
        if accept is not None and not (isinstance(accept, numbers.Real) and 0 < accept < 1):
            raise InputError(f"--target-accept must lie between 0 and 1, not {accept}.")
        require_one_of("--engine", self.engine, SAMPLER["engine"].choices)


def _set(spec: object, name: str, value: object) -> None:
    object.__setattr__(spec, name, value)


def _items(value: Any) -> tuple[str, ...]:
    parts = (
        str(value).split(",")
        if isinstance(value, str | numbers.Real)
        else ()
        if value is None
        else value
    )
    return tuple(str(part).strip() for part in parts if str(part).strip())


def _powers(value: Any) -> tuple[float, ...]:
    try:
        powers = tuple(sorted(float(power) for power in _items(0 if value is None else value)))
    except (TypeError, ValueError):
        powers = ()
    if len(powers) not in (1, 2) or not set(powers) <= set(POWERS):
        raise InputError(
            f"Cannot use the powers '{value}'. Give one or two of {', '.join(map(str, POWERS))}, "
            f"as in --powers 0 or --powers=-0.5,-0.5."
        )
    return powers


def _knots(value: Any) -> tuple[float, ...]:
    try:
        knots = tuple(float(knot) for knot in (_items(value) if isinstance(value, str) else value))
    except (TypeError, ValueError):
        knots = ()
    rising = all(a < b for a, b in pairwise(knots))
    if len(knots) < 2 or not rising or not (knots[0] >= 0 and math.isfinite(knots[-1])):
        raise InputError(
            f"Cannot use the knots '{value}'. Give rising times with no repeats, both boundaries "
            "included, as in --knots 0,3,9,60."
        )
    return knots


def _whole_number(spec: object, name: str, least: int, most: int) -> None:
    value: Any = getattr(spec, name)
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (is_whole and least <= int(value) <= most):
        raise InputError(
            f"--{name.replace('_', '-')} must be a whole number from {least} to {most:,}, "
            f"not {value!r}."
        )
    _set(spec, name, int(value))
