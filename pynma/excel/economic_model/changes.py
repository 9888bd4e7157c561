"""Runs: each scenario, one-way value and test is a few rows that override inputs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pynma.curves.learned_rule import CONSTANTS_IN_CELLS, PLATEAUS
from pynma.economics.black_box import plain_inputs
from pynma.economics.model import Change
from pynma.economics.quantities import TIME_ON_TREATMENT
from pynma.excel.curves.inputs import FLOOR, opening_values
from pynma.excel.economic_model.inputs import HIGH, LOW, SOUND, TIMING_CHANGES, changed_or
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
    "iteration",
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
    return {f"nma_{name}": f"cea_{prefix}_{name}" for name in (*_OF_CURVES, "treatment_models")}


def write(writer: ModelWriter) -> RunNumbers:
    sheet, model = writer.sheets["Tables"], writer.model
    sizes = [
        len(writer.scenarios) + SPARE_SCENARIOS,
        *[len(writer.varied)] * 2,
        len(writer.black_boxes),
    ]
    scenarios, lows, highs, tests = (
        range(end - n, end) for n, end in zip(sizes, 1 + np.cumsum(sizes), strict=True)
    )
    _write_numbers(writer)
    names, words = _write_names(writer), _write_words(writer)
    subjects, pairs = _write_subjects(writer)

    sheet.widths(1, [7, 28, 26, 22, 15, 11, 28, 11, 22, 22])
    sheet.banner(
        TOP - 2,
        1,
        10,
        "What each run changes. Add a scenario in the spare rows; a blank treatment means all.",
    )
    rows: list[tuple[Any, Change | None]] = [
        (n, c) for n, own in zip(scenarios, writer.scenarios.values(), strict=False) for c in own
    ]
    rows += [(None, None)] * _SPARE_ROWS
    own_rows, formulas = len(rows), {}
    for end, (numbers, column) in enumerate(((lows, LOW), (highs, HIGH))):
        for n, varied in zip(numbers, writer.varied, strict=True):
            for moved in varied.changes[end]:
                if row := writer.row_of.get((moved.name, moved.treatment)):
                    formulas[len(rows)] = str(row[0, column])
                rows.append((n, moved))
    rows += [(n, c) for n, own in zip(tests, writer.black_boxes.values(), strict=True) for c in own]
    rows += [(_EVERY_TEST, change) for change in writer.followed(plain_inputs(model)) or ()]
    sheet.put(TOP - 1, 1, ["Run", "Input", "Treatment or item", "Value"], "heading")
    for n, (run, change) in enumerate(rows):
        role: Any = "input" if n < own_rows else "calculation"
        sheet.put(TOP + n, 1, [run, change and change.name], role, align="right")
        sheet.put(TOP + n, 3, [(change and change.treatment) or None], role, "@", align="right")
        sheet.put(
            TOP + n, 4, [change and change.value], role, formula=formulas.get(n), align="right"
        )
    run, name, whose, value = (sheet.at(TOP, column, len(rows)) for column in range(1, 5))
    sheet.allow_list(name[:own_rows], names.cells)
    sheet.allow_list(whose[:own_rows], subjects)

    table, place = Columns(sheet, TOP - 1, 5), f"MATCH({name.cell},{names.cells},0)"
    number = sheet.at(TOP, 6).cell
    usable = (
        f'OR(N({run.cell})>0,{run.cell}="{_EVERY_TEST}"),OR(ISNUMBER({value.cell}),ISNUMBER(MATCH({value.cell},{words.cells},0))),'
        f'OR({whose.cell}="",COUNTIF({pairs},{name.cell}&" "&{number})>0)'
    )
    formula = (
        f'IF({run.cell}&{name.cell}="","",IF(ISNA({place}),"{UNCLEAR}",'
        f'IF(AND({usable}),"{SOUND}","{UNCLEAR}")))'
    )
    check = table.add("Check", [SOUND if change else "" for _, change in rows], formula)
    places = [model.subjects.index(c.treatment) + 1 if c and c.treatment else 0 for _, c in rows]
    formula = f"SUMPRODUCT(EXACT({subjects},{whose.cell})*{subjects.shifted(columns=1)})"
    table.add("Its number", places, f'IF({whose.cell}="",0,{formula})')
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
    # The rows of the one-way analysis follow every input, and would recalculate all the draws.
    formula = f'IF(AND(cea_psa_run>0,{run.cell}=cea_psa_run),{name.cell}&" "&{number},"")'
    writer.define("cea_psa_change_keys", table.add("In force in the PSA", [""] * own_rows, formula))
    writer.define("cea_psa_change_values", value[:own_rows])
    # Likewise, a changed price should not recalculate the curves.
    timing = sheet.at(TOP, table.next, len(rows))
    sheet.put(TOP - 1, timing.left, "Value, for the curves and the timing", "heading")
    for n, (_, change) in enumerate(rows):
        if not (change and n in formulas) or model.is_timing(change.name):
            formula, shown = (
                f'IF({value[n].cell}="","",{value[n].cell})',
                change.value if change else "",
            )
            sheet.put(TOP + n, timing.left, [shown], "calculation", formula=formula, align="right")
    writer.define("cea_timing_change_values", timing)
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
    sheet.put(top - 1, 1, ["Name", "In this run"], "heading")
    names = list(dict.fromkeys(name for name, _ in writer.economics))
    for prefix, data in model.fitted.items():
        for own in (f"nma_{x}" for x in _OF_CURVES if f"nma_{x}" in writer.endpoints[prefix]):
            row, name, value = top + len(names), f"{prefix}_{own}", opening_values(data)[own]
            changed = f'INDEX(cea_timing_change_values,MATCH("{name} 0",cea_change_keys,0))'
            usual = f'IF({name}="","",{name})'
            formula = (
                f'IF(cea_run=0,{usual},_xlfn.IFNA(IF({changed}="{NONE}","",{changed}),{usual}))'
            )
            writer.define(
                in_force(prefix)[own],
                sheet.put(row, 2, "" if value is None else value, "calculation", formula=formula),
            )
            names.append(name)
    listed = sheet.put_column(top, 1, names)
    for prefix, data in model.fitted.items():
        if cells := writer.endpoints[prefix].get("nma_treatment_models"):
            top = writer.step(f"Each treatment's own model of {prefix}, in this run")
            for k, name in enumerate(data.iterations.chosen):
                usual = f'IF({cells[k]}="","",{cells[k]})'
                changed = changed_or(writer, f'"{prefix}_nma_model"', name, usual, TIMING_CHANGES)
                writer.line(
                    name, data.treatment_models.get(name, ""), f"IF(cea_run=0,{usual},{changed})"
                )
            writer.define(in_force(prefix)["nma_treatment_models"], sheet.at(top, 2, cells.height))
    return Plotted(listed, names)


def _write_subjects(writer: ModelWriter) -> tuple[Range, Range]:
    """What a change can be for, with its number; and each input that can be changed for one."""
    sheet, model = writer.workings, writer.model
    numbers = {subject: n for n, subject in enumerate(model.subjects, 1)}
    keys = [key for key in writer.economics if key[1]]
    for prefix, names in writer.endpoints.items():
        chosen = model.fitted[prefix].iterations.chosen * ("nma_treatment_models" in names)
        keys += [(f"{prefix}_nma_model", k) for k in chosen if k in model.treatments]
    table = Columns(sheet, writer.step("What a run can change for one treatment or item"))
    subjects = table.add("Treatment or item", model.subjects, align="left")
    table.add("Its number", list(numbers.values()))
    return subjects, table.add(
        "Inputs, with each number", [f"{x} {numbers[k]}" for x, k in keys], align="left"
    )


def _write_words(writer: ModelWriter) -> Plotted:
    models = [name for data in writer.model.fitted.values() for name in data.model_names]
    models += [
        word for key, x in writer.model.economics.items() if not key[1] for word in x.choices
    ]
    words = list(
        dict.fromkeys(
            [*TIME_ON_TREATMENT, *EXTRAPOLATIONS, *PAST_EVIDENCE, *FLOOR, *PLATEAUS, NONE, *models]
        )
    )
    return Plotted(
        writer.workings.put_column(writer.step("Words that a run can give"), 1, words), words
    )
