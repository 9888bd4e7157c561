"""The size, speed and accuracy of workbooks: `python -m benchmarks.workbook`."""

import tempfile
import warnings
from pathlib import Path

import numpy as np

import pynma
from benchmarks.command import timed
from benchmarks.scale import DATA, MULTILEVEL
from tests.excel.libreoffice import LibreOffice


def write(label, fit, book, *flags):
    cost = timed("excel", fit, "--out", book, *flags)
    size = book.stat().st_size / 1e6
    print(f"| {label} | {cost.wall:.1f} | {cost.cpu:.1f} | {cost.megabytes:.0f} | {size:.1f} |")


def psa_error(curves, path):
    """Steps the workbook itself through its iterations."""
    curves.to_excel(path, horizon=120)
    with LibreOffice() as office, office.open(path) as book:
        exact = curves._curves.hazards.survival(book.numbers("nma_time")[:, 0]).swapaxes(1, 2)
        draws = []
        for iteration in range(1, 1001):
            book.set("nma_iteration", iteration)
            draws.append(book.numbers("nma_survival"))
    limits = [np.quantile(values, [0.025, 0.975], axis=0) for values in (draws, exact)]
    mean = np.abs(np.mean(draws, axis=0) - exact.mean(axis=0)).max()
    return mean, np.abs(limits[0] - limits[1]).max()


def main():
    warnings.simplefilter("ignore", pynma.PynmaWarning)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        nsclc, melanoma, myeloma = (folder / f"{n}.pynma" for n in ("nsclc", "melanoma", "myeloma"))
        timed("fit", DATA / "nsclc.csv", "--out", nsclc)
        timed("fit", DATA / "melanoma.csv", "--out", melanoma)
        timed("fit", DATA / "myeloma.csv", *MULTILEVEL, "--out", myeloma)
        book, weekly = folder / "model.xlsx", ("--cycle", "1w")
        print("| 40 years, 1,000 iterations | Seconds | CPU s | Peak MB | File MB |")
        print("|---|--:|--:|--:|--:|")
        write("`nsclc.csv`, monthly, one population", nsclc, book, "--population", "KEYNOTE189")
        one = ("--population", "CheckMate 067")
        write(
            "`melanoma.csv`, 13 treatments, weekly, one population", melanoma, book, *weekly, *one
        )
        write("The same with all 13 populations", melanoma, book, *weekly)
        write("`myeloma.csv`, marginal curves, monthly, 5 populations", myeloma, book)

        print("\n| Worst error in survival | |\n|---|--:|")
        curves = pynma.load_fit(nsclc).population("KEYNOTE189")
        mean, limits = psa_error(curves, book)
        print(f"| Mean of 1,000 iterations in LibreOffice, 120 months | {mean:.4f} |")
        print(f"| Their 95% limits | {limits:.4f} |")
        table = DATA / "life_table_england.csv"
        scenario = curves.scenario(
            wane=("2y", "5y"), past_evidence="hold", life_table=table, age=75, male_share=0.5, smr=2
        )
        for cycle in ("1w", "1m", "1y"):
            error = scenario.to_excel(book, cycle=cycle).scenario_error
            print(f"| Waning, a held ratio and a floor, in cycles of {cycle} | {error:.0e} |")
        adjusted = pynma.load_fit(myeloma)
        error = pynma.to_excel(
            list(map(adjusted.population, adjusted.studies)), book
        ).projection_error
        print(f"| Marginal curves as splines, myeloma | {error:.4f} |")


if __name__ == "__main__":
    main()
