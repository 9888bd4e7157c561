"""Costs that change from cycle to cycle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.data.tables.columns import TREATMENT, aliases, find, recogniser, require, unit_column
from pynma.data.tables.sources import Source, read_table
from pynma.data.tables.stated import MORE_UNIT_WORDS, UNIT_WORDS
from pynma.data.tables.table import Table
from pynma.data.tables.words import tokens
from pynma.economics.quantities import SCHEDULED, Key
from pynma.errors import InputError, listed, warn

_FIRST = aliases("from cycle fromcycle firstcycle cyclefrom startcycle first start")
_LAST = aliases("to tocycle lastcycle cycleto endcycle last end")
_COSTS = {
    kind: (key := kind.replace("_", ""), key.removeprefix("cost") + "cost") for kind in SCHEDULED
}


@dataclass(frozen=True, eq=False)
class Schedule:
    amounts: Mapping[str, Floats] = field(default_factory=dict)  # cycles × treatments, a patient
    covered: frozenset[Key] = frozenset()  # the kinds and treatments that it has rows for
    name: str = ""


def read_schedule(source: Source, treatments: Sequence[str], cycles: int) -> Schedule:
    """Rows with no treatment serve those that have no such cost of their own."""
    table = read_table(source, recogniser(TREATMENT, _FIRST, _LAST, *_COSTS.values()))
    columns = {kind: c for kind, names in _COSTS.items() if (c := find(table, kind, names))}
    if not columns:
        raise InputError(
            f"{table.source} has no costs. Name each column of costs a cycle as one of "
            f"{listed(SCHEDULED)}. Its columns are {listed(table.columns)}."
        )
    if unread := [c for c in table.columns if "cost" in c.lower() and c not in columns.values()]:
        warn(
            f"{table.source}: {listed(unread)} was not read. A schedule's costs are "
            f"{listed(SCHEDULED)}."
        )
    if units := unit_column(table, "cost"):
        raise InputError(
            f"{table.source}: '{units}' cannot be obeyed. Give each cost for one cycle, in whole "
            "units of currency, and delete that column."
        )
    whose, start = find(table, "treatment", TREATMENT), require(table, "from", _FIRST)
    names = table.texts(whose) if whose else np.full(len(table), "", object)
    if whose:
        problem, fix = (
            "the model has no treatment '{}'",
            f"Choose from {listed(treatments)}, or delete the row.",
        )
        table.refuse(~np.isin(names, ["", *treatments]), whose, problem, fix)
    for column in filter(None, [start, find(table, "to", _LAST), *columns.values()]):
        words = tokens(" ".join(table.descriptions(column)))
        if other := set(words) & {*UNIT_WORDS, *MORE_UNIT_WORDS}:
            raise InputError(
                f"{table.source}: '{table.heading(column)}' says {min(other)}, but a schedule "
                "counts cycles, and gives the cost of each. Convert it, and say so in the header."
            )
    first = last = table.counts(start, "cycle")
    if end := find(table, "to", _LAST):
        last = np.nan_to_num(table.counts(end, "cycle", required=False), nan=np.inf)
        table.refuse(last < first, end, "cycle {} is before the row's first", "Correct it.")
    amounts, covered = {}, set()
    for kind, column in columns.items():
        costs = _costs(table, column)
        given = ~np.isnan(costs)
        table.refuse(
            given & (first == 0),
            start,
            "there is no cycle {}",
            "The first is 1. Give a cost at time 0 as cost_once.",
        )
        amounts[kind] = np.zeros((cycles, len(treatments)))
        for k, name in enumerate(treatments):
            own = given & (names == name)
            rows = np.flatnonzero(own if own.any() else given & (names == ""))
            if len(rows):
                rows = rows[np.argsort(first[rows], kind="stable")]
                _refuse_gaps(table, rows, first, last, cycles, f"'{column}' for {name}")
                amounts[kind][:, k] = costs[rows][
                    np.searchsorted(first[rows], np.arange(cycles) + 1, "right") - 1
                ]
                covered.add((kind, name))
    return Schedule(amounts, frozenset(covered), Path(table.file).name or "a data frame")


def _costs(table: Table, column: str) -> Floats:
    if (table.scale(column) or 1) < 1 or any("%" in text for text in table.distinct(column)[1]):
        table.amounts(column, "cost", required=False)  # which refuses it
    in_title = (table.scale(column, titled=True) or 1) > 1
    return table.scaled(column, "cost", required=False, titled=in_title)


def _refuse_gaps(
    table: Table, rows: Ints, first: Floats, last: Floats, cycles: int, what: str
) -> None:
    reached = 0.0
    for at in rows:
        if first[at] <= reached:
            raise InputError(
                f"{table.place(at)}: {what} is given twice for cycle {first[at]:g}. Make the rows "
                f"meet."
            )
        if first[at] > reached + 1:
            missing = f"{reached + 1:g}" + f" to {first[at] - 1:g}" * int(first[at] > reached + 2)
            raise InputError(
                f"{table.place(at)}: {what} has a gap before this row, at cycle {missing}. Add it, "
                "with 0 if nothing is paid."
            )
        reached = last[at]
    if reached < cycles:
        raise InputError(
            f"{table.place(rows[-1])}: {what} ends at cycle {reached:g}, and the model has "
            f"{cycles}. Leave the last row's 'to' blank if it goes on, or add such a row with a "
            f"cost of 0."
        )
