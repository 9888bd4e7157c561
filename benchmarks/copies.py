"""Copies of two treatments, known only by a hazard ratio of 1: ``python -m benchmarks.copies``."""

import warnings

import pandas as pd

import pynma
from benchmarks.command import SHARED
from benchmarks.rivals import SWEPT

TRIALS = ["BRIM-3", "CheckMate 066", "CheckMate 067", "coBRIM"]
ORIGINALS = {"VM": 36, "NIV+IPI": 60}  # with each ratio's follow-up
MONTHS = [0.5, 1, 3, 6, 12, 24, 36, 48, 60, 78, 120, 480]


def main():
    warnings.simplefilter("ignore", pynma.PynmaWarning)
    ratios = pd.DataFrame(
        [[f"Of {k}", f"{k} copy", k, 1, 0.9, 1.11, end] for k, end in ORIGINALS.items()],
        columns=["study", "treatment", "comparator", "hr", "lower", "upper", "follow_up"],
    )
    patients = pd.read_csv(SHARED / "data/melanoma.csv")
    network = pynma.Network(patients[patients["study"].isin(TRIALS)], contrasts=ratios)
    print("| Family | Copy of | Median ratio | Mean RMST at 40 years, and its original's |")
    print("|---|---|--:|--:|")
    for family, options in ({"mspline": {}} | SWEPT).items():
        fit = pynma.fit(network, progress=False, **options)
        for k in ORIGINALS:
            curves = fit.population("CheckMate 067", treatments=[k, f"{k} copy"], comparator=k)
            ratio, (original, copy) = curves.hr(MONTHS)["q50"], curves.rmst("40y")["mean"]
            print(
                f"| {family} | {k} | {ratio.min():.2f} to {ratio.max():.2f} | "
                f"{copy:.1f}, {original:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
