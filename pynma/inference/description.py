"""A fit in words."""

from pathlib import PurePath

from pynma.inference.loo import pareto_warnings
from pynma.inference.provenance import Provenance
from pynma.model.design import Design
from pynma.model.posterior import Posterior

_HAZARDS = {
    "nph": "Non-proportional hazards (treatment effects on the spline coefficients)",
    "ph": "Proportional hazards",
    "stratified": "Baselines stratified by arm",
}
_DEGREES = {
    0: "piecewise exponential",
    1: "linear M-spline",
    2: "quadratic M-spline",
    3: "cubic M-spline",
}
_ROLES = {
    "prognostic": "prognostic",
    "modifiers": "effect modifiers",
    "shape_covariates": "effects on the spline coefficients",
    "shape_modifiers": "interactions on the spline coefficients",
    "stratify_by": "baselines stratified by",
}


def describe_model(design: Design) -> str:
    spec, evidence = design.spec, design.evidence
    counts = sorted({len(knots) - 2 for knots in design.knots.values()})
    number = str(counts[0]) if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
    sharing = "common to all studies" if len(set(design.knots.values())) == 1 else "in each study"
    spline = _DEGREES.get(spec.degree, f"M-spline of degree {spec.degree}")
    parts = [
        _HAZARDS[spec.hazards],
        f"{spec.effects} effects",
        f"{spline} with {number} internal knot{'s' * (counts != [1])} {sharing}",
    ]
    parts += [
        f"{words}: {', '.join(getattr(spec, role))}"
        for role, words in _ROLES.items()
        if getattr(spec, role)
    ]
    extras = {
        "interactions shared between treatments": spec.shared_modifiers,
        "multilevel network meta-regression": bool(design.points),
        "study-specific departures from proportionality": spec.random_departures,
        "unrelated mean effects": spec.ume,
        f"node-split of {' and '.join(spec.split or ())}": bool(spec.split),
        "external survivor counts": evidence.external is not None,
        "excess over background mortality": bool(evidence.background),
        "mixture cure": spec.cure,
    }
    return "; ".join(parts + [words for words, present in extras.items() if present])


def meaning_of_d(design: Design) -> str:
    """What the treatment effects are, since only sometimes are they log hazard ratios."""
    spec = design.spec
    against = "between the two treatments" if spec.ume else f"against {spec.reference}"
    scope = " of the excess hazard" * bool(design.evidence.background)
    scope += " among the uncured" * spec.cure
    scope += " at the covariates' centre" * bool(spec.covariates)
    if spec.has_one_hazard_ratio:
        return f"d is the log hazard ratio{scope} {against}."
    return (
        f"d is the log ratio of cumulative hazards{scope} at the last knot, {against}. It is not "
        "a hazard ratio: those change with time (predict --what hr)."
    )


def describe_data(design: Design) -> str:
    network = design.evidence.network
    studies = len(network.studies)
    size = (
        f"{studies} stud{'y' if studies == 1 else 'ies'}, {len(network.treatments)} treatments, "
        f"{len(network.patients):,} patients"
    )
    files = [PurePath(path).name for path in network._settings.get("data") or ()]
    if network._settings.get("example"):
        files = ["Simulated example"]
    source = ", ".join(files) if len(files) <= 3 else f"{len(files)} files"
    return f"{source}: {size}" if files else size


def provenance_of(posterior: Posterior) -> Provenance:
    network = posterior.design.evidence.network
    return Provenance(
        data=describe_data(posterior.design),
        checksum=network.checksum,
        time_unit=network.time_unit,
        model=describe_model(posterior.design),
        seed=posterior.sampler.seed,
        chains=posterior.sampler.chains,
        versions=posterior.versions,
        converged=posterior.diagnostics.converged,
        clean=posterior.diagnostics._clean,
        convergence=posterior.diagnostics.message,
        warnings=(
            *(posterior.misfits or ()),
            *network.warnings,
            *posterior.warnings,
            *pareto_warnings(posterior),
        ),
    )
