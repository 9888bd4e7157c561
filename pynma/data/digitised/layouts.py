"""Points of (time, value) in a table: one below another, side by side, or as rows."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pynma.arrays import Floats
from pynma.data.layouts.curve_table import STEP_AT_RISK, STEP_EVENTS
from pynma.data.tables.columns import (
    STUDY,
    TREATMENT,
    aliases,
    matching,
    names_spelt_once,
    recogniser,
    row_units,
    unit_column,
)
from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.header import Recogniser
from pynma.data.tables.limits import MAX_ROWS
from pynma.data.tables.numbers import is_number
from pynma.data.tables.table import Table
from pynma.data.tables.words import clean, header_key, tokens
from pynma.errors import InputError, listed

_STUDY = Declaration("data", {"study": Role(STUDY)}, MAX_ROWS)
_NAME = (
    *aliases("curve curvename"),
    *TREATMENT.split(),
    *aliases("arm group strata dataset series"),
)
TIME = aliases("time t x tk ti trisk times timepoint months month days weeks years")
SURVIVAL = aliases(
    "survival surv s st sk y survivor survivorfunction sdf kmestimate cuminc cif "
    "survivalprobability survprob probability prob proportion percent percentsurvival estimate km "
    "os pfs overallsurvival incidence cumulativeincidence"
)
AT_RISK = aliases(
    "nrisk atrisk natrisk numberatrisk noatrisk numbersatrisk patientsatrisk risk nar n"
)
# What a digitiser calls a curve that was given no name.
_NUMBERED = re.compile(r"(?i)(default )?(curve|line|series|data ?set) ?#?\d*")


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
        stated = row_units(self.table, self.time, unit_column(self.table, self.time))
        units = [""] if stated is None else sorted(set(stated))
        if units[1:]:
            raise InputError(
                f"{self.table.source}: one curve has times in {listed(units)}. Use one."
            )
        return "".join(units) or None

    @property
    def is_unnamed(self) -> bool:
        return self.name is None or bool(_NUMBERED.fullmatch(self.name))

    @property
    def fallback_name(self) -> str:
        many_sheets = self.table.sheet and self.table.source != self.table.file
        return self.table.sheet if many_sheets else Path(self.table.file).stem or "curve"

    def times(self) -> Floats:
        return self.table.numbers(self.time, "time")


def recognise(values: tuple[str, ...]) -> Recogniser:
    return recogniser(_NAME, STUDY.split(), TIME, values)


def split_series(table: Table, values: tuple[str, ...], what: str) -> list[Points]:
    if values is AT_RISK:
        table = _upright(table)
    table = _without_indices(table)
    study = _STUDY.assign(table, {}).get("study")
    name = next(iter(matching(table, _NAME)), None)
    times, known = matching(table, TIME), matching(table, values)
    if not name and len(times) < 2 and _alternate(table):
        times = list(table.columns)[::2]
    units = unit_column(table, times[0] if times else "time")
    rest = [column for column in table.columns if column not in (study, name, units, *times)]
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
        if others := [c for c in unused if c not in matching(table, STEP_AT_RISK + STEP_EVENTS)]:
            table.notes.append(f"{table.source}: did not use {listed(others)}.")
        _refuse_hidden_curves(table, unused, name is None)
    return [
        Points(
            rows if values is SURVIVAL else _filled(rows, value), times[0], value, key[1], key[0]
        )
        for key, rows in _split(table, study, name).items()
    ]


def _without_indices(table: Table) -> Table:
    """Guyot's files number the points, and give each interval's first and last point."""
    names = list(table.columns)
    if len(names) < 3 or len(table) < 2 or matching(table, TIME):
        return table
    values = [table.try_numbers(name)[0] for name in names]
    if np.array_equal(values[0], np.arange(len(table)) + 1) and values[1][-1] > values[1][0]:
        names, values = names[1:], values[1:]
    if len(names) == 4 and values[1][0] == 1 and not (values[1][1:] < values[2][:-1]).any():
        names = [names[0], names[3]]
    return replace(table, columns={name: table.columns[name] for name in names})


def _is_time(header: str) -> bool:
    return any(word.rstrip("0123456789") in TIME for word in tokens(header))


def _alternate(table: Table) -> bool:
    """Whether the columns are times and values in turn, by their headers or, with none, by how
    they run."""
    names = list(table.columns)
    if len(names) < 4 or len(names) % 2:
        return False
    if names[0] != "V1":
        return [_is_time(name) for name in names] == [True, False] * (len(names) // 2)
    runs = [values[~np.isnan(values)] for values, _ in map(table.try_numbers, names)]
    return [len(run) > 1 and run[-1] > run[0] for run in runs] == [True, False] * (len(names) // 2)


def _pair_name(y: str, number: int) -> str:
    """The curve's name in a header such as ``Placebo Y`` or ``surv_Placebo``."""
    words = re.split(r"[ _]+", re.sub(r"\s*\(.*?\)", "", y))
    own = [w for w in words if header_key(w).rstrip("0123456789") not in (*SURVIVAL, *AT_RISK, "v")]
    return " ".join(own) or f"Curve {number}"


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
        names_spelt_once(table, column, what) if column else np.full(len(table), None)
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
    if len(set(names)) == 1:
        names = [_pair_name(y, number) for number, y in enumerate(order[1::2], 1)]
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
    turned.titles = table.titles
    turned.add(f"time ({' '.join(tokens(heading))})", times)
    for label, cells in zip(labels, rows, strict=True):
        turned.add(label, cells)
    return turned
