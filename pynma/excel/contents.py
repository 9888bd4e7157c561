"""Everything that a curves workbook holds, worked out once for any number of files."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.errors import InputError
from pynma.excel.cycles import NO_HAZARD, Cycles
from pynma.excel.limits import check_export, snapped, time_grid
from pynma.excel.options import ExportOptions
from pynma.inference.approximation_error import LIMITS
from pynma.inference.curves import Curves
from pynma.inference.iterations import Iterations, Population
from pynma.inference.scenario import Scenario
from pynma.inference.summaries import quantiles
from pynma.units import parse_duration, per_year

_CHART_POINTS = 48, 24  # within the evidence, and after it
_ROUND_NUMBERS = np.outer(10.0 ** np.arange(-3, 7), [1, 2, 5]).ravel()


class Contents:
    """The workbook opens at iteration 0 of the first population, under the curves' scenario."""

    def __init__(self, curves: Sequence[Curves], options: ExportOptions) -> None:
        if not curves or not all(isinstance(one, Curves) for one in curves):
            raise InputError("Give the curves of at least one population: fit.population(STUDY).")
        self.options, self.unit, self.scenario = options, curves[0].time_unit, curves[0]._scenario
        if any(one._scenario != self.scenario for one in curves):
            raise InputError(
                "A workbook has one set of scenario inputs, so its populations need the same "
                "scenario. Give them the same, or write a workbook for each."
            )
        # Refused before any work. A projection or a cure can only add to these sizes.
        treatments = len({name for one in curves for name in one.treatments})
        size = max(len(one._fitted.breaks) - 1 for one in curves)
        proportional = all(one._proportional for one in curves)
        check_export(options, self.unit, treatments, len(curves), size, proportional=proportional)
        self.times = time_grid(options, self.unit)
        self.horizon = min(
            snapped(parse_duration(options.horizon, self.unit)), float(self.times[-1])
        )
        self.iterations = Iterations(
            curves, self.horizon, options.approximation, options.iterations
        )
        self.populations, self.treatments = self.iterations.populations, self.iterations.treatments
        self.layout, self.first = self.iterations.layout, self.populations[0]
        sizes = len(self.treatments), len(curves), self.layout.size
        check_export(options, self.unit, *sizes, proportional=self.layout.proportional)
        self.per_year = per_year(self.unit)
        self.ragged = any(len(one.places) < len(self.treatments) for one in self.populations)
        self.has_background = any(one.spline.background for one in self.populations)
        self.has_scenario = self.scenario != Scenario()

    @cached_property
    def at_means(self) -> list[Cycles]:
        """Each population's curves at iteration 0."""
        floor = NO_HAZARD
        if wanted := self.scenario.floor:
            floor = wanted.table.cohort_hazard(wanted.age, wanted.male_share, self.unit, wanted.smr)
        return [
            Cycles(
                one.hazards(one.normal.mean[None]),
                self.times,
                self.scenario,
                one.places[one.comparator],
                self.evidence_ends(one),
                floor,
            )
            for one in self.populations
        ]

    @property
    def opening(self) -> Cycles:
        return self.at_means[0]

    def shown(self, population: Population) -> Ints:
        """1 for each treatment that the population has a curve for."""
        return np.isin(range(len(self.treatments)), population.places).astype(np.int64)

    def evidence_ends(self, population: Population) -> Floats:
        ends, other = population.curves.evidence_ends, population.curves.comparator
        return np.array([ends.get(name, ends[other]) for name in self.treatments], dtype=float)

    @cached_property
    def cycle_errors(self) -> list[float]:
        """The worst error in survival from applying the scenario by cycles, at iteration 0."""
        if not self.has_scenario:
            return [0.0] * len(self.populations)
        errors = []
        for one, cycles in zip(self.populations, self.at_means, strict=True):
            exact = replace(one.curves, _fitted=one.own(one.normal.mean[None]))._hazards.survival(
                self.times
            )
            errors.append(float(np.abs(cycles.survival[:, one.places] - exact[0].T).max()))
        return errors

    @cached_property
    def projection_errors(self) -> list[float]:
        return [one.projection_error(self.horizon) for one in self.populations]

    @cached_property
    def chart_window(self) -> float:
        """A round time by which all evidence has ended, or the horizon."""
        last = min(max(self.evidence_ends(one).max() for one in self.populations), self.horizon)
        step = self.axis_step(last)
        return float(min(np.ceil(last / step) * step, self.horizon))

    def axis_step(self, end: float) -> float:
        steps = _ROUND_NUMBERS
        if self.unit == "months" and end > 10:
            steps = np.array([3, 6, *(12 * _ROUND_NUMBERS[_ROUND_NUMBERS >= 1])])
        return float(steps[min(int(np.searchsorted(steps, end / 10)), len(steps) - 1)])

    @cached_property
    def chart_rows(self) -> Ints:
        """The cycles that charts show: close together at first, where curves bend most."""
        last = len(self.times) - 1
        window = min(int(np.searchsorted(self.times, self.chart_window)), last)
        early = window * np.linspace(0, 1, _CHART_POINTS[0]) ** 1.5
        late = np.geomspace(window, last, _CHART_POINTS[1])
        return np.unique(np.round([*early, *late]).astype(np.int64))

    @cached_property
    def chart_limits(self) -> list[Floats]:
        """Each population's 95% limits of survival, under the scenario: 2 × rows × treatments."""
        every = []
        for one in self.populations:
            limits = np.zeros((2, len(self.chart_rows), len(self.treatments)))
            curves = replace(one.curves, _fitted=one.own(one.vectors))
            survival = curves._hazards.survival(self.times[self.chart_rows])
            limits[..., one.places] = quantiles(survival, LIMITS).swapaxes(1, 2)
            every.append(limits.round(6))
        return every
