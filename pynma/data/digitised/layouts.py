"""Points of (time, value) in a table: one below another, side by side, or as rows."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pynma.arrays import Floats
from pynma.data.headers import (
    STUDY,
    TREATMENT,
    aliases,
    find,
    header_unit,
    matching,
    recogniser,
    side_names,
)
from pynma.data.tables.header import Recogniser
from pynma.data.tables.numbers import is_number
from pynma.data.tables.table import Table
from pynma.data.tables.words import clean, header_key, tokens
from pynma.errors import InputError, listed

_NAME = (*aliases("curve curvename"), *TREATMENT, *aliases("arm group strata dataset series"))
_TIME = aliases("time t x trisk times timepoint months month days weeks years")
SURVIVAL = aliases(
    "survival surv s st y survivalprobability survprob probability prob proportion percent "
    "percentsurvival estimate km os pfs overallsurvival incidence cumulativeincidence"
)
AT_RISK = aliases(
    "nrisk atrisk natrisk numberatrisk noatrisk numbersatrisk patientsatrisk risk nar n"
)


@dataclass(frozen=True)
class Points:
    """``table`` holds just this series' rows. ``name`` is None if the table does not give one."""

    table: Table
    time: str
    value: str
    name: str | None = None
    study: str | None = None

    @property
    def unit(self) -> str | None:
        return header_unit(self.table, self.time)

    @property
    def fallback_name(self) -> str:
        many_sheets = self.table.sheet and self.table.source != self.table.file
        return self.table.sheet if many_sheets else Path(self.table.file).stem or "curve"

    def times(self) -> Floats:
        return self.table.numbers(self.time, "time")


def recognise(values: tuple[str, ...]) -> Recogniser:
    return recogniser(_NAME, STUDY, _TIME, values)


def split_series(table: Table, values: tuple[str, ...], what: str) -> list[Points]:
    if values is AT_RISK:
        table = _upright(table)
    study = find(table, "study", STUDY)
    name = next(iter(matching(table, _NAME)), None)
    times, known = matching(table, _TIME), matching(table, values)
    rest = [column for column in table.columns if column not in (study, name, *times)]
    if not times and len(rest) == 2:
        # A digitiser's own export: x, then y.
        times = [next((column for column in rest if column not in known), rest[0])]
        rest.remove(times[0])
        known = rest
        table.notes.append(f"{table.source}: time from '{times[0]}', {what} from '{rest[0]}'.")
    if len(times) > 1 and not name:
        return _pairs(table, times, what)
    if len(times) != 1 or not rest or (name and len(known or rest) > 1):
        raise InputError(
            f"{table.source}: cannot tell the time and the {what} among {listed(table.columns)}. "
            f"Use the headers curve, time and {'n_risk' if values is AT_RISK else 'survival'}."
        )
    if not name and len(known) != 1 and (len(rest) > 1 or not known):
        groups = _split(table, study, None)
        return [
            Points(_filled(rows, column), times[0], column, _without_remark(column), key[0])
            for key, rows in groups.items()
            for column in rest
            if any(rows.distinct(column)[1])
        ]
    value = (known or rest)[0]
    if unused := [column for column in rest if column != value]:
        table.notes.append(f"{table.source}: did not use {listed(unused)}.")
        _refuse_hidden_curves(table, unused, name is None)
    return [
        Points(
            rows if values is SURVIVAL else _filled(rows, value), times[0], value, key[1], key[0]
        )
        for key, rows in _split(table, study, name).items()
    ]


def _refuse_hidden_curves(table: Table, unused: list[str], unnamed: bool) -> None:
    """Points of two endpoints, or of two arms, must not be merged into one curve."""
    for column in unused:
        levels = [text for text in table.distinct(column)[1] if text]
        by_name = header_key(column) in aliases("endpoint outcome paramcd subgroup")
        if len(levels) > 1 and (by_name or (unnamed and not any(map(is_number, levels)))):
            raise InputError(
                f"{table.source}: '{column}' ({listed(levels, 4)}) seems to tell curves apart. "
                "Name each curve in a column 'curve', and keep one endpoint in a file."
            )


def _without_remark(header: str) -> str:
    return re.sub(r"\s*\(%\)$", "", header) or header


def _split(
    table: Table, study: str | None, name: str | None
) -> dict[tuple[str | None, str | None], Table]:
    studies, names = (
        side_names(table, column, what) if column else np.full(len(table), None)
        for column, what in ((study, "study"), (name, "curve's name"))
    )
    keys = list(dict.fromkeys(zip(studies, names, strict=True)))
    if len(keys) > 500:
        raise InputError(f"{table.source} names over 500 curves. Check the column of names.")
    return {key: table.take((studies == key[0]) & (names == key[1])) for key in keys}


def _filled(table: Table, *columns: str) -> Table:
    """The rows that have a value: series side by side differ in length."""
    blank = ("", "-", "–", "—", "..", "··", "NA")
    return table.take(np.any([~np.isin(table.texts(c), blank) for c in columns], axis=0))


def _pairs(table: Table, times: list[str], what: str) -> list[Points]:
    """X and Y columns in turn, each pair under its curve's name, as WebPlotDigitizer writes."""
    order = list(table.columns)
    names = [table.groups.get(column, "") for column in order[::2]]
    if (
        set(times) != set(order[::2])
        or len(order) % 2
        or "" in names
        or len(set(names)) < len(names)
    ):
        raise InputError(
            f"{table.source} has several time columns ({listed(times)}). Put each curve's name "
            f"above its time and {what}, or stack the curves with a column 'curve'."
        )
    pairs = zip(order[::2], order[1::2], names, strict=True)
    return [Points(_filled(table, x, y), x, y, name) for x, y, name in pairs]


def _upright(table: Table) -> Table:
    """A risk table typed as it is printed, with the times across the top, turned on its side."""
    first, *others = table.columns
    labels = [clean(cell) for cell in table.columns[first]]
    if len(others) < 2 or len(labels) > 50 or any(map(is_number, labels)):
        return table
    rows = np.column_stack([table.columns[column].astype(object) for column in others])
    if all(map(is_number, others)):
        heading, times = first, np.array(others, dtype=object)
    elif first == "V1" and len(labels) > 1 and clean(rows[0, 0]) == "0":
        heading, times, labels, rows = labels[0], rows[0], labels[1:], rows[1:]
    else:
        return table
    turned = Table(f"{table.source} (turned on its side)", {}, np.arange(len(times)) + 2)
    turned.file, turned.separator, turned.decimal = table.file, table.separator, table.decimal
    turned.add(f"time ({' '.join(tokens(heading))})", times)
    for label, cells in zip(labels, rows, strict=True):
        turned.add(label, cells)
    return turned
