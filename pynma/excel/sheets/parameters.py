"""Parameters: from the live vector to each treatment's α*, η, α and cured fraction."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from pynma.excel.sheets.writer import Writer
from pynma.excel.toolkit.ranges import Range


@dataclass(frozen=True)
class Parameters:
    """A row for each treatment."""

    coef: Range
    eta: Range
    alpha: Range
    cure: Range | None


def write(writer: Writer, vector: Range) -> Parameters:
    sheet, layout = writer.sheets["Parameters"], writer.contents.layout
    fitted, treatments, size = (
        writer.contents.opening.fitted,
        writer.contents.treatments,
        layout.size,
    )
    thetas = fitted.theta[0]
    etas = logsumexp(thetas, axis=1)
    sheet.widths(1, [30, *[9] * size])
    sheet.page.freeze_panes = "B4"

    def table(
        title: str, symbol: str, width: int, values: np.ndarray, formulas: list[str]
    ) -> Range:
        """``s`` in a formula stands for the number of the column."""
        top = sheet.last_row + 4
        sheet.banner(top - 2, 1, size + 1, sheet.prefixed(title))
        sheet.put(top - 1, 1, "Treatment", "heading", align="left")
        numbers = (
            sheet.put(top - 1, 2, np.arange(1, width + 1), "heading", f'"{symbol}"0')
            if width
            else sheet.put(top - 1, 2, symbol, "heading")
        )
        sheet.put_column(top, 1, treatments, wrap=True)
        block = sheet.at(top, 2, len(treatments), width or 1)
        for k, formula in enumerate(formulas):
            writer.treatment_row(
                sheet, block[k], k, values[k], formula.replace("{s}", numbers.column)
            )
        return block

    every = range(len(treatments))
    own = [k if k < layout.shapes else 0 for k in every]
    title = "Inverse-softmax coefficients α* (nma_coef)", "Linear predictor η (nma_eta)"
    coefs = thetas[:, 1:] - thetas[:, :1]
    if layout.kind == "anchored":
        formulas = [f"INDEX({vector},{own[k] * size}+{{s}})" for k in every]
        for k in every[layout.shapes :]:
            formulas[k] += f"+{vector[size + k - 1]}"
        theta = table("Log weights θ = η + log α", "θ", size, thetas, formulas)
        formulas = [f"{theta[k, 1].cell}-{theta[k, 0].row}" for k in every]
        coef = table(title[0], "α*", size - 1, coefs, formulas)
        formulas = [f"{theta[k, 0].cell}+LN({_total(coef[k])})" for k in every]
    else:
        formulas = [f"INDEX({vector},{own[k] * (size - 1)}+{{s}})" for k in every]
        coef = table(title[0], "α*", size - 1, coefs, formulas)
        formulas = [str(vector[layout.coefficients + k]) for k in every]
    eta = table(title[1], "η", 0, etas, formulas)
    formulas = [
        f"IF({{s}}=1,1,EXP(INDEX({coef[k].row},{{s}}-1)))/({_total(coef[k])})" for k in every
    ]
    alpha = table(
        "Spline coefficients α = softmax(0, α*)",
        "α",
        size,
        np.exp(thetas - etas[:, None]),
        formulas,
    )
    cure = None
    if fitted.cure is not None:
        formulas = [f"1/(1+EXP(-{vector[layout.before_cure + k]}))" for k in every]
        cure = table("Cured fraction p (nma_cure)", "p", 0, fitted.cure[0], formulas)
        writer.define("nma_cure", cure)
    return Parameters(writer.define("nma_coef", coef), writer.define("nma_eta", eta), alpha, cure)


def _total(coef: Range) -> str:
    return f"1+SUMPRODUCT(EXP({coef.row}))"
