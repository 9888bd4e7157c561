"""The PSA macro in LibreOffice: `python -m benchmarks.psa`."""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import pynma
from tests.excel.libreoffice import LibreOffice
from tests.excel.macros import with_addin
from tests.shared import shared_path

ITERATIONS = 1000
# The VBA functions are slow in LibreOffice's Basic, so that book is timed on fewer iterations.
FEW = 20


def timed_psa(office: LibreOffice, label: str, path: Path, results: str, count: int) -> None:
    with office.open(path) as book:
        wall, cpu = time.perf_counter(), office.cpu_seconds()
        report = book.run("CallPsa")
        wall, cpu = time.perf_counter() - wall, office.cpu_seconds() - cpu
        assert len(np.unique(book.numbers(results)[:, 0])) == count, report
    print(f"| {label} | {count:,} | {wall:.1f} | {cpu:.1f} |", flush=True)


def curves_book(curves: pynma.Curves, folder: Path, functions: bool, count: int) -> Path:
    """A workbook with the macros, whose outputs are each treatment's discounted life-years."""
    from pynma.excel.contents import Contents
    from pynma.excel.options import ExportOptions
    from pynma.excel.sheets.assemble import add_curves
    from pynma.excel.toolkit.book import Book

    book = Book()
    contents = Contents([curves], ExportOptions(iterations=count))
    names = add_curves(book, contents, macros=functions, front=True)
    book.define("nma_psa_outputs", names["nma_discounted_life_years"])
    return with_addin(book.to_bytes(), folder / f"curves-{count}.xlsm")


def fitted(name: str) -> pynma.Fit:
    return pynma.fit(pynma.read_network(shared_path(f"data/{name}.csv")), progress=False)


def main() -> None:
    warnings.simplefilter("ignore", pynma.PynmaWarning)
    curves = fitted("nsclc").population("KEYNOTE189")
    print("| Workbook, monthly for 40 years | Iterations | Wall (s) | CPU (s) |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name, LibreOffice() as office:
        folder = Path(name)
        for kind, count in (("plain formulas", ITERATIONS), ("VBA functions", FEW)):
            path = curves_book(curves, folder, count == FEW, count)
            timed_psa(office, f"nsclc, {kind}", path, f"PSA run 1!B7:B{6 + count}", count)


if __name__ == "__main__":
    main()
