"""Covariance, Normals and Draws: the large tables that Python stored."""

import numpy as np

from pynma.excel.sheets.writer import NUMBER, Writer
from pynma.excel.toolkit.ranges import Range

_TOP = 5


def labels(writer: Writer) -> list[str]:
    """What each place in the parameter vector holds."""
    layout, names = writer.contents.layout, writer.contents.treatments
    if layout.kind == "anchored":
        shapes = [f"θ{s + 1}: {k}" for k in names[: layout.shapes] for s in range(layout.size)]
        levels = [f"log HR: {k} against {names[0]}" for k in names[layout.shapes :]]
    else:
        owners = ["all treatments"] if layout.proportional else names
        shapes = [f"α*{s}: {k}" for k in owners for s in range(1, layout.size)]
        levels = [f"η: {k}" for k in names]
    return [*shapes, *levels, *(f"logit cure: {k}" for k in names if layout.cured)]


def write_covariance(writer: Writer) -> None:
    sheet, normals = (
        writer.sheets["Covariance"],
        [one.normal for one in writer.contents.populations],
    )
    names = labels(writer)
    size = len(names)
    sheet.widths(1, [30])
    sheet.widths(2, [9] * size)
    sheet.put(_TOP - 1, 1, "Parameter", "heading", align="left")
    sheet.put(_TOP - 1, 2, np.arange(1, size + 1), "heading")
    chol, cov = sheet.at(_TOP + 1, 2, size, size), sheet.at(_TOP + size + 3, 2, size, size)
    for block, title in (
        (chol, "Cholesky factor L (nma_chol)"),
        (cov, "Covariance L·Lᵀ (nma_cov)"),
    ):
        sheet.banner(block.top - 1, 1, size + 1, sheet.prefixed(title))
        sheet.put_column(block.top, 1, [f"{n}. {name}" for n, name in enumerate(names, 1)])
    tables = [normal.chol for normal in normals]
    writer.define("nma_chol", writer.chosen(sheet, chol, tables, "Cholesky factor", NUMBER))
    if len(normals) == 1:
        sheet.put(cov.top, 2, normals[0].cov, "stored", NUMBER)
    else:
        formulas = [f"SUMPRODUCT({chol.row},{chol[column]})" for column in range(size)]
        sheet.put(cov.top, 2, normals[0].cov, "calculation", NUMBER, formula=formulas)
    writer.define("nma_cov", cov)
    sheet.freeze(_TOP, 2)


def write_normals(writer: Writer) -> Range:
    iterations = writer.contents.iterations
    sheet = writer.sheets["Normals"]
    _headings(writer, "Normals", ["Iteration"])
    sheet.put_column(_TOP, 1, np.arange(1, iterations.count + 1), "calculation")
    return sheet.put(_TOP, 2, iterations.normals, "stored", NUMBER)


def write_draws(writer: Writer) -> Range:
    contents, sheet = writer.contents, writer.sheets["Draws"]
    draws, populations = contents.iterations.draws, contents.populations
    _headings(writer, "Draws", ["Population number", "Iteration", "Chain", "Draw"])
    each_chain = len(contents.first.vectors) // contents.first.curves.provenance.chains
    keys = np.column_stack([np.arange(len(draws)), *np.divmod(draws, each_chain)]) + 1
    numbers = np.repeat(np.arange(1, len(populations) + 1), len(draws))
    sheet.put(
        _TOP, 1, np.column_stack([numbers, np.tile(keys, (len(populations), 1))]), "calculation"
    )
    return sheet.put(
        _TOP,
        5,
        np.vstack([contents.iterations.stored(one) for one in populations]),
        "stored",
        NUMBER,
    )


def _headings(writer: Writer, name: str, keys: list[str]) -> None:
    sheet = writer.sheets[name]
    writer.headings(sheet, _TOP - 1, 1, [*keys, *labels(writer)])
    sheet.freeze(_TOP, len(keys) + 1)
