"""The model that was fitted, in symbols. Names from the data stay out of the mathematics."""

from collections.abc import Sequence

from pynma.effects.design import Design
from pynma.families.model import Description, Passage
from pynma.report.content import Document
from pynma.report.wording import series


def add_equations(document: Document, design: Design, words: Description) -> None:
    spec = design.spec
    document.say(
        f"The model is {words.source}, with {spec.reference} as the reference, treatment 1."
    )
    hazard = "excess hazard" if design.evidence.background else "hazard"
    who = " among the uncured" if spec.cure else ""
    document.say(
        f"In study j on treatment k, the {hazard} and survival{who} are"
        if design.studies
        else "In study j, the log hazard ratio of treatment k against treatment b is"
    )
    _add_passages(document, words.hazard)
    document.say("The linear predictor is")
    _add_linear_predictor(document, design)
    _add_passages(document, words.shape)
    _add_covariates(document, design)
    _add_long_term(document, design)


def _add_passages(document: Document, passages: Sequence[Passage]) -> None:
    for text, role in passages:
        if role == "equation":
            document.each("equation", [text])
        else:
            document.say(text, maths=True)


def _add_linear_predictor(document: Document, design: Design) -> None:
    spec = design.spec
    effect = "d_{b(j)k}" if spec.ume else "d_{k}"
    terms = ["μ_{j}"] if design.studies else []
    terms.append("δ_{jk}" if spec.effects == "random" else effect)
    terms += ["ω c_{jk}"] if spec.split else []
    if design.rate_terms:
        terms.append("x^{T}(β_{1} + β_{2k})" if spec.modifiers else "x^{T}β_{1}")
    lines = [f"η_{{jk}} = {' + '.join(terms)}"]
    lines += [f"δ_{{jk}} ~ Normal({effect}, τ^{{2}})"] if spec.effects == "random" else []
    document.each("equation", lines)
    document.say(
        "Each study has its own intercept μ_{j}, so only comparisons within studies inform the "
        "treatment effects."
        if design.studies
        else "",
        "Each contrast with a study's first arm, b(j), has its own unrelated mean effect (Dias et "
        "al. 2013)."
        if spec.ume
        else "The reference has d_{1} = 0, and every comparison is a difference between two such "
        "effects (Lu and Ades 2004).",
        "The random effects of a study's arms have a correlation of 0.5."
        if spec.effects == "random"
        else "",
        "In the node-split (Dias et al. 2010), c_{jk} is 1 for the later of the two split "
        "treatments in studies that have both, and 0 elsewhere."
        if spec.split
        else "",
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
        "All treatments but the reference share their interactions."
        if spec.shared_modifiers
        else "",
        f"The covariates x are centred or contrasted: {series(centres, 50)}." if centres else "",
        "A population's survival is the mean of its patients', and its hazard their "
        "survival-weighted mean.",
    )


def _add_long_term(document: Document, design: Design) -> None:
    evidence, cure = design.evidence, design.spec.cure
    if cure or evidence.background:
        parts = ["known background survival S*"] if evidence.background else []
        if cure:
            parts.insert(
                0,
                "a cured fraction p, whose log odds are a study's intercept plus a treatment "
                "effect",
            )
        document.say(f"With {', and '.join(parts)} (Jackson 2023), overall survival is")
        own = "{ p_{jk} + (1 − p_{jk}) S_{jk}(t) }" if cure else "S_{jk}(t)"
        document.each("equation", [f"S*_{{j}}(t) {own}" if evidence.background else own[2:-2]])
    if evidence.external is not None:
        document.say(
            f"In each of {len(evidence.external):,} external periods, the number of survivors is "
            "binomial, with the model's probability of surviving to the end of the period given "
            "survival to its start (Jackson 2023)."
        )
    if evidence.expert is not None:
        document.say(
            "Each opinion on survival at a landmark is a beta distribution, which enters the "
            "likelihood as the survivors of a cohort that would carry as much information (Jackson "
            "2023). Opinions on one landmark are first pooled with equal weights. Different "
            "landmarks count as independent, which overstates what one expert knows of several."
        )
