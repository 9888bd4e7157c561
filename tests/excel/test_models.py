"""Every family in one workbook, behind ``nma_model``."""

from dataclasses import replace

import numpy as np
import pytest

import pynma
from pynma.cli.main import main
from pynma.effects.spec import ModelSpec
from pynma.families.parametric.design import KINDS
from pynma.families.parametric.polynomials import Intervals
from tests.excel.audit import package_faults
from tests.excel.made_curves import PROVENANCE, curves_from, public
from tests.excel.reading import Cached, stale_cells
from tests.families.mspline.kinds import BACKGROUND, PLAIN
from tests.families.parametric.oracle import FAMILIES
from tests.families.test_seams import FLOOR

QUICK = {"chains": 1, "draws": 12, "warmup": 100, "reference": "A"}
MODELS = [
    *({**options, "hazards": ("nph", "ph")[n % 2]} for n, options in enumerate(FAMILIES.values())),
    {"n_knots": 2},
    {"n_knots": 1, "degree": 1, "hazards": "ph", "draws": 8},
    {"family": "gengamma", "cure": True, "background": BACKGROUND},
    {"family": "weibull", "hazards": "stratified"},
]


@pytest.fixture(scope="module")
def fits(fit_once):
    network = pynma.Network(PLAIN.assign(time=PLAIN["time"] * 4), time_unit="weeks")
    return [fit_once("weeks", lambda: network, **QUICK | options) for options in MODELS]


def nearest(live, draws):
    """The one of draws × treatments × times that the cells hold, and how far off they are."""
    gaps = np.abs(draws.swapaxes(1, 2) - live).max(axis=(1, 2))
    return gaps.argmin(), gaps.min()


@pytest.mark.parametrize("suffix", ["xlsx", "xlsm"])
def test_the_list_switches_every_curve(fits, libreoffice, tmp_path, suffix):
    path, fits = tmp_path / f"all.{suffix}", fits if suffix == "xlsx" else fits[-5:-2]
    assert main(
        [
            "excel",
            *(str(fit.path) for fit in fits),
            "--out",
            str(path),
            "--cycle",
            "1y",
            "--iterations",
            "12",
            "--population",
            "S1,S4",
        ]
    ) in (0, 3)
    assert package_faults(path) == []
    names = [fit._posterior.provenance.name for fit in fits]
    with libreoffice.open(path) as book:
        assert stale_cells(path, book) == []
        book.set("nma_population", "S4")
        times = book.numbers("nma_time")[:, 0]
        for name, fit in zip(names, fits, strict=True):
            book.set("nma_model", name)
            hazards, seen = fit.population("S4")._curves.hazards, set()
            for iteration in (1, 5, 8):
                book.set("nma_iteration", iteration)
                draw, gap = nearest(book.numbers("nma_survival"), hazards.survival(times))
                assert gap < 1e-9, name
                np.testing.assert_allclose(
                    book.numbers("nma_hazard")[1:], hazards.hazard(times[1:])[draw].T, 1e-8, 1e-12
                )
                seen.add(draw)
            assert (len(seen), book.value("nma_checks_pass")) == (3, 1), name
        book.set("nma_model", "none such")
        assert "listed model" in book.value("Inputs!A3")


def test_scenarios_and_own_normals_follow_the_model(fits, libreoffice, tmp_path):
    path, rule = tmp_path / "all.xlsx", {"wane": ("2y", "3y"), "past_evidence": "hold", **FLOOR}
    every = [fit.population("S1", comparator="A").scenario(**rule) for fit in fits]
    pynma.to_excel(every, path, horizon="6y", iterations=12, lean=True)
    assert len(Cached(path).values("nma_knots")[0]) == len(fits[-4].knots["S1"])
    with libreoffice.open(path) as book:
        book.set("nma_iteration", 4)
        for fit, curves in zip(fits, every, strict=True):
            book.set("nma_model", fit._posterior.provenance.name)
            exact = curves._curves.hazards.survival(book.numbers("nma_time")[:, 0])
            live = np.array(book.values("nma_survival"))[:, : exact.shape[1]].astype(float)
            assert nearest(live, exact)[1] < 2e-3
            with book.undoing():
                book.set("nma_sampling", "normal")
                assert (book.errors(), book.value("nma_checks_pass")) == ([], 1)


WILD = {
    "weibull": [(-3, 3.0), (5, -3)],
    "gompertz": [(-3, 2.0), (-1, -3), (-3, 1e-9)],
    "weibull-aft": [(0, 3.5), (9, -2)],
    "lognormal": [(1, -3), (8, -2)],
    "loglogistic": [(1, 5), (8, 5)],
    "gamma": [(-2, 1), (3, -4), (-2, 5)],
    "gengamma": [(2, -2, q) for q in (-9, -0.3, -0.011, 0, 0.004, 0.011, 0.5, 9)]
    + [(3, 0, 0.005), (3, 0, -0.012)],
    "fp": [(-3, 0.01, 0.001), (-3, 1, -0.5)],
    "royston-parmar": [(-3, 3, -9, 3), (-3, -9, 0, -9)],
}


@pytest.mark.parametrize("family", WILD)
def test_no_cell_fails_on_wild_parameters_out_to_40_years(family, libreoffice, tmp_path):
    own = {
        "fp": {"powers": (3, 3), "intervals": Intervals.of(ModelSpec(), 30, "months")},
        "royston-parmar": {"knots": (0.5, 3, 9, 25)},
    }.get(family, {})
    theta = np.array(WILD[family], float)
    hazards = KINDS[family](
        np.stack([theta, np.roll(theta, 1, 0)], axis=1), months=1, end=30, **own
    )
    curves = curves_from(hazards, {"A": 30.0, "B": 20.0}, provenance=replace(PROVENANCE, chains=1))
    public(curves).to_excel(tmp_path / "wild.xlsx", cycle="4m", iterations=len(theta), lean=True)
    with libreoffice.open(tmp_path / "wild.xlsx") as book:
        times = book.numbers("nma_time")[:, 0]
        for iteration in range(1, len(theta) + 1):
            book.set("nma_iteration", iteration)
            live = np.log1p(book.numbers("nma_cumulative_hazard"))
            assert nearest(live, np.log1p(hazards.cumhaz(times)))[1] < 1e-9
            with book.undoing():
                assert (book.errors(), book.value("nma_checks_pass")) == ([], 1)
                book.set("nma_past_evidence", "hold")
                book.set("nma_wane_start", 30)
                book.set("nma_wane_end", 90)
                assert book.errors() == []


def test_the_economic_model_switches_each_endpoint(fits, libreoffice, tmp_path):
    def written(name, pfs, os):
        given = ["--pfs", *(str(fit.path) for fit in pfs), "--os", *(str(fit.path) for fit in os)]
        main(["cea", *given, "--out", str(tmp_path / name), "--horizon", "5y", "--iterations", "5"])
        return tmp_path / name

    alone = Cached(written("alone.xlsx", fits[1:2], fits[9:10]))
    with libreoffice.open(written("both.xlsx", fits[:2], fits[8:10])) as book:
        before = book.numbers("cea_qalys")
        book.set("PFS_nma_model", alone.value("PFS_nma_model"))
        book.set("OS_nma_model", alone.value("OS_nma_model"))
        np.testing.assert_allclose(book.numbers("cea_qalys"), alone.numbers("cea_qalys"), 1e-9)
        assert np.abs(before - book.numbers("cea_qalys")).min() > 1e-4
        assert "OUT OF DATE" in book.value("cea_psa_status")
        assert (book.errors(), book.value("nma_checks_pass")) == ([], 1)


def test_fits_of_different_data_are_refused(fits, example_fit, tmp_path, capsys):
    assert (
        main(["excel", str(fits[0].path), str(example_fit.path), "--out", str(tmp_path / "a.xlsx")])
        == 2
    )
    assert "different patients" in capsys.readouterr().err
    with pytest.raises(pynma.InputError, match="same populations"):
        pynma.to_excel([fits[0].population("S1"), fits[1].population("S2")], tmp_path / "a.xlsx")
    assert list(tmp_path.iterdir()) == []


def test_comparators_that_differ_between_fits_are_pointed_out(fits, tmp_path):
    curves = [fit.population("S1", comparator=name) for fit, name in zip(fits, "AB", strict=False)]
    with pytest.warns(pynma.PynmaWarning, match="different comparators"):
        pynma.to_excel(curves, tmp_path / "a.xlsx", horizon="1y", iterations=2, lean=True)
