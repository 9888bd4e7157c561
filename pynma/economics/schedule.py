"""Costs that change from cycle to cycle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.data.tables.columns import TREATMENT, unit_column
from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.reading import Reading
from pynma.data.tables.sources import Source
from pynma.data.tables.stated import units_in
from pynma.economics.quantities import SCHEDULED, Key
from pynma.errors import listed

STRATEGY = Role(f"{TREATMENT} | strategy arm intervention regimen", "text", optional=True)
SCHEDULE_TABLE = Declaration(
    "schedule",
    {
        "treatment": STRATEGY,
        "from": Role(
            "from cycle fromcycle firstcycle cyclefrom startcycle first start",
            "count",
            says="cycles?",
        ),
        "to": Role("to tocycle lastcycle cycleto endcycle last end", "count", True, says="cycles?"),
        **{
            kind: Role(
                f"{(key := kind.replace('_', ''))} {key[4:]}cost", "cost", True, says="cycle"
            )
            for kind in SCHEDULED
        },
    },
    most_rows=100_000,
    beside="pfs os tot",
    units="a schedule counts cycles, and gives the cost of each",
)
_MOST_CYCLES = 100_000


@dataclass(frozen=True, eq=False)
class Schedule:
    amounts: Mapping[str, Floats] = field(default_factory=dict)  # cycles × treatments, a patient
    covered: frozenset[Key] = frozenset()  # the kinds and treatments that it has rows for
    name: str = ""


def read_schedule(
    source: Source, treatments: Sequence[str], cycles: int | None, currency: str = "£"
) -> Schedule:
    """Rows with no treatment serve those that have no such cost of their own.

    With no number of ``cycles``, it has as many as its rows name.
    """
    amounts, covered = {}, set()
    with Reading(
        source, SCHEDULE_TABLE, currency=currency, known={"treatment": treatments}
    ) as table:
        cells, kinds = table.table, [kind for kind in SCHEDULED if kind in table]
        table.require(kinds, "cost_treatment", f"It has no costs: they are {listed(SCHEDULED)}.")
        above = [
            text
            for c in table.columns.values()
            for text in cells.descriptions(c)[1:]
            if units_in(text, True)
        ]
        for stated in filter(None, [unit_column(cells, "cost"), *above]):
            cells.fault(
                f"{cells.source}: '{stated}' cannot be obeyed. Give each cost for one cycle, and "
                "delete that."
            )
        names, first = table["treatment"], table["from"]
        last = np.nan_to_num(table["to"], nan=np.inf) if "to" in table else first
        table.refuse(last < first, "to", "cycle {} is before the row's first")
        fix = "The first is 1. Give a cost at time 0 as cost_once."
        for kind in kinds:
            table.refuse(~np.isnan(table[kind]) & (first == 0), "from", "there is no cycle {}", fix)
        cells.raise_faults()
        table.refuse(first > _MOST_CYCLES, "from", "cycle {} is past any horizon")
        reach = cycles or int(min(first.max(), _MOST_CYCLES))
        for kind in kinds:
            given, amounts[kind] = ~np.isnan(table[kind]), np.zeros((reach, len(treatments)))
            for k, name in enumerate(treatments):
                whose = name if (given & (names == name)).any() else ""
                if len(rows := np.flatnonzero(given & (names == whose))):
                    rows = rows[np.argsort(first[rows], kind="stable")]
                    _refuse_gaps(
                        table,
                        rows,
                        last,
                        cycles or 0,
                        f"'{table.columns[kind]}'{f' for {whose}' * bool(whose)}",
                    )
                    amounts[kind][:, k] = table[kind][rows][
                        np.searchsorted(first[rows], np.arange(reach) + 1, "right") - 1
                    ]
                    covered.add((kind, name))
    return Schedule(amounts, frozenset(covered), cells.file_name)


def _refuse_gaps(table: Reading, rows: Ints, last: Floats, cycles: int, what: str) -> None:
    reached, cells = 0.0, table.table
    for at, first in zip(rows, table["from"][rows], strict=True):
        if first <= reached:
            cells.fault(
                f"{cells.place(at)}: {what} is given twice for cycle {first:g}. Make the rows meet."
            )
        elif first > reached + 1:
            missing = f"{reached + 1:g}" + f" to {first - 1:g}" * int(first > reached + 2)
            cells.fault(
                f"{cells.place(at)}: {what} has a gap before this row, at cycle {missing}. Add it, "
                "with 0 if nothing is paid."
            )
        reached = last[at]
    if reached < cycles:
        cells.fault(
            f"{cells.place(rows[-1])}: {what} ends at cycle {reached:g}, and the model has "
            f"{cycles}. Leave the last row's 'to' blank if it goes on, or add such a row with a "
            "cost of 0."
        )
