"""Everything that a curves workbook holds, worked out once for any number of files."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.errors import InputError
from pynma.excel.limits import check_export, time_grid
from pynma.excel.options import ExportOptions
from pynma.inference.accuracy import (
    Accuracy,
    curve_cautions,
    measure,
    measured_cycles,
    psa_cautions,
)
from pynma.inference.curve_set import CurveSet
from pynma.inference.cycles import Cycles
from pynma.inference.iterations import Iterations, Population
from pynma.inference.notices import rule_notices
from pynma.inference.scenario import Scenario
from pynma.units import parse_duration, per_year, snapped

_ROUND_NUMBERS = np.outer(10.0 ** np.arange(-3, 7), [1, 2, 5]).ravel()


class Contents:
    """The workbook opens at iteration 0 of the first population, under the curves' scenario."""

    def __init__(self, curves: Sequence[CurveSet], options: ExportOptions, stream: int = 0) -> None:
        if not curves:
            raise InputError("Give the curves of at least one population: fit.population(STUDY).")
        self.options, self.unit, self.scenario = options, curves[0].time_unit, curves[0].scenario
        if any(one.scenario != self.scenario for one in curves):
            raise InputError(
                "A workbook has one set of scenario inputs, so its populations need the same "
                "scenario. Give them the same, or write a workbook for each."
            )
        # Refused before any work. A projection or a cure can only add to these sizes.
        treatments = len({name for one in curves for name in one.treatments})
        size = max(len(one.fitted.breaks) - 1 for one in curves)
        proportional = all(one.proportional for one in curves)
        check_export(options, self.unit, treatments, len(curves), size, proportional=proportional)
        self.times = time_grid(options, self.unit)
        self.horizon = min(
            snapped(parse_duration(options.horizon, self.unit)), float(self.times[-1])
        )
        self.iterations = Iterations(
            curves, self.times, options.approximation, options.iterations, stream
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
        return [one.cycles(one.mean) for one in self.populations]

    @property
    def opening(self) -> Cycles:
        return self.at_means[0]

    def shown(self, population: Population) -> Ints:
        """1 for each treatment that the population has a curve for."""
        return np.isin(range(len(self.treatments)), population.places).astype(np.int64)

    def curve_ends(self, population: Population) -> Floats:
        """When each treatment's curve, as fitted, stops resting on evidence."""
        fitted = population.curves.under(Scenario())
        return np.array([fitted.curve_end(name) for name in population.names])

    @cached_property
    def accuracy(self) -> list[Accuracy]:
        return [measure(self.iterations, one) for one in self.populations]

    @cached_property
    def cautions(self) -> list[str]:
        """What a user should know before relying on the curves, and what to do about it."""
        return [
            *rule_notices(self.first.curves, self.horizon),
            *curve_cautions(self.accuracy),
            *psa_cautions([one.psa for one in self.accuracy]),
        ]

    @cached_property
    def chart_window(self) -> float:
        """A round time by which all evidence has ended, or the horizon."""
        last = min(max(one.curves.evidence_end for one in self.populations), self.horizon)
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
        return measured_cycles(len(self.times))

    @cached_property
    def chart_limits(self) -> list[Floats]:
        """Each population's 95% limits of survival, under the scenario: 2 × rows × treatments."""
        every = np.zeros((len(self.populations), 2, len(self.chart_rows), len(self.treatments)))
        for limits, one, measured in zip(every, self.populations, self.accuracy, strict=True):
            limits[..., one.places] = measured.limits.swapaxes(1, 2)
        return list(every.round(6))
