"""Curves and risk tables as digitisers export them, and as journals print them."""

import numpy as np
import pandas as pd
import pytest

from pynma import reconstruct
from tests.data import figures
from tests.data.samples import CASES, command, refusal, save

PRINTED = CASES / "risk-table-as-printed"
POINTS = {
    name: rows[["time", "survival"]].reset_index(drop=True)
    for name, rows in pd.read_csv(PRINTED / "curves.csv").groupby("curve", sort=False)
}


def totals(result):
    return result.errors[["treatment", "patients", "events"]].to_numpy().tolist()


def blocks(heading, separator=","):
    return "".join(
        heading.format(name=name, number=number)
        + rows.to_csv(sep=separator, index=False, header=False)
        for number, (name, rows) in enumerate(POINTS.items(), 1)
    )


def side_by_side(heading):
    return heading + pd.concat(POINTS.values(), axis=1).to_csv(index=False, header=False)


NAMED = {
    "Engauge": blocks("\nx,{name}\n"),
    "a gap within one": blocks("\nx,{name}\n").replace("\n1.2,", "\n\n1.2,"),
    "a name above each": blocks("{name}\nx,y\n"),
    "a comment above each": blocks("# {name}\n", "\t"),
    "WebPlotDigitizer": side_by_side("Usual,,Bexamab,\nX,Y,X,Y\n"),
    "names in headers": side_by_side("Usual X,Usual Y,Bexamab X,Bexamab Y\n"),
    "suffixes": side_by_side("time_Usual,surv_Usual,time_Bexamab,surv_Bexamab\n"),
    "time twice": side_by_side("time,Usual,time,Bexamab\n"),
}
UNNAMED = {
    "GetData": "Made by a digitiser\nFrom figure.png\n" + blocks("\nLine #{number}\n", " "),
    "Engauge": blocks("\nx,Curve{number}\n"),
    "gaps": blocks("\n"),
    "the header again": blocks("time,survival\n"),
    "numbered": side_by_side("x1,y1,x2,y2\n"),
    "no header": side_by_side(""),
}
RIGHT = [["Usual", 20, 18], ["Bexamab", 20, 15]]


@pytest.mark.parametrize("export", [*NAMED, *(f"unnamed {name}" for name in UNNAMED)])
def test_several_curves_in_one_export(tmp_path, export):
    text = NAMED.get(export) or UNNAMED[export.removeprefix("unnamed ")]
    names = None if export in NAMED else list(POINTS)
    assert totals(reconstruct(save(tmp_path, text), PRINTED / "risk.csv", treatment=names)) == RIGHT


@pytest.mark.parametrize(
    "text",
    [
        "No. at risk,0,6,12,18\nUsual,20,10,5,3\nBexamab,20,13,9,6\n",
        "0 6 12 18\nTime (months)\nNumber at risk (number censored)\nUsual 20 (0) 10 (0) 5 (0) 3 "
        "(0)\nBexamab 20 (0) 13 (0) 9 (0) 6 (0)\n",
        "Patients at "
        "risk\nUsual\t20\t10\t5\t3\t..\nBexamab\t20\t13\t9\t6\t0\nMonths\t0\t6\t12\t18\t24\n",
        ",0,6,12,18\nNo. at risk,,,,\nUsual,20,10,5,3\nBexamab,20,13,9,6\nNo. "
        "censored,,,,\nUsual,0,0,0,0\nBexamab,0,0,0,0\n",
    ],
)
def test_a_risk_table_as_printed(tmp_path, text):
    assert totals(reconstruct(PRINTED / "curves.csv", save(tmp_path, text))) == RIGHT


@pytest.mark.parametrize("points", ["points.txt", "points_named.txt"])
@pytest.mark.parametrize("risk", ["risk.txt", "risk_no_header.txt"])
def test_guyots_layout(points, risk):
    found = reconstruct(*(CASES / "guyot-index-layout" / name for name in (points, risk)))
    assert totals(found)[0][1:] == [20, 18]


def test_a_kaplan_meier_table_has_its_own_risk_table():
    found = reconstruct(CASES / "km-table-read-as-patients/km.csv")
    assert (totals(found), found.warnings) == ([["Usual", 40, 21], ["Bexamab", 40, 15]], ())
    usual = found.patients.query("treatment == 'Usual' and status == 1")["time"]
    assert (
        usual[figures.survival_of(found.patients.query("treatment == 'Usual'"))(usual) <= 0.5].min()
        == 13.37
    )


@pytest.mark.parametrize("closed", [False, True])
def test_follow_up_that_ends_on_one_day(closed):
    curve = pd.read_csv(CASES / "end-of-study-censoring/curve.csv")
    if closed:
        curve.loc[len(curve)] = 12, curve["survival"].min()
    patients = reconstruct(curve, CASES / "end-of-study-censoring/risk.csv").patients
    assert patients["status"].sum() == 64
    # Of 229 in truth. A curve does not show when the last of its five censored patients left.
    assert abs((patients["time"] >= 11).sum() - 229) <= 1


def test_too_few_events_for_the_steps_are_warned_of():
    curve = CASES / "end-of-study-censoring/curve.csv"
    risk = pd.DataFrame({"time": [0, 0.01], "n_risk": [300, 100]})
    assert "has 64 steps, but only" in " ".join(reconstruct(curve, risk).warnings)


@pytest.mark.parametrize(
    ("scale", "words"), [(1 / 12, "may be in years"), (30.4, "may be in days")]
)
def test_tables_that_disagree_are_asked_about_their_units(scale, words):
    random = np.random.default_rng(0)
    patients = figures.simulate_arm(random, 200)
    curve, risk = figures.digitise(random, patients), figures.risk_table(patients)
    assert words in refusal(reconstruct, curve.assign(time=curve["time"] * scale), risk)


def test_a_name_that_a_spreadsheet_would_run_is_warned_of(tmp_path, capsys):
    curve = save(tmp_path, POINTS["Usual"])
    flags = "--patients", 20, "--treatment=+A1", "--out", tmp_path / "out.csv"
    status, _, said = command(capsys, "reconstruct", "--curve", curve, *flags)
    assert (status, "would take '+A1' for a formula" in said) == (0, True)


@pytest.mark.parametrize("row", ["Usual,20,,5,3", "Usual,20,ten,5,3", "Usual,20,10,15,3"])
def test_a_slip_in_a_printed_risk_table_shifts_nothing(tmp_path, row):
    text = f"Months,0,6,12,18\nNo. at risk\n{row}\nBexamab,20,13,9,6\n"
    assert "row 3: cannot read" in refusal(
        reconstruct, PRINTED / "curves.csv", save(tmp_path, text)
    )
