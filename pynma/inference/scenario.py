"""Long-term assumptions applied at prediction: waning, the end of evidence, a mortality floor."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.polynomial import legendre

from pynma.arrays import Floats, Ints
from pynma.data.piecewise import PiecewiseHazard
from pynma.inference.hazards import Hazards
from pynma.inference.integrals import NODES, WEIGHTS, panel_edges, panel_points

if TYPE_CHECKING:
    from pynma.data.life_table import LifeTable

PAST_EVIDENCE = ("model", "hold", "no-benefit")
# Turns a hazard's values at the nodes into the Legendre series of its integral from −1.
_INTEGRATE = legendre.legint(np.linalg.inv(legendre.legvander(NODES, len(NODES) - 1)), lbnd=-1)


@dataclass(frozen=True)
class Floor:
    """The general population, whose hazard times ``smr`` is the least that a patient can have."""

    table: "LifeTable"
    age: float
    male_share: float
    smr: float = 1.0


@dataclass(frozen=True)
class Scenario:
    """The assumptions, which apply in this order.

    1. ``past_evidence``: from the end of a treatment's evidence, its hazard ratio against the
       comparator follows the ``model``, is held (``hold``), or is 1 (``no-benefit``).
    2. ``wane``: the log hazard ratio falls linearly from its value at the start to 0 at the end.
    3. ``floor``: the hazard is never below the general population's.

    With background mortality, 1 and 2 act on the excess hazard and 3 on the total.
    """

    wane: tuple[float, float] | None = None
    past_evidence: str = "model"
    floor: Floor | None = None

    def describe(self, comparator: str, time_unit: str) -> str:
        parts = []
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
    """Fitted hazards under a scenario. ``floor`` is the scenario's, as a function of time."""

    fitted: Hazards
    scenario: Scenario
    comparator: int
    evidence_ends: Floats
    floor: PiecewiseHazard | None
    background: PiecewiseHazard | None

    @property
    def shape(self) -> tuple[int, int]:
        return self.fitted.shape

    @property
    def breaks(self) -> Floats:
        breaks = [*self.fitted.breaks, *(self.scenario.wane or ())]
        if self.scenario.past_evidence != "model":
            breaks += list(self.evidence_ends)
        return np.unique([*breaks, *(self.floor.starts if self.floor else ())])

    def take(self, draws: slice | Ints) -> Self:
        return replace(self, fitted=self.fitted.take(draws))

    def excess_hazard(self, times: Floats) -> Floats:
        hazard = self._past_evidence(times)
        if self.scenario.wane:
            start, end = self.scenario.wane
            at_start = self._past_evidence(np.array([start]))
            comparator = hazard[:, [self.comparator]]
            waning, waned = (times >= start) & (times < end), times >= end
            left = (end - times[waning]) / (end - start or 1)
            log_ratio = np.log(_ratio(at_start, at_start[:, [self.comparator]]))
            hazard[..., waning] = comparator[..., waning] * np.exp(log_ratio * left)
            hazard[..., waned] = comparator[..., waned]
        if self.floor:
            known = self.background.hazard(times) if self.background else 0.0
            hazard = np.maximum(hazard, self.floor.hazard(times) - known)
        return hazard

    def excess_cumhaz(self, times: Floats) -> Floats:
        if not len(times) or times.max() == 0:
            return np.zeros((*self.shape, len(times)))
        edges = panel_edges(self, times.max())
        points, half_widths = panel_points(edges), np.diff(edges) / 2
        panel = np.searchsorted(edges, times).clip(min=1) - 1
        local = (times - edges[panel]) / half_widths[panel] - 1
        partial = legendre.legvander(local, len(NODES)) @ _INTEGRATE * half_widths[panel, None]
        partial[times == 0] = 0
        results = []
        for block in self.blocks(points.size + len(times)):
            hazard = block.excess_hazard(points.ravel()).reshape(-1, *points.shape)
            whole = (hazard.reshape(-1, len(NODES)) @ WEIGHTS).reshape(len(hazard), -1)
            before = np.cumsum(np.pad(whole * half_widths, [(0, 0), (1, 0)]), axis=1)
            cumhaz = before[:, panel]
            for index in np.unique(panel):
                cumhaz[:, panel == index] += hazard[:, index] @ partial[panel == index].T
            results.append(cumhaz.reshape(*block.shape, len(times)))
        return np.concatenate(results)

    def _past_evidence(self, times: Floats) -> Floats:
        hazard = self.fitted.excess_hazard(times)
        if self.scenario.past_evidence == "model":
            return hazard
        assumed = hazard[:, [self.comparator]]
        if self.scenario.past_evidence == "hold":
            at_ends = self.fitted.excess_hazard(self.evidence_ends)
            held = _ratio(np.diagonal(at_ends, axis1=1, axis2=2), at_ends[:, self.comparator])
            assumed = assumed * held[..., None]
        return np.where(times >= self.evidence_ends[:, None], assumed, hazard)


def _ratio(hazard: Floats, comparator: Floats) -> Floats:
    """A hazard ratio that is 1 where both hazards vanish, as they can under cure."""
    tiny = 1e-150
    return (hazard + tiny) / (comparator + tiny)
