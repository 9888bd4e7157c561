"""The M-spline family."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from pynma.effects.design import Design
from pynma.effects.observations import Observations
from pynma.effects.spec import SamplerSpec
from pynma.errors import InputError, listed
from pynma.families.model import Description
from pynma.families.mspline.description import describe
from pynma.families.mspline.design import SplineDesign
from pynma.families.mspline.knot_choice import choose_knots
from pynma.families.mspline.sampling import sample_spline
from pynma.sampling.nuts import Sample


@dataclass(frozen=True, eq=False)
class SplineModel(SplineDesign):
    @classmethod
    def plan(cls, design: Design) -> tuple[Self, list[str]]:
        model = cls.restored(design, {"knots": choose_knots(design.evidence, design.spec)})
        if model.n_basis == 1 and design.spec.needs_common_knots:
            raise InputError(
                "With --degree 0 and no internal knots the hazard is constant, so nothing can act "
                "on its shape. Use --hazards ph without shape covariates, or more knots."
            )
        late = {study: basis.lower for study, basis in model.bases.items() if basis.lower > 0}
        if not late:
            return model, []
        return model, [
            f"No one in {listed(late)} is followed from time 0, so curves there are for those "
            f"alive at the first knot (up to {max(late.values()):.3g} {design.network.time_unit}). "
            "To model the hazard from 0, give --knots that start at 0."
        ]

    @classmethod
    def restored(cls, design: Design, stored: Mapping[str, Any]) -> Self:
        knots = {study: tuple(knots) for study, knots in stored["knots"].items()}
        return super().restored(design, {"knots": knots})

    def stored(self) -> dict[str, Any]:
        return {"knots": self.knots}

    @property
    def curve_size(self) -> int:
        return self.n_basis

    def sample(self, observations: Observations, sampler: SamplerSpec, progress: bool) -> Sample:
        return sample_spline(self, observations, sampler, progress)

    def describe(self) -> Description:
        return describe(self)
