"""Time to read and check a million patients: `python -m benchmarks.reading`."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import pynma

ROWS = 1_000_000


def patients() -> pd.DataFrame:
    """Fifty two-arm studies, with every time distinct and written in full."""
    random = np.random.default_rng(1)
    study = random.integers(50, size=ROWS)
    treated = random.integers(2, size=ROWS)
    death, seen = random.exponential(18, ROWS), random.uniform(12, 48, ROWS)
    return pd.DataFrame(
        {
            "study": [f"Study {i}" for i in study],
            "treatment": [f"Drug {i}" for i in treated * (1 + study % 10)],
            "time": np.minimum(death, seen),
            "status": (death <= seen).astype(int),
            "age": random.normal(63, 9, ROWS).round(1),
            "sex": random.choice(["male", "female"], ROWS),
        }
    )


def check(path: Path) -> tuple[float, float]:
    """Wall and CPU seconds for what `pynma check` does, in a process of its own."""
    wall, cpu = time.perf_counter(), time.process_time()
    network = pynma.read_network(path)
    assert f"{ROWS:,} patients" in repr(network)
    return time.perf_counter() - wall, time.process_time() - cpu


def main() -> None:
    data = patients()
    cases = {
        "Four columns": (data.iloc[:, :4], {}),
        "Two covariates and R row names": (data, {"index": True}),
        "Semicolons, decimal commas, UTF-16": (
            data.iloc[:, :4],
            {"sep": ";", "decimal": ",", "encoding": "utf-16"},
        ),
    }
    print("| A million rows | MB | Seconds | CPU seconds |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "patients.csv"
        for name, (frame, options) in cases.items():
            frame.to_csv(path, **{"index": False} | options)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                wall, cpu = pool.submit(check, path).result()
            print(f"| {name} | {path.stat().st_size / 1e6:.0f} | {wall:.1f} | {cpu:.1f} |")


if __name__ == "__main__":
    main()
