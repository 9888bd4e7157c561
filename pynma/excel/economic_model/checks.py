"""Checks: the live model against Python's and against itself, and a fingerprint of the inputs."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pynma.arrays import Floats
from pynma.curves.learned_rule import CONSTANTS_IN_CELLS
from pynma.economics.quantities import DISTRIBUTIONS, SETTINGS, SEVERITY_STEPS
from pynma.excel.curves.inputs import opening_values
from pynma.excel.economic_model.changes import UNCLEAR
from pynma.excel.economic_model.costing.sheets import IterationCells
from pynma.excel.economic_model.inputs import IN_RUN, IN_USE, KIND, MEAN, SE
from pynma.excel.economic_model.psa_runs import MEANS, Fingerprints, Runs, new_block
from pynma.excel.economic_model.trace import States
from pynma.excel.economic_model.writer import COMPARATOR, ModelWriter, constants, same_inputs
from pynma.excel.toolkit.charts import Plotted
from pynma.excel.toolkit.ranges import Range
from pynma.excel.workbook_data import WorkbookData
from pynma.settings.population import PAST_EVIDENCE

_Part = tuple[str, Any, str]  # a label, a value and its formula
_TOLERANCE = 1e-8
_PASS, _FAIL, _SKIPPED = "pass", "FAIL", "not now"
_FINGERPRINT_ROW = 23


def write_fingerprints(writer: ModelWriter, cells: IterationCells) -> Fingerprints:
    """Numbers that change with any input in force, and with any that the PSA's amounts follow.

    Irrational weights keep a change in one cell from cancelling one in another, and ASINH keeps a
    large cost from drowning a utility.
    """
    sheet, model = writer.sheets["Checks"], writer.model
    sheet.widths(1, [78, 16, 12])
    parts: list[_Part] = [
        ("The comparator's number", model.comparator + 1, COMPARATOR),
        ("Sampling is from the posterior", 1, 'N(nma_sampling="posterior")'),
        *([("The endpoints are correlated", 1, "cea_correlated")] if model.orders else []),
        *_input_parts(writer, timing=True),
        *_table_parts(writer),
        *(
            (
                f"{step.row}: tablets of {step.column}",
                model.at_input_means(step),
                cells.formula(step),
            )
            for row, steps in model.costing.doses.tablets.items()
            for step in steps
            if row.treatment in model.treatments
        ),
    ]
    for prefix, data in model.fitted.items():
        own = _endpoint_parts(writer, prefix, data)
        parts += [(f"{prefix}: {label}", value, formula) for label, value, formula in own]
    timing = len(parts)
    parts += _input_parts(writer, timing=False)
    sheet.banner(
        _FINGERPRINT_ROW, 1, 3, "The fingerprint, which shows whether the inputs have changed"
    )
    for row, (label, value, formula) in enumerate(parts, _FINGERPRINT_ROW + 1):
        sheet.put(row, 1, label)
        sheet.put(row, 2, value, "calculation", formula=formula)
    values, found = np.array([[value] for _, value, _ in parts], float), []
    for label, count in (
        ("Fingerprint", len(parts)),
        (f"Fingerprint of the curves and the timing: the first {timing} rows", timing),
    ):
        total, formula = _weighted(sheet.at(_FINGERPRINT_ROW + 1, 2, count), values[:count])
        row = sheet.put(sheet.last_row + 1, 1, label, "label").top
        found.append(Plotted(sheet.put(row, 2, total, "result", formula=formula), total))
    return Fingerprints(*found)


def _weighted(cells: Range, values: Floats, of: str = "") -> tuple[float, str]:
    rows, columns = np.ogrid[cells.top : cells.bottom + 1, cells.left : cells.right + 1]
    total = (np.arcsinh(np.nan_to_num(values)) * np.sqrt(rows + columns / 1000)).sum()
    return float(total), f"SUMPRODUCT(ASINH({of or cells})*SQRT(ROW({cells})+COLUMN({cells})/1000))"


def _input_parts(writer: ModelWriter, timing: bool) -> Iterator[_Part]:
    economics = writer.model.economics
    for name, used in writer.inputs.items():
        if name in ("threshold", *SEVERITY_STEPS) or writer.model.is_timing(name) != timing:
            continue
        own, rows = [each for key, each in economics.items() if key[0] == name], writer.rows[name]
        means, ses, kinds = np.array(
            [(q.mean, q.se, DISTRIBUTIONS.index(q.distribution)) for q in own]
        ).T[..., None]
        if name in SETTINGS:
            yield name, np.nan_to_num(means.item()), f"N({used})"
        elif not any(quantity.sampled for quantity in own):
            yield name, *_weighted(used, means)
        else:
            kind = "+".join(
                f'{n}*({rows[:, KIND]}="{each}")' for n, each in enumerate(DISTRIBUTIONS) if n
            )
            mixed = f"{rows[:, IN_RUN]}+PI()*{rows[:, SE]}*(1+{kind})"
            yield (
                f"{name}, with its distribution",
                *_weighted(rows[:, SE], means + np.pi * ses * (1 + kinds), mixed),
            )


def _table_parts(writer: ModelWriter) -> Iterator[_Part]:
    model = writer.model
    tables = {
        "norms": np.vstack([model.norms.utility, model.norms.dying]).T,
        **model.schedule.amounts,
    }
    tables |= {name: model.table_of(name) for name in model.given}
    tables |= {} if model.background is None else {"background": model.background[:, None]}
    for name, values in tables.items():
        yield f"The table of {name}", *_weighted(writer.tables[name], values)


def _endpoint_parts(writer: ModelWriter, prefix: str, data: WorkbookData) -> Iterator[_Part]:
    values, floor, name = opening_values(data), data.scenario.floor, f"cea_{prefix}_"
    rates = (
        sum([*floor.table.ages, *(floor.table.male or ()), *(floor.table.female or ())])
        if floor
        else 0
    )
    names, past = (
        writer.endpoints[prefix],
        f"MATCH({name}past_evidence,{constants(PAST_EVIDENCE)},0)",
    )
    for cell, part in {
        "past_evidence": (
            "past evidence",
            PAST_EVIDENCE.index(values["nma_past_evidence"]) + 1,
            past,
        ),
        "extrapolation": (
            "the extrapolation is learned",
            int(data.scenario.learned is not None),
            f'N({name}extrapolation="learned")',
        ),
        "wane_start": (
            "waning is on",
            int(data.scenario.wane is not None),
            f"COUNT({name}wane_start)",
        ),
        "floor": ("the floor is on", int(floor is not None), f'N({name}floor="on")'),
        "life_table": ("sum of the life table", rates, f"SUM({prefix}_nma_life_table)"),
        "iteration": ("a run's own iteration", 0, f"{name}iteration-{prefix}_nma_iteration"),
    }.items():
        yield from [part] * (f"nma_{cell}" in names)
    for key in (
        "wane_start",
        "wane_end",
        "age",
        "male_share",
        "smr",
        *(f"learned_{each}" for each in CONSTANTS_IN_CELLS),
    ):
        if f"nma_{key}" in names:
            yield key.replace("_", " "), values[f"nma_{key}"] or 0, f"N({name}{key})"
    for label, value in (
        ("comparator", data.opening.comparator + 1),
        ("own normals", 0),
        ("own tail normals", 0),
        ("model", 1),
        ("plateau", data.scenario.plateau),
        ("cure time", data.opening.cure_time),
    ):
        if label in names:
            yield label, value, f"{names[label]}*1"
    if numbers := names.get("models"):
        yield "each treatment's model", *_weighted(numbers, np.array([data.model_numbers()]) + 1)


def write(
    writer: ModelWriter, trace: States, orders: Mapping[str, str], fingerprint: Plotted, runs: Runs
) -> None:
    sheet, model, x = writer.sheets["Checks"], writer.model, writer.inputs
    as_written = same_inputs(fingerprint.cells, repr(fingerprint.values))
    states = f"{trace.free}+{trace.progressed}+{trace.dead}"
    checks = {
        "Every input makes sense": "cea_inputs_are_sound",
        "Every run's changes are understood": f'COUNTIF({writer.tables["changes"]},"{UNCLEAR}")=0',
        "Every total is a number": f"COUNT(cea_costs,cea_qalys)={2 * len(model.treatments)}",
        "The three states add up to 1, and none is "
        "negative": f"AND(SUMPRODUCT(ABS({states}-1))<{_TOLERANCE:G},MIN({trace.progressed})>=0)",
    }
    for name in model.fitted:
        checks[f"The {name} curves pass their own checks, at the model's iteration"] = (
            f"AND({name}_nma_checks_pass,{name}_nma_iteration={orders[name]})"
        )
    for name in model.given:
        own = writer.tables[name]
        falls = f"SUMPRODUCT(--({own[1:]}>{own[:-1]}))=0,MIN({own})>=0,MAX({own})<=1"
        checks[f"The {name} curves are whole, and never rise"] = (
            f"AND(COUNT({own})={own.height * own.width},{falls})"
        )
    if floored := [name for name in model.fitted if writer.steps[name].floor]:
        alike = [
            f'OR(cea_{name}_floor<>"on",{x[each]}="",cea_{name}_{each}={x[each]})'
            for name in floored
            for each in ("age", "male_share")
        ]
        checks["Any mortality floor has the cohort's age and sex"] = f"AND({','.join(alike)})"
    if replaced := model.costing.replaces(model.treatments):
        twice = "+".join(str(writer.row_of[key][0, MEAN]) for key in replaced)
        checks[
            "No cost or discount is given both by the month and by dosing or later treatments"
        ] = f"{twice}=0"
    if model.costing.dosing.rows:
        given, interval = (writer.rows[name][:, IN_USE] for name in ("days_given", "dose_interval"))
        checks["No interval has fewer days than are given in it"] = (
            f"SUMPRODUCT(--({given}>{interval}))=0"
        )
    verdicts = {text: f'IF({test},"{_PASS}","{_FAIL}")' for text, test in checks.items()}
    left = new_block(
        writer, "Python's sums, for Checks. The first is iteration 0's", ["Costs", "QALYs"]
    )
    for n, (name, label) in enumerate((("costs", "costs"), ("qalys", "QALYs"))):
        sums = np.vstack([model.base.totals[name], model.iterations.totals[name]]).sum(axis=1)
        expected = (
            f"INDEX({writer.sheets['Iterations'].put_column(MEANS, left + n, sums, 'stored')},"
            f"nma_iteration+1)"
        )
        agrees = f"ABS(SUM(cea_{name})-{expected})<={_TOLERANCE:G}*(1+ABS({expected}))"
        text = f"This iteration's {label} are Python's (while the inputs are as written)"
        verdicts[text] = f'IF({as_written},IF({agrees},"{_PASS}","{_FAIL}"),"{_SKIPPED}")'
    gaps = [
        f"SUMPRODUCT(ABS(cea_psa_{name}-{stored}))<={_TOLERANCE:G}*(1+SUMPRODUCT(ABS({stored})))"
        for name, stored in runs.blocks.items()
        if name in ("costs", "qalys")
    ]
    as_run = (
        f'AND({same_inputs(fingerprint.cells, runs.fingerprint)},LEFT(cea_psa_status,3)<>"OUT")'
    )
    verdicts["The live PSA gives the stored results (while the inputs are those that were run)"] = (
        f'IF({as_run},IF(AND({",".join(gaps)}),"{_PASS}","{_FAIL}"),"{_SKIPPED}")'
    )

    sheet.put(6, 1, "Check", "heading", align="left")
    sheet.put(6, 2, ["Result", None], "heading")
    for row, (text, formula) in enumerate(verdicts.items(), 7):
        sheet.put(row, 1, text)
        sheet.put(row, 2, _PASS, "result", formula=formula, align="right")
    results = sheet.at(7, 2, len(verdicts))
    sheet.highlight(results, f'{results.cell}="{_PASS}"', "good")
    sheet.highlight(results, f'{results.cell}="{_FAIL}"', "warning")
    sheet.put(4, 1, "Every check that applies passes (nma_checks_pass)", "label")
    formula = f'COUNTIF({results},"{_PASS}")+COUNTIF({results},"{_SKIPPED}")={len(verdicts)}'
    verdict = sheet.put(4, 2, True, "good", formula=formula, align="right")
    sheet.highlight(writer.define("nma_checks_pass", verdict), f"NOT({verdict.cell})", "warning")
    sheet.print_across(1, portrait=True)
