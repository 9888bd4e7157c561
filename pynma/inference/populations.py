"""From a posterior to one population's curves."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from pynma.data.links import Links
from pynma.inference.curve_set import CurveSet
from pynma.inference.description import provenance_of
from pynma.inference.hazards import Hazards, SplineHazards
from pynma.inference.prediction import Prediction
from pynma.inference.requests import default_comparator, predictable, requested_treatments
from pynma.inference.target_background import mean_age, target_background
from pynma.inference.targets import target_people
from pynma.model.design import Design
from pynma.model.evidence import Table
from pynma.model.posterior import Posterior

_MOST_GUIDES = 13


def population_curves(
    posterior: Posterior,
    study: str,
    treatments: Sequence[str] | None = None,
    comparator: str | None = None,
    targets: tuple[Mapping[str, object] | None, Table | None, Table | None] = (None, None, None),
    predictive: bool = False,
) -> CurveSet:
    """See ``Fit.population``. ``targets`` are its profile, its patients and its summaries."""
    design, spec = posterior.design, posterior.design.spec
    chosen = requested_treatments(design, study, treatments, comparator, predictive)
    against, arbitrary = (comparator, False) if comparator else default_comparator(design, study)
    people, label = target_people(design, study, *targets)
    known = design.evidence.background.get(study)
    background = target_background(design, study, people) if label else known
    every = tuple(dict.fromkeys([*chosen, against]))
    hazards = Prediction(posterior, study, every, people, predictive, background).hazards()
    ends, patients = arm_ends(design), design.evidence.network.patients
    provenance = provenance_of(posterior)
    if predictive:
        provenance = replace(provenance, model=f"{provenance.model}; predictive, for a new study")
    return CurveSet(
        population=study + label,
        study=study,
        chosen=chosen,
        comparator=against,
        fitted=hazards,
        links=Links.of(ends[ends["study"] == study] if spec.hazards == "stratified" else ends),
        provenance=provenance,
        proportional=isinstance(hazards, SplineHazards)
        and spec.hazards == "ph"
        and not spec.shape_modifiers,
        arbitrary_comparator=arbitrary,
        observed=None if label else patients[patients["study"] == study],
        target_age=mean_age(people) if label else None,
        guides=partial(_guides, posterior),
    )


def arm_ends(design: Design) -> pd.DataFrame:
    """``study, treatment, end`` for each arm and each external count."""
    tables = [design.evidence.network.arms.rename(columns={"follow_up": "end"})]
    if (external := design.evidence.external) is not None:
        tables.append(external.rename(columns={"stop": "end"}))
    return pd.concat(table[["study", "treatment", "end"]] for table in tables)


def _guides(posterior: Posterior) -> Iterator[Hazards]:
    """Every treatment's curve for the most ordinary patient of each of the longest studies."""
    design = posterior.design
    ends = arm_ends(design).groupby("study")["end"].max()
    for study in map(str, ends.nlargest(_MOST_GUIDES).index):
        people = design.people[design.people["study"] == study]
        numbers = people.select_dtypes("number")
        distance = (((numbers - numbers.mean()) / numbers.std()) ** 2).sum(axis=1)
        ordinary, known = people.loc[[distance.idxmin()]], design.evidence.background.get(study)
        every = predictable(design, study)
        yield Prediction(posterior, study, every, ordinary, False, known).hazards()
