"""Known background mortality."""

import re
from collections.abc import Sequence

import numpy as np

from pynma.data.piecewise import PiecewiseHazard
from pynma.data.side import life_table_layout
from pynma.data.side.life_table import LifeTable, life_table_from, read_life_table
from pynma.data.tables.columns import (
    STUDY,
    aliases,
    convert,
    find,
    header_unit,
    matching,
    recogniser,
    require,
    side_names,
    side_times,
    side_units,
)
from pynma.data.tables.sources import Source, read_table
from pynma.errors import InputError, warn

_TIME = aliases("time start starttime t months days weeks years")
_HAZARD = aliases("hazard rate hazardrate backgroundhazard bhazard hazardper rateper")


def read_background(
    source: Source | Sequence[Source], time_unit: str
) -> dict[str | None, PiecewiseHazard] | LifeTable:
    """A hazard for each study (the key None serves them all), or a life table if it is one.

    The columns are ``time``, ``hazard`` and perhaps ``study``. A hazard holds from its time until
    the next. It is per unit of the time column, unless its own header names a unit.
    """
    if isinstance(source, Sequence) and not isinstance(source, str):
        return read_life_table(source) if source[1:] else read_background(source[0], time_unit)
    own = recogniser(_TIME, _HAZARD, STUDY)
    table = read_table(source, lambda header: own(header) or life_table_layout.recognise(header))
    if life_table_layout.is_by_age(table) and not matching(table, _TIME):
        return life_table_from(table)
    time, hazard = require(table, "time", _TIME), require(table, "hazard", _HAZARD)
    starts = side_times(table, time, time_unit)
    rates, per = table.scaled(hazard, "hazard", titled=True), side_units(table, time, time_unit)
    titled = re.search(
        r"per [\d, ]*(?:\w+[- ])?(day|week|month|year)", " ".join(table.titles).lower()
    )
    if own_unit := header_unit(table, hazard) or (titled and f"{titled[1]}s"):
        per[:] = own_unit
    for unit in sorted(set(per) - {time_unit}):
        warn(
            f"{table.source}: '{hazard}' was converted from per {unit[:-1]} to per "
            f"{time_unit[:-1]}."
        )
        rates[per == unit] = convert(rates[per == unit], time_unit, unit)
    column = find(table, "study", STUDY)
    studies = side_names(table, column, "study") if column else np.full(len(table), None)
    hazards: dict[str | None, PiecewiseHazard] = {}
    for study in sorted(set(studies)):
        rows = np.flatnonzero(studies == study)
        rows = rows[np.argsort(starts[rows], kind="stable")]
        repeated = np.isin(np.arange(len(table)), rows[1:][np.diff(starts[rows]) == 0])
        table.refuse(repeated, time, "the time {} has an earlier row too", "Give each time once.")
        if starts[rows[0]] > 0:
            raise InputError(
                f"{table.place(rows[0], time)}: the background hazard starts after time 0. Add a "
                "row for time 0. Times count from the start of the trial, not from birth."
            )
        hazards[study] = PiecewiseHazard(tuple(starts[rows].tolist()), tuple(rates[rows].tolist()))
    return hazards
