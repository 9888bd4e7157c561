"""Every cost and QALY is an amount of something, times its value.

Amounts come from the curves and the timing. Values come from prices, costs and utilities.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from pynma.economics.costing import later_treatments
from pynma.economics.costing.adverse_events import FIRST, LATER, Burden
from pynma.economics.costing.dosing import days_name, packs_name
from pynma.economics.costing.tables import Costing
from pynma.economics.costing.terms import (
    Expression,
    Input,
    NamedStep,
    Operand,
    Operation,
    coefficient,
    total,
    walk,
)
from pynma.economics.costing.utilities import DeathBand, death_bands
from pynma.economics.quantities import (
    BY_BEING_TREATED,
    BY_STATE,
    BY_TIME_TO_DEATH,
    SCHEDULED,
    TREATMENT_UTILITIES,
    Economics,
)

# The groups of parameters, for EVPPI. No parameter is in two.
CURVES = "Survival curves and time on treatment"
UTILITIES, TREATMENTS, OTHER = "Utilities", "Treatment costs", "Care and one-off costs"
ADVERSE_EVENTS, TREATMENTS_AND_EVENTS = "Adverse events", "Treatment costs and adverse events"
ACQUISITION, _ADMINISTRATION, _LATER = "Acquisition", "Administration", "Later treatment"
_LATER_ADMINISTRATION, _LATER_EVENTS = "Later administration", "Later adverse events"
_FREE_CARE, _LATER_CARE = "Progression-free care", "Care after progression"
_COST_KINDS = (
    *(ACQUISITION, _ADMINISTRATION, _LATER, _FREE_CARE, _LATER_CARE, "End of life", "One-off"),
    *(ADVERSE_EVENTS, _LATER_ADMINISTRATION, _LATER_EVENTS),
)
STATES = FREE, PROGRESSED, AT_DEATH = "Progression-free", "Progressed", "At death"
_ON, _YEARS = "months on treatment", "years, adjusted for age"


@dataclass(frozen=True)
class AmountPart:
    """Of an amount: the sum over time of a state times some weights, times ``scale``."""

    state: str
    weights: str
    scale: float = 1
    ahead: float = 0  # OS is read this many years later


@dataclass(frozen=True, eq=False)
class Line:
    name: str
    kind: str  # the column of the results that it counts in
    group: str
    amount: str  # in words
    parts: tuple[AmountPart, ...]  # with none, the amount is 1
    values: Mapping[int, Expression]  # of one of the amount, for the treatments that have this line
    during: str = FREE
    is_cost: bool = True

    @property
    def label(self) -> str:
        return f"{self.kind if self.is_cost else f'QALYs, {self.kind.lower()}'}: {self.amount}"

    @property
    def follows_treatment(self) -> bool:
        return self.is_cost and [part.state for part in self.parts] == ["treated"]


@dataclass(frozen=True, eq=False)
class Price:
    """What one discount applies to: a treatment's own price, or a drug's in every regimen."""

    drug: str  # or ""
    owners: tuple[int, ...]  # the treatments that start with it
    share_paid: Expression
    at_list: Mapping[int, Mapping[int, Operand]]  # by treatment and then line: its part of a value


@dataclass(frozen=True, eq=False)
class Ledger:
    """The lines of one model. It reads which inputs there are, and never their values."""

    treatments: Sequence[str]
    economics: Economics
    scheduled: Collection[str]
    costing: Costing

    @cached_property
    def lines(self) -> list[Line]:
        """QALYs and then costs, with each group's lines together."""
        events, later = list(self._events()), list(self._later())
        lines = [*self._utilities(), *(x for x in events + later if not x.is_cost)]
        lines += [x for x in events if x.is_cost]
        lines += [
            *self._treatments(),
            *sorted(self._doses(), key=lambda line: line.kind),
            *(x for x in later if x.is_cost),
        ]
        if any(line.kind == _LATER_EVENTS for line in later):  # the shares weigh those events too
            lines = [
                x if x.group == UTILITIES else replace(x, group=TREATMENTS_AND_EVENTS)
                for x in lines
            ]
        return [*lines, *self._care()]

    @cached_property
    def terms(self) -> list[Expression]:
        """All that the values are made of."""
        return list(walk(term for line in self.lines for term in line.values.values()))

    @property
    def groups(self) -> list[str]:
        return [CURVES, *dict.fromkeys(line.group for line in self.lines)]

    @property
    def cost_kinds(self) -> list[str]:
        return [x for x in _COST_KINDS if x in (line.kind for line in self.lines if line.is_cost)]

    @property
    def qaly_kinds(self) -> list[str]:
        return list(dict.fromkeys(line.kind for line in self.lines if not line.is_cost))

    @property
    def weights(self) -> set[str]:
        """The names of those that its amounts read."""
        return {part.weights for line in self.lines for part in line.parts}

    def number_of(self, name: str) -> int:
        return [line.name for line in self.lines].index(name)

    def of_treatment(self, k: int) -> list[int]:
        """The numbers of the lines that it has."""
        return [n for n, line in enumerate(self.lines) if k in line.values]

    @cached_property
    def bands(self) -> list[DeathBand]:
        return death_bands(self.economics)

    @cached_property
    def prices(self) -> list[Price]:
        dosing, names = self.costing.dosing, self.treatments
        shares: list[tuple[str, tuple[int, ...], Expression]] = [
            ("", (k,), self._share_paid[name])
            for k, name in enumerate(names)
            if not dosing.of(name)
        ]
        for drug, share in self.costing.doses.share_paid.items():
            users = {row.treatment for row in dosing.rows if row.drug.name == drug}
            if owners := tuple(k for k, name in enumerate(names) if name in users):
                shares.append((drug, owners, share))
        prices = []
        for drug, owners, paid in shares:
            at_list: dict[int, dict[int, Operand]] = {}
            for n, line in enumerate(self.lines):
                for k, value in line.values.items() if line.kind in (ACQUISITION, _LATER) else ():
                    if (part := coefficient(value, paid)) is not None:
                        at_list.setdefault(k, {})[n] = part
            prices.append(Price(drug, owners, paid, at_list))
        return prices

    @cached_property
    def _share_paid(self) -> dict[str, Expression]:
        return {
            k: 1 - Input("apply_discounts") * Input("price_discount", k) for k in self.treatments
        }

    def _input(self, name: str, treatment: str) -> Input:
        return Input(name, treatment if (name, treatment) in self.economics else "")

    def _for_all(self, value: Callable[[str], Expression]) -> dict[int, Expression]:
        return {k: value(name) for k, name in enumerate(self.treatments)}

    def _utilities(self) -> Iterator[Line]:
        basis = self.economics.get(("utility_basis", ""))

        def line(name: str, kind: str, by: str, *parts: AmountPart, utility: str = "") -> Line:
            on = (
                Operation("=", (Input("utility_basis"), basis.choices.index(by) + 1))
                if basis
                else 1
            )
            values = self._for_all(lambda k: self._input(utility or name, k) * on)
            return Line(name, kind, UTILITIES, _YEARS, parts, values, is_cost=False)

        free, progressed = (AmountPart(state, "quality_years") for state in ("free", "progressed"))
        yield line("utility_progression_free", FREE, BY_STATE, free)
        yield line("utility_progressed", PROGRESSED, BY_STATE, progressed)
        on, off, off_later = TREATMENT_UTILITIES
        if basis and BY_BEING_TREATED in basis.choices:
            treated, early = (AmountPart(x, "quality_treated") for x in ("treated", "treated_free"))
            less_treated, less_early = (replace(part, scale=-1) for part in (treated, early))
            yield line(on, "On treatment", BY_BEING_TREATED, treated)
            yield line(off, "Off treatment, progression-free", BY_BEING_TREATED, free, less_early)
            utility = off_later if any(name == off_later for name, _ in self.economics) else off
            parts = progressed, less_treated, early
            yield line(
                off_later, "Off treatment, progressed", BY_BEING_TREATED, *parts, utility=utility
            )
        for band in self.bands:
            alive = [AmountPart("os", "quality_years", 1, band.start)]
            alive += [AmountPart("os", "quality_years", -1, band.end)] if band.end else []
            kind = band.name.removeprefix("utility_").replace("_", " ").capitalize() + " of death"
            yield line(band.name, kind, BY_TIME_TO_DEATH, *alive)
        losses = self._for_all(lambda k: -Input("qaly_loss", k))
        yield Line("qaly_loss", "One-off loss", UTILITIES, "once", (), losses, is_cost=False)

    def _monthly(
        self, name: str, kind: str, group: str, amount: str, part: AmountPart, during: str = FREE
    ) -> Iterator[Line]:
        """With its scheduled cost, if it has one."""
        sources = {name: (amount, part)}
        if name in self.scheduled:
            sources[SCHEDULED[name]] = "scheduled cost", replace(part, weights=SCHEDULED[name])
        for source, (words, summed) in sources.items():
            values: dict[int, Expression] = {}
            for k, treatment in enumerate(self.treatments):
                values[k] = self._input(source, treatment)
                if kind == ACQUISITION:
                    values[k] *= Input("dose_intensity", treatment)
                    values[k] *= self._share_paid[treatment]
            yield Line(source, kind, group, words, (summed,), values, during)

    def _treatments(self) -> Iterator[Line]:
        treated, progressed = (
            AmountPart("treated", "months_treated"),
            AmountPart("progressed", "cost_months"),
        )
        yield from self._monthly("cost_treatment", ACQUISITION, TREATMENTS, _ON, treated)
        yield from self._monthly("cost_administration", _ADMINISTRATION, TREATMENTS, _ON, treated)
        for name, words, part in (
            ("cost_later_treatment", "months progressed", progressed),
            ("cost_at_progression", "progressions", AmountPart("free", "progressions")),
        ):
            yield from self._monthly(name, _LATER, TREATMENTS, words, part, PROGRESSED)

    def _care(self) -> Iterator[Line]:
        for name, kind, words, part, during in (
            (
                "cost_progression_free",
                _FREE_CARE,
                "months",
                AmountPart("free", "cost_months"),
                FREE,
            ),
            (
                "cost_progressed",
                _LATER_CARE,
                "months",
                AmountPart("progressed", "cost_months"),
                PROGRESSED,
            ),
            ("cost_death", "End of life", "deaths", AmountPart("os", "events"), AT_DEATH),
        ):
            yield from self._monthly(name, kind, OTHER, words, part, during)
        once = self._for_all(lambda k: Input("cost_once", k))
        yield Line("cost_once", "One-off", OTHER, "once", (), once)

    def _doses(self) -> Iterator[Line]:
        doses = self.costing.doses
        for k, treatment in enumerate(self.treatments):
            for row in doses.dosing.of(treatment):
                paid: list[tuple[str, str, Expression]] = [
                    (ACQUISITION, days_name(row), doses.day_paid[row])
                ]
                if row.in_tablets:
                    packs = range(len(row.drug.packs))
                    paid = [
                        (ACQUISITION, packs_name(row, n), doses.pack_paid(row, n)) for n in packs
                    ]
                intensity = Input("dose_intensity", treatment)
                paid = [(kind, weights, value * intensity) for kind, weights, value in paid]
                if row.has_administration:
                    paid.append((_ADMINISTRATION, days_name(row), row.input("administration_cost")))
                for kind, weights, value in paid:
                    words, parts = (
                        weights[0].lower() + weights[1:],
                        (AmountPart("treated", weights),),
                    )
                    yield Line(f"{kind}: {words}", kind, TREATMENTS, words, parts, {k: value})

    def _events(self) -> Iterator[Line]:
        for is_rate in (False, True):
            found = [self.costing.events.burden(k, FIRST, is_rate) for k in self.treatments]
            costs = {k: x.cost / (12 if is_rate else 1) for k, x in enumerate(found) if x}
            losses = {k: -x.loss for k, x in enumerate(found) if x and x.loss}
            for is_cost, values, words, weights in (
                (True, costs, _ON, "months_treated"),
                (False, losses, "years on treatment", "quality_treated"),
            ):
                parts = (AmountPart("treated", weights),) * is_rate
                name = (
                    f"event_{'rates' if is_rate else 'incidences'}_{'cost' if is_cost else 'loss'}"
                )
                if values:
                    words = words if is_rate else "once"
                    yield Line(
                        name, ADVERSE_EVENTS, ADVERSE_EVENTS, words, parts, values, FREE, is_cost
                    )

    def _later(self) -> Iterator[Line]:
        starters, months = (
            AmountPart("free", "progressions"),
            AmountPart("progressed", "cost_months"),
        )
        columns = {
            "Drugs, a starter": (_LATER, starters),
            "Administration, a starter": (_LATER_ADMINISTRATION, starters),
            "Drugs, a month progressed": (_LATER, months),
            "Administration, a month progressed": (_LATER_ADMINISTRATION, months),
            "Adverse events, a starter": (_LATER_EVENTS, starters),
            "QALYs lost, a starter": (_LATER_EVENTS, AmountPart("free", "quality_progressions")),
        }
        values: dict[str, dict[int, Expression]] = {column: {} for column in columns}
        for k, first in enumerate(self.treatments):
            for column, terms in self._mix(first).items():
                whole = NamedStep(
                    total(terms),
                    terms[0].sheet,
                    terms[0].table,
                    later_treatments.IN_ALL,
                    column,
                    terms[0].is_money,
                )
                share = 1 if columns[column][1] is months else Input("progression_share", first)
                values[column][k] = (whole if whole.is_money else -whole) * share
        for column, (kind, part) in columns.items():
            words = (
                "months progressed, in the mix" if part is months else "progressions, in the mix"
            )
            is_cost = not column.startswith("QALYs")
            if values[column]:
                yield Line(
                    column, kind, TREATMENTS, words, (part,), values[column], PROGRESSED, is_cost
                )

    def _mix(self, first: str) -> dict[str, list[NamedStep]]:
        """By the column of its table: each later treatment's part, weighted by its share."""
        later, found = self.costing.later, dict[str, list[NamedStep]]()
        rows = later.after(first)
        for row, share in zip(
            rows, later_treatments.shares_drawn(rows) if rows else (), strict=True
        ):
            basis = "a month progressed" if row.until_death else "a starter"
            terms = {
                f"{'Drugs' if kind == 'cost' else 'Administration'}, {basis}": term
                for kind, term in later_treatments.course_costs(
                    row, later, self.costing.doses
                ).items()
            }
            costs, losses = [], []
            for is_rate in (False, True):
                if burden := self._later_burdens[row.later, is_rate]:
                    years = Input("later_duration", row.label) / 12 if is_rate else 1
                    costs.append(burden.cost * years)
                    losses += [burden.loss * years] if burden.loss else []
            terms |= {"Adverse events, a starter": total(costs)} if costs else {}
            terms |= {"QALYs lost, a starter": total(losses)} if losses else {}
            for column, term in terms.items():
                is_money = not column.startswith("QALYs")
                step = NamedStep(
                    share * term, share.sheet, share.table, share.row, column, is_money
                )
                found.setdefault(column, []).append(step)
        return found

    @cached_property
    def _later_burdens(self) -> dict[tuple[str, bool], Burden | None]:
        return {
            (name, is_rate): self.costing.events.burden(name, LATER, is_rate)
            for name in self.costing.later.names
            for is_rate in (False, True)
        }
