"""Results: this iteration's costs and QALYs, and what they imply."""

import numpy as np

from pynma.excel.economic_model import incremental
from pynma.excel.economic_model.inputs import write_status
from pynma.excel.economic_model.writer import MONEY, YEARS, Columns, ModelWriter, row_number
from pynma.excel.toolkit.charts import Axis, Plotted, Series, add_chart
from pynma.excel.toolkit.ranges import Range

WIDTHS = [30, 14, 14, 15, 15, 16, 18, 22, 15]
CHART_ROWS = 23
COMPARATOR = "cea_comparator_number"


def write(writer: ModelWriter) -> None:
    sheet, model = writer.sheets["Results"], writer.model
    totals, count = model.base.totals, len(model.treatments)
    sheet.widths(1, WIDTHS)
    sheet.print_across(1, portrait=True)
    write_status(writer, sheet, 3, 1, len(WIDTHS))
    means = "Iteration 0: every parameter at its mean. For expected values, see PSA results."
    formula = (
        f'IF(nma_iteration=0,"{means}","Iteration "&nma_iteration&": one probabilistic draw.")'
    )
    sheet.paragraph(4, 1, len(WIDTHS), means, "label", formula=formula)

    sheet.banner(6, 1, len(WIDTHS), "Totals for each patient")
    table = Columns(sheet, 7)
    number = row_number(sheet, table.top)
    names = table.add("Treatment", model.treatments, None, None, "label", "left")

    def total(heading: str, name: str, style: str = YEARS) -> Plotted:
        cells = table.add(heading, totals[name], f"INDEX({writer.totals[name]},{number})", style)
        return Plotted(cells, totals[name])

    costs, qalys = total("Cost", "costs", MONEY), total("QALYs", "qalys")
    total("Life-years", "life_years")
    total("Discounted life-years", "discounted_life_years")
    total("Progression-free years", "years_free")
    total("Progressed years", "years_progressed")
    total("Cycles in which PFS is capped at OS", "capped", "0")
    total("Years that the cap removes", "years_capped")

    corners = incremental.write(
        writer, sheet, "Fully incremental analysis", "cea_incremental", costs, qalys
    )
    _against_comparator(writer, costs.cells, qalys.cells)

    labels = [Plotted(names[k], model.treatments[k]) for k in range(count)]
    points = [
        Series(
            labels[k],
            Plotted(qalys.cells[k], totals["qalys"][k]),
            Plotted(costs.cells[k], totals["costs"][k]),
            model.treatments[k],
            "points",
        )
        for k in range(count)
    ]
    top = sheet.last_row + 2
    line = Series(labels[0], *corners, None, "thin", in_legend=False)
    add_chart(
        sheet,
        sheet.at(top, 1, CHART_ROWS, 5),
        "Costs, QALYs and the frontier",
        Axis("QALYs", "0.0#"),
        Axis("Cost", MONEY),
        [line, *points],
    )
    for series in sheet.page._charts[-1].series[1:]:
        series.marker.size = 9
    _survival_chart(writer, sheet.at(top, 6, CHART_ROWS, 4), labels)


def _against_comparator(writer: ModelWriter, costs: Range, qalys: Range) -> None:
    sheet, model = writer.sheets["Results"], writer.model
    extra, gain = (
        model.base.totals[name] - model.base.totals[name][model.comparator]
        for name in ("costs", "qalys")
    )
    row, threshold = sheet.last_row + 2, model.setting("threshold")
    title = f"Against {model.treatments[model.comparator]}"
    sheet.paragraph(row, 1, len(WIDTHS), title, "section", formula='"Against "&nma_comparator')
    table = Columns(sheet, row + 1)
    table.add("Treatment", model.treatments, None, None, "label", "left")
    c = table.add(
        "Incremental cost", extra, f"{costs.cell}-INDEX({costs},{COMPARATOR})", MONEY
    ).cell
    q = table.add(
        "Incremental QALYs", gain, f"{qalys.cell}-INDEX({qalys},{COMPARATOR})", YEARS
    ).cell
    formula = (
        f'IF(AND({c}=0,{q}=0),"",IF(AND({c}<=0,{q}>=0),"dominant",'
        f'IF(AND({c}>=0,{q}<=0),"dominated",{c}/{q})))'
    )
    table.add(
        "ICER (cost a QALY)",
        [_icer(*pair) for pair in zip(extra, gain, strict=True)],
        formula,
        MONEY,
        "result",
    )
    table.add(
        "Incremental net monetary benefit",
        threshold * gain - extra,
        f"cea_threshold*{q}-{c}",
        MONEY,
    )
    health = gain - extra / (threshold or np.nan)
    formula = f'IF(cea_threshold>0,{q}-{c}/cea_threshold,"")'
    table.add("Incremental net health benefit (QALYs)", health, formula, YEARS)
    saving = "saved for each QALY lost"
    notes = np.where((extra < 0) & (gain < 0), saving, "")
    table.add("", [None] * len(notes))
    table.add("Note on the ICER", notes, f'IF(AND({c}<0,{q}<0),"{saving}","")', None, "note")
    table.add("", [None] * len(notes))


def _icer(cost: float, gain: float) -> float | str:
    if cost == gain == 0:
        return ""
    if cost <= 0 <= gain:
        return "dominant"
    return "dominated" if gain <= 0 <= cost else cost / gain


def _survival_chart(writer: ModelWriter, place: Range, labels: list[Plotted]) -> None:
    model, names = writer.model, writer.endpoints["OS"]
    time, end = Plotted(names["nma_time"], model.os.times), model.os.horizon
    series = [
        Series(
            labels[k],
            time,
            Plotted(names["nma_survival"][:, column], model.base.os[:, k]),
            model.treatments[k],
        )
        for k, column in enumerate(model.columns(model.os))
    ]
    x = Axis(f"Time ({model.os.unit})", "General", 0, end, model.os.axis_step(end))
    add_chart(
        writer.sheets["Results"],
        place,
        "Overall survival",
        x,
        Axis("Alive", "0.0", 0, 1, 0.2),
        series,
    )
