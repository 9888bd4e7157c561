"""One endpoint's curves on a model's cycles, with their iterations and their errors."""

from collections.abc import Sequence
from functools import cached_property

from pynma.arrays import Floats
from pynma.curves.curve_set import CurveSet
from pynma.curves.notices import rule_notices
from pynma.psa.accuracy import Accuracy, curve_cautions, measure, psa_cautions
from pynma.psa.cycles import Cycles
from pynma.psa.iterations import Iterations
from pynma.units import per_year


class Endpoint:
    """A model opens at iteration 0 of the first population, under the curves' scenario."""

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
        self.iterations = Iterations(curves, times, kind, count, stream)
        self.populations, self.treatments = self.iterations.populations, self.iterations.treatments
        self.layout, self.first = self.iterations.layout, self.populations[0]

    @cached_property
    def at_means(self) -> list[Cycles]:
        """Each population's curves at iteration 0."""
        return [one.cycles(one.mean) for one in self.populations]

    @property
    def opening(self) -> Cycles:
        return self.at_means[0]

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
