"""The workbook's live scenario inputs, in LibreOffice, against two calculations in NumPy."""

from dataclasses import replace
from itertools import pairwise

import ironcalc
import numpy as np
import pytest

from pynma.curves.scenario import Floor, Scenario
from pynma.data.piecewise import PiecewiseHazard
from pynma.excel.options import ExportOptions
from pynma.excel.workbook_data import WorkbookData
from tests.excel.made_curves import LIFE_TABLE, made_curves, public
from tests.excel.reading import Cached, draw_in_row

MODELS = {
    "cubic": {},
    "piecewise": {"degree": 0},
    "cure and background": {
        "cure": True,
        "background": PiecewiseHazard((0, 10.5, 40), (0.001, 0.002, 0.01)),
        "degree": 2,
    },
}
SCENARIOS = [
    Scenario(wane=(10.4, 61.7)),
    Scenario(wane=(24, 24)),
    Scenario(wane=(0, 500)),
    Scenario(past_evidence="hold"),
    Scenario(past_evidence="no-benefit"),
    Scenario(floor=Floor(LIFE_TABLE, 93.6, 0.4, 1.3)),
    Scenario(floor=Floor(LIFE_TABLE, 88, 0, 2)),
    Scenario((30.2, 70), "hold", Floor(LIFE_TABLE, 80.25, 0.7, 2.5)),
]


def survival_by_cycles(curves, times):
    """Each cycle is cut where an assumption changes, and each piece is handled by its own rule."""
    fitted, scenario, floor = curves.fitted, curves.scenario, curves.scenario.floor
    against = curves.treatments.index(curves.comparator)
    start, end = scenario.wane or (np.inf, np.inf)
    general = floor and floor.table.cohort_hazard(floor.age, floor.male_share, "months", floor.smr)

    def rise(k, a, b):
        return np.diff(fitted.excess_cumhaz(np.array([a, b]))[0, k])[0]

    def evidence_end(name):
        return max(curves.link_ends[name], curves.arm_ends[name])

    def ratio(k, time):
        last = evidence_end(curves.treatments[k])
        if scenario.past_evidence != "model" and time >= last:
            if scenario.past_evidence == "no-benefit":
                return 1.0
            time = last
        hazards = fitted.excess_hazard(np.array([time]))[0, :, 0]
        return hazards[k] / hazards[against]

    def piece(k, a, b, last):
        if a >= end:
            return rise(against, a, b)
        if a >= start:
            return rise(against, a, b) * ratio(k, start) ** ((end - (a + b) / 2) / (end - start))
        return rise(against, a, b) * ratio(k, a) if a >= last else rise(k, a, b)

    rises = np.zeros((len(times), len(curves.treatments)))
    for k, name in enumerate(curves.treatments):
        last = np.inf if scenario.past_evidence == "model" else evidence_end(name)
        for row, cycle in enumerate(pairwise(times), 1):
            changes = (start, end, min(last, start))
            cuts = sorted({*cycle, *(t for t in changes if cycle[0] < t < cycle[1])})
            total = sum(piece(k, a, b, last) for a, b in pairwise(cuts))
            if fitted.background:
                total += np.diff(fitted.background.cumhaz(cycle))[0]
            rises[row, k] = max(total, np.diff(general.cumhaz(cycle))[0]) if floor else total
    return np.exp(-rises.cumsum(axis=0))


def enter(book, scenario):
    floor = scenario.floor
    start, end = scenario.wane or ("", "")
    values = {"wane_start": start, "wane_end": end, "past_evidence": scenario.past_evidence}
    values["floor"] = "on" if floor else "off"
    if floor:
        values |= {"age": floor.age, "male_share": floor.male_share, "smr": floor.smr}
    for name, value in values.items():
        book.set(f"nma_{name}", value)


@pytest.mark.parametrize("model", MODELS)
def test_each_scenario_matches_numpy(model, libreoffice, tmp_path):
    curves = made_curves(**MODELS[model])
    public(curves).to_excel(tmp_path / "model.xlsx", horizon="8y", cycle="2m", iterations=5)
    with libreoffice.open(tmp_path / "model.xlsx") as book:
        times = book.numbers("nma_time")[:, 0]
        table = zip(LIFE_TABLE.ages, LIFE_TABLE.male, LIFE_TABLE.female, strict=True)
        book.set("nma_life_table", [list(row) for row in table])
        book.set("nma_sampling", "posterior")
        book.set("nma_iteration", 2)
        book.set("nma_comparator", "B")
        chain, draw = draw_in_row(book, 2)
        one = curves.fitted.take(np.array([100 * chain + draw - 101]))
        for scenario in SCENARIOS:
            enter(book, scenario)
            expected = replace(curves, fitted=one, comparator="B", scenario=scenario)
            survival, exact = book.numbers("nma_survival"), expected.hazards
            assert np.abs(survival - one.survival(times)[0].T).max() > 1e-3, "it changes nothing"
            np.testing.assert_allclose(survival, survival_by_cycles(expected, times), atol=1e-10)
            np.testing.assert_allclose(book.numbers("nma_hazard"), exact.hazard(times)[0].T, 1e-9)
            if not scenario.floor:
                np.testing.assert_allclose(survival, exact.survival(times)[0].T, atol=1e-3)
            elif not scenario.wane:
                # A floor on each cycle's total binds less often than a floor at each instant.
                assert (survival > exact.survival(times)[0].T - 1e-6).all()
            assert book.value("nma_checks_pass") == 1
            assert book.errors() == []


def test_the_first_change_reaches_a_scenario_without_a_forced_recalculation(libreoffice, tmp_path):
    public(made_curves().under(SCENARIOS[-1])).to_excel(
        tmp_path / "model.xlsx", cycle="1y", iterations=5
    )
    with libreoffice.open(tmp_path / "model.xlsx") as book:
        book.set("nma_iteration", 3)
        names = ("nma_survival", "nma_hr", "nma_life_years")
        before = [book.numbers(name) for name in names]
        book.calculate()
        for name, values in zip(names, before, strict=True):
            np.testing.assert_allclose(values, book.numbers(name), 1e-12)

        for age in (39, 101):
            book.set("nma_age", age)
            assert book.values("nma_survival")[1] == [None] * 3
        book.set("nma_age", 70)
        book.set("'Life table'!B40", "")
        assert "complete life table" in book.value("Inputs!A3")


@pytest.mark.parametrize("scenario", [SCENARIOS[0], SCENARIOS[5]])
def test_the_error_of_working_by_cycles_is_measured_and_shrinks_with_the_cycle(scenario):
    yearly, weekly = (
        WorkbookData([made_curves().under(scenario)], ExportOptions("6y", cycle, 20))
        .accuracy[0]
        .scenario_error
        for cycle in ("1y", "1w")
    )
    assert 0 < weekly < min(yearly / 50, 1e-4)


def test_a_second_engine_agrees_with_every_cached_number(tmp_path):
    path = tmp_path / "model.xlsx"
    public(made_curves(cure=True).under(SCENARIOS[-1])).to_excel(path, cycle="4y", iterations=2)
    model = ironcalc.load_from_xlsx(str(path), "en", "UTC")
    model.evaluate()
    for number, sheet in enumerate(Cached(path).book):
        for cell in (cell for row in sheet.iter_rows() for cell in row):
            if isinstance(cell.value, int | float):
                value = model.get_cell_value(number, cell.row, cell.column)
                assert value == pytest.approx(cell.value, rel=1e-9, abs=1e-9), cell
