"""From tables to the checked, sorted patients of a network."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pynma.data import status_words
from pynma.data.checks import check_parts, check_patients
from pynma.data.options import Options
from pynma.data.outcomes import choose_unit, read_times, stated_units
from pynma.data.roles import find_roles
from pynma.data.selection import Part, select
from pynma.data.side.covariate_table import covariate
from pynma.data.status import CORE_COLUMNS
from pynma.data.tables.grid import Cells
from pynma.data.tables.limits import check_shape
from pynma.data.tables.table import Table
from pynma.data.tables.words import clean, fold
from pynma.errors import InputError, listed

_FEW_MONTHS = 8  # trials are rarely so short, and rarely run for more years


@dataclass(frozen=True)
class Assembled:
    patients: pd.DataFrame
    time_unit: str
    notes: list[str]
    warnings: list[str]


def assemble(tables: list[Table], options: Options) -> Assembled:
    check_shape("The network", sum(map(len, tables)), 1)
    changes: list[str] = []
    parts = list(map(Part, tables, find_roles(tables, options.columns)))
    parts = select(parts, options, changes)
    check_parts(parts)
    units = [stated_units(part) for part in parts]
    time_unit, unit_source = choose_unit(parts, units, options.time_unit)
    # A file with only 1s is all events beside files of 0 and 1, and all censored beside 1 and 2.
    used = frozenset(
        number
        for part in parts
        if not part.roles.reverse
        for number in status_words.numbers_used(part.table, part.roles["status"])
    )
    frames, readings = [], []
    for part, stated in zip(parts, units, strict=True):
        status, meanings = status_words.decode(
            part.table,
            part.roles["status"],
            part.roles.reverse,
            given=options.status_codes,
            has_time2="time2" in part.roles,
            used_elsewhere=used,
        )
        columns = {role: part.names(role) for role in ("study", "treatment")}
        columns |= {"status": status, **read_times(part, status, stated, time_unit)}
        frames.append({name: columns[name] for name in CORE_COLUMNS} | _covariates(part))
        readings.append((_describe(part), meanings))
    origin = np.repeat(np.arange(len(parts)), [len(part.table) for part in parts])
    patients = pd.DataFrame(_stack(frames))
    sources = [part.table.source for part in parts]
    notes = [note for table in tables for note in table.notes]
    notes += _grouped("Columns", [columns for columns, _ in readings], sources)
    if len(others := patients.columns[len(CORE_COLUMNS) :]):
        notes.append(f"Other columns, kept as covariates: {listed(others)}.")
    notes += _grouped("Status", [meanings for _, meanings in readings], sources)
    longest = np.fmax(patients["time"], patients["time2"]).max()
    notes.append(f"Time unit: {time_unit} ({unit_source}). The longest time is {longest:.4g}.")
    try:
        cautions = check_patients(patients, origin, sources, time_unit, used == {1, 2})
    except InputError as error:
        # How the data were read is often the clue to why they make no network.
        error.add_note("\n".join(notes + changes))
        raise
    if unit_source.startswith("assumed") and longest < _FEW_MONTHS:
        cautions.append(
            f"The longest time is only {longest:.3g}, and it was taken as months. If the times are "
            "years, add --time-unit years; if they are months, --time-unit months says so."
        )
    warnings = [message for table in tables for message in table.warnings] + cautions
    return Assembled(_sorted(patients), time_unit, notes + changes, list(dict.fromkeys(warnings)))


def _covariates(part: Part) -> dict[str, Cells]:
    table = part.table
    others = [column for column in table.columns if column not in part.roles.values()]
    if shadowed := [column for column in others if fold(column) in CORE_COLUMNS]:
        table.notes.append(f"{table.source}: did not use {listed(shadowed)}.")
    return {column: covariate(table, column) for column in others if column not in shadowed}


def _describe(part: Part) -> str:
    def source(column: str) -> str:
        labelled = column in ("--study", "--treatment")
        return f"= '{part.table.columns[column][0]}'" if labelled else f"from '{column}'"

    roles = sorted(part.roles, key=[*CORE_COLUMNS, "unit", "weight"].index)
    return ", ".join(f"{role} {source(part.roles[role])}" for role in roles)


def _grouped(title: str, readings: list[str], sources: list[str]) -> list[str]:
    """One note for the tables that were read alike."""
    if len(set(readings)) == 1:
        return [f"{title}: {readings[0]}."]
    pairs = zip(sources, readings, strict=True)
    return [f"{title} of {source}: {reading}." for source, reading in pairs]


def _stack(frames: list[dict[str, Cells]]) -> dict[str, Cells]:
    """Tables one below the other. ``Age`` in one and ``age`` in another are one column."""
    pieces: dict[str, dict[int, Cells]] = {}
    for i, frame in enumerate(frames):
        earlier = {fold(name): name for name in pieces if name not in frame}
        for name, cells in frame.items():
            joined = name if name in pieces else earlier.pop(fold(name), name)
            pieces.setdefault(joined, {})[i] = cells
    stacked = {}
    for name, present in pieces.items():
        column = [present.get(i, np.full(len(f["time"]), np.nan)) for i, f in enumerate(frames)]
        if any(cells.dtype == object for cells in column):
            column = [cells if cells.dtype == object else _as_text(cells) for cells in column]
        stacked[name] = np.concatenate(column)
    return stacked


def _as_text(numbers: Cells) -> Cells:
    return np.array([clean(number) or None for number in numbers.tolist()], dtype=object)


def _sorted(patients: pd.DataFrame) -> pd.DataFrame:
    """In an order that depends on neither the order of the rows nor that of the columns."""
    covariates = sorted(patients.columns[len(CORE_COLUMNS) :], key=lambda name: (fold(name), name))
    return patients.sort_values([*CORE_COLUMNS, *covariates], ignore_index=True)
