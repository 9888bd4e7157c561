"""Each workbook as it opens, against a longer fit: ``python -m benchmarks.decisions``."""

import tempfile
import warnings
from pathlib import Path

import numpy as np

import pynma
from benchmarks.approximation import NETWORKS, network_named
from tests.decisions import decision, predicted_life_years, stepped
from tests.excel.libreoffice import LibreOffice
from tests.excel.macros import quick_copy


def main():
    print("| Network | Population | EVPI (years) | Its error | Chance of being best | Warns |")
    print("|---|---|--:|--:|--:|---|")
    warnings.simplefilter("ignore", pynma.PynmaWarning)
    with tempfile.TemporaryDirectory() as folder, LibreOffice() as office:
        for name in NETWORKS:
            network, path = network_named(name), Path(folder, "book.xlsx")
            fit = pynma.fit(network, progress=False)
            longer = pynma.fit(network, seed=2, draws=5000, progress=False)
            study = network.arms.set_index("study")["follow_up"].idxmax()
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                fit.population(study).to_excel(path)
            warns = any("to settle a decision" in str(each.message) for each in caught)
            with office.open(quick_copy(path)) as book:
                times, (evpi, best) = book.numbers("nma_time")[:, 0], decision(stepped(book))
            true_evpi, true_best = decision(predicted_life_years(longer.population(study), times))
            errors = f"{evpi / true_evpi - 1:+.1%} | {np.abs(best - true_best).max():.3f}"
            print(
                f"| `{name}.csv` | {study} | {true_evpi:.4f} | {errors} | "
                f"{'yes' if warns else 'no'} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
