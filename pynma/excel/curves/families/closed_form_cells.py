"""The rival families in cells: their usual parameters, and their formulas step by step."""

from collections.abc import Callable, Sequence

import numpy as np

from pynma.arrays import Floats
from pynma.curves.hazards import ClosedFormHazards
from pynma.excel.curves.families.family_cells import FamilyCells, Formulas
from pynma.excel.curves.writer import NUMBER, RATE, TIME
from pynma.excel.toolkit.ranges import Range
from pynma.families.parametric.hazards import LARGEST_LOG
from pynma.families.parametric.polynomials import JUST_BEFORE, FractionalPolynomial, term_formulas

_NewBlock = Callable[[str, Sequence[str]], Range]


class ClosedFormCells(FamilyCells):
    method = (
        "A parametric curve's survival is exp(−H), with H in closed form on the Working sheet, for "
        "time in months. Where the hazard has no value at time 0, that of the middle of the first "
        "cycle is shown."
    )

    @property
    def _family(self) -> ClosedFormHazards:
        assert isinstance(self.at_mean, ClosedFormHazards), "Other formulas need their own cells."
        return self.at_mean

    def write_parameters(self, vector: Range) -> None:
        writer, sheet, family = self.writer, self.writer.working, self._family
        self._usual = theta = self.theta(f"θ: {', '.join(family.parameters)}", vector)
        self._constants: dict[str, Range] = {}
        formulas = [one.formula for one in writer.data.populations]
        for name in family.constants():
            tables = [
                one.constants()[name] for one in formulas if isinstance(one, ClosedFormHazards)
            ]
            title = name.replace("_", " ").capitalize()
            top = writer.table(title, [None] * tables[0].shape[1]).top + 1
            self._constants[name] = writer.chosen(sheet, sheet.at(top, 2), tables, title, NUMBER)
        if not (usual := family.usual()):
            return
        top = writer.table("The usual parameters, for time in months", list(usual)).top + 1
        sheet.put_column(top, 1, writer.data.treatments, wrap=True)
        self._usual = sheet.at(top, 2, theta.height, len(usual))
        for s, (formula, values) in enumerate(usual.values()):
            for k in self.every:
                text = formula.format(*_cells(theta[k]), shape=theta[k, 1:], **self._constants)
                writer.treatment_row(sheet, self._usual[k, s], k, values[0, k], text)

    def at_key_times(self, times: Range) -> Formulas:
        return self._formulas(times, self.writer.data.key_times, self.writer.key_table)

    def in_cycles(self, times: Range) -> Formulas:
        writer = self.writer
        return self._formulas(
            times, writer.data.times, lambda *given: writer.start_block(writer.working, *given)
        )

    def _formulas(self, times: Range, values: Floats, new_block: _NewBlock) -> Formulas:
        writer, sheet, family = self.writer, self.writer.working, self._family
        at, scale = times.row, family.time_scale
        if not family.smooth_at_zero:
            at = f"IF({at}>0,{at},{writer.names['nma_time'][1]}/2)"
            values = np.where(values > 0, values, writer.data.times[1] / 2)
        factor = "" if scale == 1 else f"*{scale!r}"
        t = writer.column(
            sheet, new_block("The formulas' time", ["t"]), values * scale, at + factor, TIME
        ).row
        blocks: dict[str, Range] = {}

        def filled(formula: str) -> list[str]:
            return [
                formula.format(
                    *_cells(self._usual[k]),
                    t=t,
                    **self._constants,
                    **{name: block[:, k].cell for name, block in blocks.items()},
                )
                for k in self.every
            ]

        for name, (title, formula, each) in family.steps(values * scale).items():
            blocks[name] = writer.by_treatment(
                sheet, new_block(title, writer.data.treatments), each[0].T, filled(formula)
            )
        return Formulas(
            [f"IF({times.row}>0,{each},0)" for each in filled(family.cumhaz_formula)],
            [f"({each}){factor}" if factor else each for each in filled(family.hazard_formula)],
        )


class PolynomialCells(ClosedFormCells):
    method = (
        "A fractional polynomial's hazard is constant within intervals. Working has a row for "
        "each, and the cycles look up theirs. Its coefficients are for time in months."
    )

    def write_parameters(self, vector: Range) -> None:
        writer, sheet, family = self.writer, self.writer.working, self.at_mean
        assert isinstance(family, FractionalPolynomial)
        super().write_parameters(vector)
        beta = self._usual
        intervals, top = family.intervals, sheet.last_row + 4
        sheet.put(top - 1, 1, [f"Interval, from ({writer.unit})", "t (months)"], "heading")
        tables = [
            np.column_stack([own.intervals.starts, own.intervals.times * own.months])
            for one in writer.data.populations
            if isinstance(own := one.formula, FractionalPolynomial)
        ]
        cells = writer.chosen(sheet, sheet.at(top, 1), tables, "Intervals: from, and t", TIME)
        self._starts, t = cells[:, 0], writer.continue_after(cells[:, 1]).row
        block = writer.start_block(sheet, "The terms", term_formulas(family.powers, "t"))
        terms = sheet.put(
            top,
            block.left,
            family.basis,
            "calculation",
            NUMBER,
            formula=term_formulas(family.powers, t),
        )
        formulas = [
            f"EXP(MEDIAN(-700,{beta[k, 0]}+SUMPRODUCT({beta[k, 1:]},{terms.row}),{LARGEST_LOG}))"
            f"*{family.months!r}"
            for k in self.every
        ]
        rates = family.rates()
        block = writer.start_block(sheet, f"Hazard (a {writer.one_unit}) = exp(β0 + Σ β × term)")
        self._rates = writer.by_treatment(sheet, block, family.months * rates[0].T, formulas, RATE)
        block = writer.start_block(sheet, "Cumulative hazard at its start")
        formula = f"{block.cell}+{self._rates.cell}*({self._starts[1:].row}-{self._starts.row})"
        self._before, self._intervals = (
            writer.from_zero(sheet, block, family.before(rates)[0].T, formula),
            intervals,
        )

    def _formulas(self, times: Range, values: Floats, new_block: _NewBlock) -> Formulas:
        formula = f"MATCH({times.row}*{JUST_BEFORE!r},{self._starts},1)"
        place = new_block("Its interval", ["Row"])
        row = self.writer.column(
            self.writer.working, place, self._intervals.holding(values) + 1, formula, "0"
        ).row
        hazard = [f"INDEX({self._rates[:, k]},{row})" for k in self.every]
        since = f"({times.row}-INDEX({self._starts},{row}))"
        return Formulas(
            [f"INDEX({self._before[:, k]},{row})+{hazard[k]}*{since}" for k in self.every], hazard
        )


def _cells(row: Range) -> list[Range]:
    return [row[0, s] for s in range(row.width)]
