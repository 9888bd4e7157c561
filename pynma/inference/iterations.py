"""The probabilistic iterations that a workbook stores, for all of its populations at once."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.errors import InputError
from pynma.inference.approximation import Layout, NormalApproximation
from pynma.inference.approximation_error import ApproximationError, CurveSummary, spread_times
from pynma.inference.balancing import balanced_sample
from pynma.inference.common_basis import with_size, with_treatments
from pynma.inference.curves import Curves
from pynma.inference.hazards import SplineHazards

_SPARE_NORMALS = 3000
_DECIMALS = 6  # of the stored normals, which keeps files small
_PROJECTION_DRAWS = 200


@dataclass(frozen=True, eq=False)
class Population:
    """A population's curves, lined up with the others': the same treatments and basis size.

    A treatment that it has no curve for holds a copy of its comparator, which is never shown.
    """

    curves: Curves
    spline: SplineHazards
    layout: Layout
    places: list[int]  # of the population's own treatments

    @cached_property
    def vectors(self) -> Floats:
        return self.layout.pack(self.spline)

    @cached_property
    def normal(self) -> NormalApproximation:
        return NormalApproximation.of(self.vectors, self.layout)

    @property
    def comparator(self) -> int:
        """Its place among the population's own treatments."""
        return self.curves.treatments.index(self.curves.comparator)

    def hazards(self, vectors: Floats) -> SplineHazards:
        """Every treatment's hazards at these parameter vectors."""
        return self.layout.unpack(vectors, self.spline)

    def own(self, vectors: Floats) -> SplineHazards:
        return with_treatments(self.hazards(vectors), self.places)

    def projection_error(self, horizon: float) -> float:
        """The worst error in survival from making a marginal curve one spline, over some draws."""
        if isinstance(self.curves._fitted, SplineHazards):
            return 0.0
        some = slice(None, None, max(1, len(self.vectors) // _PROJECTION_DRAWS))
        times = spread_times(horizon, 60)
        exact = self.curves._fitted.take(some).survival(times)
        return float(np.abs(self.own(self.vectors[some]).survival(times) - exact).max())


class Iterations:
    """Standard normals and posterior draws. An iteration is the same draw in every population."""

    def __init__(
        self, curves: Sequence[Curves], horizon: float, kind: str = "anchored", count: int = 1000
    ) -> None:
        _check_together(curves)
        self.horizon, self.count = horizon, count
        self.treatments = tuple(dict.fromkeys(name for one in curves for name in one.treatments))
        splines = [one._spline(horizon) for one in curves]
        # α* needs at least one column.
        size = max(2, *(spline.basis.size for spline in splines))
        proportional = all(one._proportional for one in curves)
        cured = splines[0].cure is not None
        self.layout = Layout(kind, len(self.treatments), size, proportional, cured)
        self.populations = [
            self._line_up(one, spline) for one, spline in zip(curves, splines, strict=True)
        ]
        # The data seed it too, so that two endpoints fitted with one seed are not in step.
        source = curves[0]._provenance
        key = hashlib.sha256(f"{source.seed} {source.checksum}".encode()).digest()
        rng = np.random.default_rng(int.from_bytes(key))
        self._pool = rng.standard_normal((count + _SPARE_NORMALS, self.layout.dimensions))
        self._pool = self._pool.round(_DECIMALS)
        self._order = rng.permutation(splines[0].shape[0])
        self._shuffle = rng.permutation(count)

    @cached_property
    def normals(self) -> Floats:
        """Iterations × dimensions. Those of the paper's approximations are left as they fall."""
        if self.layout.kind != "anchored":
            return self._pool[: self.count]
        return self._pool[
            self._balanced([one.normal.sample(self._pool) for one in self.populations])
        ]

    @cached_property
    def draws(self) -> Ints:
        """Which posterior draws are stored: all of them, if there are no more than iterations."""
        if len(self._order) <= self.count:
            return self._order
        return self._order[self._balanced([one.vectors[self._order] for one in self.populations])]

    @cached_property
    def errors(self) -> tuple[ApproximationError, ...]:
        return tuple(self._error(population) for population in self.populations)

    def _line_up(self, curves: Curves, spline: SplineHazards) -> Population:
        own = curves.treatments
        sources = [
            own.index(name if name in own else curves.comparator) for name in self.treatments
        ]
        lined_up = with_size(with_treatments(spline, sources), self.layout.size)
        return Population(curves, lined_up, self.layout, [self.treatments.index(k) for k in own])

    def _balanced(self, pools: Sequence[Floats]) -> Ints:
        populations = (
            (one.own(one.vectors), one.own(pool), one.comparator)
            for one, pool in zip(self.populations, pools, strict=True)
        )
        # Shuffled, so that a PSA that stops early has not left the tails out.
        return balanced_sample(populations, self.horizon, self.count)[self._shuffle]

    def _error(self, population: Population) -> ApproximationError:
        sample = population.normal.sample
        exact, *others = (
            CurveSummary.of(population.own(vectors), population.comparator, self.horizon)
            for vectors in (
                population.vectors,
                sample(self.normals),
                sample(self._pool),
                population.vectors[self.draws],
            )
        )
        errors = (summary.error_against(exact) for summary in others)
        return ApproximationError(population.curves.population, *errors)


def _check_together(curves: Sequence[Curves]) -> None:
    names = [one.population for one in curves]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"The population '{repeated[0]}' is given twice. Give each once.")
    fits = {
        (source.checksum, source.seed, source.convergence, one.time_unit, one._fitted.shape[0])
        for one in curves
        for source in [one._provenance]
    }
    if len(fits) > 1:
        raise InputError(
            "The populations of one workbook must come from one fit. Write a workbook for each "
            "fit, each with its own prefix."
        )
