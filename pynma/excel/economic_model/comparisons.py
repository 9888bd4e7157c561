"""Each treatment against the comparator, with and without the severity weight."""

import numpy as np

from pynma.economics.results import SAVING, icer_or_verdict, pairwise_table
from pynma.economics.severity import has_severity, severity_weight, shortfalls
from pynma.excel.economic_model.writer import (
    COMPARATOR,
    THRESHOLD,
    WIDTHS,
    YEARS,
    Columns,
    ModelWriter,
    row_number,
    table_below,
    verdict,
)
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.sheet import Sheet

_UNKNOWN = (
    " Not worked out, so the weight is 1. It needs the cohort's age and sex with the norms on "
    "Tables, or the QALYs without the disease on Inputs."
)
_KNOWN = (
    " The shortfall is worked out with each treatment as the standard of care, and the "
    "comparator's weight is used. Its QALYs are over a lifetime, at its own discount rate."
)


def prefix(probabilistic: bool) -> str:
    return "cea_psa_" if probabilistic else "cea_"


def write_pairwise(
    writer: ModelWriter, sheet: Sheet, costs: Range, qalys: Range, probabilistic: bool
) -> None:
    model, money, weight = writer.model, writer.money, f"{prefix(probabilistic)}severity_weight"
    found, threshold = pairwise_table(model, probabilistic), model.setting("threshold")
    extra, gain = found["incremental_cost"], found["incremental_qalys"]
    table = table_below(
        sheet, f"Against {model.treatments[model.comparator]}", '"Against "&nma_comparator'
    )
    first = table.add("Treatment", model.treatments, None, None, "label", "left")
    c = table.add(
        "Incremental cost", extra, f"{costs.cell}-INDEX({costs},{COMPARATOR})", money
    ).cell
    q = table.add(
        "Incremental QALYs", gain, f"{qalys.cell}-INDEX({qalys},{COMPARATOR})", YEARS
    ).cell
    icer = table.add(
        "ICER (cost a QALY)",
        list(map(icer_or_verdict, extra, gain)),
        verdict(c, q),
        money,
        "result",
    ).cell
    table.add(
        "Incremental net monetary benefit", found["net_benefit"], f"{THRESHOLD}*{q}-{c}", money
    )
    formula = f'IF({THRESHOLD}>0,{q}-{c}/{THRESHOLD},"")'
    table.add(
        "Incremental net health benefit (QALYs)",
        gain - extra / (threshold or np.nan),
        formula,
        YEARS,
    )
    weighted = list(map(icer_or_verdict, extra, gain * found["severity_weight"]))
    table.add(
        "ICER, with the severity weight",
        weighted,
        f"IF(ISNUMBER({icer}),{icer}/{weight},{icer})",
        money,
        "result",
    )
    table.add(
        "Incremental net monetary benefit, with it",
        found["weighted_net_benefit"],
        f"{THRESHOLD}*{weight}*{q}-{c}",
        money,
    )
    notes = np.where(found["verdict"] == SAVING, SAVING, "")
    sheet.put(table.top - 1, table.next, [None], "heading")
    table.next += 1
    table.add(
        "Note on the ICER", notes, f'IF(AND(ISNUMBER({icer}),{q}<0),"{SAVING}","")', None, "note"
    )
    writer.define(f"{prefix(probabilistic)}pairwise", sheet.at(first.top, 1, first.height, 8))


def write_severity(writer: ModelWriter, sheet: Sheet, lifetime: str, probabilistic: bool) -> None:
    """``lifetime`` is the formula of a treatment's lifetime QALYs, with {} for its number."""
    model, x, expected = writer.model, writer.inputs, "cea_expected_qalys"
    found, title = shortfalls(model, probabilistic), "QALY shortfall and severity"
    # With nothing to show yet, it waits among the workings for the QALYs without the disease.
    table = (
        table_below(sheet, title)
        if has_severity(model)
        else Columns(writer.workings, writer.step(f"{title}, for {sheet.name}"))
    )
    first = table.add("Treatment", model.treatments, None, None, "label", "left")
    formula = lifetime.format(row_number(table.sheet, table.top))
    own = table.add("Lifetime QALYs", found["qalys"], formula, YEARS).cell

    def add(heading: str, name: str, formula: str, style: str = YEARS) -> Range:
        return table.add(heading, found[name], f'IF(COUNT({expected},{own})<2,"",{formula})', style)

    add("Without the disease", "population_qalys", expected)
    absolute = add("Absolute shortfall", "absolute", f"{expected}-{own}").cell
    share = add("Proportional shortfall", "proportional", f"1-{own}/{expected}").cell
    formula = "1"
    for step in (1, 2):
        reached = (
            f"OR({absolute}>={x[f'severity_absolute_{step}']},"
            f"{share}>={x[f'severity_proportional_{step}']})"
        )
        formula = f"IF({reached},{x[f'severity_weight_{step}']},{formula})"
    weights = add("Weight", "weight", formula, "0.0#")
    writer.define(f"{prefix(probabilistic)}severity", table.sheet.at(first.top, 1, first.height, 6))
    row = sheet.put(
        sheet.last_row + 1 + (table.sheet is not sheet), 1, "Severity weight in use", "label"
    ).top
    unknown = f"COUNT({weights})=0"
    formula = f"IF({unknown},1,INDEX({weights},{COMPARATOR}))"
    cell = sheet.put(
        row, 2, severity_weight(model, probabilistic), "result", "0.0#", formula=formula
    )
    writer.define(f"{prefix(probabilistic)}severity_weight", cell)
    text, formula = (
        _KNOWN if has_severity(model) else _UNKNOWN,
        f'IF({unknown},"{_UNKNOWN}","{_KNOWN}")',
    )
    sheet.paragraph(row, 3, len(WIDTHS) - 2, text, "note", formula=formula)
