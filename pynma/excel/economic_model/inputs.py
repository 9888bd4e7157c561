"""Inputs: the settings, and each cost and utility with its distribution. Random numbers."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from pynma.economics.inputs import (
    BY_TREATMENT,
    DISTRIBUTIONS,
    NOT_SAMPLED,
    SETTINGS,
    Quantity,
    limits,
)
from pynma.excel.curves.inputs import SAMPLING
from pynma.excel.economic_model.writer import ENDPOINTS, MONEY, SHARE, ModelWriter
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


def write(writer: ModelWriter) -> Entered:
    sheet, model = writer.sheets["Inputs"], writer.model
    sheet.widths(1, [44, 14, 14, 13, 14, 11, 14, 26])
    sheet.print_across(1, portrait=True)
    settings = _settings(writer)
    uniforms = _random_numbers(writer)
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
            _fixed(writer, model.economics[key], key[1])
            if name in NOT_SAMPLED
            else _quantity(
                writer, name, model.economics[key], key[1], uniforms[:, first.index(first[place])]
            )
            for place, key in keys
        ]
        writer.inputs[name] = sheet.at(cells[0].top, cells[0].left, len(cells))
        writer.define(f"cea_{name}", writer.inputs[name])
    table = sheet.at(top + 1, 1, sheet.last_row - top, _COLUMNS)
    statuses = sheet.at(settings.top, 5, table.bottom - settings.top + 1)
    sheet.highlight(statuses, f'{statuses.cell}="{PLACEHOLDER}"', "warning")
    verdicts = table[:, 7]
    sheet.highlight(verdicts, f'AND({verdicts.cell}<>"",{verdicts.cell}<>"{SOUND}")', "warning")
    writer.inputs["statuses"] = statuses
    write_status(writer, sheet, 3, 1, _COLUMNS)
    return Entered(table, settings)


def _settings(writer: ModelWriter) -> Range:
    """Returns the cells of those settings that are numbers."""
    sheet, model = writer.sheets["Inputs"], writer.model

    def line(name: str, label: str, value: Any, note: str = "", style: str = "General") -> Range:
        row = sheet.last_row + 1
        sheet.put(row, 1, label)
        if note:
            sheet.paragraph(row, 3, _COLUMNS - 2, f" {note}", "note")
        return writer.define(
            name, sheet.put(row, 2, value, "input", style, align="right", wrap=True)
        )

    sheet.banner(5, 1, _COLUMNS, "Comparison and uncertainty")
    # Under the text format, a name such as =1+1 stays a name when it is chosen from the list.
    note = "Increments, hazard ratios and waning are against it."
    if not model.one_comparator:
        note = "Increments are against it. Each endpoint's own inputs say what waning is against."
    comparator = line("nma_comparator", "Comparator", model.treatments[model.comparator], note, "@")
    sheet.allow_list(comparator, writer.sheets["Totals"].at(4, 2, 1, len(model.treatments)))
    note = f"0: every parameter at its mean. 1 to {model.count:,}: that probabilistic draw."
    sheet.allow_numbers(line("nma_iteration", "Iteration", 0, note), 0, model.count, whole=True)
    writer.define("nma_iterations", writer.endpoints["OS"]["nma_iterations"])
    note = "Of the curves: stored posterior draws, or their normal approximation."
    sheet.allow_list(line("nma_sampling", "Sampling", SAMPLING[0], note), SAMPLING)
    for prefix in ENDPOINTS:
        row = sheet.last_row + 1
        sheet.put(row, 1, f"Waning and other long-term assumptions for {prefix}")
        sheet.link(row, 2, writer.endpoints[prefix]["nma_extrapolation"])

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
        _placeholder(writer, cell, quantity)
    return sheet.at(first.top, 2, sheet.last_row - first.top + 1)


def _fixed(writer: ModelWriter, given: Quantity, treatment: str) -> Range:
    """A row that no iteration changes, so that a PSA need not recalculate what follows from it."""
    sheet = writer.sheets["Inputs"]
    row = sheet.last_row + 1
    sheet.put(row, 1, treatment, wrap=True)
    entered = sheet.put(row, 2, given.mean, "input", "0.0")
    sheet.allow_numbers(entered, 0, 1e6)
    _placeholder(writer, entered, given)
    usable = f"AND(ISNUMBER({entered.cell}),{entered.cell}>=0)"
    formula = f'IF({usable},"{SOUND}","Give 0 or more")'
    sheet.put(row, 8, SOUND, "calculation", formula=formula, align="right")
    return sheet.put(
        row, 7, given.mean, "result", "0.0", formula=f"IF({usable},{entered.cell},NA())"
    )


def _quantity(
    writer: ModelWriter, name: str, given: Quantity, treatment: str, column: Range
) -> Range:
    """One row. Returns the cell of its value in use."""
    sheet = writer.sheets["Inputs"]
    row, style = sheet.last_row + 1, "#,##0.00" if name.startswith("cost") else SHARE
    sheet.put(row, 1, treatment or given.label, wrap=True)
    numbers = sheet.put(row, 2, [given.mean, given.se], "input", style)
    family = sheet.put(row, 4, given.distribution, "input", align="right")
    low, high = limits(name)
    sheet.allow_numbers(numbers[0, 0], low, high)
    sheet.allow_numbers(numbers[0, 1], 0, high)
    sheet.allow_list(family, DISTRIBUTIONS)
    _placeholder(writer, numbers[0, 0], given)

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


def _placeholder(writer: ModelWriter, cell: Range, quantity: Quantity) -> None:
    """A label that stands until the value is changed, or the label is overwritten by its source."""
    sheet = writer.sheets["Inputs"]
    if quantity.placeholder:
        formula = f'IF({cell.cell}={quantity.mean!r},"{PLACEHOLDER}","entered")'
        sheet.put(cell.top, 5, PLACEHOLDER, "calculation", formula=formula, align="right")
    else:
        status = "given for all" if quantity.for_all else "given"
        sheet.put(cell.top, 5, status, "calculation", align="right")


def write_status(writer: ModelWriter, sheet: Sheet, row: int, column: int, width: int) -> None:
    """Say how many placeholders are left."""
    left = sum(quantity.placeholder for quantity in writer.model.economics.values())
    count = f'COUNTIF({writer.inputs["statuses"]},"{PLACEHOLDER}")'
    some = "Inputs that are still placeholders, with no source: "
    ending, done = (
        ". The results mean nothing until they are replaced.",
        "No input is a placeholder.",
    )
    formula = f'IF({count}=0,"{done}","{some}"&{count}&"{ending}")'
    text = f"{some}{left}{ending}" if left else done
    cell = sheet.paragraph(row, column, width, text, "good", formula=formula)
    sheet.highlight(cell, f'{cell.cell}<>"{done}"', "warning")


def _random_numbers(writer: ModelWriter) -> Range:
    sheet, model = writer.sheets["Random numbers"], writer.model
    labels = [f"{name}: {k}" if k else name for name, k in model.sampled]
    sheet.widths(1, [10, *[16] * len(labels)])
    sheet.put(
        _RANDOM_TOP - 1, 1, ["Iteration", *(text.replace("_", " ") for text in labels)], "heading"
    )
    sheet.put_column(_RANDOM_TOP, 1, np.arange(1, model.count + 1), "calculation")
    sheet.freeze(_RANDOM_TOP, 2)
    sheet.print_across(0)
    return sheet.put(_RANDOM_TOP, 2, model.uniforms, "stored", SHARE)
