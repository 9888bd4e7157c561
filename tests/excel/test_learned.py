"""The learned extrapolation in cells, against the exact integrals of ``predict``."""

from dataclasses import replace

import numpy as np
import pytest

import pynma
from pynma.curves.learned_rule import LearnedRule
from pynma.curves.scenario import Floor, Scenario
from tests.excel.made_curves import LIFE_TABLE
from tests.excel.reading import stale_cells, stored_draws
from tests.families.mspline.kinds import BACKGROUND

LEARNED = Scenario(learned=LearnedRule())
EVERYTHING = Scenario(
    (30, 70), "hold", Floor(LIFE_TABLE, 80, 0.6, 1.5), LearnedRule(drift=0.1, effect_kept=0.8)
)
TIMES = np.arange(121.0)
SMALL = {"horizon": 120, "iterations": 12}


def test_the_switch_in_a_book_that_was_written_without_it(example_fit, libreoffice, tmp_path):
    # The anchors and the links of these populations are not all among the two treatments.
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


@pytest.mark.parametrize(
    "scenario", [LEARNED, replace(EVERYTHING, floor=None)], ids=["alone", "waning"]
)
def test_the_economic_models_psa(example_fit, example_ph_fit, scenario, libreoffice, tmp_path):
    pfs, os = (
        pynma.Curves(fit.population("SIM-2")._curves.under(scenario))
        for fit in (example_fit, example_ph_fit)
    )
    pynma.cea(pfs, os, tmp_path / "cea.xlsx", cycle="3m", **SMALL)
    with libreoffice.open(tmp_path / "cea.xlsx") as book:
        assert stale_cells(tmp_path / "cea.xlsx", book) == []
        stored = book.numbers("nma_psa_results")[6, :-2]
        book.set("nma_iteration", 7)
        np.testing.assert_allclose(book.numbers("nma_psa_outputs")[0, :-2], stored, rtol=1e-8)
        book.set("OS_nma_extrapolation", "constant")
        assert not np.allclose(book.numbers("nma_psa_outputs")[0, :-2], stored)
