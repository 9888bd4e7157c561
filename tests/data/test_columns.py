"""Which column is what, what the status means, and the unit of time."""

import numpy as np
import pytest

from pynma import Network, read_network
from tests.data.samples import CLEAN, HEADER, ROWS, assert_clean, frame, refusal, save

EVENT = np.array([row[3] == 1 for row in ROWS])
MONTH = 365.25 / 12


def with_status(header, event, censored):
    return frame().drop(columns="status").assign(**{header: np.where(EVENT, event, censored)})


@pytest.mark.parametrize(
    "header",
    [
        "studyID,trt,eventtime,event",
        "Trial,txCode,Survival time,Dead",
        "STUDYID,TRT01P,AVAL,Event status",
        "study_name,Regimen,OS_MONTHS,OS_STATUS",
    ],
)
def test_usual_names(tmp_path, header):
    network = read_network(save(tmp_path, CLEAN.replace(HEADER, header)))
    assert_clean(network)
    assert all(f"'{name}'" in network.notes[0] for name in header.split(","))


@pytest.mark.parametrize(
    ("header", "event", "censored"),
    [
        ("status", True, False),
        ("status", "Yes", "no"),
        ("status", "Dead", "ALIVE"),
        ("status", "1:DECEASED", "0:LIVING"),
        ("status", "1.0", "0.0"),
        ("status", 2, 1),
        ("outcome", "event", "censored"),
        ("censored", False, True),
        ("censored", "dead", "alive"),
        ("CNSR", 0, 1),
        ("CNSR", 0, 2),
        ("alive", "no", "yes"),
        ("Status (1=censored)", 0, 1),
        ("Status (1 = dead, 2 = alive)", 1, 2),
        ("Event (censored=1; PD or death=0)", 0, 1),
        ("Censor (1=yes)", 0, 1),
    ],
)
def test_status_spellings(header, event, censored):
    network = Network(with_status(header, event, censored))
    assert_clean(network)
    assert f"{event} = event".casefold() in network.notes[-2].casefold()


@pytest.mark.parametrize("header", ["cens", "Censor", "censoring"])
def test_a_header_used_both_ways_round_needs_the_users_word(header):
    assert f"censored={header}" in refusal(Network, with_status(header, 1, 0))
    assert_clean(Network(with_status(header, 1, 0), columns={"status": header}))
    assert_clean(Network(with_status(header, 0, 1), columns=f"censored={header}"))


def test_unknown_status_is_refused_until_it_is_explained():
    data = frame(status=[2, *EVENT[1:].astype(int)])
    assert "row 0, column 'status': unknown status '2'" in refusal(Network, data)
    assert_clean(Network(data, status_codes="0=censored,1=event,2=event"))
    assert_clean(Network(with_status("status", 1, 2), status_codes={1: "event", 2: "censored"}))
    assert "unknown status" in refusal(Network, with_status("censored", 1, 2))
    assert "cannot read the codes" in refusal(Network, with_status("Status (1=LTFU)", 0, 1))


def test_a_file_of_ones_takes_its_meaning_from_the_other_files(tmp_path):
    ones = save(tmp_path, frame(status=1)[:3], "a.csv")
    for event, censored, expected in ((1, 0, 3), (2, 1, 0)):
        rest = save(tmp_path, with_status("status", event, censored)[3:], "b.csv")
        arms = read_network(ones, rest).arms.set_index(["study", "treatment"])
        assert arms["events"]["Alpha", "Placebo"] == expected


def test_rival_columns_must_agree():
    assert_clean(Network(frame(censored=~EVENT, studyID=[1] * 6 + [2] * 6)))
    assert "'status', 'censored' could each" in refusal(Network, frame(censored=EVENT))
    assert '--columns "time=time"' in refusal(Network, frame(AVAL=3.0))
    assert_clean(Network(frame(**{"Study day": 3, "event_month": 4, "duration": 5})))


def test_arm_is_taken_for_the_treatment_only_when_asked():
    data = frame().rename(columns={"treatment": "arm"})
    assert '--columns "treatment=arm"' in refusal(Network, data)
    assert_clean(Network(data, columns="treatment=ARM"))
    assert_clean(Network(frame(arm=[1, 1, 1, 2, 2, 2] * 2)))


def test_na_and_none_are_names(tmp_path):
    text = CLEAN.replace("Placebo", "None").replace("Drug A", "NA")
    assert read_network(save(tmp_path, text)).treatments == ("Drug B", "NA", "None")


@pytest.mark.parametrize("column", ["study", "treatment", "time", "status"])
def test_a_missing_column_or_cell(column):
    assert f"--columns {column}=NAME" in refusal(Network, frame().drop(columns=column))
    holed = frame(**{column: frame()[column].where(frame().index != 4)})
    assert f"row 4, column '{column}': the {column} is missing" in refusal(Network, holed)


def test_a_negative_time(tmp_path):
    message = refusal(read_network, save(tmp_path, CLEAN.replace("9.75", "-9.75")))
    assert "row 6, column 'time': the time is negative (-9.75)" in message


@pytest.mark.parametrize("header", ["Time (days)", "time_days", "TimeInDays", "time [d]", "days"])
def test_the_unit_comes_from_the_header(header):
    data = frame().rename(columns={"time": header})
    assert Network(data).time_unit == "days"
    assert_clean(Network(data))
    converted = Network(data, time_unit="weeks")
    assert converted.patients["time"].max() == 12 / 7
    assert "from days to weeks" in " ".join(converted.notes)


def test_adam(tmp_path):
    text = "STUDYID,TRTP,PARAMCD,PARAM,AVAL,CNSR,EVNTDESC,AVALU\n" + "".join(
        f"{s},{k},{code},Overall Survival,{t},{1 - e},Death,DAYS\n"
        for code in ("OS", "PFS")
        for s, k, t, e in ROWS
    )
    assert '--where "PARAMCD=OS"' in refusal(read_network, save(tmp_path, text))
    network = read_network(save(tmp_path, text), where="paramcd=os")
    assert_clean(network)
    assert network.time_unit == "days"
    assert "Kept 12 of 24 rows" in network.notes[-1]


def test_a_unit_for_each_row_or_file(tmp_path):
    days = frame()[6:].assign(time=lambda rows: rows["time"] * MONTH)
    mixed = frame(time=[*frame()["time"][:6], *days["time"]], time_unit=["months"] * 6 + ["d"] * 6)
    assert_clean(Network(mixed))
    paths = (
        save(tmp_path, frame()[:6], "a.csv"),
        save(tmp_path, days.rename(columns={"time": "Time (days)"}), "b.csv"),
    )
    assert "a.csv does not state its unit" in refusal(read_network, *paths)
    assert_clean(read_network(*paths, time_unit="months"))
    assert "unit" in refusal(Network, frame().rename(columns={"time": "time (hours)"}))


def test_left_and_interval_censoring_and_delayed_entry():
    upper = [np.nan, 6.0, np.inf] + [np.nan] * 9
    words = ["left", "interval", "censored"] + ["event"] * 9
    for status in (words, [2, 3, 0] + [1] * 9):
        arm = Network(frame(status=status, time2=upper, entry=0.25)).patients[3:6]
        assert arm["status"].tolist() == [2, 3, 0]
        assert arm["time2"].fillna(-1).tolist() == [-1, 6, -1]
        assert arm["entry"].tolist() == [0.25] * 3
    assert "'time2'" in refusal(Network, frame(status=words))
    assert "not after the interval's start" in refusal(Network, frame(status=words, time2=4.0))
    assert "entry=time,time=time2" in refusal(Network, frame(time2=20.0))
    assert "entry at 1 is not before" in refusal(Network, frame(entry=1.0))


def test_covariates_keep_their_names_and_get_a_type(tmp_path):
    extra = {
        " Age ": ["NA", *range(50, 61)],
        "male": ["TRUE", "false", ""] * 4,
        "prior": ["None", "Chemo", ""] * 4,
        "code": [f"16_{i}" for i in range(12)],
    }
    patients = read_network(save(tmp_path, frame(**extra))).patients[3:6]
    assert patients["Age"].fillna(-1).tolist() == [-1, 50, 51]
    assert patients["male"].fillna(-1).tolist() == [1, 0, -1]
    assert patients["prior"].fillna("?").tolist() == ["None", "Chemo", "?"]
    assert patients["code"].tolist() == ["16_0", "16_1", "16_2"]
    stray = Network(frame(age=["about 60", *range(50, 61)]))
    assert "'about 60' is not a number" in stray.warnings[0]
