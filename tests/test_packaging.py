"""The wheel holds everything, and the main job runs from it outside the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from pynma.project.run import OUTPUTS

ROOT = Path(__file__).parents[1]
SHIPPED = {"pynma": "pynma", **{name: f"pynma/_{name}" for name in ("stan", "templates", "addin")}}


def test_the_main_job_runs_from_a_wheel(tmp_path):
    source, installed = tmp_path / "source", tmp_path / "installed"
    expected = set()
    for folder, inside in SHIPPED.items():
        copy = shutil.copytree(ROOT / folder, source / folder, ignore=lambda *_: ["__pycache__"])
        expected |= {f"{inside}/{p.relative_to(copy).as_posix()}" for p in copy.rglob("*.*")}
    for name in ("setup.cfg", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path]
    subprocess.run([*build, source], cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("pynma_survival-*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("pynma/")} == expected
        wheel.extractall(installed)

    code = "import sys, pynma.cli.main as m; print(m.__file__); sys.exit(m.main())"
    result = subprocess.run(
        [sys.executable, "-c", code, "run", "--example", "--out", "results"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(installed)},
        capture_output=True,
        encoding="utf-8",
    )
    assert result.returncode == 0, result.stderr
    assert result.stdout.startswith(str(installed))
    assert {path.name for path in (tmp_path / "results").iterdir()} == set(OUTPUTS)
