"""Time to read and check a million patients: `python -m benchmarks.reading`."""

import multiprocessing
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyreadstat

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
    """Wall and CPU seconds for what `pynma check` does, with its reader."""
    wall, cpu = time.perf_counter(), sum(os.times()[:4])
    network = pynma.read_network(path)
    assert f"{ROWS:,} patients" in repr(network)
    return time.perf_counter() - wall, sum(os.times()[:4]) - cpu


def measured(path: Path) -> tuple[float, float, float]:
    """In a process of its own. The memory is the most that it and its reader hold together."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        job, peak = pool.submit(check, path), 0
        while not wait([job], 0.05).done:
            with suppress(psutil.NoSuchProcess):
                children = psutil.Process().children(recursive=True)
                peak = max(peak, sum(child.memory_info().rss for child in children))
        return *job.result(), peak / 1e6


def main() -> None:
    data = patients()
    four = data.iloc[:, :4]
    cases = {
        "CSV, four columns": lambda path: four.to_csv(path, index=False),
        "CSV with semicolons, decimal commas and UTF-16": lambda path: four.to_csv(
            path, index=False, sep=";", decimal=",", encoding="utf-16"
        ),
        "CSV, six columns and R's row names": data.to_csv,
        "Stata, six columns": lambda path: data.to_stata(path, write_index=False, version=118),
        "SAS transport, six columns": lambda path: pyreadstat.write_xport(data, path),
        "SAS data set, six columns": lambda path: pyreadstat.write_sas7bdat(data, path),
    }
    print("| A million rows | MB | Seconds | CPU seconds | Peak MB |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "patients"
        for name, write in cases.items():
            write(path)
            wall, cpu, peak = measured(path)
            size = path.stat().st_size / 1e6
            print(f"| {name} | {size:.0f} | {wall:.1f} | {cpu:.1f} | {peak:.0f} |")


if __name__ == "__main__":
    main()
