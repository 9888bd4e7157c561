"""What a build costs: ``python -m benchmarks.project [case] [lung] [learned]``. Linux only.

``case`` makes the worked case's outputs with the single commands and then with a build, and
checks that their numbers are the same. ``lung`` builds both lung cancer endpoints, and
``learned`` does so with the learned rule and a life table.
"""

import contextlib
import json
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import openpyxl
import psutil

from benchmarks.command import SHARED

LONG_TERM = (
    "--population SIM-1 --comparator Chemo --extrapolation learned --life-table population.csv "
    "--age 63 --male-share 0.6"
)
TITLE = '--title "Immuno for a simulated cancer"'
MODELS = {"spline": "", "loglogistic": "--family loglogistic", "ph": "--hazards ph"}
MODELS["weibull"] = "--family weibull"
CHECKS = {"ume": "--ume", "a": "--split Chemo Immuno", "b": "--split Chemo Targeted"}
CHECKS["c"] = "--split Immuno Targeted"
LUNG = """
[analysis]
population = "Keynote189"
comparator = "che"
models = ["mspline", "weibull", "gompertz", "loglogistic", "lognormal"]

[endpoints.os]
data = "nonsquamous_os.csv"

[endpoints.pfs]
data = "nonsquamous_pfs.csv"

[economics]

[variants."Another population"]
population = "Impower130"

[variants."A study left out"]
exclude_study = ["Impower132"]

[variants."Waning"]
wane = "3y,5y"
"""
LEARNED = """extrapolation = "learned"
life_table = "life_table_england.csv"
age = 63
male_share = 0.6
"""


def measured(line):
    """Seconds, the peak megabytes of all its processes (shared pages once), and its output."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(
            [sys.executable, "-m", "pynma", *shlex.split(line)], stdout=out, stderr=log
        )
        while process.returncode is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_full_info().pss for each in family))
            with contextlib.suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                process.wait(0.5)
        out.seek(0), log.seek(0)
        if process.returncode not in (0, 3):
            raise RuntimeError(f"{line} failed:\n{log.read()[-2000:]}")
        return time.perf_counter() - start, peak / 2**20, out.read()


def commands():
    """The fewest that write what the build writes."""
    saved = {}
    for name, label, models in (
        ("os", "Overall survival", MODELS),
        ("pfs", "Progression-free survival", {"spline": ""}),
    ):
        yield f"reconstruct --curve {name}-curves.csv --at-risk {name}-at-risk.csv --out {name}.csv"
        for model, flags in (models | CHECKS).items():
            yield (
                f'fit {name}.csv --contrasts {name}-ratio.csv {flags} --endpoint "{label}" {TITLE} '
                f"--out {name}-{model}.pynma"
            )
        saved[name] = " ".join(f"{name}-{model}.pynma" for model in models)
        checks = " ".join(f"{name}-{model}.pynma" for model in CHECKS)
        yield f"excel {saved[name]} {LONG_TERM} --prefix {name.upper()} --out {name}-curves.xlsx"
        for kind in ("html", "docx"):
            yield f"report {saved[name]} {checks} {LONG_TERM} --out {name}-report.{kind}"
    model = (
        f"cea --pfs {saved['pfs']} --os {saved['os']} {LONG_TERM} {TITLE} --cycle 1m --inputs "
        "inputs.csv --schedule schedule.csv --scenarios scenarios.csv "
        "--utility-norms population.csv"
    )
    yield f"{model} --out economic-model.xlsm --report economic-report.docx"
    yield f"{model} --report economic-report.html"


def numbers(path, name):
    book = openpyxl.load_workbook(path, read_only=True, data_only=True)
    ((sheet, cells),) = book.defined_names[name].destinations
    return np.array([[cell.value for cell in row] for row in book[sheet][cells.replace("$", "")]])


def case():
    measured("example --out .")
    costs = [measured(line) for line in commands()]
    total = sum(seconds for seconds, *_ in costs)
    print(f"{len(costs)} commands: {total:.0f} s, {max(cost[1] for cost in costs):.0f} MB")
    first, megabytes, _ = measured("build")
    print(f"First build: {first:.0f} s ({first / total:.0%} of that), {megabytes:.0f} MB")
    for file, name in (
        ("os-curves.xlsx", "OS_nma_survival"),
        ("pfs-curves.xlsx", "PFS_nma_survival"),
        ("economic-model.xlsm", "nma_psa_results"),
    ):
        gap = np.abs(numbers(file, name) - numbers(f"outputs/{file}", name)).max()
        print(f"Largest difference in {name}: {gap:.2g}")
    print(f"Nothing changed: {measured('build')[0]:.2f} s")
    inputs = Path("inputs.csv")
    inputs.write_text(inputs.read_text().replace("Targeted,1900", "Targeted,1500"))
    seconds, _, answer = measured("build --json")
    print(f"A new price: {seconds:.0f} s, for {', '.join(json.loads(answer)['steps'])}")


def lung(more=""):
    for name in ("nonsquamous_os", "nonsquamous_pfs", "life_table_england"):
        shutil.copy(SHARED / "data" / f"{name}.csv", ".")
    Path("analysis.toml").write_text(LUNG.replace("[analysis]\n", f"[analysis]\n{more}"))
    seconds, megabytes, answer = measured("build --json")
    steps = json.loads(answer)["steps"]
    fits = sum(": fit of" in step for step in steps)
    print(
        f"Lung cancer: {seconds:.0f} s, {megabytes:.0f} MB, {len(steps)} steps, {fits} of them fits"
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("case", "lung"):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            {"case": case, "lung": lung, "learned": lambda: lung(LEARNED)}[part]()
