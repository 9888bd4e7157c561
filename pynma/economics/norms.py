"""The general population's utility and mortality, by age and sex."""

import math
import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from pynma.arrays import Floats
from pynma.data.side.life_table import LifeTable
from pynma.data.side.life_table_layout import AGE, SEX, sex_of_cell
from pynma.data.side.life_table_scale import rates_per_person
from pynma.data.tables.columns import aliases, called, find, recogniser, require, require_years
from pynma.data.tables.sources import Source, read_table
from pynma.data.tables.table import Table
from pynma.data.tables.words import header_key
from pynma.errors import InputError, listed

AGES = 101  # the utility at 100 stands for later ages, but no expectancy counts them
SEXES = ("male", "female")
JUST_AFTER = 1e-9  # years, so that a birthday is not lost to rounding
_AGE = (*AGE, *aliases("ageband agegroup"))
_UTILITY = re.compile(r"utilit|eq5d|norm|hrqol|^value$|^mean$|^index$")
_BAND = re.compile(r"(\d+)(?:[.,]0+)?(?: ?(?:[-–]|to) ?(\d+)|( ?\+| (?:and|or) \w+))?(?: years?)?")


def _unknown() -> Floats:
    return np.full((len(SEXES), AGES), np.nan)


@dataclass(frozen=True, eq=False)
class Norms:
    """Tables are sexes × ages, with NaN where nothing is known."""

    utility: Floats = field(default_factory=_unknown)
    dying: Floats = field(default_factory=_unknown)  # the chance, within the year
    name: str = ""

    def mixed(self, male_share: float) -> Floats:
        return np.array([male_share, 1 - male_share]) @ self.utility

    def expectancy(self, rate: float) -> Floats:
        """Discounted QALYs still to come, at each age up to and with ``AGES``."""
        qalys = np.zeros((len(SEXES), AGES + 1))
        for age in reversed(range(AGES)):
            utility, dying = self.utility[:, age], self.dying[:, age]
            qalys[:, age] = utility * (1 - dying / 2) + (1 - dying) * qalys[:, age + 1] / (1 + rate)
        return qalys

    def qalys(self, age: float, male_share: float, rate: float) -> float:
        if math.isnan(age + male_share):
            return math.nan
        mixed, (whole, part) = (
            np.array([male_share, 1 - male_share]) @ self.expectancy(rate),
            divmod(age, 1),
        )
        return float((1 - part) * mixed[int(whole)] + part * mixed[int(whole) + 1])


def read_norms(
    source: Source,
    column: str | None,
    age: float,
    male_share: float,
    years: float,
    life: LifeTable | None,
) -> Norms:
    """Mortality is the table's own, if it has any, or else that of ``life``."""
    table = read_table(source, recogniser(_AGE, SEX, SEXES, aliases("utility qx")))
    ages, sex = require(table, "age", _AGE), find(table, "sex", SEX)
    first, last = _bands(table, ages)
    whose = table.texts(sex, sex_of_cell) if sex else np.full(len(table), "both", object)
    if sex:
        table.refuse(whose == "", sex, "cannot tell the sex from '{}'", "Write male or female.")
    chosen, utility, dying = _utility_columns(table, column), _unknown(), _unknown()
    chances = _chances(table, ages, first != last)
    needed = math.floor(age), min(math.floor(age + years + JUST_AFTER), AGES - 2)
    for s, (name, share) in enumerate(zip(SEXES, (male_share, 1 - male_share), strict=True)):
        rows = np.flatnonzero(whose == (name if name in whose else "both"))
        if not len(rows):
            if share:
                raise InputError(
                    f"{table.source} has no {name} rows, and {share:.0%} of the cohort are. Add "
                    f"them."
                )
            continue
        values = table.numbers(chosen[s], "utility")
        table.refuse(
            (values <= 0) | (values > 1),
            chosen[s],
            "a population's utility cannot be {}",
            "Give one above 0 and at most 1.",
        )
        rows = rows[np.argsort(first[rows], kind="stable")]
        _refuse_uncovered(table, rows.tolist(), first, last, needed)
        for at in rows:
            span = slice(int(first[at]), int(min(last[at], AGES)) + 1)
            utility[s, span], dying[s, span] = values[at], chances[at]
        if life and np.isnan(chances).all():
            rates = np.array((life.male, life.female)[s] or life.male or life.female)
            place = np.arange(life.ages[0], AGES) - life.ages[0]
            dying[s, life.ages[0] :] = -np.expm1(-rates[place.clip(max=len(rates) - 1)])
    for each in (utility, dying):  # many tables stop at 99
        each[:, -1] = np.where(np.isnan(each[:, -1]), each[:, -2], each[:, -1])
    lacking = np.isnan(utility).all(axis=1)  # a sex that the cohort has none of
    if lacking.any():
        utility[lacking], dying[lacking] = utility[~lacking], dying[~lacking]
    name = Path(table.file).name or "a data frame"
    return Norms(utility, dying, f"{name}, {' and '.join(dict.fromkeys(chosen))}")


def _bands(table: Table, column: str) -> Floats:
    """Each row's first and last age, from 60, 55-64 or 75+."""
    require_years(table, column)
    found = [_BAND.fullmatch(text) for text in table.texts(column)]
    table.refuse(
        np.array([m is None for m in found]),
        column,
        "cannot read the age '{}'",
        "Write 60, 55-64 or 75+.",
    )
    return np.array([(m[1], math.inf if m[3] else m[2] or m[1]) for m in found if m], float).T


def _utility_columns(table: Table, column: str | None) -> tuple[str, str]:
    """For men, and for women."""
    if column:
        if not (found := called(table, column)):
            raise InputError(
                f"{table.source} has no column '{column}'. Choose --norms-column from "
                f"{listed(table.columns)}."
            )
        return found, found
    by_sex = {sex_of_cell(c): c for c in table.columns}
    if set(SEXES) <= set(by_sex):
        return by_sex["male"], by_sex["female"]
    options = [c for c in table.columns if _UTILITY.search(header_key(c))]
    if len(options) != 1:
        raise InputError(
            f"{table.source} has {'several columns' if options else 'no column'} of utilities. "
            f"Choose with --norms-column, from {listed(options or table.columns)}."
        )
    return options[0], options[0]


def _chances(table: Table, ages: str, banded: Floats) -> Floats:
    """Of dying within each row's year."""
    qx, mx = (find(table, name, (name,)) for name in ("qx", "mx"))
    if not (column := qx or mx):
        return np.full(len(table), np.nan)
    values = rates_per_person(table, column, _bands(table, ages)[0])
    table.refuse(
        values > (1 if qx else 5),
        column,
        "{} is too high for one year",
        "Give it for one person, not 1,000.",
    )
    ends = np.array([text.endswith("+") for text in table.texts(ages)])
    table.refuse(
        (banded > 0) & ~ends,
        ages,
        "'{}' is not a single year",
        f"With '{column}', give a row for each year of age.",
    )
    return values if qx else -np.expm1(-values)


def _refuse_uncovered(
    table: Table, rows: list[int], first: Floats, last: Floats, needed: tuple[int, int]
) -> None:
    cohort = f"The cohort's ages run from {needed[0]} to {needed[1]}"
    if first[rows[0]] > needed[0]:
        raise InputError(
            f"{table.place(rows[0])}: the norms start at age {first[rows[0]]:g}. {cohort}: add the "
            f"younger ones."
        )
    for before, at in pairwise(rows):
        if first[at] != last[before] + 1:
            problem = (
                f"age {first[at]:g} is given twice"
                if first[at] <= last[before]
                else f"age {last[before] + 1:g} is missing before this row"
            )
            raise InputError(
                f"{table.place(at)}: {problem}. Give every age once for each sex, in years or in "
                f"bands such as 55-64."
            )
    if last[rows[-1]] < needed[1]:
        raise InputError(
            f"{table.place(rows[-1])}: the norms end at age {last[rows[-1]]:g}. {cohort}: add the "
            f"older ones, write the last as {first[rows[-1]]:g}+, or shorten --horizon."
        )
