"""The model that was fitted, in symbols. Names from the data stay out of the mathematics."""

from pynma.model.design import Design
from pynma.report.content import Document
from pynma.report.wording import series


def add_equations(document: Document, design: Design) -> None:
    spec, background = design.spec, bool(design.evidence.background)
    document.say(
        "The model is the Bayesian M-spline network meta-analysis of Phillippo et al. (2025), "
        f"with {spec.reference} as the reference, treatment 1."
    )
    who = " among the uncured" * spec.cure
    document.say(
        f"In study j on treatment k, the {'excess ' * background}hazard and survival{who} are"
    )
    document.each(
        "equation",
        [
            "h_{jk}(t) = exp(η_{jk}) Σ_{s} α_{jks} M_{s}(t)",
            "S_{jk}(t) = exp{ −exp(η_{jk}) Σ_{s} α_{jks} I_{s}(t) }",
        ],
    )
    document.say(
        f"where M_{{s}} are M-splines of degree {spec.degree} (Ramsay 1988), I_{{s}} are their "
        "integrals, and the coefficients α are positive and sum to 1. The linear predictor is",
        maths=True,
    )
    _add_linear_predictor(document, design)
    _add_coefficients(document, design)
    _add_covariates(document, design)
    _add_long_term(document, design)


def _add_linear_predictor(document: Document, design: Design) -> None:
    spec = design.spec
    effect = "d_{b(j)k}" if spec.ume else "d_{k}"
    terms = ["μ_{j}", "δ_{jk}" if spec.effects == "random" else effect]
    terms += ["ω c_{jk}"] * bool(spec.split)
    if design.rate_terms:
        terms.append("x^{T}(β_{1} + β_{2k})" if spec.modifiers else "x^{T}β_{1}")
    lines = [f"η_{{jk}} = {' + '.join(terms)}"]
    lines += [f"δ_{{jk}} ~ Normal({effect}, τ^{{2}})"] * (spec.effects == "random")
    document.each("equation", lines)
    document.say(
        "Each study has its own intercept μ_{j}, so only comparisons within studies inform the "
        "treatment effects.",
        "Each contrast with a study's first arm, b(j), has its own unrelated mean effect (Dias et "
        "al. 2013)."
        if spec.ume
        else "The reference has d_{1} = 0.",
        "The random effects of a study's arms have a correlation of 0.5."
        * (spec.effects == "random"),
        "In the node-split (Dias et al. 2013), c_{jk} is 1 for the later of the two split "
        "treatments in studies that have both, and 0 elsewhere." * bool(spec.split),
        maths=True,
    )


def _add_coefficients(document: Document, design: Design) -> None:
    spec, stratified = design.spec, design.spec.hazards == "stratified"
    baseline = "a_{jk}" if stratified else "a_{j}"
    terms = [baseline] + ["γ_{k}"] * (spec.hazards == "nph") + ["ε_{jk}"] * spec.random_departures
    if design.shape_terms:
        terms.append("(B_{1} + B_{2k})^{T}x" if spec.shape_modifiers else "B_{1}^{T}x")
    owner = "arm" if stratified else "study"
    document.say(
        f"Each {owner} has its own baseline, whose coefficients follow a weighted random walk "
        "about the values φ that give a constant hazard:"
    )
    index = baseline[3:-1]
    document.each(
        "equation",
        [
            f"α_{{jk}} = softmax(0, {' + '.join(terms)})",
            f"a_{{{index},l}} = φ_{{l}} + u_{{{index},1}} + … + u_{{{index},l}},    "
            f"u_{{{index},l}} ~ Normal(0, σ_{{{index}}}^{{2}} w_{{l}})",
        ],
    )
    document.say(
        "The weights w are proportional to the distances between knots and sum to 1, so that the "
        "prior barely depends on the knots and not at all on the unit of time. In these "
        "equations the second argument of a normal distribution is its variance.",
        "Each treatment's non-proportional effect γ_{k} is such a walk about 0. The walks share "
        "one scale σ_{γ} and have a correlation of 0.5; as σ_{γ} goes to 0, the treatments' "
        "hazards become proportional." * (spec.hazards == "nph"),
        "The walks ε_{jk} let each arm depart from its treatment's effect, and sum to 0 within a "
        "study." * spec.random_departures,
        "Each covariate's row of B is a walk about 0 with its own scale."
        * bool(design.shape_terms),
        "The arms of a study share their coefficients, so their hazards are proportional."
        * (spec.hazards == "ph" and not spec.shape_modifiers),
        maths=True,
    )


def _add_covariates(document: Document, design: Design) -> None:
    spec = design.spec
    if not spec.covariates:
        return
    roles = {
        "Main effects on the log rate": {t.covariate.name: 0 for t in design.rate_terms},
        "Effect modifiers on the log rate": spec.modifiers,
        "Effects on the spline coefficients": {t.covariate.name: 0 for t in design.shape_terms},
        "Effect modifiers on the spline coefficients": spec.shape_modifiers,
        "Baselines are further stratified by": spec.stratify_by,
    }
    modelled = {term.covariate for term in design.rate_terms + design.shape_terms}
    centres = [
        f"{c.name} against {c.levels[0]}" if c.levels else f"{c.name} at {c.centre:.4g}"
        for c in design.covariates
        if c in modelled
    ]
    document.say(
        *(f"{role}: {series(names, 50)}." for role, names in roles.items() if names),
        "All treatments but the reference share their interactions." * spec.shared_modifiers,
        f"The covariates x are centred or contrasted: {series(centres, 50)}." * bool(centres),
        "A population's survival is the mean of its patients', and its hazard their "
        "survival-weighted mean.",
    )


def _add_long_term(document: Document, design: Design) -> None:
    evidence, cure = design.evidence, design.spec.cure
    if cure or evidence.background:
        parts = [
            "a cured fraction p, whose log odds are a study's intercept plus a treatment effect"
        ]
        parts = parts * cure + ["known background survival S*"] * bool(evidence.background)
        document.say(f"With {', and '.join(parts)} (Jackson 2023), overall survival is")
        own = "{ p_{jk} + (1 − p_{jk}) S_{jk}(t) }" if cure else "S_{jk}(t)"
        document.each("equation", [f"S*_{{j}}(t) {own}" if evidence.background else own[2:-2]])
    if evidence.external is not None:
        document.say(
            f"In each of {len(evidence.external):,} external periods, the number of survivors is "
            "binomial, with the model's probability of surviving to the end of the period given "
            "survival to its start (Jackson 2023)."
        )
