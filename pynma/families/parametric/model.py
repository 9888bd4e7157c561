"""The rival families as models: what they refuse, what they store and how they are described."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import pandas as pd

from pynma.data.kinds import WEIGHT
from pynma.data.network import Network
from pynma.data.published.counts import as_patients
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
from pynma.notices import Notice
from pynma.sampling.nuts import Sample


@dataclass(frozen=True, eq=False)
class ParametricModel(ParametricDesign):
    @classmethod
    def plan(cls, design: Design) -> tuple[Self, list[Notice]]:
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
            model = model._with_intervals()
        if spec.family == "royston-parmar":
            rows = _with_events_of_counts(design.network)
            trials = rows[rows["study"].isin(model.trials)]
            own = {
                j: spec.knots or study_knots(rows[rows["study"] == j], trials, spec.n_knots)
                for j in design.studies
            }
            model = replace(model, knots=own)
        return model, []

    def _with_intervals(self) -> Self:
        """Unless ``--intervals`` is given, each count is one interval, as in published fits."""
        usual = Intervals.of(self.spec, self.end_of(self.trials), self.network.time_unit)
        counts = self.network.counts[:0] if self.spec.intervals else self.network.counts
        own = {
            str(study): usual.after(rows[["start", "end"]].to_numpy().ravel())
            for study, rows in counts.groupby("study")
        }
        # A workbook has one table of intervals for all its populations.
        most = max(len(each.edges) for each in (usual, *own.values()))
        own = {study: each.padded(most) for study, each in own.items()}
        return replace(self, intervals=usual.padded(most), own_intervals=own)

    @classmethod
    def restored(cls, design: Design, stored: Mapping[str, Any]) -> Self:
        knots = {study: tuple(each) for study, each in stored.get("knots", {}).items()}

        def intervals(given: Mapping[str, Any]) -> Intervals:
            return Intervals(tuple(given["edges"]), given["at_end"])

        return super().restored(
            design,
            {
                "knots": knots,
                "intervals": stored.get("intervals") and intervals(stored["intervals"]),
                "own_intervals": {
                    j: intervals(x) for j, x in stored.get("own_intervals", {}).items()
                },
            },
        )

    def stored(self) -> dict[str, Any]:
        return {
            "knots": self.knots,
            "intervals": self.intervals and asdict(self.intervals),
            "own_intervals": {j: asdict(x) for j, x in self.own_intervals.items()},
        }

    def sample(self, observations: Observations, sampler: SamplerSpec, progress: bool) -> Sample:
        return sample_parametric(self, observations, sampler, progress)

    def describe(self) -> Description:
        return describe(self)

    def cautions(self, draws: Draws) -> list[Notice]:
        return tail_cautions(self, draws)


def _with_events_of_counts(network: Network) -> pd.DataFrame:
    """The patients, and about one row for each counted event."""
    if not len(network.counts):
        return network.patients
    rows = as_patients(network.counts, 4).query(f"status == {EVENT}")
    scale = min(1, 20_000 / rows[WEIGHT].sum())
    rows = rows.loc[rows.index.repeat((scale * rows[WEIGHT]).round().clip(lower=1).astype(int))]
    return pd.concat([table for table in (network.patients, rows) if len(table)], ignore_index=True)
