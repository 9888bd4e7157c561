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
    "costs": ("Cost, at the inputs that were run", None),
    "qalys": ("QALYs, at the inputs that were run", YEARS),
    "life_years": ("Life-years", YEARS),
    "capped": ("Cycles in which PFS is capped", "0"),
}
# The add-in of 0.1.0 collects only those above.
_LATER_BLOCKS = {"years_capped": ("Years that the cap removes", YEARS)}
_STAMPS = 6  # columns that say of each iteration how it was run
_OLD_ADDIN = "Update the add-in"


@dataclass(frozen=True)
class Runs:
    blocks: dict[str, Range]  # iterations × treatments
    amounts: list[Range]  # for each treatment, iterations × its lines, under their means
    lifetime: list[Range]  # likewise, of its lines of QALYs
    by_macro: Range
    fingerprint: Range  # of the inputs when they were run
    timing: Range  # likewise, of those that the amounts follow


@dataclass(frozen=True)
class Fingerprints:
    whole: Plotted
    timing: Plotted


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
    collected = len(model.treatments) * len(_BLOCKS | _LATER_BLOCKS) + _STAMPS
    collected += sum(len(line.values) * (1 if line.is_cost else 2) for line in model.lines)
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


def write(writer: ModelWriter, fingerprints: Fingerprints) -> Runs:
    sheet, model, psa = writer.sheets["Iterations"], writer.model, writer.model.iterations
    count, width, lines = model.count, len(model.treatments), model.lines
    sheet.put(HEADINGS, 1, "Iteration", "heading")
    sheet.put_column(LIVE, 1, ["Live", "Mean"], "label", align="right")
    sheet.put_column(FIRST, 1, np.arange(1, count + 1), "calculation")
    blocks: dict[str, Range] = {}
    live, stored = model.base.totals, psa.totals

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

    value, timing = (float(np.asarray(x.values)) for x in (fingerprints.whole, fingerprints.timing))
    signed = "Fingerprint of the inputs", value, value, str(fingerprints.whole.cells)
    by_macro, earlier = (
        stamp(left, "1: by the macro. 0: by Python", 1, 0, None),
        stamp(left + 1, *signed),
    )
    writer.define("nma_psa_outputs", sheet.at(LIVE, 2, 1, left))
    writer.define("nma_psa_results", sheet.at(FIRST, 2, count, left))
    parts, left = {"amounts": list[Range](), "lifetime_amounts": list[Range]()}, left + 2
    for name, title in zip(parts, ("The amounts on Totals", "Over a lifetime"), strict=True):
        for k, treatment in enumerate(model.treatments):
            own = [n for n in model.ledger.of_treatment(k) if n < writer.totals[name].height]
            sheet.paragraph(HEADINGS - 1, left, len(own), f"{title}: {treatment}", "section")
            sheet.put(HEADINGS, left, [lines[n].label for n in own], "heading")
            formulas, values = (
                [str(writer.totals[name][n, k]) for n in own],
                getattr(psa, name)[:, own, k],
            )
            sheet.put(
                LIVE, left, getattr(model.base, name)[own, k], "result", YEARS, formula=formulas
            )
            parts[name].append(cells := sheet.put(FIRST, left, values, "stored", YEARS))
            formula = f"AVERAGE({cells.column})"
            sheet.put(MEANS, left, values.mean(axis=0), "calculation", YEARS, formula=formula)
            left += len(own)
    left = collect(left, _LATER_BLOCKS)
    timed = stamp(left, "Fingerprint of the timing", timing, timing, str(fingerprints.timing.cells))
    writer.define("cea_psa_run", stamp(left + 1, "Run", 0, 0, "cea_run"))
    later = stamp(left := left + 2, *signed)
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
    writer.define("cea_psa_is_whole", whole)
    return Runs(blocks, parts["amounts"], parts["lifetime_amounts"], by_macro, earlier, timed)


def if_whole(formula: str) -> str:
    return f'IF(cea_psa_is_whole,{formula},"{_OLD_ADDIN}")'
