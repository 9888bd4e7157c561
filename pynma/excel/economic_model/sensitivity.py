"""Sensitivity: the stored result of each run, and from those the scenarios and the tornado."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.economics.appraisal import BASE_CASE
from pynma.economics.black_box import under_test
from pynma.economics.model import EconomicModel
from pynma.economics.quantities import SEVERITY_STEPS
from pynma.economics.results import icer_or_verdict, pairwise_table
from pynma.economics.severity import severity_weight
from pynma.excel.economic_model.changes import SPARE_SCENARIOS, RunNumbers
from pynma.excel.economic_model.inputs import HIGH, LOW, write_status
from pynma.excel.economic_model.writer import (
    COMPARATOR,
    INTERVENTION,
    THRESHOLD,
    YEARS,
    Columns,
    ModelWriter,
    same_inputs,
    verdict,
)
from pynma.excel.toolkit.charts import Plotted, add_tornado
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.sheet import Sheet
from pynma.excel.toolkit.styles import Role

_WIDTHS = [7, 54, 14, 14, 14, 14, 14, 14, 22]
_IN_A_RUN = "Stored results. Set Run to 0 to see whether they are up to date."
_LISTED, _DRAWN = 20, 12
_Columns = dict[
    str, tuple[str, Range, str | None]
]  # by name: a heading, its cells and their format


@dataclass(frozen=True)
class StoredRuns:
    """Each range has a row for each run, from 0."""

    costs: Range
    qalys: Range
    gaps: Range
    current: Range  # whether the inputs are those that were run


def write(writer: ModelWriter, runs: RunNumbers, gaps: Range, fingerprint: Plotted) -> StoredRuns:
    sheet, appraisal, model = writer.sheets["Sensitivity"], writer.appraisal, writer.model
    signature = _write_signature(writer, runs, fingerprint)
    stored, columns, found = _store(writer, runs, gaps, signature)
    sheet.widths(1, _WIDTHS)
    sheet.print_across(1, portrait=True)
    write_status(writer, sheet, 3, 1, len(_WIDTHS))
    writer.define("cea_runs_status", write_runs_status(writer, sheet, stored.current))
    names = [model.treatments[k] for k in (appraisal.intervention, model.comparator)]
    formula = (
        'cea_intervention&" against "&nma_comparator&". Choose '
        'them on Inputs, where Run shows any row live."'
    )
    sheet.paragraph(
        5,
        1,
        len(_WIDTHS),
        "{} against {}. Choose them on Inputs, where Run shows any row live.".format(*names),
        "label",
        formula=formula,
    )

    sheet.banner(7, 1, len(_WIDTHS), "Scenarios, with every parameter at its mean")
    table, numbers = Columns(sheet, 8), [0, *runs.scenarios]
    run = table.add("Run", numbers, align="center")
    names = [BASE_CASE, *writer.scenarios]
    table.add("Scenario", [*names, *[None] * SPARE_SCENARIOS], None, "@", "input", "left")
    used = f"OR({run.cell}=0,COUNTIF({runs.column},{run.cell})>0)"
    for name, (heading, cells, style) in columns.items():
        values = [*found[name][: len(names)], *[""] * SPARE_SCENARIOS]
        role: Role = "result" if name == "icer" else "calculation"
        table.add(heading, values, f'IF({used},{cells.cell},"")', style, role)
    writer.define("cea_scenarios", sheet.at(run.top, 1, run.height, len(_WIDTHS)))
    if lacking := [name for name in appraisal.scenarios if name not in names]:
        note = (
            f"A plain book lacks the steps for these, which the report has: {'; '.join(lacking)}."
        )
        sheet.paragraph(sheet.last_row + 1, 1, len(_WIDTHS), note, "note")
    _write_psa_scenarios(writer, signature)
    _write_one_way(writer, runs, {name: cells for name, (_, cells, _) in columns.items()}, found)
    return stored


def write_runs_status(writer: ModelWriter, sheet: Sheet, current: Range) -> Range:
    how = (
        "the macro NMA_RUN_SCENARIOS"
        if writer.macros
        else "the add-in's Run scenarios, or pynma cea"
    )
    stored = "Stored results, for the present inputs."
    stale = (
        f"OUT OF DATE: the inputs have changed since these were run. To run them again, use {how}."
    )
    formula = f'IF(cea_run<>0,"{_IN_A_RUN}",IF({current},"{stored}","{stale}"))'
    cell = sheet.paragraph(4, 1, 4, stored, "label", formula=formula)
    sheet.highlight(cell, f'LEFT({cell.cell},3)="OUT"', "warning")
    return cell


def _write_signature(writer: ModelWriter, runs: RunNumbers, fingerprint: Plotted) -> Plotted:
    model, x = writer.model, writer.inputs
    writer.step("The runs' inputs")
    mixed = "+".join(f"SQRT({n + 2})*N({x[name]})" for n, name in enumerate(SEVERITY_STEPS))
    value = sum(
        np.sqrt(n + 2) * np.nan_to_num(model.setting(name)) for n, name in enumerate(SEVERITY_STEPS)
    )
    value = np.asarray(fingerprint.values).item() + np.arcsinh(runs.code.values) * 100 + value
    formula = f"{fingerprint.cells}+100*ASINH({runs.code.cells})+{mixed}"
    return Plotted(writer.line("Fingerprint, with the changes and severity", value, formula), value)


def _own_thresholds(writer: ModelWriter, runs: int) -> Floats:
    """−1 for a run that has none."""
    thresholds = np.full(runs, -1.0)
    for n, changes in enumerate(writer.scenarios.values(), 1):
        thresholds[n] = next((float(c.value) for c in changes if c.name == "threshold"), -1)
    return thresholds


def _headings(model: EconomicModel) -> list[str]:
    totals = [f"{what}: {name}" for what in ("Cost", "QALYs") for name in model.treatments]
    return ["Run", "Number", *totals, "Severity weight", "Its own threshold, or −1"]


def _write_psa_scenarios(writer: ModelWriter, signature: Plotted) -> None:
    workings, sheet, model = writer.workings, writer.sheets["Sensitivity"], writer.model
    names = [BASE_CASE, *writer.scenarios]
    tables = [pairwise_table(model, True), *map(writer.appraisal.psa_under, writer.scenarios)]
    costs, qalys, weights = (
        np.array([table[x] for table in tables]) for x in ("cost", "qalys", "severity_weight")
    )
    results = costs, qalys, weights[:, :1], _own_thresholds(writer, len(names))[:, None]
    top = writer.step("The means of each scenario's PSA", "Python ran these.") + 1
    workings.put(top - 1, 1, _headings(model), "heading")
    workings.put_column(top, 1, names, wrap=True)
    workings.put_column(top, 2, np.arange(len(names)), "calculation")
    left, blocks = 3, []
    for values, style in zip(results, (writer.money, YEARS, "0.0#", "0"), strict=True):
        blocks.append(workings.put(top, left, values, "stored", style))
        left += values.shape[1]
    columns, found = _compare(writer, top - 1, left, blocks, results)

    sheet.banner(sheet.last_row + 2, 1, len(_WIDTHS), "Scenarios, by the means of their own PSAs")
    stored = "Stored by Python. To check one, give its number as Run on Inputs, and run the PSA."
    stale = (
        "OUT OF DATE: the inputs have changed. Run a scenario's PSA, or write the workbook again."
    )
    same = same_inputs(signature.cells, repr(float(np.asarray(signature.values))))
    formula = f'IF(cea_run<>0,"{_IN_A_RUN}",IF({same},"{stored}","{stale}"))'
    status = sheet.paragraph(sheet.last_row + 1, 1, len(_WIDTHS), stored, "label", formula=formula)
    sheet.highlight(
        writer.define("cea_psa_scenarios_status", status), f'LEFT({status.cell},3)="OUT"', "warning"
    )
    table = Columns(sheet, sheet.last_row + 1)
    run = table.add("Run", np.arange(len(names)), align="center")
    table.add("Scenario", names, align="left")
    for name, (heading, cells, form) in columns.items():
        table.add(
            heading, found[name], cells.cell, form, "result" if name == "icer" else "calculation"
        )
    writer.define("cea_psa_scenarios", sheet.at(run.top, 1, run.height, len(_WIDTHS)))


def _store(
    writer: ModelWriter, runs: RunNumbers, gaps: Range, signature: Plotted
) -> tuple[StoredRuns, _Columns, pd.DataFrame]:
    sheet, appraisal, model, money = writer.workings, writer.appraisal, writer.model, writer.money
    width = len(model.treatments)
    named: list[tuple[str, EconomicModel]] = [
        (BASE_CASE, model),
        *((name, appraisal.under[name]) for name in writer.scenarios),
        *[("Spare", model)] * SPARE_SCENARIOS,
    ]
    for end, word in enumerate(("Low", "High")):
        named += [
            (f"{word}: {v.label}", ends[end])
            for v, ends in zip(appraisal.varied, appraisal.at_ends, strict=True)
            if v.parameter not in writer.omitted
        ]
    named += [(f"Test: {test.text}", under_test(model, test)) for test in writer.black_boxes]
    costs, qalys = (
        np.array([each.base.totals[name] for _, each in named]) for name in ("costs", "qalys")
    )
    weights = np.array([[severity_weight(each)] for _, each in named])
    thresholds = _own_thresholds(writer, len(named))[:, None]

    writer.step(
        "The stored result of each run",
        "The macro NMA_RUN_SCENARIOS puts each run in force, and copies the live row.",
    )
    top = sheet.last_row + 4
    sheet.put(top - 2, 1, [*_headings(model), "Test's gap", "Fingerprint"], "heading")
    sheet.put(top - 1, 1, "Live", "label")
    sheet.put_column(top, 1, [name for name, _ in named], wrap=True)
    sheet.put_column(top, 2, np.arange(len(named)), "calculation")
    parts = [
        (costs, money, writer.totals["costs"].cell),
        (qalys, YEARS, writer.totals["qalys"].cell),
        (weights, "0.0#", "cea_severity_weight"),
        (thresholds, "0", f'IF(COUNTIF(cea_change_keys,"threshold 0")>0,{THRESHOLD},-1)'),
        (
            np.append(np.zeros(runs.tests[0]), writer.tests["gap"])[:, None],
            "0.0E+00",
            f"SUM({gaps})",
        ),
        (
            np.eye(len(named), 1) * np.asarray(signature.values),
            None,
            f"IF(cea_run=0,{signature.cells},0)",
        ),
    ]
    left, blocks = 3, []
    for values, style, formula in parts:
        sheet.put(top - 1, left, values[0], "result", style, formula=formula)
        blocks.append(sheet.put(top, left, values, "stored", style))
        left += values.shape[1]
    writer.define("cea_run_outputs", sheet.at(top - 1, 3, 1, 2 * width + 4))
    writer.define("cea_run_results", sheet.at(top, 3, len(named), 2 * width + 4))

    columns, found = _compare(writer, top - 2, left, blocks, (costs, qalys, weights, thresholds))
    formula = same_inputs(signature.cells, blocks[5][0])
    current = writer.line("The inputs are those that were run", True, formula)
    return StoredRuns(blocks[0], blocks[1], blocks[4], current), columns, found


def _compare(
    writer: ModelWriter,
    heading_row: int,
    left: int,
    blocks: Sequence[Range],
    results: Sequence[Floats],
) -> tuple[_Columns, pd.DataFrame]:
    """The intervention against the comparator, from runs' costs, QALYs, weights and thresholds."""
    sheet, model, money, top = writer.workings, writer.model, writer.money, blocks[0].top
    (costs, qalys), (weights, thresholds) = results[:2], (column[:, 0] for column in results[2:])
    k, c, width = writer.appraisal.intervention, model.comparator, len(model.treatments)
    found = pd.DataFrame(
        {"cost": costs[:, k] - costs[:, c], "gain": qalys[:, k] - qalys[:, c], "weight": weights}
    )
    worth = np.where(thresholds < 0, model.setting("threshold"), thresholds)
    found["icer"] = list(map(icer_or_verdict, found["cost"], found["gain"]))
    found["benefit"] = worth * found["gain"] - found["cost"]
    found["weighted"] = list(map(icer_or_verdict, found["cost"], found["gain"] * weights))
    found["best"] = np.array(model.treatments, object)[
        (worth[:, None] * qalys - costs).round(6).argmax(axis=1)
    ]
    columns: _Columns = {}
    sheet.put(heading_row, left, "Threshold", "heading")

    def add(name: str, heading: str, formula: str, style: str | None) -> str:
        sheet.put(heading_row, left + 1 + len(columns), heading, "heading")
        cells = sheet.put_column(
            top,
            left + 1 + len(columns),
            found[name].tolist(),
            "calculation",
            style,
            formula=formula,
            align="right",
        )
        columns[name] = heading, cells, style
        return cells.row

    own = blocks[3].row
    threshold = sheet.put_column(
        top, left, worth, "calculation", money, formula=f"IF({own}<0,cea_threshold,{own})"
    ).row
    cost, gain = (
        add(
            name,
            heading,
            f"INDEX({block.row},{INTERVENTION})-INDEX({block.row},{COMPARATOR})",
            style,
        )
        for name, heading, block, style in (
            ("cost", "Incremental cost", blocks[0], money),
            ("gain", "Incremental QALYs", blocks[1], YEARS),
        )
    )
    icer = add("icer", "ICER (cost a QALY)", verdict(cost, gain), money)
    add("benefit", "Incremental net benefit", f"{threshold}*{gain}-{cost}", money)
    weight = add("weight", "Severity weight", blocks[2].row, "0.0#")
    add("weighted", "ICER, with that weight", f"IF(ISNUMBER({icer}),{icer}/{weight},{icer})", money)
    every = f"ROUND({threshold}*{blocks[1].row}-{blocks[0].row},6)"
    place = (
        f"{width + 1}-SUMPRODUCT(MAX(({every}=SUMPRODUCT(MAX({every})))"
        f"*({width + 2}-COLUMN(cea_treatments))))"
    )
    add("best", "Most cost-effective, of all", f"INDEX(cea_treatments,{place})", None)
    return columns, found


def _write_one_way(
    writer: ModelWriter, runs: RunNumbers, columns: dict[str, Range], found: pd.DataFrame
) -> None:
    sheet, varied, money = writer.sheets["Sensitivity"], writer.varied, writer.money
    table = Columns(writer.workings, writer.step("The one-way analysis"))
    every = {
        "label": Plotted(
            table.add("Parameter", [v.label for v in varied], align="left"),
            [v.label for v in varied],
        )
    }

    def add(
        name: str, heading: str, values: object, formula: str | None, style: str | None = money
    ) -> str:
        every[name] = Plotted(table.add(heading, values, formula, style), np.array(values, object))
        return every[name].cells.cell

    add("run", "Run of its low", list(runs.lows), None, None)
    for side, (name, column) in enumerate((("Low", LOW), ("High", HIGH))):
        values = [v.ends[side] for v in varied]
        table.sheet.put(table.top - 1, table.next, name, "heading")
        for row, v in enumerate(varied, table.top):
            source = writer.row_of.get((v.changes[side][0].name, v.changes[side][0].treatment))
            formula = str(source[0, column]) if source else None
            table.sheet.put(
                row, table.next, v.ends[side], "calculation", "#,##0.000", formula=formula
            )
        every[name] = Plotted(table.sheet.at(table.top, table.next, len(varied)), values)
        table.next += 1
    for name, heading in (("icer", "ICER"), ("benefit", "Net benefit")):
        for end, numbers in (("low", runs.lows), ("high", runs.highs)):
            add(
                f"{name}_{end}",
                f"{heading}, {end}",
                found[name].iloc[numbers[0] : numbers[-1] + 1].tolist(),
                columns[name][numbers[0]].cell,
            )
    low, high = (every[f"benefit_{end}"] for end in ("low", "high"))
    swings = np.abs(np.array(high.values, float) - np.array(low.values, float)).round(4)
    owners = [0 if v.intervention is None else v.intervention + 1 for v in varied]
    owner = add("owner", "Only for this intervention", owners, None, None)
    swings *= np.isin(owners, [0, writer.appraisal.intervention + 1])
    formula = f"ROUND(ABS({high.cells.cell}-{low.cells.cell}),4)"
    swing = add("swing", "Swing", swings, f"IF(OR({owner}=0,{owner}={INTERVENTION}),{formula},0)")
    order, both = np.argsort(-swings, kind="stable"), (every["swing"].cells, every["run"].cells)
    ahead = f"({both[0]}>{swing})+({both[0]}={swing})*({both[1]}<{both[1].cell})"
    add("rank", "Rank", np.argsort(order) + 1, f"1+SUMPRODUCT({ahead})", None)

    shown = order[:_LISTED]
    places = Columns(
        writer.workings, writer.step("Its widest, in order", "The tornado draws the changes.")
    )
    rank = places.add("Rank", np.arange(1, len(shown) + 1))
    formula = f"MATCH({rank.cell},{every['rank'].cells},0)"
    moves = swings[shown] > 0
    place = places.add(
        "Row",
        np.where(moves, shown + 1, 0),
        f"{formula}*(INDEX({every['swing'].cells},{formula})>0)",
    ).cell

    def ranked(name: str) -> tuple[list, str]:
        values = np.where(moves, np.array(every[name].values, object)[shown], "").tolist()
        return values, f'IF({place}=0,"",INDEX({every[name].cells},{place}))'

    bars = []
    for end in ("low", "high"):
        changes = moves * (
            np.array(every[f"benefit_{end}"].values, float)[shown] - found["benefit"][0]
        )
        formula = (
            f"IF({place}=0,0,INDEX({every[f'benefit_{end}'].cells},"
            f"{place})-{columns['benefit'][0]})"
        )
        cells = places.add(f"At its {end}", changes, formula, money)
        bars.append(
            (
                Plotted(cells[0].shifted(rows=-1), f"At its {end}"),
                Plotted(cells[:_DRAWN], changes[:_DRAWN]),
            )
        )

    sheet.banner(
        sheet.last_row + 2,
        1,
        len(_WIDTHS),
        "One-way analysis, widest first. Curves go to the draws at the 95% limits, as written.",
    )
    table = Columns(sheet, sheet.last_row + 1)
    first = table.add("Run", *ranked("run"), align="center")
    labels = table.add("Parameter", *ranked("label"), align="left")
    for name, heading, style in (
        *((name, name, "#,##0.000") for name in ("Low", "High")),
        *((f"icer_{end}", f"ICER at its {end}", money) for end in ("low", "high")),
        *((f"benefit_{end}", f"Net benefit at its {end}", money) for end in ("low", "high")),
        ("swing", "Swing in net benefit", money),
    ):
        table.add(heading, *ranked(name), style)
    writer.define("cea_one_way", sheet.at(first.top, 1, first.height, len(_WIDTHS)))
    sheet.put(
        sheet.last_row + 1, 1, f"The run of a high is that of its low plus {len(varied)}.", "note"
    )
    names = Plotted(labels[:_DRAWN], ranked("label")[0][:_DRAWN])
    title = "Tornado: the change in incremental net benefit"
    add_tornado(sheet, sheet.at(sheet.last_row + 2, 1, 26, len(_WIDTHS)), title, money, names, bars)
