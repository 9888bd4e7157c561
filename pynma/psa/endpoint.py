"""One endpoint's curves on a model's cycles, with their iterations and their errors."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pynma.arrays import Floats
from pynma.curves.curve_set import CurveSet
from pynma.curves.hazards import FittedHazards
from pynma.curves.notices import rule_notices
from pynma.curves.scenario import Scenario
from pynma.curves.scenario_options import plateau_chance
from pynma.curves.tails import NO_CURE
from pynma.errors import InputError, numbered
from pynma.notices import Notice
from pynma.psa.accuracy import (
    Accuracy,
    CurveError,
    curve_cautions,
    curve_error,
    measure,
    psa_cautions,
)
from pynma.psa.approximation import VectorLayout
from pynma.psa.by_treatment import HazardsByTreatment
from pynma.psa.cycles import Cycles
from pynma.psa.iterations import Iterations, LinedUp
from pynma.units import per_year

_SAMPLE = 100
NONE = "none"  # in place of a time of waning or of cure


class Endpoint:
    """It opens at iteration 0 of the first fit's first population, under the curves' scenario."""

    def __init__(
        self,
        curves: Sequence[CurveSet],
        times: Floats,
        horizon: float,
        kind: str,
        count: int,
        stream: int,
    ) -> None:
        self.times, self.horizon = times, horizon
        self.unit, self.scenario = curves[0].time_unit, curves[0].scenario
        self.per_year = per_year(self.unit)
        self.models = [
            Iterations(own, times, kind, count, stream, curves) for own in by_fit(curves)
        ]
        widest = max(self.models, key=lambda model: model.layout.dimensions)
        self.normals, self.dimensions = widest.normals, widest.layout.dimensions
        for model in self.models:
            model.normals = self.normals[:, : model.layout.dimensions]
        self.treatments = widest.treatments
        self.treatment_models: Mapping[str, str] = {}  # for those that have one of their own

    @property
    def iterations(self) -> Iterations:
        """The first model's."""
        return self.models[0]

    @property
    def layout(self) -> VectorLayout:
        return self.iterations.layout

    @property
    def cases(self) -> list[tuple[Iterations, LinedUp]]:
        """Each population under each model, model after model."""
        return [(model, one) for model in self.models for one in model.populations]

    @property
    def populations(self) -> list[LinedUp]:
        return [one for _, one in self.cases]

    @property
    def first(self) -> LinedUp:
        return self.iterations.populations[0]

    @property
    def model_names(self) -> list[str]:
        return numbered([model.populations[0].curves.provenance.name for model in self.models])

    @property
    def labels(self) -> list[str]:
        """Of the cases."""
        names = [one.curves.population for one in self.iterations.populations]
        return (
            [f"{model}: {name}" for model in self.model_names for name in names]
            if self.models[1:]
            else names
        )

    @property
    def can_mix_models(self) -> bool:
        """Whether each treatment can have a model of its own. The hazards must mean the same."""
        backgrounds = {population.formula.background for population in self.populations}
        hidden = any(population.hides_cure for population in self.populations)
        evidence = {tuple(model.populations[0].key_times([])) for model in self.models}
        return len(self.models) > 1 and len(backgrounds) == len(evidence) == 1 and not hidden

    def only(self, model: Iterations) -> Self:
        """As if it had no other model."""
        alone = self.with_models({})
        alone.models = [model]
        for name in ("accuracy", "curve_errors", "cautions"):
            vars(alone).pop(name, None)
        return alone

    def with_models(self, treatment_models: Mapping[str, str]) -> Self:
        mixed = copy(self)
        mixed.treatment_models = treatment_models
        for name in ("at_means", "_usual_draws"):
            vars(mixed).pop(name, None)
        return mixed

    def model_numbers(self, main: int = 0, cells: Mapping[str, Any] | None = None) -> list[int]:
        """Each treatment's. A ``model`` among the cells is for all, but for any in ``models``."""
        cells = cells or {}
        named = {**({} if "model" in cells else self.treatment_models), **cells.get("models", {})}
        return [self.model_names.index(named[k]) if k in named else main for k in self.treatments]

    def _hazards(
        self, numbers: Sequence[int], vectors: Mapping[int, Floats], place: int = 0
    ) -> FittedHazards:
        fits = {n: self.models[n].populations[place].hazards(vectors[n]) for n in set(numbers)}
        if len(fits) == 1:
            return fits[numbers[0]]
        return HazardsByTreatment.of(fits, numbers, self.times[1])

    @cached_property
    def at_means(self) -> list[Cycles]:
        """Each case's curves at iteration 0."""
        found = []
        for main, model in enumerate(self.models):
            for place, population in enumerate(model.populations):
                numbers = self.model_numbers(main)
                means = {n: self.models[n].populations[place].mean for n in numbers}
                found.append(population.cycles_of(self._hazards(numbers, means, place), None, True))
        return found

    @property
    def opening(self) -> Cycles:
        return self.at_means[0]

    def scenario_with(self, cells: Mapping[str, Any]) -> Scenario:
        """With other values in the cells of these names less ``nma_``."""
        usual = self.scenario
        constants = {
            k.removeprefix("learned_"): x for k, x in cells.items() if k.startswith("learned_")
        }
        learned = cells.get("extrapolation", "learned" if usual.learned else "") == "learned"
        wane = usual.wane if "wane_end" not in cells else (cells["wane_start"], cells["wane_end"])
        cohort = {name: cells[name] for name in ("age", "male_share", "smr") if name in cells}
        cure_at = cells.get("cure_at", usual.cure_at)
        scenario = Scenario(
            None if wane == (NONE, NONE) else wane,
            cells.get("past_evidence", usual.past_evidence),
            replace(usual.floor, **cohort) if usual.floor and cells.get("floor") != "off" else None,
            replace(self.first.rule, **constants) if learned else None,
            plateau_chance(cells.get("plateau", usual.plateau)),
            None if cure_at == NONE else cure_at,
        )
        if not scenario.floor and scenario != scenario.without_floor():
            raise InputError(
                "A plateau or a cure needs the general population's mortality. Give --life-table, "
                "and leave the floor on."
            )
        return scenario

    def at_means_with(self, cells: Mapping[str, Any]) -> Floats:
        """Survival at iteration 0, likewise, unless the cells give an ``iteration``."""
        if not cells:
            return self.opening.survival
        if iteration := int(cells.get("iteration", 0)):
            return self._survival(cells, slice(iteration - 1, iteration))[0]
        main, population = self._under(cells)
        numbers = self.model_numbers(main, cells)
        means = {n: self.models[n].populations[0].mean for n in numbers}
        return population.cycles_of(self._hazards(numbers, means), None, True).survival

    def draws_with(self, cells: Mapping[str, Any]) -> Floats:
        """Survival in the stored posterior draws, likewise: iterations × times × treatments."""
        return self._survival(cells, slice(None)) if cells else self._usual_draws

    @cached_property
    def _usual_draws(self) -> Floats:
        return self._survival({}, slice(None))

    def _survival(self, cells: Mapping[str, Any], iterations: slice) -> Floats:
        main, population = self._under(cells)
        numbers, normals = (
            self.model_numbers(main, cells),
            self.models[main].tail_normals[iterations],
        )
        vectors = {
            n: model.in_use(model.stored(model.populations[0]))[iterations]
            for n, model in enumerate(self.models)
            if n in numbers
        }
        hazards, step = self._hazards(numbers, vectors), population.draws_at_once
        if population.curves.scenario == Scenario():
            return hazards.survival(self.times).swapaxes(1, 2)
        survival = np.empty((len(normals), len(self.times), len(self.treatments)))
        for start in range(0, len(normals), step):
            block = slice(start, start + step)
            survival[block] = population.cycles_of(
                hazards.take(block), normals[block], False
            ).survival
        return survival

    def _under(self, cells: Mapping[str, Any]) -> tuple[int, LinedUp]:
        """The number of the cells' model, and its population under their scenario."""
        main = self.model_names.index(cells.get("model", self.model_names[0]))
        population, scenario = self.models[main].populations[0], self.scenario_with(cells)
        if scenario.learned and population.hides_cure:
            raise InputError(
                "The learned rule acts within each member of an average, and this one has a cure "
                "model. Give --extrapolation learned, and turn it off in a scenario."
            )
        return main, replace(population, curves=population.curves.under(scenario))

    @cached_property
    def accuracy(self) -> list[Accuracy]:
        return [measure(*case, label) for case, label in zip(self.cases, self.labels, strict=True)]

    @cached_property
    def curve_errors(self) -> list[CurveError]:
        """In every stored draw of the first model, and in a sample of any other's."""
        return [
            curve_error(model, one, label, model.count if model is self.iterations else _SAMPLE)
            for (model, one), label in zip(self.cases, self.labels, strict=True)
        ]

    @cached_property
    def cautions(self) -> list[Notice]:
        """What a user should know before relying on a workbook of these curves."""
        errors = [case.psa for case in self.accuracy]
        return [*self.assumptions, *curve_cautions(self.accuracy), *psa_cautions(errors)]

    @property
    def assumptions(self) -> list[Notice]:
        """Those that may not be meant."""
        pairs = {(one.curves.population, one.curves.comparator) for one in self.populations}
        differ = Notice(
            "assumption",
            "The fits have different comparators, so switching the model also changes what hazard "
            "ratios and waning are against.",
            "Choose one with --comparator, or in nma_comparator.",
            setting="comparator",
        )
        mixed = Notice(
            "analyses-disagree",
            "This average has models with and without a cure, and the deterministic analysis is of "
            "the kind with more weight.",
            "Take results from the PSA, and not from the deterministic analysis.",
        )
        cures = [one.formula.cure for one in self.populations if one.formula.cure is not None]
        return [
            *([mixed] if any(cure.max(axis=1).min() <= NO_CURE for cure in cures) else []),
            *([differ] if len(pairs) > len(self.iterations.populations) else []),
            *rule_notices(self.first.curves, self.horizon),
        ]


def by_fit(curves: Sequence[CurveSet]) -> list[list[CurveSet]]:
    if len({(one.provenance.checksum, one.time_unit) for one in curves}) > 1:
        raise InputError(
            "The fits of one workbook must be of the same patients, in the same time unit. Write a "
            "workbook for each set of data, each with its own --prefix."
        )
    fits: dict[object, list[CurveSet]] = {}
    for one in curves:
        source = one.provenance
        key = source.name, source.seed, source.convergence, one.fitted.shape[0]
        fits.setdefault(key, []).append(one)
    first, *others = ([one.population for one in own] for own in fits.values())
    if repeated := [name for name in first if first.count(name) > 1]:
        raise InputError(
            f"The population '{repeated[0]}' is given twice for one fit. Give each once."
        )
    if any(names != first for names in others):
        raise InputError("Give every fit of a workbook the same populations, in the same order.")
    return list(fits.values())
