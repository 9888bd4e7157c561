"""Checks: live formulas against values that Python stored."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pynma.excel.curves.families.family_cells import FamilyCells
from pynma.excel.curves.fitted import Fitted
from pynma.excel.curves.models import ModelCells
from pynma.excel.curves.switches import Switches
from pynma.excel.curves.writer import SUM, Writer
from pynma.excel.toolkit.ranges import Range
from pynma.psa.cycles import TINY

TOLERANCE = 1e-9
COLUMNS = 10
_PASS, _FAIL, _SKIPPED = "pass", "FAIL", "n/a"
_SMALL = "0.0E+00"


@dataclass(frozen=True)
class Check:
    text: str
    difference: str
    applies: str = ""
    applies_at_opening: bool = True


def write(
    writer: Writer, switches: Switches, models: list[ModelCells], fitted: Fitted | None
) -> None:
    writer.step(
        "Sums", "For the checks: live values against Python's. Each difference should be 0."
    )
    candidates = [
        Check("The inputs make sense", f'IF({switches.problem}="",0,1)'),
        _this_iteration(
            writer, switches, fitted.survival if fitted else writer.names["nma_survival"]
        ),
        *(_every_cycle(one.family.writer, one.family, one.in_cycles) for one in models),
        _consistent(writer, switches) if writer.has_results else None,
        _as_fitted(writer, switches, fitted)
        if fitted and switches.scenario and writer.has_results
        else None,
        _at_means(writer, switches),
    ]
    sheet, checks, question = (
        writer.sheets["Checks"],
        list(filter(None, candidates)),
        "Do the live formulas agree with Python?",
    )
    if writer.lean:
        top = writer.step("Checks", question)
    else:
        top = 5
        sheet.widths(1, [52, *[11] * (COLUMNS - 1)])
        sheet.banner(top - 1, 1, COLUMNS, question)
    sheet.put(top + 1, 1, "Check", "heading", align="left")
    sheet.put(top + 1, 2, ["Difference", "Tolerance", "Result"], "heading")
    for row, check in enumerate(checks, top + 2):
        sheet.paragraph(row, 1, 1, sheet.prefixed(check.text))
        formula, value = check.difference, 0.0 if check.applies_at_opening else ""
        if check.applies:
            formula = f'IF({check.applies},{formula},"")'
        gap = sheet.put(row, 2, value, "calculation", _SMALL, formula=formula).cell
        most = sheet.put(row, 3, TOLERANCE, "stored", _SMALL).cell
        outcome = f'IF({gap}="","{_SKIPPED}",IF({gap}<={most},"{_PASS}","{_FAIL}"))'
        formula = f'IF(ISERROR({gap}),"{_FAIL}",{outcome})'
        sheet.put(
            row,
            4,
            _PASS if check.applies_at_opening else _SKIPPED,
            "result",
            formula=formula,
            align="right",
        )
    results = sheet.at(top + 2, 4, len(checks))
    sheet.highlight(results, f'{results.cell}="{_PASS}"', "good")
    sheet.highlight(results, f'{results.cell}="{_FAIL}"', "warning")
    sheet.put(top, 1, sheet.prefixed("Every check that applies passes (nma_checks_pass)"), "label")
    formula = f'COUNTIF({results},"{_PASS}")+COUNTIF({results},"{_SKIPPED}")=ROWS({results})'
    verdict = writer.define(
        "nma_checks_pass", sheet.put(top, 4, True, "result", formula=formula, align="right")
    )
    sheet.highlight(verdict, verdict.cell, "good")
    sheet.highlight(verdict, f"NOT({verdict.cell})", "warning")


def _differences(writer: Writer, lines: dict[str, Any]) -> str:
    """Rows of formulas that should give 0. Returns the formula for the largest."""
    sheet, zeros = writer.working, np.zeros(len(writer.data.treatments))
    rows = [
        writer.by_treatment(sheet, writer.label(label), zeros, formula, _SMALL)
        for label, formula in lines.items()
    ]
    return f"MAX({replace(rows[0], height=len(rows))})"


def _relative(live: str, expected: str) -> str:
    return f"ABS({live}-{expected})/(1+ABS({expected}))"


def _this_iteration(writer: Writer, switches: Switches, survival: Range) -> Check:
    """Python's value for every iteration, of a sum that every parameter affects."""
    data, sheet = writer.data, writer.working
    count = data.iterations.count
    rows = data.chart_rows[np.linspace(1, len(data.chart_rows) - 1, 5).astype(int)]
    tables = []
    for model, one in data.cases:
        sums, draws = [], model.in_use(model.stored(one))
        for vectors in (one.normal.sample(model.normals), draws):
            hazards = one.own(np.vstack([one.normal.mean, vectors]))
            sums.append(np.exp(-hazards.excess_cumhaz(data.times[rows])).sum(axis=(1, 2)))
        tables.append(np.column_stack([np.arange(count + 1), *sums]))
    title = "Sums for the check of each iteration: its number, normal, posterior"
    stack = writer.store(tables, title, SUM)
    writer.table(f"Fitted survival in cycles {', '.join(map(str, rows))}, summed", [None])
    live, value = (
        f"SUM({','.join(str(survival[int(row)]) for row in rows)})",
        tables[0][0, 1],
    )
    row = f"({writer.population}-1)*{count + 1}+{switches.iteration}+1"
    place = writer.label("Python's, for this population, sampling and iteration")
    formula = f"INDEX({stack},{row},IF({switches.posterior},3,2))"
    expected = sheet.put(place.top, 2, value, "calculation", SUM, formula=formula)
    place = writer.label("The live sum, against it")
    text = "This iteration's fitted survival is Python's (unless nma_z is overwritten{})"
    formula, applies = f"ABS({live}-{expected})", f"NOT({switches.own_normals})"
    if switches.models:
        alike = f"COUNTIF({switches.models},{writer.model})={switches.models.width}"
        formula, applies = f"IF({alike},{formula},0)", f"AND({applies},{alike})"
    gap = sheet.put(place.top, 2, 0, "calculation", _SMALL, formula=formula)
    mixing = ", or treatments have their own models" * bool(switches.models)
    return Check(text.format(mixing), str(gap), applies, not any(data.model_numbers()))


def _every_cycle(writer: Writer, family: FamilyCells, fitted: Fitted) -> Check | None:
    if not (sums := family.expected_sums()):
        return None
    writer.table("The fitted curves, summed over all cycles", writer.data.treatments)
    lines = {
        f"{name}, against those sums": [
            _relative(f"SUM({block[:, k].column})", expected[k]) for k in family.every
        ]
        for name, block, expected in zip(
            ("Cumulative hazard", "Hazard"), fitted.uncured, sums, strict=True
        )
    }
    return Check(
        "The fitted curves follow from Python's basis in every cycle", _differences(writer, lines)
    )


def _consistent(writer: Writer, switches: Switches) -> Check:
    survival, hazard, hr, transition = (
        writer.names[f"nma_{name}"] for name in ("survival", "hazard", "hr", "transition")
    )
    writer.table("The Curves sheet, summed over all cycles", writer.data.treatments)
    events = f"SUMPRODUCT({survival[:-1].column},{transition[1:].column})"
    implied = f"SUMPRODUCT({hr.column},INDEX({hazard},0,{switches.comparator}))"
    implied += f"+{TINY:G}*SUM({hr.column})"
    lines = {
        "Events from the transitions, against the fall in survival": _relative(
            events, f"(1-{survival[-1].column})"
        ),
        "Hazard ratio × the comparator's hazard, against the hazard": _relative(
            implied, f"SUM({hazard.column})"
        ),
    }
    text = "Survival, hazards, hazard ratios and transitions agree with one another"
    return Check(text, _differences(writer, lines))


def _as_fitted(writer: Writer, switches: Switches, fitted: Fitted) -> Check:
    background = fitted.background
    writer.table("With no scenario, summed over all cycles", writer.data.treatments)
    lines = {}
    for column, (name, block) in enumerate(
        (("cumulative_hazard", fitted.cumhaz), ("hazard", fitted.hazard))
    ):
        expected = f"SUM({block.column}{f',{background[:, column]}' if background else ''})"
        gap = _relative(f"SUM({writer.names[f'nma_{name}'].column})", expected)
        lines[f"The {name.replace('_', ' ')} on Curves, against the fitted"] = (
            f"IF({switches.scenario},0,{gap})"
        )
    return Check(
        "With no scenario, the curves are the fitted ones",
        _differences(writer, lines),
        f"NOT({switches.scenario})",
        not writer.data.has_scenario,
    )


def _at_means(writer: Writer, switches: Switches) -> Check:
    data, sheet = writer.data, writer.working
    writer.table(
        "At iteration 0 and the scenario as written, summed over all cycles", writer.data.treatments
    )
    normals = "nma_z" + ",nma_tail_z" * writer.steps.tail_normals
    applies = f"AND({switches.as_written},{switches.iteration}=0,SUMSQ({normals})=0)"
    lines = {}
    for name in ("survival", "hazard", "transition") if writer.has_results else ("survival",):
        sums = [getattr(cycles, name).sum(axis=0) for cycles in data.at_means]
        title = f"Python's sum of {name}"
        kept = writer.chosen(sheet, writer.label(title), sums, title, SUM)
        gap = _relative(f"SUM({writer.names[f'nma_{name}'].column})", kept.cell)
        lines[f"Live {name}, against it"] = f"IF({applies},{gap},0)"
    text = "At iteration 0, with the comparator and scenario as written, the curves are Python's"
    return Check(text, _differences(writer, lines), applies)
