"""Progression that is found at scans: events on visits, and a steep fall at the first."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma.effects.visits import between_visits, visit_schedules
from pynma.families.mspline.scans import steep_falls
from pynma.fitting.analysis_file import analysis_text
from tests import simulate as sim
from tests.cli.command import pynma_command
from tests.shared import shared_path

FOLDER = Path(__file__).with_name("cases")
QUICK = {"chains": 2, "draws": 300}
# The remedy, as a flag and as a keyword; then some times, and Usual's Kaplan-Meier survival there.
CASES = {
    "events-on-visits": ("--visits", {"visits": True}, [2, 4, 6], [0.68, 0.45, 0.26]),
    "first-scan-drop": (
        "--knot-rule scans",
        {"knot_rule": "scans"},
        [2.4, 3.2, 6],
        [0.93, 0.48, 0.37],
    ),
}


@pytest.fixture(scope="module")
def case_fit(fit_once):
    def fit(case, **options):
        return fit_once(case, lambda: pynma.read_network(FOLDER / f"{case}.csv"), **QUICK | options)

    return fit


@pytest.mark.parametrize("case", CASES)
def test_the_default_fit_warns_and_its_remedy_gives_the_right_values(case, case_fit, tmp_path):
    flag, keyword, times, right = CASES[case]
    (warning,) = case_fit(case)._posterior.misfits
    assert "Usual in Alder" in warning and flag in warning
    fit = case_fit(case, **keyword)
    survival = fit.population(treatments=["Usual"]).survival(times)["mean"]
    np.testing.assert_allclose(survival, right, atol=0.05)
    assert fit._posterior.misfits == ()

    settings, path = tmp_path / "analysis.toml", tmp_path / "again.pynma"
    settings.write_text(analysis_text(fit._posterior), encoding="utf-8")
    pynma_command("fit", "--config", settings, "--out", path)
    assert pynma.load_fit(path).summary().equals(fit.summary())
    pynma_command("report", path, "--out", tmp_path / "report.html")
    words = "recorded at a visit" if "visits" in keyword else "around each steep fall"
    assert words in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("case", CASES)
def test_the_recalculated_workbook_has_the_right_values(case, case_fit, libreoffice, tmp_path):
    _, keyword, times, right = CASES[case]
    curves = case_fit(case, **keyword).population(treatments=["Usual", "Bexamab"])
    curves.to_excel(tmp_path / "book.xlsx", horizon=8, cycle=0.4, iterations=3)
    with libreoffice.open(tmp_path / "book.xlsx") as book:
        book.calculate()
        survival = book.numbers("nma_survival")[:, curves.treatments.index("Usual")]
    np.testing.assert_allclose(
        survival[np.rint(np.divide(times, 0.4)).astype(int)], right, atol=0.05
    )


@pytest.mark.parametrize("family", ["mspline", "weibull"])
def test_visits_are_the_intervals_that_a_user_would_write(family, case_fit):
    frame = pd.read_csv(FOLDER / "events-on-visits.csv")
    event, first = frame["status"] == 1, frame["time"] == 2
    written = frame.assign(
        status=np.select([event & first, event], [2, 3], 0),
        time=frame["time"].mask(event & ~first, frame["time"] - 2),
        time2=frame["time"].where(event & ~first),
    )
    by_hand = pynma.fit(pynma.Network(written), family=family, progress=False, **QUICK)
    options = {} if family == "mspline" else {"family": family}
    found = case_fit("events-on-visits", visits=True, **options)
    assert found.loo.looic == pytest.approx(by_hand.loo.looic, abs=2)


def test_fits_with_and_without_visits_are_not_compared(case_fit):
    fits = [case_fit("events-on-visits"), case_fit("events-on-visits", visits=True)]
    for combine in (pynma.compare, pynma.average):
        with pytest.raises(pynma.InputError, match=r"Only one of .* --visits"):
            combine(fits)


def test_each_arm_has_its_own_visits_and_other_times_stay_exact():
    frame = sim.simulate(sim.humped, {"S1": ["A", "B"], "S2": ["A", "C"]}, 300)
    schedules = {"A": np.array([1.5, 3, 4.5, 6, 9, 12, 15, 18, 21, 24]), "B": np.arange(2, 25, 2.0)}
    exact = frame["time"].copy()
    for treatment, visits in schedules.items():
        seen = (frame["study"] == "S1") & (frame["treatment"] == treatment)
        seen &= (frame.index % 10 > 0) | (frame["status"] == 0)  # the others died between visits
        frame.loc[seen, "time"] = visits[np.searchsorted(visits, exact[seen])]
    frame = frame.assign(exact=exact, entry=0.5 * (exact > 1))
    patients = pynma.Network(frame).patients
    found = visit_schedules(patients)
    assert list(found) == [("S1", "A"), ("S1", "B")]
    for treatment, visits in schedules.items():
        np.testing.assert_array_equal(found["S1", treatment], visits)
    rows = between_visits(patients)
    left, interval, event = (rows[rows["status"] == status] for status in (2, 3, 1))
    assert len(left) and (left["exact"] <= left["time"]).all() and left["time"].max() == 2
    assert len(interval) and interval["exact"].between(interval["time"], interval["time2"]).all()
    assert event["time"].equals(event["exact"])


def test_the_settings_change_nothing_in_smooth_data():
    network = pynma.Network(sim.simulate(sim.humped, {"S": ["A", "B"]}, 400))
    quick = {"chains": 1, "draws": 20, "warmup": 50, "progress": False}
    plain, both = (
        pynma.fit(network, **quick, **x) for x in ({}, {"visits": True, "knot_rule": "scans"})
    )
    assert plain.summary().equals(both.summary())
    said = " ".join(both._posterior.cautions)
    assert "visits changes nothing" in said and "No curve has a steep fall" in said


def test_a_fall_is_found_where_it_is_in_any_unit():
    patients = pynma.read_network(FOLDER / "first-scan-drop.csv").patients
    (fall,) = steep_falls(patients)
    (in_days,) = steep_falls(patients.assign(time=30 * patients["time"]))
    assert 2.4 < fall.start < 2.8 and 2.9 < fall.end < 3.3
    np.testing.assert_allclose(in_days, [30 * fall.start, 30 * fall.end, fall.drop])


@pytest.mark.parametrize("hazards", ["nph", "stratified"])
def test_a_baseline_study_gets_knots_for_its_own_fall(hazards):
    trial = sim.simulate(sim.humped, {"S": ["A", "B"]}, 100).replace("A", "Usual")
    cohort = pd.read_csv(FOLDER / "first-scan-drop.csv").query("treatment == 'Usual'")
    network = pynma.Network(pd.concat([trial, cohort]), baseline_study="Alder")
    fit = pynma.fit(network, knot_rule="scans", hazards=hazards, progress=False, **QUICK)
    _, _, times, right = CASES["first-scan-drop"]
    survival = fit.population("Alder").survival(times).query("treatment == 'Usual'")["mean"]
    np.testing.assert_allclose(survival, right, atol=0.05)


def test_a_real_trials_first_scan_is_caught_and_followed():
    trial = pd.read_csv(shared_path("data/backtest/trials.csv")).query("study == 'MARQUEE_2B'")
    default, scans = (
        pynma.fit(pynma.Network(trial), knot_rule=rule, progress=False, **QUICK)._posterior.misfits
        for rule in ("auto", "scans")
    )
    assert "--knot-rule scans" in default[0] and scans == ()
