"""Survival curves that come as a table, and so have no uncertainty."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.reading import Reading
from pynma.data.tables.sources import Source
from pynma.economics.schedule import STRATEGY
from pynma.errors import InputError
from pynma.notices import Notice
from pynma.units import per_year

CURVE_TABLES = {
    endpoint: Declaration(
        endpoint.lower(),
        {
            "treatment": Role(STRATEGY.names, "name"),
            "time": Role("time t months month years year weeks week days day", "time", True),
            "cycle": Role("cycle", "count", optional=True),
            "survival": Role(f"{names} | survival surv", "share", optional=True),
        },
        most_rows=200_000,
        beside="pfs os tot cost",
    )
    for endpoint, names in {
        "PFS": "pfs progressionfree progressionfreesurvival",
        "OS": "os overallsurvival",
        "TOT": "tot ttd timeontreatment ontreatment",
    }.items()
}
_CLOSE = 1e-9


@dataclass(frozen=True, eq=False)
class GivenCurves:
    name: str
    points: dict[str, tuple[Floats, Floats]]  # by treatment: years, and survival
    places: dict[str, str]  # of each one's last row

    @property
    def chosen(self) -> tuple[str, ...]:
        return tuple(self.points)

    def end(self, treatment: str) -> float:
        years, survival = self.points[treatment]
        return float(years[-1]) if survival[-1] else np.inf

    def survival(self, treatment: str, years: Floats) -> Floats:
        """The hazard is constant between the table's times, unless the curve falls to 0."""
        if years[-1] > self.end(treatment) + _CLOSE:
            raise InputError(
                f"{self.places[treatment]}: the curve of {treatment} ends at "
                f"{self.end(treatment):.4g} years, and the cycles run to {years[-1]:.4g}. Add "
                f"rows, or shorten --horizon."
            )
        given, survival = self.points[treatment]
        row = (np.searchsorted(given, years + _CLOSE) - 1).clip(0, len(given) - 2)
        part = ((years - given[row]) / np.diff(given)[row]).round(9).clip(0, 1)
        low, high = survival[row], survival[row + 1]
        return np.minimum.accumulate(
            np.where(high > 0, low ** (1 - part) * high**part, low * (1 - part))
        )


def read_curves(source: Source, endpoint: str, unit: str, cycle: float) -> GivenCurves:
    """``cycle`` is in ``unit``, which times are in too unless their header names another."""
    with Reading(source, CURVE_TABLES[endpoint], time_unit=unit) as table:
        cells, when = table.table, "time" if "time" in table else "cycle"
        for role in (when, "survival"):
            table.require(
                role in table,
                role,
                f"It must be a fit, or have treatment, time or cycle, and {endpoint.lower()}.",
            )
        if when == "time" and not table.states_time_unit:
            cells.warnings.append(
                Notice(
                    "time-unit",
                    f"{cells.source}: '{table.columns[when]}' was taken to be in {unit}.",
                    "Name any other unit in its header.",
                )
            )
        years = table[when] * (1 if when == "time" else cycle) / per_year(unit)
        table.refuse(np.isnan(years), when, f"the {when} is missing", "Fill it in.")
        survival = table["survival"] / (100 if (table["survival"] == 100).any() else 1)
        table.refuse(
            survival > 1,
            "survival",
            "survival of {} is over 1",
            "Give shares, or put % in the header.",
        )
        rows = pd.DataFrame({"name": table["treatment"], "years": years, "survival": survival})
        curves = rows.dropna().sort_values("years", kind="stable").groupby("name", sort=False)
        steps = curves.diff().reindex(rows.index)
        table.refuse(
            steps["years"] == 0, when, "{} is given twice for this treatment", "Delete one row."
        )
        table.refuse(
            (years == 0) & (survival < 1),
            "survival",
            "survival at time 0 is {}",
            "Everyone starts alive: give 1.",
        )
        table.refuse(steps["survival"] > _CLOSE, "survival", "survival rises to {}")
    later = {
        name: curves.get_group(name).query("years > 0")
        for name in rows.dropna().query("years > 0")["name"].unique()
    }
    return GivenCurves(
        cells.file_name,
        {
            name: (np.append(0, x["years"]), np.append(1, x["survival"]))
            for name, x in later.items()
        },
        {name: cells.place(x.index[-1]) for name, x in later.items()},
    )
