"""Columns that describe patients or studies."""

import numpy as np
import pandas as pd

from pynma.data.tables.columns import (
    STUDY,
    TREATMENT,
    aliases,
    matching,
    recogniser,
    require_years,
    side_names,
)
from pynma.data.tables.grid import Cells
from pynma.data.tables.numbers import is_missing
from pynma.data.tables.sources import Source, read_table
from pynma.data.tables.table import AmbiguousNumber, Table
from pynma.data.tables.words import clean, fold
from pynma.errors import warn

_BOOLEANS = {"true": 1.0, "false": 0.0}
recognise = recogniser(STUDY, TREATMENT, aliases("age agemean sex male maleshare samplesize"))


def read_covariates(source: Source) -> pd.DataFrame:
    """Any table, with each column numeric (NaN where missing) or text (None where missing).

    Columns for the study and the treatment, if there are any, are text under those names.
    """
    table = read_table(source, recognise)
    columns = arm_names(table)
    for age in matching(table, ["age"]):
        if fold(age) == "age":  # with no unit in its name, it would be taken for years
            require_years(table, age)
    known = len(table.warnings)
    columns |= {name: covariate(table, name) for name in table.columns}
    for message in table.warnings[known:]:
        warn(message)
    return pd.DataFrame(columns)


def arm_names(table: Table) -> dict[str, Cells]:
    """Take a side table's ``study`` and ``treatment`` out of it, where it has them."""
    usual = {"study": STUDY, "treatment": TREATMENT}
    columns = {role: found[0] for role in usual if (found := matching(table, usual[role]))}
    names = {role: side_names(table, column, role) for role, column in columns.items()}
    for column in columns.values():
        del table.columns[column]
    return names


def covariate(table: Table, column: str) -> Cells:
    """Floats if every cell is a number, a boolean or missing, and otherwise text."""
    start = table.take(np.arange(len(table)) < 200) if len(table) > 10_000 else None
    try:
        # A long column of identifiers need not be parsed to its end.
        plainly_text = start is not None and start.try_numbers(column)[1].all()
        values, unreadable = (None, None) if plainly_text else table.try_numbers(column)
    except AmbiguousNumber as doubt:
        # The column may never be used, so it does not stop the analysis.
        table.warnings.append(f"{doubt} Until then it is text.")
        values = unreadable = None
    if values is not None and unreadable is not None:
        if not unreadable.any():
            return values
        if unreadable.sum() <= max(1, len(table) / 20) and len(np.unique(values)) > 5:
            at = int(unreadable.argmax())
            table.warnings.append(
                f"{table.place(at, column)}: '{clean(table.columns[column][at])}' is not a number, "
                "so the whole column was read as text. Correct it before using that column."
            )
    places, texts = table.distinct(column)
    levels = [None if is_missing(text) else text for text in texts]
    if all(level is None or fold(level) in _BOOLEANS for level in levels):
        return np.array([_BOOLEANS.get(fold(text), np.nan) for text in texts])[places]
    return np.array(levels, dtype=object)[places]
