"""Tables as people type and publish them, each with its right result."""

import warnings
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pynma
from pynma.data.expert import read_expert
from pynma.data.published.multi_arm import against_first
from pynma.data.side.life_table import read_life_table
from pynma.data.tables.stated import limit_level, months_in
from tests.cli.command import pynma_command
from tests.data.samples import CASES, refusal, save, save_book

Z = NormalDist().inv_cdf


def model(case, inputs=None, **options):
    curves, inputs = CASES / case / "curves.csv", inputs or CASES / case / "inputs.csv"
    return pynma.cost_effectiveness(
        curves, curves, inputs=inputs, horizon="10y", cycle="1m", **options
    )


def ratios(path, **options):
    return pynma.read_network(contrasts=CASES / path, **options)


@pytest.mark.parametrize(
    ("case", "cost", "icer"),
    [
        ("inputs-currency-sign", 38_167, 66_937),
        ("inputs-unit-ignored", 38_167, 66_937),
        ("inputs-strategy-column", 52_479, 99_511),
    ],
)
def test_costs(case, cost, icer):
    found = model(case, iterations=2).incremental()
    np.testing.assert_allclose([*found["cost"], found["icer"][1]], [8756, cost, icer], atol=0.51)


def test_any_column_of_treatments_is_asked_about(tmp_path):
    text = (CASES / "inputs-strategy-column/inputs.csv").read_text().replace("Strategy", "Option")
    case, path = "inputs-strategy-column", save(tmp_path, text)
    assert '--columns "inputs:treatment=Option"' in refusal(model, case, path)
    found = model(case, path, columns={"treatment": "Option"}, iterations=2).incremental()
    assert found["icer"][1] == pytest.approx(99_511, abs=0.51)
    assert "Bexamab" in pynma_command("check", path, "--columns", "inputs:treatment=Option").out


def price_range(built):
    rows = built.one_way().query("parameter == 'cost_treatment' and treatment == 'Bexamab'")
    return rows[["low", "high"]].iloc[0].round().tolist()


def test_standard_errors(tmp_path):
    built = model("inputs-sd-column-ignored")
    assert price_range(built) == [802, 2669]
    assert built.evppi()["evppi"].iloc[-1] == pytest.approx(1600, rel=0.25)
    case = "inputs-se-as-percent"
    assert price_range(model(case, iterations=2)) == [1294, 2857]

    def as_percent(book):
        book["Inputs"]["D2"].number_format = "0%"

    rows = [["parameter", "treatment", "mean", "se"], ["cost_treatment", "Bexamab", 2000, 0.2]]
    shown = save_book(tmp_path, {"Inputs": rows}, edit=as_percent)
    assert price_range(model(case, shown, iterations=2)) == [1294, 2857]
    assert "next to none" in refusal(model, case, save_book(tmp_path, {"Inputs": rows}))


@pytest.mark.parametrize(
    ("header", "row", "mean", "se"),
    [
        ("mean,se,unit", "cost_progressed,1200,120,£ p.a.", 100, 10),
        ("mean,se,Time unit", "cost_progressed,1200,10%,year", 100, 10),
        ("mean,SE (%)", "cost_progressed,100,10", 100, 10),
        ("mean (per week),SD", "cost_progressed,70,7", 10 * 365.25 / 12, 365.25 / 12),
        ("mean,unit", "months_treated,2,years", 24, 0),
        ("mean,unit", "cost_death,900,one-off", 900, 0),
        ("mean,se", "utility_progressed,60%,3%", 0.6, 0.03),
        ("mean,se", "utility_progressed,0.6,10% of mean", 0.6, 0.06),
        (
            "mean,dist,alpha,beta",
            "utility_progressed,0.6,beta,60,40",
            0.6,
            stats.beta(60, 40).std(),
        ),
        ("mean,dist,alpha,beta", "cost_death,900,gamma,25,36", 900, 180),
        (
            "mean,dist,Lower 90% CI,Upper 90% CI",
            "cost_death,900,normal,800,1000",
            900,
            100 / Z(0.95),
        ),
    ],
)
def test_ways_to_give_an_input(tmp_path, header, row, mean, se):
    path = save(tmp_path, f"parameter,{header}\n{row}\n")
    (found,) = pynma_command("check", "--inputs", path, "--json").json["tables"][0]["rows"]
    assert (found["mean"], found["se"]) == pytest.approx((mean, se))


def test_every_fault_of_the_inputs_comes_at_once(tmp_path):
    rows = ["cost_progressed,5,,,one-off", "cost_once,5,,,a month", "cost_death,$5,,,"]
    rows += ["cost_treatment,5,,gamma,", "cost_administration,5,,,per pack", "qaly_los,1,,,"]
    rows += [
        "utility_progressed,0.6,10%,,",
        "threshold,20%,,,",
        "cost_later_treatment,5,,,per cycle",
    ]
    path = save(tmp_path, "\n".join(["parameter,mean,se,distribution,unit", *rows]))
    said = refusal(model, "inputs-unit-ignored", path)
    assert [f"row {n}" in said for n in range(2, 11)] == [True] * 9 and "no spread" in said


@pytest.mark.parametrize(
    ("text", "months"),
    [
        ("per quarter", 3),
        ("per 3 months", 3),
        ("Q3W", 21 * 12 / 365.25),
        ("annual", 12),
        ("2024", 0),
    ],
)
def test_periods(text, months):
    assert months_in(text)[0] == pytest.approx(months)


@pytest.mark.parametrize("name", ["wide.txt", "by-arm.csv"])
def test_the_layouts_of_bugs_and_gemtc(name):
    rows = ratios(f"ratio-bugs-and-arm-layouts/{name}").contrasts
    log_hr, covariance = against_first(rows.query("study == 'Cedar'"), ["1", "2", "3"])
    np.testing.assert_allclose(log_hr, [-0.2, -0.6])
    np.testing.assert_allclose(covariance, [[0.16**2, 0.008], [0.008, 0.12**2]], rtol=1e-3)
    assert rows.query("study != 'Cedar'")["log_hr"].tolist() == [-0.3, -0.1]


@pytest.mark.parametrize(
    ("path", "ses"),
    [
        ("ratio-citation-as-comparator/ratios.csv", [0.1367, 0.1034]),
        ("ratio-confidence-level/footnote.csv", [0.1367, 0.1034, 0.1971]),
        ("ratio-confidence-level/column.csv", [0.1367, 0.1034, 0.1971]),
        ("ratio-limit-names/ratios.csv", [0.1367]),
        ("ratio-log-limits-lose-minus/ratios.csv", [0.2041]),
        ("ratio-log-limits-lose-minus/below-zero.csv", [0.1276]),
    ],
)
def test_ratios(path, ses):
    network = ratios(path)
    assert (network.treatments, network.warnings) == (("Bexamab", "Usual"), ())
    np.testing.assert_allclose(network.contrasts["se"], ses, atol=5e-5)


@pytest.mark.parametrize(
    ("header", "level"),
    [
        ("LB,UB", 95),
        ("lowHR,uppHR", 95),
        ("95% CI,", 95),
        ("90% CI,", 90),
        ("ci90_lower,ci90_upper", 90),
    ],
)
def test_limits_by_other_names(tmp_path, header, level):
    path = save(tmp_path, f"study,treatment,comparator,hr,{header}\nS,B,A,0.72,0.55,0.94\n")
    assert ratios(path).contrasts["se"][0] == pytest.approx(
        np.log(0.94 / 0.55) / 2 / Z(0.5 + level / 200)
    )


@pytest.mark.parametrize(
    ("lower", "upper", "level"),
    [
        ("lower (Q1)", "upper (Q3)", 50),
        ("5th percentile", "95th percentile", 90),
        ("2.5%", "97.5%", 95),
    ],
)
def test_levels(lower, upper, level):
    assert limit_level(lower, upper) == level
    assert "central" in refusal(limit_level, lower, "upper 80% CI")


def test_another_endpoints_limits_are_not_taken():
    path = "ratio-limits-from-other-endpoint/ratios.csv"
    assert "'lower', 'lower (2)' could each" in refusal(ratios, path, columns="hr=HR_PFS")
    network = ratios(path, columns="hr=HR_PFS,lower=lower (2),upper=upper (2)")
    np.testing.assert_allclose(network.contrasts["se"], [0.0992, 0.0982], atol=5e-5)
    assert "did not use 'HR_OS', 'lower', 'upper'" in network.warnings[0]


def survival(network):
    rows = network.counts
    return (1 - rows["events"] / rows["at_risk"]).groupby(rows["treatment"]).prod().tolist()


def test_numbers_censored(tmp_path):
    path = CASES / "counts-censored-column-ignored/counts.csv"
    network, table = pynma.read_network(counts=path), pd.read_csv(path)
    # As simulated, within two standard errors. Without the numbers censored they are 0.40 and 0.26.
    assert survival(network) == pytest.approx([0.19, 0.09], abs=0.04)
    assert network.arms["patients"].tolist() == [600, 600]
    rates = np.where(table["treatment"] == "Usual", -np.log(0.09), -np.log(0.19)) / 48
    timed = table.drop(columns="n.censored").assign(person_years=table["n.event"] / rates / 12)
    # Those at risk can only be lowered, which leaves a little of the counts' own noise.
    assert survival(pynma.Network(counts=timed)) == pytest.approx([0.19, 0.09], abs=0.01)
    first = table.query("`t.start` < 12").assign(**{"n.censored": [0, 50] * 2, "n.risk": 600})
    assert pynma.Network(counts=first.query("`t.start` > 0")).arms["patients"].tolist() == [600] * 2


def test_censoring_against_simulated_patients():
    rng, size = np.random.default_rng(1), 200_000
    death = rng.exponential(10, size)
    leaves = np.where(rng.random(size) < 0.6, rng.uniform(0, 12, size), np.inf)
    counts = {"events": (death < leaves.clip(max=12)).sum(), "lost": (leaves < death).sum()}
    rows = pd.DataFrame({"treatment": ["A", "B"], "study": "S", "time": 12, "n": size, **counts})
    assert survival(pynma.Network(counts=rows))[0] == pytest.approx(np.exp(-1.2), abs=0.005)


def test_months_one_to_three():
    network = pynma.read_network(counts=CASES / "counts-months-1-to-3/counts.csv")
    assert network.counts["start"].tolist() == [0, 3, 6, 9] * 2
    assert survival(network) == pytest.approx([274 / 500, 205 / 500])
    gapped = network.counts.query("start != 3")
    assert "a gap before this interval" in pynma.Network(counts=gapped).warnings[0]


def test_r_for_survivors():
    path = CASES / "counts-r-is-survivors/registry.csv"
    assert pynma.read_network(counts=path).arms["events"].tolist() == [94, 120]
    named = pd.read_csv(path).rename(columns={"r": "events"})
    assert "survivors=events" in refusal(pynma.Network, counts=named)


@pytest.mark.parametrize("dropped", ["nMx", "nqx"])
def test_a_life_table_in_bands(dropped):
    table = pd.read_csv(CASES / "life-table-age-bands/life.csv")
    found = read_life_table(table.drop(columns=table.filter(like=dropped).columns))
    assert np.mean(found.male[60:65]) == pytest.approx(0.0112, abs=2e-5)
    assert (np.diff(found.male[30:]) > 0).all() and found.last_age > 100


@pytest.mark.parametrize("name", ["three-header-rows", "units-under-header"])
def test_a_life_table_with_a_row_of_units(name):
    men = read_life_table(CASES / f"life-table-row-of-units/{name}.xlsx").male
    assert [-np.expm1(-men[60]), men[90]] == pytest.approx([0.0092, 0.1257], abs=5e-5)


def test_chances_of_surviving(tmp_path):
    path = CASES / "life-table-survival-probabilities/life.csv"
    assert read_life_table(path).male[0] == pytest.approx(-np.log(0.99403))
    untitled = save(tmp_path, path.read_text().replace("of surviving", "in"))
    assert "would die at this age" in refusal(read_life_table, untitled)


def test_an_experts_quartiles_and_weights(tmp_path):
    (row,) = read_expert(CASES / "expert-quartiles-read-as-95/opinions.csv", None).itertuples()
    size = row.mean * (1 - row.mean) / row.sd**2 - 1
    assert stats.beta(size * row.mean, size * (1 - row.mean)).interval(0.5) == pytest.approx(
        (0.02, 0.055)
    )
    assert (round(row.sd, 3), round(size)) == (0.028, 49)
    text = "study,treatment,time,mean,sd,weight\nS,A,60,0.1,0.04,3\nS,A,60,0.2,0.04,1\n"
    assert read_expert(save(tmp_path, text), None)["mean"][0] == pytest.approx(0.125)


def test_body_weight_is_not_the_matching_weight():
    path = CASES / "body-weight-used-as-weights/patients.csv"
    network = pynma.read_network(path, weighted=True)
    assert network.arms["effective_size"].round(1).tolist() == [27.9, 40]
    frame = pd.read_csv(path)
    assert "body weight" in refusal(pynma.Network, frame.drop(columns="wt"), weighted=True)
    two = frame.assign(WEIGHT=frame["WEIGHT"] / 80)
    assert "could each be the weight" in refusal(pynma.Network, two, weighted=True)


def test_censored_is_used_both_ways():
    path = CASES / "censored-column-means-event/patients.csv"
    assert "status=censored" in pynma.read_network(path).warnings[0]
    for role, events in (("status", [15, 17]), ("censored", [10, 8])):
        network = pynma.read_network(path, columns={role: "censored"})
        assert network.arms["events"].tolist() == events
        assert not any("survHE" in text for text in network.warnings)


def test_r_files():
    folder = CASES / "r-workspace-and-surv"
    assert "saveRDS" in refusal(pynma.read_network, folder / "ws.RData")
    assert "'time (pfs)', 'time (os)'" in refusal(pynma.read_network, folder / "two.rds")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        chosen = pynma.read_network(folder / "two.rds", columns="time=time (os),status=status (os)")
    assert "time (pfs)" in chosen.patients
    assert pynma.read_network(folder / "wk.rds").time_unit == "weeks"
