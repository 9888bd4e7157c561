"""The economic model of nine treatments: ``python -m benchmarks.economics [ITERATIONS
[FOLDER]]``.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.command import SHARED, timed
from tests.excel import libreoffice

_MACROS = {"NMA_RUN_PSA": "nma_psa_all_results", "NMA_RUN_SCENARIOS": "cea_run_results"}


def main(iterations, folder):
    book, flags = folder / "cea.xlsm", []
    for name in ("pfs", "os"):
        flags += [f"--{name}", fit := folder / f"{name}.pynma"]
        if not fit.exists():
            timed("fit", SHARED / f"data/nonsquamous_{name}.csv", "--out", fit)
    flags += ["--utility-norms", SHARED / "data/economics/england_utility_norms.csv"]
    flags += ["--norms-column", "utility_hse2014_aldvmm", "--age", 63, "--male-share", 0.6]
    flags += ["--endpoint-correlation", 0.5, "--iterations", iterations]
    cost = timed("cea", *flags, "--out", book, "--report", folder / "cea.docx")
    size = book.stat().st_size / 1e6
    print(f"Workbook ({size:.0f} MB) and report: {cost.wall:.1f} s, {cost.megabytes:.0f} MB")
    with libreoffice.LibreOffice() as office, office.open(book) as live:
        width = len(live.values("cea_treatments")[0])
        for macro, name in _MACROS.items():
            stored, start = live.numbers(name)[:, : 2 * width], time.perf_counter()
            live.set(name, 0)
            live.run(macro)
            seconds = time.perf_counter() - start
            gap = np.abs((live.numbers(name)[:, : 2 * width] - stored) / (1 + np.abs(stored))).max()
            print(f"{macro}, {len(stored):,} steps: {seconds:.1f} s, within {gap:.0e} of Python")


if __name__ == "__main__":
    libreoffice.PATIENCE_SECONDS = 900
    with tempfile.TemporaryDirectory() as scratch:
        main((sys.argv[1:] or [1000])[0], Path((sys.argv[2:] or [scratch])[0]))
