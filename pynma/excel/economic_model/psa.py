"""PSA results and workings: live formulas over the rows of PSA runs."""

import numpy as np

from pynma.arrays import Floats
from pynma.economics.decision import best_buy
from pynma.excel.economic_model import incremental, psa_runs
from pynma.excel.economic_model.checks import same_inputs
from pynma.excel.economic_model.inputs import write_status
from pynma.excel.economic_model.results import CHART_ROWS, COMPARATOR, WIDTHS
from pynma.excel.economic_model.writer import (
    MONEY,
    YEARS,
    Columns,
    ModelWriter,
    headed_block,
    row_number,
)
from pynma.excel.toolkit.charts import Axis, Plotted, Series, add_chart
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.sheet import Sheet

INDEPENDENT = (
    "PFS and OS are sampled independently. In patients they are correlated, so this PSA can "
    "misstate the uncertainty, and PFS passes OS more often than it would."
)
_STEPS, _STEP = 25, 0.2  # thresholds run from 0 to five times the chosen one
_CHOSEN = round(1 / _STEP)
_TIE = 1e-6  # in net benefit
_MOST_POINTS = 1000
_PERCENT = "0.0%"


def write(writer: ModelWriter, fingerprint: Plotted) -> None:
    sheet, model = writer.sheets["PSA results"], writer.model
    runs = psa_runs.write(writer, fingerprint)
    sheet.widths(1, WIDTHS)
    sheet.print_across(1, portrait=True)
    write_status(writer, sheet, 3, 1, len(WIDTHS))
    _write_source(writer, runs, fingerprint.cells)
    sheet.paragraph(5, 1, len(WIDTHS), INDEPENDENT, "note")
    workings = writer.sheets["PSA workings"]
    workings.widths(1, [10])
    workings.put(5, 1, "Iteration", "heading")
    workings.put_column(6, 1, np.arange(1, model.count + 1), "calculation")
    workings.freeze(6, 2)
    workings.print_across(0)

    sheet.banner(7, 1, len(WIDTHS), f"Means and 95% limits over {model.count:,} iterations")
    table = Columns(sheet, 8)
    names = table.add("Treatment", model.treatments, None, None, "label", "left")
    own = {name: f"INDEX({block},0,{row_number(sheet, 9)})" for name, block in runs.blocks.items()}
    means = {}
    for name, heading, style in (("costs", "Cost", MONEY), ("qalys", "QALYs", YEARS)):
        values = model.psa[name]
        cells = table.add(heading, values.mean(axis=0), f"AVERAGE({own[name]})", style, "result")
        means[name] = Plotted(cells, values.mean(axis=0))
        for p in (0.025, 0.975):
            table.add(
                f"{p:.1%}", np.quantile(values, p, axis=0), f"PERCENTILE({own[name]},{p})", style
            )
    formula = f'COUNTIF({own["capped"]},">0")/{model.count}'
    table.add(
        "Iterations in which PFS is capped at OS",
        (model.psa["capped"] > 0).mean(axis=0),
        formula,
        _PERCENT,
    )
    labels = [Plotted(names[k], name) for k, name in enumerate(model.treatments)]

    thresholds, chances, evpi = _by_threshold(
        writer, runs, means["costs"].cells, means["qalys"].cells
    )
    formula = f"INDEX({chances.cells[_CHOSEN]},{row_number(sheet, 9)})"
    table.add(
        "Chance of being the best buy",
        np.array(chances.values)[_CHOSEN],
        formula,
        _PERCENT,
        "result",
    )
    row = sheet.last_row + 2
    sheet.put(row, 1, "EVPI for each patient", "label")
    sheet.put(
        row, 2, np.array(evpi.values)[_CHOSEN], "result", MONEY, formula=str(evpi.cells[_CHOSEN])
    )
    sheet.put(
        row, 3, " The expected value of perfect information, at the threshold on Inputs.", "note"
    )
    title = "Fully incremental analysis of the means"
    incremental.write(writer, sheet, title, "cea_psa_incremental", means["costs"], means["qalys"])

    write_best_buy(writer, sheet, 6, 1, len(WIDTHS))
    write_best_buy(writer, writer.sheets["Results"], 5, 1, len(WIDTHS))

    top, money = sheet.last_row + 2, Axis("Threshold (cost a QALY)", MONEY, 0)
    _plane(writer, runs, sheet.at(top, 1, CHART_ROWS + 3, len(WIDTHS)), labels)
    curves = [
        Series(
            label,
            thresholds,
            Plotted(chances.cells[:, k], np.array(chances.values)[:, k]),
            str(label.values),
        )
        for k, label in enumerate(labels)
    ]
    top += CHART_ROWS + 4
    chance = Axis("Chance of being the best buy", "0%", 0, 1, 0.2)
    add_chart(sheet, sheet.at(top, 1, CHART_ROWS, 5), "Acceptability curves", money, chance, curves)
    label = Plotted(evpi.cells[0].shifted(rows=-1), "EVPI")
    line = [Series(label, thresholds, evpi, None)]
    title = "Expected value of perfect information"
    add_chart(
        sheet,
        sheet.at(top, 6, CHART_ROWS, 4),
        title,
        money,
        Axis("For each patient", MONEY, 0),
        line,
    )


def write_best_buy(writer: ModelWriter, sheet: Sheet, row: int, column: int, width: int) -> None:
    """The probabilistic answer, in red where the live iteration gives another."""
    model = writer.model
    tables = "cea_psa_incremental", "cea_incremental"
    mean, live = (f"INDEX({t},MATCH(MAX(INDEX({t},0,9)),INDEX({t},0,9),0),1)" for t in tables)
    lead, other = (
        "By the PSA's means, which are what to decide on, the best buy is ",
        " DISAGREES: ",
    )
    tail = f". Results{other}in its one iteration it is "
    best, base = (model.treatments[best_buy(model, kind)] for kind in (True, False))
    text = f"{lead}{best}{'' if best == base else tail + base}."
    formula = f'"{lead}"&{mean}&IF(EXACT({mean},{live}),"","{tail}"&{live})&"."'
    formula = f'IF(LEFT(cea_psa_status,3)="OUT","The PSA is out of date. Run it again.",{formula})'
    cell = sheet.paragraph(row, column, width, text, "label", formula=formula)
    sheet.highlight(cell, f'ISNUMBER(FIND("{other}",{cell.cell}))', "warning")


def _write_source(writer: ModelWriter, runs: psa_runs.Runs, fingerprint: Range) -> None:
    """Who ran the iterations, and whether the inputs have changed since."""
    how = (
        "the macro NMA_RUN_PSA" if writer.macros else "the add-in's Run PSA, or pynma cea --inputs"
    )
    rerun = f"To run it again, use {how}."
    stale = f"OUT OF DATE: the inputs have changed since this PSA was run. {rerun}"
    stored = f"Stored results, worked out by Python for the inputs as written. {rerun}"
    current = f'IF({runs.by_macro}=1,"Results of the macro, for the present inputs.","{stored}")'
    formula = f'IF({same_inputs(fingerprint, runs.fingerprint)},{current},"{stale}")'
    sheet = writer.sheets["PSA results"]
    cell = writer.define(
        "cea_psa_status", sheet.paragraph(4, 1, len(WIDTHS), stored, "label", formula=formula)
    )
    sheet.highlight(cell, f'LEFT({cell.cell},3)="OUT"', "warning")


def _by_threshold(
    writer: ModelWriter, runs: psa_runs.Runs, mean_costs: Range, mean_qalys: Range
) -> tuple[Plotted, Plotted, Plotted]:
    """The thresholds, each treatment's chance of the most net benefit at each, and the EVPI."""
    sheet, model = writer.sheets["Acceptability"], writer.model
    costs, qalys = runs.blocks["costs"], runs.blocks["qalys"]
    multiples = (_STEP * np.arange(_STEPS + 1)).round(6)
    values = model.setting("threshold") * multiples
    benefit: Floats = values[:, None, None] * model.psa["qalys"] - model.psa["costs"]
    most = benefit.max(axis=2)

    sheet.widths(1, [14] * 3)
    sheet.freeze(6, 3)
    table = Columns(sheet, 5)
    multiple = table.add("Multiple of the threshold on Inputs", multiples, None, "0.0")
    thresholds = table.add("Threshold", values, f"{multiple.cell}*cea_threshold", MONEY)
    workings = writer.sheets["PSA workings"]
    title = "The most net benefit in each iteration, at each multiple of the threshold"
    left = headed_block(workings, 5, title, multiples.tolist(), '"× "0.0')
    formulas = [
        f"SUMPRODUCT(MAX({thresholds[g]}*{qalys.row}-{costs.row}))" for g in range(len(values))
    ]
    best = workings.put(6, left, most.T, "calculation", MONEY, formula=formulas)

    at_this = f"INDEX({best},0,{row_number(sheet, 6)})"
    evpi = most.mean(axis=1) - benefit.mean(axis=1).max(axis=1)
    formula = f"AVERAGE({at_this})-SUMPRODUCT(MAX({thresholds.row}*{mean_qalys}-{mean_costs}))"
    worth = table.add("EVPI for each patient", evpi, formula, MONEY)
    chances = (benefit >= most[..., None] - _TIE).mean(axis=1)
    is_best = f"{thresholds.row}*{qalys.column}-{costs.column}>={at_this}-{_TIE:G}"
    left = headed_block(sheet, 5, "Chance of the most net benefit", model.treatments)
    formula = f"SUMPRODUCT(--({is_best}))/{model.count}"
    accepted = sheet.put(6, left, chances, "calculation", _PERCENT, formula=formula)
    for name, cells in (("thresholds", thresholds), ("acceptability", accepted), ("evpi", worth)):
        writer.define(f"cea_{name}", cells)
    return Plotted(thresholds, values), Plotted(accepted, chances), Plotted(worth, evpi)


def _plane(writer: ModelWriter, runs: psa_runs.Runs, place: Range, labels: list[Plotted]) -> None:
    sheet, model = writer.sheets["PSA workings"], writer.model
    clouds, increments = [], {}
    for name, title, style in (
        ("qalys", "Incremental QALYs", YEARS),
        ("costs", "Incremental cost", MONEY),
    ):
        block, values = runs.blocks[name], model.psa[name][:_MOST_POINTS]
        values = values - values[:, [model.comparator]]
        left = headed_block(sheet, 5, f"{title}, for the chart", model.treatments)
        formula = f"{block.cell}-INDEX({block.row},{COMPARATOR})"
        increments[name] = cells = sheet.put(6, left, values, "calculation", style, formula=formula)
        clouds.append([Plotted(cells[:, k], values[:, k]) for k in range(len(labels))])
    left = headed_block(sheet, 5, "The threshold's line", ["QALYs", "Threshold"])
    gains = np.array([cloud.values for cloud in clouds[0]])
    ends = np.array([gains.min(), gains.max()])
    for row, function, end in zip((6, 7), ("MIN", "MAX"), ends, strict=True):
        sheet.put(
            row, left, end, "calculation", YEARS, formula=f"{function}({increments['qalys']})"
        )
    x, heights = sheet.at(6, left, 2), ends * model.setting("threshold")
    y = sheet.put_column(
        6, left + 1, heights, "calculation", MONEY, formula=f"{x.cell}*cea_threshold"
    )
    series = [
        Series(label, clouds[0][k], clouds[1][k], str(label.values), "points")
        for k, label in enumerate(labels)
    ]
    series.append(
        Series(
            Plotted(sheet.at(5, left + 1), "Threshold"),
            Plotted(x, ends),
            Plotted(y, heights),
            None,
            "dashed",
        )
    )
    axes = Axis("Incremental QALYs", "0.0#"), Axis("Incremental cost", MONEY)
    add_chart(
        writer.sheets["PSA results"],
        place,
        "Cost-effectiveness plane, against the comparator",
        *axes,
        series,
    )
