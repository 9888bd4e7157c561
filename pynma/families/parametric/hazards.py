"""What the rival families' hazards share. Their parameters are always for time in months."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pynma.arrays import Floats
from pynma.curves.hazards import ClosedFormHazards

LARGEST_LOG = 100  # of a hazard. Survival is 0 long before, and nothing that follows can overflow.
_WIDEST_LOG = 300  # of a parameter, either way, so that a product of two still fits in a cell
_SOONEST = 1e-300


def bounded(log_parameter: Floats) -> Floats:
    return log_parameter.clip(-_WIDEST_LOG, _WIDEST_LOG)


def capped_exp(values: Floats) -> Floats:
    return np.exp(np.minimum(values, LARGEST_LOG))


@dataclass(frozen=True, eq=False, kw_only=True)
class MonthlyHazards(ClosedFormHazards):
    """θ is η and then the shape."""

    months: float  # in one of the data's unit
    end: float  # of follow-up, in that unit

    title: ClassVar[str]
    equation: ClassVar[str]  # for the report
    usual_names: ClassVar[Mapping[str, bool]]  # for each of θ: a name, and whether θ is its log
    accelerated: ClassVar[bool] = False  # η is a log time, and not a log rate

    @abstractmethod
    def monthly_cumhaz(self, t: Floats, *theta: Floats) -> Floats: ...

    @abstractmethod
    def monthly_hazard(self, t: Floats, *theta: Floats) -> Floats: ...

    @property
    def parameters(self) -> list[str]:
        return [f"log {name}" if logged else name for name, logged in self.usual_names.items()]

    @property
    def direction(self) -> Floats:
        return np.eye(self.theta.shape[-1])[0]

    @property
    def breaks(self) -> Floats:
        return np.array([0.0, self.end / 4, self.end])

    @property
    def time_scale(self) -> float:
        return self.months

    @property
    def columns(self) -> list[Floats]:
        """Each of θ, as draws × treatments × 1."""
        return list(np.moveaxis(self.theta[..., None], -2, 0))

    def uncured_cumhaz(self, times: Floats) -> Floats:
        return self.monthly_cumhaz(self._in_months(times), *self.columns) * (times > 0)

    def uncured_hazard(self, times: Floats) -> Floats:
        return self.months * self.monthly_hazard(self._in_months(times), *self.columns)

    def usual(self) -> dict[str, tuple[str, Floats]]:
        return {
            name: (f"EXP(MEDIAN(-{_WIDEST_LOG},{{{s}}},{_WIDEST_LOG}))", np.exp(bounded(each)))
            if logged
            else (f"{{{s}}}", each)
            for s, (name, logged) in enumerate(self.usual_names.items())
            for each in [self.theta[..., s]]
        }

    def _in_months(self, times: Floats) -> Floats:
        return np.maximum(times * self.months, _SOONEST)
