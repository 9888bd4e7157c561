"""Simulates pynma/data/example.csv. Run `python -m tests.data.make_example` to write it again."""

from pathlib import Path

import numpy as np
import pandas as pd

SEED = 2024
# Patients an arm, months of recruitment, months to the data cut, and median survival on chemo.
STUDIES = {
    "SIM-1": ({"Chemo": 150, "Immuno": 150}, 14, 60, 11.5),
    "SIM-2": ({"Chemo": 110, "Targeted": 110}, 12, 36, 10.0),
    "SIM-3": ({"Chemo": 100, "Immuno": 100, "Immuno+Chemo": 100}, 16, 48, 12.5),
    "SIM-4": ({"Immuno": 90, "Targeted": 90}, 10, 28, 11.0),
    "SIM-5": ({"Chemo": 70, "Immuno+Chemo": 140}, 12, 32, 13.0),
}
# The hazard ratio against chemo: early, late, and the month in which it is halfway between.
EFFECTS = {
    "Chemo": (1.0, 1.0, 6),
    "Immuno": (1.35, 0.45, 5),
    "Immuno+Chemo": (0.85, 0.45, 6),
    "Targeted": (0.5, 1.05, 11),
}
GRID = np.linspace(0, 120, 4801)


def cumulative_hazard(treatment, median):
    """A log-logistic baseline, whose hazard rises and then falls, times the hazard ratio."""
    early, late, halfway = EFFECTS[treatment]
    ratio = early * (late / early) ** (1 / (1 + np.exp((halfway - GRID[1:]) / 1.5)))
    baseline = np.log1p((GRID / median) ** 1.6)
    return np.concatenate([[0], np.cumsum(np.diff(baseline) * ratio)])


def simulate():
    # NumPy promises that this older generator's stream will never change.
    random = np.random.RandomState(SEED)
    arms = []
    for study, (sizes, recruitment, cut, median) in STUDIES.items():
        for treatment, size in sizes.items():
            age = np.clip(random.normal(63, 9, size), 30, 88).round().astype(int)
            male = (random.uniform(size=size) < 0.6).astype(int)
            risk = np.exp(0.015 * (age - 63) + 0.15 * (male - 0.6))
            target = random.exponential(size=size) / risk
            death = np.interp(target, cumulative_hazard(treatment, median), GRID)
            lost = random.exponential(250, size)
            seen = np.minimum(cut - random.uniform(0, recruitment, size), lost)
            arm = {
                "study": study,
                "treatment": treatment,
                "time": np.maximum(np.minimum(death, seen).round(2), 0.03),
                "status": (death <= seen).astype(int),
                "age": age,
                "male": male,
            }
            arms.append(pd.DataFrame(arm).sort_values("time", kind="stable"))
    return pd.concat(arms).to_csv(index=False, lineterminator="\n")


if __name__ == "__main__":
    target = Path(__file__).parents[2] / "pynma" / "data" / "example.csv"
    target.write_bytes(simulate().encode())
