"""What the learned rule and the plateau need of a population, beside its fitted hazards."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.curves.borrowed_trend import Trend
from pynma.curves.hazards import FittedHazards
from pynma.curves.learned_rule import LearnedRule
from pynma.curves.provenance import Provenance, seed_of

TAIL_NORMALS = ("Level", "Drift", "Effect", "Plateau")
LEVEL, DRIFT, EFFECT, PLATEAU = range(len(TAIL_NORMALS))
NO_CURE = 1e-9  # a draw whose cured fractions are all below this is of a model with none


@dataclass(frozen=True, eq=False)
class Tails:
    treatments: Sequence[str]  # all that the population can be given
    trend: Callable[[float, float], Trend]  # for a window's start and end
    predict: Callable[[Sequence[str]], FittedHazards]  # any treatments' hazards, in every draw


@dataclass(frozen=True, eq=False)
class TailEvidence:
    """How long each treatment is followed for one population. No draw changes it."""

    arm_ends: Floats  # 0 for a treatment that is not one of its arms
    ratio_ends: Floats  # when each one's ratio to those arms stops resting on evidence
    trend: Trend
    year: float  # in the data's unit

    @property
    def end(self) -> float:
        return float(self.arm_ends.max())

    @property
    def starts(self) -> Floats:
        """When the rule first changes each curve."""
        return np.minimum(self.ratio_ends, self.end)

    @property
    def order(self) -> Ints:
        """The treatments, from the longest followed."""
        return np.argsort(-self.ratio_ends, kind="stable")

    def weights(self, rule: LearnedRule) -> Floats:
        """In the pooled hazard: each arm's share of the follow-up inside the window."""
        inside = (self.arm_ends - rule.window * self.end).clip(min=0)
        return inside / inside.sum()

    def windows(self, rule: LearnedRule) -> tuple[Floats, Floats]:
        """The starts and the ends of each treatment's window, and last of the pooled hazard's."""
        starts = np.append(rule.effect_window * self.ratio_ends, rule.window * self.end)
        return starts, np.append(self.ratio_ends, self.end)


def tail_normals(source: Provenance, draws: int) -> Floats:
    """Draws × ``TAIL_NORMALS``. Every output of a fit has the same, whatever it shows."""
    seeds = (seed_of(source, f"tail {stream}") for stream in range(len(TAIL_NORMALS)))
    return np.column_stack([_normals(seed, draws) for seed in seeds])


def levels_off(normals: Floats, chance: float) -> Floats:
    """For each draw: 1 if it has a plateau, and otherwise 0."""
    from scipy.special import ndtr

    return (
        np.asarray(ndtr(normals[:, PLATEAU]) < chance, float)
        if chance < 1
        else np.ones(len(normals))
    )


@lru_cache(maxsize=512)
def _normals(seed: int, draws: int) -> Floats:
    """Evenly spaced quantiles in a random order, so that their own mean and SD are right."""
    from scipy.special import ndtri

    return np.random.default_rng(seed).permutation(ndtri((np.arange(draws) + 0.5) / draws)).round(6)
