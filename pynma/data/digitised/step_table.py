"""A Kaplan-Meier table from a statistics program, which is a curve and its risk table in one."""

from dataclasses import replace

import numpy as np

from pynma.data.digitised.layouts import Points
from pynma.data.layouts.curve_table import STEP_AT_RISK, STEP_EVENTS
from pynma.data.tables.columns import matching

_MOST_ROWS = 900  # of a risk table


def with_own_risk_table(curve: Points) -> tuple[Points, Points | None]:
    table = curve.table
    found = [column for column in matching(table, STEP_AT_RISK) if column != curve.value]
    if not found or np.isnan(at_risk := table.try_numbers(found[0])[0]).any():
        return curve, None
    order = np.argsort(times := curve.times(), kind="stable")
    some = order[:: len(order) // _MOST_ROWS + 1]
    risk = replace(curve, table=table.take(some), value=found[0])
    events = [table.try_numbers(column)[0][order] for column in matching(table, STEP_EVENTS)]
    levels = table.try_numbers(curve.value)[0][order]
    whole = 100 if levels.max() > 1.5 else 1
    steps = np.cumprod(1 - events[0] / at_risk[order].clip(min=1)) if events else np.inf
    if not (np.abs(levels / whole - steps) < 0.006).all():
        return curve, risk
    # Every death has its row, so each step falls at its own time, and the first row has everyone.
    corners = table.take(np.repeat(order, 2))
    corners.columns[curve.value] = np.repeat(np.append(1, steps) * whole, 2)[1:-1]
    if times.min() > 0:
        risk = replace(risk, table=table.take(np.append(some[0], some)))
        risk.table.columns[curve.time] = np.append(0, times[some])
    return replace(curve, table=corners), risk
