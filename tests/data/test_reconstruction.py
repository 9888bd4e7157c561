import json

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma import reconstruct
from tests.data.figures import (
    at_risk,
    curve_error,
    digitise,
    hazard_ratio,
    risk_table,
    simulate_arm,
    survival_of,
)
from tests.data.samples import command, refusal, save
from tests.shared import shared_path

# Ten patients: deaths at 1, 2, 4 and 4, two censored between 2 and 3, and four at the end.
CURVE = pd.DataFrame({"time": [0, 1, 2, 4, 6], "survival": [1, 0.9, 0.8, 0.8 * 4 / 6, 0.8 * 4 / 6]})
RISK = pd.DataFrame({"time": [0, 2.5, 3, 6], "n_risk": [10, 8, 6, 4]})


def deaths(result):
    return result.patients.query("status == 1")["time"].round(3).tolist()


def figure(seed, size=250, style="corners", **options):
    random = np.random.default_rng(seed)
    truth = simulate_arm(random, size, **options)
    return truth, digitise(random, truth, style), risk_table(truth)


def test_a_worked_example():
    result = reconstruct(CURVE, RISK)
    assert deaths(result) == [1, 2, 4, 4]
    assert at_risk(result.patients, RISK["time"]).tolist() == [10, 8, 6, 4]
    assert result.errors["max_error"][0] < 1e-12
    assert not result.warnings


@pytest.mark.parametrize("style", ["corners", "trace"])
@pytest.mark.parametrize("size", [60, 250, 600])
def test_round_trip(size, style):
    for seed in range(4):
        truth, points, table = figure(seed, size, style, cured=0.3 * (seed % 2))
        rebuilt = reconstruct(points, table).patients
        assert curve_error(truth, rebuilt, slack=0.005) < 0.01
        assert at_risk(rebuilt, table["time"]).tolist() == table["n_risk"].tolist()
        assert rebuilt["status"].sum() == pytest.approx(truth["status"].sum(), rel=0.03)


@pytest.mark.parametrize("given", ["table and events", "events", "patients"])
def test_whatever_is_published(given):
    for seed in range(3):
        truth, points, table = figure(seed)
        events = truth["status"].sum() if "events" in given else None
        result = reconstruct(
            points, table if "table" in given else None, patients=250, events=events
        )
        assert len(result.patients) == 250
        assert curve_error(truth, result.patients, slack=0.005) < 0.01
        if events:
            assert result.patients["status"].sum() == events
        else:
            assert "overstates the precision" in result.warnings[0]


UNTIDY = {
    "percent": CURVE.assign(survival=CURVE["survival"] * 100),
    "percent signs": CURVE.assign(survival=[f"{s:.2%}" for s in CURVE["survival"]]),
    "unsorted": CURVE[::-1],
    "repeated": pd.concat([CURVE, CURVE]),
    "no origin": CURVE[1:],
    "negative first time": CURVE.replace({"time": {0: -0.2}}),
    "rising": pd.concat([CURVE, pd.DataFrame({"time": [3], "survival": [0.81]})]),
    "stray click": pd.concat([CURVE, pd.DataFrame({"time": [5], "survival": [0.95]})]),
    "low stray click": pd.concat([CURVE, pd.DataFrame({"time": [1.5], "survival": [0.1]})]),
    "x and y": CURVE.set_axis(["X", "Y"], axis=1),
}


@pytest.mark.parametrize("form", UNTIDY)
def test_untidy_points(form):
    assert deaths(reconstruct(UNTIDY[form], RISK)) == [1, 2, 4, 4]


def test_a_rising_curve_is_read_only_as_an_incidence():
    rising = CURVE.assign(survival=1 - CURVE["survival"])
    assert "--incidence" in refusal(reconstruct, rising, RISK)
    assert deaths(reconstruct(rising, RISK, incidence=True)) == [1, 2, 4, 4]
    assert "Leave out" in refusal(reconstruct, CURVE, RISK, incidence=True)


@pytest.mark.parametrize("events", [None, 900])
def test_no_deaths_on_a_flat_tail_however_it_jitters(events):
    time = np.linspace(0, 60, 400)
    level = np.maximum(1 - time / 40, 0.5)
    table = pd.DataFrame({"time": [0, 10, 20, 40], "n_risk": [1000, 740, 480, 400]})
    for seed in range(5):
        jitter = np.random.default_rng(seed).normal(0, 0.002, len(time))
        result = reconstruct(
            pd.DataFrame({"time": time, "survival": level + jitter}), table, events=events
        )
        assert max(deaths(result)) < 20.5
        assert bool(events) == any("not the 900 stated" in warning for warning in result.warnings)


def test_a_risk_table_that_outruns_the_curve():
    flat = reconstruct(CURVE[:4], RISK)
    assert deaths(flat) == [1, 2, 4, 4]
    assert flat.errors["at_risk_error"][0] == 0
    assert "taken to stay flat" in flat.warnings[0]

    truth, points, table = figure(0)
    cut = reconstruct(points.query("time < 15"), table)
    assert cut.patients["time"].max() < 15
    assert survival_of(cut.patients)(14) == pytest.approx(survival_of(truth)(14), abs=0.01)
    assert cut.errors["at_risk_error"][0] == at_risk(truth, [18])[0]
    assert "censored where it ends" in cut.warnings[0]


def test_the_wrong_risk_table_shows_in_the_error():
    result = reconstruct(CURVE, RISK.assign(n_risk=[10, 10, 10, 9]))
    assert result.errors["max_error"][0] > 0.2
    assert "overlay plot" in result.warnings[0]


def test_a_curve_read_off_at_the_tables_times():
    points = pd.DataFrame({"time": [0, 6, 12], "survival": [1, 0.7, 0.4]})
    result = reconstruct(points, points[["time"]].assign(n_risk=[100, 70, 40]))
    assert result.patients["status"].sum() == 60
    assert result.errors["at_risk_error"][0] == 0


TWO = {
    "long": ("curve,time,survival\nA,0,1\nA,2,.5\nA,4,.5\nB,1,.8\nB,4,.8\n"),
    "wide": "time,A,B\n0,1,\n1,,.8\n2,.5,\n4,.5,.8\n",
    "pairs": "A,,B,\nX,Y,X,Y\n0,1,1,.8\n2,.5,4,.8\n4,.5,,\n",
}
TABLES = {
    "long": "arm,time,n.risk\nB,0,20\nB,3,16\nA,0,10\nA,3,5\n",
    "wide": "time,A,B\n0,10,20\n3,5,16\n",
    "as printed": "Months,0,3\nA,10 (0),5 (0)\nB,20 (0),16 (0)\n",
}


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("curves", TWO)
def test_layouts_of_several_curves(tmp_path, curves, table):
    paths = save(tmp_path, TWO[curves], "c.csv"), save(tmp_path, TABLES[table], "r.csv")
    arms = pynma.Network(reconstruct(*paths, study="S").patients).arms
    assert arms.to_numpy().tolist() == [["S", "A", 10, 5, 4], ["S", "B", 20, 4, 4]]


def test_a_headerless_file_for_each_curve(tmp_path):
    paths = [save(tmp_path, f"0, 100\n2, {s}\n4, {s}\n", f"{s}.csv") for s in (50, 80)]
    result = reconstruct(paths, patients={"A": 10, "B": 20}, treatment=["A", "B"])
    assert result.errors[["treatment", "events"]].to_numpy().tolist() == [["A", 5], ["B", 4]]


def test_units_in_headers_are_converted_and_recorded():
    table = RISK.assign(time=RISK["time"] * 12).rename(columns={"time": "months"})
    result = reconstruct(CURVE.rename(columns={"time": "Time (years)"}), table)
    assert deaths(result) == [1, 2, 4, 4]
    assert set(result.patients["time_unit"]) == {"years"}


@pytest.mark.parametrize(
    ("curve", "table", "options", "cause"),
    [
        (CURVE, None, {}, "--patients"),
        (CURVE, RISK[1:], {}, "at time 0"),
        (CURVE, RISK, {"patients": 12}, "but 10 in its risk table"),
        (CURVE, RISK, {"events": 11}, "11 events but 10 patients"),
        (CURVE, RISK.assign(n_risk=[10, 8, 9, 4]), {}, "rises to 9"),
        (CURVE.assign(curve="A"), RISK.assign(curve="B"), {}, "which curve"),
        (CURVE.assign(survival=CURVE["survival"] * 200), RISK, {}, "survival of 200%"),
        (CURVE.assign(endpoint=["OS"] * 3 + ["PFS"] * 2), RISK, {}, "tell curves apart"),
        (CURVE[:1], RISK, {}, "fewer than two points"),
        (CURVE, None, {"patients": 10**7}, "1 to 1,000,000"),
    ],
)
def test_bad_input(curve, table, options, cause):
    assert cause in refusal(reconstruct, curve, table, **options)


def test_two_curves_in_one_are_refused():
    time = np.linspace(0, 30, 200)
    points = pd.DataFrame({"time": time, "survival": np.exp(-time / np.resize([10, 20], 200))})
    assert "up and down" in refusal(reconstruct, points, patients=100)


def test_the_command_writes_patients_and_a_plot(tmp_path, capsys):
    name = r"$\bad{ <b>"
    curves = save(tmp_path, TWO["long"].replace("B,", f"{name},"), "c.csv")
    common = "reconstruct", "--curve", curves, "--patients", f"A=10,{name}=20", "--study", "S"
    status, out, _ = command(capsys, *common, "--out", tmp_path / "out.csv", "--json")
    assert status == 0
    assert [curve["events"] for curve in json.loads(out)["curves"]] == [5, 4]
    assert pynma.read_network(tmp_path / "out.csv").treatments == (name, "A")
    assert (tmp_path / "out_overlay.png").read_bytes().startswith(b"\x89PNG")
    assert command(capsys, *common, "--out", curves)[0] == 2
    assert command(capsys, *common, "--out", tmp_path / "x.csv", "--plot", "x.doc")[0] == 2
    assert command(capsys, *common, "--out", tmp_path / "x.csv", "--study", "=1+1")[0] == 2
    assert not (tmp_path / "x.csv").exists()


def test_bonner_gives_the_published_hazard_ratio():
    paths = (shared_path(f"data/digitised/bonner_{part}.csv") for part in ("curve", "at_risk"))
    result = reconstruct(*paths, exclude_curve="radio_digitizeit")
    assert result.errors["patients"].tolist() == [213, 211]
    assert hazard_ratio(result.patients, "radioplus") == pytest.approx(0.68, abs=0.05)
    assert not result.warnings + pynma.Network(result.patients).warnings


def test_a_dense_real_curve():
    paths = [
        shared_path(f"data/digitised/checkmate067_{part}.csv") for part in ("curve", "at_risk")
    ]
    result, table = reconstruct(*paths), pd.read_csv(paths[1])
    assert at_risk(result.patients, table["time"]).tolist() == table["n_risk"].tolist()
    assert result.errors["max_error"][0] < 0.01
