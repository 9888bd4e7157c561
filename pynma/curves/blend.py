"""Hazards whose draws come from several models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.curves.hazards import FittedHazards

_NONE_CURED = 1e-300  # and not 0, so that a survival that underflows still has a hazard


@dataclass(frozen=True, eq=False)
class BlendedHazards(FittedHazards):
    """Each draw is one of a member's. Any cure is inside its hazard, unless ``cure`` is set."""

    members: Sequence[FittedHazards]
    member: Ints  # of each draw
    draw: Ints  # among that member's

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.member), self.members[0].shape[1]

    @property
    def breaks(self) -> Floats:
        return np.unique(np.concatenate([one.breaks for one in self.members]))

    @property
    def smooth_at_zero(self) -> bool:  # type: ignore[override]
        return all(one.smooth_at_zero for one in self.members)

    def take(self, draws: slice | Ints) -> Self:
        return replace(super().take(draws), member=self.member[draws], draw=self.draw[draws])

    def with_cure_apart(self) -> Self:
        members = [member.with_cure_apart() for member in self.members]
        cure = np.full(self.shape, _NONE_CURED)
        for number, member in enumerate(members):
            if member.cure is not None:
                cure[self.member == number] = member.cure[self.draw[self.member == number]]
        return replace(self, members=members, cure=cure) if (cure > _NONE_CURED).any() else self

    def uncured_hazard(self, times: Floats) -> Floats:
        return self._gathered("excess_hazard" if self.cure is None else "uncured_hazard", times)

    def uncured_cumhaz(self, times: Floats) -> Floats:
        return self._gathered("excess_cumhaz" if self.cure is None else "uncured_cumhaz", times)

    def _gathered(self, quantity: str, times: Floats) -> Floats:
        values = np.empty((*self.shape, len(times)))
        for number in np.unique(self.member):
            own = self.member == number
            values[own] = getattr(self.members[number].take(self.draw[own]), quantity)(times)
        return values
