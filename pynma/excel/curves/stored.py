"""The large tables that Python stored: the covariance, the normals and the draws."""

import numpy as np

from pynma.arrays import Floats
from pynma.curves.tails import TAIL_NORMALS
from pynma.excel.curves.writer import NUMBER, Writer
from pynma.excel.toolkit.ranges import Range


def labels(writer: Writer) -> list[str]:
    """What each place in the parameter vector holds."""
    layout, names = writer.data.layout, writer.data.treatments
    if writer.data.models[1:]:
        return [f"Parameter {n + 1} of the chosen model" for n in range(writer.data.dimensions)]
    if layout.kind == "anchored":
        own = writer.data.first.formula.parameters
        shapes = [f"{label}: {k}" for k in names[: layout.shapes] for label in own]
        levels = [f"log HR: {k} against {names[0]}" for k in names[layout.shapes :]]
    else:
        owners = ["all treatments"] if layout.proportional else names
        shapes = [f"α*{s}: {k}" for k in owners for s in range(1, layout.size)]
        levels = [f"η: {k}" for k in names]
    return [*shapes, *levels, *(f"logit cure: {k}" for k in names if layout.cured)]


def padded(writer: Writer, values: Floats, axes: int = 1) -> Floats:
    """With zeros along its last axes, for a model that has fewer parameters than another."""
    extra = (0, writer.data.dimensions - values.shape[-1])
    return np.pad(values, [(0, 0)] * (values.ndim - axes) + [extra] * axes)


def write_covariance(writer: Writer) -> None:
    sheet, normals = writer.sheets["Stored"], [one.normal for one in writer.data.populations]
    names = [f"{number}. {name}" for number, name in enumerate(labels(writer), 1)]
    tables = [padded(writer, normal.chol, 2) for normal in normals]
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
        sheet.put(
            cov.top, 2, padded(writer, normals[0].cov, 2), "calculation", NUMBER, formula=formulas
        )
    else:
        sheet.put(chol.top, 2, tables[0], "stored", NUMBER)
        sheet.put(cov.top, 2, padded(writer, normals[0].cov, 2), "stored", NUMBER)
    writer.define("nma_chol", chol)
    writer.define("nma_cov", cov)


def write_normals(writer: Writer) -> Range:
    sheet, iterations = writer.sheets["Stored"], writer.data.iterations
    top = _start(writer, "Normals", ["Iteration"])
    sheet.put_column(top, 1, np.arange(1, iterations.count + 1), "calculation")
    return sheet.put(top, 2, writer.data.normals, "stored", NUMBER)


def write_draws(writer: Writer) -> Range:
    data, sheet = writer.data, writer.sheets["Stored"]
    lengths = {len(model.draws) for model in data.models}
    rows, keys, vectors = (
        np.arange(min(lengths) if len(lengths) == 1 else data.iterations.count),
        [],
        [],
    )
    for number, (model, one) in enumerate(data.cases):
        each_chain = len(one.vectors) // one.curves.provenance.chains
        draws = np.divmod(model.draws[rows % len(model.draws)], each_chain)
        keys.append(np.column_stack([np.full(len(rows), number), rows, *draws]) + 1)
        vectors.append(padded(writer, model.stored(one)[rows % len(model.draws)]))
    first = "Model and population" if data.models[1:] else "Population number"
    top = _start(writer, "Draws", [first, "Iteration", "Chain", "Draw"])
    sheet.put(top, 1, np.vstack(keys), "calculation")
    return sheet.put(top, 5, np.vstack(vectors), "stored", NUMBER)


def _start(writer: Writer, title: str, keys: list[str]) -> int:
    sheet = writer.sheets["Stored"]
    row = writer.signpost(sheet, title) + 1
    return sheet.put(row, 1, [*keys, *labels(writer)], "section", align="right", wrap=True).top + 1


def write_tail_normals(writer: Writer) -> Range:
    """The learned rule's and the plateau's, model after model."""
    sheet, data = writer.sheets["Stored"], writer.data
    row = writer.signpost(sheet, "Tail normals") + 1
    sheet.put(row, 1, ["Iteration", *TAIL_NORMALS], "section", align="right", wrap=True)
    sheet.put_column(
        row + 1,
        1,
        np.tile(np.arange(1, data.iterations.count + 1), len(data.models)),
        "calculation",
    )
    return sheet.put(
        row + 1, 2, np.vstack([model.tail_normals for model in data.models]), "stored", NUMBER
    )
