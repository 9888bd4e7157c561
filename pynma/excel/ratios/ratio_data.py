"""What the workbook of hazard ratios holds."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.curves.curve_set import CurveSet
from pynma.curves.provenance import seed_of
from pynma.errors import InputError
from pynma.excel.limits import check_export, time_grid
from pynma.excel.options import ExportOptions
from pynma.psa.approximation import NormalApproximation, VectorLayout

NEVER = 1e99  # when evidence ends, if no follow-up was given


class RatioData:
    """A vector is the later treatments' log hazard ratios against the first."""

    def __init__(self, curves: Sequence[CurveSet], options: ExportOptions) -> None:
        if len(curves) > 1:
            raise InputError("A workbook of hazard ratios holds one fit. Write one for each.")
        self.curves, self.options = curves[0].with_comparator(), options
        self.treatments, self.unit = self.curves.treatments, self.curves.time_unit
        if len(self.treatments) < 2:
            raise InputError("A hazard ratio needs two treatments. Add one to --treatments.")
        check_export(options, self.unit, len(self.treatments), proportional=True)
        self.times = time_grid(options, self.unit)
        logs = np.log(self.curves.fitted.hazard(np.ones(1))[..., 0])
        self.vectors = logs[:, 1:] - logs[:, :1]
        layout = VectorLayout("anchored", len(self.treatments), 0, True, False)
        self.normal = NormalApproximation.of(self.vectors, layout)
        generator = np.random.default_rng(seed_of(self.curves.provenance, 0))
        order = generator.permutation(len(self.vectors))
        self.draws: Ints = order[np.arange(options.iterations) % len(order)]
        self.normals = generator.standard_normal((options.iterations, logs.shape[1] - 1)).round(6)

    @cached_property
    def links(self) -> Floats:
        names = list(self.treatments)
        return self.curves.links.pairs.loc[names, names].to_numpy().clip(max=NEVER)

    @property
    def waning(self) -> tuple[float, float]:
        return self.curves.scenario.wane or (self.times[-1] + 1, self.times[-1] + 1)

    @cached_property
    def log_ratios(self) -> Floats:
        """Against the comparator, at iteration 0."""
        every = np.append(0, self.normal.mean)
        return every - every[self.curves.comparator_place]

    def left(self, times: Floats) -> Floats:
        """The share of each log hazard ratio that waning leaves."""
        start, end = self.waning
        return np.where(times < start, 1, ((end - times) / (end - start or 1)).clip(min=0))

    def ratios(self, times: Floats) -> Floats:
        """Times × treatments, under the scenario."""
        lasts = (
            np.minimum(times, self.waning[0])[:, None] < self.links[self.curves.comparator_place]
        )
        lasts |= self.curves.scenario.past_evidence != "no-benefit"
        return np.exp(self.log_ratios * lasts * self.left(times)[:, None])
