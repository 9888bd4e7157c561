"""Tables as other programs and agencies write them, and patients who would be doubled or lost."""

import numpy as np
import pandas as pd
import pytest

from pynma import Network, read_network
from pynma.data.side.background import read_background
from pynma.data.side.life_table import read_life_table
from pynma.data.side.summaries import read_summaries
from pynma.effects.covariates import Covariate
from pynma.effects.integration import integration_points
from tests.data.samples import CASES, ROWS, assert_clean, frame, refusal, save

YEARS = CASES / "life-table-years-and-two-files"
STEPS = pd.read_csv(CASES / "km-table-read-as-patients/km.csv")


@pytest.mark.parametrize(
    "names",
    [
        {},
        {"n.risk": "begin", "n.event": "fail", "surv": "survivor"},
        {"n.risk": "left out", "n.event": "status", "surv": "SURVIVAL"},
        {"surv": "left out"},
    ],
)
def test_a_kaplan_meier_table_is_not_patients(names):
    table = STEPS.rename(columns=names)
    for columns in (None, {"status": table.columns[4]}):
        message = refusal(Network, table, columns=columns)
        assert "is a Kaplan-Meier table" in message
        assert "pynma reconstruct" in message


def test_patients_may_carry_their_own_curve():
    assert_clean(Network(frame(n_risk=[3, 2, 1] * 4, surv=[2 / 3, 1 / 3, 0] * 4)))


@pytest.mark.parametrize("form", ["as it is", "by flag", "sas", "with status", "inf"])
def test_two_bounds(form):
    data = pd.read_csv(CASES / "interval-left-right/net.csv")
    if form == "with status":
        data["event"] = data["right"].notna().astype(int)
    data["right"] = data["right"].fillna(np.inf if form == "inf" else np.nan)
    names = {"sas": {"left": "LTIME", "right": "RTIME"}, "by flag": {"left": "a", "right": "b"}}
    columns = "time=a,time2=b" if form == "by flag" else None
    patients = Network(data.rename(columns=names.get(form, {})), columns=columns).patients
    assert patients.groupby(["treatment", "status"]).size().tolist() == [3, 7, 3, 7]
    assert set(patients.query("status == 0")["time"]) == {12}


def test_bounds_give_every_kind_of_censoring():
    data = frame().iloc[:6, :2].assign(L=[None, 2, 3, 1, 1, 1], R=[4, 2, None, 5, 5, 5])
    patients = Network(data).patients.query("treatment == 'Placebo'")
    assert patients[["time", "status"]].to_numpy().tolist() == [[2, 1], [3, 0], [4, 2]]
    assert "before the lower bound" in refusal(Network, data.assign(R=0.5))
    assert "both bounds are missing" in refusal(Network, data.assign(R=None))


def test_rs_plus_signs_and_statas_stset():
    marked = [f"{time}{'' if status else '+'}" for *_, time, status in ROWS]
    assert_clean(Network(frame(time=marked).drop(columns="status")))
    stata = Network(frame(_t0=0.25, _st=1).rename(columns={"time": "_t", "status": "_d"}))
    assert_clean(stata)
    assert set(stata.patients["entry"]) == {0.25}


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ({"start": 0.25}, "entry=start"),
        ({"right": frame()["time"] + 1}, "time2=right"),
        ({"n": [1, 2, 1] * 4}, 'weight=n" --weighted'),
        ({"ITTFL": ["Y", "N", "Y"] * 4}, "--where ITTFL=Y"),
    ],
)
def test_a_column_that_may_change_the_meaning(column, words):
    assert words in " ".join(Network(frame(**column)).warnings)


def test_ordinary_columns_of_those_names_pass_and_imputations_do_not():
    assert not Network(frame(start=2019, n=3, right=[0, 1] * 6, ITTFL="Y")).warnings
    stacked = pd.concat([frame(_Imputation_=copy) for copy in (1, 2)])
    assert "2 copies" in refusal(Network, stacked)
    assert_clean(Network(stacked, where="_Imputation_=2"))


@pytest.mark.parametrize(
    ("labels", "overlap"),
    [
        ({}, True),
        ({"1-49%": "TPS 1 to 49", ">=1%": "TPS ≥1", ">=50%": "TPS ≥50"}, True),
        ({">=1%": "<50%"}, True),
        ({">=1%": "<1%"}, False),
        ({">=1%": "<1%", "1-49%": ">=1% and <50%"}, False),
        ({">=1%": "<1", "1-49%": "1<=x<50", ">=50%": "50+"}, False),
    ],
)
def test_thresholds_among_ranges(labels, overlap):
    data = pd.read_csv(CASES / "subgroups-threshold-and-range/net.csv").replace(labels)
    said = " ".join(Network(data).warnings)
    assert ("'marker'" in said and "overlap in 'Alder'" in said) == overlap


def test_where_names_what_it_removes_and_chooses_by_study():
    path = CASES / "where-drops-studies/net.csv"
    [warning] = read_network(path, where="marker=Overall").warnings
    assert "removed the study 'Birch'" in warning
    assert '--where "Birch:marker=' in warning
    network = read_network(path, where=["Birch:marker=Low,High", "marker=Overall"])
    assert (network.arms["patients"].tolist(), network.warnings) == ([20] * 6, ())
    assert not read_network(path, where=["study=Alder", "Alder:marker=Overall"]).warnings
    assert "Did you mean 'Birch'" in refusal(read_network, path, where="Brich:marker=Low")


def test_one_stray_spelling():
    path = CASES / "one-patient-arm/net.csv"
    punctuation, size = read_network(path).warnings
    assert '--rename "**Usual**=Usual"' in punctuation
    assert "only 1 patient" in size
    assert read_network(path, rename="**Usual**=Usual").arms["patients"].tolist() == [30, 30]


def first_month(source, male_share):
    return round(read_life_table(source).cohort_hazard(70, male_share, "months").rates[0], 5)


@pytest.mark.parametrize(
    "name",
    [
        *(
            f"life-table-us-layouts/{name}"
            for name in ("two_header_rows.xlsx", "sexes_above.xlsx", "actuarial_males.csv")
        ),
        "comma-file-split-on-spaces/table.csv",
    ],
)
def test_the_us_layouts(name):
    assert first_month(CASES / name, 1) == 0.00326


def test_a_year_is_chosen_and_two_files_are_joined():
    every = YEARS / "m_all_years.txt"
    assert f'"{every}#Year=2031"' in refusal(read_life_table, every)
    assert first_month(f"{every}#Year=2031", 1) == 0.0032
    assert "'2030', '2031'" in refusal(read_life_table, f"{every}#year=1999")
    both = [f"{every}#Year=2031", YEARS / "f.txt"]
    assert first_month(both, 0.5) == first_month(YEARS / "mx_by_sex.csv", 0.5) == 0.00256
    assert read_background(both, "months") == read_life_table(both)
    assert "both give male rates" in refusal(read_life_table, [YEARS / "m.txt"] * 2)


def test_observed_rates_end_where_the_very_old_run_out(tmp_path):
    rows = [f"2031 {age} 0.4 0.5 0.45" for age in range(98, 105)]
    rows += ["2031 105 0.6 0.000000 0.5", "2031 106+ . . ."]
    text = "Exampleland, Death rates (period 1x1)\n\nYear Age Female Male Total\n" + "\n".join(rows)
    table = read_life_table(save(tmp_path, text))
    assert (table.last_age, table.male[-1], table.female[-1]) == (104, 0.5, 0.4)


def test_ages_across_the_top(tmp_path):
    ages = ",".join(map(str, range(50, 90)))
    text = f"Death probabilities, males\nYear,{ages}\n2030{',0.1' * 40}\n2031{',0.2' * 40}\n"
    path = save(tmp_path, text)
    assert "#Year=2031" in refusal(read_life_table, path)
    assert first_month(f"{path}#Year=2031", 1) == round(-np.log(0.8) / 12, 5)


def test_a_median_is_not_taken_for_a_mean():
    published = read_summaries(CASES / "summary-median-advice/target.csv").iloc[0].to_dict()
    message = refusal(integration_points, published, [Covariate("age")], {}, np.eye(1), 8, "It")
    assert "needs age_mean and age_sd" in message
    found = read_summaries(pd.DataFrame({"Median age": [65], "age_mean": [64], "age_sd": [9]}))
    assert found.iloc[0].to_dict() == {"age_median": 65, "age_mean": 64, "age_sd": 9}
