"""Counts of survivors from outside the trials, such as a registry's."""

import pandas as pd

from pynma.data.published.counts import AT_RISK, END, START, SURVIVORS, check_intervals
from pynma.data.tables.columns import STUDY, TREATMENT
from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.reading import Reading
from pynma.data.tables.sources import Source

EXTERNAL_TABLE = Declaration(
    "external",
    {
        "study": Role(STUDY, "name"),
        "treatment": Role(TREATMENT, "name"),
        "start": Role(START, "time"),
        "stop": Role(END, "time"),
        "at_risk": Role(f"{AT_RISK} | n", "count"),
        "survivors": Role(f"{SURVIVORS} r", "count"),
    },
    most_rows=5_000,
)


def read_external(source: Source, time_unit: str) -> pd.DataFrame:
    """Of ``at_risk`` people alive at ``start``, ``survivors`` were still alive at ``stop``."""
    with Reading(source, EXTERNAL_TABLE, time_unit=time_unit) as table:
        rows = pd.DataFrame({role: table[role] for role in EXTERNAL_TABLE.roles}).rename(
            columns={"stop": "end"}
        )
        table.refuse(rows["end"] <= rows["start"], "stop", "{} is not after the start")
        check_intervals(table, rows, "stop", "survivors", time_unit)
        table.refuse(rows["at_risk"] == 0, "at_risk", "nobody is at risk", "Delete the row.")
        table.refuse(rows.duplicated(), "start", "this row repeats an earlier one", "Delete it.")
    rows = rows.rename(columns={"end": "stop"}).astype({"at_risk": "int64", "survivors": "int64"})
    return rows.sort_values(list(rows.columns), ignore_index=True)
