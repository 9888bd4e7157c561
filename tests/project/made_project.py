"""A small project with every kind of part, and ways to edit it and to compare its outputs."""

import io
import json
import re
import tomllib
import zipfile

import numpy as np
import pandas as pd
import tomli_w

from pynma.api.example_model import example_norms
from tests import simulate as sim
from tests.cli.command import pynma_command

PATIENTS = sim.simulate(sim.humped, {"S1": ["A", "B"], "S2": ["A", "C"], "S3": ["A", "B"]}, 60)
QUICK = {"chains": 2, "draws": 200, "horizon": "6y", "cycle": "12m", "iterations": 10}
COHORT = {"life_table": "norms.csv", "age": 60, "male_share": 0.5}
SETTINGS = {
    "format": 2,
    "analysis": {
        "title": "Made <up>",
        "population": "S1",
        "comparator": "A",
        "extrapolation": "learned",
        **COHORT,
        **QUICK,
    },
    "endpoints": {
        "os": {"data": "os.csv", "contrasts": "ratio.csv", "models": ["weibull", "exponential"]},
        "pfs": {
            "data": "pfs.csv",
            "curve": "curves.csv",
            "at_risk": "risk.csv",
            "family": "weibull",
        },
    },
    "economics": {"inputs": "inputs.csv"},
}


def tables():
    times = np.arange(0, 18.1, 0.5)
    curves = pd.concat(
        pd.DataFrame(
            {"study": "S3", "curve": arm, "time": times, "survival": np.exp(-rate * times)}
        )
        for arm, rate in (("A", 0.16), ("B", 0.11))
    )
    risk = curves[curves["time"] % 6 == 0]
    inputs = [("threshold", "", 30000), ("cost_treatment", "", 500), ("cost_treatment", "B", 2000)]
    ratio = {
        "study": "S4",
        "treatment": "B",
        "comparator": "A",
        "hr": 0.7,
        "lower": 0.5,
        "upper": 0.98,
    }
    return {
        "os": PATIENTS.round(3),
        "pfs": PATIENTS.assign(time=0.5 * PATIENTS["time"]).query("study != 'S3'").round(3),
        "curves": curves.round(4),
        "risk": risk.assign(n_risk=(80 * risk["survival"]).round()).drop(columns="survival"),
        "ratio": pd.DataFrame([ratio | {"follow_up": 20}]),
        "inputs": pd.DataFrame(
            [*inputs, ("cost_treatment", "C", 900)], columns=["parameter", "treatment", "mean"]
        ),
        "norms": example_norms(),
    }


def make(folder, settings=SETTINGS):
    folder.mkdir(exist_ok=True)
    for name, table in tables().items():
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "analysis.toml").write_text(tomli_w.dumps(settings), encoding="utf-8")
    return folder


def set_key(folder, *keys, to):
    """None takes the key out."""
    document = section = tomllib.loads((folder / "analysis.toml").read_text(encoding="utf-8"))
    for key in keys[:-1]:
        section = section.setdefault(key, {})
    section[keys[-1]] = to
    if to is None:
        del section[keys[-1]]
    (folder / "analysis.toml").write_text(tomli_w.dumps(document), encoding="utf-8")


def substitute(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def build(folder, *flags):
    result = pynma_command("build", folder, "--json", *flags)
    assert result.status in (0, 1, 3), result.err
    return result.json


def fits_in(done):
    return [step for step in done["steps"] if ": fit of" in step]


def snapshot(folder):
    """Every byte of the outputs, but for the saved work."""
    files = (path for path in (folder / "outputs").rglob("*") if path.is_file())
    return {
        path.relative_to(folder / "outputs").as_posix(): path.read_bytes()
        for path in files
        if ".saved" not in path.parts
    }


def contents(folder):
    """The outputs, less when each was made and how long each fit took."""
    found = {}
    for name, content in snapshot(folder).items():
        if name == "build.json":
            found[name] = json.loads(content)["analyses"]
        elif zipfile.is_zipfile(io.BytesIO(content)):
            with zipfile.ZipFile(io.BytesIO(content)) as package:
                parts = {part: package.read(part) for part in package.namelist()}
            parts.pop("docProps/core.xml", None)
            found |= {
                f"{name}/{part}": re.sub(rb'"\w*seconds": [\d.e-]+', b"", x)
                for part, x in parts.items()
            }
        else:
            found[name] = content
    return found


def differences(first, second):
    one, other = contents(first), contents(second)
    return sorted(name for name in one | other if one.get(name) != other.get(name))
