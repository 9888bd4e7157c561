"""The cost of a network of 200 hazard ratios: ``python -m benchmarks.ratios``."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.command import timed

STUDIES, TREATMENTS = 200, 40


def simulated():
    rng = np.random.default_rng(1)
    effects = rng.normal(0, 0.3, TREATMENTS)
    later = np.append(
        np.arange(1, TREATMENTS), rng.integers(1, TREATMENTS, STUDIES - TREATMENTS + 1)
    )
    earlier, se = rng.integers(0, later), rng.uniform(0.08, 0.3, STUDIES)
    log_hr = rng.normal(effects[later] - effects[earlier], np.hypot(se, 0.12))
    names = np.char.add("T", np.arange(TREATMENTS).astype(str))
    study = [f"Study {n}" for n in range(STUDIES)]
    return pd.DataFrame(
        {
            "study": study,
            "treatment": names[later],
            "comparator": names[earlier],
            "log_hr": log_hr,
            "se": se,
        }
    )


def main():
    print("| Effects | Seconds | CPU seconds | MB |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as name:
        data, fit = Path(name, "ratios.csv"), Path(name, "fit.pynma")
        simulated().to_csv(data, index=False)
        for effects in ("fixed", "random"):
            cost = timed("fit", "--contrasts", data, "--effects", effects, "--out", fit)
            print(f"| {effects} | {cost.wall:.1f} | {cost.cpu:.1f} | {cost.megabytes:.0f} |")


if __name__ == "__main__":
    main()
