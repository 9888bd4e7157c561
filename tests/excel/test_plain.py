"""Books with only the steps in force."""

import numpy as np
import pytest

import pynma
from pynma.curves.learned_rule import LearnedRule
from pynma.curves.scenario import Floor, Scenario
from pynma.data.piecewise import PiecewiseHazard
from pynma.excel.options import ExportOptions
from pynma.excel.workbook_data import WorkbookData
from tests.economics.made_model import made, table
from tests.excel.audit import package_faults
from tests.excel.formula_kinds import formula_kinds
from tests.excel.macros import quick_copy
from tests.excel.made_curves import LIFE_TABLE, made_curves, public
from tests.excel.reading import Cached, stale_cells

SMALL = {"horizon": "6y", "cycle": "6m", "iterations": 3}
FLOOR = Floor(LIFE_TABLE, 88, 0.5, 2)
BACKGROUND = PiecewiseHazard((0, 10.5), (0.001, 0.004))
# Each step alone, or with the floor that it needs; and two that skip the steps between them.
SCENARIOS = {
    "none": Scenario(),
    "learned": Scenario(learned=LearnedRule()),
    "rule": Scenario(past_evidence="hold"),
    "waning": Scenario(wane=(10.4, 41)),
    "floor": Scenario(floor=FLOOR),
    "plateau": Scenario(floor=FLOOR, plateau=0.5),
    "rule and cure": Scenario(None, "no-benefit", FLOOR, cure_at=40),
    "learned and waning": Scenario((20, 50), learned=LearnedRule()),
}
INPUTS = {"nma_extrapolation": "learned", "nma_past_evidence": "rule", "nma_wane_end": "waning"}
INPUTS |= {"nma_plateau": "plateau", "nma_cure_at": "cure"}


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_plain_book_has_its_own_steps_and_the_full_ones_curves(libreoffice, tmp_path, name):
    extras = {"cure": True, "background": BACKGROUND} if name in ("rule", "waning", "floor") else {}
    extras |= {"treatments": tuple("ABCDEFGHI")} if name == "none" else {}
    curves, path = (
        made_curves(knots=(0, 9, 36), **extras).under(SCENARIOS[name]),
        tmp_path / "a.xlsx",
    )
    public(curves).to_excel(path, plain=True, lean=name != "none", **SMALL)
    assert package_faults(path) == []
    draws = WorkbookData([curves], ExportOptions(**SMALL)).draws_with({})
    with libreoffice.open(quick_copy(path)) as book:
        assert {x for x in INPUTS if x in book.names()} == {x for x in INPUTS if INPUTS[x] in name}
        book.set("nma_iteration", 2)  # before any calculation, which would hide a missed change
        np.testing.assert_allclose(book.numbers("nma_survival"), draws[1], atol=1e-10)
        assert book.value("nma_checks_pass") == 1
        book.set("nma_iteration", 0)
        assert stale_cells(path, book) == []
    if name == "none":
        assert len(formula_kinds(path)) <= 60
        assert {"Own curve", "Life table"}.isdisjoint(Cached(path).book.sheetnames)


def test_a_plain_model_keeps_every_result_and_the_steps_of_your_own_scenarios(
    libreoffice, tmp_path
):
    pfs = made("pfs", 1, knots=(0, 9, 36))
    os = made("os", 2, knots=(0, 9, 36))
    rival = made("os", 3, knots=(0, 36), model="Rival")
    scenarios = table(
        "scenario,parameter,treatment,value|Mine,os_wane,,1y to 2y|Mine,os_model,B*,rival"
    )
    full, plain = (
        pynma.cost_effectiveness(
            public(pfs), public([os, rival]), scenarios=scenarios, plain=x, **SMALL
        )
        for x in (False, True)
    )
    assert full.scenarios(True).equals(plain.scenarios(True))
    plain.to_excel(path := tmp_path / "cea.xlsx")
    assert "Learned extrapolation; " in Cached(path).text("Sensitivity")
    with libreoffice.open(quick_copy(path)) as book:
        book.set("nma_iteration", 2)  # before any calculation, which would hide a missed change
        stored = book.numbers("nma_psa_all_results")[1]
        differ = ~np.isclose(book.numbers("nma_psa_all_outputs")[0], stored, rtol=1e-9)
        assert np.flatnonzero(differ).tolist() == [12]  # the macro's mark
        book.set("nma_iteration", 0)
        assert stale_cells(path, book) == []
        assert "OS_nma_wane_end" in book.names() and "PFS_nma_wane_end" not in book.names()
        assert "cea_treatment_hr" not in book.names()
        stored = book.numbers("cea_run_results")
        for run in (1, 2, len(stored) - 1):
            book.set("cea_run", run)
            np.testing.assert_allclose(
                book.numbers("cea_run_outputs")[0, :6], stored[run, :6], 1e-9
            )
