"""Regimens: what each dose costs, and on which days it is paid."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pynma.arrays import Floats
from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.reading import Reading
from pynma.data.tables.sources import Source
from pynma.economics.costing.estimates import (
    SOURCE,
    estimate,
    fixed,
    read_all,
    times,
    uncertain,
)
from pynma.economics.costing.packs import (
    CLOSE,
    MOST_STEPS,
    Bands,
    Drug,
    LogSd,
    PriceList,
    TabletCount,
    WholeUnitsCost,
)
from pynma.economics.costing.terms import (
    Choice,
    Evaluation,
    Expression,
    Input,
    NamedStep,
    Operand,
    Operation,
    total,
)
from pynma.economics.quantities import COSTING, NO_END, Economics
from pynma.economics.schedule import STRATEGY
from pynma.errors import InputError, numbered, require_one_of

DOSING_TABLE = Declaration(
    "dosing",
    {
        "treatment": Role(STRATEGY.names, "name"),
        "drug": Role("drug medicine", "name"),
        "dose": Role("dose dosemg", "amount", says="mg"),
        "basis": Role("basis dosebasis doseunit per", "text", optional=True),
        "interval": Role("interval intervaldays intervalweeks every everydays everyweeks", "time"),
        "start": Role("start firstdose", "time", optional=True),
        "max_intervals": Role("maxintervals intervals", "count", optional=True),
        "days_given": Role("daysgiven dayson", "count", optional=True),
        "doses_a_day": Role("dosesaday dosesperday", "count", optional=True),
        "wastage": Role("wastage", "text", optional=True),
        **uncertain("dose_intensity", "doseintensity intensity rdi", "share"),
        "intensity_by": Role("intensityby", "text", optional=True),
        **uncertain(
            "administration", "administration administrationcost costadministration", "cost"
        ),
        "source": SOURCE,
    },
    most_rows=150,
    has_own_time_unit=True,
    units="a dose is in mg, with any kg or m2 in the column basis, and a cost is for one day",
)
SHEET = "Dosing"
# The input that a dose is multiplied by.
MEASURES = {"flat": "", "mg": "", "kg": "body_weight", "m2": "surface_area"}
_ANSWERS = {"yes": 1, "true": 1, "1": 1, "no": 0, "false": 0, "0": 0}
# How far the workbook can raise a dose, and a mean weight or area, within its bands of vials.
DOSE_ROOM, MEASURE_ROOM = 2.0, 1.3
_FAR_TAIL = 4.5  # standard deviations


@dataclass(frozen=True)
class DoseRow:
    label: str  # the subject of its inputs
    treatment: str
    drug: Drug
    measure: str
    reduces: bool  # whether dose intensity makes doses smaller, or else fewer
    has_administration: bool
    place: str  # in its file

    @property
    def in_tablets(self) -> bool:
        """Whether tablets must make its exact dose."""
        return self.drug.is_tablet and not self.measure

    def input(self, name: str) -> Input:
        return Input(name, self.label)


@dataclass(frozen=True, eq=False)
class Dosing:
    rows: tuple[DoseRow, ...] = ()
    economics: Economics = field(default_factory=dict)
    name: str = ""

    def of(self, treatment: str) -> list[DoseRow]:
        return [row for row in self.rows if row.treatment == treatment]


def read_dosing(
    source: Source, prices: PriceList | None, treatments: Collection[str] = (), currency: str = "£"
) -> Dosing:
    """``treatments`` are the first and the later ones. With no prices, any drug is allowed."""
    known = {"treatment": treatments, "drug": list(prices.drugs) if prices else ()}
    rows, economics = [], dict(prices.economics) if prices else {}
    with Reading(source, DOSING_TABLE, time_unit="days", currency=currency, known=known) as table:
        read_all(table)
        for role in ("interval", "start"):
            days = times(table, role)
            fix = "Give a whole number of days or weeks."
            table.refuse(np.abs(days - days.round()) > CLOSE, role, "{} is not whole days", fix)
        for role in ("dose", "interval", "max_intervals", "days_given", "doses_a_day"):
            table.refuse(table[role] == 0, role, f"the {role.replace('_', ' ')} cannot be {{}}")
        too_many = table["days_given"] > table["interval"] + CLOSE
        table.refuse(too_many, "days_given", "{} days are more than the interval")
        table.table.raise_faults()
        pairs = zip(table["treatment"], table["drug"], strict=True)
        for at, label in enumerate(numbered([f"{name}: {drug}" for name, drug in pairs])):
            name = table["drug"][at]
            with table.faults_gathered(at):
                row = _row(
                    table, at, label, prices.drugs[name] if prices else Drug(name, (), False)
                )
                economics |= _inputs(table, at, row)
                if row.in_tablets:
                    dose = table["dose"][at]
                    Bands(row.drug, True, _steps(row.drug, dose)).require(dose)
                rows.append(row)
    used = {
        x for row in rows for x in (row.label, row.drug.name, *(p.label for p in row.drug.packs))
    }
    economics = {key: quantity for key, quantity in economics.items() if key[1] in used}
    return Dosing(tuple(rows), economics, table.table.file_name)


def _row(table: Reading, at: int, label: str, drug: Drug) -> DoseRow:
    basis = table["basis"][at].lower().replace(" ", "").replace("²", "2").replace("^", "")
    basis = basis.removeprefix("mg/").removeprefix("mgper").removeprefix("per") or "flat"
    require_one_of("basis", basis, MEASURES)
    how = table["intensity_by"][at].lower() or "missed"
    require_one_of("intensity_by", how, ("missed", "reduced"))
    has_administration = not np.isnan(table["administration"][at])
    row = DoseRow(
        label, table["treatment"][at], drug, MEASURES[basis], how == "reduced", has_administration,
        table.table.place(at),
    )  # fmt: skip
    if row.in_tablets and row.reduces:
        raise InputError("tablets make an exact dose. Give the reduced dose, or 'missed'.")
    return row


def _inputs(table: Reading, at: int, row: DoseRow) -> Economics:
    wastage, dose = table["wastage"][at].lower() or "yes", table["dose"][at]
    require_one_of("wastage", wastage, _ANSWERS)
    found = {"dose": fixed(table, at, "dose", dose, limits=(dose / 1000, DOSE_ROOM * dose))}
    for name, role, usual in (
        ("dose_interval", "interval", 1),
        ("dose_start", "start", 0),
        ("max_intervals", "max_intervals", NO_END),
        ("days_given", "days_given", 1),
        ("doses_a_day", "doses_a_day", 1),
    ):
        value = round(np.nan_to_num(table[role][at], nan=usual))
        found[name] = fixed(table, at, name, COSTING[name].number(role, value))
    found["wastage"] = fixed(table, at, "wastage", _ANSWERS[wastage])
    found["drug_intensity"] = estimate(table, "dose_intensity", at, "drug_intensity") or fixed(
        table, at, "drug_intensity", 1, sampled=False
    )
    if cost := estimate(table, "administration", at, "administration_cost"):
        # One tariff is one parameter, whichever regimens pay it.
        tariff = f"{cost.mean:g}" + f" (SE {cost.se:g})" * bool(cost.se)
        found["administration_cost"] = replace(cost, group=f"each of {tariff}")
    return {(name, row.label): quantity for name, quantity in found.items()}


def _steps(drug: Drug, most: float) -> int:
    if (steps := math.ceil(most / drug.step)) > MOST_STEPS:
        raise InputError(
            f"doses of '{drug.name}' reach {most:,.0f} mg, in steps of {drug.step:g} mg, which is "
            f"over {MOST_STEPS:,} steps. Check the units of the dose and of the sizes."
        )
    return steps


@dataclass(frozen=True, eq=False)
class DoseCosts:
    """The terms of a dosing table, with bands that reach past any patient's dose."""

    dosing: Dosing
    economics: Economics

    @cached_property
    def bands(self) -> dict[tuple[str, bool], Bands]:
        """By drug, and whether they are exact."""
        found: dict[tuple[str, bool], Bands] = {}
        for row in self.dosing.rows:
            most = DOSE_ROOM * self.economics["dose", row.label].mean
            if row.measure:
                mean, sd = (self.economics[row.measure + x, ""].mean for x in ("", "_sd"))
                most *= mean * math.exp(_FAR_TAIL * math.sqrt(math.log1p((sd / mean) ** 2)))
            try:
                bands = Bands(row.drug, row.in_tablets, _steps(row.drug, most))
            except InputError as error:
                raise InputError(f"{row.place}: {error}") from None
            key = row.drug.name, row.in_tablets
            found[key] = max(found.get(key, bands), bands, key=lambda x: x.steps)
        return found

    @cached_property
    def share_paid(self) -> dict[str, NamedStep]:
        """Of each drug's list price."""
        return {
            name: NamedStep(
                1 - Input("apply_discounts") * Input("drug_discount", name),
                SHEET, "Drugs", name, "Share of list price paid",
            )
            for name in dict.fromkeys(row.drug.name for row in self.dosing.rows)
        }  # fmt: skip

    @cached_property
    def tablets(self) -> dict[DoseRow, list[NamedStep]]:
        """Of each size, in a dose."""
        return {
            row: [
                NamedStep(
                    TabletCount(self.bands[row.drug.name, True], n, row.input("dose")),
                    SHEET, f"Tablets in a dose of {row.drug.name}", row.label, pack.label,
                )
                for n, pack in enumerate(row.drug.packs)
            ]
            for row in self.dosing.rows
            if row.in_tablets
        }  # fmt: skip

    def pack_paid(self, row: DoseRow, pack: int) -> Expression:
        """For one pack of its tablets."""
        price = Input("pack_price", row.drug.packs[pack].label)
        return price * row.input("drug_intensity") * self.share_paid[row.drug.name]

    @cached_property
    def day_paid(self) -> dict[DoseRow, NamedStep]:
        """For a day's doses. Tablets are at their share of a pack's price."""
        return {row: self._day_paid(row) for row in self.dosing.rows}

    @cached_property
    def _log_sds(self) -> dict[str, NamedStep]:
        return {
            name: NamedStep(
                LogSd(Input(name), Input(f"{name}_sd")),
                SHEET, "Patients", name.replace("_", " ").capitalize(), "SD of its log",
                reused=True,
            )
            for name in filter(None, MEASURES.values())
        }  # fmt: skip

    def _day_paid(self, row: DoseRow) -> NamedStep:
        def step(
            column: str, term: Operand, is_money: bool = True, reused: bool = False
        ) -> NamedStep:
            return NamedStep(term, SHEET, "Doses", row.label, column, is_money, reused)

        drug, intensity = row.drug, row.input("drug_intensity")
        dose = row.input("dose") * (Input(row.measure) if row.measure else 1)
        dose = step("Mean dose (mg)", dose * (intensity if row.reduces else 1), False)
        if row.in_tablets:
            cost = total(n * x for n, x in zip(self.tablets[row], drug.unit_prices, strict=True))
        else:
            per_mg = (x / pack.size for x, pack in zip(drug.unit_prices, drug.packs, strict=True))
            whole = WholeUnitsCost(
                self.bands[drug.name, False], dose, self._log_sds.get(row.measure)
            )
            cost = Choice(
                row.input("wastage"),
                step("A dose in whole vials", whole),
                step("A dose at the lowest price a mg", dose * Operation("MIN", tuple(per_mg))),
            )
        listed = step("A dose at list price", cost, reused=True) * row.input("doses_a_day")
        given = listed * (1 if row.reduces else intensity)
        return step("Paid on a day of dosing", given * self.share_paid[drug.name])


def dosing_days(row: DoseRow, means: Evaluation, days: Floats) -> tuple[Floats, Floats]:
    """Whether each day is one of dosing, and if so how many of those came before it."""
    start, interval, given, most = (
        means(row.input(name))
        for name in ("dose_start", "dose_interval", "days_given", "max_intervals")
    )
    intervals, day = np.divmod(days - start, interval)
    return (intervals >= 0) * (intervals < most) * (day < given) * 1.0, intervals * given + day


def payments(
    costs: DoseCosts, row: DoseRow, means: Evaluation, days: Floats
) -> Mapping[str, Floats]:
    """On each day: 1 if it is one of dosing, and the packs of each size of tablet that it uses."""
    given, earlier = dosing_days(row, means, days)
    found = {days_name(row): given}
    for n, count in enumerate(costs.tablets.get(row, ())):
        packs = means(count) * means(row.input("doses_a_day")) / row.drug.packs[n].units
        opened = np.ceil(packs * (earlier + 1) - CLOSE) - np.ceil(packs * earlier - CLOSE)
        found[packs_name(row, n)] = given * (opened if means(row.input("wastage")) else packs)
    return found


def days_name(row: DoseRow) -> str:
    return f"Days of dosing: {row.label}"


def packs_name(row: DoseRow, pack: int) -> str:
    return f"Packs of {row.drug.packs[pack].label}, for {row.label}"
