"""How many warnings each shared network gives by default, what they say, and the time taken.

    python benchmarks/notices.py [NETWORK ...]

It runs the pynma of the working folder, so from a checkout of another release it counts that one's.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.command import SHARED

NETWORKS = {
    "nsclc": [],
    "melanoma": [],
    "myeloma": [],
    "nonsquamous_pfs": [],
    "nonsquamous_os": [],
    "cetuximab": ["--time-unit", "years"],
}


def show(label, *arguments):
    command = [sys.executable, "-m", "pynma", *map(str, arguments)]
    before = os.times()
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    after = os.times()
    cpu, wall = sum(after[:4]) - sum(before[:4]), after.elapsed - before.elapsed
    if done.returncode not in (0, 3):
        raise RuntimeError(f"{command} failed:\n{done.stderr[-2000:]}")
    warnings = [line for line in done.stderr.splitlines() if line.startswith("Warning: ")]
    print(
        f"{label}: {len(warnings)} ({wall:.1f} s, {cpu:.1f} of CPU)",
        *warnings,
        sep="\n    ",
        flush=True,
    )


def main(names):
    with tempfile.TemporaryDirectory() as temporary:
        folder, book = Path(temporary), Path(temporary, "cea.xlsx")
        for name in filter(NETWORKS.__contains__, names):
            data = SHARED / "data" / f"{name}.csv"
            show(f"run {name}", "run", data, *NETWORKS[name], "--out", folder / name)
        fits = [folder / f"nonsquamous_{endpoint}" / "fit.pynma" for endpoint in ("pfs", "os")]
        if all(fit.exists() for fit in fits):
            show("cea nonsquamous", "cea", "--pfs", fits[0], "--os", fits[1], "--out", book)
        if "example" in names:
            show("run --example", "run", "--example", "--out", folder / "example")
            show("cea --example", "cea", "--example", "--out", book)


if __name__ == "__main__":
    main(sys.argv[1:] or [*NETWORKS, "example"])
