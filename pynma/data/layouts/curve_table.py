"""Kaplan-Meier tables, which have a row for each step of a curve and not for each patient."""

import numpy as np

from pynma.arrays import Floats
from pynma.data.tables.columns import aliases, matching
from pynma.data.tables.table import Table
from pynma.errors import InputError

# As R's survival and broom, Stata's sts, SAS's LIFETEST, SPSS and lifelines name them.
STEP_AT_RISK = aliases("nrisk atrisk natrisk numberatrisk noatrisk begin begtotal beginningtotal")
STEP_SURVIVAL = aliases(
    "surv survival estimate survivor survivorfunction sdf km kmestimate survprob "
    "survivalprobability survivaldistributionfunctionestimate cumulativeproportionsurviving"
)
STEP_EVENTS = aliases("nevent nevents events event fail observed deaths")


def refuse_curve_table(table: Table, time: str | None, status: str | None) -> None:
    at_risk, survival = (
        [c for c in matching(table, names) if c not in (time, status)]
        for names in (STEP_AT_RISK, STEP_SURVIVAL)
    )
    if time is None or not (at_risk or survival):
        return
    times = table.try_numbers(time)[0]
    arms = np.split(np.arange(len(table)), np.flatnonzero(np.diff(times) < 0) + 1)
    if len(arms) > len(table) / 3:
        return
    for column in at_risk + survival:
        values = table.try_numbers(column)[0]
        if all(_falls(values[rows]) for rows in arms) and _falls(values[arms[0]], strictly=True):
            if column in at_risk:
                too_few = any(values[rows[0]] > len(rows) for rows in arms)
            else:
                too_few = any(_steps_too_small(values[rows]) for rows in arms)
            if status is None or too_few:
                raise InputError(
                    f"{table.source} is a Kaplan-Meier table: '{column}' falls from row to row, so "
                    "the rows are steps of a curve, not patients. Give the patients that it was "
                    "made from, or rebuild them: `pynma reconstruct --curve FILE --out DATA.csv`. "
                    f"If the rows are patients, delete '{column}'."
                )


def _falls(values: Floats, strictly: bool = False) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return bool((steps <= 0).all() and (not strictly or (steps < 0).any()))


def _steps_too_small(survival: Floats) -> bool:
    """Whether the rows, taken for patients, are too few to make steps as small as the table's."""
    levels = survival[~np.isnan(survival)]
    levels = levels / (100 if levels.max(initial=0) > 1 else 1)
    drops = -np.diff(levels, prepend=1)
    # A patient's death takes at least one over their number, less any rounding.
    return bool(
        levels.size and levels[0] > 0.8 and drops[drops > 0].min(initial=1) < 0.9 / len(survival)
    )
