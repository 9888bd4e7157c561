"""Counts of survivors from outside the trials, such as a registry's."""

import pandas as pd

from pynma.data.tables.columns import (
    STUDY,
    TREATMENT,
    aliases,
    header_unit,
    recogniser,
    require,
    side_names,
    side_times,
)
from pynma.data.tables.sources import Source, read_table

_NAMES = {
    "study": STUDY,
    "treatment": TREATMENT,
    "start": aliases("start starttime tstart from"),
    "stop": aliases("stop stoptime tstop end endtime to"),
    "at_risk": aliases("atrisk nrisk natrisk numberatrisk n"),
    "survivors": aliases("survivors survived nsurvivors alive r"),
}


def read_external(source: Source, time_unit: str) -> pd.DataFrame:
    """``study, treatment, start, stop, at_risk, survivors``, sorted, with times in ``time_unit``.

    Of ``at_risk`` people alive at ``start``, ``survivors`` were still alive at ``stop``.
    """
    table = read_table(source, recogniser(*_NAMES.values()))
    column = {role: require(table, role, names) for role, names in _NAMES.items()}
    stated = header_unit(table, column["start"]) or header_unit(table, column["stop"])
    rows = pd.DataFrame(
        {role: side_names(table, column[role], role) for role in ("study", "treatment")}
        | {role: side_times(table, column[role], time_unit, stated) for role in ("start", "stop")}
        | {
            role: table.counts(column[role], "number of people")
            for role in ("at_risk", "survivors")
        }
    )
    for bad, role, problem, fix in (
        (rows["stop"] <= rows["start"], "stop", "{} is not after the start", "Correct the period."),
        (rows["at_risk"] == 0, "at_risk", "nobody is at risk", "Delete the row."),
        (rows["at_risk"] > 1e10, "at_risk", "{} people is too many", "Correct the count."),
        (
            rows["survivors"] > rows["at_risk"],
            "survivors",
            "there are more survivors ({}) than people at risk",
            "Check that the two columns are not swapped.",
        ),
        (rows.duplicated(), "start", "this row repeats an earlier one", "Delete it."),
    ):
        table.refuse(bad.to_numpy(), column[role], problem, fix)
    rows = rows.astype({"at_risk": "int64", "survivors": "int64"})
    return rows.sort_values(list(rows.columns), ignore_index=True)
