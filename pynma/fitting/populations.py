"""From a posterior to one population's curves."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from pynma.curves.blend import BlendedHazards
from pynma.curves.borrowed_trend import borrowed_trend
from pynma.curves.curve_set import CurveSet
from pynma.curves.hazards import FittedHazards, Hazards
from pynma.curves.mixture import MixtureHazards
from pynma.curves.tails import Tails
from pynma.data.kaplan_meier import Observed, typical_times
from pynma.data.kinds import COUNTS
from pynma.data.links import Links
from pynma.data.network import outcomes_of
from pynma.data.status import CENSORED
from pynma.data.tables.sources import Source
from pynma.effects.borrowing import ratio_follow_up
from pynma.effects.design import Design
from pynma.effects.unanchored import joined_studies
from pynma.fitting.posterior import Posterior
from pynma.fitting.prediction import Prediction
from pynma.fitting.requests import (
    ANY_POPULATION,
    default_comparator,
    predictable,
    requested_treatments,
)
from pynma.fitting.target_background import mean_age, target_background
from pynma.fitting.targets import of_population, target_people
from pynma.units import snapped

_MOST_GUIDES = 13
# Outside evidence says nothing of a time at which it has the first number at risk, or fewer. It
# counts in full from the second.
_AT_RISK = (2, 10)


def population_curves(
    posterior: Posterior,
    study: str,
    treatments: Sequence[str] | None = None,
    comparator: str | None = None,
    targets: tuple[Mapping[str, object] | None, Source | None, Source | None] = (None, None, None),
    predictive: bool = False,
) -> CurveSet:
    """See ``Fit.population``. ``targets`` are its profile, its patients and its summaries."""
    design, spec = posterior.model, posterior.model.spec
    for member in posterior.members.values():
        requested_treatments(member.model, study, treatments, comparator, predictive)
    chosen = requested_treatments(design, study, treatments, comparator, predictive)
    against, arbitrary = (comparator, False) if comparator else default_comparator(design, study)
    people, label = target_people(design, study, *targets)
    name, study = study, design.populations.get(study, study)
    known = design.evidence.background.get(study)
    background = target_background(design, study, people) if label else known
    every = tuple(dict.fromkeys([*chosen, against]))
    hazards = _hazards(posterior, study, every, people, predictive, background)
    ends, patients = arm_ends(design), outcomes_of(design.network)
    provenance = posterior.provenance
    if predictive:
        provenance = replace(
            provenance,
            model=f"{provenance.model}; predictive, for a new study",
            prose=f"{provenance.prose} The effects are those predicted for a new study.",
        )
    return CurveSet(
        population=name + label,
        study=study,
        origin=name,
        chosen=chosen,
        comparator=against,
        fitted=hazards,
        links=Links.of(ends[ends["study"] == study] if spec.hazards == "stratified" else ends),
        provenance=provenance,
        proportional=design.proportional and not isinstance(hazards, MixtureHazards),
        arbitrary_comparator=arbitrary,
        ratios_only=not design.studies,
        observed=None if label else of_population(design, patients, name),
        counted=design.network.evidence.get(study) == COUNTS,
        target_age=mean_age(people) if label else None,
        first_event=first_event(design, study),
        tails=_tails(posterior, study, people, predictive, background) if design.studies else None,
        guides=partial(_guides, posterior),
        from_fit=partial(
            population_curves,
            study=name,
            treatments=treatments,
            comparator=comparator,
            targets=targets,
            predictive=predictive,
        ),
    )


def _tails(fit: Posterior, study: str, *whose: Any) -> Tails:
    design, patients = fit.model, fit.model.network.patients
    # Counts say nothing of a hazard's shape, and a baseline study is of another population.
    trials = ~patients["study"].isin([study, *design.cohorts])
    models = [design, *(member.model for member in fit.members.values())]
    return Tails(
        min((predictable(model, study) for model in models), key=len),
        cache(
            lambda *window: borrowed_trend(patients[trials], design.evidence.background, *window)
        ),
        lambda names: _hazards(fit, study, names, *whose),
    )


def first_event(design: Design, study: str) -> float:
    """When the study has its first, or 0 if that is not known."""
    rows, study = outcomes_of(design.network), design.populations.get(study, study)
    events = rows[(rows["study"] == study) & (rows["status"] != CENSORED)]
    return float(typical_times(events).min()) if len(events) else 0.0


def _hazards(fit: Posterior, study: str, every: Sequence[str], *whose: Any) -> FittedHazards:
    if not fit.members:
        return Prediction(fit, study, every, *whose).hazards()
    members = [_hazards(member, study, every, *whose) for member in fit.members.values()]
    member, draw = (fit.draws[block][:, 0].astype(np.int64) for block in ("member", "draw"))
    return BlendedHazards(members, member, draw, background=members[0].background)


def arm_ends(design: Design) -> pd.DataFrame:
    """``study, treatment, end`` for each arm, with any external counts and opinions."""
    arms, keys = design.network.arms, ["study", "treatment"]
    follow_up = arms["study"].map(ratio_follow_up(design.network)).fillna(arms["follow_up"])
    table = arms[keys].assign(end=follow_up)
    if (outside := design.evidence.outside) is None:
        return table
    ends: dict[Any, float] = table.set_index(keys)["end"].to_dict()
    patients = dict(iter(outcomes_of(design.network, 4).groupby(keys)))
    for arm, rows in outside.groupby(keys):
        ends[arm] = _extended(ends.get(arm, 0.0), rows, patients.get(arm))
    return pd.DataFrame([(*arm, end) for arm, end in ends.items()], columns=table.columns)


def _extended(end: float, outside: pd.DataFrame, patients: pd.DataFrame | None) -> float:
    """Outside rows extend an arm only as far as they say something, by how many are at risk."""

    def alive(time: float) -> float:
        return 1.0 if patients is None else Observed.of(patients, time).survival

    rows = outside.sort_values("stop")
    left = [alive(end) / (alive(start) or 1) if start < end else 1 for start in rows["start"]]
    shares = np.interp(rows["at_risk"].to_numpy(float) * left, _AT_RISK, (0, 1))
    best_later = np.maximum.accumulate(shares[::-1])[::-1]
    stops = rows["stop"].to_numpy(float).clip(min=end)
    return snapped(end + gain) if (gain := np.diff(stops, prepend=end) @ best_later) else end


def longest_study(design: Design, treatments: Iterable[str] = ()) -> str:
    """The study with the longest follow-up, among those that have curves for these treatments.

    A baseline study comes first, since it is there to be the population.
    """
    if not design.studies:
        return ANY_POPULATION
    ends = arm_ends(design).groupby("study")["end"].max()
    able = [study for study in design.studies if set(treatments) <= set(predictable(design, study))]
    longest = max(able or design.studies, key=lambda study: (study in design.cohorts, ends[study]))
    return usual_population(design, longest)


def usual_population(design: Design, study: str) -> str:
    """Of unanchored studies, the comparator's."""
    return next((x.comparator_study for x in joined_studies(design) if x.name == study), study)


def _guides(posterior: Posterior) -> Iterator[Hazards]:
    """Every treatment's curve for the most ordinary patient of each of the longest studies."""
    design = posterior.model
    if not design.studies:
        yield _hazards(posterior, ANY_POPULATION, design.treatments, design.people, False, None)
    ends = arm_ends(design).groupby("study")["end"].max().filter(design.studies)
    for study in map(str, ends.nlargest(_MOST_GUIDES).index):
        people = design.people[design.people["study"] == study]
        numbers = people.select_dtypes("number")
        distance = (((numbers - numbers.mean()) / numbers.std()) ** 2).sum(axis=1)
        ordinary, known = people.loc[[distance.idxmin()]], design.evidence.background.get(study)
        every = predictable(design, study)
        yield _hazards(posterior, study, every, ordinary, False, known)
