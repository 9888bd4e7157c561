"""Putting the economic model and the curves of its endpoints in one book."""

from dataclasses import replace
from typing import Any

from pynma.economics.appraisal import Appraisal
from pynma.excel.curves.assemble import add_curves
from pynma.excel.curves.inputs import opening_values
from pynma.excel.economic_model import (
    about,
    black_box,
    changes,
    checks,
    information,
    inputs,
    psa,
    psa_runs,
    rest_of_life,
    results,
    sensitivity,
    tables,
    totals,
    trace,
)
from pynma.excel.economic_model.costing import dose_days, live_psa, sheets
from pynma.excel.economic_model.writer import ModelWriter
from pynma.excel.toolkit.book import Book
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.styles import Role
from pynma.excel.vba import add_macros
from pynma.excel.workbook_data import WorkbookData
from pynma.files import PathLike

_SHEETS: dict[str, tuple[str, Role]] = {
    "Inputs": ("Settings, costs and utilities.", "input"),
    "Tables": (
        "What each run changes, the population's norms, and any schedule or curves.",
        "input",
    ),
    "Results": ("Costs, QALYs, ICERs, severity and prices, in this iteration.", "heading"),
    "PSA results": ("Means, acceptability, the value of information, and convergence.", "heading"),
    "Sensitivity": (
        "Scenarios, at the means and by their PSAs; and the one-way analysis.",
        "heading",
    ),
    "Tests": ("Black-box tests: inputs for which the answer is known.", "heading"),
    "Checks": ("The live model against Python's, and against itself.", "heading"),
    "Totals": ("From time in each state to life-years, QALYs and costs.", "section"),
    "Trace": (
        "The share of patients in each state at each time, and what that is worth.",
        "section",
    ),
    "Workings": (
        "The small tables behind the results, and the stored result of each run.",
        "section",
    ),
    live_psa.SHEET: (
        "Each iteration's stored amounts, times draws of the present prices, costs and utilities.",
        "section",
    ),
    "Iterations": (
        "The PSA: each iteration's amounts, its random numbers, and what follows from them.",
        "stored",
    ),
}


def model_bytes(
    appraisal: Appraisal[WorkbookData], macros: bool, template: PathLike | None
) -> bytes:
    """The curves are plain formulas even with macros, since a PSA over them is faster."""
    book = Book(template, "Cost-effectiveness model")
    writer = ModelWriter(
        book,
        appraisal,
        macros,
        {"About": book.front(title="Partitioned-survival model", given=appraisal.model.title)},
    )
    for scenario in writer.scenarios:  # while the cells take no memory yet
        appraisal.psa_under(scenario)
    tabs = list(_SHEETS.items())
    place = list(_SHEETS).index("Trace")
    tabs[place:place] = [
        (name, (x, "section")) for name, x in sheets.purposes(writer.model).items()
    ]
    for name, (purpose, tab) in tabs:
        writer.sheets[name] = book.sheet(name, name, purpose, tab=tab)
    writer.workings.widths(1, [48])
    writer.workings.usual_width(14)
    writer.workings.print_across(0)
    uniforms, orders = psa_runs.write_random_numbers(writer)
    _add_endpoints(writer, orders)

    inputs.write(writer, uniforms)
    runs = changes.write(writer)
    tables.write(writer)
    cells = sheets.IterationCells(writer, uniforms)
    states = trace.write(writer)
    states = replace(states, weights=states.weights | dose_days.write(writer, cells, states.years))
    totals.write(writer, states, rest_of_life.write(writer, states), cells)
    fingerprints = checks.write_fingerprints(writer, cells)
    results.write(writer, cells)
    iterations = psa_runs.write(writer, fingerprints)
    live = live_psa.write(writer, iterations, uniforms, cells.bands)
    psa.write(writer, iterations, live, fingerprints, runs.scenarios)
    information.write(writer, iterations, live)
    gaps = black_box.write_expected(writer, runs, states)
    stored = sensitivity.write(writer, runs, gaps, fingerprints.whole)
    black_box.write(writer, runs, gaps, stored)
    checks.write(writer, states, orders, fingerprints.whole, iterations)
    about.write(writer, {name: purpose for name, (purpose, _) in tabs})
    return book.to_bytes(add_macros) if macros else book.to_bytes()


def _add_endpoints(writer: ModelWriter, orders: dict[str, str]) -> None:
    """Each one's own cells for the iteration, the sampling and the comparator follow the
    model's.
    """
    book, model = writer.book, writer.model
    for prefix, data in model.fitted.items():
        book.renamed[prefix] = changes.in_force(prefix)
        writer.endpoints[prefix] = names = add_curves(
            book, data, prefix, writer.steps[prefix]
        ).names
        writer.curves[prefix] = [names["nma_survival"][:, k] for k in model.columns(data)]
        links = {"nma_iteration": orders[prefix], "nma_sampling": "nma_sampling"}
        links |= {"nma_comparator": "nma_comparator"} if prefix in model.linked else {}
        for name, formula in links.items():
            _link(book, names[name], formula, opening_values(data)[name])


def _link(book: Book, cell: Range, formula: str, value: Any) -> None:
    book.find(cell.sheet).overwrite(
        cell, value, "calculation", formula=formula, align="right", wrap=True
    )
