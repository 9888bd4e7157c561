"""Doses, adverse events, later treatments and utilities: against published figures, a calculation
day by day, and what must never change a result."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pynma
from pynma.data.tables.reading import setting_aside
from pynma.economics.costing.terms import NamedStep
from tests.cli.command import pynma_command
from tests.economics.made_model import COSTED_INPUTS, COSTING, NAMES, costed, table
from tests.shared import shared_path

MONTH = 365.25 / 12
NOTHING_ELSE = ["cost_later_treatment", "cost_once", "qaly_loss", "cost_death"]
NOTHING_ELSE += ["cost_progression_free", "cost_progressed", "discount"]


def published(name):
    return pd.read_csv(shared_path(f"data/costing/{name}.csv"))


def by_kind(model, measure="cost by kind"):
    parts = model.breakdown().query("measure == @measure")
    return parts.pivot(index="treatment", columns="part", values="value")


def checkmate(horizon="20y", **changes):
    curves = published("checkmate067/curves")
    events = [published(f"checkmate067/adverse_event{x}") for x in ("s", "_incidence")]
    options = {
        "inputs": published("checkmate067/inputs"),
        "schedule": published("checkmate067/drug_costs_by_cycle"),
        "adverse_events": events,
        "later_treatments": published("checkmate067/later_treatments"),
    }
    settings = {"comparator": "Ipi", "currency": "$", "cycle": "1m", "iterations": 3}
    return pynma.cost_effectiveness(
        curves, curves, horizon=horizon, **settings, **options | changes
    )


def test_the_events_two_tables_are_one_in_the_commands_and_no_flag_drops_a_file(monkeypatch):
    monkeypatch.chdir(shared_path("data/costing/checkmate067"))
    events = "--adverse-events adverse_events.csv --adverse-events adverse_event_incidence.csv"
    (shown,) = pynma_command("check", *events.split(), "--json").json["tables"]
    assert len(shown["rows"]) == len(published("checkmate067/adverse_event_incidence"))
    line = (
        f"cea --pfs curves.csv --os curves.csv {events} --schedule drug_costs_by_cycle.csv "
        "--inputs regimens.csv --inputs inputs.csv --later-treatments later_treatments.csv "
        "--comparator Ipi --currency $ --cycle 1m --horizon 20y --iterations 3 --json"
    )
    result = pynma_command(*line.split())
    assert "'inputs.csv' is used, and not 'regimens.csv'" in result.err
    costs = [row["cost"] for row in result.json["deterministic"]]
    assert costs == pytest.approx(checkmate().incremental()["cost"].tolist())


@pytest.fixture(scope="module")
def reference():
    return json.loads(shared_path("data/costing/checkmate067/reference.json").read_text("utf-8"))


@pytest.mark.parametrize(("horizon", "key"), [("20y", "years_20"), ("6.5y", "years_6_5")])
def test_checkmate_067_by_kind(reference, horizon, key):
    model = checkmate(horizon)
    costs = ["Acquisition", "Administration", "Later treatment", "Later administration"]
    costs += ["Adverse events", "Later adverse events", "End of life"]
    qalys = ["Progression-free", "Progressed", "Adverse events", "Later adverse events"]
    assert model.placeholders == []
    for name, (measure, kinds, field) in product(
        ("NivoIpi", "Ipi"), (("cost by kind", costs, "cost"), ("qalys", qalys, "qalys"))
    ):
        found, expected = by_kind(model, measure).loc[name], reference["correct"][key][name]
        np.testing.assert_allclose(found[kinds], list(expected[f"{field}_by_kind"].values()), 1e-9)
        assert found.sum() == pytest.approx(expected[field], rel=1e-9)


def test_checkmate_067s_variants(reference):
    variants = reference["made_up_variants"]
    bands = ["within_1m", "within_6m", "within_12m", "beyond_12m"]
    rows = pd.DataFrame(
        {"parameter": [f"utility_{x}" for x in bands], "mean": [0.5, 0.6, 0.7, 0.8]}
    )
    near_death = checkmate(inputs=pd.concat([published("checkmate067/inputs"), rows]))
    later = published("checkmate067/later_treatments").drop(columns="duration")
    six_months = checkmate(later_treatments=later.assign(duration_months=6))
    life_table = pd.DataFrame({"age": range(50, 101), "mx": 0.02})
    cured = checkmate(cure_at="24m", life_table=life_table, age=60, male_share=0.5)
    for name in ("NivoIpi", "Ipi"):
        found = by_kind(near_death, "qalys").loc[name]
        found = found[[f"{x.replace('_', ' ').capitalize()} of death" for x in bands]]
        np.testing.assert_allclose(found, variants["time_to_death"][name]["qalys_by_band"], 1e-9)
        found = by_kind(six_months).loc[name, ["Later treatment", "Later administration"]].sum()
        assert found == pytest.approx(variants["later_treatment_for_6_months"][name]["cost"])
        found, expected = (
            cured.incremental().set_index("treatment").loc[name],
            variants["cure_at_24_months"][name],
        )
        assert [found["cost"], found["qalys"]] == pytest.approx(
            [expected["cost"], expected["qalys"]]
        )

    schedule, costs = (
        published("checkmate067/drug_costs_by_cycle"),
        ["cost_treatment", "cost_administration"],
    )
    later = published("checkmate067/later_treatments")
    schedule[costs] *= MONTH / 30
    later[["drug_month", "administration_month"]] *= MONTH / 30
    icer = checkmate(schedule=schedule, later_treatments=later).pairwise()["icer"].max()
    assert icer == pytest.approx(reference["months_of_30_4375_days"]["icer"])


def everyone_treated(dosing, prices, *inputs, months=24):
    """Nobody dies, and nothing else costs anything."""
    names = [*dict.fromkeys(dosing["treatment"]), "None"]
    curves = pd.DataFrame({"treatment": names, "months": months, "survival": 1})
    rows = [*((name, 0) for name in NOTHING_ELSE), ("cost_treatment", 0), *inputs]
    inputs = pd.DataFrame(rows, columns=["parameter", "mean"])
    return pynma.cost_effectiveness(
        curves, curves, dosing=dosing, prices=prices, inputs=inputs, iterations=2
    )


def test_the_ten_renal_doses_cost_the_cheapest():
    cases, packs = published("renal/dosing_cases"), published("renal/packs")
    whole_vials = cases["rule"].str.contains("whole vials")
    dosing = cases.iloc[:, :7].rename(columns={"case": "treatment"})
    dosing = dosing.assign(max_intervals=1, wastage=whole_vials)
    for weight, rows in cases.groupby(cases["weight_mean"].fillna(83.38)):
        body = ("body_weight", weight), ("body_weight_sd", cases["weight_sd"].max())
        costs = by_kind(everyone_treated(dosing.loc[rows.index], packs, *body))["Acquisition"]
        doses = rows["doses_a_day"] * rows["days_given"]
        found = costs[rows["case"]].to_numpy() / doses
        np.testing.assert_allclose(found, rows["own_cheapest_per_dose"], rtol=0, atol=1e-3)


@pytest.fixture(scope="module")
def model():
    return pynma.cost_effectiveness(**costed(cycle="2m", iterations=400))


def whole_vials(vials, dose):
    """By trying every handful. ``dose`` is flat, or a distribution."""
    counts = np.array(list(product(range(35), repeat=2)))
    amounts, costs = counts @ list(vials), counts @ list(vials.values())
    edges = np.unique(amounts)[:60]
    cheapest = np.array([costs[amounts >= edge].min() for edge in edges])
    if np.isscalar(dose):
        return cheapest[np.searchsorted(edges, dose)]
    return cheapest[1:] @ np.diff(dose.cdf(edges))


def lognormal(mean, sd):
    return stats.lognorm(np.sqrt(np.log1p((sd / mean) ** 2)), scale=mean**2 / np.hypot(mean, sd))


def test_every_cost_and_loss_against_a_calculation_day_by_day(model):
    inner = model._model
    base, years, horizon = inner.base, inner.years, inner.setting("horizon")
    mab, platin = {40: 439 * 0.8, 100: 1050 * 0.8}, {50: 12, 150: 31}

    def worth(k, days, stop=1e9):
        """Of a payment on each day, to those on treatment."""
        when = np.array([day for day in days if day < min(stop, horizon * 365.25)]) / 365.25
        return (np.interp(when, years, base.treated[:, k]) / 1.035**when).sum()

    def packs_opened(needed, in_pack):
        left, days = 0, []
        for day in (day for day in range(3, 3000) if (day - 3) % 28 < 21):
            days += [day] * (left < needed)
            left += in_pack * (left < needed) - needed
        return days

    loading, later = worth(1, range(0, 84, 21)), worth(1, range(84, 3000, 28), 24 * MONTH)
    drugs = [
        0.9 * loading * whole_vials(mab, lognormal(240, 54))
        + later * whole_vials(mab, 384)
        + worth(1, range(0, 126, 21)) * whole_vials(platin, lognormal(75 * 1.85, 15)),
        0.95 * 0.9 * (1500 * worth(2, packs_opened(2, 30)) + 700 * worth(2, packs_opened(4, 28)))
        + worth(2, range(0, 126, 21)) * whole_vials(platin, lognormal(48 * 1.85, 48 * 0.2)),
    ]
    costs, qalys = (by_kind(model, x).loc[list(NAMES)] for x in ("cost by kind", "qalys"))
    np.testing.assert_allclose(costs["Acquisition"][1:], drugs, rtol=1e-8)
    assert costs["Administration"]["B*"] == pytest.approx(300 * (loading + later))

    share = ((horizon - years[:-1]) / years[1]).clip(0, 1) / 1.035 ** (years[:-1] + years[1] / 2)
    aged = inner.weights.age_factor[:, 0]
    on = years[1] * share * (base.treated[1:, 2] + base.treated[:-1, 2]) / 2
    rash, cough = 0.1 * 20 / 365.25, 0.03 * 9 / 365.25
    np.testing.assert_allclose(costs["Adverse events"], [40, 120, 1.5 * 70 * on.sum()])
    np.testing.assert_allclose(
        -qalys["Adverse events"], [0.1 * rash, 0.3 * rash, 1.5 * cough * on @ aged]
    )

    starters = 0.85 * share * -np.diff(base.free[:, 0])
    months = 12 * years[1] * share @ (base.progressed[1:, 0] + base.progressed[:-1, 0]) / 2
    tablets = stats.lognorm.sf(
        500 * np.arange(20), *lognormal(1850, 200).args, **lognormal(1850, 200).kwds
    ).sum()
    pills = MONTH * (0.9 * (50 + 25) + 14 / 21 * 2 * tablets / 3)
    again = 12 * whole_vials(mab, 240)  # its twelve doses end before its seven months
    first = costs.iloc[0]
    expected = starters.sum() * (0.5 * again + 0.02 * 900 * 4) + months * 0.2 * pills
    assert first["Later treatment"] == pytest.approx(expected)
    assert first["Later administration"] == pytest.approx(
        starters.sum() * (0.5 * 3600 + 0.02 * 600)
    )
    assert first["Later adverse events"] == pytest.approx(
        starters.sum() * 0.5 * (80 + 2 * 70 * 7 / 12)
    )
    loss = 0.5 * (0.2 * rash + 2 * cough * 7 / 12) * starters @ aged
    assert qalys["Later adverse events"].iloc[0] == pytest.approx(-loss)


def test_utilities_by_being_on_treatment_against_a_calculation_by_cycles(model):
    inner = model._appraisal.under["Utilities by being on treatment"]
    base, weights = inner.base, inner.weights.of_cycles["quality_years"]
    stopped = (inner.years[:-1, None] >= np.array([100, 2, 100]) - 1e-9) * 1.0

    def in_cycles(state):
        return (state[1:] + state[:-1]) / 2

    on, early = (
        in_cycles(x) * (1 - stopped) for x in (base.treated, np.minimum(base.treated, base.free))
    )
    off_free = in_cycles(base.free) - early
    utility = 0.74 * on + 0.68 * off_free + 0.52 * (in_cycles(base.os) - on - off_free)
    found = sum(x for kind, x in base.qalys_by_kind.items() if "treatment" in kind)
    assert (on - early).max() > 0.01  # some are treated past progression
    np.testing.assert_allclose(found, (weights * utility).sum(axis=0))


def test_shares_are_one_dirichlet_and_an_event_is_one_parameter(model):
    inner = model._model
    drawn = {
        step.row: inner.at_input_draws(step)
        for step in inner.ledger.terms
        if isinstance(step, NamedStep)
        and (step.table, step.column) == ("After =1+1", "Share in use")
    }
    drawn["rest"] = 1 - sum(drawn.values())
    for shares, mean in zip(drawn.values(), (0.5, 0.02, 0.2, 0.28), strict=True):
        assert stats.kstest(shares, stats.beta(60 * mean, 60 * (1 - mean)).cdf).pvalue > 1e-5
    draws, totals = inner.at_input_draws.inputs, inner.iterations.cost_by_kind["Adverse events"]
    for k in (0, 1):
        incidence = draws["event_incidence", f"{NAMES[k]}: rash"]
        np.testing.assert_allclose(totals[:, k], incidence * draws["event_cost", "rash"])
    assert not draws["event_incidence", "b?: rash"]


def test_order_units_and_rows_of_nothing_change_no_result(model):
    tables = {name: rows.iloc[::-1] for name, rows in COSTING.items()}
    tables["dosing"] = COSTING["dosing"]  # a regimen's rows of one drug are numbered in order
    tables["prices"] = pd.concat([tables["prices"], table("drug,size,price|unused,5,70")])
    events = tables["adverse_events"].rename(columns={"duration_days": "duration_weeks"})
    for column in ("duration_weeks", "duration_se"):
        events[column] = pd.to_numeric(events[column]) / 7
    nothing = table("treatment,event,incidence,cost,disutility|B*,hiccups,0,500,0")
    tables["adverse_events"] = pd.concat([events, nothing])
    other = pynma.cost_effectiveness(**costed(cycle="2m", iterations=400, **tables))
    pd.testing.assert_frame_equal(other.psa(), model.psa(), rtol=1e-10)


def test_a_treatment_that_a_project_leaves_out_still_gives_the_values_that_others_share(model):
    events = COSTING["adverse_events"].drop(index=1)
    events.loc[0, ["treatment", "incidence", "patients"]] = "=1+1", "0.1", "90"
    options = costed(cycle="2m", iterations=2, scenarios=None, adverse_events=events)
    inputs = COSTED_INPUTS.query("treatment != '=1+1'")
    with setting_aside({"=1+1"}):
        two = pynma.cost_effectiveness(**options | {"inputs": inputs}, treatments=NAMES[1:])
    np.testing.assert_allclose(two.pairwise()["cost"], model.pairwise()["cost"][1:])


def test_at_its_discount_a_drug_just_meets_the_threshold_in_the_psa():
    """The comparator pays for it too, as a later treatment."""
    options = costed(iterations=30, scenarios=None)
    row = pynma.cost_effectiveness(**options).prices(True).set_index("drug").loc["=mab"]
    prices = COSTING["prices"].copy()
    prices.loc[prices["drug"] == "=mab", "discount"] = "0"
    is_mab, share = prices["drug"] == "=mab", row["share"]
    prices.loc[is_mab, "price"] = [repr(float(x) * float(share)) for x in prices["price"][is_mab]]
    found = pynma.cost_effectiveness(**options | {"prices": prices}).pairwise(True)
    assert share > 0 and found["net_benefit"][1] == pytest.approx(0, abs=1e-6)


def test_a_probabilistic_scenario_is_the_psa_with_its_changes_as_the_base_case():
    scenarios = table(
        "scenario,parameter,treatment,value|Mine,os_model,B*,mixture|Mine,months_treated,B*,9"
    )
    options = costed(iterations=30, endpoint_correlation=0, scenarios=scenarios)
    found = pynma.cost_effectiveness(**options).scenarios(True).query("scenario == 'Mine'")
    rows = scenarios.drop(columns="scenario").rename(columns={"value": "mean"})
    inputs = pd.concat([COSTED_INPUTS.query("parameter != 'months_treated'"), rows])
    direct = pynma.cost_effectiveness(**options | {"inputs": inputs}).pairwise(True)
    np.testing.assert_allclose(found[["cost", "qalys"]], direct[["cost", "qalys"]], rtol=1e-12)


def test_a_treatments_own_model_gives_that_fits_own_curve_and_draws():
    options = costed(iterations=10, scenarios=None, endpoint_correlation=0)
    fits = [pynma.Curves(x._curves.under(type(x._curves.scenario)())) for x in options["os"]]
    options |= {"age": 80.5, "male_share": 0.6}
    inputs = COSTED_INPUTS.query("parameter != 'os_model'")
    with pytest.warns(pynma.PynmaWarning, match="takes them as independent"):
        mixed = pynma.cost_effectiveness(**options | {"os": fits}).psa()["life_years"]
    for fit, own in zip(fits, ([0, 1], [2]), strict=True):
        alone = pynma.cost_effectiveness(**options | {"os": fit, "inputs": inputs}).psa()
        rows = alone["treatment"].isin(np.array(NAMES)[own])
        np.testing.assert_allclose(mixed[rows], alone["life_years"][rows])


def test_the_curves_bar_spans_their_own_95_per_cent_of_net_benefit(model):
    inner, row = model._model, model.one_way().query("parameter == 'os_curves'").iloc[0]
    k, os = NAMES.index(row["intervention"]), inner.fitted["OS"]
    assert np.array_equal(os.at_means_with({"iteration": 7}), os.draws_with({})[6])
    totals = inner.varying_only("OS").totals
    gains = (30_000 * totals["qalys"] - totals["costs"]) @ (np.eye(3)[k] - np.eye(3)[0])
    assert [row["net_benefit_low"], row["net_benefit_high"]] == pytest.approx(
        np.sort(gains)[[9, -10]]
    )


def changed(name, row, **cells):
    rows = (COSTED_INPUTS if name == "inputs" else COSTING[name]).copy()
    for column, value in cells.items():
        rows.loc[row, column] = value
    return {name: rows}


def with_input(parameter, treatment, mean):
    return changed("inputs", 99, parameter=parameter, treatment=treatment, mean=mean)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (
            changed("later_treatments", 0, share="0.9"),
            "row 2: the shares after '=1.1' add up to 1.12",
        ),
        (
            changed("later_treatments", 0, share="50"),
            "row 0, column 'share': a share of 50 is over",
        ),
        (changed("later_treatments", 1, cost="", cost_se=""), "row 1: 'Chemo' has no cost"),
        (changed("later_treatments", 0, cost="5"), "row 0: 'Again' has a cost both"),
        (
            changed("later_treatments", 0, duration_months="until death", duration_se=""),
            "row 0: 'Again' has doses that end",
        ),
        (changed("later_treatments", 3, cost="901"), "row 3: 'Chemo' has another cost"),
        (changed("dosing", 3, dose="7"), "row 3: no tablets of 'nib' make a dose of 7 mg"),
        (changed("dosing", 0, drug="mab"), "row 0, column 'drug': there is no drug 'mab'"),
        (changed("dosing", 0, treatment="C"), "row 0, column 'treatment': there is no treatment"),
        (changed("dosing", 3, days_given="30"), "row 3, column 'days_given'"),
        (changed("dosing", 0, dose="3000"), "row 0: doses of '=mab' reach"),
        (
            {
                "dosing": COSTING["dosing"].rename(
                    columns={"interval_days": "interval", "start_days": "start"}
                )
            },
            "'interval' has no unit",
        ),
        ({"prices": None}, "Give both"),
        (changed("prices", 1, discount="0.3"), "row 1: '=mab' has another discount"),
        (changed("prices", 4, form=""), "row 4: a pack of 30 needs its form"),
        (changed("adverse_events", 4, cost=""), "row 4: '@cough' has no cost"),
        (changed("adverse_events", 1, incidence="12"), "row 1, column 'incidence'.* over 1"),
        (changed("adverse_events", 2, treatment="=1+1"), "row 2: 'rash' is given twice"),
        (changed("adverse_events", 2, line="later"), "row 2: 'B.' is not a later treatment"),
        (with_input("cost_treatment", "B*", "900"), "row 0: 'B.' has cost_treatment both"),
        (
            with_input("cost_later_treatment", "", "900"),
            "row 0: '=1.1' has cost_later_treatment both",
        ),
        (with_input("price_discount", "b?", "0.2"), "row 3: .* A discount belongs to a drug"),
        (with_input("dose_intensity", "b?", "0.9"), "row 3: .* applies once"),
        (with_input("utility_within_2y", "", "0.7"), "leave a gap, or overlap"),
        (with_input("pfs_model", "B*", "spline"), "needs several fits of PFS"),
        ({"inputs": COSTED_INPUTS.drop(index=1)}, "row 0: this dose needs body_weight_sd"),
        (
            {"scenarios": table("scenario,parameter,treatment,value|X,dose,b?: nib,7")},
            "row 0: no tablets",
        ),
        (
            {"scenarios": table("scenario,parameter,value|X,later_share,0.6")},
            "row 0: The shares after",
        ),
    ],
)
def test_bad_input_is_named_with_its_row(tables, words):
    with pytest.raises(pynma.InputError, match=words):
        pynma.cost_effectiveness(
            **costed(iterations=2, horizon="1y") | {"scenarios": None} | tables
        )


def test_doubtful_costing_is_warned_of():
    longer = changed("later_treatments", 3, duration_months="90", later_treatment="Nib", cost="9")
    with pytest.warns(pynma.PynmaWarning) as caught:
        pynma.cost_effectiveness(**costed(iterations=2, **longer))
    said = " ".join(str(warning.message) for warning in caught)
    assert "lived after progression, for 'B*'" in said and "may be counted twice" in said
    assert "As later treatments, 'Nib' cost what was given" in said
