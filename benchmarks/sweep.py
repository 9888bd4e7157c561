"""Default fits of seeded awkward networks: ``python -m benchmarks.sweep [COUNT] [WORKERS]``."""

import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import pynma
from tests.awkward import TRAITS, awkward_network


def outcome(seed):
    """Anything but pynma's own error escapes, and fails the sweep."""
    frame, unit, traits = awkward_network(seed)
    start, row = time.process_time(), {"seed": seed, "traits": traits}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pynma.PynmaWarning)
        try:
            fit = pynma.fit(pynma.Network(frame, time_unit=unit), progress=False)
        except pynma.InputError as error:
            return row | {"verdict": "refused", "seconds": 0.0, "message": str(error)}
    curves = fit.population(fit.studies[-1])
    if not np.isfinite(curves.rmst("10y")["mean"]).all():
        raise ArithmeticError(f"seed {seed} has an RMST that is not a number")
    verdict = "converged" if fit.diagnostics.converged else "not converged"
    return row | {
        "verdict": "clean" if fit.diagnostics.clean else verdict,
        "seconds": time.process_time() - start,
        "message": fit.diagnostics.message,
    }


def main(count=200, workers=2):
    with ProcessPoolExecutor(workers) as pool:
        results = pd.DataFrame(pool.map(outcome, range(count)))
    print("| Trait | Networks | Converged | With no caution | Slowest (CPU s) |")
    print("|---|--:|--:|--:|--:|")
    for trait in (*TRAITS, "all"):
        rows = results[[trait in (*traits, "all") for traits in results["traits"]]]
        converged = rows["verdict"].isin(["clean", "converged"]).sum()
        clean = (rows["verdict"] == "clean").sum()
        print(f"| {trait} | {len(rows)} | {converged} | {clean} | {rows['seconds'].max():.0f} |")
    for row in results[results["verdict"] != "clean"].itertuples():
        print(f"seed {row.seed} ({', '.join(row.traits)}): {row.message}", file=sys.stderr)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
