"""Hazards past the evidence, as real trials have been seen to go on. See docs/extrapolation.md."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.curves.hazards import FittedHazards
from pynma.curves.integrals import integrated
from pynma.curves.learned_rule import LearnedRule
from pynma.curves.lending import Loan

SHARED_NORMALS = 2  # for the level and the drift, before each treatment's own
SMALLEST = 1e-100  # added to a hazard before its log is taken


@dataclass(frozen=True, eq=False)
class Tree:
    """The best chains of studies from the anchor, which is its own parent, to some treatments.

    ``ends`` says when each one's comparison with its parent ends; the anchor's is its follow-up.
    """

    anchor: int
    parents: Ints
    ends: Floats
    loan: Loan
    months: float  # in one of the data's unit

    @cached_property
    def paths(self) -> Floats:
        """Treatments × treatments: 1 where a column's comparison is on a row's way to the
        anchor.
        """
        paths, at = np.zeros((len(self.parents),) * 2), np.arange(len(self.parents))
        for _ in self.parents:
            paths[np.arange(len(at)), at] = at != self.anchor
            at = self.parents[at]
        return paths

    @cached_property
    def starts(self) -> Floats:
        """When the rule first changes each treatment's curve."""
        return np.where(self.paths, self.ends, np.inf).min(axis=1).clip(max=self.ends[self.anchor])

    def windows(self, rule: LearnedRule) -> Floats:
        """When the window before each of ``ends`` starts."""
        own = np.arange(len(self.ends)) == self.anchor
        return self.ends * np.where(own, rule.window, rule.effect_window)

    def placed(self, places: Sequence[int], count: int, copy: int) -> Self:
        """Among more columns, of which the others repeat this treatment."""
        source = np.full(count, copy)
        source[list(places)] = range(len(places))
        parents = np.array(places)[self.parents[source]]
        return replace(self, anchor=places[self.anchor], parents=parents, ends=self.ends[source])


@dataclass(frozen=True, eq=False)
class LearnedHazards(FittedHazards):
    """The rule acts on the excess hazard of the uncured."""

    fitted: FittedHazards
    rule: LearnedRule
    tree: Tree
    normals: Floats  # draws × (SHARED_NORMALS + treatments)
    shown: int  # how many of the first treatments; the others only link them to the anchor

    @classmethod
    def of(
        cls,
        fitted: FittedHazards,
        rule: LearnedRule,
        tree: Tree,
        normals: Floats,
        shown: int,
        *more: Any,
    ) -> Self:
        cure = None if fitted.cure is None else fitted.cure[:, :shown]
        return cls(
            fitted, rule, tree, normals, shown, *more, cure=cure, background=fitted.background
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.normals), self.shown

    @property
    def smooth_at_zero(self) -> bool:  # type: ignore[override]
        return self.fitted.smooth_at_zero

    @property
    def breaks(self) -> Floats:
        own = [*self.tree.ends, *self.tree.loan.times]
        # A fractional polynomial's intervals go on, but nothing is read from them past the
        # evidence.
        return np.unique([*self.fitted.breaks[self.fitted.breaks < max(own)], *own])

    def take(self, draws: slice | Ints) -> Self:
        taken = replace(
            super().take(draws), fitted=self.fitted.take(draws), normals=self.normals[draws]
        )
        vars(taken)["at_ends"] = self.at_ends[:, draws]
        return taken

    @cached_property
    def at_ends(self) -> Floats:
        """At the windows' starts, and at their ends: draws × treatments × windows of fitted H."""
        times = np.append(self.tree.windows(self.rule), self.tree.ends)
        return np.array(np.split(self.fitted.uncured_cumhaz(times), 2, axis=-1))

    @cached_property
    def log_means(self) -> tuple[Floats, Floats]:
        """Draws × treatments: the log mean hazard in each one's window, and its parent's there."""
        tree, every = self.tree, np.arange(len(self.tree.ends))
        means = (self.at_ends[1] - self.at_ends[0]).clip(min=0) / (
            tree.ends - tree.windows(self.rule)
        )
        return np.log(means[:, every, every] + SMALLEST), np.log(
            means[:, tree.parents, every] + SMALLEST
        )

    @cached_property
    def later_log_ratios(self) -> Floats:
        """Draws × treatments: against the parent, once their comparison has ended."""
        own, parent = self.log_means
        return (
            self.rule.effect_kept * (own - parent)
            + self.rule.effect_sd * self.normals[:, SHARED_NORMALS:]
        )

    def later_log_hazard(self, times: Floats) -> Floats:
        """Draws × times: the anchor's, once its follow-up has ended."""
        rule, tree, (level, drift) = (
            self.rule,
            self.tree,
            self.normals[:, :SHARED_NORMALS].T[..., None],
        )
        end, last = tree.ends[tree.anchor], tree.loan.times[-1]
        usual = tree.loan.at(times) + rule.slope(last * tree.months) * np.log(
            np.maximum(times / last, 1)
        )
        spread = rule.level_sd * level + rule.drift_sd * drift * np.log(np.maximum(times / end, 1))
        return self.log_means[0][:, [tree.anchor]] + usual + spread

    def uncured_hazard(self, times: Floats) -> Floats:
        tree, ratios = self.tree, np.exp(self.later_log_ratios)
        fitted = self.fitted.uncured_hazard(np.minimum(times, tree.ends.max()))
        hazard = np.empty(fitted.shape)
        for k in np.argsort(tree.paths.sum(axis=1)):  # parents first
            parent, ended = tree.parents[k], times > tree.ends[k]
            if k == tree.anchor:
                later = np.exp(self.later_log_hazard(times))
                hazard[:, k] = np.where(ended, later, fitted[:, k])
                continue
            ratio = (fitted[:, k] + SMALLEST) / (fitted[:, parent] + SMALLEST)
            ruled = hazard[:, parent] * np.where(ended, ratios[:, [k]], ratio)
            hazard[:, k] = np.where(times > tree.starts[k], ruled, fitted[:, k])
        return hazard[:, : self.shown]

    def uncured_cumhaz(self, times: Floats) -> Floats:
        starts, last = self.tree.starts[: self.shown], self.tree.ends.max()
        if (np.diff(times) < 0).any():
            distinct, place = np.unique(times, return_inverse=True)
            return self.uncured_cumhaz(distinct)[..., place]
        early, late = np.split(times, [np.searchsorted(times, last, "right")])
        within = np.append(early, [last] * bool(len(late)))
        at_starts = np.diagonal(self.fitted.uncured_cumhaz(starts), axis1=1, axis2=2)[..., None]
        cumhaz = integrated(
            self,
            lambda own, at: own.uncured_hazard(at) * (at > starts[:, None]),
            starts.min(),
            within,
        )
        cumhaz += np.where(
            within < starts[:, None], self.fitted.uncured_cumhaz(within)[:, : self.shown], at_starts
        )
        if not len(late):
            return cumhaz
        # From there on the ratios are constant, so one curve is integrated for them all.
        anchor = integrated(
            self, lambda own, at: np.exp(own.later_log_hazard(at))[:, None], last, late, 1
        )
        ratios = np.exp(self.later_log_ratios @ self.tree.paths[: self.shown].T)[..., None]
        return np.concatenate([cumhaz[..., :-1], cumhaz[..., -1:] + ratios * anchor], axis=-1)
