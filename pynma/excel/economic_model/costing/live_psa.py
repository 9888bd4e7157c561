"""Live PSA: each iteration's stored amounts, times values drawn from the inputs as they now are.

Nothing here reads the run or the iteration in force. So a changed input recalculates only its own
draws, and the macros never wait for this sheet.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pynma.arrays import Floats
from pynma.economics.costing.packs import Bands
from pynma.economics.costing.terms import Input, NamedStep, Operand
from pynma.economics.quantities import DISTRIBUTIONS, Key
from pynma.excel.economic_model.costing.formulas import BandCells, TermCells
from pynma.excel.economic_model.inputs import (
    KIND,
    MEAN,
    PSA_CHANGES,
    SE,
    changed_or,
    distribution_terms,
    quantiles,
)
from pynma.excel.economic_model.psa_runs import Runs
from pynma.excel.economic_model.writer import SHARE, YEARS, ModelWriter, constants, headed_block
from pynma.excel.toolkit.ranges import Range

SHEET = "Live PSA"
HEADINGS, VALUE, MEANS, FIRST = 5, 6, 10, 11
_LABELS = ["Value", "Distribution", "Its first term", "Its second term", "Mean"]


@dataclass(frozen=True)
class LiveResults:
    costs: Range  # iterations × treatments
    qalys: Range
    values: list[Range]  # for each treatment, iterations × its lines, under their means
    lifetime_qalys: Range  # a row of means
    cells: TermCells


class PsaCells(TermCells):
    """A sampled input has a column of draws, and so has a step that is used more than once."""

    def __init__(
        self,
        writer: ModelWriter,
        runs: Runs,
        uniforms: Mapping[Key, Range],
        bands: Mapping[Bands, BandCells],
    ) -> None:
        self._writer, self._runs, self._uniforms, self.bands = writer, runs, uniforms, bands
        self._sheet, self._cells = writer.sheets[SHEET], dict[object, str]()
        model, terms = writer.model, writer.model.ledger.terms
        used = {term.key for term in terms if isinstance(term, Input)}
        for sampled, title in ((False, "Inputs that are not sampled"), (True, "Each input's draw")):
            keys = [
                key for key, x in model.economics.items() if key in used and x.sampled == sampled
            ]
            left = self.block(
                title, [f"{name}: {k}".removesuffix(": ").replace("_", " ") for name, k in keys]
            )
            for column, key in enumerate(keys, left):
                self._cells[key] = self._write_input(key, column)
        if steps := [term for term in terms if isinstance(term, NamedStep) and term.reused]:
            left = self.block("Steps", [f"{x.table}: {x.row}. {x.column}" for x in steps])
            for column, step in enumerate(steps, left):
                values = model.at_input_draws(step)
                self._cells[step] = self.column(column, values, self.formula(step.term), SHARE).row

    def block(self, title: str, headings: list[str]) -> int:
        left = headed_block(self._sheet, HEADINGS, title, headings)
        self._sheet.widths(2, [14])  # the gap before the first block has a link above it
        if ": " not in title:
            self._writer.signpost(self._sheet.at(HEADINGS, left), title)
        return left

    def column(self, column: int, values: Floats, formula: str, style: str) -> Range:
        every = np.broadcast_to(values, self._writer.model.count)
        return self._sheet.put_column(FIRST, column, every, "calculation", style, formula=formula)

    def mean(self, cells: Range, values: Floats, style: str) -> Range:
        formula = f"AVERAGE({cells.column})"
        return self._sheet.put(
            MEANS, cells.left, values.mean(axis=0), "result", style, formula=formula
        )

    def _write_input(self, key: Key, column: int) -> str:
        sheet, model, row = self._sheet, self._writer.model, self._writer.row_of[key]
        given, (entered, se, kind) = model.economics[key], (row[0, x] for x in (MEAN, SE, KIND))
        changed = changed_or(self._writer, f'"{key[0]}"', key[1], str(entered), PSA_CHANGES)
        formula = f"IF(cea_psa_run=0,{entered},{changed})"
        if given.choices:
            formula = f"MATCH({formula},{constants(given.choices)},0)"
        value = sheet.put(VALUE, column, given.mean, "calculation", formula=formula)
        if not given.sampled:
            return str(value)
        number = DISTRIBUTIONS.index(given.distribution) + 1 if given.se else 1
        formula = f"IF(OR({se}=0,{value}<>{entered}),1,MATCH({kind},{constants(DISTRIBUTIONS)},0))"
        drawn = sheet.put(VALUE + 1, column, number, "calculation", formula=formula).column
        a, b = (
            sheet.put(
                place, column, term, "calculation", formula=f"CHOOSE({drawn},{','.join(texts)})"
            ).column
            for place, term, texts in zip(
                (VALUE + 2, VALUE + 3),
                given.terms,
                zip(*distribution_terms(value.cell, str(se)), strict=True),
                strict=True,
            )
        )
        u = self._uniforms[model.parameter(key)].row
        formula = f"CHOOSE({drawn},{quantiles(u, [(a, b)] * len(DISTRIBUTIONS))})"
        return self.column(column, model.at_input_draws.inputs[key], formula, "#,##0.0000").row

    def of_input(self, key: Key) -> str:
        return self._cells[key]

    def of_step(self, step: NamedStep) -> str | None:
        return self._cells.get(step)

    def gamma_draw(self, shape: str, stream: Key) -> tuple[str, str]:
        return f"{shape}>0", self._uniforms[stream].row

    def spent(self, label: str, treatment: int, parts: Mapping[int, Operand]) -> str:
        model, amounts = self._writer.model, self._runs.amounts[treatment]
        psa, places = model.iterations, model.ledger.of_treatment(treatment)
        formula = "+".join(
            f"{amounts[:, places.index(n)].row}*{self.factor(x)}" for n, x in parts.items()
        )
        values = np.sum(
            [psa.amounts[:, n, treatment] * psa.evaluation(x) for n, x in parts.items()], axis=0
        )
        column = self._sheet.put(HEADINGS, self._sheet.last_column + 1, label, "heading").left
        return str(self.mean(self.column(column, values, formula, "#,##0.00"), values, "#,##0.00"))


def write(
    writer: ModelWriter, runs: Runs, uniforms: Mapping[Key, Range], bands: Mapping[Bands, BandCells]
) -> LiveResults:
    sheet, model, psa = writer.sheets[SHEET], writer.model, writer.model.iterations
    names, count = list(model.treatments), len(model.treatments)
    sheet.widths(1, [15])
    sheet.usual_width(14)
    sheet.put(HEADINGS, 1, "Iteration", "heading")
    sheet.put_column(VALUE, 1, _LABELS, "label", align="right")
    sheet.put_column(FIRST, 1, np.arange(1, model.count + 1), "calculation")
    sheet.freeze(VALUE, 2)
    cells, values = PsaCells(writer, runs, uniforms, bands), []
    for k, name in enumerate(names):
        numbers = model.ledger.of_treatment(k)
        left = cells.block(
            f"The value of one of each amount: {name}", [model.lines[n].label for n in numbers]
        )
        for column, n in enumerate(numbers, left):
            cells.column(
                column, psa.values[:, n, k], cells.formula(model.lines[n].values[k]), "#,##0.000"
            )
        values.append(sheet.at(FIRST, left, model.count, len(numbers)))
        cells.mean(values[k], psa.values[:, numbers, k], "#,##0.000")

    totals, split = {}, [amounts.width for amounts in runs.lifetime]  # QALYs come before costs
    for name, title, style, parts in (
        ("costs", "Cost", writer.money, [slice(n, None) for n in split]),
        ("qalys", "QALYs", YEARS, [slice(n) for n in split]),
    ):
        left = cells.block(title, names)
        for k, part in enumerate(parts):
            product = f"SUMPRODUCT({runs.amounts[k][:, part].row},{values[k][:, part].row})"
            formula = f"IF(cea_psa_is_whole,{product},{runs.blocks[name][:, k].row})"
            cells.column(left + k, psa.totals[name][:, k], formula, style)
        totals[name] = writer.define(f"cea_psa_{name}", sheet.at(FIRST, left, model.count, count))
    formulas = [
        f"SUMPRODUCT({runs.lifetime[k]},{values[k][:, : split[k]]})/{model.count}"
        for k in range(count)
    ]
    left, means = (
        cells.block("Lifetime QALYs, for the shortfall", names),
        psa.lifetime_qalys.mean(axis=0),
    )
    lifetime = sheet.put(MEANS, left, means, "result", YEARS, formula=formulas)
    sheet.put(HEADINGS, sheet.last_column + 1, [None])  # a gap before the columns for the prices
    return LiveResults(totals["costs"], totals["qalys"], values, lifetime, cells)
