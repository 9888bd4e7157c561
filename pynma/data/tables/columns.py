"""Finding a column by its usual names, and the time unit in its header."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.tables.grid import Cells
from pynma.data.tables.header import Recogniser
from pynma.data.tables.stated import MORE_UNIT_WORDS, UNIT_WORDS, scale_in, units_in
from pynma.data.tables.table import Table
from pynma.data.tables.words import alike, fold, header_key, shortened, tokens
from pynma.errors import InputError, listed, warn
from pynma.notices import Notice
from pynma.units import DAYS_IN


def aliases(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# Header keys, best first: a name is better than a code.
STUDY = (
    "study studyname trial trialname studyf studyc studyid trialid studycode studyno studynumber "
    "studyn"
)
TREATMENT = (
    "treatment treatmentname trt trtname trtf trtc treat tx trtp trt01p trta trt01a treatmentarm "
    "treatmentgroup txcode trtcode treatmentcode treatmentid trtid trtn trtpn trt01pn"
)
_MEASURED = aliases(
    "t tte aval os pfs survival overallsurvival followup duration entry exit start stop end age "
    "hazard hazardper rate rateper"
)
_OTHER_UNITS = aliases("hour hours hr hrs minutes mins seconds secs cycle cycles quarters")
UNIT_COLUMN = "timeunit timeunits avalu timescale"
_ENDPOINT_TEXT = aliases("param parameter endpoint outcome measure")


def keys(header: str) -> set[str]:
    """What a header may be called in a list of aliases: with its unit, and without."""
    key = header_key(header)
    bare = {key.removesuffix(word) for word in UNIT_WORDS if key.endswith(word) and key != word}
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


def called(table: Table, name: str) -> str | None:
    """The column that the user means by a name, whatever its letter case."""
    if name in table.columns:
        return name
    return next((column for column in table.columns if fold(column) == fold(name)), None)


def names_spelt_once(table: Table, column: str, what: str) -> Cells:
    names = table.names(column, what)
    if same := alike(dict.fromkeys(names), fold):
        problem = f"'{{}}' differs from '{same[0]}' only in letter case, spacing or a final stop"
        table.refuse(names == same[1], column, problem, f"Spell the {what} in one way.")
    return names


def unit_named(text: str) -> str | None:
    """The time unit that a cell spells, such as ``DAYS`` or ``m``."""
    word = fold(text)
    return (UNIT_WORDS | MORE_UNIT_WORDS).get(word) or next(
        (unit for unit in DAYS_IN if unit[0] == word), None
    )


def header_unit(table: Table, column: str, within: bool = False) -> str | None:
    """The unit in a column's heading or label, or in the cell above it.

    ``within`` is for a heading that is a sentence, where only "per month" or the like counts.
    """
    heading = table.heading(column)
    words, known = tokens(heading), UNIT_WORDS | MORE_UNIT_WORDS
    if within:
        words = [w for before, w in pairwise(["", *words]) if before == "per" or w.endswith("ly")]
    found = {known[word] for word in words if word in known}
    if not found and len(words) > 1 and (letter := unit_named(words[-1])):
        found = {letter}
    if not found and len(words) == 1:
        found = {unit for unit in DAYS_IN if words[0].endswith((unit, unit[:-1]))}
    found |= set(words) & set(_OTHER_UNITS)
    if labelled := units_in(table.labels.get(column, ""), loosely=True):
        found, heading = found | labelled, f"{heading}', labelled '{table.labels[column]}"
    elif not found and (above := table.descriptions(column)[1:]):
        found, heading = units_in(above[-1]), above[-1]
    return _one_unit(table, found, heading)


def _one_unit(table: Table, found: set[str], text: str) -> str | None:
    if len(found) > 1 or not found <= set(DAYS_IN):
        raise InputError(
            f"{table.source}: cannot use the unit of '{text}'. Give times in days, weeks, "
            "months or years, and name that unit in the header."
        )
    return min(found, default=None)


def require_years(table: Table, age: str) -> None:
    for text in table.descriptions(age):
        if other := {UNIT_WORDS.get(word) for word in tokens(text)} - {None, "years"}:
            raise InputError(f"{table.source}: '{age}' is in {other.pop()}. Give ages in years.")


def unit_column(table: Table, time: str) -> str | None:
    """The column that gives each row's unit of time, as ``time_unit`` or ``os_units`` does."""
    own = [header_key(time) + ending for ending in ("unit", "units")]
    if found := matching(table, [*UNIT_COLUMN.split(), *own]):
        return found[0]
    # A plain `unit` may be a ward's, or a dose's.
    for column in matching(table, ["unit", "units"]):
        texts = table.distinct(column)[1]
        if any(set(tokens(text)) & set(UNIT_WORDS) or scale_in([text]) for text in texts):
            return column
    return None


def row_units(table: Table, time: str, column: str | None) -> Cells | None:
    """Each row's unit: from a ``column`` of units, the header, ADaM's PARAM, or the title."""
    in_header = header_unit(table, time)
    stated = {}
    if column and any(table.distinct(column)[1]):
        stated[column] = table.texts(column, lambda text: unit_named(text) or "")
        table.refuse(
            stated[column] == "", column, "unknown time unit '{}'", f"Use {listed(DAYS_IN)}."
        )
    # PARAM describes AVAL, and not another time that was worked out from it.
    if header_key(time) == "aval" or not (in_header or stated or matching(table, ["aval"])):
        for other in matching(table, _ENDPOINT_TEXT):
            own = table.texts(other, lambda t: _one_unit(table, units_in(t), t) or "")
            if (own != "").any():
                fix = "State it in every row, or analyse one endpoint with --where."
                table.refuse(own == "", other, "'{}' states no unit, and other rows do", fix)
                stated[other] = own
    units: Cells | None = np.full(len(table), in_header, dtype=object) if in_header else None
    says = f"the header '{time}' says {in_header}"
    for other, own in stated.items():
        if units is not None:
            table.refuse(
                own != units, other, f"the unit is '{{}}', but {says}", "Correct one of them."
            )
        units, says = own, f"'{other}' says otherwise"
    remarks = " ".join(table.titles + table.footnotes)
    titled = units_in(remarks)
    if units is None:
        unit = _one_unit(table, titled, shortened(remarks))
        return np.full(len(table), unit, dtype=object) if unit else None
    if titled and titled.isdisjoint(pd.unique(units)):
        warn(
            Notice(
                "time-unit",
                f"The title of {table.source} says {min(titled)}, but '{time}' was read in "
                f"{units[0]}, as the table says.",
                "Correct one of them.",
            )
        )
    return units


def convert(times: Floats, given: str, wanted: str) -> Floats:
    return times if given == wanted else times * DAYS_IN[given] / DAYS_IN[wanted]
