"""The general population's utility and mortality, by age and sex."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.data.side.life_table import LifeTable
from pynma.data.side.life_table_layout import LIFE_TABLE, sex_of_cell
from pynma.data.side.life_table_rates import age_spans, rates_per_person
from pynma.data.tables.columns import called
from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.reading import Reading
from pynma.data.tables.sources import Source, read_table
from pynma.errors import InputError, listed

AGES = 101  # the utility at 100 stands for later ages, but no expectancy counts them
SEXES = ("male", "female")
JUST_AFTER = 1e-9  # years, so that a birthday is not lost to rounding
NORM_TABLE = Declaration(
    "utility_norms",
    {
        **{role: LIFE_TABLE.roles[role] for role in ("age", "sex")},
        "male": Role("male males men", optional=True),
        "female": Role("female females women", optional=True),
        "utility": Role(
            "| value mean index", "number", True, "utilit|eq ?5 ?d|norm|hrqol", says=r"eq|5d|[35]l"
        ),
        **{name: replace(LIFE_TABLE.roles[name], names=name) for name in ("qx", "mx")},
    },
    most_rows=2_000,
    beside="utility lx dx ex tx px",
)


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
    male_share: float | None,
    years: float,
    life: LifeTable | None,
) -> Norms:
    """Mortality is the table's own, if it has any, or else that of ``life``."""
    cells, utility, dying = read_table(source, NORM_TABLE.recognises), _unknown(), _unknown()
    options = NORM_TABLE.roles["utility"].candidates(cells)[0]
    named = column and called(cells, column)
    if not (named or NORM_TABLE.chosen(cells)) and (column or options[1:]):
        raise InputError(
            f"{cells.source} has "
            f"{f'no column {column!r}' if column else 'several columns of utilities'}. Choose with "
            f"--norms-column, from {listed(options or cells.columns)}."
        )
    with Reading(cells, NORM_TABLE, chosen={"utility": named} if named else {}) as table:
        roles = SEXES if "male" in table and "female" in table and not named else ("utility",) * 2
        table.require(roles[0] in table, "utility")
        first, last = age_spans(cells, table.columns["age"])
        whose = np.array([sex_of_cell(text) if "sex" in table else "both" for text in table["sex"]])
        table.refuse(whose == "", "sex", "cannot tell the sex from '{}'", "Write male or female.")
        for role in roles:
            table.refuse(np.isnan(table[role]), role, "the utility is missing", "Fill it in.")
            wrong = (table[role] <= 0) | (table[role] > 1)
            table.refuse(
                wrong,
                role,
                "a population's utility cannot be {}",
                "Give one above 0 and at most 1.",
            )
        chances = _chances(table, first, last)
        cells.raise_faults()
        needed = math.floor(age), min(math.floor(age + years + JUST_AFTER), AGES - 2)
        for s, (name, share) in enumerate(
            zip(SEXES, (male_share, male_share is not None and 1 - male_share), strict=True)
        ):
            rows = np.flatnonzero(whose == (name if name in whose else "both"))
            if not len(rows):
                if share:
                    cells.fault(
                        f"{cells.source} has no {name} rows, and {share:.0%} of the cohort are. "
                        "Add them."
                    )
                continue
            rows = rows[np.argsort(first[rows], kind="stable")]
            _refuse_uncovered(table, rows, first, last, needed)
            for at in rows:
                span = slice(int(first[at]), int(min(last[at], AGES)) + 1)
                utility[s, span], dying[s, span] = table[roles[s]][at], chances[at]
            if life and np.isnan(chances).all():
                rates = np.array((life.male, life.female)[s] or life.male or life.female)
                place = np.arange(life.ages[0], AGES) - life.ages[0]
                dying[s, life.ages[0] :] = -np.expm1(-rates[place.clip(max=len(rates) - 1)])
    for values in (utility, dying):  # many tables stop at 99
        values[:, -1] = np.where(np.isnan(values[:, -1]), values[:, -2], values[:, -1])
    lacking = np.isnan(utility).all(axis=1)  # a sex that the cohort has none of
    if lacking.any():
        utility[lacking], dying[lacking] = utility[~lacking], dying[~lacking]
    chosen = " and ".join(dict.fromkeys(table.columns[role] for role in roles))
    return Norms(utility, dying, f"{cells.file_name}, {chosen}")


def _chances(table: Reading, first: Floats, last: Floats) -> Floats:
    """Of dying within each row's year."""
    if (role := "qx" if "qx" in table else "mx") not in table:
        return np.full(len(first), np.nan)
    NORM_TABLE.check_header(table.table, role, table.columns[role])
    values = rates_per_person(table.table, table.columns[role], first)
    table.refuse(
        values > (1 if role == "qx" else 5),
        role,
        "{} is too high for one year",
        "Give it for one person, not 1,000.",
    )
    fix = f"With '{table.columns[role]}', give a row for each year of age."
    table.refuse((last > first) & np.isfinite(last), "age", "'{}' is not a single year", fix)
    return values if role == "qx" else -np.expm1(-values)


def _refuse_uncovered(
    table: Reading, rows: Ints, first: Floats, last: Floats, needed: tuple[int, int]
) -> None:
    cells, cohort = table.table, f"The cohort's ages run from {needed[0]} to {needed[1]}"
    if first[rows[0]] > needed[0]:
        cells.fault(
            f"{cells.place(rows[0])}: the norms start at age {first[rows[0]]:g}. {cohort}: add the "
            "younger ones."
        )
    for at, due in zip(rows[1:], last[rows[:-1]] + 1, strict=True):
        if first[at] != due:
            problem = (
                f"age {first[at]:g} is given twice"
                if first[at] < due
                else f"age {due:g} is missing before this row"
            )
            cells.fault(
                f"{cells.place(at)}: {problem}. Give every age once for each sex, in years or in "
                "bands such as 55-64."
            )
    if last[rows[-1]] < needed[1]:
        cells.fault(
            f"{cells.place(rows[-1])}: the norms end at age {last[rows[-1]]:g}. {cohort}: add the "
            f"older ones, write the last as {first[rows[-1]]:g}+, or shorten --horizon."
        )
