"""Time and memory of whole commands, small to large: ``python -m benchmarks.scale``."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import pynma
from benchmarks.command import SHARED, timed
from tests.simulate import simulate

DATA = SHARED / "data"
MULTILEVEL = [
    *("--summaries", DATA / "myeloma_summaries.csv", "--reference", "Pbo"),
    *("--hazards", "ph", "--knot-rule", "quantile", "--shared-modifiers"),
    *("--modifiers", "age,iss_stage3,response_cr_vgpr,male"),
]


def ten_times_melanoma():
    """Each patient ten times over, with the times moved a little so that all are distinct."""
    frame = pd.concat([pd.read_csv(DATA / "melanoma.csv")] * 10)
    return frame.assign(
        time=frame["time"] * np.random.default_rng(1).lognormal(0, 0.05, len(frame))
    )


def hundred_studies():
    """30 treatments, half of the studies against one standard of care, 300 patients a study."""
    rng, names = np.random.default_rng(1), [f"Drug {number:02}" for number in range(30)]
    effects = dict(zip(names, rng.normal(0, 0.3, (30, 2)), strict=True))
    studies = {}
    for number in range(100):
        new = 1 + number % 29
        studies[f"Trial {number:03}"] = [names[rng.integers(new) * (number % 2)], names[new]]
    rates = dict(zip(studies, rng.uniform(0.03, 0.09, 100), strict=True))

    def hazard(t, study, treatment, x):
        early, late = effects[treatment]
        return rates[study] * (0.6 + t / 4 * np.exp(-t / 8)) * np.exp(early + late * t / (t + 6))

    return simulate(hazard, studies, 150, dict(zip(studies, rng.uniform(15, 72, 100), strict=True)))


def show(task, *arguments):
    cost = timed(*arguments)
    print(f"| {task} | {cost.wall:.2f} | {cost.cpu:.2f} | {cost.megabytes:.0f} |", flush=True)


def rmst_under_waning(path):
    fit = pynma.load_fit(path)
    wall, cpu = time.perf_counter(), time.process_time()
    fit.population("CheckMate 067").scenario(wane=("2y", "10y")).rmst("40y")
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"| 40-year RMST under waning, 4,000 draws, 13 treatments | {wall:.2f} | {cpu:.2f} | |")


def main():
    print("| Task | Seconds | CPU s | Peak MB |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fit, out = ("--out", folder / "fit.pynma"), ("--out", folder / "results")
        show("`pynma --help`", "--help")
        show("`run`, `nsclc.csv`", "run", DATA / "nsclc.csv", "--population", "KEYNOTE189", *out)
        show("`fit`, `melanoma.csv` (6,378 patients)", "fit", DATA / "melanoma.csv", *fit)
        rmst_under_waning(fit[1])
        ten_times_melanoma().to_csv(folder / "many.csv", index=False)
        show("`fit`, ten times its patients", "fit", folder / "many.csv", *fit)
        myeloma = DATA / "myeloma.csv"
        show("`fit`, multilevel regression on `myeloma.csv`", "fit", myeloma, *MULTILEVEL, *fit)
        hundred_studies().to_csv(folder / "wide.csv", index=False)
        show("`run`, 100 studies, 30 treatments, 30,000 patients", "run", folder / "wide.csv", *out)


if __name__ == "__main__":
    main()
