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
from pynma.families.mspline.knot_choice import choose_falls, choose_knots
from pynma.families.mspline.sampling import sample_spline
from pynma.families.mspline.scans import Fall
from pynma.notices import Notice
from pynma.sampling.nuts import Sample


@dataclass(frozen=True, eq=False)
class SplineModel(SplineDesign):
    @classmethod
    def plan(cls, design: Design) -> tuple[Self, list[Notice]]:
        falls = choose_falls(design)
        knots = choose_knots(design.evidence, design.spec, falls)
        model = cls.restored(design, {"knots": knots, "falls": falls})
        if model.n_basis == 1 and design.spec.needs_common_knots:
            raise InputError(
                "With --degree 0 and no internal knots the hazard is constant, so nothing can act "
                "on its shape. Use --hazards ph without shape covariates, or more knots."
            )
        late = {study: basis.lower for study, basis in model.bases.items() if basis.lower > 0}
        cautions = []
        if design.spec.knot_rule == "scans" and not falls:
            cautions.append(
                Notice(
                    "no-effect",
                    "No curve has a steep fall for the knots to follow.",
                    "--knot-rule scans gives the knots of auto, so leave it out.",
                    setting="knot_rule",
                )
            )
        if not late:
            return model, cautions
        return model, [
            *cautions,
            Notice(
                "assumption",
                f"No one in {listed(late)} is followed from time 0, so curves there are for those "
                f"alive at the first knot (up to {max(late.values()):.3g} "
                f"{design.network.time_unit}).",
                "To model the hazard from 0, give --knots that start at 0.",
                setting="knots",
            ),
        ]

    @classmethod
    def restored(cls, design: Design, stored: Mapping[str, Any]) -> Self:
        knots = {study: tuple(knots) for study, knots in stored["knots"].items()}
        falls = {
            study: tuple(Fall(*fall) for fall in falls)
            for study, falls in stored.get("falls", {}).items()
        }
        return super().restored(design, {"knots": knots, "falls": falls})

    def stored(self) -> dict[str, Any]:
        return {"knots": self.knots, "falls": self.falls}

    @property
    def curve_size(self) -> int:
        return self.n_basis

    def sample(self, observations: Observations, sampler: SamplerSpec, progress: bool) -> Sample:
        return sample_spline(self, observations, sampler, progress)

    def describe(self) -> Description:
        return describe(self)
