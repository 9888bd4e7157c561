"""Long-term assumptions applied at prediction: the end of evidence, waning, a floor and cure."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.curves.hazards import Hazards
from pynma.curves.integrals import integrated
from pynma.curves.learned_rule import PLATEAU_YEARS, LearnedRule
from pynma.data.piecewise import PiecewiseHazard

if TYPE_CHECKING:
    from pynma.data.side.life_table import LifeTable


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
    4. ``plateau``: the chance that, once follow-up ends, the hazard falls to that floor.
    5. ``cure_at``: from this time the hazard is that floor.

    With background mortality, 0 to 2 act on the excess hazard and the rest on the total.
    """

    wane: tuple[float, float] | None = None
    past_evidence: str = "model"
    floor: Floor | None = None
    learned: LearnedRule | None = None
    plateau: float = 0.0
    cure_at: float | None = None

    @property
    def needs_comparator(self) -> bool:
        return self.wane is not None or self.past_evidence != "model"

    def without_floor(self) -> "Scenario":
        """A plateau and a cure lead to the floor, so they go with it."""
        return replace(self, floor=None, plateau=0.0, cure_at=None)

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
        if self.plateau:
            parts.append(f"a {100 * self.plateau:g}% chance of a plateau at that mortality")
        if self.cure_at is not None:
            parts.append(f"survivors are cured at {self.cure_at:g} {time_unit}")
        return "; ".join(parts) or "the model as fitted"


@dataclass(frozen=True, eq=False)
class Plateau:
    """From ``start``, the hazard above the general population's dies away in some draws."""

    start: float
    year: float  # in the data's unit
    weights: Floats  # for each draw, 1 or 0; or the chance, in a curve that stands for all draws

    def left(self, times: Floats) -> Floats:
        """The share of that hazard that remains in a plateau."""
        return np.exp(-(times - self.start).clip(min=0) / (PLATEAU_YEARS * self.year))


@dataclass(frozen=True, eq=False)
class ScenarioHazards(Hazards):
    """Fitted hazards under a scenario. Until a rule starts, their cumulative hazard is kept."""

    fitted: Hazards
    scenario: Scenario
    comparator: int
    rule_starts: Floats  # of the rule for hazard ratios past the evidence, for each treatment
    rule_times: Floats  # those of the whole network, so that every choice has the same panels
    floor: PiecewiseHazard | None
    plateau: Plateau | None

    def __post_init__(self) -> None:
        for name in ("background", "smooth_at_zero"):
            object.__setattr__(self, name, getattr(self.fitted, name))

    @property
    def shape(self) -> tuple[int, int]:
        return self.fitted.shape

    @property
    def breaks(self) -> Floats:
        breaks = [*self.fitted.breaks, *(self.scenario.wane or ()), *self._levelling_starts]
        if self.scenario.past_evidence != "model":
            breaks += list(self.rule_times)
        return np.unique([*breaks, *(self.floor.starts if self.floor else ())])

    def take(self, draws: slice | Ints) -> Self:
        plateau = self.plateau and replace(self.plateau, weights=self.plateau.weights[draws])
        return replace(self, fitted=self.fitted.take(draws), plateau=plateau)

    def excess_hazard(self, times: Floats) -> Floats:
        return self._floored(self._waned(times), times)

    def excess_cumhaz(self, times: Floats) -> Floats:
        starts = self._starts.clip(max=times.max(initial=0))
        fitted = self.fitted.excess_cumhaz(np.concatenate([starts, times]))
        at_starts = np.diagonal(fitted, axis1=1, axis2=2)[..., None]
        cumhaz = np.where(times < starts[:, None], fitted[..., len(starts) :], at_starts)
        if known := self.background:
            cumhaz -= (known.cumhaz(times) - known.cumhaz(starts)[:, None]).clip(min=0)
        first = 0.0 if self.floor else starts.min()
        return cumhaz + integrated(self, ScenarioHazards._added, first, times)

    @property
    def _levelling_starts(self) -> list[float]:
        times = [self.plateau.start if self.plateau else None, self.scenario.cure_at]
        return [time for time in times if time is not None]

    @property
    def _starts(self) -> Floats:
        """When a rule other than the floor first changes each treatment's hazard."""
        starts = np.full(
            self.shape[1], self.scenario.wane[0] if self.scenario.wane else np.inf, float
        )
        if self.scenario.past_evidence != "model":
            starts = np.minimum(starts, self.rule_starts)
        starts[self.comparator] = np.inf
        return starts.clip(max=min(self._levelling_starts, default=np.inf))

    def _added(self, times: Floats) -> Floats:
        """The total hazard from a treatment's start on, and before that what the floor adds.

        The total, since the excess is negative where the background is above the floor.
        """
        waned, started = self._waned(times), times >= self._starts[:, None]
        added = self._floored(waned, times) - waned * ~started
        return added + self.background.hazard(times) * started if self.background else added

    def _floored(self, hazard: Floats, times: Floats) -> Floats:
        if not self.floor:
            return hazard
        least = self.floor.hazard(times) - (self.background.hazard(times) if self.background else 0)
        if not self._levelling_starts:
            return np.maximum(hazard, least)
        left = np.asarray(times < (self.scenario.cure_at or np.inf), float)
        if self.plateau:
            left = left * np.where(self.plateau.weights[:, None, None], self.plateau.left(times), 1)
        return least + left * (hazard - least).clip(min=0)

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
            at_ends = self.fitted.excess_hazard(self.rule_starts)
            held = _ratio(np.diagonal(at_ends, axis1=1, axis2=2), at_ends[:, self.comparator])
            assumed = assumed * held[..., None]
        return np.where(times >= self.rule_starts[:, None], assumed, hazard)


def _ratio(hazard: Floats, comparator: Floats) -> Floats:
    """A hazard ratio that is 1 where both hazards vanish, as they can under cure."""
    tiny = 1e-150
    return (hazard + tiny) / (comparator + tiny)
