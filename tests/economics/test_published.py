"""Published economic models and norms."""

import numpy as np
import pandas as pd
from scipy import stats

import pynma
from pynma.economics.frontier import incremental_table
from pynma.economics.norms import read_norms
from tests.shared import shared_path

FREE = dict.fromkeys(
    ("cost_treatment", "cost_later_treatment", "cost_death", "cost_once", "qaly_loss"), 0
)


def read(name):
    return pd.read_csv(shared_path(f"data/economics/{name}.csv"))


def twice(table):
    """One arm as a model of its own."""
    return pd.concat([table.assign(treatment=name) for name in ("one", "again")])


def rows_of(values):
    return pd.DataFrame({"parameter": list(values), "mean": list(values.values())})


def test_the_serplulimab_model():
    cycles, given, ends = (read(f"serplulimab_{name}") for name in ("cycles", "inputs", "one_way"))
    names = {
        "c_eof": "cost_death",
        "u_pfs": "utility_progression_free",
        "u_pd": "utility_progressed",
    }
    ends = ends.assign(parameter=ends["parameter"].replace(names | {"disc": "discount"}))
    found = []
    for arm in read("serplulimab_results").itertuples():  # each has its own horizon
        table = twice(cycles[cycles["treatment"] == arm.treatment])
        own = given[given["treatment"].fillna(arm.treatment) == arm.treatment][1:]
        settings = {"discount_by_years": 1, "half_cycle_deaths": 1}
        inputs = rows_of(FREE | dict(zip(own["parameter"], own["mean"], strict=True)) | settings)
        inputs = inputs.merge(ends[["parameter", "low", "high"]], how="left")
        # A small gain, so that every parameter moves the comparison and is listed.
        table.loc[(table["treatment"] == "again") & (table["cycle"] > 0), ["pfs", "os"]] *= 0.9
        model = pynma.cost_effectiveness(
            table,
            table,
            schedule=table,
            inputs=inputs,
            cycle="3w",
            comparator="again",
            iterations=2,
        )
        totals = model.incremental().set_index("treatment").loc["one"]
        published = [arm.discounted_cost, arm.life_years, arm.discounted_qalys]
        np.testing.assert_allclose(
            totals[["cost", "life_years", "qalys"]].astype(float), published, rtol=1e-8
        )
        found.append(
            model.one_way().set_index("parameter").loc[ends["parameter"]].select_dtypes("number")
        )
    extra = found[1] - found[0]
    for end in ("low", "high"):
        np.testing.assert_allclose(
            extra[f"cost_{end}"] / extra[f"qalys_{end}"], ends[f"icer_{end}"], rtol=1e-8
        )


def test_the_darth_example():
    patients, table = read("darth_patients"), pd.DataFrame({"years": np.arange(722) / 12})
    for name in ("pfs", "os"):
        data = stats.CensoredData.right_censored(
            patients[f"{name}_years"], patients[f"{name}_status"] == 0
        )
        table[name] = stats.weibull_min(*stats.weibull_min.fit(data, floc=0)).sf(table["years"])
    table["os"] = table[["pfs", "os"]].max(axis=1)  # where they cross it raises OS; we lower PFS
    values = {"cost_progression_free": 400, "cost_progressed": 100, "discount": 0.03}
    values |= {"utility_progression_free": 0.8, "utility_progressed": 0.5}
    inputs = rows_of(FREE | values | {"half_cycle": 0, "count_at_start": 1})
    model = pynma.cost_effectiveness(
        *[twice(table)] * 2, inputs=inputs, horizon="721m", iterations=2
    )
    np.testing.assert_allclose(
        model.incremental()[["cost", "qalys"]], [[22_375.44, 4.733222]] * 2, rtol=1e-5
    )


def test_englands_quality_adjusted_life_expectancy():
    path = shared_path("data/economics/england_utility_norms.csv")
    for (name, rate), rows in read("england_qale").groupby(["norms", "discount"]):
        norms = read_norms(path, f"utility_{name}", 0, 0.5, 100, None)
        found = [norms.qalys(row.age, row.sex == "male", rate) for row in rows.itertuples()]
        np.testing.assert_allclose(found, rows["qale"], atol=0.0051)  # they have two decimals


def test_the_renal_cancer_statuses_and_weights():
    published = read("rcc_incremental")
    found = incremental_table(published["cost"].to_numpy(), published["qalys"].to_numpy())
    assert (
        found["status"]
        .sort_index()
        .str.lower()
        .str.removeprefix("on the ")
        .equals(published["status"])
    )
    for row in read("rcc_severity").itertuples():
        table = twice(pd.DataFrame({"years": [0, 4], "survival": 1}))
        values = {"utility_progression_free": row.standard_care_qalys / 4, "severity_discount": 0}
        inputs = rows_of(FREE | values | {"population_qalys": row.population_qalys})
        model = pynma.cost_effectiveness(table, table, inputs=inputs, cycle="1y", iterations=2)
        columns = ["absolute", "proportional", "weight"]
        found = model.severity().loc[0, columns].astype(float)
        np.testing.assert_allclose(found, [getattr(row, name) for name in columns], atol=0.0011)
