"""From the iteration to the live parameter vector."""

from dataclasses import dataclass

import numpy as np

from pynma.excel.curves import stored
from pynma.excel.curves.switches import Switches
from pynma.excel.curves.writer import NUMBER, Writer
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.styles import Role


@dataclass(frozen=True)
class Sampled:
    vector: Range  # the chosen model's parameters in use
    draws: Range  # the stored posterior draws of every model and population
    row: Range  # the chosen one's among them
    rows_a_model: int


def write(writer: Writer, switches: Switches) -> Sampled:
    data, sheet, iteration = writer.data, writer.working, switches.iteration
    stored.write_covariance(writer)
    normals, draws = stored.write_normals(writer), stored.write_draws(writer)
    mean, count = stored.padded(writer, data.first.mean), draws.height // len(data.cases)
    zeros = np.zeros(len(mean))

    writer.step(
        "Sampling",
        "A stored posterior draw, or the mean + nma_chol × nma_z. Your own PSA may overwrite "
        "nma_z.",
    )
    formula = f"({writer.population}-1)*{count}+MOD({iteration}-1,{count})+1"
    row = sheet.put(
        writer.label("Row among the stored posterior draws").top,
        2,
        count,
        "calculation",
        formula=formula,
    )
    headings = [
        "No.",
        "Mean (nma_mean)",
        "Stored normal",
        "Normal in use (nma_z)",
        "Mean + L·z",
        "Parameter in use",
    ]
    top = writer.table("Parameter", list(map(sheet.prefixed, headings))).top + 1

    def column(place: int, values: np.ndarray, formula: str, role: Role = "calculation") -> Range:
        return sheet.put_column(top, place, values, role, NUMBER, formula=formula)

    sheet.put_column(top, 1, stored.labels(writer), wrap=True)
    number = sheet.put_column(top, 2, np.arange(1, len(mean) + 1), "calculation")
    means = [stored.padded(writer, one.mean)[:, None] for one in data.populations]
    centre = writer.define(
        "nma_mean", writer.chosen(sheet, sheet.at(top, 3), means, "Mean", NUMBER)
    )
    z = column(4, zeros, f"IF({iteration}=0,0,INDEX({normals},{iteration},{number.cell}))")
    writer.define("nma_z", column(5, zeros, z.cell, "input"))
    overwritten = f"OR(COUNT(nma_z)<{len(mean)},SUMXMY2(nma_z,{z})>0)"
    sheet.put(switches.own_normals.top, 2, False, "calculation", formula=overwritten, align="right")
    normal = column(6, mean, f"{centre.cell}+MMULT({writer.names['nma_chol'].row},nma_z)")
    formula = f"IF({switches.posterior},INDEX({draws},{row},{number.cell}),{normal.cell})"
    return Sampled(column(7, mean, formula), draws, row, draws.height // len(data.models))


def own_vector(writer: Writer, switches: Switches, number: int, sampled: Sampled) -> Range:
    """One model's parameters, in a book of several."""
    sheet, data = writer.working, writer.data
    top = writer.table("Parameter", ["Mean", "In use"]).top + 1
    sheet.put_column(top, 1, stored.labels(writer), wrap=True)
    means = writer.chosen(
        sheet, sheet.at(top, 2), [one.mean[:, None] for one in data.populations], "Mean", NUMBER
    )
    other = means.cell
    if switches.models:
        row = f"{sampled.row}+({number + 1}-{writer.model})*{sampled.rows_a_model}"
        draw = f"INDEX({sampled.draws},{row},ROWS({means[0]}:{means[0].address}))"
        in_use = f"AND({switches.posterior},COUNTIF({switches.models},{number + 1})>0)"
        other = f"IF({in_use},{draw},{other})"
    formula = f"IF({writer.model}={number + 1},{sampled.vector.cell},{other})"
    return writer.column(sheet, means.shifted(columns=1), data.first.mean, formula)
