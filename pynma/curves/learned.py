"""Hazards past the evidence, as real trials have been seen to go on. See docs/extrapolation.md."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.curves.hazards import FittedHazards
from pynma.curves.integrals import integrated
from pynma.curves.learned_rule import SETTLING, LearnedRule
from pynma.curves.tails import DRIFT, EFFECT, LEVEL, NO_CURE, TailEvidence

SMALLEST = 1e-100  # added to a hazard before its log is taken


def ramp(times: Floats, start: Floats | float, length: float) -> Floats:
    return ((times - start) / length).clip(0, 1)


def log(hazard: Floats) -> Floats:
    return np.log(np.maximum(hazard, 0) + SMALLEST)


class Recent(NamedTuple):
    """What the rule reads from each draw. All are logs, and ratios are to the pooled hazard."""

    last_ratios: Floats  # draws × treatments, at the instant when each one's evidence ends
    effects: Floats  # likewise, of the mean hazards in its window
    last_hazard: Floats  # draws × 1: the pooled hazard when follow-up ends
    window_mean: Floats  # its mean in the window
    overall_mean: Floats  # and since time 0


@dataclass(frozen=True, eq=False)
class LearnedHazards(FittedHazards):
    """The rule acts on the excess hazard of the uncured, in each draw by itself."""

    fitted: FittedHazards
    rule: LearnedRule
    follow_up: TailEvidence
    normals: Floats  # draws × TAIL_NORMALS
    shown: int  # how many of the first treatments; the rule only reads the others

    @classmethod
    def of(
        cls,
        fitted: FittedHazards,
        rule: LearnedRule,
        follow_up: TailEvidence,
        normals: Floats,
        shown: int,
        *more: Any,
    ) -> Self:
        fitted = fitted.with_cure_apart()
        cure = None if fitted.cure is None else fitted.cure[:, :shown]
        return cls(
            fitted, rule, follow_up, normals, shown, *more, cure=cure, background=fitted.background
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.normals), self.shown

    @property
    def smooth_at_zero(self) -> bool:  # type: ignore[override]
        return self.fitted.smooth_at_zero

    @cached_property
    def breaks(self) -> Floats:
        follow_up, fitted = self.follow_up, self.fitted.breaks
        ends, last = follow_up.ratio_ends, follow_up.end
        pooled = last, last * (1 + SETTLING), follow_up.trend.until
        return np.unique([*fitted[fitted < ends.max()], *ends, *(ends + follow_up.year), *pooled])

    def take(self, draws: slice | Ints) -> Self:
        taken = replace(
            super().take(draws), fitted=self.fitted.take(draws), normals=self.normals[draws]
        )
        vars(taken)["recent"] = Recent(*(values[draws] for values in self.recent))
        return taken

    @cached_property
    def recent(self) -> Recent:
        starts, ends = self.follow_up.windows(self.rule)
        weights = self.follow_up.weights(self.rule)
        before, after = np.split(self.fitted.uncured_cumhaz(np.append(starts, ends)), 2, axis=-1)
        logs = log(self.fitted.uncured_hazard(ends)), log((after - before) / (ends - starts))
        last, mean = (weights @ table for table in logs)
        return Recent(
            np.diagonal(logs[0], axis1=1, axis2=2) - last[:, :-1],
            np.diagonal(logs[1], axis1=1, axis2=2) - mean[:, :-1],
            last[:, -1:],
            mean[:, -1:],
            weights @ log(after[..., -1:] / ends[-1]),
        )

    @property
    def level(self) -> Floats:
        """Draws × 1. It is less sure where the hazard has just risen, as at a first scan."""
        recent = self.recent
        widening = np.exp((recent.window_mean - recent.overall_mean).clip(min=0))
        return recent.window_mean + self.rule.level_sd * widening * self.normals[:, [LEVEL]]

    @property
    def borrows_until(self) -> Floats:
        """Draws × 1. A cure model has already explained why hazards fall, so it borrows nothing."""
        cure = np.zeros(self.shape) if self.fitted.cure is None else self.fitted.cure
        cured = cure.max(axis=1, keepdims=True) > NO_CURE
        return np.where(cured, self.follow_up.end, self.follow_up.trend.until)

    @property
    def drift(self) -> Floats:
        return self.rule.slope(12 * self.borrows_until / self.follow_up.year)

    def pooled_log_hazard(self, times: Floats) -> Floats:
        """Draws × times, once follow-up has ended. Until then it is the value at that end."""
        end, start = self.follow_up.end, self.recent.last_hazard
        past = np.log(np.maximum(times / end, 1))
        borrowed = np.minimum(past, np.log(self.borrows_until / end))
        return (
            start
            + ramp(times, end, SETTLING * end) * (self.level - start)
            + self.follow_up.trend.slope * borrowed
            + self.drift * (past - borrowed)
            + self.rule.drift_sd * self.normals[:, [DRIFT]] * past
        )

    @property
    def share_kept(self) -> Floats:
        """Draws × 1. Noise that was added to the effects, and not to this, could reverse them."""
        return self.rule.effect_kept ** np.exp(self.rule.effect_sd * self.normals[:, [EFFECT]])

    @property
    def effect_range(self) -> tuple[Floats, Floats]:
        """The least and the greatest of 0 and the effects of the n longest followed, from n = 0."""
        effects = np.pad(self.recent.effects[:, self.follow_up.order], [(0, 0), (1, 0)])
        return np.minimum.accumulate(effects, axis=1), np.maximum.accumulate(effects, axis=1)

    @cached_property
    def parts(self) -> Floats:
        """Draws × shown × treatments, longest first: the part of an effect that waits for each."""
        lowest, highest = (limit[:, None] for limit in self.effect_range)
        return np.diff(self.recent.effects[:, : self.shown, None].clip(lowest, highest))

    def faded(self, times: Floats) -> Floats:
        """Treatments × times: how much has gone of the year after each one's evidence."""
        return ramp(times, self.follow_up.ratio_ends[:, None], self.follow_up.year)

    def later_log_ratios(self, times: Floats) -> Floats:
        """Against the pooled hazard, once each one's evidence has ended. Until then, as it ends."""
        faded = self.faded(times)
        terms = [np.ones(len(times)), *(1 - faded[: self.shown]) ** 2, *faded[self.follow_up.order]]
        return np.tensordot(self._ratio_coefficients, np.array(terms), 1)

    @cached_property
    def _ratio_coefficients(self) -> Floats:
        """The effect; the gap from the last ratio to it, which closes; and the parts that fade."""
        last, effects = (values[:, : self.shown, None] for values in self.recent[:2])
        gaps, lost = (last - effects) * np.eye(self.shown), 1 - self.share_kept[..., None]
        return np.concatenate([effects, gaps, -lost * self.parts], axis=-1)

    def uncured_hazard(self, times: Floats) -> Floats:
        ends, pooled = self.follow_up.ratio_ends[: self.shown], self.pooled_log_hazard(times)
        read = np.flatnonzero(times <= self.follow_up.ratio_ends.max()).max(initial=-1) + 1
        if read:
            early, weights = times[:read], self.follow_up.weights(self.rule)
            fitted = self.fitted.uncured_hazard(np.minimum(early, self.follow_up.ratio_ends.max()))
            fitted_pool = weights[weights > 0] @ log(fitted[:, weights > 0])
            np.copyto(pooled[:, :read], fitted_pool, where=early <= self.follow_up.end)
        hazard = self.later_log_ratios(times)
        hazard += pooled[:, None]
        np.exp(hazard, out=hazard)
        if read:
            moved = fitted[:, : self.shown] * np.exp(pooled[:, None, :read] - fitted_pool[:, None])
            np.copyto(hazard[..., :read], moved, where=early <= ends[:, None])
        return hazard

    def uncured_cumhaz(self, times: Floats) -> Floats:
        if (np.diff(times) < 0).any():
            distinct, place = np.unique(times, return_inverse=True)
            return self.uncured_cumhaz(distinct)[..., place]
        starts, steady = self.follow_up.starts[: self.shown], self.breaks[-1:]
        early, late = np.split(times, [np.searchsorted(times, steady[0], "right")])
        early = np.append(early, steady[: len(late)])

        def ruled(block: Self, at: Floats) -> Floats:
            hazard = block.uncured_hazard(at)
            hazard *= at > starts[:, None]
            return hazard

        def pooled(block: Self, at: Floats) -> Floats:
            return np.exp(block.pooled_log_hazard(at))[:, None]

        cumhaz = integrated(self, ruled, starts.min(), early)
        cumhaz += np.diagonal(self.fitted.uncured_cumhaz(starts), axis1=1, axis2=2)[..., None]
        if len(known := early[early < starts.max()]):
            fitted = self.fitted.uncured_cumhaz(known)[:, : self.shown]
            np.copyto(cumhaz[..., : len(known)], fitted, where=known < starts[:, None])
        if not len(late):
            return cumhaz
        # From there on the ratios are constant, so one integral serves them all.
        whole, count = np.empty((*self.shape, len(times))), len(early) - 1
        whole[..., :count], later = cumhaz[..., :-1], whole[..., count:]
        ratios = np.exp(self.later_log_ratios(steady))
        np.multiply(ratios, integrated(self, pooled, steady[0], late, 1), out=later)
        later += cumhaz[..., -1:]
        return whole
