"""Every command, with each flag and each kind of output, ends in a result or a clear error.

The cases come from the parsers, so a new flag fails here until it has a value below. Each flag is
tried among those that it goes with, where it must succeed, and alone. The commands that sample many
models or write reports are tried with each flag alone only under ``PYNMA_EVERY_FLAG=1``.
"""

import argparse
import os
import shlex
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pynma.api.example_model import example_norms
from pynma.cli.main import COMMANDS, command_module
from tests.cli.command import pynma_command

QUICK = "--chains 2 --draws 40 --warmup 80"
SMALL = "--horizon 3y --cycle 6m --iterations 10"
# What each command needs, and then its kinds of output. The first is used with the other flags.
BASES = {
    "run": (f"trials.csv {QUICK} {SMALL} --n-knots 1", ["--out new", "--figures new/figures"]),
    "check": ("trials.csv", ["--json", "--out new", "--write-contrasts new/ratios.csv"]),
    "fit": (f"trials.csv {QUICK} --n-knots 1", ["--out new/fit.pynma"]),
    "summary": ("os.pynma", ["--json"]),
    "predict": ("os.pynma", ["--out new/table.csv", "--out new/table.xlsx"]),
    "rank": ("os.pynma --time 6", ["--out new/table.csv", "--out new/table.xlsx"]),
    "compare": ("os.pynma weibull.pynma", ["--json"]),
    "select": (f"trials.csv {QUICK} --family exponential", ["--out new", "--json"]),
    "average": ("os.pynma weibull.pynma", ["--out new/fit.pynma"]),
    "backtest": (f"trials.csv {QUICK} --n-knots 1 --cut 12", ["--json", "--out new"]),
    "excel": (
        f"os.pynma {SMALL}",
        ["--out new/book.xlsx", "--out new/book.xlsm", "--save-template new/style.xlsx"],
    ),
    "report": ("os.pynma", ["--out new/r.html", "--out new/r.docx", "--figures new/figures"]),
    "inconsistency": (f"trials.csv {QUICK} --n-knots 1", ["--json"]),
    "reconstruct": (
        "--curve curve.csv --patients 80",
        ["--out new/patients.csv", "--plot new/overlay.svg", "--json"],
    ),
    "match": (
        "unweighted.csv --summaries summaries.csv --to S1 --covariates age --bootstrap 5",
        ["--out new/weighted.csv", "--json"],
    ),
    "cea": (
        f"--pfs pfs.pynma --os os.pynma {SMALL}",
        [
            *("--json", "--out new/results.csv", "--out new/cea.xlsx", "--out new/cea.xlsm"),
            *("--report new/r.html", "--report new/r.docx", "--figures new/figures"),
        ],
    ),
    "addin": ("build", ["--out new/pynma.xlam"]),
    "example": ("", ["--out new"]),
    "init": ("", []),
    "build": ("", ["--json"]),
    "doctor": ("", []),
}
SLOW = {"run", "select", "backtest", "inconsistency", "report", "cea --example"}
# Flags that work together, on the files below.
TOGETHER = {
    "reading": "--time-unit months --columns time=time --status-codes 1=event,0=censored "
    "--where site=North --exclude-study S4 --rename S2=Second --encoding utf-8 --decimal point "
    "--weighted --endpoint Survival --title Title --reference A --seed 3 --chains 2 --draws 40 "
    "--warmup 80 --target-accept 0.9 --engine embedded --config analysis.toml --cut 12 "
    "--cut-study S1 --families mspline,weibull --weights equal --per-draw --league --curve "
    "curve.csv --at-risk risk.csv --events 50 --what quantile --probabilities 0.3",
    "evidence": "--contrasts ratios.csv --counts counts.csv --classes classes.csv "
    "--class-effects common --external registry.csv --expert opinions.csv --effects random "
    "--prior tau=half_normal(0.3) --times 3,1y --by survival --time 6 --patients 80",
    "long term": "--background norms.csv --age 60 --male-share 0.5 --life-table norms.csv --smr 2 "
    "--population S1 --treatments A,B --comparator A --extrapolation learned --learned drift=0 "
    "--wane 1y,2y --past-evidence hold --horizon 3y --cycle 6m --iterations 10 "
    "--approximation joint --template style.xlsx --prognostic age --modifiers age "
    "--shared-modifiers --profile age=60 --inputs inputs.csv --schedule schedule.csv "
    "--utility-norms norms.csv --norms-column utility --scenarios scenarios.csv "
    "--endpoint-correlation 0.5 --intervention B --currency EUR --tot pfs.pynma "
    "--os-population S1 --tot-population S1 --exact-likelihood --plateau possible --cure-at 30m "
    "--dosing dosing.csv --prices prices.csv --adverse-events events.csv "
    "--later-treatments later.csv --plain",
}
# Flags that exclude others, or need other files.
APART = (
    "--example --sheet all --study S9 --treatment A --baseline-study S4 --family gompertz "
    "--hazards stratified --degree 2 --n-knots 2 --knot-rule longest --knots 0,6,30 --visits "
    "--random-departures --ume --split A B --powers 1 --intervals 3m --interval-time end "
    "--shape-covariates age --shape-modifiers age --stratify-by site --summaries summaries.csv "
    "--marginals age=normal --integration-points 8 --demographics demographics.csv --cure "
    "--target-patients trials.csv --target-summaries target.csv --predictive --prefix OS "
    "--lambdas --lean --compare --backtest 9 --exclude-curve A --incidence --pfs pfs.pynma "
    "--os weibull.pynma --workbook --check --refit --unanchored S1,S2 --to S1 "
    "--covariates age_mean --bootstrap 0"
)
TABLES = {
    "ratios": "study,treatment,comparator,hr,lower,upper,follow_up|R1,C,A,0.8,0.6,1.07,20",
    "counts": "study,treatment,start,end,at_risk,events|K1,A,0,12,60,35|K1,B,0,12,60,28",
    "classes": "treatment,class|A,Usual|B,New|C,New",
    "registry": "study,treatment,start,stop,n,r|S1,A,24,36,100,45",
    "opinions": "study,treatment,time,survival,lower,upper|S1,A,48,0.05,0.01,0.12",
    "summaries": "study,treatment,age_mean,age_sd|S1,A,60,8|S1,B,60,8",
    "target": "age_mean,age_sd|62,7",
    "demographics": "study,age,male_share|S1,60,0.5|S2,60,0.5|S3,60,0.5|S4,60,0.5",
    "curve": "treatment,time,survival|A,0,1|A,3,0.8|A,6,0.6|A,9,0.45|A,12,0.35",
    "risk": "treatment,time,n_risk|A,0,80|A,6,47|A,12,25",
    "inputs": "parameter,mean|threshold,20000",
    "schedule": "from,to,cost_administration|1,2,900|3,,400",
    "dosing": "treatment,drug,dose,interval_days|B,new,100,21",
    "prices": "drug,size,price|new,40,500",
    "events": "treatment,event,incidence,cost|A,rash,0.1,300|B,rash,0.2,",
    "later": "later_treatment,share,cost,duration_months|old,0.5,400,3",
    "scenarios": "scenario,parameter,value|Dearer,cost_death,9000",
}


def flags_in(text):
    """Each flag with its values."""
    return {words[0]: words for words in map(shlex.split, text.replace(" --", "\n--").splitlines())}


def flags_of(command):
    parser = argparse.ArgumentParser(add_help=False)
    command_module(command).add_arguments(parser)
    return [flag for action in parser._actions for flag in action.option_strings]


VALUES = flags_in(" ".join([*TOGETHER.values(), APART]))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("flags"), np.random.default_rng(1)
    arms = [("S1", "AB"), ("S2", "AC"), ("S3", "BC"), ("S4", "AB")]
    rows = [(study, arm) for study, design in arms for arm in design for _ in range(40)]
    trials, times = (
        pd.DataFrame(rows, columns=["study", "treatment"]),
        rng.exponential(12, len(rows)),
    )
    trials = trials.assign(time=times.clip(max=24), status=1 * (times < 24), weight=1.0)
    trials["age"], trials["site"] = rng.normal(60, 8, len(rows)), "North"
    trials.loc[::5, "site"] = "South"
    trials.to_csv(folder / "trials.csv", index=False)
    trials.drop(columns="weight").to_csv(folder / "unweighted.csv", index=False)
    trials.assign(time=0.6 * trials["time"]).to_csv(folder / "pfs.csv", index=False)
    example_norms().to_csv(folder / "norms.csv", index=False)
    for name, text in TABLES.items():
        (folder / f"{name}.csv").write_text(text.replace("|", "\n"))
    (folder / "analysis.toml").write_text("format = 1\n[model]\nseed = 2\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for line in (
            f"fit trials.csv {QUICK} --n-knots 1 --prognostic age --out os.pynma",
            f"fit pfs.csv {QUICK} --n-knots 1 --prognostic age --out pfs.pynma",
            f"fit trials.csv {QUICK} --family weibull --prognostic age --out weibull.pynma",
            "excel --save-template style.xlsx",
        ):
            assert (result := pynma_command(*line.split())).status in (0, 3), result.err
    return folder


@pytest.fixture
def attempt(folder, tmp_path, monkeypatch):
    """Whether the command gave a result. Anything but that or a clear error fails the test."""
    monkeypatch.chdir(folder)

    def run(command, flags, outputs, number=0):
        place = tmp_path / str(number)
        named = [word.replace("new", str(place)) for word in shlex.split(" ".join(outputs))]
        base = shlex.split(BASES[command][0])
        if "--example" in flags:
            base = base[4:] if command == "cea" else base[1:]
        result = pynma_command(command, *base, *flags, *named)
        files = [Path(word) for word in named if word.startswith(str(place))]
        if result.status == 2:
            assert "error: " in result.err.lower() and result.out == "", (flags, outputs)
            assert not place.exists(), (flags, outputs)
        else:
            assert result.status in (0, 3) and all(path.exists() for path in files), result.err
            assert result.json if "--json" in named else files or result.out
        return result

    return run


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_has_a_value_here(command):
    outputs = flags_in(" ".join(BASES[command][1]))
    assert [flag for flag in flags_of(command) if flag not in VALUES | outputs] == []


@pytest.mark.parametrize(
    "command", [name for name in COMMANDS if BASES[name][1] and name != "build"]
)
def test_each_kind_of_output(command, attempt):
    """None, each alone, and each pair of flags."""
    kinds = BASES[command][1]
    pairs = {(a.split()[0], b.split()[0]): [a, b] for a, b in combinations(kinds, 2)}
    cases = [[kind] for kind in kinds] + [x for (a, b), x in pairs.items() if a != b]
    cases += [[]] * (command != "addin")  # which would write in the shared folder
    written = {
        kind
        for number, case in enumerate(cases)
        if attempt(command, [], case, number).status != 2
        for kind in case
    }
    assert written >= {kind for kind in kinds if "template" not in kind}


@pytest.mark.parametrize(
    ("command", "group"),
    [
        (command, group)
        for command in COMMANDS
        for group, text in TOGETHER.items()
        if set(flags_in(text)) & set(flags_of(command))
    ],
)
def test_flags_together(command, group, attempt):
    known = flags_of(command)
    flags = [
        word for flag, words in flags_in(TOGETHER[group]).items() if flag in known for word in words
    ]
    if command == "reconstruct":
        flags = flags[2:] if group == "evidence" else [x for x in flags if "curve" not in x]
    result = attempt(command, flags, BASES[command][1][:1])
    assert result.status != 2, result.err


@pytest.mark.parametrize(
    ("command", "flag"),
    [
        (command, flag)
        for command in COMMANDS
        for flag in flags_of(command)
        if flag in VALUES and command not in ("init", "build")  # tests/project has those
        if os.environ.get("PYNMA_EVERY_FLAG") or not {command, f"{command} {flag}"} & SLOW
    ],
)
def test_a_flag_alone(command, flag, attempt):
    attempt(command, VALUES[flag], BASES[command][1][:1])
