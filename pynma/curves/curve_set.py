"""One population's curves, with all that an output needs to say about them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any, Self

import numpy as np
import pandas as pd

from pynma.arrays import Floats, Ints
from pynma.curves.borrowed_trend import Trend
from pynma.curves.hazards import FittedHazards, Hazards
from pynma.curves.learned import LearnedHazards
from pynma.curves.learned_rule import LearnedRule
from pynma.curves.provenance import Provenance
from pynma.curves.scenario import Plateau, Scenario, ScenarioHazards
from pynma.curves.scenario_options import check_cure_time
from pynma.curves.tails import TailEvidence, Tails, levels_off, tail_normals
from pynma.data.links import Links
from pynma.errors import InputError, listed
from pynma.units import per_year


@dataclass(frozen=True, eq=False)
class CurveSet:
    """What the public ``Curves`` wraps, and what the workbooks and the report read."""

    population: str
    study: str  # whose baseline hazard the curves have
    chosen: tuple[str, ...]  # the treatments that were asked for
    comparator: str
    fitted: FittedHazards  # of ``treatments``, before any scenario
    links: Links
    provenance: Provenance
    origin: str = ""  # whose patients they are for: that study, or one that was joined into it
    proportional: bool = False  # the uncured's excess hazards differ by a constant factor only
    arbitrary_comparator: bool = False  # neither the model nor the user named it
    ratios_only: bool = False  # there is no baseline, so only the hazards' ratios mean anything
    observed: pd.DataFrame | None = None  # the population's own patients
    counted: bool = False  # they only stand in for counts
    target_age: float | None = None
    first_event: float = 0.0  # in the population's study
    # Curves that stand for the whole fit, whatever was asked for. A PSA's draws are picked by them.
    guides: Callable[[], Iterable[Hazards]] | None = None
    from_fit: Callable[..., "CurveSet"] | None = None  # what was asked for, of another fit
    scenario: Scenario = field(default_factory=Scenario)
    tails: Tails | None = None  # without it there are no other treatments, and nothing is borrowed
    beside: tuple[str, ...] = ()  # further treatments of ``fitted``, which are never shown
    kept: tuple[int, Ints] | None = None  # if not all the fit's draws: their number, and which

    def __post_init__(self) -> None:
        if self.arbitrary_comparator and self.scenario.needs_comparator:
            raise missing_comparator(self.study, self._pairs)
        if self.scenario.past_evidence != "model" and np.inf in self.link_ends.values():
            raise InputError(
                "--past-evidence needs to know where the evidence ends. Add a column follow_up to "
                "the hazard ratios, and fit again."
            )
        if self.scenario.learned:
            self.require_baseline("--extrapolation learned")
        if self.scenario.floor:
            self.require_baseline("--life-table")
        check_cure_time(self.scenario.cure_at, self.first_event, self.study, self.time_unit)
        start, end = self.scenario.wane or (1, 1)
        if start == 0 < end and not (self.fitted.smooth_at_zero or self.proportional):
            raise InputError(
                "This family has no hazard ratio at time 0 to wane from. Start --wane after 0."
            )

    @property
    def treatments(self) -> tuple[str, ...]:
        """Those chosen, and then the comparator if it is not among them."""
        return tuple(dict.fromkeys([*self.chosen, self.comparator, *self.beside]))

    @property
    def others(self) -> list[str]:
        return [name for name in self.chosen if name != self.comparator]

    @property
    def comparator_place(self) -> int:
        return self.treatments.index(self.comparator)

    @property
    def time_unit(self) -> str:
        return self.provenance.time_unit

    @cached_property
    def follow_up(self) -> float:
        """The last time at which the population's own study has evidence."""
        return max(self._own.values())

    @cached_property
    def link_ends(self) -> Mapping[str, float]:
        """For each treatment, when the evidence that compares it with the comparator ends."""
        return {name: self.link_end(name, self.comparator) for name in self.treatments}

    @cached_property
    def arm_ends(self) -> Mapping[Any, float]:
        """When each treatment's arm in the population's study ends, or 0 if it has none."""
        if self.ratios_only:
            return dict.fromkeys(self._pairs, 0.0)
        return self.links.arms.T[self.study].to_dict()

    @cached_property
    def rule_starts(self) -> Mapping[str, float]:
        """When ``past_evidence`` takes over. It leaves an arm alone while that is followed."""
        return {name: max(end, self.arm_ends[name]) for name, end in self.link_ends.items()}

    def link_end(self, *treatments: str) -> float:
        """When the evidence ends for the first of these treatments' comparisons."""
        pairs = list(combinations(treatments, 2)) or [(treatments[0], treatments[0])]
        return min(self._pairs[first][second] for first, second in pairs)

    def curve_end(self, *treatments: str) -> float:
        """When the first of these curves stops resting on evidence."""
        ends = [self._own[name] for name in treatments]
        if self.scenario.past_evidence != "model":
            ends += [self.rule_starts[name] for name in treatments]
        return min(ends)

    @property
    def evidence_end(self) -> float:
        """The last time for which any of these treatments has evidence."""
        return max(self.follow_up, *(self.link_end(name) for name in self.treatments))

    @property
    def constant_ratios(self) -> bool:
        """Whether one hazard ratio describes each comparison at all times, as fitted."""
        return self.proportional and self.fitted.cure is None and not self.fitted.background

    @cached_property
    def hazards(self) -> Hazards:
        """Under the scenario."""
        base, rule, floor = self.fitted, self.scenario.learned, self.scenario.floor
        if rule:
            wide = self.with_treatments(self.read_by_rule(self.treatments))
            follow_up = wide.follow_up_of(wide.treatments, rule)
            base = LearnedHazards.of(
                wide.fitted, rule, follow_up, self.tail_normals, len(self.treatments)
            )
        if not (floor or self.scenario.needs_comparator):
            return base
        return ScenarioHazards(
            base,
            self.scenario,
            self.comparator_place,
            np.array(list(self.rule_starts.values())),
            self.rule_times,
            floor.hazard(self.time_unit) if floor else None,
            self.plateau(self.tail_normals) if self.scenario.plateau else None,
        )

    def plateau(self, normals: Floats | None) -> Plateau:
        """In draws with these normals. With none, in one curve that mixes both kinds of draw."""
        chance = self.scenario.plateau
        weights = np.array([chance]) if normals is None else levels_off(normals, chance)
        return Plateau(self.follow_up, per_year(self.time_unit), weights)

    @property
    def plateau_extremes(self) -> dict[str, Self]:
        """The same draws ``without`` a plateau, and all ``with`` one."""
        chances = {"without": 0.0, "with": 1.0}
        return {name: self.under(replace(self.scenario, plateau=p)) for name, p in chances.items()}

    def read_by_rule(self, names: Iterable[str]) -> list[str]:
        """The treatments that the learned rule reads for these: the population's arms, and any
        that is followed for longer than one of them."""
        ends, available = self._ratio_ends, self.tails.treatments if self.tails else self.treatments
        wanted = {*names, *(name for name in available if self.arm_ends[name])} & set(available)
        shortest = min(ends[name] for name in wanted)
        return [name for name in available if name in wanted or ends[name] > shortest]

    def follow_up_of(self, names: Iterable[str], rule: LearnedRule) -> TailEvidence:
        """For treatments that include all that the rule reads."""
        arms, ratios = np.array([(self.arm_ends[k], self._ratio_ends[k]) for k in names]).T
        end = float(arms.max())
        trend = self.tails.trend(rule.window * end, end) if self.tails else Trend(end)
        return TailEvidence(arms, ratios, trend, per_year(self.time_unit))

    @cached_property
    def tail_normals(self) -> Floats:
        count, kept = self._draws
        return tail_normals(self.provenance, count)[kept]

    def with_treatments(self, names: Iterable[str]) -> Self:
        """With any of these that it lacks ``beside`` the others."""
        if not (more := [name for name in names if name not in self.treatments]):
            return self
        assert self.tails
        fitted = self.tails.predict([*self.treatments, *more]).take(self._draws[1])
        return replace(self, fitted=fitted, beside=(*self.beside, *more))

    @property
    def _draws(self) -> tuple[int, Ints]:
        return self.kept or (self.fitted.shape[0], np.arange(self.fitted.shape[0]))

    @property
    def rule_times(self) -> Floats:
        """Where any treatment's arm or link to the comparator ends, chosen or not."""
        ends = [*self._pairs[self.comparator].values(), *filter(None, self.arm_ends.values())]
        times = np.unique(ends)
        return times[np.isfinite(times)]

    def require_baseline(self, what: str) -> None:
        if self.ratios_only:
            raise InputError(
                f"{what} needs a baseline hazard, and this fit has only hazard ratios. Ask for "
                "those (--what hr, --by hr), paste your own curve into its workbook, or fit it "
                "again with a study of patients or counts."
            )

    def under(self, scenario: Scenario) -> Self:
        return replace(self, scenario=scenario)

    def with_comparator(self) -> Self:
        """With the comparator among those chosen."""
        return replace(self, chosen=tuple(dict.fromkeys([*self.chosen, self.comparator])))

    def take(self, draws: slice | Ints) -> Self:
        count, kept = self._draws
        return replace(self, fitted=self.fitted.take(draws), kept=(count, kept[draws]))

    @cached_property
    def _pairs(self) -> dict[str, dict[Any, float]]:
        return {str(name): ends for name, ends in self.links.pairs.to_dict().items()}

    @cached_property
    def _ratio_ends(self) -> dict[Any, float]:
        return self.links.ratio_ends(self.study).to_dict()

    @cached_property
    def _own(self) -> dict[Any, float]:
        if self.ratios_only:
            return dict(self._pairs[self.comparator])
        return self.links.populations.T[self.study].to_dict()


def missing_comparator(study: str, arms: Iterable[str]) -> InputError:
    return InputError(
        f"Waning and --past-evidence need a comparator, and {study} has no arm on the reference "
        f"treatment. Name its control arm with --comparator ({listed(arms)}), or choose another "
        "--population."
    )
