"""Simulation-based calibration: ``python -m benchmarks.calibration [SIMULATIONS [WORKERS
[MODEL...]]]``.

``calibrate`` takes any ``concurrent.futures`` executor, such as a Dask client's.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

from tests.calibration import MODELS, RANKS, overall_p, p_values, ranks


def calibrate(executor, simulations, models=MODELS):
    print("| Model | Quantities | 90% interval covers | p (uniform ranks) | Least uniform |")
    print("|---|--:|--:|--:|---|")
    passed = True
    for model in models:
        rows = list(executor.map(ranks, [model] * simulations, range(simulations)))
        table, p = pd.DataFrame(rows), overall_p(rows)
        inside = ((table >= RANKS // 20) & (table < RANKS - RANKS // 20)).to_numpy().mean()
        worst = p_values(rows).idxmin()
        print(f"| {model} | {table.shape[1]} | {inside:.1%} | {p:.2f} | `{worst}` |", flush=True)
        passed &= p > 0.01 / len(MODELS)
    return passed


def main(simulations=500, workers=2, *models):
    with ProcessPoolExecutor(int(workers)) as pool:
        return 0 if calibrate(pool, int(simulations), models or MODELS) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
