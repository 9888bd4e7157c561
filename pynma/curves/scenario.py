"""Long-term assumptions applied at prediction: waning, the end of evidence, a mortality floor."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.curves.hazards import Hazards
from pynma.curves.integrals import integrated
from pynma.curves.learned_rule import LearnedRule
from pynma.data.piecewise import PiecewiseHazard

if TYPE_CHECKING:
    from pynma.data.side.life_table import LifeTable

PAST_EVIDENCE = ("model", "hold", "no-benefit")


@dataclass(frozen=True)
class Floor:
    """The general population, whose hazard times ``smr`` is the least that a patient can have."""

    table: "LifeTable"
    age: float
    male_share: float
    smr: float = 1.0

    def hazard(self, time_unit: str) -> PiecewiseHazard:
        return self.table.cohort_hazard(self.age, self.male_share, time_unit, self.smr)


@dataclass(frozen=True)
class Scenario:
    """The assumptions, which apply in this order.

    0. ``learned``: past the evidence, the fitted hazards give way to the learned rule.
    1. ``past_evidence``: from the end of the evidence that links a treatment to the comparator,
       their hazard ratio follows the ``model``, is held (``hold``), or is 1 (``no-benefit``).
    2. ``wane``: the log hazard ratio falls linearly from its value at the start to 0 at the end.
    3. ``floor``: the hazard is never below the general population's.

    With background mortality, 0 to 2 act on the excess hazard and 3 on the total.
    """

    wane: tuple[float, float] | None = None
    past_evidence: str = "model"
    floor: Floor | None = None
    learned: LearnedRule | None = None

    @property
    def needs_comparator(self) -> bool:
        return self.wane is not None or self.past_evidence != "model"

    def describe(self, comparator: str, time_unit: str) -> str:
        parts = [self.learned.describe()] if self.learned else []
        if self.past_evidence != "model":
            fate = "held" if self.past_evidence == "hold" else "set to 1"
            parts.append(f"hazard ratio against {comparator} {fate} once evidence ends")
        if self.wane:
            start, end = self.wane
            parts.append(f"effect against {comparator} wanes from {start:g} to {end:g} {time_unit}")
        if self.floor:
            parts.append(
                f"general-population floor (age {self.floor.age:g}, "
                f"{self.floor.male_share:.0%} men, SMR {self.floor.smr:g})"
            )
        return "; ".join(parts) or "the model as fitted"


@dataclass(frozen=True, eq=False)
class ScenarioHazards(Hazards):
    """Fitted hazards under a scenario. Until a rule starts, their cumulative hazard is kept."""

    fitted: Hazards
    scenario: Scenario
    comparator: int
    link_ends: Floats  # for each treatment
    rule_times: Floats  # those of the whole network, so that every choice has the same panels
    floor: PiecewiseHazard | None

    def __post_init__(self) -> None:
        for name in ("background", "smooth_at_zero"):
            object.__setattr__(self, name, getattr(self.fitted, name))

    @property
    def shape(self) -> tuple[int, int]:
        return self.fitted.shape

    @property
    def breaks(self) -> Floats:
        breaks = [*self.fitted.breaks, *(self.scenario.wane or ())]
        if self.scenario.past_evidence != "model":
            breaks += list(self.rule_times)
        return np.unique([*breaks, *(self.floor.starts if self.floor else ())])

    def take(self, draws: slice | Ints) -> Self:
        return replace(self, fitted=self.fitted.take(draws))

    def excess_hazard(self, times: Floats) -> Floats:
        return self._floored(self._waned(times), times)

    def excess_cumhaz(self, times: Floats) -> Floats:
        starts = self._starts.clip(max=times.max(initial=0))
        fitted = self.fitted.excess_cumhaz(np.concatenate([starts, times]))
        at_starts = np.diagonal(fitted, axis1=1, axis2=2)[..., None]
        cumhaz = np.where(times < starts[:, None], fitted[..., len(starts) :], at_starts)
        first = 0.0 if self.floor else starts.min()
        return cumhaz + integrated(self, ScenarioHazards._added, first, times)

    @property
    def _starts(self) -> Floats:
        """When each treatment's hazard is first tied to the comparator's."""
        starts = np.full(
            self.shape[1], self.scenario.wane[0] if self.scenario.wane else np.inf, float
        )
        if self.scenario.past_evidence != "model":
            starts = np.minimum(starts, self.link_ends)
        starts[self.comparator] = np.inf
        return starts

    def _added(self, times: Floats) -> Floats:
        """The hazard from a treatment's start on, and before that what the floor adds."""
        waned = self._waned(times)
        return self._floored(waned, times) - waned * (times < self._starts[:, None])

    def _floored(self, hazard: Floats, times: Floats) -> Floats:
        if not self.floor:
            return hazard
        known = self.background.hazard(times) if self.background else 0.0
        return np.maximum(hazard, self.floor.hazard(times) - known)

    def _waned(self, times: Floats) -> Floats:
        hazard = self._past_evidence(times)
        if self.scenario.wane:
            start, end = self.scenario.wane
            # At time 0 itself, two hazards that are powers of time have no ratio.
            at_start = self._past_evidence(np.array([start or 1e-12 * end or 1.0]))
            comparator = hazard[:, [self.comparator]]
            waning, waned = (times >= start) & (times < end), times >= end
            left = (end - times[waning]) / (end - start or 1)
            log_ratio = np.log(_ratio(at_start, at_start[:, [self.comparator]]))
            hazard[..., waning] = comparator[..., waning] * np.exp(log_ratio * left)
            hazard[..., waned] = comparator[..., waned]
        return hazard

    def _past_evidence(self, times: Floats) -> Floats:
        hazard = self.fitted.excess_hazard(times)
        if self.scenario.past_evidence == "model":
            return hazard
        assumed = hazard[:, [self.comparator]]
        if self.scenario.past_evidence == "hold":
            at_ends = self.fitted.excess_hazard(self.link_ends)
            held = _ratio(np.diagonal(at_ends, axis1=1, axis2=2), at_ends[:, self.comparator])
            assumed = assumed * held[..., None]
        return np.where(times >= self.link_ends[:, None], assumed, hazard)


def _ratio(hazard: Floats, comparator: Floats) -> Floats:
    """A hazard ratio that is 1 where both hazards vanish, as they can under cure."""
    tiny = 1e-150
    return (hazard + tiny) / (comparator + tiny)
