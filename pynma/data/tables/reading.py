"""The one reader of declared tables. What it does not use it names, and it gathers the faults."""

import logging
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import Any, Self

import numpy as np

from pynma.arrays import Floats
from pynma.data.tables import columns as named
from pynma.data.tables.declaration import Declaration
from pynma.data.tables.grid import Cells, Mask
from pynma.data.tables.sources import Source, read_table
from pynma.data.tables.stated import CURRENCY
from pynma.data.tables.stored import Percent
from pynma.data.tables.table import Table
from pynma.data.tables.words import clean, fold, header_key, shortened, tokens
from pynma.errors import InputError, listed, warn
from pynma.notices import Notice

LOG = logging.getLogger("pynma")  # how each table was read
_ABSENT: ContextVar[Collection[str]] = ContextVar("absent", default=())
_REMARKS = named.aliases("note notes comment comments description label source id row x")
_SIGNS = {"GBP": "£", "USD": "$", "US$": "$", "EUR": "€", "JPY": "¥"}


class Reading:
    """Use it in ``with``. ``reading[role]`` is that role's values, with NaN or "" for none.

    ``columns`` are the roles' columns, where a network's reader has chosen them. ``known`` has the
    names that a role may hold. The rows of what an analysis leaves out are set aside, unless they
    can hold ``shared_values``: then those names are in ``absent``.
    """

    def __init__(
        self,
        source: Source | Table,
        declared: Declaration,
        columns: Mapping[str, str] | None = None,
        *,
        chosen: Mapping[str, str] | None = None,
        time_unit: str = "months",
        currency: str = "£",
        known: Mapping[str, Collection[str]] | None = None,
        shared_values: bool = False,
    ) -> None:
        table = source if isinstance(source, Table) else read_table(source, declared.recognises)
        check_rows(table, declared)
        table.faults = [] if table.faults is None else table.faults
        self.table, self.declared, self._is_side = table, declared, columns is None
        self._time_unit, self._currency, self._known = time_unit, currency, known or {}
        self.chosen = {**(chosen or {}), **declared.chosen(table)}
        self.columns = declared.assign(table, self.chosen) if columns is None else dict(columns)
        self._values: dict[str, Any] = {}
        self.used_footnotes: list[str] = []
        for name, role in declared.roles.items():
            if name not in self.columns and not role.optional:
                declared.lacking(table, name, self.columns)
            elif name not in {*self.columns, *self.chosen} and self._is_side:
                self.ask_about_spare_columns(name, self._known.get(name, ()))
        if any(not column for column, *_ in table.faults):
            table.raise_faults()
        # A first treatment that is left out can still be a later one.
        self.absent = set(_ABSENT.get()).difference(self._known.get("treatment", ()))
        if self._is_side and self.absent and not shared_values:
            self._set_aside(self.absent)

    def _set_aside(self, absent: Collection[str]) -> None:
        for role in {"study", "treatment"} & set(self.columns):
            names = self.table.texts(self.columns[role])
            if not (aside := np.isin(names, list(absent))).any():
                continue
            which = f"{listed(dict.fromkeys(names[aside]))}, which this analysis leaves out"
            if aside.all():
                raise InputError(
                    f"{self.table.source} has only rows of {which}. Give "
                    f'--{self.declared.flag.replace("_", "-")} "none" for it.'
                )
            self.table.notes.append(f"{self.table.source}: set aside the rows of {which}.")
            self.table = self.table.take(~aside)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        table = self.table
        if isinstance(error, InputError) and not any(
            m in str(error) for *_, m in table.faults or ()
        ):
            table.fault(str(error))
        if table.faults and (unread := [c for c in self.spare if not self._is_harmless(c)]):
            table.raise_faults(self._not_used(listed(unread)))
        table.raise_faults()
        if error is None:
            self._name_the_unused()
        if error is None and self._is_side:
            roles = ", ".join(f"{role} from '{column}'" for role, column in self.columns.items())
            for note in (f"Columns of {table.source}: {roles}.", *table.notes):
                LOG.info(note)
            for message in table.warnings:
                warn(message)

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __getitem__(self, role: str) -> Any:
        if role not in self._values:
            self._values[role] = self._read(role)
        return self._values[role]

    def refuse(self, bad: Any, role: str, problem: str, fix: str = "Correct it.") -> None:
        if np.any(bad):
            column = self.columns.get(role) or next(iter(self.columns.values()))
            self.table.refuse(bad, column, problem, fix)

    def caution(self, doubtful: Any, fact: str, remedy: str = "") -> None:
        if np.any(doubtful):
            rows = ", ".join(map(str, self.table.rows[np.asarray(doubtful)][:10]))
            place = f"{self.table.source}, row {rows}"
            self.table.warnings.append(Notice("data", f"{place}: {fact}", remedy))

    def require(self, present: object, role: str, why: str = "") -> None:
        """Stop for a role that the others make necessary."""
        if not present:
            self.declared.lacking(self.table, role, self.columns, why and f"{why} ")
            self.table.raise_faults()

    @contextmanager
    def faults_gathered(self, at: int | None = None, role: str = "") -> Iterator[None]:
        """An error within is a fault, of the row ``at`` if there is one, and reading goes on."""
        try:
            yield
        except InputError as error:
            place = "" if at is None else f"{self.table.place(at, self.columns.get(role))}: "
            self.table.fault(f"{place}{error}")

    def in_percent(self, role: str) -> Mask:
        """Which cells are written, or shown, with a % sign. Ask before reading the role."""
        cells = self.table.columns[self.columns[role]] if role in self else [""] * len(self.table)
        return np.array([isinstance(cell, Percent) or "%" in str(cell) for cell in cells], bool)

    def heading(self, role: str) -> str:
        return " ".join(self.table.descriptions(self.columns[role])) if role in self else ""

    @property
    def spare(self) -> list[str]:
        taken = {*self.columns.values(), *self.table.used}
        return [
            c
            for c, cells in self.table.columns.items()
            if c not in taken and any(map(clean, cells))
        ]

    def ask_about_spare_columns(self, role: str, known: Collection[str] = ()) -> None:
        fits, names = self.declared.roles[role].fits, set(map(fold, known))
        for column in self.spare:
            cells = [fold(text) for text in self.table.distinct(column)[1] if text]
            if 2 * len(names & set(cells)) >= len(cells) or (fits and fits(self.table, column)):
                self.table.fault(
                    f"{self.table.source}: '{column}' looks like the {role}, but is not called so. "
                    f"If it is, give {self.declared.choice(role, column)}; if not, "
                    f"{self.declared.choice(role, '')}."
                )

    def _read(self, name: str) -> Any:
        table, role, what = self.table, self.declared.roles[name], name.replace("_", " ")
        if (column := self.columns.get(name)) is None:
            is_text = role.kind in ("name", "text", "cells")
            return np.full(len(table), "" if is_text else np.nan, object if is_text else float)
        if role.kind in ("name", "text"):
            is_name = role.kind == "name"
            texts = named.names_spelt_once(table, column, what) if is_name else table.texts(column)
            if known := self._known.get(name):
                problem, fix = f"there is no {what} '{{}}'", f"Choose from {listed(known)}."
                table.refuse(~np.isin(texts, ["", *known, *self.absent]), column, problem, fix)
            return texts
        self.declared.check_header(table, name, column)
        if role.kind in ("cost", "cells"):
            self._drop_currency(name, column)
        if role.kind in ("share", "cost"):
            return self._scaled(name, column)
        if role.kind == "cells":
            return table.columns[column]
        read = {"number": table.numbers, "count": table.counts}.get(role.kind, table.amounts)
        values = read(column, what, required=not role.optional)
        if role.kind.endswith("time"):
            for unit in sorted(set(units := self.time_units(name)) - {self._time_unit}):
                values[units == unit] = named.convert(values[units == unit], unit, self._time_unit)
                if self.declared.has_own_time_unit:
                    continue
                table.notes.append(
                    f"{table.source}: '{column}' is in {unit}, and was converted to the network's "
                    f"{self._time_unit}. If the network is in {unit} too, give --time-unit {unit}."
                )
        return values

    def time_units(self, role: str) -> Cells:
        """Each row's: as its column states, or else as the table's other times do."""
        times = [name for name in self._stated_units if self.declared.roles[name].kind == "time"]
        units = [self._stated_units[name] for name in (role, *times)]
        stated = next((each for each in units if each is not None), None)
        return np.full(len(self.table), self._time_unit, object) if stated is None else stated

    @property
    def states_time_unit(self) -> bool:
        return any(units is not None for units in self._stated_units.values())

    @cached_property
    def _stated_units(self) -> dict[str, Cells | None]:
        found, table = {}, self.table
        for name, role in self.declared.roles.items():
            if role.kind.endswith("time") and (column := self.columns.get(name)):
                units = self.columns.get("unit") or named.unit_column(table, column)
                found[name] = named.row_units(table, column, units)
                table.used.update(filter(None, [units]))
        return found

    def _scaled(self, name: str, column: str) -> Floats:
        table, role, signed = self.table, self.declared.roles[name], self.in_percent(name)
        scale = table.scale(column, titled=True) or 1
        if role.kind == "cost" and scale < 1:  # a title's per cent is for another column
            table.refuse_scale(column, "cost")
            scale = 1
        written = table.texts(column, lambda text: text.endswith("%")).astype(bool)
        if role.kind == "share":
            table.without_percent_signs(column)
        values = table.amounts(column, name, required=not role.optional, any_scale=True)
        if scale == 0.01 and not signed.any():
            table.refuse_hidden_percent(column, values)
        if scale not in (1, 0.01):
            table.notes.append(
                f"{table.source}: '{column}' was multiplied by {scale:g}, as stated."
            )
        return values * np.where(written, 0.01, np.where(signed, 1, scale))

    def check_currency(self, text: str) -> None:
        if doubt := self._other_currency(text):
            raise InputError(str(doubt))

    def _other_currency(self, text: str) -> Notice | None:
        ours = _SIGNS.get(self._currency, self._currency)
        if any(_SIGNS.get(sign, sign) != ours for sign in CURRENCY.findall(text)):
            fact = f"'{text}' is not in the model's currency, {ours}."
            return Notice("reading", fact, "Convert it, or give --currency.", setting="currency")
        return None

    def _drop_currency(self, name: str, column: str) -> None:
        cells = self.table.columns[column] = self.table.columns[column].astype(object)
        for at in np.flatnonzero(self.table.texts(column, CURRENCY.search).astype(bool)):
            with self.faults_gathered(int(at), name):
                self.check_currency(cells[at])
        self.table.columns[column] = np.array(
            [CURRENCY.sub("", c).strip() if isinstance(c, str) else c for c in cells], object
        )
        # A header alone does not stop a model, whose sign is a label.
        if doubt := self._other_currency(self.table.heading(column)):
            self.table.warnings.append(doubt.of(self.table.source))

    def _is_harmless(self, column: str) -> bool:
        return not {header_key(column), *tokens(column)}.isdisjoint(
            [*_REMARKS, *self.declared.beside.split()]
        )

    def _not_used(self, columns: str) -> Notice:
        return Notice(
            "reading",
            f"{self.table.source}: did not use {columns}.",
            f"If one is among {', '.join(self.declared.roles)}, say so with "
            f"{self.declared.choice('ROLE', 'NAME')}.",
            setting="columns",
        )

    def _name_the_unused(self) -> None:
        table = self.table
        if harmless := list(filter(self._is_harmless, self.spare)):
            # One file can serve as two tables, as norms with mortality do.
            what = self.declared.flag.replace("_", " ")
            table.notes.append(
                f"{table.source}: did not use {listed(harmless, 100)} for the {what}."
            )
        others = [f"'{column}'" for column in self.spare if column not in harmless]
        others += [f"the column with no header after '{column}'" for column in table.unnamed]
        table.warnings += [self._not_used(", ".join(others))] * bool(others)
        for footnote in set(table.footnotes) - set(self.used_footnotes):
            if not re.match(r"(?i)sources?\b", footnote):
                table.warnings.append(
                    Notice(
                        "reading",
                        f"{table.source}: the footnote '{shortened(footnote, 120)}' was not used, "
                        "beyond any unit of time or scale.",
                        "Check that it changes nothing.",
                    )
                )


def check_rows(table: Table, declared: Declaration) -> None:
    if len(table) > declared.most_rows:
        raise InputError(
            f"{table.source} has {len(table):,} rows, past the limit of {declared.most_rows:,} for "
            f"--{declared.flag.replace('_', '-')}. Check that it is the right file, or keep fewer."
        )


@contextmanager
def setting_aside(absent: Collection[str]) -> Iterator[None]:
    """Side tables serve every analysis of a project, so may name what one of them leaves out."""
    token = _ABSENT.set(absent)
    try:
        yield
    finally:
        _ABSENT.reset(token)
