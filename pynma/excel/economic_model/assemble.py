"""Putting the economic model and the curves of both endpoints in one book."""

from typing import Any

from pynma.economics.model import EconomicModel
from pynma.excel.curves.assemble import add_curves
from pynma.excel.curves.inputs import opening_values
from pynma.excel.economic_model import about, checks, inputs, psa, results, totals, trace
from pynma.excel.economic_model.writer import ENDPOINTS, ModelWriter
from pynma.excel.toolkit.book import Book
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.styles import Role
from pynma.excel.workbook_data import WorkbookData

_SHEETS: dict[str, tuple[str, Role]] = {
    "Inputs": ("Settings, costs and utilities. Costs are in any one currency.", "input"),
    "Results": ("Costs, QALYs and the fully incremental analysis, in this iteration.", "heading"),
    "PSA results": ("Means, the cost-effectiveness plane, acceptability and EVPI.", "heading"),
    "Acceptability": ("The chance of being the best buy, and EVPI, by threshold.", "heading"),
    "Checks": ("The live model against Python's, and against itself.", "heading"),
    "Totals": ("From time in each state to life-years, QALYs and costs.", "section"),
    "Trace": ("The share of patients in each state, at the end of each cycle.", "section"),
    "Ranking": ("The workings of the fully incremental analyses.", "section"),
    "PSA workings": ("Each iteration's best net benefit, and its increments.", "section"),
    "PSA runs": ("The results of each iteration.", "stored"),
    "Random numbers": ("Each iteration's quantile of every cost and utility.", "stored"),
}
# Each endpoint's own cells for these follow the model's.
_LINKED = ("nma_iteration", "nma_sampling")


def build_book(model: EconomicModel[WorkbookData], macros: bool) -> Book:
    """The curves are plain formulas even with macros, since a PSA over them is faster."""
    book = Book(model.os.options.template, "Cost-effectiveness model")
    writer = ModelWriter(
        book, model, macros, {"About": book.front(title="Partitioned-survival model")}
    )
    for name, (purpose, tab) in _SHEETS.items():
        writer.sheets[name] = book.sheet(name, name, purpose, tab=tab)
    for prefix, data in zip(ENDPOINTS, (model.pfs, model.os), strict=True):
        writer.endpoints[prefix] = names = add_curves(book, data, prefix).names
        for name in (*_LINKED, "nma_comparator") if model.one_comparator else _LINKED:
            _link(book, names[name], name, opening_values(data)[name])

    entered = inputs.write(writer)
    states = trace.write(writer)
    totals.write(writer, states)
    fingerprint = checks.write_fingerprint(writer, entered)
    results.write(writer)
    psa.write(writer, fingerprint)
    checks.write(writer, entered, states, fingerprint)
    about.write(writer, {name: purpose for name, (purpose, _) in _SHEETS.items()})
    return book


def _link(book: Book, cell: Range, name: str, value: Any) -> None:
    """Turn one of an endpoint's input cells into a formula for the model's own input."""
    book.find(cell.sheet).overwrite(
        cell, value, "calculation", formula=name, align="right", wrap=True
    )
