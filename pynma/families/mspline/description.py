"""The M-spline model in words and symbols."""

from functools import partial

from pynma.errors import counted
from pynma.families.model import Description, Passage
from pynma.families.mspline.design import SplineDesign
from pynma.families.mspline.prior_predictive import prior_hazards

SHORT_NAMES = {"ph": "Proportional", "stratified": "Stratified", "nph": "Non-proportional"}
_EFFECTS = {
    "nph": "Non-proportional hazards (treatment effects on the spline coefficients)",
    "ph": "Proportional hazards",
    "stratified": "Baselines stratified by arm",
}
_DEGREES = ("piecewise exponential", "linear M-spline", "quadratic M-spline", "cubic M-spline")
_KNOT_RULES = {
    "auto": "at quantiles of the event times, then moved clear of ties and of the ends of "
    "follow-up, with fewer where events are few and later ones where a plateau starts",
    "scans": "at quantiles of the event times, with up to five more around each steep fall in a "
    "study's curve, as at a scan",
    "quantile": "at evenly spaced quantiles of each study's event times",
    "quantile-common": "at quantiles of the studies' own quantiles of event times",
    "quantile-lumped": "at quantiles of the event times of all studies pooled",
    "quantile-longest": "at quantiles of the event times of the study with the longest follow-up",
    "equal": "evenly over each study's follow-up",
    "equal-common": "evenly over the longest follow-up",
}
_PRIORS = {
    "mu": "μ, a study's log cumulative hazard at the last knot",
    "sigma": "σ, the scale of a baseline's random walk",
    "sigma_gamma": "The scale of the treatments' non-proportional effects",
    "sigma_shape": "The scale of a covariate's non-proportional effect",
    "sigma_departure": "The scale of the studies' own departures from proportionality",
}
_OTHER_PRIORS = {
    "Weighted random walk (used here)": "weighted-walk",
    "Unweighted random walk": "unweighted-walk",
    "Random effect": "random-effect",
    "Dirichlet(1)": "dirichlet",
}
_NOT_A_HAZARD_RATIO = (
    "the log ratio of cumulative hazards{scope} at the last knot, {against}. It is not a hazard "
    "ratio: those change with time (predict --what hr)."
)


def describe(model: SplineDesign) -> Description:
    spec, counts = model.spec, sorted({len(knots) - 2 for knots in model.knots.values()})
    number = counted(counts[-1], "internal knot")
    number = number if len(counts) == 1 else f"{counts[0]} to {counts[-1]} internal knots"
    sharing = "common to all studies" if len(set(model.knots.values())) == 1 else "in each study"
    spline = _DEGREES[spec.degree] if spec.degree < 4 else f"M-spline of degree {spec.degree}"
    longest = max(model.knots.values(), key=lambda knots: knots[-1])
    options = {"degree": spec.degree, "sigma": str(spec.parsed_priors["sigma"]), "draws": 2000}
    return Description(
        name=f"M-spline, {SHORT_NAMES[spec.hazards].lower()}",
        treatment_effects=_EFFECTS[spec.hazards],
        curve=f"{spline} with {number} {sharing}",
        d_is="the log hazard ratio{scope} {against}."
        if model.has_one_hazard_ratio
        else _NOT_A_HAZARD_RATIO,
        source="the Bayesian M-spline network meta-analysis of Phillippo et al. (2025)",
        hazard=[
            Passage("h_{jk}(t) = exp(η_{jk}) Σ_{s} α_{jks} M_{s}(t)", "equation"),
            Passage("S_{jk}(t) = exp{ −exp(η_{jk}) Σ_{s} α_{jks} I_{s}(t) }", "equation"),
            Passage(
                f"where M_{{s}} are M-splines of degree {spec.degree} (Ramsay 1988), I_{{s}} are "
                "their integrals, and the coefficients α are positive and sum to 1."
            ),
        ],
        shape=_coefficients(model),
        priors=_PRIORS,
        tail="Past the last knot, at {end}, the model holds {hazard} constant.",
        stiff=(
            "The spline probably cannot bend enough there.",
            "Place --knots around those times, or raise --n-knots; if it still cannot, allow "
            'sharper turns with --prior "sigma=half_normal(3)".',
            "knots",
        ),
        plug_in="the log spline weights",
        knots=model.knots,
        knots_placed=_knots_placed(model),
        prior_hazards={
            title: partial(prior_hazards, longest, kind=kind, **options)  # type: ignore[arg-type]
            for title, kind in _OTHER_PRIORS.items()
        },
    )


def _coefficients(model: SplineDesign) -> list[Passage]:
    spec = model.spec
    owner, index = ("arm", "jk") if spec.hazards == "stratified" else ("study", "j")
    terms = [f"a_{{{index}}}"]
    notes = [
        "The weights w are proportional to the distances between knots and sum to 1, so that the "
        "prior barely depends on the knots and not at all on the unit of time. In these "
        "equations the second argument of a normal distribution is its variance."
    ]
    if model.falls:
        notes.append(
            "At a steep fall in a study's curve, the steps of its baseline have a weight of 1 "
            "instead, so that its hazard can leap there and stay smooth elsewhere."
        )
    if spec.hazards == "nph":
        terms.append("γ_{k}")
        notes.append(
            "Each treatment's non-proportional effect γ_{k} is such a walk about 0. The walks "
            "share one scale σ_{γ} and have a correlation of 0.5; as σ_{γ} goes to 0, the "
            "treatments' hazards become proportional."
        )
    if model.centred:
        notes.append(
            "Where only published hazard ratios link a treatment to the others, its γ_{k} is "
            "instead a walk about its comparator's, with the variance σ_{γ}^{2} / 2 that the "
            "others have about their mean. Several comparators are averaged. So the prior "
            "widens the ratio over time, and gives it no trend."
        )
    if spec.random_departures:
        terms.append("ε_{jk}")
        notes.append(
            "The walks ε_{jk} let each arm depart from its treatment's effect, and sum to 0 within "
            "a study."
        )
    if model.shape_terms:
        terms.append("(B_{1} + B_{2k})^{T}x" if spec.shape_modifiers else "B_{1}^{T}x")
        notes.append("Each covariate's row of B is a walk about 0 with its own scale.")
    if model.proportional:
        notes.append(
            "The arms of a study share their coefficients, so their hazards are proportional."
        )
    return [
        Passage(
            f"Each {owner} has its own baseline, whose coefficients follow a weighted random walk "
            "about the values φ that give a constant hazard:"
        ),
        Passage(f"α_{{jk}} = softmax(0, {' + '.join(terms)})", "equation"),
        Passage(
            f"a_{{{index},l}} = φ_{{l}} + u_{{{index},1}} + … + u_{{{index},l}},    "
            f"u_{{{index},l}} ~ Normal(0, σ_{{{index}}}^{{2}} w_{{l}})",
            "equation",
        ),
        Passage(" ".join(notes)),
    ]


def _knots_placed(model: SplineDesign) -> str:
    spec = model.spec
    if spec.knots:
        return "The analyst chose the knots."
    text = (
        f"The internal knots ({spec.n_knots} were asked for) were placed "
        f"{_KNOT_RULES[spec.knot_rule]}. The boundary knots are "
        "at the start and the end of follow-up."
    )
    if model.evidence.outside is None:
        return text
    return f"{text} Where outside evidence reaches further, the knots were extended to cover it."
