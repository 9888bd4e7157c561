"""The economic model of nine treatments: ``python -m benchmarks.economics [ITERATIONS
[FOLDER]]``.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

from benchmarks.command import SHARED, timed
from tests.excel import libreoffice
from tests.excel.formula_kinds import formula_kinds

_MACROS = {"NMA_RUN_PSA": "nma_psa_all_results", "NMA_RUN_SCENARIOS": "cea_run_results"}
_HEADERS = {
    "prices": "drug size price discount",
    "dosing": "treatment drug dose basis interval_days max_intervals administration "
    "administration_se",
    "adverse-events": "treatment event incidence patients cost cost_se disutility disutility_se "
    "duration_days",
    "later-treatments": "first_treatment later_treatment share patients cost cost_se "
    "duration_months duration_se",
    "inputs": "parameter mean se",
}
_RESULTS = ("cea_psa_incremental", "cea_acceptability", "cea_evpi", "cea_evppi", "cea_psa_prices")


def costing_flags(treatments, folder):
    """Made-up tables of the usual size. Every regimen has the same chemotherapy."""
    antibodies = [f"{name} antibody" for name in treatments]
    prices = [(x, mg, 20 * mg, 0.3) for x in antibodies for mg in (100, 400)]
    prices += [("chemotherapy", mg, 1.5 * mg + 20, 0.1) for mg in (100, 500)]
    dosing = [(k, "chemotherapy", 500, "m2", 21, 4, 300, 30) for k in treatments]
    dosing += [
        (k, x, 7.5, "kg", 21, 35, 200, 20) for k, x in zip(treatments, antibodies, strict=True)
    ]
    dosing += [("Immunotherapy", antibodies[0], 200, "flat", 21, 35, 200, 20)]
    events = [
        (k, f"Event {n}", 0.02 + 0.01 * n, 300, 500 + 100 * n, 100, 0.1, 0.02, 14)
        for k in treatments
        for n in range(8)
    ]
    later = [(k, "Immunotherapy", 0.2, 150, None, None, 6, 1) for k in treatments]
    later += [(k, "Docetaxel", 0.4, 150, 600, 60, 3, 0.5) for k in treatments]
    inputs = [("body_weight", 75, 1), ("body_weight_sd", 16, None)]
    inputs += [("surface_area", 1.8, 0.02), ("surface_area_sd", 0.2, None)]
    tables = {"prices": prices, "dosing": dosing, "adverse-events": events}
    flags = []
    for flag, rows in (tables | {"later-treatments": later, "inputs": inputs}).items():
        table = pd.DataFrame(rows, columns=_HEADERS[flag].split())
        table.to_csv(path := folder / f"{flag}.csv", index=False)
        flags += [f"--{flag}", path]
    return flags


def export(label, book, *flags):
    cost = timed("cea", *flags, "--out", book)
    size = book.stat().st_size / 1e6
    seconds = f"{cost.wall:.1f} s ({cost.cpu:.1f} of CPU)"
    print(f"{label} ({size:.0f} MB): {seconds}, {cost.megabytes:.0f} MB of memory")


def change_price(live, book, name):
    """The last row of that input, from a book that has been calculated, as it is on opening."""
    rows = openpyxl.load_workbook(book, read_only=True)["Inputs"].iter_rows(values_only=True)
    cell = f"Inputs!B{max(n for n, row in enumerate(rows, 1) if row[11] == name)}"
    live.calculate()
    before, start = [live.values(x) for x in _RESULTS], time.perf_counter()
    live.set(cell, 0.5 * live.value(cell))
    after = [live.values(x) for x in _RESULTS]
    assert after[0] != before[0] and not live.value("cea_psa_status").startswith("OUT")
    print(f"  {name} reaches the PSA's results in {time.perf_counter() - start:.2f} s")
    live.set(cell, 2 * live.value(cell))


def run_macro(office, live, macro):
    name, width = _MACROS[macro], 2 * len(live.values("cea_treatments")[0])
    stored, start = live.numbers(name)[:, :width], time.perf_counter()
    live.set(name, 0)
    before = office.cpu_seconds()
    live.run(macro)
    seconds = f"{time.perf_counter() - start:.1f} s ({office.cpu_seconds() - before:.1f} of CPU)"
    gap = np.abs((live.numbers(name)[:, :width] - stored) / (1 + np.abs(stored))).max()
    print(f"  {macro}, {len(stored):,} steps: {seconds}, within {gap:.0e} of Python")


def main(iterations, folder):
    flags = []
    for name in ("pfs", "os"):
        flags += [f"--{name}", fit := folder / f"{name}.pynma"]
        if not fit.exists():
            timed("fit", SHARED / f"data/nonsquamous_{name}.csv", "--out", fit)
    for label, more in (("full", []), ("plain", ["--plain"])):
        timed("excel", fit, "--out", book := folder / "curves.xlsx", "--iterations", 10, *more)
        print(
            f"Kinds of formula in the working of a {label} curves book: {len(formula_kinds(book))}"
        )
    flags += ["--utility-norms", SHARED / "data/economics/england_utility_norms.csv"]
    flags += ["--norms-column", "utility_hse2014_aldvmm", "--age", 63, "--male-share", 0.6]
    flags += ["--endpoint-correlation", 0.5, "--iterations", iterations]
    report = ["--report", folder / "cea.docx"]
    with libreoffice.LibreOffice() as office:
        export("Workbook and report", book := folder / "cea.xlsm", *flags, *report)
        with office.open(book) as live:
            treatments = live.values("cea_treatments")[0]
            change_price(live, book, "cost_treatment")
            for macro in _MACROS:
                run_macro(office, live, macro)
        export("Plain workbook", book := folder / "plain.xlsm", *flags, "--plain")
        with office.open(book) as live:
            run_macro(office, live, "NMA_RUN_PSA")
        flags += costing_flags(treatments, folder)
        export(
            "With every costing table, and the report",
            book := folder / "costed.xlsx",
            *flags,
            *report,
        )
        with office.open(book) as live:
            for name in ("drug_discount", "pack_price"):
                change_price(live, book, name)


if __name__ == "__main__":
    libreoffice.PATIENCE_SECONDS = 900
    with tempfile.TemporaryDirectory() as scratch:
        main((sys.argv[1:] or [1000])[0], Path((sys.argv[2:] or [scratch])[0]))
