"""Death rates that are given per cent, per 1,000 or per 100,000."""

import numpy as np

from pynma.arrays import Floats
from pynma.data.tables.columns import header_unit
from pynma.data.tables.table import Table
from pynma.errors import InputError


def rates_per_person(table: Table, column: str, ages: Floats) -> Floats:
    """A year's rate, or chance, for one person."""
    if (unit := header_unit(table, column, within=True)) not in (None, "years"):
        raise InputError(f"{table.source}: '{column}' is by {unit[:-1]}. Give a year's deaths.")
    own = table.scale(column)
    scale = own or table.scale(column, titled=True)
    if scale is None:
        return table.scaled(column, "death rate")
    table.without_percent_signs(column)
    values = table.amounts(column, "death rate", any_scale=True)
    # People die at roughly this rate, which tells a scale that is this column's from one that
    # a title gives for another column.
    excess = np.median(np.log(values.clip(min=1e-12)) - np.log(5e-5) - 0.085 * ages)
    if abs(excess + np.log(scale)) < abs(excess):
        return values * scale
    if own:
        raise InputError(
            f"{table.source}: '{table.heading(column)}' states a scale, but its values look like "
            "one person's. Correct the header or the values."
        )
    return values
