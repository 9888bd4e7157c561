"""Everything that a curves workbook holds, worked out once for any number of files."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.curves.curve_set import CurveSet
from pynma.curves.scenario import Scenario
from pynma.errors import InputError
from pynma.excel.limits import check_export, curve_size, time_grid
from pynma.excel.options import ExportOptions
from pynma.psa.accuracy import (
    measured_cycles,
)
from pynma.psa.endpoint import Endpoint
from pynma.psa.iterations import LinedUp
from pynma.units import parse_duration, snapped

_MOST_MODELS = 100
_ROUND_NUMBERS = np.outer(10.0 ** np.arange(-3, 7), [1, 2, 5]).ravel()


class WorkbookData(Endpoint):
    def __init__(self, curves: Sequence[CurveSet], options: ExportOptions, stream: int = 0) -> None:
        if not curves:
            raise InputError("Give the curves of at least one population: fit.population(STUDY).")
        self.options, unit = options, curves[0].time_unit
        self.naming = options.labels(curves[0].provenance)
        if any(one.scenario != curves[0].scenario for one in curves):
            raise InputError(
                "A workbook has one set of scenario inputs, so its populations need the same "
                "scenario. Give them the same, or write a workbook for each."
            )
        # Refused before any work. A projection or a cure can only add to these sizes.
        treatments = len({name for one in curves for name in one.treatments})
        size = max(map(curve_size, curves))
        proportional = all(one.proportional for one in curves)
        check_export(options, unit, treatments, len(curves), size, proportional=proportional)
        times = time_grid(options, unit)
        horizon = min(snapped(parse_duration(options.horizon, unit)), float(times[-1]))
        super().__init__(curves, times, horizon, options.approximation, options.iterations, stream)
        sizes = len(self.treatments), len(curves), max(model.layout.size for model in self.models)
        check_export(options, unit, *sizes, proportional=self.layout.proportional)
        if len(self.models) > _MOST_MODELS:
            raise InputError(f"A workbook holds at most {_MOST_MODELS} fits. Give fewer.")
        self.has_background = any(one.formula.background for one in self.populations)
        self.has_scenario = self.scenario != Scenario()

    @property
    def key_times(self) -> Floats:
        return self.first.key_times(self.opening.waning)

    @property
    def ragged(self) -> bool:
        return any(len(one.places) < len(self.treatments) for one in self.populations)

    def shown(self, population: LinedUp) -> Ints:
        """1 for each treatment that the population has a curve for."""
        return np.isin(range(len(self.treatments)), population.places).astype(np.int64)

    def curve_ends(self, population: LinedUp) -> Floats:
        """When each treatment's curve, as fitted, stops resting on evidence."""
        fitted = population.curves.under(Scenario())
        return np.array([fitted.curve_end(name) for name in population.names])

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
