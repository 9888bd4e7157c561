"""One population's curves, with all that an output needs to say about them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any, Self

import numpy as np
import pandas as pd

from pynma.arrays import Floats, Ints
from pynma.curves.hazards import FittedHazards, Hazards
from pynma.curves.learned import LearnedHazards, Tree
from pynma.curves.learned_rule import LearnedRule
from pynma.curves.lending import Loan
from pynma.curves.provenance import Provenance
from pynma.curves.scenario import Scenario, ScenarioHazards
from pynma.curves.tails import Tails, linking, tail_normals, tree_of
from pynma.data.links import Links
from pynma.errors import InputError, listed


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
    proportional: bool = False  # the uncured's excess hazards differ by a constant factor only
    arbitrary_comparator: bool = False  # neither the model nor the user named it
    ratios_only: bool = False  # there is no baseline, so only the hazards' ratios mean anything
    observed: pd.DataFrame | None = None  # the population's own patients
    counted: bool = False  # they only stand in for counts
    target_age: float | None = None
    # Curves that stand for the whole fit, whatever was asked for. A PSA's draws are picked by them.
    guides: Callable[[], Iterable[Hazards]] | None = None
    from_fit: Callable[[Any], "CurveSet"] | None = None  # what was asked for, of another fit
    scenario: Scenario = field(default_factory=Scenario)
    tails: Tails | None = None  # without it the comparator is the anchor, and nothing is borrowed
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

    def link_end(self, *treatments: str) -> float:
        """When the evidence ends for the first of these treatments' comparisons."""
        pairs = list(combinations(treatments, 2)) or [(treatments[0], treatments[0])]
        return min(self._pairs[first][second] for first, second in pairs)

    def curve_end(self, *treatments: str) -> float:
        """When the first of these curves stops resting on evidence."""
        ends = [self._own[name] for name in treatments]
        if self.scenario.past_evidence != "model":
            ends += [self.link_ends[name] for name in treatments]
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
            wide = self.with_treatments(self.chains)
            base = LearnedHazards.of(
                wide.fitted, rule, wide.tree(rule), wide.tail_normals, len(self.treatments)
            )
        if not (floor or self.scenario.needs_comparator):
            return base
        return ScenarioHazards(
            base,
            self.scenario,
            self.comparator_place,
            np.array(list(self.link_ends.values())),
            self.rule_times,
            floor.hazard(self.time_unit) if floor else None,
        )

    @property
    def anchor(self) -> str:
        return self.tails.anchor if self.tails else self.comparator

    @property
    def chains(self) -> list[str]:
        """Every treatment whose fitted curve the learned rule reads."""
        return linking(self.links, self.anchor, self.treatments)

    def tree(self, rule: LearnedRule) -> Tree:
        """For curves that have all their ``chains``."""
        end = float(self.links.arms[self.anchor][self.study])
        loan = self.tails.loan(rule.window * end, end) if self.tails else Loan((end,), (0.0,))
        return tree_of(self.links, self.anchor, self.treatments, loan, self.time_unit)

    @cached_property
    def tail_normals(self) -> Floats:
        count, kept = self._draws
        return tail_normals(self.provenance, count, self.treatments)[kept]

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
        """Where any treatment's link to the comparator ends, whether or not it was chosen."""
        times = np.unique(list(self._pairs[self.comparator].values()))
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
