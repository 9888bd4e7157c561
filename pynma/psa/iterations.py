"""The probabilistic iterations that a workbook stores, for all of its populations at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.curves.curve_set import CurveSet
from pynma.curves.hazards import FittedHazards, FormulaHazards
from pynma.curves.learned_rule import LearnedRule
from pynma.curves.provenance import seed_of
from pynma.curves.scenario import Scenario
from pynma.curves.tails import NO_CURE, TAIL_NORMALS, TailEvidence, tail_normals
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
        """Every time at which a comparison's evidence or an arm ends, padded to two for each
        treatment."""
        differ = np.not_equal.outer(np.array(self.names, object), np.array(self.names, object))
        arms = self.follow_up.arm_ends
        times = np.union1d(self.links[differ] if differ.any() else self.links, arms[arms > 0])
        return np.pad(times, (0, 2 * len(self.names) - len(times)), "edge")

    @property
    def hides_cure(self) -> bool:
        """Whether the learned rule cannot be applied: its curves have an average's cured inside."""
        return self.formula.cure is None and self.curves.fitted.with_cure_apart().cure is not None

    def hazards(self, vectors: Floats) -> FormulaHazards:
        """Every treatment's hazards at these parameter vectors, or at one."""
        return self.layout.unpack(np.atleast_2d(vectors), self.formula)

    def own(self, vectors: Floats) -> FormulaHazards:
        return self.hazards(vectors).of_treatments(self.places)

    @property
    def rule(self) -> LearnedRule:
        return self.curves.scenario.learned or LearnedRule()

    @cached_property
    def follow_up(self) -> TailEvidence:
        """A copy of the comparator is not an arm, and no other treatment waits for it."""
        follow_up = self.curves.follow_up_of(self.names, self.rule)
        real = np.isin(range(len(self.names)), self.places)
        ends = np.where(real, follow_up.ratio_ends, follow_up.ratio_ends.min() / 2)
        return replace(follow_up, arm_ends=follow_up.arm_ends * real, ratio_ends=ends)

    def key_times(self, waning: Sequence[float]) -> Floats:
        """Where links end, where the learned rule's windows start and end, and waning's ends."""
        return np.concatenate([self.link_times, *self.follow_up.windows(self.rule), waning])

    def cycles_of(self, hazards: FittedHazards, normals: Floats | None, single: bool) -> Cycles:
        """``normals`` are the tail's, a row for each draw. Without them it is iteration 0."""
        scenario = self.curves.scenario
        floor = scenario.floor.hazard(self.curves.time_unit) if scenario.floor else NO_HAZARD
        plateau = self.curves.plateau(normals)
        if normals is None:
            normals = np.zeros((hazards.shape[0], len(TAIL_NORMALS)))
        tail = LearnedCycles.of(
            hazards, self.rule, self.follow_up, normals, len(self.names), self.times
        )
        starts = np.maximum(self.links[self.comparator], self.follow_up.arm_ends)
        return Cycles(
            hazards, self.times, scenario, self.comparator, starts, floor, tail, plateau,
            single,
        )  # fmt: skip

    @property
    def draws_at_once(self) -> int:
        return max(1, _BLOCK_VALUES // (len(self.times) * len(self.names)))

    def survival(
        self, vectors: Floats, normals: Floats, rows: Ints | slice = slice(None)
    ) -> Floats:
        """As the cells compute it in these cycles: draws × its own treatments × cycles."""
        if self.curves.scenario == Scenario():
            return self.own(vectors).survival(self.times[rows])
        step = self.draws_at_once
        blocks = (slice(start, start + step) for start in range(0, len(vectors), step))
        cycles = (self.cycles_of(self.hazards(vectors[x]), normals[x], False) for x in blocks)
        parts = [block.cumhaz[:, rows][..., self.places] for block in cycles]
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
        between = _read_by_rule(beside or curves)
        self.treatments = tuple(
            dict.fromkeys([*self.chosen, *(one.comparator for one in beside or curves), *between])
        )
        curves = [one.with_treatments(k for k in between if k in one.links.pairs) for one in curves]
        # An average is simpler with the cured inside, but the learned rule needs them apart.
        fitted = [c.fitted.with_cure_apart() if c.scenario.learned else c.fitted for c in curves]
        formulas = _as_formulas(fitted, times)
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
        """Iterations × the tail's normals. They are those of each iteration's draw."""
        every = tail_normals(self._first.provenance, self._first.fitted.shape[0])
        return self.in_use(every[self.draws])

    @cached_property
    def other_tail_normals(self) -> Floats:
        generator = np.random.default_rng([self._seed, 3])
        return generator.standard_normal((_OTHER_NORMALS, len(TAIL_NORMALS)))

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
        central = plain.pack(formula)[_commoner_kind(formula)]
        mean = plain.unpack(central.mean(axis=0, keepdims=True), formula)
        formula, mean = (one.with_size(layout.size) for one in (formula, mean))
        places = [self.treatments.index(name) for name in own]
        return LinedUp(curves, formula, layout.pack(mean)[0], layout, names, places, self.times)


def _commoner_kind(formula: FormulaHazards) -> Ints:
    """The draws with a cure or those without, since a mean of both would be like neither."""
    cure = np.zeros(formula.shape) if formula.cure is None else formula.cure
    cured = cure.max(axis=1) > NO_CURE
    return np.flatnonzero(cured == (cured.mean() >= 0.5))


def _read_by_rule(curves: Sequence[CurveSet]) -> list[str]:
    """The treatments that some population lacks, and that the learned rule reads."""
    found: dict[str, None] = {}
    while more := [
        name
        for population in curves
        for name in population.read_by_rule([*population.treatments, *found])
        if name not in (*population.treatments, *found)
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
