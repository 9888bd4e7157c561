"""Workings: the states from the last cycle to the end of life, for the QALY shortfall."""

import math

import numpy as np

from pynma.arrays import Floats
from pynma.economics.norms import AGES, JUST_AFTER
from pynma.economics.weights import LATER_STEPS, MOST_DYING, NOBODY, RestOfLife
from pynma.excel.economic_model.trace import States
from pynma.excel.economic_model.writer import SHARE, YEARS, ModelWriter
from pynma.excel.toolkit.ranges import Range

_NOTE = (
    "A curve keeps its last cycle's hazard, or takes the general population's where that is higher."
)


def write(writer: ModelWriter, trace: States) -> dict[str, Range]:
    """Returns the ``weights`` of its times, the states ``free`` and ``os`` at them, and the
    ``hazards`` of death in the last cycle."""
    sheet, model, x = writer.workings, writer.model, writer.inputs
    later, start = RestOfLife(model.weights), trace.years[-1]
    writer.step("After the last cycle, for the QALY shortfall", _NOTE)
    oldest = f"{AGES}-N({x['age']})"
    if math.isfinite(model.curves_end):
        table_end = writer.line("The curves' table ends at (years)", model.curves_end, None, YEARS)
        oldest = f"MIN({oldest},{table_end})"
    end = writer.line("Life is counted to (years)", later.end, f"MAX({oldest},{start})", YEARS)
    top = sheet.last_row + 3
    sheet.put(top - 1, 1, "Hazard in the last cycle", "label")
    left = 1

    def column(
        heading: str, values: Floats, formula: str | None, first: str | None = None
    ) -> Range:
        """``first`` is the top row's formula, where that differs."""
        nonlocal left
        sheet.put(top - 2, left, heading, "heading")
        if first:
            sheet.put(top, left, values[0], "calculation", SHARE, formula=first)
        rest = 1 if first else 0
        sheet.put_column(top + rest, left, values[rest:], "calculation", SHARE, formula=formula)
        left += 1
        return sheet.at(top, left - 1, len(values))

    share = column("Share of the rest of life", LATER_STEPS, None)
    years = column("Time (years)", later.years, f"{start}+({end}-{start})*{share.row}")
    before, now = years.row, years[1:].row
    step = column(
        "Step (years)", np.diff(later.years, prepend=later.years[0]), f"{now}-{before}", "0"
    )

    def of_age(table: str, time: str) -> str:
        whole = f"MIN(INT({x['age']}+{time}+{JUST_AFTER:G}),{AGES - 1})"
        return f"INDEX({writer.tables[table]},{whole}+1)"

    dying = f"MIN(N({of_age('dying', f'({before}+{now})/2')}),{MOST_DYING})"
    formula = f'IF({x["age"]}="",0,-LN(1-{dying}))'
    floor = column("Population's hazard", np.append(0, later.population_hazard), formula, "0")
    norm = of_age("utility", years.row)
    aged = f"IF(ISNUMBER({norm}),{norm}/{of_age('utility', '0')},{trace.age_factor[-1]})"
    aged = column("Utility for age", later.age_factor, f"IF({x['utility_by_age']}=1,{aged},1)").row
    span = f"({step.row}+{step[1:].row})/2"  # the cell after the last step is blank
    formula = f"{span}/(1+{x['severity_discount']})^{years.row}*{aged}"
    found = {"weights": column("Its weight", later.weights, formula)}

    for state, title in (("os", "Alive"), ("free", "Progression-free")):
        hazards, shares = (
            later.last_hazard(getattr(model.base, state)),
            model.base.rest_of_life[state],
        )
        for k, treatment in enumerate(model.treatments):
            curve = writer.curves["OS"][k] if state == "os" else trace.free[:, k]
            ratio = f"MAX({curve[-2]},{NOBODY:G})/MAX({curve[-1]},{NOBODY:G})"
            formula = writer.of_curves(f"LN({ratio})/{trace.years[1]}")
            hazard = sheet.put(top - 1, left, hazards[k], "calculation", SHARE, formula=formula)
            above = sheet.at(top, left).cell
            formula = f"{above}*EXP(-MAX({hazard},{floor[1:].row})*{step[1:].row})"
            if state == "free":
                formula = f"MIN({formula},{found['os'][1:, k].cell})"
            column(f"{title}: {treatment}", shares[:, k], formula, writer.of_curves(str(curve[-1])))
        found[state] = sheet.at(top, left - len(hazards), share.height, len(hazards))
    found["hazards"] = found["os"][0].shifted(rows=-1)
    return found
