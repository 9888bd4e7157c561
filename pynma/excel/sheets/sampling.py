"""Sampling: from the mean, the Cholesky factor and the iteration to the live parameter vector."""

import numpy as np

from pynma.excel.sheets import stored
from pynma.excel.sheets.switches import Switches
from pynma.excel.sheets.writer import NUMBER, Writer
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.styles import Role

_TOP = 7


def write(writer: Writer, switches: Switches) -> Range:
    """Returns the live vector."""
    contents, sheet = writer.contents, writer.sheets["Sampling"]
    stored.write_covariance(writer)
    normals, draws = stored.write_normals(writer), stored.write_draws(writer)
    labels, mean = stored.labels(writer), contents.first.normal.mean
    zeros = np.zeros(len(mean))

    sheet.widths(1, [7, 44, *[15] * 5])
    headings = ["Mean (nma_mean)", "Stored normal", "Normal in use (nma_z)", "Mean + L·z"]
    sheet.put(_TOP - 1, 1, ["No.", "Parameter"], "heading", align="left")
    sheet.put(_TOP - 1, 3, [*map(sheet.prefixed, headings), "Parameter in use"], "heading")
    sheet.freeze(_TOP, 3)
    sheet.print_across(1, portrait=True)
    count = len(contents.iterations.draws)
    sheet.put(4, 1, "Row of the Draws sheet for this population and iteration")
    formula = f"({writer.population}-1)*{count}+MOD({switches.iteration}-1,{count})+1"
    row = sheet.put(4, 3, count, "calculation", formula=formula)

    def column(place: int, values: np.ndarray, formula: str, role: Role = "calculation") -> Range:
        return sheet.put_column(_TOP, place, values, role, NUMBER, formula=formula)

    number = sheet.put_column(_TOP, 1, np.arange(1, len(mean) + 1), "calculation", align="left")
    sheet.put_column(_TOP, 2, labels, wrap=True)
    means = [one.normal.mean[:, None] for one in contents.populations]
    centre = writer.define(
        "nma_mean", writer.chosen(sheet, sheet.at(_TOP, 3), means, "Mean", NUMBER)
    )
    iteration = switches.iteration
    z = column(4, zeros, f"IF({iteration}=0,0,INDEX({normals},{iteration},{number.cell}))")
    writer.define("nma_z", column(5, zeros, z.cell, "input"))
    overwritten = f"OR(COUNT(nma_z)<{len(mean)},SUMXMY2(nma_z,{z})>0)"
    writer.sheets["Switches"].put(
        switches.own_normals.top, 2, False, "calculation", formula=overwritten, align="right"
    )
    normal = column(6, mean, f"{centre.cell}+MMULT({writer.names['nma_chol'].row},nma_z)")
    formula = f"IF({switches.posterior},INDEX({draws},{row},{number.cell}),{normal.cell})"
    return column(7, mean, formula)
