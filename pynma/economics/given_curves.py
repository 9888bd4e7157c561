"""Survival curves that come as a table, and so have no uncertainty."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pynma.arrays import Floats
from pynma.data.tables.columns import (
    TREATMENT,
    aliases,
    find,
    recogniser,
    require,
    side_names,
    side_times,
    side_units,
)
from pynma.data.tables.sources import Source, read_table
from pynma.data.tables.table import Table
from pynma.errors import InputError, listed, warn
from pynma.units import per_year

_COLUMNS = {
    "PFS": aliases("pfs progressionfree progressionfreesurvival"),
    "OS": aliases("os overallsurvival"),
    "TOT": aliases("tot ttd timeontreatment ontreatment"),
}
_ANY = aliases("survival surv")
_TIME, _CYCLE = aliases("time t months month years year weeks week days day"), aliases("cycle")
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
    table = read_table(source, recogniser(TREATMENT, _TIME, _CYCLE, _ANY, *_COLUMNS.values()))
    column = find(table, endpoint, _COLUMNS[endpoint]) or find(table, endpoint, _ANY)
    when = find(table, "time", _TIME) or find(table, "cycle", _CYCLE)
    if not (column and when):
        raise InputError(
            f"{table.source} must be a fit, or a table with the columns treatment, time or cycle, "
            f"and {endpoint.lower()}. Its columns are {listed(table.columns)}."
        )
    if when == find(table, "cycle", _CYCLE):
        times = table.counts(when, "cycle") * cycle
    else:
        if not side_units(table, when, "").all():
            warn(
                f"{table.source}: '{when}' was taken to be in {unit}. Name any other unit in its "
                f"header."
            )
        times = side_times(table, when, unit)
    names = side_names(table, require(table, "treatment", TREATMENT), "treatment")
    years, survival, points, places = times / per_year(unit), _shares(table, column), {}, {}
    for name in dict.fromkeys(names[~np.isnan(survival) & (years > 0)]):
        rows = np.flatnonzero((names == name) & ~np.isnan(survival))
        rows = rows[np.argsort(years[rows], kind="stable")]
        for bad, place, problem, fix in (
            (
                np.diff(years[rows], prepend=-1) == 0,
                when,
                "{} is given twice for this treatment",
                "Delete one row.",
            ),
            (
                (years[rows] == 0) & (survival[rows] < 1),
                column,
                "survival at time 0 is {}",
                "Everyone starts alive: give 1.",
            ),
            (
                np.diff(survival[rows], prepend=1) > _CLOSE,
                column,
                "survival rises to {}",
                "Correct it.",
            ),
        ):
            table.refuse(np.isin(range(len(table)), rows[bad]), place, problem, fix)
        rows = rows[years[rows] > 0]
        points[name] = np.append(0, years[rows]), np.append(1, survival[rows])
        places[name] = table.place(rows[-1])
    return GivenCurves(Path(table.file).name or "a data frame", points, places)


def _shares(table: Table, column: str) -> Floats:
    marked = table.without_percent_signs(column) or table.scale(column) == 0.01
    values = table.amounts(column, "survival", required=False, any_scale=marked)
    # A spreadsheet stores 100% as 1, and no curve stays under one per cent.
    marked = marked and bool((values > 1).any())
    values = values / 100 if marked or (values == 100).any() else values
    table.refuse(
        values > 1, column, "survival of {} is over 1", "Give shares, or put % in the header."
    )
    return values
