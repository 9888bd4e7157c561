"""The PSA macro in LibreOffice: `python -m benchmarks.psa`."""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import pynma
from pynma.excel.curves.assemble import add_curves
from pynma.excel.options import ExportOptions
from pynma.excel.toolkit.book import Book
from pynma.excel.workbook_data import WorkbookData
from tests.excel.libreoffice import LibreOffice
from tests.excel.macros import with_addin
from tests.shared import shared_path

ITERATIONS = 1000
# The VBA functions are slow in LibreOffice's Basic, so that book is timed on fewer iterations.
FEW = 20


def timed_psa(office: LibreOffice, label: str, path: Path, count: int) -> None:
    with office.open(path) as book:
        wall, cpu = time.perf_counter(), office.cpu_seconds()
        book.run("NMA_RUN_PSA")
        wall, cpu = time.perf_counter() - wall, office.cpu_seconds() - cpu
        assert len(np.unique(book.numbers(f"PSA run 1!B7:B{6 + count}"))) == count
    print(f"| {label} | {count:,} | {wall:.1f} | {cpu:.1f} |", flush=True)


def curves_book(curves: pynma.Curves, path: Path, options: ExportOptions, functions: bool) -> Path:
    """A workbook with the macros, whose outputs are each treatment's discounted life-years."""
    book = Book()
    writer = add_curves(book, WorkbookData([curves._curves], options))
    book.define("nma_psa_outputs", writer.names["nma_discounted_life_years"])
    return with_addin(book.to_bytes(swaps=writer.with_vba if functions else ()), path)


def fitted(name: str) -> pynma.Fit:
    return pynma.fit(pynma.read_network(shared_path(f"data/{name}.csv")), progress=False)


def main() -> None:
    warnings.simplefilter("ignore", pynma.PynmaWarning)
    curves = fitted("nsclc").population("KEYNOTE189")
    print("| Workbook, with monthly cycles | Iterations | Wall (s) | CPU (s) |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder, LibreOffice() as office:
        path = Path(folder, "book.xlsm")
        for years, functions in ((40, False), (10, False), (40, True)):
            count = FEW if functions else ITERATIONS
            options = ExportOptions(horizon=f"{years}y", iterations=count)
            label = f"nsclc, {years} years, {'VBA functions' if functions else 'plain formulas'}"
            timed_psa(office, label, curves_book(curves, path, options, functions), count)


if __name__ == "__main__":
    main()
