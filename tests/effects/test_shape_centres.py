"""A published hazard ratio says nothing of time, so it must not be given a trend."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma.families.mspline.random_walks import shared_groups
from pynma.fitting.jobs import plan_job
from tests import simulate as sim
from tests.families.parametric.oracle import FAMILIES

SLOPES = {"A": 0.0, "B": 0.7, "C": -0.5, "D": 0.3}
TIMES = [1, 3, 6, 12, 18, 24, 60]


def crossing(t, study, k, x):
    return 0.06 * ((t + 1) / 8) ** SLOPES[k]


TRIALS = sim.simulate(crossing, {"S1": ["A", "B", "C"]}, 250)
APART = sim.simulate(crossing, {"S1": ["A", "B"], "S2": ["C", "D"]}, 250)


def ratios(*rows, se=0.05):
    """Each is 1."""
    table = pd.DataFrame(
        [row.split() for row in rows], columns=["study", "treatment", "comparator"]
    )
    return table.assign(log_hr=0.0, se=se, follow_up=24)


# Either direction, a chain, and a study of three arms whose third arm has a curve.
COPIES = ratios("H1 E B", "H2 C F", "H3 G E", "H4 H C", "H4 I C", "H5 J B", "H5 A B")
COPIES = COPIES.assign(se=[0.05] * 6 + [1.0], covariance=[np.nan] * 3 + [0.001] * 4)
ORIGINALS = {"E": "B", "F": "C", "G": "B", "H": "C", "I": "C", "J": "B"}


def prior_shapes(contrasts, frame=TRIALS, study="S1", **options):
    """Each treatment's last spline coefficient, as loadings on independent standard normals."""
    model = plan_job(pynma.Network(frame, contrasts=contrasts), {"n_knots": 1, **options}).model
    rows = pd.DataFrame({"study": study, "treatment": model.treatments})
    loadings = model.shape_design(rows, observed=False) @ shared_groups(model)[0].walks[:, -1]
    return dict(zip(model.treatments, loadings, strict=True))


@pytest.mark.parametrize("reference", ["A", "C", "G"])
def test_the_prior_is_centred_on_the_comparator(reference):
    given = pd.concat([COPIES, ratios("H6 K A", "H7 B K", "H8 E B")])
    shape = prior_shapes(given, reference=reference)
    centres = {k: shape[original] for k, original in ORIGINALS.items()}
    centres["K"] = (shape["A"] + shape["B"]) / 2
    known = np.array([shape[k] for k in "ABC"])
    # Those with curves keep the paper's prior, and tell nothing of the others' departures.
    np.testing.assert_allclose(known @ known.T, (np.eye(3) + 1) / 2)
    departures = np.array([shape[k] - centre for k, centre in centres.items()])
    np.testing.assert_allclose(departures @ known.T, 0, atol=1e-12)
    np.testing.assert_allclose((departures**2).sum(axis=1), [0.5, 0.5, 1, 0.5, 0.5, 0.5, 0.5])


def test_a_ratio_between_two_sets_of_curves_is_independent_of_both():
    first, second = (prior_shapes(ratios("H B C"), APART, study) for study in ("S1", "S2"))
    seen = np.array([first["A"], first["B"], second["C"], second["D"]])
    np.testing.assert_allclose(seen @ seen.T, (np.eye(4) + 1) / 2)
    np.testing.assert_allclose(seen @ (first["B"] - first["C"]), 0, atol=1e-12)
    np.testing.assert_allclose(first["B"] - first["C"], second["B"] - second["C"], atol=1e-12)


def test_a_shape_that_is_held_follows_the_most_precise_ratio():
    given = ratios("H1 K A", "H2 K B", se=[0.3, 0.1])
    model = plan_job(pynma.Network(TRIALS, contrasts=given), {"family": "weibull"}).model
    assert model.alike == {"K": "B"}


@pytest.fixture(scope="module")
def copies_fit(fit_once):
    def fit(family):
        options = FAMILIES.get(family) or {"n_knots": 4, "draws": 2000}
        network = pynma.Network(TRIALS, contrasts=COPIES)
        return fit_once("copies", lambda: network, **{"chains": 2, "draws": 300} | options)

    return fit


@pytest.mark.parametrize("family", ["mspline", *FAMILIES])
def test_a_ratio_of_one_stays_near_one(family, copies_fit):
    fit = copies_fit(family)
    for copy, original in ORIGINALS.items():
        table = fit.population(treatments=[copy], comparator=original).hr(TIMES)
        np.testing.assert_allclose(table["q50"], 1, atol=0.1, err_msg=copy)
        if family == "mspline":
            assert table["q97.5"].iloc[0] > 1.3  # where the published limit is 1.1


def test_a_ratio_of_one_between_two_sets_of_curves_stays_near_one():
    network = pynma.Network(APART, contrasts=ratios("H B C"))
    fit = pynma.fit(network, n_knots=4, chains=2, draws=2000, progress=False)
    for study in fit.studies:
        table = fit.population(study, treatments=["B"], comparator="C").hr(TIMES)
        np.testing.assert_allclose(table["q50"], 1, atol=0.1)


@pytest.mark.parametrize("family", ["mspline", "lognormal"])
def test_it_stays_near_one_in_the_recalculated_workbook(family, copies_fit, libreoffice, tmp_path):
    curves = copies_fit(family).population()
    curves.to_excel(tmp_path / "book.xlsx", horizon=36, cycle=2, iterations=3)
    with libreoffice.open(tmp_path / "book.xlsx") as book:
        book.calculate()
        hazards = -np.diff(np.log(book.numbers("nma_survival")), axis=0)
    columns = dict(zip(curves.treatments, hazards.T, strict=True))
    for copy, original in ORIGINALS.items():
        np.testing.assert_allclose(columns[copy] / columns[original], 1, atol=0.1, err_msg=copy)


def test_only_a_stored_fit_with_the_fault_asks_for_a_refit(copies_fit, tmp_path):
    folder = Path(__file__).parents[1] / "fitting/formats"
    with pytest.warns(pynma.PynmaWarning, match="needs a refit.* 'F' "):
        pynma.load_fit(folder / "format3-all-evidence.pynma").save(tmp_path / "again.pynma")
    with pytest.warns(pynma.PynmaWarning, match="needs a refit") as said:
        pynma.load_fit(tmp_path / "again.pynma")
    assert len(said) == 1
    for sound in (pynma.load_fit(folder / "format2-life-table.pynma"), copies_fit("mspline")):
        assert "refit" not in " ".join(sound._posterior.warnings)
