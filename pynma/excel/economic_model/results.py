"""Results: this iteration's costs and QALYs, and what they imply."""

from dataclasses import replace
from typing import Any

import numpy as np

from pynma.economics.lines import STATES
from pynma.excel.economic_model import comparisons, incremental
from pynma.excel.economic_model.costing import prices
from pynma.excel.economic_model.costing.formulas import TermCells
from pynma.excel.economic_model.inputs import write_status
from pynma.excel.economic_model.writer import (
    CHART_ROWS,
    TOP,
    WIDTHS,
    YEARS,
    Columns,
    ModelWriter,
    row_number,
    table_below,
)
from pynma.excel.toolkit.charts import Axis, Plotted, Series, add_chart
from pynma.excel.toolkit.ranges import Range


def write(writer: ModelWriter, cells: TermCells) -> None:
    sheet, model = writer.sheets["Results"], writer.model
    totals = model.base.totals
    sheet.widths(1, WIDTHS)
    sheet.usual_width(WIDTHS[-1])
    sheet.print_across(1, portrait=True)
    write_status(writer, sheet, 3, 1, len(WIDTHS))
    means = "Iteration 0: every parameter at its mean. For expected values, see PSA results."
    formula = (
        f'IF(nma_iteration=0,"{means}","Iteration "&nma_iteration&": one probabilistic draw.")'
    )
    sheet.paragraph(4, 1, len(WIDTHS), means, "label", formula=formula)
    sheet.put(5, len(WIDTHS) + 1, [None])  # row 5 is for the decision

    table, names = _by_treatment(writer, "Totals for each patient")
    costs, qalys = (
        Plotted(_total(writer, table, heading, [name], style), totals[name])
        for heading, name, style in (("Cost", "costs", writer.money), ("QALYs", "qalys", YEARS))
    )
    _total(writer, table, "Life-years", ["life_years"])
    _total(writer, table, "Discounted life-years", ["discounted_life_years"])
    _total(writer, table, "Cycles in which PFS is capped at OS", ["capped"], "0")
    _total(writer, table, "Years that the cap removes", ["years_capped"])
    corners = incremental.write(writer, sheet, costs, qalys, False)
    comparisons.write_pairwise(writer, sheet, costs.cells, qalys.cells, False)
    comparisons.write_severity(
        writer, sheet, f"INDEX({writer.totals['lifetime_qalys']},{{}})", False
    )
    _write_breakdown(writer)
    prices.write(writer, sheet, cells, costs.cells, qalys.cells, False)

    labels = [Plotted(names[k], name) for k, name in enumerate(model.treatments)]
    points = [
        Series(
            label,
            Plotted(qalys.cells[k], totals["qalys"][k]),
            Plotted(costs.cells[k], totals["costs"][k]),
            model.treatments[k],
            "points",
        )
        for k, label in enumerate(labels)
    ]
    top, line = sheet.last_row + 2, Series(labels[0], *corners, None, "thin", in_legend=False)
    axes = Axis("QALYs", "0.0#"), Axis("Cost", writer.money)
    add_chart(
        sheet,
        sheet.at(top, 1, CHART_ROWS, 5),
        "Costs, QALYs and the frontier",
        *axes,
        [line, *points],
    )
    for series in sheet.page._charts[-1].series[1:]:
        series.marker.size = 9
    time = Plotted(writer.sheets["Trace"].at(TOP, 2, len(model.years)), model.years)
    curves = [
        Series(
            label, time, Plotted(writer.curves["OS"][k], model.base.os[:, k]), model.treatments[k]
        )
        for k, label in enumerate(labels)
    ]
    axes = (
        Axis("Time (years)", "General", 0, float(np.ceil(model.years[-1] - 1e-9))),
        Axis("Alive", "0.0", 0, 1, 0.2),
    )
    add_chart(sheet, sheet.at(top, 6, CHART_ROWS, 5), "Overall survival", *axes, curves)


def _by_treatment(writer: ModelWriter, title: str) -> tuple[Columns, Range]:
    table = table_below(writer.sheets["Results"], title)
    return table, table.add("Treatment", writer.model.treatments, None, None, "label", "left")


def _total(
    writer: ModelWriter,
    table: Columns,
    heading: str,
    names: list[str],
    style: str = YEARS,
    values: Any = None,
) -> Range:
    """The sum of rows of Totals, as a column. A name that starts with - is taken away."""
    number = row_number(table.sheet, table.top)
    runs: list[Range] = []  # of rows that stand together, which keeps the formula short
    for row in (writer.totals[name] for name in names if not name.startswith("-")):
        if runs and runs[-1].bottom + 1 == row.top:
            row = replace(runs[-1], height=runs.pop().height + 1)
        runs.append(row)
    formula = "+".join(
        f"SUM(INDEX({x},0,{number}))" if x.height > 1 else f"INDEX({x},{number})" for x in runs
    )
    formula += "".join(
        f"-INDEX({writer.totals[x[1:]]},{number})" for x in names if x.startswith("-")
    )
    values = writer.model.base.totals[names[0]] if values is None else values
    return table.add(heading, values, formula, style)


def _write_breakdown(writer: ModelWriter) -> None:
    base, lines = writer.model.base, writer.model.lines
    table, first = _by_treatment(writer, "By state")
    _total(writer, table, "Life-years, progression-free", ["years_free"])
    _total(writer, table, "Life-years, progressed", ["years_progressed"])
    for kind, values in base.qalys_by_kind.items():
        own = [x.name for x in lines if not x.is_cost and x.kind == kind]
        _total(writer, table, f"QALYs, {kind.lower()}", own, YEARS, values)
    for state, moved in zip(STATES, (["-past_progression"], ["past_progression"], []), strict=True):
        own = [x.name for x in lines if x.is_cost and x.during == state]
        _total(
            writer,
            table,
            f"Cost, {state.lower()}",
            own + moved,
            writer.money,
            base.cost_by_state[state],
        )
    writer.define("cea_by_state", table.sheet.at(first.top, 1, first.height, table.next - 1))
    table, first = _by_treatment(writer, "By kind of cost")
    for kind, values in base.cost_by_kind.items():
        own = [x.name for x in lines if x.is_cost and x.kind == kind]
        _total(writer, table, kind, own, writer.money, values)
    writer.define("cea_by_kind", table.sheet.at(first.top, 1, first.height, table.next - 1))
