"""For every table: a column that is renamed, added, repeated or given a unit is never misread.

The result is the same, or a message names that column.
"""

import io
import os

import numpy as np
import pandas as pd
import pytest

from pynma.api.understood import kind_of_table
from tests.cli.command import pynma_command
from tests.data.samples import CLEAN

TABLES = {
    "data": CLEAN.strip().replace("\n", "|"),
    "contrasts": "study,treatment,comparator,hr,lower,upper,level,follow_up,covariance|"
    "S,B,A,0.72,0.55,0.94,90,30,0.01|S,C,A,0.8,0.6,1.07,95,30,0.01|T,B,A,0.9,0.7,1.16,80,24,",
    "counts": "study,treatment,start,end,at_risk,events,n_censored|S,A,2,6,90,30,9|"
    "S,A,6,12,51,14,8|S,B,2,6,90,20,7|S,B,6,12,63,12,11",
    "external": "study,treatment,start,stop,at_risk,survivors|S,A,60,72,100,90|S,A,72,84,80,70",
    "expert": "study,treatment,time,lower,upper,level,expert,weight|S,A,60,0.1,0.3,0.8,Ann,2|"
    "S,A,60,0.15,0.4,0.9,Bo,1",
    "classes": "treatment,class|A,Old|B,New|C,New",
    "summaries": "study,treatment,sample_size,age_mean,age_sd,male|S,A,80,60,9,0.6|S,B,90,62,8,0.5",
    "background": "study,time,hazard|S,0,0.001|S,12,0.002|T,0,0.003",
    "demographics": "study,age,male_share|S,60,0.5|T,64,0.6",
    "life_table": "sex,age,qx|"
    + "|".join(
        f"{s},{x},{k * 1.1**x:.5f}" for s, k in (("M", 3e-5), ("F", 2e-5)) for x in range(80, 92)
    ),
    "utility_norms": "age,sex,utility|60-69,M,0.8|70+,M,0.75|60-69,F,0.78|70+,F,0.7",
    "inputs": "parameter,treatment,mean,se,distribution,low,high,unit|cost_treatment,A,900,90,"
    "lognormal,700,1200,per quarter|cost_once,,500,40,normal,400,650,",
    "schedule": "treatment,from,to,cost_treatment,cost_administration|A,1,2,900,50|"
    "A,3,,400,20|B,1,,70,5",
    "scenarios": "scenario,parameter,treatment,value|Dear,cost_treatment,A,990|"
    "Short,months_treated,B,6",
    "prices": "drug,size,units,price,form,discount|x,40,2,439,vial,0.2|y,5,28,900,tablet,0.1",
    "dosing": "treatment,drug,dose,basis,interval_days,max_intervals,administration|"
    "A,x,3,kg,21,4,200|B,y,10,flat,7,9,15",
    "adverse_events": "treatment,event,incidence,cost,disutility,duration_days|"
    "A,rash,0.3,90,0.05,20|B,cough,0.1,40,0.02,10",
    "later_treatments": "first_treatment,later_treatment,share,patients,cost,duration_months|"
    "A,X,0.4,80,900,5|B,Y,0.6,70,300,4",
}
UNITS = ["years", "days", "hours", "fortnights", "%", "per 1,000", "£000", "per year", "kg", "log"]
ALREADY_MEANT = {
    "adverse_events": "duration_days (days)",
    "dosing": "interval_days (days)",
    "contrasts": "level (%), covariance (log)",
    "demographics": "age (years)",
    "life_table": "age (years), qx (years), qx (per year)",
    "utility_norms": "age (years)",
}


def table_of(flag):
    return pd.read_csv(io.StringIO(TABLES[flag].replace("|", "\n")), dtype=str)


def checked(flag, table, path):
    table.to_csv(path, index=False)
    result = pynma_command(
        "check", *[f"--{flag.replace('_', '-')}"] * (flag != "data"), path, "--json"
    )
    assert result.status in (0, 2)
    return result


def complaints(result):
    lines = [x for x in result.err.splitlines() if x.startswith("Warning:") or "kept as" in x]
    return result.err.partition("Error:")[2] or " ".join(lines)


def changes(table, rng):
    """Each changed table, with the name that a message must give."""
    for column in table:
        nonsense = "z" + "".join(rng.choice(list("qxzkw"), 5))
        yield table.rename(columns={column: nonsense}), nonsense
        yield table.assign(**{nonsense: rng.permutation(table[column])}), nonsense
        for cells in (table[column], table[column].iloc[np.roll(table.index, 1)].to_numpy()):
            repeated = table.copy()
            repeated.insert(int(rng.integers(table.shape[1] + 1)), column, cells, True)
            yield repeated, column


@pytest.mark.parametrize("flag", TABLES)
def test_a_changed_column_changes_nothing_or_is_named(flag, tmp_path):
    path, table = tmp_path / "table.csv", table_of(flag)
    usual = checked(flag, table, path)
    assert usual.status == 0 and "did not use" not in usual.err
    for changed, name in changes(
        table, np.random.default_rng(int(os.environ.get("PYNMA_TEST_SEED", 0)))
    ):
        result = checked(flag, changed, path)
        same = result.status == 0 and result.json == usual.json
        # Any column of summaries is a summary, under its own name.
        shown = result.out * (flag == "summaries")
        assert same or name in complaints(result) + shown, (list(changed), result.err)
        assert name in table or name in result.err + shown


@pytest.mark.parametrize("flag", TABLES)
def test_a_unit_is_obeyed_or_named(flag, tmp_path):
    path, table = tmp_path / "table.csv", table_of(flag)
    usual, ignored = checked(flag, table, path).json, []
    numeric = table.columns[table.apply(lambda cells: cells.str.match(r"\d").any())]
    for column in numeric.drop("status", errors="ignore"):
        for unit in UNITS:
            result = checked(flag, table.rename(columns={column: f"{column} ({unit})"}), path)
            if column not in complaints(result) and (result.status or result.json == usual):
                ignored.append(f"{column} ({unit})")
    assert ", ".join(ignored) == ALREADY_MEANT.get(flag, "")


@pytest.mark.parametrize("flag", [flag for flag in TABLES if flag not in ("data", "contrasts")])
def test_check_knows_a_table_without_its_flag(flag, tmp_path):
    usual = checked(flag, table_of(flag), path := tmp_path / "table.csv")
    assert pynma_command("check", path, "--json").json == usual.json
    assert "as understood" in pynma_command("check", path).out


@pytest.mark.parametrize("flag", ["data", "contrasts"])
def test_trials_are_no_side_table(flag, tmp_path):
    table_of(flag).assign(age=60).to_csv(path := tmp_path / "table.csv", index=False)
    assert kind_of_table(str(path)) is None


@pytest.mark.parametrize("flag", [flag for flag in TABLES if flag != "data"])
def test_a_table_past_its_limit_is_refused(flag, tmp_path):
    table = table_of(flag)
    huge = table.iloc[np.arange(100_001) % len(table)]
    assert "past the limit" in checked(flag, huge, tmp_path / "table.csv").err


@pytest.mark.parametrize(
    ("flag", "faults"),
    [
        ("contrasts", {(0, "hr"): "x", (1, "study"): "", (2, "follow_up"): "-1"}),
        ("counts", {(0, "events"): "99", (1, "end"): "5", (3, "at_risk"): "1.5"}),
        ("external", {(0, "survivors"): "101", (1, "stop"): "x"}),
        ("expert", {(0, "lower"): "0.5", (1, "time"): ""}),
        ("life_table", {(1, "qx"): "7", (3, "qx"): "x", (20, "qx"): "-1", (5, "sex"): "?"}),
        ("utility_norms", {(0, "utility"): "78", (1, "age"): "old", (2, "sex"): "?"}),
        ("schedule", {(0, "cost_treatment"): "x", (2, "cost_administration"): "-5"}),
    ],
)
def test_all_of_a_tables_faults_come_in_one_message(flag, faults, tmp_path):
    table = table_of(flag)
    for place, value in faults.items():
        table.loc[place] = value
    said = checked(flag, table, tmp_path / "table.csv").err
    assert [f"row {row + 2}, column '{name}'" in said for row, name in faults] == [True] * len(
        faults
    ), said
