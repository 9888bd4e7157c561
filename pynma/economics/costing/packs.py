"""Drugs' vials and packs, their prices, and the cheapest way to make a dose from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from pynma.arrays import Floats, Ints
from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.reading import Reading
from pynma.data.tables.sources import Source
from pynma.economics.costing.estimates import (
    SOURCE,
    agree,
    estimate,
    fixed,
    read_all,
    uncertain,
)
from pynma.economics.costing.terms import Evaluation, Expression, Input, Operand
from pynma.economics.quantities import Economics
from pynma.errors import InputError, listed, require_one_of

PRICE_TABLE = Declaration(
    "prices",
    {
        "drug": Role("drug medicine | name product", "name"),
        "size": Role("size sizemg mgperunit mg strength strengthmg vialsize", "amount", says="mg"),
        "units": Role("unitsperpack packsize | units", "count", optional=True),
        **uncertain("price", "price packprice listprice | cost", "cost", optional=False),
        "form": Role("form formulation", "text", optional=True),
        "discount": Role("discount pricediscount", "share", optional=True),
        "source": SOURCE,
    },
    most_rows=5_000,
    units="a price is for one pack, and a size is in mg",
)
_IS_TABLET = {"vial": False, "ampoule": False, "syringe": False, "bag": False}
_IS_TABLET |= {"tablet": True, "capsule": True}
UNMADE = 1e30  # the cost of an amount that no tablets make
CLOSE = 1e-9  # in steps, so that rounding never opens another vial
MOST_STEPS = 5_000
_MICROGRAMS = 1000


@dataclass(frozen=True)
class Pack:
    label: str
    size: float  # of one vial or tablet
    units: int  # in a pack
    price: float  # as entered, which is what the choice of packs goes by


@dataclass(frozen=True)
class Drug:
    name: str
    packs: tuple[Pack, ...]
    is_tablet: bool

    @property
    def step(self) -> float:
        """Every amount that its units make is a multiple of this."""
        return math.gcd(*(round(pack.size * _MICROGRAMS) for pack in self.packs)) / _MICROGRAMS

    @property
    def unit_prices(self) -> list[Expression]:
        return [Input("pack_price", pack.label) / pack.units for pack in self.packs]


@dataclass(frozen=True, eq=False)
class PriceList:
    drugs: dict[str, Drug]
    economics: Economics


@dataclass(frozen=True, eq=False)
class Bands:
    """The cheapest units for each amount of a drug, from 0 in equal steps.

    They make at least that amount or, if ``exact``, just that. Each is the cheapest unit more than
    an earlier amount's.
    """

    drug: Drug
    exact: bool
    steps: int

    @property
    def amounts(self) -> Floats:
        return self.drug.step * np.arange(self.steps + 1, dtype=np.float64)

    @property
    def sizes(self) -> Ints:
        """Of each unit, in steps."""
        return np.array([round(pack.size / self.drug.step) for pack in self.drug.packs])

    @cached_property
    def table(self) -> tuple[Floats, Floats]:
        """Amounts × units: the cost if that unit is the last, and how many of each are used."""
        prices = np.array([pack.price / pack.units for pack in self.drug.packs])
        costs, counts = np.zeros((2, self.steps + 1, len(prices)))
        sizes, cheapest = self.sizes, np.zeros(self.steps + 1)
        for step in range(1, self.steps + 1):
            rest = (step - sizes).clip(min=0)
            costs[step] = np.minimum(cheapest[rest] + prices, UNMADE)
            costs[step, self.exact & (sizes > step)] = UNMADE
            cheapest[step] = costs[step].min()
            last = np.argmax(costs[step] <= cheapest[step] * (1 + CLOSE))
            if cheapest[step] < UNMADE:
                counts[step] = counts[rest[last]] + (np.arange(len(prices)) == last)
        return costs, counts

    @property
    def counts(self) -> Floats:
        return self.table[1]

    def makes(self, dose: float) -> bool:
        steps = dose / self.drug.step
        whole = abs(steps - round(steps)) < CLOSE and steps <= self.steps + CLOSE
        return whole and bool(self.table[0][round(steps)].min() < UNMADE)

    def require(self, dose: float) -> None:
        if not self.makes(dose):
            sizes = ", ".join(f"{pack.size:g}" for pack in self.drug.packs)
            raise InputError(
                f"no tablets of '{self.drug.name}' make a dose of {dose:g} mg: they are of {sizes} "
                "mg. Correct the dose, or add a size to --prices."
            )


@dataclass(frozen=True, eq=False)
class TabletCount(Expression):
    """How many of one size are in a dose."""

    bands: Bands
    pack: int
    dose: Expression

    @property
    def operands(self) -> tuple[Operand, ...]:
        return (self.dose,)

    def compute(self, evaluation: Evaluation) -> Any:
        self.bands.require(dose := float(evaluation(self.dose)))
        return self.bands.counts[round(dose / self.bands.drug.step), self.pack]


@dataclass(frozen=True, eq=False)
class WholeUnitsCost(Expression):
    """The mean cost of whole vials, for a flat dose or for a lognormal one with this log SD."""

    bands: Bands
    dose: Expression  # its mean
    log_sd: Expression | None

    @cached_property
    def prices(self) -> list[Input]:
        return [Input("pack_price", pack.label) for pack in self.bands.drug.packs]

    @property
    def operands(self) -> tuple[Operand, ...]:
        return (self.dose, *self.prices, *([] if self.log_sd is None else [self.log_sd]))

    def compute(self, evaluation: Evaluation) -> Any:
        drug, dose = self.bands.drug, np.asarray(evaluation(self.dose))[..., None]
        lower = self.bands.amounts[:-1] + CLOSE * drug.step
        if self.log_sd is None:
            above = dose > lower
        else:
            sd = np.asarray(evaluation(self.log_sd))[..., None]
            above = special.ndtr(np.log(dose / lower) / sd - sd / 2)
        units = above @ np.diff(self.bands.counts, axis=0)
        return sum(units[..., n] * evaluation(x) for n, x in enumerate(drug.unit_prices))


@dataclass(frozen=True, eq=False)
class LogSd(Expression):
    """Of the lognormal that has this mean and standard deviation."""

    mean: Expression
    sd: Expression

    @property
    def operands(self) -> tuple[Operand, ...]:
        return self.mean, self.sd

    def compute(self, evaluation: Evaluation) -> Any:
        return np.sqrt(np.log1p((evaluation(self.sd) / evaluation(self.mean)) ** 2))


def read_prices(source: Source, currency: str = "£") -> PriceList:
    drugs: dict[str, Drug] = {}
    economics: Economics = {}
    with Reading(source, PRICE_TABLE, currency=currency) as table:
        read_all(table)
        table.refuse(table["size"] * _MICROGRAMS < 1, "size", "a unit cannot hold {} mg")
        table.refuse(table["units"] == 0, "units", "a pack cannot hold {} units")
        fix = "Give a share of the list price, as in 0.25 or 25%."
        table.refuse(table["discount"] > 1, "discount", "a discount of {} is over 1", fix)
        table.table.raise_faults()
        for at, name in enumerate(table["drug"]):
            with table.faults_gathered(at):
                earlier = drugs.get(name)
                drugs[name] = drug = _with_pack(table, at, earlier.packs if earlier else ())
                if earlier and earlier.is_tablet != drug.is_tablet:
                    raise InputError(
                        f"'{name}' has vials and tablets. Give each form its own name."
                    )
                price = estimate(table, "price", at, "pack_price")
                assert price is not None  # the reader requires it
                economics["pack_price", drug.packs[-1].label] = replace(price, group=name)
                if not np.isnan(discount := table["discount"][at]):
                    given = fixed(table, at, "drug_discount", discount)
                    agree(economics, ("drug_discount", name), given, "discount")
        for at, name in enumerate(table["drug"]):
            economics.setdefault(("drug_discount", name), fixed(table, at, "drug_discount", 0))
    return PriceList(drugs, economics)


def _with_pack(table: Reading, at: int, earlier: Sequence[Pack]) -> Drug:
    name, size, price, form = (table[role][at] for role in ("drug", "size", "price", "form"))
    units, form = int(np.nan_to_num(table["units"][at], nan=1)), form.lower().removesuffix("s")
    if not form and units > 1:
        raise InputError(f"a pack of {units} needs its form. Give one of {listed(_IS_TABLET)}.")
    require_one_of("form", form or "vial", _IS_TABLET)
    label = f"{name} {size:g} mg" + f" × {units}" * (units > 1)
    if label in (pack.label for pack in earlier):
        raise InputError(f"{label} is given twice. Delete one row.")
    pack = Pack(label, float(size), units, float(price))
    return Drug(name, (*earlier, pack), _IS_TABLET[form or "vial"])
