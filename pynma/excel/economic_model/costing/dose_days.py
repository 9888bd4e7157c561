"""Dose days: what being on treatment at each time stands for, in days of dosing and in packs."""

import numpy as np

from pynma.economics.costing.dosing import DoseRow, days_name, packs_name
from pynma.economics.costing.packs import CLOSE
from pynma.economics.costing.terms import Input, Operation
from pynma.economics.norms import JUST_AFTER
from pynma.excel.economic_model.costing.sheets import DOSE_DAYS, IterationCells
from pynma.excel.economic_model.writer import SHARE, ModelWriter
from pynma.excel.toolkit.ranges import Range
from pynma.units import DAYS_IN

_TOP = 12  # the row of time 0
_RULES = ["First day", "Before day", "Interval", "Days given", "Packs a day"]
_NOTE = (
    "The share on treatment is a straight line between times. So a payment counts towards the time "
    "before its day and the time after, by how near each is. The first day is 0."
)


def write(writer: ModelWriter, cells: IterationCells, years: Range) -> dict[str, Range]:
    """Returns each weight, by its name."""
    if not writer.model.dose_weights:
        return {}
    sheet, model, x = writer.sheets[DOSE_DAYS], writer.model, writer.inputs
    days, left = model.weights.days, 5 + len(model.dose_weights)
    sheet.widths(1, [7, 10, 12, *[20] * len(model.dose_weights), 2])
    sheet.put(3, 1, _NOTE, "note")
    sheet.freeze(_TOP, 4)
    sheet.put(_TOP - 1, 1, ["Cycle", "Time (years)", "First day near it"], "heading")
    sheet.put_column(_TOP, 1, np.arange(len(days)), "calculation")
    time = sheet.put_column(_TOP, 2, model.years, "calculation", "0.00", formula=years.cell)
    first = sheet.put_column(_TOP, 3, days[:, 0], "stored")
    sheet.put_column(5, 3, _RULES, "label", align="right")

    title = "A payment's discounted weight, this many days after the first day near the time"
    sheet.banner(_TOP - 2, left, days.shape[1], title)
    offsets = sheet.put(_TOP - 1, left, days[0] - days[0, 0], "heading")
    when = f"({first.row}+{offsets.column})/{DAYS_IN['years']}"
    since = f"IF({x['discount_by_years']}=1,INT({when}),{when})"
    formula = (
        f"MAX(0,1-ABS({when}-{time.row})/{years[1]})*({when}<{x['horizon']}-{JUST_AFTER:G})"
        f"/(1+{x['discount_costs']})^({since})"
    )
    grid = sheet.put(_TOP, left, model.weights.of_days, "calculation", SHARE, formula=formula).row
    day, weights = f"({first.row}+{offsets})", dict[str, Range]()

    def column(name: str, formula: str) -> Range:
        sheet.put(_TOP - 1, 4 + len(weights), name, "heading")
        values = model.dose_weights[name]
        weights[name] = sheet.put(
            _TOP, 4 + len(weights), values, "calculation", SHARE, formula=formula
        )
        return weights[name]

    for row in (row for k in model.treatments for row in model.costing.dosing.of(k)):
        start, end, interval, given = _write_rule(writer, cells, row, 4 + len(weights))
        within = f"MOD({day}-{start},{interval})"
        dosing = f"({day}>={start})*({day}<{end})*({within}<{given})"
        dosed = column(days_name(row), f"SUMPRODUCT({dosing}*{grid})")
        for n, count in enumerate(model.costing.doses.tablets.get(row, ())):
            term = count * row.input("doses_a_day") / row.drug.packs[n].units
            value, place = model.at_input_means(term), 4 + len(weights)
            packs = sheet.put(9, place, value, "calculation", SHARE, formula=cells.formula(term))
            used = f"{packs}*(INT(({day}-{start})/{interval})*{given}+{within})"  # before the day
            opened = f"INT({CLOSE:G}-{used})-INT({CLOSE:G}-{used}-{packs})"
            whole, wastage = (
                f"SUMPRODUCT({dosing}*({opened})*{grid})",
                cells.formula(row.input("wastage")),
            )
            column(packs_name(row, n), f"IF({wastage}*{packs}>0,{whole},{packs}*{dosed.cell})")
    return weights


def _write_rule(
    writer: ModelWriter, cells: IterationCells, row: DoseRow, column: int
) -> list[Range]:
    """Its first day, the day before which it ends, its interval, and its days in each."""
    sheet, means = writer.sheets[DOSE_DAYS], writer.model.at_input_means
    start, interval, most, given = map(
        row.input, ("dose_start", "dose_interval", "max_intervals", "days_given")
    )
    stop = Input("months_treated", row.treatment) * DAYS_IN["months"] - JUST_AFTER
    end = Operation("MIN", (start + interval * most, stop))
    return [
        sheet.put(5 + n, column, means(term), "calculation", "#,##0.0", formula=cells.formula(term))
        for n, term in enumerate((start, end, interval, given))
    ]
