"""The large tables that Python stored: the covariance, the normals and the draws."""

import numpy as np

from pynma.excel.curves.writer import NUMBER, Writer
from pynma.excel.toolkit.ranges import Range


def labels(writer: Writer) -> list[str]:
    """What each place in the parameter vector holds."""
    layout, names = writer.data.layout, writer.data.treatments
    if layout.kind == "anchored":
        own = writer.data.first.formula.parameters
        shapes = [f"{label}: {k}" for k in names[: layout.shapes] for label in own]
        levels = [f"log HR: {k} against {names[0]}" for k in names[layout.shapes :]]
    else:
        owners = ["all treatments"] if layout.proportional else names
        shapes = [f"α*{s}: {k}" for k in owners for s in range(1, layout.size)]
        levels = [f"η: {k}" for k in names]
    return [*shapes, *levels, *(f"logit cure: {k}" for k in names if layout.cured)]


def write_covariance(writer: Writer) -> None:
    sheet, normals = writer.sheets["Stored"], [one.normal for one in writer.data.populations]
    names = [f"{number}. {name}" for number, name in enumerate(labels(writer), 1)]
    tables = [normal.chol for normal in normals]
    stack = writer.store(tables, "Cholesky factors", NUMBER) if len(tables) > 1 else None

    def start(title: str, what: str) -> Range:
        row = writer.signpost(sheet, title) + 1
        sheet.put(
            row, 1, [sheet.prefixed(what), *range(1, len(names) + 1)], "section", align="right"
        )
        sheet.put_column(row + 1, 1, names)
        return sheet.at(row + 1, 2, len(names), len(names))

    chol, cov = start("Cholesky factor", "L (nma_chol)"), start("Covariance", "L·Lᵀ (nma_cov)")
    if stack:
        writer.look_up(sheet, chol, tables[0], stack, NUMBER)
        formulas = [f"SUMPRODUCT({chol.row},{chol[column]})" for column in range(len(names))]
        sheet.put(cov.top, 2, normals[0].cov, "calculation", NUMBER, formula=formulas)
    else:
        sheet.put(chol.top, 2, tables[0], "stored", NUMBER)
        sheet.put(cov.top, 2, normals[0].cov, "stored", NUMBER)
    writer.define("nma_chol", chol)
    writer.define("nma_cov", cov)


def write_normals(writer: Writer) -> Range:
    sheet, iterations = writer.sheets["Stored"], writer.data.iterations
    top = _start(writer, "Normals", ["Iteration"])
    sheet.put_column(top, 1, np.arange(1, iterations.count + 1), "calculation")
    return sheet.put(top, 2, iterations.normals, "stored", NUMBER)


def write_draws(writer: Writer) -> Range:
    data, sheet = writer.data, writer.sheets["Stored"]
    draws, populations = data.iterations.draws, data.populations
    top = _start(writer, "Draws", ["Population number", "Iteration", "Chain", "Draw"])
    each_chain = len(data.first.vectors) // data.first.curves.provenance.chains
    keys = np.column_stack([np.arange(len(draws)), *np.divmod(draws, each_chain)]) + 1
    numbers = np.repeat(np.arange(1, len(populations) + 1), len(draws))
    sheet.put(
        top, 1, np.column_stack([numbers, np.tile(keys, (len(populations), 1))]), "calculation"
    )
    return sheet.put(
        top, 5, np.vstack([data.iterations.stored(one) for one in populations]), "stored", NUMBER
    )


def _start(writer: Writer, title: str, keys: list[str]) -> int:
    sheet = writer.sheets["Stored"]
    row = writer.signpost(sheet, title) + 1
    return sheet.put(row, 1, [*keys, *labels(writer)], "section", align="right", wrap=True).top + 1
