"""What the readers of counts and of hazard ratios share."""

from collections.abc import Mapping

import numpy as np

from pynma.arrays import Floats
from pynma.data.roles import Roles, best_column
from pynma.data.selection import Part
from pynma.data.tables.columns import called, convert, header_unit, matching
from pynma.data.tables.grid import Cells
from pynma.data.tables.table import Table
from pynma.errors import InputError, listed

Names = Mapping[str, tuple[str, ...]]


def roles_by_name(table: Table, names: Names, chosen: Mapping[str, str]) -> Roles:
    """The user's column for each role where the table has it, or else one with a usual name."""
    roles = Roles({r: c for r in names if (c := chosen.get(r) and called(table, chosen[r]))})
    for role, usual in names.items():
        found = [column for column in matching(table, usual) if column not in roles.values()]
        if found and role not in roles and chosen.get(role) != "":
            roles[role] = best_column(table, role, found)
    return roles


def lacking(table: Table, role: str, layout: str) -> InputError:
    return InputError(
        f"{table.source} has no column '{role}'. Its columns are {listed(table.columns)}. "
        f"{layout} Rename the column, or give --columns {role}=NAME."
    )


def times_in(part: Part, role: str, units: Cells | None, unit: str, required: bool) -> Floats:
    """In the network's ``unit``. ``units`` are the rows' own, where the table states them."""
    table, column = part.table, part.roles[role]
    values = table.amounts(column, "time", required=required)
    if own := header_unit(table, column):
        units = np.full(len(table), own, dtype=object)
    for given in sorted(set(() if units is None else units) - {unit}):
        values[units == given] = convert(values[units == given], given, unit)
        table.warnings.append(f"{table.source}: '{column}' was converted from {given} to {unit}.")
    return values
