"""Whose curves a command is asked for, and under what long-term assumptions."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pynma.arrays import Floats
from pynma.curves.curve_set import CurveSet, missing_comparator
from pynma.curves.integrals import restricted_mean
from pynma.curves.scenario_options import check_cure_time, make_scenario
from pynma.data.tables.sources import Source
from pynma.effects.design import Design
from pynma.errors import InputError, warn
from pynma.fitting.populations import first_event, longest_study, population_curves
from pynma.fitting.posterior import Posterior
from pynma.fitting.requests import (
    WHY_OBSERVED_ARMS,
    default_comparator,
    population_names,
    predictable,
    requested_treatments,
)
from pynma.fitting.target_background import target_background
from pynma.fitting.targets import target_people
from pynma.notices import Notice
from pynma.settings.population import PopulationSettings
from pynma.units import per_year

_DRAWS_COMPARED = 200
_POPULATIONS_DIFFER = 1.15  # the longest mean survival over the shortest


@dataclass(frozen=True, eq=False)
class PopulationChoice(PopulationSettings):
    """The arguments of ``Fit.population``, for several studies, and of ``Curves.scenario``."""

    scenario: Mapping[str, Any] = field(default_factory=dict)

    def each(self, fit: Posterior) -> Iterator[CurveSet]:
        """One at a time: in a large network their draws take much memory together."""
        scenario = make_scenario(fit.network.time_unit, **self.scenario)
        asked = self.treatments, self.comparator, self._targets, self.predictive
        return (
            population_curves(fit, study, *asked).under(scenario)
            for study in self._studies(fit.model)
        )

    def reported(self, fit: Posterior) -> list[CurveSet]:
        """Those that are named, or else the one with the longest follow-up."""
        studies = self.population or [longest_study(fit.model, self._wanted)]
        return list(replace(self, population=studies).each(fit))

    def check(self, design: Design) -> int:
        """Refuse, without a fit, what ``each`` would. Gives the number of treatments."""
        studies, asked = self._studies(design), (self.treatments, self.comparator, self.predictive)
        treatments = {k for study in studies for k in requested_treatments(design, study, *asked)}
        people, label = target_people(design, studies[0], *self._targets)
        scenario = make_scenario(unit := design.network.time_unit, **self.scenario)
        for study in studies:
            check_cure_time(scenario.cure_at, first_event(design, study), study, unit)
            if label:
                target_background(design, study, people)
            unknown = not self.comparator and default_comparator(design, study)[1]
            if scenario.needs_comparator and unknown:
                raise missing_comparator(study, design.study_treatments[study])
        return len(treatments)

    @property
    def _targets(self) -> tuple[Mapping[str, object] | None, Source | None, Source | None]:
        return self.profile, self.target_patients, self.target_summaries

    @property
    def _wanted(self) -> set[str]:
        return set(filter(None, [*(self.treatments or ()), self.comparator]))

    def _studies(self, design: Design) -> list[str]:
        if design.spec.hazards == "stratified":
            warn(WHY_OBSERVED_ARMS)
        able = [
            study
            for study in population_names(design)
            if self._wanted <= set(predictable(design, study))
        ]
        return list(dict.fromkeys(self.population or able or population_names(design)))


def unchosen_population(fit: Posterior, curves: CurveSet, horizon: float) -> list[Notice]:
    """For a default population: what the other studies' would give, if that differs."""
    studies, against, predict = fit.model.populations, curves.comparator, curves.from_fit
    if len(studies) < 2 or curves.study in fit.model.cohorts or predict is None:
        return []
    step = slice(None, None, max(1, len(fit.draws) // _DRAWS_COMPARED))

    def means(population: CurveSet) -> Floats:
        return restricted_mean(population.hazards, np.array([horizon])).mean(axis=0)[:, 0]

    lifetimes = dict(zip(curves.treatments, means(curves.take(step)), strict=True))
    best = max(curves.others, key=lifetimes.__getitem__, default=against)
    asked = {"treatments": list(dict.fromkeys([against, best])), "comparator": against}
    thinned, found = replace(fit, draws=fit.draws.take(step)), {}
    for study in studies:
        # The study in use has all the draws, so that its figures are those of the tables.
        with suppress(InputError):  # it cannot have these curves, so it could not be chosen
            source = fit if study == curves.origin else thinned
            found[study] = means(predict(source, study=study, **asked).under(curves.scenario))
    shortest, *_, longest = sorted(2 * [*found], key=lambda study: found[study][0])
    if found[longest][0] < _POPULATIONS_DIFFER * found[shortest][0]:
        return []
    unit, decimals = curves.time_unit, int(found[longest][0] < 20)
    gains = {study: pair[-1] - pair[0] for study, pair in found.items()}

    def shown(time: float) -> str:
        return f"{time:,.{decimals}f}".replace("-", "−")

    fact = (
        f"No population was chosen, and the choice matters. Mean survival on {against} to "
        f"{horizon / per_year(unit):.3g} years is {shown(found[curves.origin][0])} {unit} in "
        f"{curves.origin}, which is used here. Across the studies it runs from about "
        f"{shown(found[shortest][0])} ({shortest}) to {shown(found[longest][0])} ({longest})."
    )
    if best != against:
        fact += (
            f" The gain from {best} is {shown(gains[curves.origin])} {unit} here, and runs from "
            f"about {shown(min(gains.values()))} to {shown(max(gains.values()))}."
        )
    remedy = "Name the study most like your patients with --population, in every command."
    return [Notice("population", fact, remedy, setting="population")]
