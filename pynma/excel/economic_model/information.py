"""PSA results, continued: EVPPI for groups of parameters, and convergence."""

import numpy as np

from pynma.economics.lines import CURVES
from pynma.economics.uncertainty import Information, Z, convergence, net_benefits
from pynma.excel.economic_model.costing.live_psa import LiveResults
from pynma.excel.economic_model.inputs import if_sound
from pynma.excel.economic_model.psa_runs import FIRST, Runs, if_whole, new_block
from pynma.excel.economic_model.writer import (
    CHART_ROWS,
    COMPARATOR,
    INTERVENTION,
    THRESHOLD,
    Columns,
    ModelWriter,
    table_below,
)
from pynma.excel.toolkit.charts import Axis, Plotted, Series, add_chart
from pynma.excel.toolkit.ranges import Range

_NOTE = (
    "What it would be worth, for each patient, to know one group exactly. They need not add up to "
    "the EVPI."
)


def write(writer: ModelWriter, runs: Runs, live: LiveResults) -> None:
    sheet, found = writer.sheets["PSA results"], Information(writer.model)
    table = table_below(sheet, "The value of information, at the threshold")
    names = table.add("Parameters", found.table["group"], None, None, "label", "left")
    sheet.put(table.top - 1, 2, "EVPPI", "heading")
    formulas = [
        *_write_evppi(writer, {"amounts": runs.amounts, "values": live.values}, found),
        str(writer.totals["evpi"]),
    ]
    for row, (value, formula) in enumerate(
        zip(found.table["evppi"], formulas, strict=True), table.top
    ):
        sheet.put(
            row,
            2,
            value,
            "result",
            writer.money,
            formula=if_whole(if_sound(f"MAX(0,{formula})")),
        )
    writer.define("cea_evppi", sheet.at(names.top, 1, names.height, 2))
    sheet.put(sheet.last_row + 1, 1, _NOTE, "note")
    _write_convergence(writer, live, sheet.at(sheet.last_row + 2, 1, CHART_ROWS - 4, 6))


def _write_evppi(
    writer: ModelWriter, parts: dict[str, list[Range]], found: Information
) -> list[str]:
    sheet, model, rows = writer.workings, writer.model, writer.sheets["Iterations"]
    every = range(len(model.treatments))
    lines = list(map(model.ledger.of_treatment, every))
    note = (
        "Net benefit is a sum of amounts times values. Given one group, the rest stand at their "
        "means."
    )
    writer.step("EVPPI", note)
    means = {name: [own[0].shifted(rows=-1) for own in each] for name, each in parts.items()}
    unit: dict[str, list[Range]] = {"amounts": [], "values": []}
    for k, own in enumerate(lines):
        headings = [f"{model.treatments[k]}: net benefit of", *(model.lines[n].label for n in own)]
        sheet.put(sheet.last_row + 1, 1, headings, "heading")
        for name, other in (("amounts", "values"), ("values", "amounts")):
            row = sheet.put(sheet.last_row + 1, 1, f"One of each of its {name}").top
            formulas = [
                ("-" if model.lines[n].is_cost else f"{THRESHOLD}*")
                + str(means[other][k][0, place])
                for place, n in enumerate(own)
            ]
            values = getattr(found, f"of_{name}")[own, k]
            unit[name].append(
                sheet.put(row, 2, values, "calculation", "#,##0.00", formula=formulas)
            )

    sheet.put(sheet.last_row + 1, 1, ["Mean net benefit", *model.treatments], "heading")
    formulas = [f"SUMPRODUCT({means['amounts'][k]},{unit['amounts'][k]})" for k in every]
    sheet.put(sheet.last_row + 1, 1, "In all")
    whole = sheet.put(
        sheet.last_row,
        2,
        found.given(CURVES).mean(axis=0),
        "calculation",
        writer.money,
        formula=formulas,
    )
    results = []
    for group in model.ledger.groups:
        name, given = "amounts" if group == CURVES else "values", found.given(group)
        span = found.lines(group)
        places = [slice(*np.searchsorted(own, [span.start, span.stop]).tolist()) for own in lines]

        def product(
            tables: list[Range], k: int, name: str = name, places: list[slice] = places
        ) -> str:
            """Of the group's lines, which a treatment may not have."""
            if places[k].start == places[k].stop:
                return "0"
            return f"SUMPRODUCT({tables[k][:, places[k]].row},{unit[name][k][:, places[k]]})"

        formulas = [f"{whole[0, k]}-{product(means[name], k)}" for k in every]
        sheet.put(sheet.last_row + 1, 1, f"Apart from: {group.lower()}", wrap=True)
        # What is left of a sum that the group is the whole of would be only rounding.
        formulas = ["0"] * len(every) if group == CURVES else formulas
        rest = sheet.put(
            sheet.last_row, 2, found.rest(group), "calculation", writer.money, formula=formulas
        )
        left = new_block(
            writer, f"Expected net benefit, given: {group.lower()}", [*model.treatments, "The most"]
        )
        formulas = [f"{rest[0, k]}+{product(parts[name], k)}" for k in every]
        block = rows.put(FIRST, left, given, "calculation", writer.money, formula=formulas)
        most = rows.put_column(
            FIRST,
            block.right + 1,
            given.max(axis=1),
            "calculation",
            writer.money,
            formula=f"MAX({block.row})",
        )
        results.append(f"AVERAGE({most})-MAX({whole})")
    return results


def _write_convergence(writer: ModelWriter, live: LiveResults, place: Range) -> None:
    model, k, money = writer.model, writer.appraisal.intervention, writer.money
    benefit, found = net_benefits(model, model.setting("threshold")), convergence(model, k)
    gain, cost = (
        f"(INDEX({block.row},{INTERVENTION})-INDEX({block.row},{COMPARATOR}))"
        for block in (live.qalys, live.costs)
    )
    left = new_block(writer, "For convergence", ["The intervention's incremental net benefit"])
    each = writer.sheets["Iterations"].put_column(
        FIRST,
        left,
        benefit[:, k] - benefit[:, model.comparator],
        "calculation",
        money,
        formula=f"{THRESHOLD}*{gain}-{cost}",
    )
    table = Columns(
        writer.workings, writer.step("Convergence of the intervention's incremental net benefit")
    )
    counts = Plotted(table.add("Iterations", found["iterations"]), found["iterations"])
    so_far = f"{each[0]}:INDEX({each},{counts.cells.cell})"
    mean = table.add("Mean so far", found["mean"], f"AVERAGE({so_far})", money)
    error = f"{Z}*STDEVP({so_far})/SQRT({counts.cells.cell})"
    columns = [(mean, "mean", "Mean so far")]
    for name, heading, sign in (("low", "Lower 95% limit", "-"), ("high", "Upper 95% limit", "+")):
        columns.append(
            (table.add(heading, found[name], f"{mean.cell}{sign}{error}", money), name, heading)
        )
    series = [
        Series(
            Plotted(cells[0].shifted(rows=-1), heading),
            counts,
            Plotted(cells, np.array(found[name])),
            None,
            "line" if name == "mean" else "dashed",
        )
        for cells, name, heading in columns
    ]
    writer.define("cea_convergence", writer.workings.at(mean.top, 1, mean.height, 4))
    axes = Axis("Iterations", "#,##0", 0, model.count), Axis("Incremental net benefit", money)
    add_chart(
        writer.sheets["PSA results"],
        place,
        "Convergence: the intervention against the comparator",
        *axes,
        series,
    )
