"""The learned rule, the plateau and a cure time in cells, against ``predict``."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

import pynma
from pynma.curves.learned_rule import LearnedRule
from pynma.curves.scenario import Floor, Scenario
from tests.economics.made_model import made
from tests.excel.made_curves import LIFE_TABLE, public
from tests.excel.reading import stale_cells, stored_draws
from tests.families.mspline.kinds import BACKGROUND

LEARNED = Scenario(learned=LearnedRule())
FLOOR = Floor(LIFE_TABLE, 80, 0.6, 1.5)
EVERYTHING = Scenario((30, 70), "hold", FLOOR, LearnedRule(drift=0.1, effect_kept=0.8), 0.5, 90.5)
TIMES = np.arange(121.0)
SMALL = {"horizon": 120, "iterations": 12}


def test_the_switch_in_a_book_that_was_written_without_it(example_fit, libreoffice, tmp_path):
    # The arms and the longer links of these populations are not all among the two treatments.
    studies, path = example_fit.studies, tmp_path / "book.xlsx"
    chosen = [example_fit.population(j, treatments=["Targeted", "Immuno+Chemo"]) for j in studies]
    pynma.to_excel(chosen, path, **SMALL)
    with libreoffice.open(path) as book:
        book.set("nma_extrapolation", "learned")
        book.set("nma_learned_drift", 0.2)
        book.set("nma_iteration", 5)
        draw = stored_draws(path, 1000)[4]
        for study in studies:
            book.set("nma_population", study)
            whole = example_fit.population(study).scenario(
                extrapolation="learned", learned={"drift": 0.2}
            )
            exact, columns = (
                whole._curves.take([draw]).hazards,
                [whole.treatments.index(k) for k in chosen[0].treatments],
            )
            np.testing.assert_allclose(
                book.numbers("nma_hazard"), exact.hazard(TIMES)[0, columns].T, rtol=1e-8
            )
            np.testing.assert_allclose(
                book.numbers("nma_survival"), exact.survival(TIMES)[0, columns].T, atol=0.002
            )
            assert book.value("nma_checks_pass") == 1
        # A model's own normals must drive the tail too, or its PSA would be too certain.
        book.set("nma_iteration", 0)
        book.set("nma_z", 0.5)
        assert book.values("nma_survival")[-1] == [None, None]
        book.set("nma_tail_z", 0.5)
        assert book.numbers("nma_survival").min() > 0


def test_with_every_other_rule_in_a_book_of_several_families(fit_once, libreoffice, tmp_path):
    few = {"chains": 1, "draws": 100, "background": BACKGROUND}
    models = [
        {"family": "lognormal", "cure": True},
        {"family": "fp"},
        {"hazards": "stratified", "n_knots": 2},
    ]
    fits = [fit_once("example", pynma.example_network, **few, **own) for own in models]
    curves = [
        fit.population("SIM-1", treatments=["Immuno", "Chemo"])._curves.under(EVERYTHING)
        for fit in fits
    ]
    export = pynma.to_excel(list(map(pynma.Curves, curves)), tmp_path / "book.xlsx", **SMALL)
    assert 0 < export.scenario_error < 0.003
    with libreoffice.open(tmp_path / "book.xlsx") as book:
        assert stale_cells(tmp_path / "book.xlsx", book) == []
        book.set("nma_iteration", 3)
        for one in curves:
            book.set("nma_model", one.provenance.name)
            gaps = np.abs(one.hazards.survival(TIMES) - book.numbers("nma_survival").T).max(
                axis=(1, 2)
            )
            assert gaps.min() <= export.scenario_error + 1e-9
            exact = one.take([gaps.argmin()]).hazards.hazard(TIMES[1:])[0]
            np.testing.assert_allclose(book.numbers("nma_hazard")[1:].T, exact, rtol=2e-3)
            assert book.errors() == []


def test_a_plateau_and_a_cure_in_an_average_with_a_cure_model(fit_once, libreoffice, tmp_path):
    few, path = {"chains": 1, "draws": 100, "background": BACKGROUND}, tmp_path / "book.xlsx"
    models = {"family": "lognormal", "cure": True}, {"family": "fp"}
    fits = [fit_once("example", pynma.example_network, **few, **model) for model in models]
    fitted = pynma.average(fits, [0.6, 0.4]).population("SIM-2")._curves
    curves = fitted.under(replace(LEARNED, floor=FLOOR, plateau=0.4))
    export = pynma.Curves(curves).to_excel(path, lean=True, **SMALL)
    error = export.projection_error + export.scenario_error
    assert error < 0.005
    with libreoffice.open(path) as book:
        assert stale_cells(path, book) == []
        found = []
        for chance in "no", 1, "possible":
            book.set("nma_plateau", chance)
            found.append(book.numbers("nma_survival"))
        np.testing.assert_allclose(found[2], 0.6 * found[0] + 0.4 * found[1], atol=1e-12)
        book.set("nma_cure_at", 60)
        exact = curves.under(replace(curves.scenario, cure_at=60)).hazards.survival(TIMES)
        for iteration, draw in enumerate(stored_draws(path, len(exact))[:6], 1):
            book.set("nma_iteration", iteration)
            np.testing.assert_allclose(book.numbers("nma_survival").T, exact[draw], atol=error)
        for name, bad, good in (("plateau", 1.5, 0), ("cure_at", 1e-6, 60), ("floor", "off", "on")):
            book.set(f"nma_{name}", bad)
            assert set(book.values("nma_survival")[-1]) == {None}
            book.set(f"nma_{name}", good)
    # Written without the rule, its curves have the cured inside, and the rule would undo the cure.
    pynma.Curves(fitted).to_excel(path, lean=True, horizon=60, cycle=6, iterations=2)
    with libreoffice.open(path) as book:
        book.set("nma_extrapolation", "learned")
        assert set(book.values("nma_survival")[-1]) == {None}


def test_a_cure_in_the_economic_model(libreoffice, tmp_path):
    """PFS is the better curve, so it is capped before the cure, and OS is raised after it."""
    scenario = replace(LEARNED, floor=FLOOR, plateau=0.4, cure_at=30)
    pfs, os = (
        public(made(name, seed, knots=knots).under(scenario))
        for name, seed, knots in (("pfs", 1, (0, 9, 24)), ("os", 2, (0, 9, 21)))
    )
    inputs = pd.DataFrame(
        {
            "parameter": ["cost_at_progression", "discount", "half_cycle_deaths"],
            "mean": [1000, 0, 0],
        }
    )
    model = pynma.cost_effectiveness(pfs, os, inputs=inputs, cycle="3m", **SMALL)
    assert model.tests()["passed"].all()
    scenarios = model.scenarios().set_index("scenario")
    assert {"No cure", "No plateau", "A plateau is certain", "No mortality floor"} <= {
        *scenarios.index
    }
    model.to_excel(path := tmp_path / "cea.xlsx")
    with libreoffice.open(path) as book:
        assert stale_cells(path, book) == []
        free, progressed, own_pfs, own_os = map(
            book.numbers,
            ("cea_progression_free", "cea_progressed", "PFS_nma_survival", "OS_nma_survival"),
        )
        general = np.exp(-FLOOR.hazard("months").cumhaz(TIMES[30::3]))[:, None]
        expected = np.minimum(own_pfs, own_os)
        expected[10:] = expected[10] * general / general[0]
        np.testing.assert_allclose(free, expected, rtol=1e-9)
        np.testing.assert_allclose(free + progressed, np.maximum(own_os, expected), rtol=1e-9)
        assert (own_os[-1] < 0.9 * expected[-1]).any()
        paid = model._model.base.totals["cost_at_progression"]
        np.testing.assert_allclose(paid, 1000 * (1 - free[10]))

        stored = book.numbers("nma_psa_results")[6, :-2]
        book.set("nma_iteration", 7)
        np.testing.assert_allclose(book.numbers("nma_psa_outputs")[0, :-2], stored, rtol=1e-8)
        book.set("nma_iteration", 0)
        for run, name in enumerate(scenarios.index.unique()[1:], 1):
            if re.search("cure|plateau|floor|tail", name):
                book.set("cea_run", run)
                np.testing.assert_allclose(
                    book.numbers("cea_qalys")[0], scenarios.loc[name, "qalys"]
                )
        book.set("cea_run", 0)
        # The check against Python stands down only if the fingerprint has seen the change.
        for name, value, usual in (("PFS_nma_cure_at", 40.5, 30), ("OS_nma_plateau", 1, 0.4)):
            book.set(name, value)
            assert book.value("nma_checks_pass") == 1
            book.set(name, usual)
