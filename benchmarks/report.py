"""Time, memory and size of the report: `python -m benchmarks.report [nsclc] [melanoma] [large]`."""

import multiprocessing
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil

import pynma
from tests.shared import SHARED
from tests.simulate import simulate


def large_network() -> pynma.Network:
    """100 simulated studies of 30 treatments, one in ten with three arms."""
    random = np.random.default_rng(1)
    names = [f"Treatment {number:02}" for number in range(1, 31)]
    effects = dict(zip(names, random.normal(0, 0.3, len(names)), strict=True))
    studies = {}
    for number in range(100):
        new = 1 + number % 29
        older = random.choice(new, min(new, 1 + (number % 10 == 9)), replace=False)
        studies[f"Study {number + 1:03}"] = [names[index] for index in (*older, new)]
    follow_up = {study: random.uniform(18, 72) for study in studies}

    def hazard(t, study, treatment, x):
        return (0.03 + 0.02 * t * np.exp(-t / 6)) * np.exp(effects[treatment] * np.tanh(t / 4))

    return pynma.Network(simulate(hazard, studies, size=150, follow_up=follow_up))


def both_formats(path: Path) -> tuple[float, float, float, list[int]]:
    """Wall and CPU seconds, peak MB and the files' sizes, with the imports and opening the fit."""
    warnings.simplefilter("ignore", pynma.PynmaWarning)
    wall, cpu = time.perf_counter(), time.process_time()
    from pynma.report.write import render_reports

    reports = render_reports({"main": pynma.load_fit(path)._posterior}, ["html", "docx"])
    sizes = [len(content) for content in reports.documents.values()]
    return time.perf_counter() - wall, time.process_time() - cpu, peak_megabytes(), sizes


def peak_megabytes() -> float:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e6
    if sys.platform == "linux":  # getrusage would count the parent's peak too
        status = Path("/proc/self/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) / 1e3
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def main() -> None:
    warnings.simplefilter("ignore", pynma.PynmaWarning)
    print("| Network | Seconds | CPU seconds | Peak MB | HTML MB | Word MB |\n" + "|---" * 6 + "|")
    for name in sys.argv[1:] or ["nsclc", "melanoma"]:
        large = name == "large"
        network = large_network() if large else pynma.read_network(SHARED / f"data/{name}.csv")
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "fit.pynma"
            pynma.fit(network, progress=False).save(path)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                wall, cpu, peak, (html, word) = pool.submit(both_formats, path).result()
        size = f"{len(network.studies)} studies, {len(network.treatments)} treatments"
        figures = f"{wall:.1f} | {cpu:.1f} | {peak:.0f} | {html / 1e6:.1f} | {word / 1e6:.1f}"
        print(f"| {name} ({size}) | {figures} |")


if __name__ == "__main__":
    main()
