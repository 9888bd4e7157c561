"""Naming and choosing the rows of tables, before their numbers are read."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pynma.data.headers import called
from pynma.data.kinds import PATIENTS
from pynma.data.options import Options
from pynma.data.roles import Roles, missing_column
from pynma.data.tables.grid import Cells, Mask
from pynma.data.tables.table import Table
from pynma.data.tables.words import clean, fold
from pynma.errors import InputError, counted, require_one_of


@dataclass(frozen=True)
class Part:
    """One table of a network, and what each of its columns is for."""

    table: Table
    roles: Roles
    kind: str = PATIENTS

    def names(self, role: str) -> Cells:
        return self.table.columns[self.roles[role]]

    def take(self, kept: Mask) -> "Part":
        return replace(self, table=self.table.take(kept))


def select(parts: list[Part], options: Options, notes: list[str]) -> list[Part]:
    """The rows to analyse, each with a clean study and treatment. Every change is noted."""
    _label(parts, "study", options.study)
    _label(parts, "treatment", options.treatment)
    for column, values in options.where.items():
        parts = _keep_where(parts, column, values, notes)
    for part in parts:
        for role in [role for role in ("study", "treatment", "comparator") if role in part.roles]:
            part.table.columns[part.roles[role]] = part.table.names(part.roles[role], role)
    _rename(parts, options.rename, notes)
    for given in dict.fromkeys(options.rename.get(name, name) for name in options.exclude_study):
        parts = _exclude(parts, given, notes)
    return parts


def _label(parts: list[Part], role: str, labels: list[str]) -> None:
    """Give a column of the user's names to each table that lacks one."""
    lacking = [part for part in parts if role not in part.roles]
    if lacking and not labels:
        raise missing_column(lacking[0].table, role)
    if labels and not lacking:
        raise InputError(
            f"--{role} names the {role} of a file that has no such column, but every file has "
            f"one. To choose rows, use --where {role}=NAME; to change a name, --rename OLD=NEW."
        )
    if len(labels) not in (0, 1, len(lacking)):
        raise InputError(
            f"--{role} was given {len(labels)} times, for {counted(len(lacking), 'table')} with "
            f"no {role} column. Give it once for all of them, or once for each, in order."
        )
    for part, label in zip(lacking, labels * len(lacking), strict=False):
        table = part.table
        name = label.replace("{file}", Path(table.file).stem).replace("{sheet}", table.sheet)
        if not clean(name):
            raise InputError(
                f"--{role} '{label}' gives {table.source} an empty name. Give another."
            )
        part.roles[role] = table.add(f"--{role}", np.full(len(table), name, dtype=object))


def _keep_where(parts: list[Part], name: str, values: list[str], notes: list[str]) -> list[Part]:
    columns = [called(part.table, name) or part.roles.get(name.casefold()) for part in parts]
    if not any(columns):
        require_one_of("column in --where:", name, parts[0].table.columns)
    levels = {
        fold(level): level
        for part, column in zip(parts, columns, strict=True)
        if column
        for level in part.table.distinct(column)[1]
    }
    # A comma separates values, unless it is part of one.
    values = [one.strip() for v in values for one in ([v] if fold(v) in levels else v.split(","))]
    for value in values:
        if fold(value) not in levels:
            require_one_of(f"value of '{name}' in --where:", value, levels.values())
    wanted = {fold(value) for value in values}
    kept = []
    for part, column in zip(parts, columns, strict=True):
        if column:
            part = part.take(part.table.texts(column, lambda t: fold(t) in wanted).astype(bool))
        else:
            part.table.warnings.append(
                f"{part.table.source} has no column '{name}', so --where kept all its rows. "
                "Check that they belong, or leave the file out."
            )
        kept.append(part)
    notes.append(
        f"Kept {_rows(kept):,} of {_rows(parts):,} rows, where {name} is {' or '.join(values)}."
    )
    return [part for part in kept if len(part.table)]


def _rows(parts: list[Part]) -> int:
    return sum(len(part.table) for part in parts)


def _all_names(parts: list[Part], *roles: str) -> list[str]:
    return sorted(
        {
            name
            for part in parts
            for role in roles
            if role in part.roles
            for name in pd.unique(part.names(role))
        }
    )


def _rename(parts: list[Part], renames: dict[str, str], notes: list[str]) -> None:
    if not renames:
        return
    studies, treatments = _all_names(parts, "study"), _all_names(parts, "treatment", "comparator")
    meant: dict[str, dict[str, str]] = {"study": {}, "treatment": {}}
    for given, new in renames.items():
        role, _, old = given.partition(":")
        if role not in meant or given in studies + treatments:
            role, old = "study" if given in studies else "treatment", given
            require_one_of("name in --rename:", old, [*treatments, *studies])
            if old in studies and old in treatments:
                raise InputError(
                    f"'{old}' is both a study and a treatment. Say which to rename, as in "
                    f"--rename 'treatment:{old}={new}'."
                )
        require_one_of(f"{role} in --rename:", old, studies if role == "study" else treatments)
        if not new:
            raise InputError(f"--rename gives '{old}' no new name. Write --rename '{old}=NEW'.")
        meant[role][old] = new
        notes.append(f"Renamed the {role} '{old}' to '{new}'.")
    for part in parts:
        for role, mapping in (meant | {"comparator": meant["treatment"]}).items():
            if role not in part.roles:
                continue
            places, names = part.table.distinct(part.roles[role])
            renamed = np.array([mapping.get(name, name) for name in names], dtype=object)
            part.table.columns[part.roles[role]] = renamed[places]


def _exclude(parts: list[Part], given: str, notes: list[str]) -> list[Part]:
    studies = _all_names(parts, "study")
    for study in [given] if given in studies else map(str.strip, given.split(",")):
        require_one_of("study in --exclude-study:", study, studies)
        kept = [part.take(part.names("study") != study) for part in parts]
        notes.append(
            f"Excluded the study '{study}' ({counted(_rows(parts) - _rows(kept), 'row')})."
        )
        parts = [part for part in kept if len(part.table)]
    if not parts:
        raise InputError("--exclude-study leaves no study. Exclude fewer.")
    return parts
