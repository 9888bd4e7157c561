"""Finding a column by its usual names, and the time unit in its header."""

from collections.abc import Iterable

import numpy as np

from pynma.arrays import Floats
from pynma.data.tables.grid import Cells
from pynma.data.tables.header import Recogniser
from pynma.data.tables.table import Table
from pynma.data.tables.words import alike, fold, header_key, tokens
from pynma.errors import InputError, listed, warn
from pynma.units import DAYS_IN


def aliases(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# Header keys, best first: a name is better than a code.
STUDY = aliases(
    "study studyname trial trialname studyf studyc studyid trialid studycode studyno studynumber "
    "studyn"
)
TREATMENT = aliases(
    "treatment treatmentname trt trtname trtf trtc treat tx trtp trt01p trta trt01a treatmentarm "
    "treatmentgroup txcode trtcode treatmentcode treatmentid trtid trtn trtpn trt01pn"
)
_UNIT_WORDS = {
    "days": aliases("day days"),
    "weeks": aliases("week weeks wk wks"),
    "months": aliases("month months mo mos mon mth mths"),
    "years": aliases("year years yr yrs"),
}
_UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words}
_MEASURED = aliases(
    "t tte aval os pfs survival overallsurvival followup duration entry exit start stop end age "
    "hazard hazardper rate rateper"
)
_OTHER_UNITS = aliases("hour hours hr hrs minutes seconds cycle cycles quarters")


def keys(header: str) -> set[str]:
    """What a header may be called in a list of aliases: with its unit, and without."""
    key = header_key(header)
    bare = {key.removesuffix(word) for word in _UNITS if key.endswith(word) and key != word}
    bare |= {name.removesuffix("in") for name in bare}
    # "Study day" is not the study, nor "event_month" the status.
    return {key} | {name for name in bare if "time" in name or name in _MEASURED}


def recogniser(*known: Iterable[str]) -> Recogniser:
    vocabulary = {name for group in known for name in group}
    return lambda header: len(header) < 100 and not keys(header).isdisjoint(vocabulary)


def matching(table: Table, names: Iterable[str]) -> list[str]:
    """The columns that go by any of the names, best first."""
    known = {column: keys(column) for column in table.columns}
    return list(dict.fromkeys(c for name in names for c in known if name in known[c]))


def find(table: Table, what: str, names: Iterable[str]) -> str | None:
    """The one column for a purpose, if there is one."""
    found = matching(table, names)
    if len(found) > 1:
        raise InputError(
            f"{table.source}: {listed(found)} could each be the {what}. Keep only one of them."
        )
    return found[0] if found else None


def require(table: Table, what: str, names: tuple[str, ...]) -> str:
    column = find(table, what, names)
    if column is None:
        raise InputError(
            f"{table.source} has no column '{what}'. Its columns are {listed(table.columns)}. "
            "Add that column, or rename the one that holds it."
        )
    return column


def called(table: Table, name: str) -> str | None:
    """The column that the user means by a name, whatever its letter case."""
    if name in table.columns:
        return name
    return next((column for column in table.columns if fold(column) == fold(name)), None)


def side_names(table: Table, column: str, what: str) -> Cells:
    """A side table's studies or treatments, each spelt in one way."""
    names = table.names(column, what)
    if same := alike(dict.fromkeys(names), fold):
        problem = f"'{{}}' differs from '{same[0]}' only in letter case, spacing or a final stop"
        table.refuse(names == same[1], column, problem, f"Spell the {what} in one way.")
    return names


def unit_named(text: str) -> str | None:
    """The time unit that a cell spells, such as ``DAYS`` or ``m``."""
    word = fold(text)
    return _UNITS.get(word) or next((unit for unit in DAYS_IN if unit[0] == word), None)


def header_unit(table: Table, column: str) -> str | None:
    heading = table.heading(column)
    words = tokens(heading)
    found = {_UNITS[word] for word in words if word in _UNITS}
    if not found and len(words) > 1 and (letter := unit_named(words[-1])):
        found = {letter}
    if not found and len(words) == 1:
        found = {unit for unit in DAYS_IN if words[0].endswith((unit, unit[:-1]))}
    if len(found) > 1 or not set(words).isdisjoint(_OTHER_UNITS):
        raise InputError(
            f"{table.source}: cannot use the unit of '{heading}'. Give times in days, weeks, "
            "months or years, and name that unit in the header."
        )
    return found.pop() if found else None


def convert(times: Floats, given: str, wanted: str) -> Floats:
    return times if given == wanted else times * DAYS_IN[given] / DAYS_IN[wanted]


def side_times(table: Table, column: str, time_unit: str, stated: str | None = None) -> Floats:
    """A side table's times in the network's unit. ``stated`` is a unit from another header."""
    times = table.amounts(column, "time")
    unit = header_unit(table, column) or stated or time_unit
    if unit != time_unit:
        warn(
            f"{table.source}: '{column}' is in {unit}, and was converted to the network's "
            f"{time_unit}. If the network is in {unit} too, give --time-unit {unit}."
        )
    return np.asarray(convert(times, unit, time_unit))
