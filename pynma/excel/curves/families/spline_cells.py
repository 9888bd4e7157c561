"""The M-spline in cells: α*, α and η, and the basis at the key times and in the cycles."""

import numpy as np
from scipy.special import logsumexp

from pynma.excel.curves.families import live_basis
from pynma.excel.curves.families.family_cells import FamilyCells, Formulas
from pynma.excel.curves.writer import NUMBER, RATE, SUM
from pynma.excel.toolkit.ranges import Range
from pynma.families.mspline.basis import SplineBasis
from pynma.families.mspline.hazards import SplineHazards

_CUMHAZ = "EXP({eta})*MMULT({ibasis},TRANSPOSE({alpha}))"
_PLAIN = _CUMHAZ, _CUMHAZ.replace("ibasis", "mbasis"), f"EXP(-{_CUMHAZ})"
# Here NMA_HAZARD and NMA_SURVIVAL would be read as the ranges.
_VBA = (
    "NMA_CUMHAZ({coef},{eta},{ibasis})",
    "PYNMA_HAZARD({coef},{eta},{mbasis})",
    "PYNMA_SURVIVAL({coef},{eta},{ibasis})",
)


class SplineCells(FamilyCells):
    method = (
        "An M-spline's survival is exp(−exp(η) × Σ α × I(t)), where I are integrated M-splines. "
        "Past the last knot the spline's hazard stays constant. Without proportional hazards, a "
        "difference in η is not a log hazard ratio. See Phillippo, Sadek, Pedder and Welton, "
        "Network meta-analysis of survival outcomes with non-proportional hazards using flexible "
        "M-splines."
    )

    @property
    def _bases(self) -> list[SplineBasis]:
        formulas = (one.formula for one in self.writer.data.populations)
        return [one.basis for one in formulas if isinstance(one, SplineHazards)]

    def write_parameters(self, vector: Range) -> None:
        layout, every, table, thetas = self.layout, self.every, self.table, self.at_mean.theta[0]
        etas, relative = logsumexp(thetas, axis=1), thetas - thetas[:, :1]
        if anchored := layout.kind == "anchored":
            theta = self.theta("Log weights θ = η + log α", vector)
            formulas = [f"{theta[k, 1].cell}-{theta[k, 0].row}" for k in every]
        else:
            starts = [k * (layout.size - 1) if k < layout.shapes else 0 for k in every]
            formulas = [f"INDEX({vector},{start}+{{s}})" for start in starts]
        coef = table("Inverse-softmax coefficients α* (nma_coef)", "α*", relative[:, 1:], formulas)
        formulas = [f"IF({{s}}=1,1,EXP(INDEX({coef[k].row},{{s}}-1)))" for k in every]
        weight = table("Relative weights w = exp(0, α*)", "w", np.exp(relative), formulas)
        formulas = [f"{weight[k].cell}/SUM({weight[k].row})" for k in every]
        self._alpha = table(
            "Spline coefficients α = w / Σ w", "α", np.exp(thetas - etas[:, None]), formulas
        )
        if anchored:
            formulas = [f"{theta[k, 0].cell}+LN(SUM({weight[k].row}))" for k in every]
        else:
            formulas = [str(vector[layout.coefficients + k]) for k in every]
        self._eta = self.writer.define(
            "nma_eta", table("Linear predictor η (nma_eta)", "η", etas, formulas), "rows"
        )
        self._coef = self.writer.define("nma_coef", coef, "rows")
        self._rows = [{"eta": str(self._eta[k]), "alpha": str(self._alpha[k])} for k in every]
        if (
            self.writer.data.options.plain and not self.writer.is_recipe
        ):  # so that one formula serves every treatment
            heading = self.writer.table("Each treatment's row above", self.writer.data.treatments)
            numbers = self.writer.working.put(heading.top + 1, 2, np.add(every, 1), "calculation")
            self._rows = [
                {"eta": f"INDEX({self._eta},{number})", "alpha": f"INDEX({self._alpha},{number},0)"}
                for number in (numbers[0, k].column for k in every)
            ]

    def without_key_times(self) -> None:
        live_basis.write_knots(self.writer, self._bases)

    def at_key_times(self, times: Range) -> Formulas:
        writer, data, sheet = self.writer, self.writer.data, self.writer.working
        live, grids = [], []
        if writer.steps.waning:
            live = live_basis.write(writer, self._bases, times[-2:])
        else:
            live_basis.write_knots(writer, self._bases)
        for index, letter in enumerate("IM"):
            headings = [f"{letter}{s + 1}" for s in range(self.layout.size)]
            block = writer.key_table(f"{letter}-splines at the key times", headings)
            tables = [
                getattr(basis, letter.lower())(one.key_times(data.opening.waning))
                for one, basis in zip(data.populations, self._bases, strict=True)
            ]
            title = f"{letter}-splines where evidence ends"
            writer.chosen(
                sheet, block, [table[: block.height - len(live)] for table in tables], title, RATE
            )
            for row, source in zip((-2, -1), live, strict=False):
                sheet.put(
                    block[row].top,
                    2,
                    tables[0][row],
                    "calculation",
                    RATE,
                    formula=source[index].cell,
                )
            grids.append(self._weighted(block.row))
        return Formulas(grids[0], grids[1])

    def in_cycles(self, times: Range) -> Formulas:
        """A column is one array formula, which a PSA recalculates several times faster."""
        writer, sheet, bases = self.writer, self.writer.working, {}
        for letter, title, style in (
            ("I", "I-splines", NUMBER),
            ("M", f"M-splines, a {writer.one_unit}", RATE),
        ):
            name = f"nma_{letter.lower()}basis"
            grids = [getattr(basis, letter.lower())(writer.data.times) for basis in self._bases]
            block = writer.start_block(
                sheet, f"{title} ({name})", [f"{letter}{s + 1}" for s in range(self.layout.size)]
            )
            bases[name[4:]] = writer.reference(
                name, writer.chosen(sheet, block, grids, title, style)
            )
        cumhaz, hazard, survival, *functions = (
            [text.format(coef=self._coef[k], **self._rows[k], **bases) for k in self.every]
            for text in (*_PLAIN, *_VBA)
        )
        # Survival first, since its formula holds the cumulative hazard's.
        for plain, vba in zip((survival, hazard, cumhaz), functions[::-1], strict=True):
            writer.with_vba += [(times, *pair) for pair in zip(plain, vba, strict=True)]
        every = f"EXP(-MMULT({bases['ibasis']},TRANSPOSE(EXP({self._eta})*{self._alpha})))"
        return Formulas(cumhaz, hazard, survival, True, every)

    def expected_sums(self) -> tuple[list[str], list[str]]:
        """A sum over cycles is linear in the weights, so Python's sums of the basis give it."""
        writer, found = self.writer, []
        writer.table("The basis, summed over all cycles", list(range(1, self.layout.size + 1)))
        for letter in "IM":
            title = f"Python's sums of the {letter}-splines"
            sums = [
                getattr(basis, letter.lower())(writer.data.times).sum(axis=0)
                for basis in self._bases
            ]
            kept = writer.chosen(writer.working, writer.label(title), sums, title, SUM)
            found.append(self._weighted(str(kept)))
        return found[0], found[1]

    def _weighted(self, splines: str) -> list[str]:
        return [f"EXP({row['eta']})*SUMPRODUCT({splines},{row['alpha']})" for row in self._rows]
