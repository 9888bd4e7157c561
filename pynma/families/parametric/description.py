"""A rival family in words and symbols, and what must be said of its tail."""

import numpy as np
import pandas as pd

from pynma.effects.blocks import Draws
from pynma.errors import counted, listed
from pynma.families.model import Description, Passage
from pynma.families.parametric.design import ParametricDesign
from pynma.notices import Notice
from pynma.units import per_year

_RUNAWAY = 100  # times, between the end of the evidence and 40 years
_SOURCES = {
    "fp": "a network meta-analysis with fractional polynomials (Jansen 2011)",
    "royston-parmar": "a Royston-Parmar network meta-analysis (Royston and Parmar 2002; Freeman "
    "and Carpenter 2017)",
}
_NOTES = {
    "gamma": "P is the regularised lower incomplete gamma function.",
    "gengamma": "P is the regularised lower incomplete gamma function, and Q = 0 is the "
    "log-normal.",
    "fp": "Power 0 is log t, and a repeated power is multiplied by log t.",
    "royston-parmar": "The J span the restricted cubic splines on the study's knots. They are "
    "integrals of B-splines that sum to 1, so each s is a local slope, and the hazard is positive "
    "at all times. The priors are on the logs of the least slopes that any treatment has.",
}
_TAILS = {
    "exponential": "The model holds {hazard} constant at all times.",
    "gompertz": "The model's log of {hazard} goes on rising or falling in a straight line.",
    "fp": "The model's log of {hazard} goes on following its powers of time, up to 100 years.",
    "royston-parmar": "Past a study's last knot, the model has {hazard} of a Weibull.",
}


def title(model: ParametricDesign) -> str:
    if model.intervals:
        return f"{model.kind.title} ({', '.join(f'{p:g}' for p in model.spec.powers or ())})"
    if model.knots:
        return f"{model.kind.title} ({counted(len(model.shape_names) - 1, 'knot')})"
    return model.kind.title


def describe(model: ParametricDesign) -> Description:
    spec, family, accelerated = model.spec, model.spec.family, model.kind.accelerated
    effects, variant = {
        "ph": ("Constant time ratios" if accelerated else "Proportional hazards", ""),
        "nph": ("Treatment effects on every parameter", ", effects on shape"),
        "stratified": ("Shapes stratified by arm", ", stratified"),
    }[spec.hazards]
    curve = title(model)
    if model.intervals:
        where = "end" if model.intervals.at_end else "middle"
        curve += f", constant within intervals at its value at their {where}"
    return Description(
        name=title(model) + variant,
        treatment_effects=effects,
        curve=curve,
        d_is=_meaning_of_d(model),
        source=_SOURCES.get(
            family, f"a parametric network meta-analysis ({model.kind.title}; Ouwens et al. 2010)"
        ),
        hazard=[
            Passage(model.kind.equation, "equation"),
            Passage(
                " ".join(
                    ["where t is in months.", _NOTES.get(family, ""), _intervals(model)]
                ).strip()
            ),
        ],
        shape=[Passage(_shape(model))] if model.shape_names else [],
        priors=_priors(model),
        tail=_TAILS.get(family, "The distribution's own formula gives {hazard} at all times."),
        stiff=(
            "This family probably cannot follow the data.",
            "Compare others with pynma select.",
            "family",
        ),
        knots=model.knots,
        knots_placed="The analyst chose the knots."
        if spec.knots
        else "The knots are at evenly spaced quantiles of each study's log event times, or of the "
        "network's where a study has too few distinct ones.",
    )


def _meaning_of_d(model: ParametricDesign) -> str:
    if model.has_one_hazard_ratio:
        return "the log hazard ratio{scope} {against}."
    if model.spec.hazards == "ph" and model.kind.accelerated:
        return (
            "the log time ratio{scope} {against}: positive is longer survival. It is not a hazard "
            "ratio (predict --what hr)."
        )
    what = "a log time" if model.kind.accelerated else "a log rate"
    return (
        f"the effect on η, {what}{{scope}}, {{against}}. It is not a hazard ratio: those change "
        f"with time (predict --what hr)."
    )


def _shape(model: ParametricDesign) -> str:
    if model.spec.hazards == "stratified":
        return "Each arm has its own s."
    if model.spec.hazards == "ph":
        return "Each study has its own s, which its arms share."
    moved = (
        "one amount to every slope, which is a treatment × log t term"
        if model.knots
        else "its own effect to each"
    )
    return (
        f"Each study has its own s, and a treatment adds {moved}. These effects are fixed, and "
        f"consistent like d."
    )


def _intervals(model: ParametricDesign) -> str:
    if not model.intervals:
        return ""
    edges, unit = model.intervals.edges, model.network.time_unit
    within = sum(edge < model.end for edge in edges)
    return (
        f"The hazard is constant within {counted(within, 'interval')} up to {edges[within]:.4g} "
        f"{unit}. Later ones are as wide as the last, or 5% of their start if that is more."
    )


def _priors(model: ParametricDesign) -> dict[str, str]:
    scaled = (
        ", for terms that are centred and orthonormal over the patients' times"
        if model.spec.family in ("fp", "gompertz")
        else ""
    )
    return {
        "mu": f"μ, a study's intercept{scaled}",
        "shape": f"A baseline's {listed(model.shape_names)}{scaled}",
        "shape_effect": f"A treatment's effect on {listed(model.effect_names)}{scaled}",
    }


def tail_cautions(model: ParametricDesign, draws: Draws) -> list[Notice]:
    """Only a Gompertz and a fractional polynomial can run away."""
    if model.spec.family not in ("gompertz", "fp"):
        return []
    draws, (immortal, rising, falling) = draws.spread(400), (list[str]() for _ in range(3))
    times = np.array([model.end, max(40 * per_year(model.network.time_unit), 2 * model.end)])
    for study in model.studies:
        names = (
            model.study_treatments[study]
            if model.spec.hazards == "stratified"
            else model.treatments
        )
        rows = pd.DataFrame({"study": study, "treatment": names})
        shapes = model.shapes(
            draws, study, model.baseline_of(rows), model.shape_design(rows, observed=False)
        )
        hazard = (
            model.hazards(study, shapes, np.zeros(shapes.shape[:2])).uncured_hazard(times) + 1e-300
        )
        ratio = np.log(hazard[..., 1]) - np.log(hazard[..., 0])
        for found, happens in (
            (immortal, shapes[..., 0] < 0),
            (rising, ratio > np.log(_RUNAWAY)),
            (falling, ratio < -np.log(_RUNAWAY)),
        ):
            if happens.mean(axis=0).max() > 0.025:
                found.append(study)
    remedy = "Lifetime results need --life-table, or another family."
    if model.spec.family == "gompertz":
        fact = (
            f"The Gompertz hazard may fall in {listed(immortal)}, and then some patients never "
            "have the event: they are immortal."
        )
        return [Notice("immortal", fact, remedy, setting="life_table")] if immortal else []
    lead = "Past the data, the polynomial may"
    change = f"the hazard over {_RUNAWAY}-fold by 40 years in"
    notices = []
    if rising:
        fact = f"{lead} raise {change} {listed(rising)}, which cuts survival off."
        notices.append(Notice("cut-off", fact, "Try other --powers.", setting="powers"))
    if falling:
        fact = f"{lead} lower {change} {listed(falling)}, so that some patients are immortal."
        notices.append(Notice("immortal", fact, remedy, setting="life_table"))
    return notices
