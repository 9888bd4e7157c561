"""The trapezoid rule, up to a time that need not end a cycle."""

import numpy as np

from pynma.arrays import Floats
from pynma.excel.curves import inputs
from pynma.excel.curves.writer import Writer
from pynma.excel.toolkit.ranges import Range

Weights = tuple[Range, Floats]


def write(writer: Writer) -> tuple[Weights, Weights, Weights]:
    """Each cycle's weight in RMST, in life-years and in discounted life-years."""
    data, sheet = writer.data, writer.working
    writer.step("Weights", "Each cycle's weight in RMST and life-years, by the trapezoid rule.")
    time = writer.cycle_columns(sheet)
    rmst = _up_to(writer, time, "RMST", "nma_rmst_horizon", inputs.rmst_horizon(data), False)
    cells, years = _up_to(writer, time, "Life-years", "nma_horizon", data.horizon, True)
    headings = ["Discount factor", "Weight (years)"]
    block = writer.start_block(sheet, "Discounted life-years", headings)
    factors = (1 + inputs.DISCOUNT_RATE) ** (-data.times / data.per_year)
    formula = f"(1+nma_discount_rate)^(-{time.cell}/{data.per_year!r})"
    factor = writer.column(sheet, block[:, 0], factors, formula)
    discounted = writer.column(sheet, block[:, 1], factors * years, f"{factor.cell}*{cells.cell}")
    return rmst, (cells, years), (discounted, factors * years)


def _up_to(writer: Writer, time: Range, title: str, name: str, end: float, years: bool) -> Weights:
    data, sheet = writer.data, writer.working
    times, cycle = data.times, writer.names["nma_time"][1]
    headings = ["Share of the cycle before", "Share of the cycle after"]
    headings.append(f"Weight ({'years' if years else writer.unit})")
    block = writer.start_block(sheet, title, headings)
    after = ((end - times) / times[1]).clip(0, 1)
    before = np.append(0, after[:-1])
    formula = (
        f"IF(AND({name}>0,{name}<=MAX(nma_time)),MEDIAN(0,({name}-{time.cell})/{cycle},1),NA())"
    )
    ahead = writer.column(sheet, block[:, 1], after, formula).cell
    writer.column(sheet, block[0, 0], before[:1], "0")
    writer.column(sheet, block[1:, 0], before[1:], ahead)
    weights = times[1] * (before**2 / 2 + after - after**2 / 2)
    formula = f"{cycle}*({block.cell}^2/2+{ahead}-{ahead}^2/2)"
    if years:
        weights, formula = weights / data.per_year, f"{formula}/{data.per_year!r}"
    return writer.column(sheet, block[:, 2], weights, formula), weights
