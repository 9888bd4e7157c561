"""PSA results: live formulas over the stored iterations."""

import numpy as np

from pynma.economics import words
from pynma.economics.decision import most_cost_effective
from pynma.economics.severity import severity_weight
from pynma.economics.uncertainty import MULTIPLES, TIE, chances, net_benefits, worth_of_knowing
from pynma.excel.economic_model import comparisons, incremental
from pynma.excel.economic_model.costing import prices
from pynma.excel.economic_model.costing.live_psa import LiveResults
from pynma.excel.economic_model.inputs import if_sound, write_status
from pynma.excel.economic_model.psa_runs import (
    FIRST,
    HEADINGS,
    Fingerprints,
    Runs,
    if_whole,
    new_block,
)
from pynma.excel.economic_model.writer import (
    CHART_ROWS,
    COMPARATOR,
    PERCENT,
    THRESHOLD,
    WIDTHS,
    YEARS,
    Columns,
    ModelWriter,
    row_number,
    same_inputs,
    table_below,
)
from pynma.excel.toolkit.charts import Axis, Plotted, Series, add_chart
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.sheet import Sheet

_CHOSEN = MULTIPLES.tolist().index(1)
_MOST_POINTS = 1000


def write(
    writer: ModelWriter, runs: Runs, live: LiveResults, fingerprints: Fingerprints, scenarios: range
) -> None:
    sheet, model, money = writer.sheets["PSA results"], writer.model, writer.money
    sheet.widths(1, WIDTHS)
    sheet.print_across(1, portrait=True)
    write_status(writer, sheet, 3, 1, len(WIDTHS))
    _write_source(writer, runs, fingerprints, scenarios)
    _write_correlation(writer)
    write_decision(writer, sheet, 6, 1, len(WIDTHS))
    write_decision(writer, writer.sheets["Results"], 5, 1, len(WIDTHS))

    table, totals = (
        table_below(sheet, f"Means and 95% limits over {model.count:,} iterations"),
        model.iterations.totals,
    )
    names, number = (
        table.add("Treatment", model.treatments, None, None, "label", "left"),
        row_number(sheet, table.top),
    )
    blocks = runs.blocks | {"costs": live.costs, "qalys": live.qalys}
    own, means = {name: f"INDEX({block},0,{number})" for name, block in blocks.items()}, {}
    for name, heading, style in (("costs", "Cost", money), ("qalys", "QALYs", YEARS)):
        mean = totals[name].mean(axis=0)
        means[name] = Plotted(
            table.add(heading, mean, if_sound(f"AVERAGE({own[name]})"), style, "result"), mean
        )
        for p in (0.025, 0.975):
            table.add(
                f"{p:.1%}",
                np.quantile(totals[name], p, axis=0),
                if_sound(f"PERCENTILE({own[name]},{p})"),
                style,
            )
    formula = f'COUNTIF({own["capped"]},">0")/{model.count}'
    table.add(
        "Iterations in which PFS is capped at OS",
        (totals["capped"] > 0).mean(axis=0),
        formula,
        PERCENT,
    )
    thresholds, accepted, evpi = _by_threshold(
        writer, live, means["costs"].cells, means["qalys"].cells
    )
    for heading, row in (
        ("Probability most cost-effective", _CHOSEN),
        ("With the severity weight", -1),
    ):
        table.add(
            heading,
            np.array(accepted.values)[row],
            f"INDEX({accepted.cells[row]},{number})",
            PERCENT,
            "result",
        )
    incremental.write(writer, sheet, means["costs"], means["qalys"], True)
    comparisons.write_pairwise(writer, sheet, means["costs"].cells, means["qalys"].cells, True)
    comparisons.write_severity(writer, sheet, if_whole(f"INDEX({live.lifetime_qalys},{{}})"), True)
    prices.write(writer, sheet, live.cells, means["costs"].cells, means["qalys"].cells, True)
    _write_capping(writer, runs)

    top, labels = (
        sheet.last_row + 2,
        [Plotted(names[k], name) for k, name in enumerate(model.treatments)],
    )
    _plane(writer, live, sheet.at(top, 1, CHART_ROWS + 3, len(WIDTHS)), labels)
    curves = [
        Series(
            label,
            thresholds,
            Plotted(accepted.cells[:-1, k], np.array(accepted.values)[:-1, k]),
            str(label.values),
        )
        for k, label in enumerate(labels)
    ]
    top, across = top + CHART_ROWS + 4, Axis("Threshold (cost a QALY)", money, 0)
    chance = Axis("Probability most cost-effective", "0%", 0, 1, 0.2)
    add_chart(
        sheet, sheet.at(top, 1, CHART_ROWS, 5), "Acceptability curves", across, chance, curves
    )
    line = [
        Series(
            Plotted(evpi.cells[0].shifted(rows=-1), "EVPI for each patient"), thresholds, evpi, None
        )
    ]
    title = "Expected value of perfect information"
    add_chart(
        sheet,
        sheet.at(top, 6, CHART_ROWS, 5),
        title,
        across,
        Axis("For each patient", money, 0),
        line,
    )
    sheet.put(top + CHART_ROWS - 1, 1, [None])


def _write_capping(writer: ModelWriter, runs: Runs) -> None:
    sheet, model = writer.sheets["PSA results"], writer.model
    table = table_below(sheet, "Where PFS is above OS, and so is capped")
    table.add("Treatment", model.treatments, None, None, "label", "left")
    formula = if_whole(
        f"AVERAGE(INDEX({runs.blocks['years_capped']},0,{row_number(sheet, table.top)}))"
    )
    table.add("Mean years that the cap removes", model.totals(True)["years_capped"], formula, YEARS)


def write_decision(writer: ModelWriter, sheet: Sheet, row: int, column: int, width: int) -> None:
    """The probabilistic answer, in red where the live iteration gives another."""
    model = writer.model
    tables = "cea_psa_incremental", "cea_incremental"
    mean, live = (f"INDEX({t},MATCH(MAX(INDEX({t},0,9)),INDEX({t},0,9),0),1)" for t in tables)
    lead, other = (
        "By the PSA's means, which are what to decide on, the most cost-effective is ",
        " DISAGREES: ",
    )
    tail = f". Results{other}in its one iteration it is "
    best, base = (model.treatments[most_cost_effective(model, kind)] for kind in (True, False))
    text = f"{lead}{best}{'' if best == base else tail + base}."
    formula = f'"{lead}"&{mean}&IF(EXACT({mean},{live}),"","{tail}"&{live})&"."'
    formula = f'IF(LEFT(cea_psa_status,3)="OUT","The PSA is out of date. Run it again.",{formula})'
    cell = sheet.paragraph(row, column, width, text, "label", formula=formula)
    sheet.highlight(cell, f'ISNUMBER(FIND("{other}",{cell.cell}))', "warning")


def _write_source(writer: ModelWriter, runs: Runs, now: Fingerprints, scenarios: range) -> None:
    """Who ran the iterations, and whether the inputs that they cannot follow have changed since."""
    how = (
        "the macro NMA_RUN_PSA" if writer.macros else "the add-in's Run PSA, or pynma cea --inputs"
    )
    rerun = f"To run it again, use {how}."
    stale = f"OUT OF DATE: the curves, the timing or the run are not this PSA's. {rerun}"
    live = "They follow the present prices, costs and utilities."
    stored = f"Stored results of Python's iterations. {live}"
    current = f'IF({runs.by_macro}=1,"Results of the macro. {live}","{stored}")'
    same_run = f"cea_run=cea_psa_run,cea_run<={scenarios[-1]}"
    follows = f"AND({same_inputs(now.timing.cells, runs.timing)},{same_run})"
    formula = f"IF(cea_psa_is_whole,{follows},{same_inputs(now.whole.cells, runs.fingerprint)})"
    formula = f'IF({formula},{current},"{stale}")'
    sheet = writer.sheets["PSA results"]
    cell = writer.define(
        "cea_psa_status", sheet.paragraph(4, 1, len(WIDTHS), stored, "label", formula=formula)
    )
    sheet.highlight(cell, f'LEFT({cell.cell},3)="OUT"', "warning")


def _write_correlation(writer: ModelWriter) -> None:
    text, formula = words.correlation(writer.model), None
    if writer.model.orders:
        first = [f"{names['model']}=1" for names in writer.endpoints.values()]
        first += [
            f"{x['other models']}=0" for x in writer.endpoints.values() if "other models" in x
        ]
        lost = (
            "THE ENDPOINTS ARE INDEPENDENT. They are paired only for the first models' posterior "
            "draws, while that is on."
        )
        quoted = '"&"'.join(text[at : at + 200] for at in range(0, len(text), 200))
        formula = (
            f'IF(AND(cea_correlated=1,nma_sampling="posterior",'
            f'{",".join(first)}),"{quoted}","{lost}")'
        )
    writer.sheets["PSA results"].paragraph(5, 1, len(WIDTHS), text, "note", formula=formula)


def _by_threshold(
    writer: ModelWriter, live: LiveResults, mean_costs: Range, mean_qalys: Range
) -> tuple[Plotted, Plotted, Plotted]:
    """The thresholds, each treatment's chance of the most net benefit at each, and the EVPI.

    The chances have a last row, at the threshold times the severity weight.
    """
    sheet, model, money = writer.workings, writer.model, writer.money
    costs, qalys = live.costs, live.qalys
    multiples = np.append(MULTIPLES, severity_weight(model, True))
    values = model.setting("threshold") * multiples
    benefit = net_benefits(model, values)

    top = (
        writer.step(
            "Acceptability and EVPI, by threshold", "The last row is at the severity weight."
        )
        + 1
    )
    sheet.put(top - 1, 1, "Multiple of the threshold", "heading")
    multiple = sheet.put_column(top, 1, MULTIPLES, "calculation", "0.0")
    sheet.put(
        multiple.bottom + 1,
        1,
        multiples[-1],
        "calculation",
        "0.0#",
        formula="cea_psa_severity_weight",
    )
    table = Columns(sheet, top - 1, 2)
    thresholds = table.add("Threshold", values, if_sound(f"{multiple.cell}*{THRESHOLD}"), money)
    title = "The most net benefit in each iteration, at each multiple of the threshold"
    left = new_block(writer, title, [*MULTIPLES.tolist(), "× severity"], '"× "0.0')
    formulas = [
        f"SUMPRODUCT(MAX({thresholds[g]}*{qalys.row}-{costs.row}))" for g in range(len(values))
    ]
    best = writer.sheets["Iterations"].put(
        FIRST, left, benefit.max(axis=2).T, "calculation", money, formula=formulas
    )

    at_this, evpi = f"INDEX({best},0,{row_number(sheet, top)})", worth_of_knowing(benefit)
    formula = f"AVERAGE({at_this})-SUMPRODUCT(MAX({thresholds.row}*{mean_qalys}-{mean_costs}))"
    worth = table.add("EVPI for each patient", evpi, formula, money)
    sheet.put(top - 1, table.next, model.treatments, "heading")
    formula = (
        f"SUMPRODUCT(--({thresholds.row}*"
        f"{qalys.column}-{costs.column}>={at_this}-{TIE:G}))/{model.count}"
    )
    accepted = sheet.put(top, table.next, chances(benefit), "calculation", PERCENT, formula=formula)
    for name, cells in (("thresholds", thresholds), ("acceptability", accepted), ("evpi", worth)):
        writer.define(f"cea_{name}", cells[:-1])
    writer.totals["evpi"] = worth[_CHOSEN]
    return (
        Plotted(thresholds[:-1], values[:-1]),
        Plotted(accepted, chances(benefit)),
        Plotted(worth[:-1], evpi[:-1]),
    )


def _plane(writer: ModelWriter, live: LiveResults, place: Range, labels: list[Plotted]) -> None:
    sheet, model = writer.sheets["Iterations"], writer.model
    clouds, increments = [], {}
    for name, title, style in (
        ("qalys", "Incremental QALYs", YEARS),
        ("costs", "Incremental cost", writer.money),
    ):
        block, values = getattr(live, name), model.iterations.totals[name][:_MOST_POINTS]
        values = values - values[:, [model.comparator]]
        left = new_block(writer, f"{title}, for the chart", list(model.treatments))
        formula = f"{block.cell}-INDEX({block.row},{COMPARATOR})"
        increments[name] = cells = sheet.put(
            FIRST, left, values, "calculation", style, formula=formula
        )
        clouds.append([Plotted(cells[:, k], values[:, k]) for k in range(len(labels))])
    left = new_block(writer, "The threshold's line", ["QALYs", "Threshold"])
    gains = np.array([cloud.values for cloud in clouds[0]])
    ends = np.array([gains.min(), gains.max()])
    for row, (function, end) in enumerate(zip(("MIN", "MAX"), ends, strict=True), FIRST):
        sheet.put(
            row, left, end, "calculation", YEARS, formula=f"{function}({increments['qalys']})"
        )
    x, heights = sheet.at(FIRST, left, 2), ends * model.setting("threshold")
    y = sheet.put_column(
        FIRST, left + 1, heights, "calculation", writer.money, formula=f"{x.cell}*{THRESHOLD}"
    )
    series = [
        Series(label, clouds[0][k], clouds[1][k], str(label.values), "points")
        for k, label in enumerate(labels)
    ]
    name_of_line = Plotted(sheet.at(HEADINGS, left + 1), "Threshold")
    series.append(Series(name_of_line, Plotted(x, ends), Plotted(y, heights), None, "dashed"))
    axes = Axis("Incremental QALYs", "0.0#"), Axis("Incremental cost", writer.money)
    add_chart(
        writer.sheets["PSA results"],
        place,
        "Cost-effectiveness plane, against the comparator",
        *axes,
        series,
    )
