"""Parameters: from the live vector to each treatment's α*, η, α and cured fraction."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import logsumexp

from pynma.arrays import Floats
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
    first = writer.contents.first
    fitted, size, every = first.hazards(first.mean), layout.size, range(layout.treatments)
    thetas = fitted.theta[0]
    etas, relative = logsumexp(thetas, axis=1), thetas - thetas[:, :1]
    sheet.widths(1, [30, *[9] * size])
    sheet.page.freeze_panes = "B4"
    table = partial(_table, writer)

    own, anchored = [k if k < layout.shapes else 0 for k in every], layout.kind == "anchored"
    if anchored:
        formulas = [f"INDEX({vector},{own[k] * size}+{{s}})" for k in every]
        for k in every[layout.shapes :]:
            formulas[k] += f"+{vector[size + k - 1]}"
        theta = table("Log weights θ = η + log α", "θ", thetas, formulas)
        formulas = [f"{theta[k, 1].cell}-{theta[k, 0].row}" for k in every]
    else:
        formulas = [f"INDEX({vector},{own[k] * (size - 1)}+{{s}})" for k in every]
    coef = table("Inverse-softmax coefficients α* (nma_coef)", "α*", relative[:, 1:], formulas)
    formulas = [f"IF({{s}}=1,1,EXP(INDEX({coef[k].row},{{s}}-1)))" for k in every]
    weight = table("Relative weights w = exp(0, α*)", "w", np.exp(relative), formulas)
    formulas = [f"{weight[k].cell}/SUM({weight[k].row})" for k in every]
    alpha = table("Spline coefficients α = w / Σ w", "α", np.exp(thetas - etas[:, None]), formulas)
    if anchored:
        formulas = [f"{theta[k, 0].cell}+LN(SUM({weight[k].row}))" for k in every]
    else:
        formulas = [str(vector[layout.coefficients + k]) for k in every]
    eta = table("Linear predictor η (nma_eta)", "η", etas, formulas)
    cure = None
    if fitted.cure is not None:
        formulas = [f"1/(1+EXP(-{vector[layout.before_cure + k]}))" for k in every]
        cure = table("Cured fraction p (nma_cure)", "p", fitted.cure[0], formulas)
        writer.define("nma_cure", cure, "rows")
    return Parameters(
        writer.define("nma_coef", coef, "rows"), writer.define("nma_eta", eta, "rows"), alpha, cure
    )


def _table(writer: Writer, title: str, symbol: str, values: Floats, formulas: list[str]) -> Range:
    """A formula for each treatment's row, in which ``{s}`` stands for the column's number."""
    sheet, treatments = writer.sheets["Parameters"], writer.contents.treatments
    top = sheet.last_row + 4
    sheet.banner(top - 2, 1, writer.contents.layout.size + 1, sheet.prefixed(title))
    sheet.put(top - 1, 1, "Treatment", "heading", align="left")
    if values.ndim == 1:
        heading = sheet.put(top - 1, 2, symbol, "heading")
    else:
        heading = sheet.put(top - 1, 2, np.arange(values.shape[1]) + 1, "heading", f'"{symbol}"0')
    sheet.put_column(top, 1, treatments, wrap=True)
    block = sheet.at(top, 2, len(treatments), heading.width)
    for k, formula in enumerate(formulas):
        writer.treatment_row(sheet, block[k], k, values[k], formula.replace("{s}", heading.column))
    return block
