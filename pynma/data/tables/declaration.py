"""What a table must hold, and which of its columns holds it."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pynma.data.tables.columns import called, keys, matching
from pynma.data.tables.stated import MORE_UNIT_WORDS, UNIT_WORDS
from pynma.data.tables.table import Table
from pynma.data.tables.words import clean, fold, shortened, tokens
from pynma.errors import argument, listed
from pynma.notices import Notice

# What --columns says while a command runs, since it is for every table that the command reads.
_CHOSEN: ContextVar[Mapping[str, str] | None] = ContextVar("columns", default=None)
Test = Callable[[Table, str], bool]  # of a column
_PLAIN_WORDS = r"n|no|number|count|of|the|in|\d"
_UNITS = "|".join([*UNIT_WORDS, *MORE_UNIT_WORDS])
_UNDERSTOOD = {
    "time": _UNITS + r"|[dwmy]|from|since|after|randomi[sz]ation|baseline|start|person",
    "share": r"per|cent|percent|percentage|pct|proportion|probability|share",
    "cost": r"0+s?|k|m|thousands?|millions?|gbp|usd|eur|chf|us|per|a|each|patient",
    "count": r"patients|people|persons",
}
_LIKE_A_UNIT = re.compile(
    rf"\b(?:per|{_UNITS}|(?:hour|fortnight|quarter|cycle|decade|dose|pack)s?|quarterly|once"
    r"|q\d+w|kg|mg|cm|lbs?|log|ln)\b|[£$€]"
)


@dataclass(frozen=True)
class Role:
    """``names`` are headers' keys, best first. Those after a bar can also mean something else, so
    they are a last resort, and only where the column ``fits``.

    The kinds are name, text, number, amount (0 or more), count, time, person-time, share (which
    may be in per cent), cost (which may be in thousands), and cells (left as they are).
    """

    names: str
    kind: str = "number"
    optional: bool = False  # the column may be left out, or have blanks
    pattern: str = ""  # for headers that no list could hold, on their words
    fits: Test | None = None  # where an optional role is empty, such a column is asked about
    says: str = ""  # the words in a header's brackets that its reader understands

    def candidates(self, table: Table, taken: Collection[str] = ()) -> tuple[list[str], list[str]]:
        usual, _, doubtful = self.names.partition("|")
        found = matching(table, usual.split()) + [c for c in table.columns if self.matches(c)]
        found = [column for column in dict.fromkeys(found) if column not in taken]
        return found, [
            column
            for column in matching(table, doubtful.split())
            if column not in (*found, *taken) and (not self.fits or self.fits(table, column))
        ]

    def matches(self, header: str) -> bool:
        return bool(self.pattern and re.search(self.pattern, " ".join(tokens(header))))


@dataclass(frozen=True, eq=False)
class Declaration:
    flag: str  # that the table is given with
    roles: Mapping[str, Role]
    most_rows: int
    beside: str = ""  # columns that such tables often have, and that could change nothing
    units: str = "it is not a unit of that"  # why a unit is refused
    agree: Callable[[Table, str, str, str], bool] | None = None  # two columns, for a role
    has_own_time_unit: bool = False  # and not the network's

    @cached_property
    def _vocabulary(self) -> set[str]:
        return {name for role in self.roles.values() for name in role.names.split()}

    def recognises(self, header: str) -> bool:
        return len(header) < 100 and (
            not keys(header).isdisjoint([*self._vocabulary, *self.beside.split()])
            or any(role.matches(header) for role in self.roles.values())
        )

    def choice(self, role: str, column: str) -> str:
        table = f"{self.flag}:" * (self.flag not in ("data", "counts", "contrasts"))
        return f"--columns {argument(f'{table}{role}={column}')}"

    def chosen(self, table: Table, choices: Mapping[str, str] | None = None) -> dict[str, str]:
        """The user's column for each role, where this table has it. "" says that there is none."""
        choices, found = (_CHOSEN.get() or {}) if choices is None else choices, {}
        for key, name in sorted(choices.items(), key=lambda choice: ":" in choice[0]):
            flag, _, role = key.replace("-", "_").rpartition(":")
            if role in self.roles and flag in ("", self.flag):
                if not name or (column := called(table, name)):
                    found[role] = column if name and column else ""
                elif flag:
                    table.fault(f"{table.source} has no column '{name}'. {_its_columns(table)}")
        return found

    def assign(self, table: Table, chosen: Mapping[str, str]) -> dict[str, str]:
        """The column of each role that the table fills. Two that could fill one must agree."""
        columns = {role: column for role, column in chosen.items() if column}
        if len(set(columns.values())) < len(columns):
            table.fault("--columns gives one column two roles. Give each role its own column.")
        for name, role in self.roles.items():
            usual, doubtful = (
                ([], []) if name in chosen else role.candidates(table, columns.values())
            )
            if not (found := usual or doubtful):
                continue
            first, *others = [c for c in found if any(map(clean, table.columns[c]))] or found[:1]
            agree = self.agree or same_content
            if differing := [other for other in others if not agree(table, name, first, other)]:
                table.fault(
                    f"{table.source}: {listed([first, *differing])} could each be the {name}, and "
                    f"they differ. Choose one, as in {self.choice(name, first)}."
                )
            columns[name] = first
        return columns

    def check_header(self, table: Table, name: str, column: str) -> None:
        """What stands in its brackets is understood, refused if it is a unit, or named."""
        role, heading = self.roles[name], table.heading(column)
        remark = " ".join(re.findall(r"[(\[]([^)\]]*)", heading))
        understood = "|".join(
            [
                _PLAIN_WORDS,
                _UNDERSTOOD.get(role.kind.removeprefix("person-"), "n"),
                role.says or "n",
            ]
        )
        rest = [
            w
            for w in tokens(remark)
            if not re.fullmatch(understood, w) and w not in role.names.split()
        ]
        signs = re.findall("[£$€]", remark) * (role.kind not in ("cost", "cells"))
        if not (rest or signs):
            return
        plural = (
            role.kind == "time"
            and rest == tokens(remark)[:1]
            and bool(re.fullmatch("[a-z]{4,}s", remark))
        )
        if unit := _LIKE_A_UNIT.findall(" ".join(rest + signs)) or [remark] * plural:
            table.fault(
                f"{table.source}: '{heading}' is the {name.replace('_', ' ')}, and says "
                f"{' '.join(unit)}, but {self.units}. Convert the values, and take the "
                f"unit out of the header."
            )
        else:
            table.warnings.append(
                Notice(
                    "reading",
                    f"'{heading}' was read as the {name.replace('_', ' ')}, and "
                    f"'{remark}' was not understood.",
                    "Check that it changes nothing.",
                ).of(table.source)
            )

    def lacking(self, table: Table, role: str, columns: Mapping[str, str], why: str = "") -> None:
        is_text = self.roles[role].kind in ("name", "text")
        spare = [c for c in table.columns if c not in columns.values()]
        spare = [c for c in spare if table.try_numbers(c)[1].any() == is_text] or spare
        table.fault(
            f"{table.source} has no column '{role}'. {_its_columns(table)} {why}Add it, or say "
            f"which it is, as in {self.choice(role, spare[0] if len(spare) == 1 else 'NAME')}."
        )


@contextmanager
def choosing(columns: Mapping[str, str]) -> Iterator[None]:
    token = _CHOSEN.set({**(_CHOSEN.get() or {}), **columns})
    try:
        yield
    finally:
        _CHOSEN.reset(token)


def same_content(table: Table, role: str, first: str, second: str) -> bool:
    """Names agree with their codes. The same labels in another order do not."""
    (one, words), (other, more) = (table.try_numbers(column) for column in (first, second))
    if role not in ("study", "treatment") and not (words.any() or more.any()):
        return np.array_equal(one, other, equal_nan=True)
    one, other = (table.texts(column, fold) for column in (first, second))
    if role in ("study", "treatment") and set(one).isdisjoint(other):
        return np.array_equal(pd.factorize(one)[0], pd.factorize(other)[0])
    return np.array_equal(one, other)


def _its_columns(table: Table) -> str:
    return f"Its columns are {listed(map(shortened, table.columns))}."
