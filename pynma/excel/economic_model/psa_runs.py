"""Iterations: the cells that a PSA collects, a row of them for each, and its random numbers."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pynma.economics.quantities import Key
from pynma.excel.economic_model.writer import SHARE, YEARS, ModelWriter, headed_block, same_inputs
from pynma.excel.toolkit.charts import Plotted
from pynma.excel.toolkit.ranges import Range

HEADINGS, LIVE, MEANS, FIRST = 5, 6, 7, 8
_BLOCKS = {
    "costs": ("Cost", None),
    "qalys": ("QALYs", YEARS),
    "life_years": ("Life-years", YEARS),
    "capped": ("Cycles in which PFS is capped", "0"),
}
# The add-in of 0.1.0 collects only those above.
_LATER_BLOCKS = {
    "years_capped": ("Years that the cap removes", YEARS),
    "lifetime_qalys": ("Lifetime QALYs, for the shortfall", YEARS),
}
_PARTS = ("amounts", "values")
OLD_ADDIN = "Update the add-in"


@dataclass(frozen=True)
class Runs:
    blocks: dict[str, Range]  # iterations × treatments
    parts: dict[str, list[Range]]  # for each treatment, iterations × lines, under their means
    by_macro: Range
    fingerprint: Range  # of the inputs when they were run
    whole: Range  # whether all was collected in that run


def new_block(
    writer: ModelWriter, title: str, headings: list, number_format: str | None = None
) -> int:
    sheet = writer.sheets["Iterations"]
    left = headed_block(sheet, HEADINGS, title, headings, number_format)
    writer.signpost(sheet.at(HEADINGS, left), title)
    return left


def write_random_numbers(writer: ModelWriter) -> tuple[dict[Key, Range], dict[str, str]]:
    """Returns each parameter's quantiles, and the formula of each endpoint's iteration."""
    sheet, model = writer.sheets["Iterations"], writer.model
    sheet.widths(1, [10])
    sheet.usual_width(14)
    each_has = len(_BLOCKS) + len(_LATER_BLOCKS) + len(_PARTS) * len(model.lines)
    collected = len(model.treatments) * each_has + 4
    sheet.put(1, 1 + collected, [None])  # they come first, but are written last
    labels = [f"{name}: {k}".removesuffix(": ").replace("_", " ") for name, k in model.uniforms]
    left = new_block(writer, "Random numbers: each iteration's quantile of every input", labels)
    table = sheet.put(FIRST, left, np.column_stack(list(model.uniforms.values())), "stored", SHARE)
    orders = dict.fromkeys(model.fitted, "nma_iteration")
    if model.orders:
        left = new_block(
            writer, "Each endpoint's own iteration, when they are correlated", list(model.orders)
        )
        for n, (name, order) in enumerate(model.orders.items()):
            own = sheet.put_column(FIRST, left + n, order + 1, "stored")
            orders[name] = (
                f"IF(nma_iteration*cea_correlated=0,nma_iteration,INDEX({own},nma_iteration))"
            )
    return {key: table[:, n] for n, key in enumerate(model.uniforms)}, orders


def write(writer: ModelWriter, fingerprint: Plotted) -> Runs:
    sheet, model, psa = writer.sheets["Iterations"], writer.model, writer.model.iterations
    count, width, lines = model.count, len(model.treatments), model.lines
    sheet.put(HEADINGS, 1, "Iteration", "heading")
    sheet.put_column(LIVE, 1, ["Live", "Mean"], "label", align="right")
    sheet.put_column(FIRST, 1, np.arange(1, count + 1), "calculation")
    blocks: dict[str, Range] = {}
    live, stored = (x.totals | {"lifetime_qalys": x.lifetime["qalys"]} for x in (model.base, psa))

    def collect(left: int, wanted: Mapping[str, tuple[str, str | None]]) -> int:
        for name, (title, style) in wanted.items():
            sheet.paragraph(HEADINGS - 1, left, width, title, "section")
            sheet.put(HEADINGS, left, model.treatments, "heading")
            style, formula = style or writer.money, writer.totals[name].cell
            sheet.put(LIVE, left, live[name], "result", style, formula=formula)
            blocks[name] = sheet.put(FIRST, left, stored[name], "stored", style)
            left += width
        return left

    left = collect(2, _BLOCKS)

    def stamp(column: int, heading: str, live: float, stored: float, formula: str | None) -> Range:
        sheet.put(HEADINGS, column, heading, "heading")
        sheet.put(LIVE, column, live, "result", formula=formula)
        return sheet.put_column(FIRST, column, np.full(count, stored), "stored")[0]

    value = float(np.asarray(fingerprint.values))
    signed = "Fingerprint of the inputs", value, value, str(fingerprint.cells)
    by_macro, earlier = (
        stamp(left, "1: by the macro. 0: by Python", 1, 0, None),
        stamp(left + 1, *signed),
    )
    writer.define("nma_psa_outputs", sheet.at(LIVE, 2, 1, left))
    writer.define("nma_psa_results", sheet.at(FIRST, 2, count, left))
    parts, left = {name: list[Range]() for name in _PARTS}, left + 2
    for name in _PARTS:
        for k, treatment in enumerate(model.treatments):
            sheet.paragraph(
                HEADINGS - 1,
                left,
                len(lines),
                f"For EVPPI, the {name} on Totals: {treatment}",
                "section",
            )
            sheet.put(HEADINGS, left, [x.name.replace("_", " ") for x in lines], "heading")
            formulas, values = (
                [str(writer.totals[name][n, k]) for n in range(len(lines))],
                getattr(psa, name)[..., k],
            )
            sheet.put(
                LIVE, left, getattr(model.base, name)[:, k], "result", YEARS, formula=formulas
            )
            parts[name].append(own := sheet.put(FIRST, left, values, "stored", YEARS))
            sheet.put(
                MEANS,
                left,
                values.mean(axis=0),
                "calculation",
                YEARS,
                formula=f"AVERAGE({own.column})",
            )
            left += len(lines)
    left = collect(left, _LATER_BLOCKS)
    later = stamp(left, *signed)
    stamp(
        left + 1,
        "How many are numbers",
        left - 1,
        left - 1,
        f"COUNT({sheet.at(LIVE, 2, 1, left - 1)})",
    )
    writer.define("nma_psa_all_outputs", sheet.at(LIVE, 2, 1, left))
    writer.define("nma_psa_all_results", sheet.at(FIRST, 2, count, left))
    sheet.freeze(LIVE, 2)
    writer.step("The PSA")
    whole = writer.line("All of it is from one run", True, same_inputs(earlier, later))
    return Runs(blocks, parts, by_macro, earlier, whole)
