"""The workbook's cells, recalculated in LibreOffice, against NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax

import pynma
from pynma.curves.scenario import Floor, Scenario
from pynma.data.piecewise import PiecewiseHazard
from pynma.excel.toolkit import cells
from pynma.families.mspline.basis import SplineBasis
from pynma.psa import iterations
from tests.excel.audit import audit, package_faults
from tests.excel.made_curves import LIFE_TABLE, made_curves, public
from tests.excel.reading import Cached, address, draw_in_row, stale_cells

SMALL = {"horizon": "5y", "cycle": "3m", "iterations": 20}
BACKGROUND = PiecewiseHazard((0, 10.5, 40), (0.001, 0.002, 0.01))
SCENARIO = Scenario((14.3, 50.2), "hold", Floor(LIFE_TABLE, 71.4, 0.6, 2.5))
AWKWARD = ("=1+1", "OS1", "A/B [high]", "Café", "x" * 80, "os1", "O*", '"&<_x0041_')
BOOKS = {
    "different knots, prefixed.xlsx": (
        lambda: [
            made_curves(proportional=True),
            made_curves("Short", knots=(0, 5, 30), proportional=True, seed=1),
        ],
        {"prefix": "OS1", "lambdas": True},
    ),
    "cure and background.xlsm": (
        lambda: [made_curves(cure=True, background=BACKGROUND).under(SCENARIO)],
        {"approximation": "joint"},
    ),
    "different treatments.xlsm": (
        lambda: [
            made_curves(treatments=("A", "B")).under(SCENARIO),
            made_curves("Other", treatments=("C", "B"), seed=3).under(SCENARIO),
        ],
        {},
    ),
    "one treatment, one coefficient.xlsx": (
        lambda: [made_curves(treatments=("A",), knots=(0, 30), degree=0, draws=2)],
        {"approximation": "separate", "iterations": 3},
    ),
    "birthdays in weeks, late entry.xlsx": (
        lambda: [
            made_curves(knots=(4, 50, 400), degree=2, time_unit="weeks").under(
                Scenario((365.25 / 7, 365.25 / 7), "no-benefit", Floor(LIFE_TABLE, 97, 1, 3))
            )
        ],
        {},
    ),
}


def close(live, expected, tolerance=1e-9):
    np.testing.assert_allclose(live, expected, rtol=tolerance, atol=tolerance)


def survival_of(curves, draw, times):
    return curves.fitted.survival(times)[draw].T


@pytest.fixture(scope="module")
def pair():
    return [made_curves(), made_curves("Second", knots=(0, 10, 25), seed=1)]


@pytest.fixture(scope="module")
def paths(pair, tmp_path_factory):
    folder = tmp_path_factory.mktemp("books")
    for suffix in ("xlsx", "xlsm"):
        pynma.to_excel(public(pair), folder / f"model.{suffix}", **SMALL)
    return {suffix: folder / f"model.{suffix}" for suffix in ("xlsx", "xlsm")}


@pytest.fixture(scope="module")
def opened(libreoffice, paths):
    with libreoffice.open(paths["xlsx"]) as book:
        yield book


@pytest.fixture
def book(opened):
    """The open workbook, with its inputs put back afterwards, which is faster than reopening."""
    inputs = opened.values("Inputs!B4:B40")
    yield opened
    opened.set("Inputs!B4:B40", inputs)


@pytest.mark.parametrize("name", BOOKS)
def test_every_cached_value_is_what_the_formula_gives(name, libreoffice, tmp_path):
    make, options = BOOKS[name]
    pynma.to_excel(public(make()), tmp_path / name, **SMALL | options)
    assert package_faults(tmp_path / name) == []
    with libreoffice.open(tmp_path / name) as book:
        assert stale_cells(tmp_path / name, book) == []
        prefix = "OS1_" * ("prefix" in options)
        for curves in make():
            book.set(f"{prefix}nma_population", curves.population)
            for iteration in (0, 3):
                book.set(f"{prefix}nma_iteration", iteration)
                assert book.value(f"{prefix}nma_checks_pass") == 1
        assert book.errors() == []


@pytest.mark.parametrize("suffix", ["xlsx", "xlsm"])
def test_curves_follow_from_the_mean_the_factor_and_the_normals(suffix, libreoffice, paths):
    """Nothing is recalculated by force: changing the iteration must be enough."""
    with libreoffice.open(paths[suffix]) as book:
        times, seen = book.numbers("nma_time")[:, 0], set()
        book.set("nma_sampling", "normal")
        for population, iteration in (("Trial", 7), ("Trial", 0), ("Second", 20), ("Second", 1)):
            if seen:
                book.set("nma_population", population)
            book.set("nma_iteration", iteration)
            assert book.value("nma_checks_pass") == 1
            mean, chol, z = (book.numbers(f"nma_{name}") for name in ("mean", "chol", "z"))
            assert z.any() == (iteration > 0)
            weights = np.exp(mean + chol @ z).reshape(3, -1)
            basis = SplineBasis(tuple(book.numbers("nma_knots")[0]))
            survival, hazard = np.exp(-basis.i(times) @ weights.T), basis.m(times) @ weights.T
            close(book.numbers("nma_survival"), survival)
            close(book.numbers("nma_hazard"), hazard)
            close(book.numbers("nma_hr"), hazard / hazard[:, :1])
            close(book.numbers("nma_transition"), [[0] * 3, *(1 - survival[1:] / survival[:-1])])
            alpha = softmax(np.pad(book.numbers("nma_coef"), [(0, 0), (1, 0)]), axis=1)
            close(alpha * np.exp(book.numbers("nma_eta")), weights)
            close(book.numbers("nma_ibasis"), basis.i(times))
            close(book.numbers("nma_mbasis"), basis.m(times))
            close(book.numbers("nma_cov"), chol @ chol.T)
            seen.add(survival[5, 1])
        assert len(seen) == 4


def test_the_macro_book_calls_vba_and_the_plain_book_does_not(paths):
    plain, macro = (Cached(paths[suffix], formulas=True) for suffix in paths)
    cell = address(plain, "nma_mbasis", 0, len(plain.values("nma_mbasis")[0]) + 1).partition("!")[2]
    assert "MMULT" in plain.book["Working"][cell].value.text
    assert macro.book["Working"][cell].value.text.startswith("=NMA_CUMHAZ(")


def test_packages_pass_the_schema_audit(tmp_path):
    path = tmp_path / "model.xlsm"
    curves = made_curves(treatments=("A", "B"), knots=(0, 30), degree=1)
    public(curves).to_excel(path, horizon=12, cycle=6, iterations=2)
    assert audit(path) == []


def test_it_opens_on_the_posterior_draws(book, pair):
    times = book.numbers("nma_time")[:, 0]
    for number, curves in enumerate(pair):
        book.set("nma_population", curves.population)
        for iteration in (1, 20):
            book.set("nma_iteration", iteration)
            chain, draw = draw_in_row(book, 20 * number + iteration)
            close(
                book.numbers("nma_survival"), survival_of(curves, 100 * chain + draw - 101, times)
            )
            assert book.value("nma_checks_pass") == 1


def test_huge_tables_are_rounded_and_written_without_addresses(libreoffice, tmp_path, monkeypatch):
    monkeypatch.setattr(cells, "_MOST_ADDRESSED", 100)
    monkeypatch.setattr(iterations, "_MOST_UNROUNDED", 100)
    curves = made_curves(draws=10)
    public(curves).to_excel(tmp_path / "model.xlsx", **SMALL)
    with libreoffice.open(tmp_path / "model.xlsx") as book:
        book.set("nma_sampling", "posterior")
        book.set("nma_iteration", 17)  # there are only ten draws, so this is the seventh again
        chain, draw = draw_in_row(book, 7)
        expected = survival_of(curves, 5 * chain + draw - 6, book.numbers("nma_time")[:, 0])
        close(book.numbers("nma_survival"), expected, 1e-5)
        assert book.value("nma_checks_pass") == 1


@pytest.mark.parametrize("iteration", [0, 5])
def test_a_models_own_normals_drive_the_curves(libreoffice, paths, iteration):
    with libreoffice.open(paths["xlsx"]) as book:
        book.set("nma_iteration", iteration)
        assert book.value("nma_sampling") == "posterior"
        mean, chol = book.numbers("nma_mean"), book.numbers("nma_chol")
        z = np.random.default_rng(1).standard_normal(mean.shape)
        book.set("nma_z", z.tolist())
        weights = np.exp(mean + chol @ z).reshape(3, -1)
        close(book.numbers("nma_survival"), np.exp(-book.numbers("nma_ibasis") @ weights.T))
        assert book.value("nma_checks_pass") == 1


def test_results_are_those_of_the_curve(book):
    for name, value in {"comparator": "C", "horizon": 50, "rmst_horizon": 10.7}.items():
        book.set(f"nma_{name}", value)
    book.set("nma_discount_rate", 0.05)
    book.set("nma_landmarks", [[0], [7.3], [60]])
    times, survival = book.numbers("nma_time")[:, 0], book.numbers("nma_survival")
    close(book.numbers("nma_hr")[:, 2], 1)

    def area(values, end):
        at = np.append(times[times < end], end)
        return [[np.trapezoid(np.interp(at, times, column), at) for column in values.T]]

    close(book.numbers("nma_restricted_mean"), area(survival, 10.7))
    close(book.numbers("nma_life_years"), area(survival / 12, 50))
    discounted = survival / 12 / 1.05 ** (times[:, None] / 12)
    close(book.numbers("nma_discounted_life_years"), area(discounted, 50))
    landmarks = [np.interp([0, 7.3, 60], times, column) for column in np.log(survival).T]
    close(book.numbers("nma_landmark_survival")[:3], np.exp(landmarks).T)
    for median, column in zip(book.numbers("nma_median")[0], survival.T, strict=True):
        close(np.exp(np.interp(median, times, np.log(column))), 0.5)


def test_hazard_ratios_are_applied_to_a_pasted_curve(book):
    times, survival = book.numbers("nma_time")[:, 0], book.numbers("nma_survival")
    book.set("nma_own_curve", survival[:, :1].tolist())
    close(book.numbers("nma_own_survival"), survival)

    own = np.exp(-((times / 20) ** 1.3))
    book.set("nma_own_curve", own[:, None].tolist())
    rises = -np.diff(np.log(survival), axis=0)
    expected = np.exp(np.cumsum(np.diff(np.log(own))[:, None] * rises / rises[:, :1], axis=0))
    close(book.numbers("nma_own_survival")[1:], expected)

    book.set("nma_own_curve", [[1], [0.5], [0.6]])
    assert [row[1] is None for row in book.values("nma_own_survival")[:4]] == [0, 0, 1, 1]
    book.set("nma_own_curve", [[100], [50]])
    assert book.values("nma_own_survival")[1] == [None] * 3


def test_an_input_that_makes_no_sense_gives_errors_not_numbers(book):
    for name, bad, good, hint in (
        ("iteration", 21, 0, "iteration"),
        ("iteration", 1.5, 0, "iteration"),
        ("iteration", -1, 0, "iteration"),
        ("sampling", "exact", "normal", "sampling"),
        ("population", "trial", "Trial", "population"),
        ("past_evidence", "keep", "model", "evidence"),
        ("wane_start", 12, "", "waning"),
        ("floor", "on", "off", "life table"),
    ):
        book.set(f"nma_{name}", bad)
        assert book.values("nma_survival")[3] == [None] * 3, name
        assert hint in book.value("Inputs!A3")
        assert book.value("nma_checks_pass") == 0
        book.set(f"nma_{name}", good)
        assert book.value("nma_checks_pass") == 1


@pytest.mark.parametrize("iteration", [0, 4])
def test_checks_notice_an_overwritten_cell(book, paths, iteration):
    written = Cached(paths["xlsx"])
    book.set("nma_iteration", iteration)
    book.set("nma_sampling", "normal")
    for place in (
        "Curves!G15",  # survival
        "Curves!K15",  # hazard
        "Curves!O15",  # hazard ratio
        "Curves!S15",  # transition
        *(address(written, f"nma_{name}", 2, 1) for name in ("ibasis", "mbasis", "coef")),
        address(written, "nma_mean", 2),
    ):
        [[formula]] = book.formulas(place)
        book.set(place, book.value(place) + 1e-4)
        assert book.value("nma_checks_pass") == 0, place
        book.enter(place, formula)
        assert book.value("nma_checks_pass") == 1, place


def test_awkward_names_stay_text(libreoffice, tmp_path):
    options = {"treatments": AWKWARD, "knots": (0, 30), "degree": 1}
    populations = [made_curves(name, **options, seed=n) for n, name in enumerate(("=A1", "@x'y"))]
    path = tmp_path / "model.xlsx"
    pynma.to_excel(public(populations), path, horizon=24, cycle=6, iterations=5)
    assert package_faults(path) == []
    with libreoffice.open(path) as book:
        book.calculate()
        assert book.values("nma_treatments") == [list(AWKWARD)]
        book.set("nma_population", "@x'y")
        for number, name in enumerate(AWKWARD):
            book.set("nma_comparator", name)
            assert list(book.numbers("nma_hr")[2] == 1) == [k == number for k in range(8)]
        assert book.errors() == []
        assert book.value("nma_checks_pass") == 1


def test_a_comparator_that_nobody_chose_cannot_be_waned_against(libreoffice, tmp_path):
    public(replace(made_curves(), arbitrary_comparator=True)).to_excel(tmp_path / "a.xlsx", **SMALL)
    with libreoffice.open(tmp_path / "a.xlsx") as book:
        book.set("nma_past_evidence", "hold")
        assert book.values("nma_survival")[3] == [None] * 3
        assert "choose its comparator" in book.value("Inputs!A3")
        book.set("nma_comparator", "B")
        assert (book.errors(), book.value("nma_checks_pass")) == ([], 1)


def test_a_treatment_without_a_curve_is_blank(libreoffice, tmp_path):
    populations = BOOKS["different treatments.xlsm"][0]()
    populations = [replace(curves, scenario=Scenario()) for curves in populations]
    pynma.to_excel(public(populations), tmp_path / "model.xlsx", **SMALL)
    with libreoffice.open(tmp_path / "model.xlsx") as book:
        assert book.values("nma_treatments") == [["A", "B", "C"]]
        book.set("nma_population", "Other")
        fitted = populations[1].fitted
        c, b = np.exp(-np.exp(fitted.theta.mean(axis=0)) @ fitted.basis.i(12)[0])
        assert book.values("nma_survival")[4] == ["", pytest.approx(b), pytest.approx(c)]
        assert book.values("nma_hr")[4][2] == 1
        book.set("nma_comparator", "A")
        assert "comparator" in book.value("Inputs!A3")
