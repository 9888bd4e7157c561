"""Trace: the three states, and the weights that turn them into totals."""

from dataclasses import dataclass

import numpy as np

from pynma.arrays import Floats
from pynma.excel.economic_model.writer import SHARE, ModelWriter, headed_block
from pynma.excel.toolkit.charts import Plotted
from pynma.excel.toolkit.ranges import Range

_TOP = 6  # the row of time 0, as on the endpoints' sheets


@dataclass(frozen=True)
class States:
    """Each has a row for each time, but ``share`` starts with the first cycle, one row down."""

    free: Range
    progressed: Range
    dead: Range
    pfs: list[Range]
    os: list[Range]
    share: Range
    weights: dict[str, Range]  # a state times one of these, summed, gives that total


def write(writer: ModelWriter) -> States:
    sheet, model = writer.sheets["Trace"], writer.model
    base, times = model.base, model.years
    pfs, os = (
        [writer.endpoints[prefix]["nma_survival"][:, k] for k in model.columns(data)]
        for prefix, data in (("PFS", model.pfs), ("OS", model.os))
    )
    sheet.widths(1, [7, 10])
    sheet.put(_TOP - 1, 1, ["Cycle", "Time (years)"], "heading")
    sheet.put_column(_TOP, 1, np.arange(len(times)), "calculation")
    formula = f"{writer.endpoints['OS']['nma_time'].cell}/{model.os.per_year!r}"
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
        writer.define(f"cea_{name}", cells)

    share, weights = _weights(writer, years)
    return States(free, progressed, dead, pfs, os, share, weights)


def _weights(writer: ModelWriter, years: Range) -> tuple[Range, dict[str, Range]]:
    """What each cycle is worth, and from that what being in a state at each time is worth."""
    sheet, model, w = writer.sheets["Trace"], writer.model, writer.model.weights
    headings = [
        "Share within the horizon",
        "Discount factor, costs",
        "Discount factor, effects",
        "Years",
        "Discounted years, for effects",
        "Discounted months, for costs",
        "Discounted share, for deaths",
    ]
    left = headed_block(sheet, _TOP - 1, "The cycle that ends at this time", headings)
    columns = iter(range(left, left + len(headings)))

    def column(values: Floats, formula: str) -> Plotted:
        cells = sheet.put_column(
            _TOP + 1, next(columns), values, "calculation", SHARE, formula=formula
        )
        return Plotted(cells, values)

    start, end, cycle = years.row, years[1:].row, years[1]
    usable = f"cea_horizon>0,cea_horizon<={years[-1]}+1E-9,OR(cea_half_cycle=0,cea_half_cycle=1)"
    formula = f"IF(AND({usable}),MEDIAN(0,(cea_horizon-{start})/{cycle},1),NA())"
    share = column(w.share, formula).cells
    when = f"{end}-cea_half_cycle*{cycle}/2"
    costs = column(w.cost_factor, f"1/(1+cea_discount_costs)^({when})").cells.row
    effects = column(w.effect_factor, f"1/(1+cea_discount_effects)^({when})").cells.row
    worth = {"years": column(w.years, f"{share.row}*{cycle}")}
    length = worth["years"].cells.row
    worth["effect_years"] = column(w.years * w.effect_factor, f"{length}*{effects}")
    worth["cost_months"] = column(12 * w.years * w.cost_factor, f"12*{length}*{costs}")
    worth["deaths"] = column(w.share * w.cost_factor, f"{share.row}*{costs}")

    title = "Discounted months of that cycle before treatment must stop"
    left = headed_block(sheet, _TOP - 1, title, model.treatments)
    values = model.base.months[1] * w.cost_factor[:, None] * model.base.treated_share
    stops = writer.inputs["months_treated"]
    formulas = [f"MEDIAN(0,{stops[k]}-12*{start},12*{length})*{costs}" for k in range(stops.height)]
    treated = Plotted(
        sheet.put(_TOP + 1, left, values, "calculation", SHARE, formula=formulas), values
    )

    def at_times(left: int, cycles: Plotted, falls: bool = False) -> Range:
        """The cells before the first cycle and after the last are blank, and so count as 0."""
        before, after = cycles.cells.shifted(rows=-1).cell, cycles.cells.cell
        padded = np.pad(np.reshape(cycles.values, (years.height - 1, -1)), [(1, 1), (0, 0)])
        values, formula = (
            (padded[:-1] + padded[1:]) / 2,
            f"{before}+cea_half_cycle*({after}-{before})/2",
        )
        if falls:
            values, formula = np.diff(padded, axis=0), f"{after}-{before}"
        return sheet.put(_TOP, left, values, "calculation", SHARE, formula=formula)

    title = "This time's weight: half of each cycle beside it, or without the correction the last"
    left = headed_block(sheet, _TOP - 1, title, [*headings[3:6], "OS's weight in deaths"])
    weights = {
        name: at_times(left + place, cycles, falls=name == "deaths")
        for place, (name, cycles) in enumerate(worth.items())
    }
    left = headed_block(sheet, _TOP - 1, "Its weight in months on treatment", model.treatments)
    return share, weights | {"months_treated": at_times(left, treated)}
