"""Runs: each scenario, one-way value and test is a few rows that override inputs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pynma.curves.learned_rule import CONSTANTS_IN_CELLS, PLATEAUS
from pynma.economics.black_box import plain_inputs
from pynma.economics.model import Change
from pynma.economics.quantities import BY_TREATMENT, TIME_ON_TREATMENT
from pynma.excel.curves.inputs import FLOOR, opening_values
from pynma.excel.economic_model.inputs import HIGH, LOW, SOUND
from pynma.excel.economic_model.writer import COMPARATOR, INTERVENTION, TOP, Columns, ModelWriter
from pynma.excel.toolkit.charts import Plotted
from pynma.excel.toolkit.ranges import Range
from pynma.psa.endpoint import NONE
from pynma.settings.population import EXTRAPOLATIONS, PAST_EVIDENCE

SPARE_SCENARIOS, _SPARE_ROWS = 3, 10
UNCLEAR = "Not understood"
_EVERY_TEST = "tests"
_OF_CURVES = (
    *("model", "extrapolation", "past_evidence", "wane_start", "wane_end"),
    *("floor", "age", "male_share", "smr", "plateau", "cure_at"),
    *(f"learned_{name}" for name in CONSTANTS_IN_CELLS),
)


@dataclass(frozen=True)
class RunNumbers:
    """Of each kind of run. 0 is the base case."""

    scenarios: range  # with the spare ones last
    lows: range
    highs: range
    tests: range
    column: Range  # of the changes' runs
    code: Plotted  # a number that changes with any of the changes


def in_force(prefix: str) -> dict[str, str]:
    """What an endpoint's formulas read, in place of its input cells."""
    return {f"nma_{name}": f"cea_{prefix}_{name}" for name in _OF_CURVES}


def write(writer: ModelWriter) -> RunNumbers:
    sheet, appraisal, model = writer.sheets["Tables"], writer.appraisal, writer.model
    sizes = [
        len(appraisal.scenarios) + SPARE_SCENARIOS,
        *[len(appraisal.varied)] * 2,
        len(appraisal.black_boxes),
    ]
    scenarios, lows, highs, tests = (
        range(end - n, end) for n, end in zip(sizes, 1 + np.cumsum(sizes), strict=True)
    )
    _write_numbers(writer)
    names, words = _write_names(writer), _write_words(writer)

    sheet.widths(1, [7, 28, 22, 22, 15, 11, 28, 11])
    sheet.banner(
        TOP - 2,
        1,
        8,
        "What each run changes. Add a scenario in the spare rows; a blank treatment means all.",
    )
    rows: list[tuple[Any, Change | None]] = [
        (n, c) for n, own in zip(scenarios, appraisal.scenarios.values(), strict=False) for c in own
    ]
    rows += [(None, None)] * _SPARE_ROWS
    own_rows, formulas = len(rows), {}
    for end, (numbers, column) in enumerate(((lows, LOW), (highs, HIGH))):
        for n, varied in zip(numbers, appraisal.varied, strict=True):
            for key, k in varied.keys:
                formulas[len(rows)] = str(
                    writer.rows[key][model.treatments.index(k) if k else 0, column]
                )
                rows.append((n, Change(key, model.economics[key, k].ends[end], k)))
    rows += [
        (n, Change(*each))
        for n, test in zip(tests, appraisal.black_boxes, strict=True)
        for each in test.changes.items()
    ]
    rows += [(_EVERY_TEST, change) for change in plain_inputs(model)]
    sheet.put(TOP - 1, 1, ["Run", "Input", "Treatment", "Value"], "heading")
    for n, (run, change) in enumerate(rows):
        role: Any = "input" if n < own_rows else "calculation"
        sheet.put(TOP + n, 1, [run, change and change.name], role, align="right")
        sheet.put(TOP + n, 3, [(change and change.treatment) or None], role, "@", align="right")
        sheet.put(
            TOP + n, 4, [change and change.value], role, formula=formulas.get(n), align="right"
        )
    run, name, whose, value = (sheet.at(TOP, column, len(rows)) for column in range(1, 5))
    sheet.allow_list(name[:own_rows], names.cells[:, 0])
    sheet.allow_list(whose[:own_rows], writer.sheets["Totals"].at(4, 2, 1, len(model.treatments)))

    table, place = Columns(sheet, TOP - 1, 5), f"MATCH({name.cell},{names.cells[:, 0]},0)"
    number = sheet.at(TOP, 6).cell
    usable = (
        f'OR(N({run.cell})>0,{run.cell}="{_EVERY_TEST}"),OR(ISNUMBER({value.cell}),ISNUMBER(MATCH({value.cell},{words.cells},0))),'
        f'OR({whose.cell}="",{number}*INDEX({names.cells[:, 1]},{place})>0)'
    )
    formula = (
        f'IF({run.cell}&{name.cell}="","",IF(ISNA({place}),"{UNCLEAR}",'
        f'IF(AND({usable}),"{SOUND}","{UNCLEAR}")))'
    )
    check = table.add("Check", [SOUND if change else "" for _, change in rows], formula)
    places = [model.treatments.index(c.treatment) + 1 if c and c.treatment else 0 for _, c in rows]
    table.add("Treatment number", places, f'IF({whose.cell}="",0,{_number_of(whose.cell)})')
    active = (
        f'AND(cea_run>0,OR({run.cell}=cea_run,AND({run.cell}="{_EVERY_TEST}",cea_run>={tests[0]})))'
    )
    keys = table.add("In force now", [""] * len(rows), f'IF({active},{name.cell}&" "&{number},"")')
    coded = f"IF(ISNUMBER({value.cell}),ASINH({value.cell}),MATCH({value.cell},{words.cells},0))"
    formula = (
        f'IF({check.cell}="{SOUND}",SQRT(2+N({run.cell}))*'
        f"SQRT({place}+{number}/100)*(PI()+{coded}),0)"
    )
    values = [
        _code(n, c, k, names, words) if c else 0 for (n, c), k in zip(rows, places, strict=True)
    ]
    codes = table.add("Code, to notice edits", values, formula, "0.00")
    sheet.highlight(check, f'{check.cell}="{UNCLEAR}"', "warning")
    writer.define("cea_change_keys", keys)
    writer.define("cea_change_values", value)
    writer.tables["changes"] = check

    writer.step("The run")
    whole = f"cea_run>=0,cea_run<={tests[-1]},cea_run=INT(cea_run)"
    formula = f'AND({whole},OR(cea_run=0,COUNTIFS({run},cea_run,{check},"{UNCLEAR}")=0))'
    writer.define(
        "cea_run_is_sound", writer.line("It exists, and its changes are understood", True, formula)
    )
    code = writer.line("The sum of the changes' codes", sum(values), f"SUM({codes})")
    return RunNumbers(scenarios, lows, highs, tests, run, Plotted(code, sum(values)))


def _code(run: int | str, change: Change, treatment: int, names: Plotted, words: Plotted) -> float:
    value = change.value
    coded = (
        list(np.array(words.values)).index(value) + 1
        if isinstance(value, str)
        else np.arcsinh(value)
    )
    place = list(np.array(names.values)).index(change.name) + 1
    return float(
        np.sqrt((2 if isinstance(run, str) else 2 + run) * (place + treatment / 100))
        * (np.pi + coded)
    )


def _number_of(cell: str) -> str:
    """MATCH would ignore case, and take * and ? for wildcards."""
    return f"SUMPRODUCT(EXACT(cea_treatments,{cell})*(COLUMN(cea_treatments)-1))"


def _write_numbers(writer: ModelWriter) -> None:
    writer.step("Numbers")
    writer.define("nma_iterations", writer.line("Iterations", writer.model.count, None))
    for name, label, cell, k in (
        (COMPARATOR, "The comparator", "nma_comparator", writer.model.comparator),
        (INTERVENTION, "The intervention", "cea_intervention", writer.appraisal.intervention),
    ):
        writer.define(
            name, writer.line(label, k + 1, f"IF({_number_of(cell)}>0,{_number_of(cell)},NA())")
        )


def _write_names(writer: ModelWriter) -> Plotted:
    sheet, model = writer.workings, writer.model
    top = (
        writer.step("Inputs that a run can change", "The endpoints' formulas read the last column.")
        + 1
    )
    sheet.put(top - 1, 1, ["Name", "By treatment", "In this run"], "heading")
    names = list(dict.fromkeys(name for name, _ in model.economics))
    for prefix, data in model.fitted.items():
        for own, used in in_force(prefix).items():
            row, name, value = top + len(names), f"{prefix}_{own}", opening_values(data)[own]
            changed = f'INDEX(cea_change_values,MATCH("{name} 0",cea_change_keys,0))'
            usual = f'IF({name}="","",{name})'
            formula = (
                f'IF(cea_run=0,{usual},_xlfn.IFNA(IF({changed}="{NONE}","",{changed}),{usual}))'
            )
            writer.define(
                used,
                sheet.put(row, 3, "" if value is None else value, "calculation", formula=formula),
            )
            names.append(name)
    sheet.put_column(top, 1, names)
    sheet.put_column(top, 2, [int(name in BY_TREATMENT) for name in names], "calculation")
    return Plotted(sheet.at(top, 1, len(names), 2), names)


def _write_words(writer: ModelWriter) -> Plotted:
    models = [name for data in writer.model.fitted.values() for name in data.model_names]
    words = list(
        dict.fromkeys(
            [*TIME_ON_TREATMENT, *EXTRAPOLATIONS, *PAST_EVIDENCE, *FLOOR, *PLATEAUS, NONE, *models]
        )
    )
    return Plotted(
        writer.workings.put_column(writer.step("Words that a run can give"), 1, words), words
    )
