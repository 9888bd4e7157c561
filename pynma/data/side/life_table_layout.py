"""The layouts in which statistical offices publish life tables."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from pynma.arrays import Floats
from pynma.data.side.life_table_scale import rates_per_person
from pynma.data.tables.columns import aliases, find, matching, require_years
from pynma.data.tables.table import Table
from pynma.data.tables.words import header_key, tokens
from pynma.errors import InputError, listed, warn

AGE = aliases("age x agex exactage ageyears agegroup ageinterval ageinyears")
_PERIOD = aliases("year period calendaryear years timeperiod")
SEX = aliases("sex gender")
_SEXES = dict.fromkeys(aliases("male males men man"), "male")
_SEXES |= dict.fromkeys(aliases("female females women woman"), "female")
_INITIALS = {"m": "male", "f": "female"}
_BOTH = aliases("total both bothsexes all persons t")
# In order of preference.
_MEASURES = {
    "mx": aliases("mx nmx hazard rate deathrate mortalityrate centraldeathrate"),
    "qx": aliases("qx nqx q probabilityofdying deathprobability probabilityofdeath"),
}
_AGE_CELL = re.compile(
    r"(\d{1,3})(?:[.,]0+)?(?: ?[-–] ?(\d{1,3}))?(?: ?\+| (?:years? )?(?:and|or) \w+)?(?: years?)?"
)
_OLDEST = 130

Rates = dict[int, float]


def _sexes_in(text: str) -> set[str]:
    return {_SEXES[word] for word in tokens(text) if word in _SEXES}


def _measure(header: str) -> str | None:
    """Whether a header such as ``qx``, ``q(x)`` or ``male_qx`` is a rate or a probability."""
    words = [word for word in tokens(re.sub(r" \(\d+\)$", "", header)) if word not in _SEXES]
    names = {"".join(words), header_key(" ".join(words)), header_key(header)}
    if len(words) == 2 and words[1] != "x":
        names |= {other for one, other in (words, words[::-1]) if one in _INITIALS}
    if "".join(words).startswith(_MEASURES["qx"][3:]):
        return "qx"
    names |= {re.sub(r"^10+|(per|perthousand)?\d*$|percent$", "", name) for name in names}
    return next((measure for measure, known in _MEASURES.items() if names & set(known)), None)


def recognise(header: str) -> bool:
    return (
        header_key(header) in (*AGE, *SEX, *_SEXES, "year", "lx", "dx", "ex")
        or _measure(header) is not None
    )


def is_by_age(table: Table) -> bool:
    return bool(matching(table, AGE)) or _has_ages_across(table)


def _has_ages_across(table: Table) -> bool:
    return sum(map(str.isdigit, table.columns)) > 20 and bool(matching(table, _PERIOD))


def _one_period(table: Table) -> Table:
    """With its ages down the side."""
    for column in matching(table, _PERIOD):
        periods = [text for text in table.distinct(column)[1] if text[:1].isdigit()]
        # In a cohort's table, each age has a year of its own.
        if len(periods) > 1 and (len(periods) < len(table) / 2 or _has_ages_across(table)):
            raise InputError(
                f"{table.source} has a life table for each '{column}', from {min(periods)} to "
                f"{max(periods)}. Choose one after the file's name, as in "
                f"'{table.file or 'FILE'}#{column}={max(periods)}'."
            )
    if not _has_ages_across(table):
        return table
    ages = [column for column in table.columns if column.isdigit()]
    turned = replace(table, columns={}, rows=np.repeat(table.rows[:1], len(ages)))
    turned.add("age", np.array(ages, dtype=object))
    turned.add(_measure_of_table(table), np.array([table.columns[a][0] for a in ages], object))
    return turned


def _measure_of_table(table: Table) -> str:
    """Where the columns are headed by a sex or an age alone."""
    for text in (
        *table.groups.values(),
        " ".join(table.titles),
        table.sheet,
        Path(table.file).stem,
    ):
        if re.search(r"prob|\bq ?x\b", words := " ".join(tokens(text))):
            return "qx"
        if re.search(r"rate|hazard|\bm ?x\b", words):
            return "mx"
    warn(
        f"{table.source} does not say what it holds, so its values were taken as death rates. If "
        "they are probabilities of dying, put 'qx' in the headers."
    )
    return "mx"


def _measures(table: Table) -> dict[str, str | None]:
    measures = {column: _measure(column) for column in table.columns}
    if "qx" in measures.values():
        # Actuaries' M(x) is a sum of discounted deaths, not a rate.
        return {
            column: measure
            for column, measure in measures.items()
            if measure != "mx"
            or not (matching(table, ["n", "nx"]) or (table.try_numbers(column)[0] > 6).any())
        }
    by_sex = [column for column in table.columns if header_key(column) in _SEXES]
    if by_sex and not any(measures.values()) and matching(table, AGE):
        return dict.fromkeys(by_sex, _measure_of_table(table))
    return measures


def rates_by_sex(table: Table) -> dict[str, Rates]:
    """The yearly hazard at each age, for ``male``, ``female`` or both."""
    table = _one_period(table)
    ages, measures = matching(table, AGE), _measures(table)
    measure = next((name for name in _MEASURES if name in measures.values()), None)
    if not ages or measure is None:
        raise InputError(
            f"{table.source} is not a life table: it needs the columns 'age', and 'mx' (the death "
            f"rate) or 'qx' (the probability of dying). Its columns are {listed(table.columns)}."
        )
    columns = [column for column in measures if measures[column] == measure]
    table = _without_footnotes(table, columns)
    order = list(table.columns)

    def read(rows: Table, column: str) -> Rates:
        # Tables side by side may each have their own ages.
        before = [age for age in ages if order.index(age) < order.index(column)]
        return _rates(rows, max(before, key=order.index, default=ages[0]), column, measure)

    if len(columns) > 1:
        sexes = {sex: column for column in columns if (sex := _sex_of_column(table, column))}
        if len(sexes) < 2 or sum(bool(_sex_of_column(table, column)) for column in columns) > 2:
            raise InputError(
                f"{table.source}: cannot tell which of {listed(columns)} is for men and which for "
                f"women. Keep two, and call them male_{measure} and female_{measure}."
            )
        return {sex: read(table, column) for sex, column in sexes.items()}
    (column,) = columns
    if sex_column := find(table, "sex", SEX):
        labels = table.texts(sex_column, sex_of_cell)
        table.refuse(labels == "", sex_column, "unknown sex '{}'", "Write male or female.")
        found = sorted(set(labels) - {"both"})
        if found:
            return {sex: read(table.take(labels == sex), column) for sex in found}
        return dict.fromkeys(("male", "female"), read(table, column))
    rates = read(table, column)
    return dict.fromkeys(_sexes_of_table(table, column), rates)


def _without_footnotes(table: Table, columns: list[str]) -> Table:
    """Up to the last row with a rate, or with an age that should have one."""
    age = matching(table, AGE)[0]
    used = table.texts(age, _AGE_CELL.fullmatch).astype(bool)
    for column in columns:
        used |= table.texts(column) != ""
    return table.take(np.arange(len(table)) <= np.flatnonzero(used).max(initial=0))


def sex_of_cell(text: str) -> str:
    key = header_key(text)
    return _SEXES.get(key) or _INITIALS.get(key) or ("both" if key in _BOTH else "")


def _sex_of_column(table: Table, column: str) -> str | None:
    words = tokens(column)
    initials = {_INITIALS[word] for word in words if word in _INITIALS and "x" not in words}
    found = _sexes_in(column) or initials or _sexes_in(table.groups.get(column, ""))
    return found.pop() if len(found) == 1 else None


def _sexes_of_table(table: Table, column: str) -> set[str]:
    for text in (column, " ".join(table.titles), table.sheet, Path(table.file).stem):
        if len(found := _sexes_in(text)) == 1:
            return found
    warn(
        f"{table.source} does not say which sex it is for, so its rates are used for men and women "
        "alike, and the share of men has no effect. If it is for one sex, add a column 'sex'."
    )
    return {"male", "female"}


def _ages(table: Table, column: str) -> Floats:
    """Ages written as 60, 60-61 or 110+."""

    def year(text: str) -> float:
        found = _AGE_CELL.fullmatch(text)
        single = found and (not found[2] or int(found[2]) == int(found[1]) + 1)
        return float(found[1]) if found and single and int(found[1]) <= _OLDEST else np.nan

    require_years(table, column)
    ages = table.texts(column, year).astype(float)
    fix = "Give a complete life table, with a row for each year of age."
    table.refuse(np.isnan(ages), column, "'{}' is not a single year of age", fix)
    return ages


def _rates(table: Table, age_column: str, column: str, measure: str) -> Rates:
    ages = _ages(table, age_column)
    # Past 100, observed rates rest on a few people, and end in gaps and zeros.
    rest = ages[(ages > 100) & np.isin(table.texts(column, lambda t: t.strip("0.,")), [""])]
    if len(rest) and rest.min() > ages.min():
        table, ages = table.take(ages < rest.min()), ages[ages < rest.min()]
    values = rates_per_person(table, column, ages)
    order = np.argsort(ages, kind="stable")
    steps = np.ones(len(ages))
    steps[order[1:]] = np.diff(ages[order])
    fix = (
        "Keep one period and one area, as in FILE#Country=NAME, and give each row's sex in a "
        "column 'sex'."
    )
    table.refuse(steps == 0, age_column, "the age {} has an earlier row too", fix)
    fix = "Give a complete life table, with a row for each year of age."
    table.refuse(steps > 1, age_column, "there is a gap before the age {}", fix)
    fix = "Give it per person, or state its scale in the header, as in 'qx (per 1,000)'."
    table.refuse(values > (1 if measure == "qx" else 6), column, "{} is too high", fix)
    if measure == "qx":
        # A table closes with qx = 1 for "this age and over", which is no yearly probability.
        closing = (values == 1) & (ages == ages.max()) & (len(ages) > 1)
        table.refuse((values == 1) & ~closing, column, "qx is 1 before the last age", "Correct it.")
        values = -np.log1p(-np.where(closing, values[order[-2:][0]], values))
    return dict(zip(ages[order].astype(int).tolist(), values[order].tolist(), strict=True))
