"""A fit in words."""

from itertools import chain
from pathlib import PurePath

from pynma.curves.provenance import Labels
from pynma.data.display import sizes
from pynma.data.network import (
    Network,
    comparisons_of,
    has_only_patients,
    kinds_of,
    separate,
    settings_of,
)
from pynma.effects.unanchored import joined_studies
from pynma.errors import counted
from pynma.families.average import AverageModel
from pynma.families.model import Model

_ROLES = {
    "prognostic": "prognostic",
    "modifiers": "effect modifiers",
    "shape_covariates": "effects on the spline coefficients",
    "shape_modifiers": "interactions on the spline coefficients",
    "stratify_by": "baselines stratified by",
}


def describe_model(model: Model) -> str:
    words = model.describe()
    if isinstance(model, AverageModel):
        return f"{words.treatment_effects}: {words.curve}"
    parts = [words.treatment_effects, f"{model.spec.effects} effects", words.curve]
    return "; ".join(parts + _features(model))


def model_in_prose(model: Model) -> str:
    """For a report's reader."""
    words, arms = model.describe(), separate(model.network).arms
    studies = arms["study"].nunique()
    patients = int(arms["patients"].sum())
    data = (
        f"{counted(patients, 'patient')} in " * bool(arms["patients"].notna().all())
        + f"{counted(studies, 'study', 'studies')} of "
        + counted(arms["treatment"].nunique(), "treatment")
    )
    effects = words.treatment_effects.partition(" (")[0].lower()
    if isinstance(model, AverageModel):
        return f"The results are an {effects}, each fitted to {data}: {words.curve}."
    kind = "survival model"
    if len(model.network.studies) > 1 or model.spec.effects == "random":
        kind = (
            f"{model.spec.effects}-effects {'network ' * (len(model.treatments) > 2)}meta-analysis"
        )
    curve = words.curve.replace(" common to all studies", "") if studies == 1 else words.curve
    article = "an" if curve[0] in "AEIOUM" else "a"
    hazard = f"Its baseline hazard is {article} {curve}, and it" if model.studies else "It"
    features = "; ".join(_features(model))
    if len(model.treatments) == 1:
        lead = f"A Bayesian {kind} was fitted to one arm of {counted(patients, 'patient')}."
        return (
            f"{lead} Its hazard is {article} {curve}."
            + f" It also has these features: {features}." * bool(features)
        )
    return (
        f"A Bayesian {kind} was fitted to {data}. {hazard} has {effects}."
        + f" It also has these features: {features}." * bool(features)
    )


def _features(model: Model) -> list[str]:
    spec, evidence = model.spec, model.evidence
    parts = [
        f"{text}: {', '.join(getattr(spec, role))}"
        for role, text in _ROLES.items()
        if getattr(spec, role)
    ]
    extras = {
        "interactions shared between treatments": spec.shared_modifiers,
        "multilevel network meta-regression": bool(model.points),
        "study-specific departures from proportionality": spec.random_departures,
        "unrelated mean effects": spec.ume,
        f"node-split of {' and '.join(spec.split or ())}": bool(spec.split),
        "external survivor counts": evidence.external is not None,
        "expert opinion": evidence.expert is not None,
        "excess over background mortality": bool(evidence.background),
        "mixture cure": spec.cure,
        "events within the interval before their visit": spec.visits,
        f"{spec.class_effects} class effects": bool(model.classes),
        **{f"an unanchored comparison ({x.method})": True for x in joined_studies(model)},
    }
    return parts + [text for text, present in extras.items() if present]


def short_name(model: Model) -> str:
    spec = model.spec
    if isinstance(model, AverageModel):
        return model.describe().name
    extras = {
        "random effects": spec.effects == "random",
        "unrelated mean effects": spec.ume,
        "node-split": spec.split,
        "cure": spec.cure,
        f"{spec.class_effects} classes": model.classes,
        **{f"unanchored ({group.method})": True for group in joined_studies(model)},
    }
    return ", ".join(
        [model.describe().name, *(text for text, present in extras.items() if present)]
    )


def meaning_of_d(model: Model) -> str:
    """What the treatment effects are, since only sometimes are they log hazard ratios."""
    spec = model.spec
    if len(model.treatments) == 1:
        return "One arm has no treatment effects"
    scopes = {
        " of the excess hazard": model.evidence.background,
        " among the uncured": spec.cure,
        " at the covariates' centre": spec.covariates,
    }
    scope = "".join(words for words, applies in scopes.items() if applies)
    against = "between the two treatments" if spec.ume else f"against {spec.reference}"
    return f"d is {model.describe().d_is.format(scope=scope, against=against)}"


def describe_data(network: Network) -> str:
    size = sizes(separate(network).arms)
    settings = settings_of(network)
    files = [
        PurePath(path).name
        for path in chain(*(settings.get(key) or () for key in ("data", "counts", "contrasts")))
    ]
    if settings.get("example"):
        files = ["Simulated example"]
    source = ", ".join(files) if len(files) <= 3 else f"{len(files)} files"
    return f"{source}: {size}" if files else size


def labels_of(network: Network) -> Labels:
    settings = settings_of(network)
    return Labels(settings.get("endpoint", ""), settings.get("title", ""))


def describe_links(network: Network) -> tuple[str, ...]:
    if has_only_patients(network):
        return ()
    kinds = kinds_of(network)
    links = [f"{' vs '.join(pair)}: {', '.join(x)}" for pair, x in comparisons_of(network).items()]
    return (*links, *(f"{study} ({kinds[study]})" for study in network.baseline_studies))
