"""The rival families: ``python -m benchmarks.rivals speed|select|compiled|sweep|calibration``.

The last two take a count, and then the families to run.
"""

import json
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import pynma
from benchmarks.command import SHARED, timed
from tests.awkward import awkward_network
from tests.calibration import overall_p
from tests.families.compiled import compile_in, on_both_engines
from tests.families.parametric.calibration import ranks
from tests.families.parametric.oracle import FAMILIES
from tests.families.parametric.test_density import KINDS, stan_inputs

NETWORKS = ("nsclc", "melanoma", "myeloma", "nonsquamous_pfs", "nonsquamous_os", "cetuximab")
SWEPT = FAMILIES | {"fp1": {"family": "fp"}, "fp2": {"family": "fp", "powers": (-0.5, 1)}}


def verdict(task):
    family, source = task
    warnings.simplefilter("ignore", pynma.PynmaWarning)
    if source in NETWORKS:
        network = pynma.read_network(
            SHARED / f"data/{source}.csv", time_unit="years" if source == "cetuximab" else None
        )
    else:
        frame, unit, _ = awkward_network(source)
        network = pynma.Network(frame, time_unit=unit)
    start = time.process_time()
    try:
        fit = pynma.fit(network, progress=False, **SWEPT[family])
    except pynma.InputError as error:
        print(task, f"{time.process_time() - start:.0f} CPU s", error, file=sys.stderr)
        return family, False, False
    if not np.isfinite(fit.population(fit.studies[-1]).rmst("40y")["mean"]).all():
        raise ArithmeticError(f"{task} has an RMST that is not a number")
    print(
        task, f"{time.process_time() - start:.0f} CPU s", fit.diagnostics.message, file=sys.stderr
    )
    return family, fit.diagnostics.converged, fit.diagnostics.clean


def sweep(count=10, *families):
    with ProcessPoolExecutor(2) as pool:
        tasks = product(families or SWEPT, [*NETWORKS, *range(count)])
        found = pd.DataFrame(pool.map(verdict, tasks), columns=["family", "converged", "clean"])
    print(f"| Family | Converged, of {len(NETWORKS) + count} | With no caution |\n|---|--:|--:|")
    for family, rows in found.groupby("family", sort=False):
        print(f"| {family} | {rows['converged'].sum()} | {rows['clean'].sum()} |")


def calibration(count=60, *families):
    print(f"| Family | p, over {count} simulations |\n|---|--:|")
    with ProcessPoolExecutor(2) as pool:
        for family in families or FAMILIES:
            print(
                f"| {family} | "
                f"{overall_p(list(pool.map(ranks, [family] * count, range(count)))):.2f} |",
                flush=True,
            )


def speed():
    """Whole commands, on nsclc.csv, beside multinma's recorded fits."""
    data = SHARED / "data/nsclc.csv"
    print(
        "| Reference | LOOIC, worst study | Survival, worst (SD) | CPU s | ESS | ESS per CPU s, "
        "against multinma |\n|---|--:|--:|--:|--:|--:|"
    )
    with tempfile.TemporaryDirectory() as folder:
        for path in sorted(SHARED.glob("reference/rivals/*nsclc_*.json")):
            theirs = json.loads(path.read_text())
            cost = timed("fit", data, *theirs["flags"], "--out", f"{folder}/fit")
            fit = pynma.load_fit(f"{folder}/fit")
            looic = max(abs(fit.loo.by_study[j] - x) for j, x in theirs["loo"]["by_study"].items())
            gap = max(
                (
                    abs(
                        fit.population(c["population"], treatments=[c["treatment"]]).survival(
                            theirs["times"]
                        )["mean"]
                        - c["mean"]
                    )
                    / c["sd"]
                ).max()
                for c in theirs["survival"]
            )
            ess = fit.diagnostics.min_ess_bulk
            gaps = "– | –" if path.stem.startswith("restricted") else f"{looic:.1f} | {gap:.2f}"
            print(
                f"| `{path.stem}` | {gaps} | {cost.cpu:.1f} | {ess:,.0f} | "
                f"{ess / cost.cpu / theirs['cost']['ess_per_cpu_second']:.0f}× |",
                flush=True,
            )


def select():
    """Memory is summed over the command's processes, and sampled five times a second."""
    data = SHARED / "data/nsclc.csv"
    with tempfile.TemporaryDirectory() as folder:
        one, start, most = timed("fit", data, "--out", f"{folder}/fit").wall, time.perf_counter(), 0
        process = psutil.Popen([sys.executable, "-m", "pynma", "select", data, "--out", folder])
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                most = max(
                    most, sum(each.memory_info().rss for each in (process, *process.children(True)))
                )
            time.sleep(0.2)
        wall = time.perf_counter() - start
    print(
        f"select: {wall:.0f} s, {wall / one:.0f} times one default fit ({one:.1f} s), "
        f"{most / 2**20:.0f} MB"
    )


def compiled():
    """Not among the tests, because compiling takes minutes."""
    with tempfile.TemporaryDirectory() as folder:
        program = compile_in(Path(folder), "parametric_nma")
        gaps = [
            np.abs(np.subtract(*on_both_engines(program, *stan_inputs(family, kind)[-2:]))).max()
            for family, kind in product(FAMILIES, KINDS)
        ]
    print(f"{len(gaps)} models: the engines' densities and gradients differ by {np.max(gaps):.0e}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", pynma.PynmaWarning)
    tasks = {task.__name__: task for task in (speed, select, compiled, sweep, calibration)}
    tasks[sys.argv[1]](*map(int, sys.argv[2:3]), *sys.argv[3:])
