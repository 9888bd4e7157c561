"""Checks: live formulas against values that Python stored."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pynma.excel.sheets.fitted import Fitted
from pynma.excel.sheets.parameters import Parameters
from pynma.excel.sheets.switches import Switches
from pynma.excel.sheets.writer import WIDTH, Writer
from pynma.excel.toolkit.ranges import Range
from pynma.inference.cycles import TINY

TOLERANCE = 1e-9
COLUMNS = 10
_PASS, _FAIL, _SKIPPED = "pass", "FAIL", "n/a"
_SMALL, _SUM = "0.0E+00", "0.000000"


@dataclass(frozen=True)
class Check:
    text: str
    difference: str
    applies: str = ""
    applies_at_opening: bool = True


def write(
    writer: Writer,
    switches: Switches,
    parameters: Parameters,
    fitted: Fitted,
    background: Range | None,
) -> None:
    sheet = writer.sheets["Checks"]
    workings = writer.sheets["Check data"]
    workings.widths(1, [60, *[WIDTH] * writer.contents.layout.size])
    writer.headings(workings, 4, 2, writer.contents.treatments)
    workings.page.freeze_panes = "B5"
    checks = [
        Check("The inputs make sense", f'IF({switches.problem}="",0,1)'),
        _this_iteration(writer, switches, fitted),
        _whole_basis(writer, parameters, fitted),
        _consistent(writer, switches),
        _as_fitted(writer, switches, fitted, background),
        _at_means(writer, switches),
    ]
    sheet.widths(1, [52, *[11] * (COLUMNS - 1)])
    sheet.banner(4, 1, COLUMNS, "Do the live formulas agree with Python?")
    sheet.put(6, 1, "Check", "heading", align="left")
    sheet.put(6, 2, ["Difference", "Tolerance", "Result"], "heading")
    for row, check in enumerate(checks, 7):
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
    results = sheet.at(7, 4, len(checks))
    sheet.highlight(results, f'{results.cell}="{_PASS}"', "good")
    sheet.highlight(results, f'{results.cell}="{_FAIL}"', "warning")
    sheet.put(5, 1, sheet.prefixed("Every check that applies passes (nma_checks_pass)"), "label")
    formula = f'COUNTIF({results},"{_PASS}")+COUNTIF({results},"{_SKIPPED}")=ROWS({results})'
    verdict = writer.define(
        "nma_checks_pass", sheet.put(5, 4, True, "result", formula=formula, align="right")
    )
    sheet.highlight(verdict, verdict.cell, "good")
    sheet.highlight(verdict, f"NOT({verdict.cell})", "warning")


def _section(writer: Writer, title: str) -> None:
    sheet = writer.sheets["Check data"]
    sheet.banner(sheet.last_row + 1, 1, len(writer.contents.treatments) + 1, title)


def _label(writer: Writer, label: str) -> Range:
    sheet = writer.sheets["Check data"]
    return sheet.put(sheet.last_row + 1, 1, label).shifted(columns=1)


def _differences(writer: Writer, lines: dict[str, Any]) -> str:
    """Rows of formulas that should give 0. Returns the formula for the largest."""
    sheet, zeros = writer.sheets["Check data"], np.zeros(len(writer.contents.treatments))
    rows = [
        writer.by_treatment(sheet, _label(writer, label), zeros, formula, _SMALL)
        for label, formula in lines.items()
    ]
    return f"MAX({replace(rows[0], height=len(rows))})"


def _relative(live: str, expected: str) -> str:
    return f"ABS({live}-{expected})/(1+ABS({expected}))"


def _this_iteration(writer: Writer, switches: Switches, fitted: Fitted) -> Check:
    """Python's value for every iteration, of a sum that every parameter affects."""
    contents, sheet = writer.contents, writer.sheets["Check data"]
    normals, count = contents.iterations.normals, contents.iterations.count
    rows = contents.chart_rows[np.linspace(1, len(contents.chart_rows) - 1, 5).astype(int)]
    tables = []
    for one in contents.populations:
        sums, draws = [], contents.iterations.in_use(contents.iterations.stored(one))
        for vectors in (one.normal.sample(normals), draws):
            hazards = one.own(np.vstack([one.normal.mean, vectors]))
            sums.append(np.exp(-hazards.excess_cumhaz(contents.times[rows])).sum(axis=(1, 2)))
        tables.append(np.column_stack([np.arange(count + 1), *sums]))
    title = "Sums for the check of each iteration: its number, normal, posterior"
    stack = writer.store(tables, title, _SUM)
    _section(writer, f"Fitted survival in cycles {', '.join(map(str, rows))}, summed")
    live, value = (
        f"SUM({','.join(str(fitted.survival[int(row)]) for row in rows)})",
        tables[0][0, 1],
    )
    row = f"({writer.population}-1)*{count + 1}+{switches.iteration}+1"
    place = _label(writer, "Python's, for this population, sampling and iteration")
    formula = f"INDEX({stack},{row},IF({switches.posterior},3,2))"
    expected = sheet.put(place.top, 2, value, "calculation", _SUM, formula=formula)
    place = _label(writer, "The live sum, against it")
    gap = sheet.put(place.top, 2, 0, "calculation", _SMALL, formula=f"ABS({live}-{expected})")
    return Check(
        "This iteration's fitted survival is Python's (unless nma_z is overwritten)",
        str(gap),
        f"NOT({switches.own_normals})",
    )


def _whole_basis(writer: Writer, parameters: Parameters, fitted: Fitted) -> Check:
    """A sum over cycles is linear in the weights, so Python's sums of the basis give it."""
    contents, sheet = writer.contents, writer.sheets["Check data"]
    every, (cumhaz, hazard) = range(len(contents.treatments)), fitted.spline
    _section(writer, "The fitted splines, summed over all cycles")
    lines: dict[str, Any] = {}
    for letter, name, block in (("I", "Cumulative hazard", cumhaz), ("M", "Hazard", hazard)):
        title = f"Python's sums of the {letter}-splines"
        sums = [
            getattr(one.spline.basis, letter.lower())(contents.times).sum(axis=0)
            for one in contents.populations
        ]
        kept = writer.chosen(sheet, _label(writer, f"{title} (a column each)"), sums, title, _SUM)
        lines[f"{name}, against those sums × exp(η) × α"] = [
            _relative(
                f"SUM({block[:, k]})",
                f"EXP({parameters.eta[k]})*SUMPRODUCT({kept},{parameters.alpha[k]})",
            )
            for k in every
        ]
    return Check(
        "The fitted curves follow from Python's basis in every cycle", _differences(writer, lines)
    )


def _consistent(writer: Writer, switches: Switches) -> Check:
    survival, hazard, hr, transition = (
        writer.names[f"nma_{name}"] for name in ("survival", "hazard", "hr", "transition")
    )
    _section(writer, "The Curves sheet, summed over all cycles")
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


def _as_fitted(
    writer: Writer, switches: Switches, fitted: Fitted, background: Range | None
) -> Check:
    _section(writer, "With no scenario, summed over all cycles")
    lines = {}
    for column, (name, block) in enumerate(
        (("cumulative_hazard", fitted.cumhaz), ("hazard", fitted.hazard))
    ):
        expected = f"SUM({block.column}{f',{background[:, column]}' if background else ''})"
        gap = _relative(f"SUM({writer.names[f'nma_{name}'].column})", expected)
        lines[f"The {name.replace('_', ' ')} on Curves, against Fitted"] = (
            f"IF({switches.scenario},0,{gap})"
        )
    return Check(
        "With no scenario, the curves are the fitted ones",
        _differences(writer, lines),
        f"NOT({switches.scenario})",
        not writer.contents.has_scenario,
    )


def _at_means(writer: Writer, switches: Switches) -> Check:
    contents, sheet = writer.contents, writer.sheets["Check data"]
    _section(writer, "At iteration 0 and the scenario as written, summed over all cycles")
    applies = f"AND({switches.as_written},{switches.iteration}=0,SUMSQ(nma_z)=0)"
    lines = {}
    for name in ("survival", "hazard", "transition"):
        sums = [getattr(cycles, name).sum(axis=0) for cycles in contents.at_means]
        title = f"Python's sum of {name}"
        kept = writer.chosen(sheet, _label(writer, title), sums, title, _SUM)
        gap = _relative(f"SUM({writer.names[f'nma_{name}'].column})", kept.cell)
        lines[f"Live {name}, against it"] = f"IF({applies},{gap},0)"
    text = "At iteration 0, with the comparator and scenario as written, the curves are Python's"
    return Check(text, _differences(writer, lines), applies)
