"""The prior of the treatments' shapes, where published hazard ratios are all that link them.

Curves say how their treatments' shapes differ, and there the paper's prior holds: every difference
has one scale. That prior centres each shape on the network's average, which would give a trend to
a ratio that has no curve. So each group of treatments that only ratios reach is shifted as a
whole, until its shapes are centred on those that it was compared with.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.graph import components, designs
from pynma.data.network import Network
from pynma.effects.borrowing import landmark_studies, published_pairs, trial_arms


@dataclass(frozen=True, eq=False)
class ShapeGroups:
    """The treatments that have shapes of their own, grouped by the curves that link them."""

    shaped: tuple[str, ...]
    with_curves: list[tuple[str, ...]]  # the first is never shifted
    without_curves: list[str]
    group_of_study: dict[str, int]  # among ``with_curves``
    pairs: list[tuple[str, str]]  # as published
    designs: list[tuple[str, ...]]  # of the studies of hazard ratios

    @classmethod
    def of(cls, network: Network, shaped: tuple[str, ...], alike: Mapping[str, str]) -> Self:
        def owner(name: str) -> str:
            return alike.get(name, name)

        trials = trial_arms(network)
        whole = trials[~trials["study"].isin(landmark_studies(network))]
        arms = whole if len(whole) else trials
        arms = arms.assign(treatment=arms["treatment"].map(owner))
        groups = components(arms) if len(arms) else [shaped[:1]]
        place = {name: index for index, group in enumerate(groups) for name in group}
        compared = network.arms[network.arms["study"].isin(network.contrasts["study"])]
        return cls(
            shaped,
            groups,
            [name for name in shaped if name not in place],
            dict(zip(arms["study"], arms["treatment"].map(place), strict=True)),
            [(owner(first), owner(second)) for first, second in published_pairs(network)],
            [tuple(map(owner, design)) for design in designs(compared).values()],
        )

    @property
    def shifted(self) -> list[tuple[str, ...]]:
        return [*self.with_curves[1:], *((name,) for name in self.without_curves)]

    def mixing(self, paper: Floats) -> Floats:
        """From independent walks to each shape, and then to the shift of each group with curves.

        ``paper`` does that for the treatments with curves, under the paper's prior.
        """
        unit = pd.DataFrame(np.eye(len(self.shaped)), columns=list(self.shaped))
        members = np.column_stack([unit[list(group)].sum(axis=1) for group in self.shifted])
        unshifted = unit.drop(columns=self.without_curves).to_numpy() @ paper
        # A comparison that is published again says no more about the shapes, so each counts once.
        pairs = sorted({tuple(sorted(pair)) for pair in self.pairs})
        gaps = np.array([unit[first] - unit[second] for first, second in pairs])
        centre = -np.linalg.solve(
            members.T @ gaps.T @ gaps @ members, members.T @ gaps.T @ gaps @ unshifted
        )
        shifts = np.hstack([centre, np.linalg.cholesky(np.linalg.inv(self._precision()))])
        shapes = np.pad(unshifted, [(0, 0), (0, len(self.shifted))]) + members @ shifts
        return np.vstack([shapes, shifts[: len(self.with_curves) - 1]])

    def _precision(self) -> Floats:
        """Of the shifts. Two arms of a study differ as a shape does from the network's average
        under the paper's prior: with half the variance of the scale."""
        groups = [self.with_curves[0], *self.shifted]
        place = {name: index for index, group in enumerate(groups) for name in group}
        precision = np.zeros((len(groups), len(groups)))
        for linked in sorted({tuple(sorted({place[k] for k in arms})) for arms in self.designs}):
            precision[np.ix_(linked, linked)] += 4 * (np.eye(len(linked)) - 1 / len(linked))
        return precision[1:, 1:]
