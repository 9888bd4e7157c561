"""The price at which each treatment meets the threshold: in this iteration, or by the PSA."""

import numpy as np

from pynma.economics.costing.terms import Input
from pynma.economics.results import NO_CHANGE, PriceRow, price_rows, prices
from pynma.economics.severity import severity_weight
from pynma.economics.uncertainty import TIE
from pynma.excel.economic_model.comparisons import prefix
from pynma.excel.economic_model.costing.formulas import TermCells
from pynma.excel.economic_model.psa_runs import if_whole
from pynma.excel.economic_model.writer import (
    COMPARATOR,
    PERCENT,
    THRESHOLD,
    YEARS,
    Columns,
    ModelWriter,
    blanked,
    table_below,
)
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.sheet import Sheet

_TITLE = "The price at which each treatment meets the threshold"
_HOW = "Net benefit is a straight line in a price, so there is one share of it for each tie."
_NOTE = (
    "Other prices stay as they are, but a drug's moves wherever it is used. Below 0, a treatment "
    "would not meet the threshold even if it were free."
)


def write(
    writer: ModelWriter,
    sheet: Sheet,
    cells: TermCells,
    costs: Range,
    qalys: Range,
    probabilistic: bool,
) -> None:
    model, workings, money = writer.model, writer.workings, writer.money
    rows, found, totals = (
        price_rows(model, probabilistic),
        prices(model, probabilistic),
        model.totals(probabilistic),
    )
    labels = [
        f"{model.treatments[row.treatment]}: {row.price.drug}".removesuffix(": ") for row in rows
    ]
    table = Columns(workings, writer.step(f"Prices, for {sheet.name}", _HOW) + 2)
    table.add("Treatment and price", labels, align="left")
    number = table.add("Treatment's number", [row.treatment + 1 for row in rows]).row
    paid, months, listed = _write_spending(writer, table, cells, rows)
    own = f"INDEX({listed.row},{number})"

    shown = table_below(sheet, _TITLE)
    first = shown.add("Treatment", labels, None, None, "label", "left")

    def show(heading: str, name: str, formula: str, style: str = PERCENT) -> str:
        formula = if_whole(formula) if probabilistic else formula
        return shown.add(
            heading, found[name], formula, style, "calculation" if style == PERCENT else "result"
        ).cell

    formula = f'IF(AND({own}>0,N({months})>0),{own}/{months},"")'
    monthly = show("Average monthly cost, before any discount", "list_price", formula, money)
    for name, worth, weight, words in (
        ("", THRESHOLD, 1, ""),
        (
            "weighted_",
            f"{THRESHOLD}*{prefix(probabilistic)}severity_weight",
            severity_weight(model, probabilistic),
            ", with severity",
        ),
    ):
        left, values = (
            table.next,
            model.setting("threshold") * weight * totals["qalys"] - totals["costs"],
        )
        workings.banner(
            table.top - 3, left, len(values), f"Net benefit{words}, and the share that ties with it"
        )
        formulas = [f"{worth}*{qalys[k]}-{costs[k]}" for k in range(len(values))]
        benefit = workings.put(table.top - 2, left, values, "calculation", money, formula=formulas)
        workings.put(table.top - 1, left, model.treatments, "heading")
        ours, more = f"INDEX({benefit},{number})", f"{own}-{listed.cell}"
        formula = f'IF({more}>{NO_CHANGE:G},{paid}+({ours}-{benefit.column})/({more}),"")'
        shares = blanked([row.break_even(values) for row in rows])
        ties = workings.put(table.top, left, shares, "calculation", PERCENT, formula=formula).row
        table.next += len(values)
        share = show(
            f"Share of it, against the comparator{words}",
            f"{name}share",
            f"INDEX({ties},{COMPARATOR})",
        )
        show(
            "That is, a month",
            f"{name}price",
            f'IF(COUNT({share},{monthly})=2,{share}*{monthly},"")',
            money,
        )
        rise = f"(MIN({ties})-{paid})"
        leads = f"{ours}-{rise}*{own}>=SUMPRODUCT(MAX({benefit}-{rise}*{listed.row}))-{TIE:G}"
        formula = f'IF(AND(COUNT({ties})>0,{leads}),MIN({ties}),"")'
        show(f"Share of it, to be most cost-effective{words}", f"{name}share_for_best_buy", formula)
    writer.define(
        f"{prefix(probabilistic)}prices", sheet.at(first.top, 1, first.height, shown.next - 1)
    )
    sheet.put(sheet.last_row + 1, 1, _NOTE, "note")


def _write_spending(
    writer: ModelWriter, table: Columns, cells: TermCells, rows: list[PriceRow]
) -> tuple[str, str, Range]:
    """The share paid, the months at full dose, and what each treatment spends at list price."""
    sheet, model, top, left = table.sheet, writer.model, table.top, table.next
    sheet.put(
        top - 1,
        left,
        ["Share of list price paid", "Months at full dose", *model.treatments],
        "heading",
    )
    sheet.banner(top - 2, left + 2, len(model.treatments), "Spent on it, at list price")
    monthly, spending = model.ledger.number_of("cost_treatment"), {}
    for n, row in enumerate(rows):
        price, name = row.price, model.treatments[row.treatment]
        if price not in spending:
            spending[price] = [
                cells.spent(
                    f"At list price, {price.drug or 'its own'}: {whose}", k, price.at_list[k]
                )
                if k in price.at_list
                else "0"
                for k, whose in enumerate(model.treatments)
            ]
        sheet.put(
            top + n,
            left,
            row.share_paid,
            "calculation",
            PERCENT,
            formula=cells.formula(price.share_paid),
        )
        if not np.isnan(row.months):
            full = {monthly: Input("dose_intensity", name)}
            formula = cells.spent(f"Months at full dose: {name}", row.treatment, full)
            sheet.put(top + n, left + 1, row.months, "calculation", YEARS, formula=formula)
        sheet.put(
            top + n, left + 2, row.at_list, "calculation", writer.money, formula=spending[price]
        )
    table.next += 2 + len(model.treatments)
    return (
        sheet.at(top, left).row,
        sheet.at(top, left + 1).row,
        sheet.at(top, left + 2, len(rows), len(model.treatments)),
    )
