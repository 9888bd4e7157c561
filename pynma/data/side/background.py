"""Known background mortality."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pynma.data.piecewise import PiecewiseHazard
from pynma.data.side.life_table import LifeTable, life_table_from, read_life_table
from pynma.data.side.life_table_layout import is_by_age, recognise
from pynma.data.tables.columns import STUDY, convert, header_unit
from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.reading import Reading
from pynma.data.tables.sources import Source, read_table

BACKGROUND_TABLE = Declaration(
    "background",
    {
        "time": Role("time start starttime t months days weeks years", "time"),
        "hazard": Role(
            "hazard rate hazardrate backgroundhazard bhazard hazardper rateper",
            "share",
            says=r"\d+|person|pyr?s?|an?|annu\w+|(dai|week|month|year)ly|(day|week|month|year)s?",
        ),
        "study": Role(STUDY, "name", optional=True),
    },
    most_rows=100_000,
)


def read_background(
    source: Source | Sequence[Source], time_unit: str, studies: Sequence[str] = ()
) -> dict[str | None, PiecewiseHazard] | LifeTable:
    """A hazard for each study (the key None serves them all), or a life table if it is one.

    The columns are ``time``, ``hazard`` and perhaps ``study``. A hazard holds from its time until
    the next. It is per unit of the time column, unless its own header names a unit.
    """
    if isinstance(source, Sequence) and not isinstance(source, str):
        return read_life_table(source) if source[1:] else read_background(source[0], time_unit)
    cells = read_table(source, lambda x: BACKGROUND_TABLE.recognises(x) or recognise(x))
    if is_by_age(cells) and not any(BACKGROUND_TABLE.roles["time"].candidates(cells)):
        return life_table_from(cells)
    with Reading(cells, BACKGROUND_TABLE, time_unit=time_unit) as table:
        if "study" not in {*table.columns, *table.chosen}:
            table.ask_about_spare_columns("study", studies)
        starts, rates, per = table["time"], table["hazard"], table.time_units("time")
        titled = re.search(
            r"per [\d, ]*(?:\w+[- ])?(day|week|month|year)", " ".join(cells.titles).lower()
        )
        if stated := header_unit(cells, column := table.columns["hazard"]) or (
            titled and f"{titled[1]}s"
        ):
            per = np.full(len(per), stated)
        for unit in sorted(set(per) - {time_unit}):
            cells.notes.append(
                f"{cells.source}: '{column}' was converted from per {unit[:-1]} to per "
                f"{time_unit[:-1]}."
            )
            rates[per == unit] = convert(rates[per == unit], time_unit, unit)
        rows = pd.DataFrame({"study": table["study"], "time": starts, "rate": rates})
        table.refuse(
            rows.duplicated(["study", "time"]),
            "time",
            "the time {} has an earlier row too",
            "Give each time once.",
        )
        table.refuse(
            (starts > 0) & (starts == rows.groupby("study")["time"].transform("min")),
            "time",
            "the background hazard starts after time 0",
            "Add a row for time 0. Times count from the start of the trial, not from birth.",
        )
    return {
        str(study) or None: PiecewiseHazard(tuple(steps["time"]), tuple(steps["rate"]))
        for study, steps in rows.sort_values("time").groupby("study")
    }
