"""PSA runs: the cells that a PSA collects, and a row of them for each iteration."""

from dataclasses import dataclass

import numpy as np

from pynma.excel.economic_model.writer import MONEY, YEARS, ModelWriter
from pynma.excel.toolkit.charts import Plotted
from pynma.excel.toolkit.ranges import Range

TOP = 8
_BLOCKS = {
    "costs": ("Cost", MONEY),
    "qalys": ("QALYs", YEARS),
    "life_years": ("Life-years", YEARS),
    "capped": ("Cycles in which PFS is capped", "0"),
}


@dataclass(frozen=True)
class Runs:
    blocks: dict[str, Range]  # iterations × treatments
    by_macro: Range
    fingerprint: Range  # of the inputs when they were run


def write(writer: ModelWriter, fingerprint: Plotted) -> Runs:
    sheet, model = writer.sheets["PSA runs"], writer.model
    count, width = model.count, len(model.treatments)
    sheet.widths(1, [10, *[13] * (len(_BLOCKS) * width + 2)])
    sheet.put(5, 1, "Iteration", "heading")
    sheet.put(6, 1, "Live", "label", align="right")
    sheet.put_column(TOP, 1, np.arange(1, count + 1), "calculation")
    blocks = {}
    for place, (name, (title, style)) in enumerate(_BLOCKS.items()):
        left = 2 + place * width
        sheet.paragraph(4, left, width, title, "section")
        sheet.put(5, left, model.treatments, "heading")
        sheet.put(
            6, left, model.base.totals[name], "result", style, formula=writer.totals[name].cell
        )
        blocks[name] = sheet.put(TOP, left, model.psa[name], "stored", style)
    left = 2 + len(_BLOCKS) * width
    sheet.put(5, left, ["1: by the macro. 0: by Python", "Fingerprint of the inputs"], "heading")
    sheet.put(6, left, 1, "result")
    sheet.put(6, left + 1, fingerprint.values, "result", formula=str(fingerprint.cells))
    source = sheet.put(TOP, left, np.tile([0.0, fingerprint.values], (count, 1)), "stored")
    writer.define("nma_psa_outputs", sheet.at(6, 2, 1, left))
    writer.define("nma_psa_results", sheet.at(TOP, 2, count, left))
    sheet.freeze(TOP - 1, 2)
    sheet.print_across(0)
    return Runs(blocks, source[0, 0], source[0, 1])
