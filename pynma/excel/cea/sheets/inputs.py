"""Inputs: the settings, and each cost and utility with its distribution. Random numbers."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from pynma.excel.cea.economics import (
    BY_TREATMENT,
    DISTRIBUTIONS,
    NOT_SAMPLED,
    SETTINGS,
    Quantity,
    limits,
)
from pynma.excel.cea.sheets.layout import ENDPOINTS, MONEY, SHARE, Layout
from pynma.excel.sheets.inputs import SAMPLING
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.sheet import Sheet

PLACEHOLDER, SOUND = "PLACEHOLDER", "ok"
DISTRIBUTION_LIST = "{" + ",".join(f'"{name}"' for name in DISTRIBUTIONS) + "}"
_COLUMNS = 8
_RANDOM_TOP = 6


@dataclass(frozen=True)
class Entered:
    """The rows of the costs and utilities, with the headings between them."""

    table: Range
    settings: Range

    @property
    def verdicts(self) -> Range:
        return self.table[:, 7]


def write(layout: Layout) -> Entered:
    sheet, model = layout.sheets["Inputs"], layout.model
    sheet.widths(1, [44, 14, 14, 13, 14, 11, 14, 26])
    sheet.print_across(1, portrait=True)
    settings = _settings(layout)
    uniforms = _random_numbers(layout)
    first = list(map(model.parameter, model.sampled))  # those given once share the first's column
    top = sheet.last_row + 3
    sheet.banner(top - 1, 1, _COLUMNS, "Costs and utilities")
    sheet.put(top, 1, "Input", "heading", align="left")
    headings = ["Mean", "Standard error", "Distribution", "Status", "Quantile", "In use", "Check"]
    sheet.put(top, 2, headings, "heading")
    for name, keys in groupby(enumerate(model.sampled), lambda item: item[1][0]):
        if name in BY_TREATMENT:
            sheet.banner(sheet.last_row + 1, 1, _COLUMNS, BY_TREATMENT[name].label)
        cells = [
            _fixed(layout, model.economics[key], key[1])
            if name in NOT_SAMPLED
            else _quantity(
                layout, name, model.economics[key], key[1], uniforms[:, first.index(first[place])]
            )
            for place, key in keys
        ]
        layout.inputs[name] = sheet.at(cells[0].top, cells[0].left, len(cells))
        layout.define(f"cea_{name}", layout.inputs[name])
    table = sheet.at(top + 1, 1, sheet.last_row - top, _COLUMNS)
    statuses = sheet.at(settings.top, 5, table.bottom - settings.top + 1)
    sheet.highlight(statuses, f'{statuses.cell}="{PLACEHOLDER}"', "warning")
    verdicts = table[:, 7]
    sheet.highlight(verdicts, f'AND({verdicts.cell}<>"",{verdicts.cell}<>"{SOUND}")', "warning")
    layout.inputs["statuses"] = statuses
    write_status(layout, sheet, 3, 1, _COLUMNS)
    return Entered(table, settings)


def _settings(layout: Layout) -> Range:
    """Returns the cells of those settings that are numbers."""
    sheet, model = layout.sheets["Inputs"], layout.model

    def line(name: str, label: str, value: Any, note: str = "", style: str = "General") -> Range:
        row = sheet.last_row + 1
        sheet.put(row, 1, label)
        if note:
            sheet.paragraph(row, 3, _COLUMNS - 2, f" {note}", "note")
        return layout.define(
            name, sheet.put(row, 2, value, "input", style, align="right", wrap=True)
        )

    sheet.banner(5, 1, _COLUMNS, "Comparison and uncertainty")
    # Under the text format, a name such as =1+1 stays a name when it is chosen from the list.
    note = "Increments, hazard ratios and waning are against it."
    if not model.one_comparator:
        note = "Increments are against it. Each endpoint's own inputs say what waning is against."
    comparator = line("nma_comparator", "Comparator", model.treatments[model.comparator], note, "@")
    sheet.allow_list(comparator, layout.sheets["Totals"].at(4, 2, 1, len(model.treatments)))
    note = f"0: every parameter at its mean. 1 to {model.count:,}: that probabilistic draw."
    sheet.allow_numbers(line("nma_iteration", "Iteration", 0, note), 0, model.count, whole=True)
    layout.define("nma_iterations", layout.endpoints["OS"]["nma_iterations"])
    note = "Of the curves: stored posterior draws, or their normal approximation."
    sheet.allow_list(line("nma_sampling", "Sampling", SAMPLING[0], note), SAMPLING)
    for prefix in ENDPOINTS:
        row = sheet.last_row + 1
        sheet.put(row, 1, f"Waning and other long-term assumptions for {prefix}")
        target = layout.endpoints[prefix]["nma_iteration"].sheet
        sheet.link(row, 2, layout.book.find(target))

    sheet.banner(sheet.last_row + 2, 1, _COLUMNS, "Settings")
    note = "1: patients are counted, and discounted, at the middle of each cycle. 0: at its end."
    first = line("cea_half_cycle", "Half-cycle correction (1 or 0)", 1, note)
    sheet.allow_numbers(first, 0, 1, whole=True)
    last = float(model.years[-1])
    note = f"At most {last:g}, where the cycles end."
    sheet.allow_numbers(line("cea_horizon", "Time horizon (years)", model.horizon, note), 0, last)
    for name in ("discount_costs", "discount_effects", "threshold"):
        quantity, style = model.economics[name, ""], MONEY if name == "threshold" else "0.0%"
        cell = line(f"cea_{name}", SETTINGS[name].label, quantity.mean, style=style)
        sheet.allow_numbers(cell, *limits(name))
        _placeholder(layout, cell, quantity)
    return sheet.at(first.top, 2, sheet.last_row - first.top + 1)


def _fixed(layout: Layout, given: Quantity, treatment: str) -> Range:
    """A row that no iteration changes, so that a PSA need not recalculate what follows from it."""
    sheet = layout.sheets["Inputs"]
    row = sheet.last_row + 1
    sheet.put(row, 1, treatment, wrap=True)
    entered = sheet.put(row, 2, given.mean, "input", "0.0")
    sheet.allow_numbers(entered, 0, 1e6)
    _placeholder(layout, entered, given)
    usable = f"AND(ISNUMBER({entered.cell}),{entered.cell}>=0)"
    formula = f'IF({usable},"{SOUND}","Give 0 or more")'
    sheet.put(row, 8, SOUND, "calculation", formula=formula, align="right")
    return sheet.put(
        row, 7, given.mean, "result", "0.0", formula=f"IF({usable},{entered.cell},NA())"
    )


def _quantity(layout: Layout, name: str, given: Quantity, treatment: str, column: Range) -> Range:
    """One row. Returns the cell of its value in use."""
    sheet = layout.sheets["Inputs"]
    row, style = sheet.last_row + 1, "#,##0.00" if name.startswith("cost") else SHARE
    sheet.put(row, 1, treatment or given.label, wrap=True)
    numbers = sheet.put(row, 2, [given.mean, given.se], "input", style)
    family = sheet.put(row, 4, given.distribution, "input", align="right")
    low, high = limits(name)
    sheet.allow_numbers(numbers[0, 0], low, high)
    sheet.allow_numbers(numbers[0, 1], 0, high)
    sheet.allow_list(family, DISTRIBUTIONS)
    _placeholder(layout, numbers[0, 0], given)

    mean, se, kind = numbers.cell, numbers[0, 1].cell, family.cell
    drawn = f"IF(nma_iteration=0,0.5,INDEX({column},nma_iteration))"
    u = sheet.put(row, 6, 0.5, "calculation", SHARE, formula=drawn).cell
    faults = {
        f"COUNT({mean},{se})<2": "Give a mean and an SE",
        f"OR({mean}<{low},{mean}>{high:G},{se}<0)": "Out of range",
        f"ISNA(MATCH({kind},{DISTRIBUTION_LIST},0))": "Choose a distribution",
        f'AND({se}>0,{kind}="beta",{se}^2>={mean}*(1-{mean}))': "The SE is too large for a beta",
        f'AND({se}>0,{mean}<=0,OR({kind}="gamma",{kind}="lognormal"))': "It needs a mean above 0",
    }
    formula = f'"{SOUND}"'
    for condition, fault in reversed(faults.items()):
        formula = f'IF({condition},"{fault}",{formula})'
    verdict = sheet.put(row, 8, SOUND, "calculation", formula=formula, align="right").cell
    size, spread = f"({mean}*(1-{mean})/{se}^2-1)", f"LN(1+({se}/{mean})^2)"
    quantiles = [
        mean,
        f"BETAINV({u},{mean}*{size},(1-{mean})*{size})",
        f"GAMMAINV({u},({mean}/{se})^2,1)*{se}^2/{mean}",
        f"LOGINV({u},LN({mean})-{spread}/2,SQRT({spread}))",
        f"NORMINV({u},{mean},{se})",
    ]
    formula = f"CHOOSE(MATCH({kind},{DISTRIBUTION_LIST},0),{','.join(quantiles)})"
    formula = f'IF({verdict}<>"{SOUND}",NA(),IF(OR(nma_iteration=0,{se}=0),{mean},{formula}))'
    return sheet.put(row, 7, given.mean, "result", style, formula=formula)


def _placeholder(layout: Layout, cell: Range, quantity: Quantity) -> None:
    """A label that stands until the value is changed, or the label is overwritten by its source."""
    sheet = layout.sheets["Inputs"]
    if quantity.placeholder:
        formula = f'IF({cell.cell}={quantity.mean!r},"{PLACEHOLDER}","entered")'
        sheet.put(cell.top, 5, PLACEHOLDER, "calculation", formula=formula, align="right")
    else:
        status = "given for all" if quantity.for_all else "given"
        sheet.put(cell.top, 5, status, "calculation", align="right")


def write_status(layout: Layout, sheet: Sheet, row: int, column: int, width: int) -> None:
    """Say how many placeholders are left."""
    left = sum(quantity.placeholder for quantity in layout.model.economics.values())
    count = f'COUNTIF({layout.inputs["statuses"]},"{PLACEHOLDER}")'
    some = "Inputs that are still placeholders, with no source: "
    ending, done = (
        ". The results mean nothing until they are replaced.",
        "No input is a placeholder.",
    )
    formula = f'IF({count}=0,"{done}","{some}"&{count}&"{ending}")'
    text = f"{some}{left}{ending}" if left else done
    cell = sheet.paragraph(row, column, width, text, "good", formula=formula)
    sheet.highlight(cell, f'{cell.cell}<>"{done}"', "warning")


def _random_numbers(layout: Layout) -> Range:
    sheet, model = layout.sheets["Random numbers"], layout.model
    labels = [f"{name}: {k}" if k else name for name, k in model.sampled]
    sheet.widths(1, [10, *[16] * len(labels)])
    sheet.put(
        _RANDOM_TOP - 1, 1, ["Iteration", *(text.replace("_", " ") for text in labels)], "heading"
    )
    sheet.put_column(_RANDOM_TOP, 1, np.arange(1, model.count + 1), "calculation")
    sheet.freeze(_RANDOM_TOP, 2)
    sheet.print_across(0)
    return sheet.put(_RANDOM_TOP, 2, model.uniforms, "stored", SHARE)
