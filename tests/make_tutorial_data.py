"""Writes the tutorial's digitised figures from two simulated trials of the bundled example."""

from pathlib import Path

import numpy as np
import pandas as pd

import pynma
from tests.data.figures import digitise, risk_table

FOLDER = Path(__file__).parents[1] / "docs" / "tutorial"
STUDIES = ["SIM-1", "SIM-2"]


def tables():
    random, patients = np.random.default_rng(1), pynma.example_network().patients
    arms = patients[patients["study"].isin(STUDIES)].groupby(["study", "treatment"])
    made = {
        "curves.csv": {key: digitise(random, arm).round(3) for key, arm in arms},
        "at-risk.csv": {key: risk_table(arm).astype(int) for key, arm in arms},
    }
    return {
        name: pd.concat(parts, names=["study", "curve", "row"]).droplevel("row").reset_index()
        for name, parts in made.items()
    }


if __name__ == "__main__":
    for name, table in tables().items():
        table.to_csv(FOLDER / name, index=False, lineterminator="\n")
