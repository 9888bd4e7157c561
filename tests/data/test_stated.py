"""A unit or a scale that a file states, anywhere, is obeyed or refused."""

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma import read_network, reconstruct
from pynma.data.side.background import read_background
from pynma.data.side.external import read_external
from pynma.data.side.life_table import read_life_table
from pynma.data.side.summaries import read_summaries
from pynma.data.tables.stated import scale_in, units_in
from pynma.economics.schedule import read_schedule
from tests.data.figures import survival_of
from tests.data.samples import (
    CASES,
    CLEAN,
    HEADER,
    ROWS,
    assert_clean,
    frame,
    refusal,
    save,
    save_book,
)

AGES = np.arange(60, 101)
QX = np.round(0.0164 * np.exp(0.085 * (AGES - 60)), 5)


def test_adam_states_its_unit_in_param():
    network = read_network(CASES / "adam-unit-in-param/adtte.csv")
    usual = survival_of(network.patients.query("treatment == 'Usual'"))
    assert (network.time_unit, round(float(usual(182.6)), 3)) == ("days", 0.233)


@pytest.mark.parametrize(
    "content",
    [
        "Overall survival (weeks)\n" + CLEAN,
        "Times are in weeks\n" + CLEAN,
        "Age in years; unit: weeks\n" + CLEAN,
        CLEAN + "\nTime in weeks from randomisation.\n",
        "Trial,,Follow-up (weeks),\n" + CLEAN,
        CLEAN.replace("time", "time (Wochen)"),
        frame(endpoint="Weeks to death"),
        frame(time_units="wk"),
        frame(os_unit="Weeks").rename(columns={"time": "os"}),
    ],
)
def test_wherever_the_unit_is_stated(tmp_path, content):
    network = read_network(save(tmp_path, content))
    assert_clean(network)
    assert network.time_unit == "weeks"


@pytest.mark.parametrize(
    "text", ["5 years of follow-up", "Age (years)", "2-year survival", "Death in 30 days", "Day 1"]
)
def test_what_states_no_unit(text):
    assert not units_in(text, loosely=True)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (frame(PARAM="OS (hours)"), "cannot use the unit of 'OS (hours)'"),
        (frame(PARAM="OS (days)", AVALU="months").rename(columns={"time": "AVAL"}), "Correct one"),
        (CLEAN.replace("time", "time (1000s of days)"), "states a scale"),
        ("Time in days or in weeks\n" + CLEAN, "cannot use the unit"),
    ],
)
def test_a_unit_that_cannot_be_obeyed_is_refused(tmp_path, content, words):
    assert words in refusal(read_network, save(tmp_path, content))


def test_param_describes_aval_alone(tmp_path):
    data = frame(PARAM="OS (days)", AVAL=1.0).rename(columns={"time": "months"})
    assert read_network(save(tmp_path, data), columns="time=months").time_unit == "months"


@pytest.mark.parametrize(
    ("text", "scale"),
    [
        *(("qx (%)", 0.01), ("male_pct", 0.01), ("Rate per 100,000", 1e-5), ("1000 qx", 1e-3)),
        *(("rate/1000 PY", 1e-3), ("cost (£000)", 1e3), ("n ('000s)", 1e3), ("cost ($m)", 1e6)),
        *(("lower 95%", None), ("95 % CI", None), ("of 100,000 born", None), ("2000", None)),
    ],
)
def test_scales(text, scale):
    assert scale_in([text]) == scale


@pytest.mark.parametrize(("name", "events"), [("up_to_0.9", 45), ("up_to_1.4", 70)])
def test_a_small_incidence_in_per_cent(name, events):
    path = CASES / f"incidence-small-percent/{name}.csv"
    assert reconstruct(path, patients=5000, incidence=True).patients["status"].sum() == events


def test_per_cent_that_may_be_shares_is_refused(tmp_path):
    rows = [["time", "Incidence (%)"], [0, 0], [3, 0.2], [6, 0.45]]

    def as_percent(book):
        book["Data"]["B3"].number_format = "0%"

    shown = save_book(tmp_path, {"Data": rows}, edit=as_percent)
    assert "45% as 0.45" in refusal(reconstruct, shown, patients=5000, incidence=True)
    plain = save_book(tmp_path, {"Data": rows})
    assert "hardly one" in refusal(reconstruct, plain, patients=100, incidence=True)
    assert reconstruct(plain, patients=2000, incidence=True).patients["status"].sum() == 9


@pytest.mark.parametrize(
    ("title", "header", "times"),
    [
        ("", "qx (per 1000)", 1e3),
        ("", "qx per 100000", 1e5),
        ("", "qx (%)", 100),
        ("", "1000qx", 1e3),
        ("Deaths per 1000\n", "qx", 1e3),
        ("Survivors per 100000 born\n", "qx", 1),
    ],
)
def test_a_life_tables_scale(tmp_path, title, header, times):
    text = title + pd.DataFrame({"age": AGES, header: QX * times}).to_csv(index=False)
    np.testing.assert_allclose(read_life_table(save(tmp_path, text)).male, -np.log1p(-QX))


@pytest.mark.parametrize(
    ("ages", "rates", "words"),
    [
        ("age", "qx (%)", "look like one person's"),
        ("age (months)", "qx", "in years"),
        ("age", "mx (per month)", "a year's"),
    ],
)
def test_a_life_table_in_other_units(ages, rates, words):
    assert words in refusal(read_life_table, pd.DataFrame({ages: AGES, rates: QX}))


@pytest.mark.parametrize(
    "text",
    [
        "years,rate (per 1000 PY)\n0,12\n2,24\n",
        "Deaths per 1000 person-years\ntime,rate\n0,12\n24,24\n",
        "time,hazard (annual %)\n0,1.2\n24,2.4\n",
        "time,hazard,unit\n0,0.012,years\n2,0.024,years\n",
    ],
)
def test_a_background_hazards_unit_and_scale(tmp_path, text):
    hazard = read_background(save(tmp_path, text), "months")[None]
    np.testing.assert_allclose([*hazard.starts, *hazard.rates], [0, 24, 0.001, 0.002])


def test_other_side_tables(tmp_path):
    text = "study,trt,start,stop,n,r,time_unit\nS,A,5,6,10,9,years\n"
    assert read_external(save(tmp_path, text), "months")["stop"].tolist() == [72]
    in_percent = save(tmp_path, text.replace(",r,", ",survivors (%),"))
    assert "states a scale" in refusal(read_external, in_percent, "months")
    book = save_book(tmp_path, {"S": [["n", "male", "age_mean"], ["n", "%", "years"], [9, 61, 60]]})
    assert read_summaries(book)["male"].tolist() == [0.61]
    counts = (
        frame(start=0, end=1, at_risk=9)
        .drop(columns=["time", "status"])
        .assign(**{"events (%)": 5})
    )
    assert "states a scale" in refusal(pynma.Network, counts=counts)


def test_a_confidence_level_in_the_title(tmp_path):
    text = "Ratios with 90% CI\nstudy,treatment,comparator,hr,lower,upper\nS,A,B,0.5,0.25,1\n"
    se = read_network(contrasts=save(tmp_path, text)).contrasts["se"]
    np.testing.assert_allclose(se, np.log(2) / 1.644854, rtol=1e-6)


def test_a_sheets_name_is_a_clue(tmp_path):
    path = save_book(tmp_path, {"OS days": [HEADER.split(","), *ROWS]})
    assert "--time-unit days" in read_network(path).warnings[0]


def test_a_schedule_in_thousands():
    schedule = pd.DataFrame({"from": [1], "to": [None], "cost_treatment (£000)": [2.5]})
    assert read_schedule(schedule, ["A"], 2).amounts["cost_treatment"].tolist() == [[2500]] * 2
