"""Trace: each cycle's weights, and the three states."""

from dataclasses import dataclass

import numpy as np

from pynma.arrays import Floats
from pynma.excel.cea.sheets.layout import SHARE, Layout, headed_block
from pynma.excel.toolkit.ranges import Range

_TOP = 6  # the row of time 0, as on the endpoints' sheets


@dataclass(frozen=True)
class Trace:
    """The states have a row for each time. The rest start with the first cycle, one row down."""

    free: Range
    progressed: Range
    dead: Range
    pfs: list[Range]
    os: list[Range]
    years: Range
    share: Range
    length: Range  # in years
    cost_factor: Range
    effect_years: Range
    cost_months: Range
    treated_months: Range


def write(layout: Layout) -> Trace:
    sheet, model = layout.sheets["Trace"], layout.model
    base, weights, times = model.base, model.weights, model.years
    pfs, os = (
        [layout.endpoints[prefix]["nma_survival"][:, k] for k in model.columns(contents)]
        for prefix, contents in (("PFS", model.pfs), ("OS", model.os))
    )
    sheet.widths(1, [7, 10])
    sheet.put(_TOP - 1, 1, ["Cycle", "Time (years)"], "heading")
    sheet.put_column(_TOP, 1, np.arange(len(times)), "calculation")
    formula = f"{layout.endpoints['OS']['nma_time'].cell}/{model.os.per_year!r}"
    years = sheet.put_column(_TOP, 2, times, "calculation", "0.00", formula=formula)
    sheet.freeze(_TOP, 3)
    sheet.print_across(0)

    def state(title: str, values: Floats, formula: str | list[str]) -> Range:
        left = headed_block(sheet, _TOP - 1, title, model.treatments)
        return sheet.put(_TOP, left, values, "calculation", SHARE, formula=formula)

    capped = [f"MIN({a.cell},{b.cell})" for a, b in zip(pfs, os, strict=True)]
    free = state("Progression-free: PFS, capped at OS", base.free, capped)
    rest = [f"{alive.cell}-{free[:, k].cell}" for k, alive in enumerate(os)]
    progressed = state("Progressed: OS less the progression-free", base.os - base.free, rest)
    dead = state("Dead: 1 less OS", 1 - base.os, [f"1-{alive.cell}" for alive in os])
    for name, cells in (("progression_free", free), ("progressed", progressed), ("dead", dead)):
        layout.define(f"cea_{name}", cells)

    headings = [
        "Share within the horizon",
        "Length (years)",
        "Discount factor, costs",
        "Discount factor, effects",
        "Discounted years, for effects",
        "Discounted months, for costs",
    ]
    left = headed_block(sheet, _TOP - 1, "The cycle that ends at this time", headings)
    columns = iter(range(left, left + len(headings)))

    def column(values: Floats, formula: str) -> Range:
        return sheet.put_column(
            _TOP + 1, next(columns), values, "calculation", SHARE, formula=formula
        )

    start, end, cycle = years.row, years[1:].row, years[1]
    usable = (
        f"AND(cea_horizon>0,cea_horizon<={years[-1]}+1E-9,OR(cea_half_cycle=0,cea_half_cycle=1))"
    )
    share = column(weights.share, f"IF({usable},MEDIAN(0,(cea_horizon-{start})/{cycle},1),NA())")
    length = column(weights.years, f"{share.row}*{cycle}")
    when = f"{end}-cea_half_cycle*{cycle}/2"
    costs = column(weights.cost_factor, f"1/(1+cea_discount_costs)^({when})")
    effects = column(weights.effect_factor, f"1/(1+cea_discount_effects)^({when})")
    effect_years = column(weights.years * weights.effect_factor, f"{length.row}*{effects.row}")
    cost_months = column(12 * weights.years * weights.cost_factor, f"12*{length.row}*{costs.row}")

    title = "Discounted months in the cycle before treatment must stop"
    left = headed_block(sheet, _TOP - 1, title, model.treatments)
    values = base.months[1] * weights.cost_factor[:, None] * base.treated_share
    formulas = [
        f"MEDIAN(0,{layout.inputs['months_treated'][k]}-12*{start},12*{length.row})*{costs.row}"
        for k in range(len(os))
    ]
    treated = sheet.put(_TOP + 1, left, values, "calculation", SHARE, formula=formulas)
    return Trace(
        free, progressed, dead, pfs, os, years, share, length, costs, effect_years, cost_months,
        treated,
    )  # fmt: skip
