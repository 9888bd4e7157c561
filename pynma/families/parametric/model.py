"""The rival families as models: what they refuse, what they store and how they are described."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from pynma.data.status import EVENT
from pynma.effects.blocks import Draws
from pynma.effects.design import Design
from pynma.effects.observations import Observations
from pynma.effects.spec import SamplerSpec
from pynma.errors import InputError, counted, listed
from pynma.families.model import Description
from pynma.families.parametric.description import describe, tail_cautions
from pynma.families.parametric.design import KINDS, ParametricDesign
from pynma.families.parametric.polynomials import Intervals
from pynma.families.parametric.royston_parmar import study_knots
from pynma.families.parametric.sampling import sample_parametric
from pynma.sampling.nuts import Sample


@dataclass(frozen=True, eq=False)
class ParametricModel(ParametricDesign):
    @classmethod
    def plan(cls, design: Design) -> tuple[Self, list[str]]:
        spec, patients = design.spec, design.network.patients
        if design.points:
            raise InputError(
                f"--family {spec.family} cannot integrate over --summaries. Use --family mspline, "
                "or leave out the covariates."
            )
        at_zero = patients[(patients["status"] == EVENT) & (patients["time"] == 0)]
        if len(at_zero) and not KINDS[spec.family].smooth_at_zero:
            raise InputError(
                f"--family {spec.family} has no density at time 0, and there "
                f"{'is' if len(at_zero) == 1 else 'are'} {counted(len(at_zero), 'event')} then, in "
                f"{listed(at_zero['study'].unique())}. Give them a small positive time, such as "
                f"half a day, or use --family mspline, exponential, gompertz or fp."
            )
        model = cls.restored(design, {})
        if spec.family == "fp":
            model = replace(
                model, intervals=Intervals.of(spec, model.end, design.network.time_unit)
            )
        if spec.family == "royston-parmar":
            own = {
                j: spec.knots
                or study_knots(patients[patients["study"] == j], patients, spec.n_knots)
                for j in design.studies
            }
            model = replace(model, knots=own)
        return model, []

    @classmethod
    def restored(cls, design: Design, stored: Mapping[str, Any]) -> Self:
        knots = {study: tuple(each) for study, each in stored.get("knots", {}).items()}
        given = stored.get("intervals")
        return super().restored(
            design,
            {
                "knots": knots,
                "intervals": given and Intervals(tuple(given["edges"]), given["at_end"]),
            },
        )

    def stored(self) -> dict[str, Any]:
        return {"knots": self.knots, "intervals": self.intervals and asdict(self.intervals)}

    def sample(self, observations: Observations, sampler: SamplerSpec, progress: bool) -> Sample:
        return sample_parametric(self, observations, sampler, progress)

    def describe(self) -> Description:
        return describe(self)

    def cautions(self, draws: Draws) -> list[str]:
        return tail_cautions(self, draws)
