"""From tables to the checked, sorted evidence of a network."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pynma.data import status_words
from pynma.data.checks import check_network, check_parts, check_patients
from pynma.data.kinds import CONTRAST_COLUMNS, CONTRASTS, COUNT_COLUMNS, COUNTS, PATIENTS, WEIGHT
from pynma.data.layouts.bounds import add_status
from pynma.data.options import Options
from pynma.data.outcomes import choose_unit, read_times, stated_units
from pynma.data.published import contrasts, counts
from pynma.data.published.printed import as_contrasts
from pynma.data.roles import PATIENT_TABLE, patient_roles, warn_of_censored
from pynma.data.selection import Part, select
from pynma.data.side.covariate_table import covariate
from pynma.data.status import CORE_COLUMNS
from pynma.data.tables.columns import called
from pynma.data.tables.grid import Cells
from pynma.data.tables.limits import check_shape
from pynma.data.tables.reading import check_rows
from pynma.data.tables.table import Table
from pynma.data.tables.words import clean, fold
from pynma.data.weights import read_weights, scaled
from pynma.errors import InputError, listed, require_one_of
from pynma.notices import Notice, said_once

_FEW_MONTHS = 8  # trials are rarely so short, and rarely run for more years
_ROLES = {
    PATIENTS: patient_roles,
    COUNTS: counts.count_roles,
    CONTRASTS: contrasts.contrast_roles,
}
_DECLARED = {PATIENTS: PATIENT_TABLE, COUNTS: counts.COUNT_TABLE, CONTRASTS: contrasts.RATIO_TABLE}
_PUBLISHED = {
    COUNTS: (counts.read_counts, COUNT_COLUMNS),
    CONTRASTS: (contrasts.read_contrasts, CONTRAST_COLUMNS),
}
Tables = Mapping[str, list[Table]]  # by the kind of evidence that they were given as


@dataclass(frozen=True)
class Assembled:
    patients: pd.DataFrame
    counts: pd.DataFrame
    contrasts: pd.DataFrame
    time_unit: str
    notes: list[str]
    warnings: list[Notice]


def assemble(given: Tables, options: Options, is_network: bool = True) -> Assembled:
    """Unless ``is_network``, the studies need not be linked, and the patients keep their order."""
    tables = [table for each in given.values() for table in each]
    check_shape("The network", sum(map(len, tables)), 1)
    changes: list[str] = []
    parts = select(_parts(given, options.columns), options, changes)
    check_parts(parts, options.weighted)
    timed = [part for part in parts if "time" in part.roles]
    stated = list(map(stated_units, timed))
    time_unit, unit_source = choose_unit(timed, stated, options.time_unit)
    units = dict(zip(map(id, timed), stated, strict=True))

    own = [part for part in parts if part.kind == PATIENTS]
    patients, meanings, coded_as_r = _patients(own, units, time_unit, options)
    published = {kind: _published(kind, parts, time_unit) for kind in _PUBLISHED}
    sources = [part.table.source for part in own]
    notes = [note for table in tables for note in table.notes]
    notes += _grouped("Columns", list(map(_describe, own)), sources)
    if len(others := patients.columns[len(CORE_COLUMNS) :].drop(WEIGHT, errors="ignore")):
        notes.append(f"Other columns, kept as covariates: {listed(others)}.")
    notes += _grouped("Status", meanings, sources)
    notes += [
        f"{part.kind.capitalize()} in {part.table.source}: {_describe(part)}."
        for part in parts
        if part.kind != PATIENTS
    ]
    ends = [patients["time"], patients["time2"], published[COUNTS]["end"]]
    longest = np.nanmax(np.concatenate(ends), initial=0)
    if timed:
        shown = f" The longest time is {longest:.4g}." if longest else ""
        notes.append(f"Time unit: {time_unit} ({unit_source}).{shown}")

    try:
        tables_read = patients, published[COUNTS], published[CONTRASTS]
        cautions = check_network(parts, *tables_read, options) if is_network else []
        if own:
            origin = np.repeat(np.arange(len(own)), [len(part.table) for part in own])
            plain = patients.drop(columns=WEIGHT, errors="ignore")
            cautions += check_patients(plain, origin, sources, time_unit, coded_as_r)
    except InputError as error:
        # How the data were read is often the clue to why they make no network.
        error.add_note("\n".join(notes + changes))
        raise
    if unit_source.startswith("assumed") and 0 < longest < _FEW_MONTHS:
        cautions.append(
            Notice(
                "time-unit",
                f"The longest time is only {longest:.3g}, and it was taken as months.",
                "If the times are years, add --time-unit years; if they are months, --time-unit "
                "months says so.",
                setting="time_unit",
            )
        )
    if options.weighted:
        patients = scaled(patients, changes, cautions)
    warnings = [message for table in tables for message in table.warnings] + cautions
    return Assembled(
        in_order(patients) if is_network else patients,
        published[COUNTS],
        published[CONTRASTS],
        time_unit,
        notes + changes,
        said_once(warnings),
    )


def no_rows(columns: tuple[str, ...]) -> pd.DataFrame:
    names = ("study", "treatment", "comparator")
    return pd.DataFrame({c: pd.Series(dtype=str if c in names else float) for c in columns})


def _parts(given: Tables, columns: Mapping[str, str]) -> list[Part]:
    tables = [table for each in given.values() for table in each]
    known = {role: None for declared in _DECLARED.values() for role in declared.roles}
    for role, name in columns.items():
        if ":" not in role:  # any other is for a side table
            require_one_of("role in --columns:", role, known)
            if name and not any(called(table, name) for table in tables):
                require_one_of("column in --columns:", name, tables[0].columns)
    parts = []
    for asked, each in given.items():
        for table in each:
            kind = asked
            if asked == PATIENTS and counts.holds_counts(table):
                kind = COUNTS
            elif asked == PATIENTS and contrasts.holds_contrasts(table):
                kind = CONTRASTS
            if kind != asked:
                table.notes.append(f"{table.source} holds {kind}, not patients, and was read so.")
            if kind != PATIENTS:
                check_rows(table, _DECLARED[kind])
                table.faults = []
            if kind == CONTRASTS:
                as_contrasts(table)
            parts.append(
                Part(table, _ROLES[kind](table, {} if table.is_rebuilt else columns), kind)
            )
    return parts


def _patients(
    parts: list[Part], units: Mapping[int, Cells | None], time_unit: str, options: Options
) -> tuple[pd.DataFrame, list[str], bool]:
    """With how each table's status was read, and whether that is R's 1 and 2."""
    if not parts:
        return no_rows(CORE_COLUMNS), [], False
    for part in parts:
        add_status(part.table, part.roles)
    # A file with only 1s is all events beside files of 0 and 1, and all censored beside 1 and 2.
    used = frozenset(
        number
        for part in parts
        if not part.roles.reverse
        for number in status_words.numbers_used(part.table, part.roles["status"])
    )
    frames, readings = [], []
    for part in parts:
        status, meanings = status_words.decode(
            part.table,
            part.roles["status"],
            part.roles.reverse,
            given={} if part.table.is_rebuilt else options.status_codes,
            has_time2="time2" in part.roles,
            used_elsewhere=used,
        )
        if not (options.status_codes or {"status", "censored"} & set(part.roles.chosen)):
            warn_of_censored(part.table, part.roles["status"])
        columns = {role: part.names(role) for role in ("study", "treatment")}
        columns |= {"status": status, **read_times(part, status, units[id(part)], time_unit)}
        frames.append({name: columns[name] for name in CORE_COLUMNS} | _covariates(part))
        readings.append(meanings)
    patients = pd.DataFrame(_stack(frames))
    if options.weighted:
        patients[WEIGHT] = np.concatenate(list(map(read_weights, parts)))
    return patients, readings, used == {1, 2}


def _published(kind: str, parts: list[Part], time_unit: str) -> pd.DataFrame:
    read, columns = _PUBLISHED[kind]
    frames = [read(part, time_unit) for part in parts if part.kind == kind]
    if not frames:
        return no_rows(columns)
    return pd.concat(frames).fillna({"lost": 0}).sort_values(list(columns[:3]), ignore_index=True)


def _covariates(part: Part) -> dict[str, Cells]:
    table = part.table
    others = [column for column in table.columns if column not in part.roles.values()]
    if shadowed := [
        column for column in others if fold(column) in CORE_COLUMNS or column == WEIGHT
    ]:
        table.notes.append(f"{table.source}: did not use {listed(shadowed)}.")
    return {column: covariate(table, column) for column in others if column not in shadowed}


def _describe(part: Part) -> str:
    def source(column: str) -> str:
        labelled = column in ("--study", "--treatment")
        return f"= '{part.table.columns[column][0]}'" if labelled else f"from '{column}'"

    if part.kind == PATIENTS:
        roles = sorted(part.roles, key=[*CORE_COLUMNS, "unit", "weight"].index)
    else:
        roles = [role for role in part.roles if role != "time"]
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


def in_order(patients: pd.DataFrame) -> pd.DataFrame:
    """In an order that depends on neither the order of the rows nor that of the columns."""
    covariates = sorted(
        patients.columns[len(CORE_COLUMNS) :], key=lambda name: (name == WEIGHT, fold(name), name)
    )
    return patients.sort_values([*CORE_COLUMNS, *covariates], ignore_index=True)
