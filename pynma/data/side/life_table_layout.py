"""The layouts in which statistical offices publish life tables."""

import re
from pathlib import Path

import numpy as np

from pynma.arrays import Floats
from pynma.data.headers import aliases, find, matching
from pynma.data.tables.table import Table
from pynma.data.tables.words import header_key, tokens
from pynma.errors import InputError, listed, warn

AGE = aliases("age x agex exactage ageyears")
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
    if "".join(words).startswith("probabilityofdying"):
        return "qx"
    return next((measure for measure, known in _MEASURES.items() if names & set(known)), None)


def recognise(header: str) -> bool:
    return header_key(header) in (*AGE, *SEX, "lx", "dx", "ex") or _measure(header) is not None


def rates_by_sex(table: Table) -> dict[str, Rates]:
    """The yearly hazard at each age, for ``male``, ``female`` or both."""
    ages = matching(table, AGE)
    measures = {column: _measure(column) for column in table.columns}
    measure = next((name for name in _MEASURES if name in measures.values()), None)
    if not ages or measure is None:
        raise InputError(
            f"{table.source} is not a life table: it needs the columns 'age', and 'mx' (the death "
            f"rate) or 'qx' (the probability of dying). Its columns are {listed(table.columns)}."
        )
    columns = [column for column in table.columns if measures[column] == measure]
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

    ages = table.texts(column, year).astype(float)
    fix = "Give a complete life table, with a row for each year of age."
    table.refuse(np.isnan(ages), column, "'{}' is not a single year of age", fix)
    return ages


def _rates(table: Table, age_column: str, column: str, measure: str) -> Rates:
    ages, values = _ages(table, age_column), table.amounts(column, "death rate")
    order = np.argsort(ages, kind="stable")
    steps = np.ones(len(ages))
    steps[order[1:]] = np.diff(ages[order])
    fix = "Keep one period and one area, and give each row's sex in a column 'sex'."
    table.refuse(steps == 0, age_column, "the age {} has an earlier row too", fix)
    fix = "Give a complete life table, with a row for each year of age."
    table.refuse(steps > 1, age_column, "there is a gap before the age {}", fix)
    fix = "Give it per person, not per cent or per 1,000."
    table.refuse(values > (1 if measure == "qx" else 6), column, "{} is too high", fix)
    if measure == "qx":
        # A table closes with qx = 1 for "this age and over", which is no yearly probability.
        closing = (values == 1) & (ages == ages.max()) & (len(ages) > 1)
        table.refuse((values == 1) & ~closing, column, "qx is 1 before the last age", "Correct it.")
        values = -np.log1p(-np.where(closing, values[order[-2:][0]], values))
    return dict(zip(ages[order].astype(int).tolist(), values[order].tolist(), strict=True))
