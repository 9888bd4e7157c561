"""The probabilistic iterations that a workbook stores, for all of its populations at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.curves.curve_set import CurveSet
from pynma.curves.hazards import FittedHazards, FormulaHazards
from pynma.curves.learned import SHARED_NORMALS, Tree
from pynma.curves.learned_rule import LearnedRule
from pynma.curves.provenance import seed_of
from pynma.curves.scenario import Scenario
from pynma.curves.tails import linking, tail_normals
from pynma.errors import InputError
from pynma.families.mspline.hazards import SplineHazards
from pynma.families.mspline.projection import project
from pynma.psa.approximation import NormalApproximation, VectorLayout
from pynma.psa.balancing import balanced_sample
from pynma.psa.cycles import NO_HAZARD, Cycles
from pynma.psa.learned_cycles import LearnedCycles
from pynma.units import per_year

_OTHER_NORMALS = 3000
_NORMAL_DECIMALS = 6  # which keeps files small
# Past this many stored values, rounding keeps the file small. It moves survival by under 1e-5.
_MOST_UNROUNDED, _DRAW_DECIMALS = 600_000, 5
_BALANCED_YEARS = 40
_BLOCK_VALUES = 100_000


@dataclass(frozen=True, eq=False)
class LinedUp:
    """A population's curves, lined up with the others': the same treatments and size of θ.

    A treatment that it has no curve for holds a copy of its comparator, which is never shown.
    """

    curves: CurveSet
    formula: FormulaHazards  # the fitted hazards, or else their nearest splines
    mean: Floats  # the vector of iteration 0
    layout: VectorLayout
    names: Sequence[str]  # of the treatment whose curve each place holds
    places: list[int]  # of the population's own treatments
    times: Floats

    @property
    def projected(self) -> bool:
        return not isinstance(self.curves.fitted, type(self.formula))

    @cached_property
    def vectors(self) -> Floats:
        return self.layout.pack(self.formula)

    @cached_property
    def normal(self) -> NormalApproximation:
        return replace(NormalApproximation.of(self.vectors, self.layout), mean=self.mean)

    @property
    def comparator(self) -> int:
        return self.places[self.curves.comparator_place]

    @cached_property
    def links(self) -> Floats:
        """Treatments × treatments: when the evidence for each comparison ends."""
        return self.curves.links.pairs.loc[list(self.names), list(self.names)].to_numpy()

    @cached_property
    def link_times(self) -> Floats:
        """Every time at which a comparison's evidence ends, padded to one for each treatment."""
        differ = np.not_equal.outer(np.array(self.names, object), np.array(self.names, object))
        times = np.unique(self.links[differ] if differ.any() else self.links)
        return np.pad(times, (0, len(self.names) - len(times)), "edge")

    def hazards(self, vectors: Floats) -> FormulaHazards:
        """Every treatment's hazards at these parameter vectors, or at one."""
        return self.layout.unpack(np.atleast_2d(vectors), self.formula)

    def own(self, vectors: Floats) -> FormulaHazards:
        return self.hazards(vectors).of_treatments(self.places)

    @property
    def rule(self) -> LearnedRule:
        return self.curves.scenario.learned or LearnedRule()

    @cached_property
    def tree(self) -> Tree:
        return self.curves.tree(self.rule).placed(
            self.places, len(self.names), self.curves.comparator_place
        )

    def key_times(self, waning: Sequence[float]) -> Floats:
        """Where links end, where the learned rule's windows end and start, and waning's ends."""
        return np.concatenate(
            [self.link_times, self.tree.ends, self.tree.windows(self.rule), waning]
        )

    def cycles(self, vectors: Floats, normals: Floats | None = None) -> Cycles:
        """``normals`` are the learned rule's, a row for each vector. By default they are 0."""
        scenario, links, count = self.curves.scenario, self.links[self.comparator], len(self.names)
        floor = scenario.floor.hazard(self.curves.time_unit) if scenario.floor else NO_HAZARD
        hazards = self.hazards(vectors)
        if normals is None:
            normals = np.zeros((hazards.shape[0], SHARED_NORMALS + count))
        tail = LearnedCycles.of(hazards, self.rule, self.tree, normals, count, self.times)
        return Cycles(
            hazards, self.times, scenario, self.comparator, links, floor, tail, vectors.ndim == 1
        )

    def survival(
        self, vectors: Floats, normals: Floats, rows: Ints | slice = slice(None)
    ) -> Floats:
        """As the cells compute it in these cycles: draws × its own treatments × cycles."""
        if self.curves.scenario == Scenario():
            return self.own(vectors).survival(self.times[rows])
        step = max(1, _BLOCK_VALUES // (len(self.times) * len(self.names)))
        parts = [
            self.cycles(vectors[start : start + step], normals[start : start + step]).cumhaz[
                :, rows
            ][..., self.places]
            for start in range(0, len(vectors), step)
        ]
        return np.exp(-np.concatenate(parts).swapaxes(1, 2), order="C")


class Iterations:
    """Standard normals and posterior draws.

    The draws depend on the fit and their number alone, so an iteration is the same draw in every
    population and every workbook. Two ``stream``s of one fit are not in step.
    """

    def __init__(
        self,
        curves: Sequence[CurveSet],
        times: Floats,
        kind: str = "anchored",
        count: int = 1000,
        stream: int = 0,
        beside: Sequence[CurveSet] = (),
    ) -> None:
        """``beside`` are all the curves that must have the same columns, if there are others."""
        self.times, self.count, self._first = times, count, curves[0]
        self.chosen = tuple(dict.fromkeys(name for one in beside or curves for name in one.chosen))
        between = _linking(beside or curves)
        self.treatments = tuple(
            dict.fromkeys([*self.chosen, *(one.comparator for one in beside or curves), *between])
        )
        curves = [one.with_treatments(k for k in between if k in one.links.pairs) for one in curves]
        formulas = _as_formulas([one.fitted for one in curves], times)
        if kind != "anchored" and not isinstance(formulas[0], SplineHazards):
            raise InputError(f"--approximation {kind} is for M-splines. Leave it out.")
        pairs = list(zip(curves, formulas, strict=True))
        size = max(len(formula.with_size(1).parameters) for formula in formulas)
        proportional = all(one.proportional and formula is one.fitted for one, formula in pairs)
        cured = formulas[0].cure is not None
        self.layout = VectorLayout(kind, len(self.treatments), size, proportional, cured)
        self.populations = [self._line_up(*pair) for pair in pairs]
        self._seed = seed_of(curves[0].provenance, stream)

    @cached_property
    def normals(self) -> Floats:
        """Iterations × dimensions, as they fall."""
        return self._normals(1, self.count).round(_NORMAL_DECIMALS)

    @cached_property
    def other_normals(self) -> Floats:
        """Many that are not stored, as a model's own would be."""
        return self._normals(2, _OTHER_NORMALS)

    @cached_property
    def draws(self) -> Ints:
        """Which posterior draws are stored: all of them, if there are no more than iterations."""
        curves, generator = self._first, np.random.default_rng([self._seed, 0])
        order = generator.permutation(curves.fitted.shape[0])
        if len(order) <= self.count:
            return order
        guides = curves.guides() if curves.guides else [curves.fitted]
        horizon = _BALANCED_YEARS * per_year(curves.time_unit)
        # Shuffled, so that a PSA that stops early has not left the tails out.
        return generator.permutation(balanced_sample(guides, horizon, order, self.count))

    @cached_property
    def tail_normals(self) -> Floats:
        """Iterations × the learned rule's normals. They are those of each iteration's draw."""
        every = tail_normals(self._first.provenance, self._first.fitted.shape[0], self.treatments)
        return self.in_use(every[self.draws])

    @cached_property
    def other_tail_normals(self) -> Floats:
        generator = np.random.default_rng([self._seed, 3])
        return generator.standard_normal((_OTHER_NORMALS, SHARED_NORMALS + len(self.treatments)))

    def stored(self, population: LinedUp) -> Floats:
        """Its vectors in the stored draws, as the cells hold them."""
        vectors = population.vectors[self.draws]
        many = len(self.populations) * vectors.size > _MOST_UNROUNDED
        return vectors.round(_DRAW_DECIMALS) if many else vectors

    def in_use(self, stored: Floats) -> Floats:
        """A row for each iteration. If there are fewer draws, they repeat."""
        return stored[np.arange(self.count) % len(stored)]

    def _normals(self, stream: int, count: int) -> Floats:
        generator = np.random.default_rng([self._seed, stream])
        return generator.standard_normal((count, self.layout.dimensions))

    def _line_up(self, curves: CurveSet, formula: FormulaHazards) -> LinedUp:
        own, layout = curves.treatments, self.layout
        names = [name if name in own else curves.comparator for name in self.treatments]
        formula = formula.of_treatments([own.index(name) for name in names])
        # Averaged before any knots are added, so that it does not depend on the other populations.
        plain = replace(layout, size=len(formula.parameters))
        mean = plain.unpack(plain.pack(formula).mean(axis=0, keepdims=True), formula)
        formula, mean = (one.with_size(layout.size) for one in (formula, mean))
        places = [self.treatments.index(name) for name in own]
        return LinedUp(curves, formula, layout.pack(mean)[0], layout, names, places, self.times)


def _linking(curves: Sequence[CurveSet]) -> list[str]:
    """The treatments that some population lacks, and that the learned rule must pass through."""
    found: dict[str, None] = {}
    while more := [
        name
        for one in curves
        for name in linking(
            one.links, one.anchor, [*one.treatments, *(k for k in found if k in one.links.pairs)]
        )
        if name not in (*one.treatments, *found)
    ]:
        found |= dict.fromkeys(more)
    return list(found)


def _as_formulas(fitted: Sequence[FittedHazards], times: Floats) -> list[FormulaHazards]:
    """All of one kind. Where any has no formula, that kind is the spline."""
    own = [one for one in fitted if isinstance(one, FormulaHazards)]
    if len(own) == len(fitted):
        return own
    cycle, horizon = float(times[1]), float(times[-1])
    return [
        one if isinstance(one, SplineHazards) else project(one, cycle, horizon) for one in fitted
    ]
