"""What the example's trials would have published: ``python -m tests.data.make_worked_case``."""

from pathlib import Path

import numpy as np
import pandas as pd

from pynma.api.example_model import endpoint_networks, example_norms
from tests.data.figures import digitise, risk_table

FOLDER = Path(__file__).parents[2] / "pynma" / "data" / "worked_case"
WITH_FIGURES, WITH_RATIO = ["SIM-1", "SIM-2", "SIM-4"], "SIM-5"


def stacked(parts):
    return pd.concat(parts, names=["study", "curve", "row"]).droplevel("row").reset_index()


def published_ratio(network):
    [row] = network.hazard_ratios().query("study == @WITH_RATIO").to_dict("records")
    hr, lower, upper = np.exp(row["log_hr"] + np.array([0, -1.96, 1.96]) * row["se"]).round(2)
    names = {role: row[role] for role in ("study", "treatment", "comparator")}
    printed = {"hr": hr, "lower": lower, "upper": upper, "follow_up": round(row["follow_up"])}
    return pd.DataFrame([names | printed])


def tables():
    random, networks = np.random.default_rng(1), endpoint_networks()
    made = {"population.csv": example_norms()}
    for name in ("os", "pfs"):
        patients = networks[name.upper()].patients
        arms = patients[patients["study"].isin(WITH_FIGURES)].groupby(["study", "treatment"])
        points = stacked({key: digitise(random, arm).round(3) for key, arm in arms})
        made[f"{name}-curves.csv"] = points.rename(columns={"time": "months"})
        numbers = stacked({key: risk_table(arm).astype(int) for key, arm in arms})
        made[f"{name}-at-risk.csv"] = numbers.rename(columns={"time": "months"})
        made[f"{name}-ratio.csv"] = published_ratio(networks[name.upper()])
    return made


if __name__ == "__main__":
    for name, table in tables().items():
        table.to_csv(FOLDER / name, index=False, lineterminator="\n")
