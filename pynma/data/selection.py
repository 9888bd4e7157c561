"""Naming and choosing the rows of tables, before their numbers are read."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pynma.data.kinds import PATIENTS
from pynma.data.options import Options
from pynma.data.roles import Roles, missing_column
from pynma.data.tables.columns import called
from pynma.data.tables.grid import Cells, Mask
from pynma.data.tables.limits import MAX_STUDIES, MAX_TREATMENTS
from pynma.data.tables.table import Table
from pynma.data.tables.words import clean, fold
from pynma.errors import InputError, argument, counted, listed, require_one_of
from pynma.notices import Notice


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
    for column, by_study in _conditions(parts, options).items():
        parts = _keep_where(parts, column, by_study, notes)
    for part in parts:
        for role in [role for role in ("study", "treatment", "comparator") if role in part.roles]:
            part.table.columns[part.roles[role]] = part.table.names(part.roles[role], role)
    _rename(parts, options.rename, notes)
    for given in dict.fromkeys(options.rename.get(name, name) for name in options.exclude_study):
        parts = _exclude(parts, given, notes)
    for role, limit in (("study", MAX_STUDIES), ("treatment", MAX_TREATMENTS)):
        if (count := len(_all_names(parts, role))) > limit:
            raise InputError(
                f"The {role} column has {count:,} names, past the limit of {limit}. "
                f"If it is the wrong column, choose another with --columns {role}=NAME."
            )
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


def _column(part: Part, name: str) -> str | None:
    return called(part.table, name) or part.roles.get(name.casefold())


def _conditions(parts: list[Part], options: Options) -> dict[str, dict[str | None, list[str]]]:
    """The values to keep of each column, by study. None stands for the other studies."""
    conditions: dict[str, dict[str | None, list[str]]] = {}
    for name, values in options.where.items():
        study = None
        if ":" in name and not any(_column(part, name) for part in parts):
            given, _, name = (piece.strip() for piece in name.rpartition(":"))
            studies = [s for part in parts for s in part.table.distinct(part.roles["study"])[1]]
            study = next((s for s in studies if given in (s, options.rename.get(s))), given)
            require_one_of("study in --where:", study, dict.fromkeys(studies))
        name = next((earlier for earlier in conditions if fold(earlier) == fold(name)), name)
        conditions.setdefault(name, {}).setdefault(study, []).extend(values)
    return conditions


def _keep_where(
    parts: list[Part], name: str, by_study: dict[str | None, list[str]], notes: list[str]
) -> list[Part]:
    columns = [_column(part, name) for part in parts]
    if not any(columns):
        require_one_of("column in --where:", name, parts[0].table.columns)
    levels: dict[str, str] = {}  # by what the user may type: a label, or the code behind it
    for part, column in zip(parts, columns, strict=True):
        if column:
            levels |= {fold(code): text for text, code in part.table.codes.get(column, {}).items()}
            levels |= {fold(level): level for level in part.table.distinct(column)[1]}
    wanted = {study: _levels(name, values, levels) for study, values in by_study.items()}
    kept = []
    for part, column in zip(parts, columns, strict=True):
        if column:
            part.table.used.add(column)
            part = part.take(_matching_rows(part, column, wanted))
        elif None in wanted:
            part.table.warnings.append(
                Notice(
                    "reading",
                    f"{part.table.source} has no column '{name}', so all its rows were kept.",
                    "Check that they belong under --where, or leave the file out.",
                    setting="where",
                )
            )
        kept.append(part)
    said = [" or ".join(own) + (f" in {s}" if s else "") for s, own in wanted.items()]
    notes.append(
        f"Kept {_rows(kept):,} of {_rows(parts):,} rows, where {name} is {'; '.join(said)}."
    )
    if not _rows(kept):
        raise InputError(f"--where leaves no rows: none has that '{name}'. Choose other values.")
    if not any(_column(p, name) == p.roles[role] for p in parts for role in ("study", "treatment")):
        _warn_of_losses(parts, kept, name)
    return [part for part in kept if len(part.table)]


def _levels(name: str, values: list[str], levels: dict[str, str]) -> list[str]:
    # A comma separates values, unless it is part of one.
    values = [one.strip() for v in values for one in ([v] if fold(v) in levels else v.split(","))]
    for value in values:
        if fold(value) not in levels:
            require_one_of(f"value of '{name}' in --where:", value, dict.fromkeys(levels.values()))
    return [levels[fold(value)] for value in values]


def _matching_rows(part: Part, column: str, wanted: dict[str | None, list[str]]) -> Mask:
    table, kept = part.table, np.ones(len(part.table), dtype=bool)
    texts, studies = table.texts(column, fold), table.texts(part.roles["study"])
    for study in sorted(wanted, key=bool):
        matches = pd.Series(texts).isin(map(fold, wanted[study])).to_numpy()
        kept = matches if study is None else np.where(studies == study, matches, kept)
    return kept


def _arms(parts: list[Part]) -> set[tuple[str, str]]:
    found: set[tuple[str, str]] = set()
    for part in parts:
        (j, studies), (k, names) = (
            part.table.distinct(part.roles[r]) for r in ("study", "treatment")
        )
        pairs = np.unique(j * len(names) + k)
        found |= {(studies[n // len(names)], names[n % len(names)]) for n in pairs}
    return {arm for arm in found if all(arm)}


def _warn_of_losses(before: list[Part], after: list[Part], name: str) -> None:
    left = _arms(after)
    lost, studies = sorted(_arms(before) - left), {study for study, _ in left}
    whole = sorted({study for study, _ in lost} - studies)
    arms = [f"'{treatment}' in '{study}'" for study, treatment in lost if study in studies]
    what = [f"the {'studies' if whole[1:] else 'study'} {listed(whole)}"] * bool(whole) + arms
    if what:
        before[0].table.warnings.append(
            Notice(
                "left-out",
                f"The choice of rows removed {', '.join(what[:8])}, with no such '{name}'.",
                "To choose other rows for a study, add --where "
                f"{argument(f'{(whole or lost[0])[0]}:{name}=VALUE,VALUE')}.",
                setting="where",
            )
        )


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
                    f"--rename {argument(f'treatment:{old}={new}')}."
                )
        require_one_of(f"{role} in --rename:", old, studies if role == "study" else treatments)
        if not new:
            raise InputError(
                f"--rename gives '{old}' no new name. Write --rename {argument(f'{old}=NEW')}."
            )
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
