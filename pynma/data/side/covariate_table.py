"""Columns that describe patients, studies or treatments."""

import numpy as np
import pandas as pd

from pynma.data.tables.columns import STUDY, TREATMENT, matching, require_years
from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.grid import Cells
from pynma.data.tables.limits import MAX_ROWS
from pynma.data.tables.numbers import is_missing
from pynma.data.tables.reading import Reading
from pynma.data.tables.sources import Source
from pynma.data.tables.table import AmbiguousNumber, Table
from pynma.data.tables.words import clean, fold
from pynma.notices import Notice

_BOOLEANS = {"true": 1.0, "false": 0.0}
ARM_ROLES = {"study": Role(STUDY, "name", True), "treatment": Role(TREATMENT, "name", True)}
TARGET_TABLE = Declaration("target_patients", ARM_ROLES, MAX_ROWS, beside="age sex male")
DEMOGRAPHIC_TABLE = Declaration(
    "demographics",
    {
        "study": ARM_ROLES["study"],
        "age": Role("age agemean meanage", "amount", says="years?|yrs?|mean"),
        "male_share": Role("maleshare | male men", "share"),
    },
    most_rows=2_000,
)


def read_demographics(source: Source) -> dict[str, tuple[float, float]]:
    """Each study's age and share of men. The name "" serves them all."""
    with Reading(source, DEMOGRAPHIC_TABLE) as table:
        twice = pd.Series(table["study"]).duplicated()
        table.refuse(twice, "study", "this study has an earlier row too", "Keep one.")
        table.refuse(table["male_share"] > 1, "male_share", "{} is not a share", "Add a % sign.")
        people = zip(table["age"].tolist(), table["male_share"].tolist(), strict=True)
    return dict(zip(table["study"], people, strict=True))


def read_covariates(source: Source) -> pd.DataFrame:
    """Any table, with each column numeric (NaN where missing) or text (None where missing).

    Columns for the study and the treatment, if there are any, are text under those names.
    """
    with Reading(source, TARGET_TABLE) as table:
        for age in matching(table.table, ["age"]):
            if fold(age) == "age":  # with no unit in its name, it would be taken for years
                require_years(table.table, age)
        columns = {role: table[role] for role in table.columns}
        others = [c for c in table.table.columns if c not in table.columns.values()]
        columns |= {column: covariate(table.table, column) for column in others}
        table.table.used.update(others)
    return pd.DataFrame(columns)


def covariate(table: Table, column: str) -> Cells:
    """Floats if every cell is a number, a boolean or missing, and otherwise text."""
    start = table.take(np.arange(len(table)) < 200) if len(table) > 10_000 else None
    try:
        # A long column of identifiers need not be parsed to its end.
        plainly_text = start is not None and start.try_numbers(column)[1].all()
        values, unreadable = (None, None) if plainly_text else table.try_numbers(column)
    except AmbiguousNumber as doubt:
        # The column may never be used, so it does not stop the analysis.
        fact = f"{table.source}: the numbers of '{column}' are ambiguous, so it was read as text."
        table.warnings.append(Notice("reading", fact, str(doubt), setting="decimal"))
        values = unreadable = None
    if values is not None and unreadable is not None:
        if not unreadable.any():
            return values
        if unreadable.sum() <= max(1, len(table) / 20) and len(np.unique(values)) > 5:
            at = int(unreadable.argmax())
            table.warnings.append(
                Notice(
                    "reading",
                    f"{table.place(at, column)}: '{clean(table.columns[column][at])}' is not a "
                    "number, so the whole column was read as text.",
                    "Correct it before using that column.",
                )
            )
    places, texts = table.distinct(column)
    levels = [None if is_missing(text) else text for text in texts]
    if all(level is None or fold(level) in _BOOLEANS for level in levels):
        return np.array([_BOOLEANS.get(fold(text), np.nan) for text in texts])[places]
    return np.array(levels, dtype=object)[places]
