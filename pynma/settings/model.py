"""Which model to fit, and how to sample it. docs/model.md says what to choose."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pynma.settings.declaration import Form, choice, declared, setting, switch

FAMILY_NAMES = (
    "mspline",
    "exponential",
    "weibull",
    "gompertz",
    "weibull-aft",
    "lognormal",
    "loglogistic",
    "gamma",
    "gengamma",
    "fp",
    "royston-parmar",
)
HAZARDS = ("nph", "ph", "stratified")
KNOT_RULES = (
    "auto",
    "scans",
    "quantile",
    "quantile-common",
    "quantile-lumped",
    "quantile-longest",
    "equal",
    "equal-common",
)
MARGINALS = ("normal", "gamma", "lognormal", "beta")


@dataclass(frozen=True)
class LabelSettings:
    endpoint: str | None = setting(
        Form.TEXT, 'for axes and captions, as in "Overall survival"', "NAME"
    )
    title: str | None = setting(Form.TEXT, "the heading of the report and the workbook", "TEXT")


@dataclass(frozen=True)
class ModelSettings:
    family: str = choice("the shape of the curves", FAMILY_NAMES)
    hazards: str = choice(
        "hazard ratios that change with time (nph) or do not (ph), or a baseline for each arm "
        "(stratified)",
        HAZARDS,
    )
    effects: str = choice("whether effects vary between studies", ("fixed", "random"))
    reference: str | None = setting(Form.TEXT, "default: the treatment in most studies", "NAME")
    degree: int = setting(Form.WHOLE, "of the spline; 0 is piecewise exponential", default=3)
    n_knots: int = setting(Form.WHOLE, "internal knots; royston-parmar starts with 2", default=7)
    knot_rule: str = setting(
        Form.TEXT,
        f"where the knots go: {', '.join(KNOT_RULES)}",
        "RULE",
        "auto",
        suggestions=KNOT_RULES,
    )
    knots: tuple[float, ...] | None = setting(
        Form.TIME, "common to all studies, boundaries included", "0,3,9,60"
    )
    priors: Mapping[str, str] = setting(
        Form.PAIRS, 'as in "tau=half_normal(0.5)"', "NAME=PRIOR", {}, spelling="prior"
    )
    visits: bool = switch("an event recorded at a visit happened since the visit before")
    random_departures: bool = switch("let non-proportionality vary by study")
    ume: bool = switch("unrelated mean effects (inconsistency model)")
    split: tuple[str, ...] | None = setting(
        Form.TEXT, "split one comparison (inconsistency model)", "NAME", count=2
    )
    class_effects: str = choice("of treatments in one class", ("exchangeable", "common"))
    cure: bool = switch("a mixture cure model")


@dataclass(frozen=True)
class PolynomialSettings:
    powers: tuple[float, ...] | None = setting(
        Form.TEXT,
        "one or two of -2, -1, -0.5, 0, 0.5, 1, 2, 3 (default: 0); write --powers=-1,0",
        "P,P",
    )
    intervals: str | None = setting(
        Form.TIME, "in which the hazard is constant: a width or their ends (default: 1m)", "1m"
    )
    interval_time: str = choice("where each takes the polynomial", ("midpoint", "end"))


def _covariates(purpose: str) -> Any:
    return setting(Form.NAMES, purpose, default=())


@dataclass(frozen=True)
class CovariateSettings:
    prognostic: tuple[str, ...] = _covariates("covariates that act on the log rate")
    modifiers: tuple[str, ...] = _covariates("covariates that also interact with treatment")
    shared_modifiers: bool = switch("one interaction for all treatments")
    shape_covariates: tuple[str, ...] = _covariates(
        "covariates that act on the spline coefficients"
    )
    shape_modifiers: tuple[str, ...] = _covariates(
        "covariates that also interact with treatment on the coefficients"
    )
    stratify_by: tuple[str, ...] = _covariates("discrete covariates with a baseline for each level")
    marginals: Mapping[str, str] = setting(
        Form.PAIRS, f"each covariate's distribution: {', '.join(MARGINALS)}", "NAME=FAMILY", {}
    )
    integration_points: int = setting(Form.WHOLE, "for each arm with only summaries", default=64)


@dataclass(frozen=True)
class _SideTables:
    summaries: Any = setting(Form.FILE, "covariate summaries of arms without patient values")
    external: Any = setting(Form.FILE, "survivor counts, such as a registry's")
    background: Any = setting(
        Form.FILE, "background hazards, or a life table, or one for each sex", repeats=True
    )
    demographics: Any = setting(Form.FILE, "each study's age and male_share, for a life table")
    classes: Any = setting(Form.FILE, "the class of each treatment")
    expert: Any = setting(Form.FILE, "clinicians' estimates of survival at a landmark")


@dataclass(frozen=True)
class SamplerSettings:
    seed: int = setting(Form.WHOLE, "of the random numbers", default=1)
    chains: int = setting(Form.WHOLE, "independent runs of the sampler", default=4)
    warmup: int | None = setting(Form.WHOLE, "iterations before the draws (default: tuned)")
    draws: int = setting(Form.WHOLE, "in each chain", default=1000)
    target_accept: float | None = setting(
        Form.NUMBER, "higher is more careful (default: tuned)", "P"
    )
    engine: str = choice("the Stan that samples", ("embedded", "cmdstan"))
    exact_likelihood: bool = switch("no quadrature over patients' times")


LABELS = declared("labels", LabelSettings)
SIDE_TABLES = declared("side tables", _SideTables)
SAMPLER = declared("sampler", SamplerSettings)
MODEL = (
    declared("model", ModelSettings)
    | declared("fractional polynomials", PolynomialSettings)
    | declared("covariates", CovariateSettings)
)
FITTING = LABELS | MODEL | SIDE_TABLES | SAMPLER
