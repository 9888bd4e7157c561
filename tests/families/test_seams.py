"""A family that pynma has never heard of goes through everything, against its closed forms."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special

import pynma
from pynma.curves.hazards import FittedHazards
from pynma.effects.priors import DEFAULT_PRIORS
from pynma.families.registry import FAMILIES
from tests.excel.made_curves import LIFE_TABLE, curves_from, public
from tests.excel.reading import Cached, stale_cells, stored_draws
from tests.families.weibull import WeibullHazards, WeibullModel
from tests.report.reading import Page

RATES, ENDS = {"A": 0.3, "B": 0.18}, {"A": 30.0, "B": 20.0}
TABLE = pd.DataFrame(
    {
        "age": LIFE_TABLE.ages * 2,
        "sex": np.repeat(["male", "female"], 61),
        "mx": LIFE_TABLE.male + LIFE_TABLE.female,
    }
)
FLOOR = {"life_table": TABLE, "age": 70, "male_share": 1}
RULES = [{}, {"wane": (24, 60)}, {"past_evidence": "hold"}, {"past_evidence": "no-benefit"}, FLOOR]


@pytest.fixture(scope="module")
def fit():
    rng, rows = np.random.default_rng(0), []
    for study, treatments in {"S1": "AB", "S2": "BC"}.items():
        for k in treatments:
            time = (rng.exponential(size=300) / (0.3 * 0.6 ** "ABC".index(k))) ** 2
            rows.append(
                pd.DataFrame(
                    {
                        "study": study,
                        "treatment": k,
                        "time": time.clip(1e-6, 30),
                        "status": 1 * (time < 30),
                    }
                )
            )
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(FAMILIES, "weibull", WeibullModel)
        patch.setitem(DEFAULT_PRIORS, "log_shape", "normal(0, 10)")
        options = {"family": "weibull", "hazards": "ph", "reference": "A", "draws": 300}
        yield pynma.fit(pynma.Network(pd.concat(rows)), progress=False, **options)


def weibulls(shapes, **more):
    theta = np.log([[list(RATES.values()), shapes]]).swapaxes(1, 2)
    return curves_from(WeibullHazards(theta.repeat(4, axis=0), **more), ENDS)


def expected_hazard(t, shapes, wane=None, past_evidence="model", life_table=None, **_):
    def both(t):
        a, b = (rate * s * t ** (s - 1) for rate, s in zip(RATES.values(), shapes, strict=True))
        return a, b / a

    (a, ratio), at_end = both(t), both(ENDS["B"])[1]
    if t >= ENDS["B"] and past_evidence != "model":
        ratio = at_end if past_evidence == "hold" else 1
    if wane and t >= wane[0]:
        ratio = both(wane[0])[1] ** max(0, (wane[1] - t) / (wane[1] - wane[0]))
    return max(
        a * ratio, 0 if life_table is None else LIFE_TABLE.male[min(30 + int(t / 12), 60)] / 12
    )


@pytest.mark.parametrize("shapes", [(0.5, 0.5), (0.5, 0.4), (1.3, 0.9)], ids=str)
@pytest.mark.parametrize("rule", RULES, ids=["fitted", "wane", "hold", "no benefit", "floor"])
def test_every_rule_is_the_integral_of_its_hazard(rule, shapes):
    edges = np.array([0, 6, 12, 20, *range(24, 241, 12)])
    pieces = [
        integrate.quad(lambda t: expected_hazard(t, shapes, **rule), a, b)[0]
        for a, b in pairwise(edges)
    ]
    table = public(weibulls(shapes)).scenario(**rule).cumhaz(edges[1:])
    np.testing.assert_allclose(
        table[table["treatment"] == "B"]["mean"], np.cumsum(pieces), rtol=1e-5
    )


def test_restricted_means_and_medians_have_their_closed_forms():
    curves, rates = public(weibulls((0.5, 0.5))), np.array(list(RATES.values()))
    means = 2 * special.gammainc(2, rates * 120**0.5) / rates**2
    np.testing.assert_allclose(curves.rmst(120)["mean"], means, rtol=1e-6)
    np.testing.assert_allclose(curves.quantile()["mean"], (np.log(2) / rates) ** 2, rtol=1e-6)


def test_the_fit_recovers_the_truth_and_is_stored(fit, tmp_path):
    summary = fit.summary()
    for name, truth in {
        "d[B]": np.log(0.6),
        "d[C]": np.log(0.36),
        "log_shape[S1]": np.log(0.5),
    }.items():
        assert abs(summary.loc[name, "mean"] - truth) < 3 * summary.loc[name, "sd"]
    assert fit.loo.p_loo == pytest.approx(len(summary), abs=1.5)
    fit.save(tmp_path / "fit")
    assert repr(pynma.load_fit(tmp_path / "fit")) == repr(fit)


@pytest.mark.parametrize("lean", [False, True])
def test_the_workbook_has_it_in_live_formulas(fit, libreoffice, tmp_path, lean):
    path, rule = tmp_path / "model.xlsx", {"wane": (24, 60), "past_evidence": "hold", **FLOOR}
    every = [fit.population(study).scenario(**rule) for study in fit.studies]
    pynma.to_excel(every, path, horizon="10y", iterations=20, lean=lean)
    assert "nma_ibasis" not in Cached(path).book.defined_names
    with libreoffice.open(path) as book:
        assert stale_cells(path, book) == []
        book.set("nma_population", "S2")
        book.set("nma_iteration", 7)
        exact = every[1]._curves.hazards.survival(np.arange(121.0))[stored_draws(path, 300)[6]]
        np.testing.assert_allclose(book.numbers("nma_survival"), exact.T, atol=1e-4)
        assert (book.errors(), book.value("nma_checks_pass")) == ([], 1)


def test_cure_and_own_shapes_reach_the_cells(libreoffice, tmp_path):
    curves = public(weibulls((0.5, 1.4), cure=np.full((4, 2), 0.2)))
    curves.to_excel(tmp_path / "model.xlsx", horizon=24, iterations=4)
    with libreoffice.open(tmp_path / "model.xlsx") as book:
        assert stale_cells(tmp_path / "model.xlsx", book) == []
        expected = 0.2 + 0.8 * np.exp(-np.array([0.3 * 3**0.5, 0.18 * 3**1.4]))
        np.testing.assert_allclose(book.numbers("nma_survival")[3], expected)


def test_hazards_with_no_formula_are_written_as_their_nearest_splines(tmp_path):
    @dataclass(frozen=True, eq=False)
    class Opaque(FittedHazards):
        inner: WeibullHazards
        breaks = WeibullHazards.breaks
        shape = property(lambda self: self.inner.shape)

        def uncured_hazard(self, times):
            return self.inner.uncured_hazard(times)

        def uncured_cumhaz(self, times):
            return self.inner.uncured_cumhaz(times)

        def take(self, draws):
            return Opaque(self.inner.take(draws))

    curves = weibulls((0.5, 0.5))
    hidden = public(replace(curves, fitted=Opaque(curves.fitted), proportional=True))
    result = hidden.to_excel(tmp_path / "model.xlsx", iterations=4)
    written = Cached(tmp_path / "model.xlsx").numbers("nma_survival")
    exact = np.exp(-np.outer(np.arange(481) ** 0.5, list(RATES.values())))
    assert max(np.abs(written - exact).max(), result.projection_error) < 0.001


def test_the_economic_model_counts_its_life_years(fit, libreoffice, tmp_path):
    curves = fit.population("S1")
    table = pynma.cea(
        curves, curves, tmp_path / "cea.xlsx", horizon="10y", cycle="1w", iterations=10
    )
    theta = curves._curves.fitted.theta.mean(axis=0)
    exact = [
        integrate.quad(lambda t, a=a, b=b: np.exp(-a * t**b), 0, 120)[0] / 12
        for a, b in np.exp(theta)
    ]
    np.testing.assert_allclose(
        table.set_index("treatment")["life_years"].sort_index(), exact, rtol=1e-3
    )
    with libreoffice.open(tmp_path / "cea.xlsx") as book:
        book.set("nma_iteration", 3)
        assert (book.errors(), book.value("nma_checks_pass")) == ([], 1)


def test_the_report_describes_it_in_its_own_words(fit, tmp_path):
    pynma.write_report(fit, tmp_path / "report.html", horizon="10y")
    text = Page((tmp_path / "report.html").read_bytes()).text
    assert "a Weibull network meta-analysis" in text
    assert "power of time" in text
    # The learned rule's record was made with splines, and the report says so.
    text = text.replace("tuned on M-splines", "").replace("better than an M-spline's", "")
    assert [word for word in ("spline", "knot") if word in text.rpartition("Repeating")[0]] == []
