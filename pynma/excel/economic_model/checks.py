"""Checks: the live model against Python's and against itself, and a fingerprint of the inputs."""

from typing import Any

import numpy as np

from pynma.curves.scenario import PAST_EVIDENCE
from pynma.economics.inputs import DISTRIBUTIONS
from pynma.excel.curves.inputs import CONSTANTS, opening_values
from pynma.excel.economic_model.inputs import SOUND, Entered
from pynma.excel.economic_model.results import COMPARATOR
from pynma.excel.economic_model.trace import States
from pynma.excel.economic_model.writer import ENDPOINTS, Columns, ModelWriter
from pynma.excel.toolkit.charts import Plotted
from pynma.excel.toolkit.ranges import Range

_TOLERANCE = 1e-8
_PASS, _FAIL, _SKIPPED = "pass", "FAIL", "not now"
_FINGERPRINT_ROW = 17


def same_inputs(fingerprint: Range, earlier: object) -> str:
    return f"ABS({fingerprint}-{earlier})<1E-9"


def write_fingerprint(writer: ModelWriter, entered: Entered) -> Plotted:
    """One number that changes with any input, other than the iteration and the threshold."""
    sheet, model = writer.sheets["Checks"], writer.model
    sheet.widths(1, [78, 16, 12])
    rows, economics = entered.table, [model.economics[key] for key in model.sampled]
    places = [
        cells.top + k
        for name, cells in writer.inputs.items()
        if name != "statuses"
        for k in range(cells.height)
    ]
    # Irrational weights keep a change in one row from cancelling one in another, and ASINH keeps
    # a large cost from drowning a utility.
    weights, weighted = np.sqrt(places), f"SQRT(ROW({rows[:, 1]}))"
    chosen = "EXACT(cea_treatments,nma_comparator)"
    parts: list[tuple[str, Any, str]] = [
        (
            "The comparator's number",
            model.comparator + 1,
            f"IF(SUMPRODUCT(--{chosen})=1,SUMPRODUCT({chosen}*(COLUMN(cea_treatments)-1)),NA())",
        ),
        ("Sampling is from the posterior", 1, 'N(nma_sampling="posterior")'),
        ("Half-cycle correction", 1, "cea_half_cycle"),
        ("Time horizon", model.horizon, "cea_horizon"),
        *(
            (f"Discount rate for {kind}", model.setting(f"discount_{kind}"), f"cea_discount_{kind}")
            for kind in ("costs", "effects")
        ),
        (
            "Means, weighted by row",
            weights @ np.arcsinh([q.mean for q in economics]),
            f"SUMPRODUCT(ASINH({rows[:, 1]}),{weighted})",
        ),
        (
            "Standard errors, weighted by row",
            weights @ np.arcsinh([q.se for q in economics]),
            f"SUMPRODUCT(ASINH({rows[:, 2]}),{weighted})",
        ),
    ]
    kinds = "+".join(f'{n}*({rows[:, 3]}="{kind}")' for n, kind in enumerate(DISTRIBUTIONS) if n)
    numbers = [DISTRIBUTIONS.index(q.distribution) for q in economics]
    parts.append(
        ("Distributions, weighted by row", weights @ numbers, f"SUMPRODUCT({kinds},{weighted})")
    )
    for prefix, data in zip(ENDPOINTS, (model.pfs, model.os), strict=True):
        parts += _scenario_parts(prefix, data)
        for label, value in (
            ("comparator", data.opening.comparator + 1),
            ("own normals", 0),
            ("own tail normals", 0),
            ("model", 1),
        ):
            cell = writer.endpoints[prefix][label]
            parts.append((f"{prefix}: {label}", value, f"{cell}*1"))

    sheet.banner(
        _FINGERPRINT_ROW, 1, 3, "The fingerprint, which shows whether the inputs have changed"
    )
    cells = []
    for row, (label, value, formula) in enumerate(parts, _FINGERPRINT_ROW + 1):
        sheet.put(row, 1, label)
        cells.append(sheet.put(row, 2, value, "calculation", formula=formula))
    writer.define(COMPARATOR, cells[0])
    listed, row = sheet.at(cells[0].top, 2, len(cells)), sheet.last_row + 1
    total = np.arcsinh([value for _, value, _ in parts]) @ np.sqrt(range(listed.top, row))
    sheet.put(row, 1, "Fingerprint", "label")
    formula = f"SUMPRODUCT(ASINH({listed}),SQRT(ROW({listed})))"
    return Plotted(sheet.put(row, 2, total, "result", formula=formula), float(total))


def _scenario_parts(prefix: str, data: Any) -> list[tuple[str, Any, str]]:
    values, floor, name = opening_values(data), data.scenario.floor, f"{prefix}_nma_"
    rules = ",".join(f'"{rule}"' for rule in PAST_EVIDENCE)
    rates = (
        sum([*floor.table.ages, *(floor.table.male or ()), *(floor.table.female or ())])
        if floor
        else 0
    )
    parts = [
        (
            "past evidence",
            PAST_EVIDENCE.index(values["nma_past_evidence"]) + 1,
            f"MATCH({name}past_evidence,{{{rules}}},0)",
        ),
        (
            "the extrapolation is learned",
            int(data.scenario.learned is not None),
            f'N({name}extrapolation="learned")',
        ),
        ("waning is on", int(data.scenario.wane is not None), f"COUNT({name}wane_start)"),
        ("the floor is on", int(floor is not None), f'N({name}floor="on")'),
        ("sum of the life table", rates, f"SUM({name}life_table)"),
    ]
    parts += [
        (key.replace("_", " "), values[f"nma_{key}"] or 0, f"N({name}{key})")
        for key in (
            "wane_start",
            "wane_end",
            "age",
            "male_share",
            "smr",
            *(f"learned_{each}" for each in CONSTANTS),
        )
    ]
    return [(f"{prefix}: {label}", value, formula) for label, value, formula in parts]


def write(writer: ModelWriter, entered: Entered, trace: States, fingerprint: Plotted) -> None:
    sheet, model = writer.sheets["Checks"], writer.model
    stored = _store_python_totals(writer)
    as_written = same_inputs(fingerprint.cells, repr(fingerprint.values))
    states = f"{trace.free}+{trace.progressed}+{trace.dead}"
    sound, totals = f'COUNTIF({entered.verdicts},"{SOUND}")', "COUNT(cea_costs,cea_qalys)"
    in_step = "AND(PFS_nma_iteration=nma_iteration,OS_nma_iteration=nma_iteration)"
    whole = f"AND(SUMPRODUCT(ABS({states}-1))<{_TOLERANCE:G},MIN({trace.progressed})>=0)"
    checks = {
        "Every cost and utility makes sense": f"{sound}={len(model.sampled)}",
        "Every setting is a number": f"COUNT({entered.settings})=ROWS({entered.settings})",
        "Every total is a number": f"{totals}={2 * len(model.treatments)}",
        "Both endpoints are at the model's iteration": in_step,
        "The PFS curves pass their own checks": "PFS_nma_checks_pass",
        "The OS curves pass their own checks": "OS_nma_checks_pass",
        "The three states add up to 1, and none is negative": whole,
    }
    verdicts = {text: f'IF({test},"{_PASS}","{_FAIL}")' for text, test in checks.items()}
    for (name, label), cells in zip((("costs", "costs"), ("qalys", "QALYs")), stored, strict=True):
        expected = f"INDEX({cells},nma_iteration+1)"
        agrees = f"ABS(SUM(cea_{name})-{expected})<={_TOLERANCE:G}*(1+ABS({expected}))"
        text = f"This iteration's {label} are Python's (while the inputs are as written)"
        verdicts[text] = f'IF({as_written},IF({agrees},"{_PASS}","{_FAIL}"),"{_SKIPPED}")'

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


def _store_python_totals(writer: ModelWriter) -> list[Range]:
    """Kept apart from PSA runs, which the macro overwrites."""
    sheet, model = writer.sheets["Random numbers"], writer.model
    left = sheet.last_column + 2
    sheet.widths(left - 1, [2, 10, 18, 18])
    table = Columns(sheet, 5, left)
    table.add("Iteration", np.arange(model.count + 1))
    return [
        table.add(
            f"Python's sum of {label}, for Checks",
            np.vstack([model.base.totals[name], model.psa[name]]).sum(axis=1),
            role="stored",
        )
        for name, label in (("costs", "costs"), ("qalys", "QALYs"))
    ]
