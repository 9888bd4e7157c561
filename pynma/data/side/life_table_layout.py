"""The layouts in which statistical offices publish life tables."""

import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from pynma.data.side.life_table_rates import AGE_ROLE, Rates, age_span, yearly_hazards
from pynma.data.tables.columns import aliases, matching
from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.reading import Reading
from pynma.data.tables.table import Table
from pynma.data.tables.words import header_key, tokens
from pynma.errors import InputError, argument, listed
from pynma.notices import Notice

_PERIOD = aliases("year period calendaryear years timeperiod")
_SEXES = dict.fromkeys(aliases("male males men man"), "male")
_SEXES |= dict.fromkeys(aliases("female females women woman"), "female")
_INITIALS = {"m": "male", "f": "female"}
_BOTH = aliases("total both bothsexes all persons t")
# In order of preference: the death rate, the chance of dying, and the chance of surviving.
_MEASURES = {
    "mx": "mx nmx hazard rate deathrate mortalityrate centraldeathrate",
    "qx": "qx nqx q probabilityofdying deathprobability probabilityofdeath",
    "px": "px npx probabilityofsurviving survivalprobability",
}
RATE_SAYS = (
    r"x|\d+|per|cent|percent|thousand|[mqp]x|rate|probability|py|years?|annual|(fe)?males?|(wo)?men"
)
LIFE_TABLE = Declaration(
    "life_table",
    {
        "age": AGE_ROLE,
        "sex": Role("sex gender", "text", optional=True),
        **{
            name: Role("", "cells", True, says=RATE_SAYS) for name in (*_MEASURES, "male", "female")
        },
    },
    most_rows=100_000,
    beside=" ".join(
        [*_MEASURES.values(), *_SEXES, *_PERIOD, "lx dx ex tx ax n nx ndx nlx total utility"]
    ),
)


@lru_cache(1000)
def recognise(header: str) -> bool:
    return LIFE_TABLE.recognises(header) or _measure(header) is not None


def is_by_age(table: Table) -> bool:
    return any(AGE_ROLE.candidates(table)) or _has_ages_across(table)


def sex_of_cell(text: str) -> str:
    key = header_key(text)
    return _SEXES.get(key) or _INITIALS.get(key) or ("both" if key in _BOTH else "")


def rates_by_sex(table: Table) -> dict[str, Rates]:
    """The yearly hazard at each age, for ``male``, ``female`` or both."""
    table = _one_period(table)
    ages, order = AGE_ROLE.candidates(table)[0], list(table.columns)
    chosen = LIFE_TABLE.chosen(table)
    ages = [chosen["age"]] if chosen.get("age") else ages
    measure, columns = _rate_columns(table, chosen)
    if not (ages and columns):
        raise InputError(
            f"{table.source} is not a life table: it needs the columns 'age', and 'mx' (the death "
            f"rate) or 'qx' (the probability of dying). Its columns are {listed(table.columns)}. "
            f"Name one as in {LIFE_TABLE.choice('qx' if ages else 'age', 'NAME')}."
        )
    is_row = table.texts(ages[0], lambda text: age_span(text)[0] >= 0).astype(bool)
    last = np.flatnonzero(is_row | (table.texts(next(iter(columns.values()))) != "")).max(initial=0)
    table.footnotes += [text for text in table.texts(ages[0])[last + 1 :] if text]
    table = table.take(np.arange(len(table)) <= last)
    # Tables side by side may each have their own ages.
    age_of = {
        column: max(
            (a for a in ages if order.index(a) < order.index(column)),
            key=order.index,
            default=ages[0],
        )
        for column in columns.values()
    }
    table.used.update(age_of.values())
    with Reading(
        table, LIFE_TABLE, chosen={"age": next(iter(age_of.values())), **columns}
    ) as reading:
        sexes, found = np.array([sex_of_cell(text) for text in reading["sex"]]), dict[str, Rates]()
        reading.refuse(
            (sexes == "") & ("sex" in reading), "sex", "unknown sex '{}'", "Write male or female."
        )
        for role, column in columns.items():
            LIFE_TABLE.check_header(table, role, column)
            age = age_of[column]
            if role in _SEXES or not (stated := sorted(set(sexes) - {"both", ""})):
                whose = (
                    [role] if role in _SEXES else _sexes_of_table(table, column, "sex" in reading)
                )
                found |= dict.fromkeys(whose, yearly_hazards(table, age, column, measure))
            else:
                found = {
                    x: yearly_hazards(table.take(sexes == x), age, column, measure) for x in stated
                }
        reading.used_footnotes += table.footnotes  # they are the office's notes on its methods
    return found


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
                + argument(f"{table.file or 'FILE'}#{column}={max(periods)}")
                + "."
            )
    if not _has_ages_across(table):
        return table
    ages = [column for column in table.columns if column.isdigit()]
    turned = replace(table, columns={}, rows=np.repeat(table.rows[:1], len(ages)))
    turned.add("age", np.array(ages, dtype=object))
    turned.add(_measure_of_table(table), np.array([table.columns[a][0] for a in ages], object))
    return turned


def _rate_columns(table: Table, chosen: dict[str, str]) -> tuple[str, dict[str, str]]:
    """What they measure, and the column for each sex, or the one column under that measure."""
    measures = {column: _measure(column) for column in table.columns}
    if given := {role: c for role, c in chosen.items() if c and role not in ("age", "sex")}:
        role, column = next(iter(given.items()))
        return role if role in _MEASURES else measures[column] or _measure_of_table(table), given
    if "qx" in measures.values():
        # Actuaries' M(x) is a sum of discounted deaths, not a rate.
        sums = [
            c
            for c, m in measures.items()
            if m == "mx" and (matching(table, ["nx"]) or (table.try_numbers(c)[0] > 6).any())
        ]
        measures |= dict.fromkeys(sums)
    elif not any(measures.values()) and (
        by_sex := [c for c in table.columns if header_key(c) in _SEXES]
    ):
        measures = dict.fromkeys(by_sex, _measure_of_table(table))
    measure = next((name for name in _MEASURES if name in measures.values()), "mx")
    columns = [column for column in measures if measures[column] == measure]
    sexes = [_sex_of_column(table, column) for column in columns]
    if columns[1:] and sorted(filter(None, sexes)) != ["female", "male"]:
        raise InputError(
            f"{table.source}: cannot tell which of {listed(columns)} is for men and which for "
            f"women. Name them, as in {LIFE_TABLE.choice('male', columns[0])}, and likewise for "
            "female."
        )
    return measure, {
        s: c for s, c in zip(sexes if columns[1:] else [measure], columns, strict=False) if s
    }


def _sexes_in(text: str) -> set[str]:
    return {_SEXES[word] for word in tokens(text) if word in _SEXES}


def _measure(header: str) -> str | None:
    """Whether a header such as ``qx``, ``q(x)`` or ``male_qx`` is a rate or a probability."""
    words = [word for word in tokens(re.sub(r" \(\d+\)$", "", header)) if word not in _SEXES]
    names = {"".join(words), header_key(" ".join(words)), header_key(header)}
    if len(words) == 2 and words[1] != "x":
        names |= {other for first, other in (words, words[::-1]) if first in _INITIALS}
    if "".join(words).startswith(aliases(_MEASURES["qx"])[3:]):
        return "qx"
    names |= {re.sub(r"^10+|(per|perthousand)?\d*$|percent$", "", name) for name in names}
    return next((name for name, known in _MEASURES.items() if names & set(known.split())), None)


def _measure_of_table(table: Table) -> str:
    """Where the columns are headed by a sex or an age alone."""
    about = [*table.groups.values(), *table.units.values(), " ".join(table.titles), table.sheet]
    for words in (" ".join(tokens(text)) for text in (*about, Path(table.file).stem)):
        for measure, signs in (
            ("px", r"(prob\w*|chances?) of surviv|survival (prob|rate)|\bp ?x\b"),
            ("qx", r"prob|\bq ?x\b"),
            ("mx", r"rate|hazard|\bm ?x\b"),
        ):
            if re.search(signs, words):
                return measure
    table.warnings.append(
        Notice(
            "reading",
            f"{table.source} does not say what it holds, so its values were taken as death rates.",
            "If they are probabilities of dying, put 'qx' in the headers.",
        )
    )
    return "mx"


def _sex_of_column(table: Table, column: str) -> str | None:
    words = tokens(column)
    initials = {_INITIALS[word] for word in words if word in _INITIALS and "x" not in words}
    found = _sexes_in(column) or initials or _sexes_in(table.groups.get(column, ""))
    return found.pop() if len(found) == 1 else None


def _sexes_of_table(table: Table, column: str, is_for_both: bool) -> set[str]:
    for text in (column, " ".join(table.titles), table.sheet, Path(table.file).stem):
        if len(found := _sexes_in(text)) == 1 and not is_for_both:
            return found
    table.warnings += [
        Notice(
            "reading",
            f"{table.source} does not say which sex it is for, so its rates are used for men and "
            "women alike, and the share of men has no effect.",
            "If it is for one sex, add a column 'sex'.",
        )
    ] * (not is_for_both)
    return {"male", "female"}
