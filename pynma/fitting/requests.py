"""Which curves a model defines. None of this needs draws, so `run` can ask before it samples."""

from collections.abc import Sequence

from pynma.data.kinds import CONTRASTS
from pynma.effects.design import Design
from pynma.errors import InputError, listed, require_one_of
from pynma.notices import Notice

WHY_OBSERVED_ARMS = Notice(
    "left-out",
    "A stratified model gives every arm its own baseline, so it has curves only for the "
    "treatments that a study included.",
    "Fit --hazards nph to predict all of them.",
    setting="hazards",
)


ANY_POPULATION = "any"  # what hazard ratios alone are for


def population_names(design: Design) -> Sequence[str]:
    return tuple(design.populations) or (ANY_POPULATION,)


def predictable(design: Design, study: str) -> Sequence[str]:
    stratified = design.spec.hazards == "stratified"
    return (
        design.study_treatments[design.populations.get(study, study)]
        if stratified
        else design.treatments
    )


def requested_treatments(
    design: Design,
    study: str,
    treatments: Sequence[str] | None,
    comparator: str | None,
    predictive: bool,
) -> tuple[str, ...]:
    """The treatments to predict, comparator included, or the reason why they cannot be."""
    spec = design.spec
    if design.network.evidence.get(study) == CONTRASTS:
        others = (
            f"Choose from {listed(design.populations)}."
            if design.studies
            else "Leave out --population."
        )
        raise InputError(f"'{study}' gave only hazard ratios, so it is not a population. {others}")
    if study not in design.studies:
        require_one_of("population", study, population_names(design))
    if not spec.is_consistency_model:
        raise InputError(
            "An inconsistency model has no single effect for each treatment, so it defines no "
            "curves. Predict from a fit without --ume or --split."
        )
    if predictive and spec.effects != "random" and not spec.random_departures:
        raise InputError(
            "--predictive adds the heterogeneity between studies, and this fit has none. "
            "Fit it with --effects random."
        )
    available = predictable(design, study)
    chosen = [treatments] if isinstance(treatments, str) else list(treatments or available)
    if comparator is not None and comparator not in chosen:
        chosen.insert(0, comparator)
    for name in chosen:
        require_one_of("comparator" if name == comparator else "treatment", name, design.treatments)
        if name not in available:
            raise InputError(
                f"'{name}' has no curve in {study}, which compared {listed(available)}. "
                + WHY_OBSERVED_ARMS
            )
    return tuple(dict.fromkeys(chosen))


def default_comparator(design: Design, study: str) -> tuple[str, bool]:
    """The reference; or, in a stratified study without it, the first arm, which is arbitrary."""
    first = predictable(design, study)[0]
    return first, first != design.spec.reference
