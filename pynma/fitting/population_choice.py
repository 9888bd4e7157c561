"""Whose curves a command is asked for, and under what long-term assumptions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pynma.curves.curve_set import CurveSet, missing_comparator
from pynma.curves.scenario_options import check_cure_time, make_scenario
from pynma.data.tables.sources import Source
from pynma.effects.design import Design
from pynma.errors import warn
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
from pynma.settings.population import PopulationSettings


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
