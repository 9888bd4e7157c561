"""What is asked for never changes a curve, and the reference changes only its Monte Carlo error."""

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma.fitting import prediction
from tests import simulate as sim
from tests.chance import assert_same_distribution
from tests.cli.command import pynma_command
from tests.excel.made_curves import LIFE_TABLE
from tests.excel.reading import Cached, stored_draws
from tests.families.mspline.kinds import network_and_options

KINDS = ("nph", "ph, bases of different sizes", "random departures", "shape covariates", "cure")
RULES = [
    {},
    {"wane": "9,40"},
    {"past_evidence": "hold"},
    {"past_evidence": "no-benefit", "life_table": LIFE_TABLE, "age": 90, "male_share": 0.5},
]


@pytest.fixture(scope="module", params=KINDS)
def fit(request):
    network, options = network_and_options(request.param)
    return pynma.fit(network, chains=2, warmup=80, draws=60, progress=False, **options)


def some(rng, names):
    return [str(name) for name in rng.permutation(names)[: rng.integers(1, len(names) + 1)]]


def by_treatment(table):
    return table.set_index("treatment").select_dtypes("number")


@pytest.mark.parametrize("seed", range(4))
def test_no_prediction_changes_with_the_order_or_the_subset(fit, seed, monkeypatch):
    monkeypatch.setattr(prediction, "_MOST_SHAPES", 20)
    rng = np.random.default_rng(seed)
    study, rules = rng.choice(fit.studies), RULES[seed]
    options = {"predictive": "tau" in fit.summary().index and seed % 2 == 1}
    whole = fit.population(study, **options).scenario(**rules)
    for _ in range(3):
        chosen = some(rng, fit.treatments)
        part = fit.population(study, treatments=chosen, **options).scenario(**rules)
        assert (part.treatments, part.comparator) == (tuple(chosen), fit.reference)
        for quantity, at in (("survival", 50), ("hr", 35), ("rmst", "10y"), ("quantile", 0.7)):
            ours, all_of_them = (by_treatment(getattr(c, quantity)(at)) for c in (part, whole))
            assert set(ours.index) == set(chosen) & set(all_of_them.index)
            pd.testing.assert_frame_equal(ours, all_of_them.loc[ours.index], rtol=1e-9)


def test_no_workbook_changes_with_the_order_or_the_subset(fit, tmp_path):
    rng, path, seen = np.random.default_rng(5), tmp_path / "book.xlsx", []
    for others in ([], ["S4"], ["S1", "S3", "S4"]):
        chosen = ["C", *(name for name in some(rng, fit.treatments) if name != "C")][::-1]
        curves = [
            fit.population(j, treatments=chosen).scenario(wane="9,40") for j in ("S2", *others)
        ]
        pynma.to_excel(curves, path, horizon=60, cycle=6, iterations=30)
        book = Cached(path)
        assert book.values("nma_treatments") == [chosen]
        assert book.value("nma_comparator") == "A"
        columns = [book.numbers(f"nma_{name}")[:, -1] for name in ("survival", "hr", "life_years")]
        seen.append(np.concatenate([*columns, stored_draws(path, 60)[:30]]))
    np.testing.assert_allclose(seen[1:], [seen[0]] * 2, rtol=1e-9)


def test_the_economic_model_does_not_change_with_the_order_or_the_subset(
    example_fit, example_ph_fit, tmp_path
):
    ask = ("cea", "--pfs", example_ph_fit.path, "--os", example_fit.path, "--wane", "2y,4y")
    ask += (
        "--out",
        tmp_path / "a.xlsx",
        "--horizon=10y",
        "--cycle=6m",
        "--iterations=40",
        "--json",
    )
    (tmp_path / "in.csv").write_text(
        "parameter,treatment,mean,se,distribution\ncost_treatment,,900,90,"
    )
    totals = []
    for chosen in ("Immuno,Targeted", "Targeted,Immuno", "Targeted,Chemo,Immuno+Chemo,Immuno"):
        psa = pynma_command(*ask, "--inputs", tmp_path / "in.csv", "--treatments", chosen).json[
            "psa"
        ]
        assert psa["treatments"] == chosen.split(",")
        columns = [psa["treatments"].index(name) for name in ("Immuno", "Targeted")]
        totals.append([np.array(psa[name])[:, columns] for name in ("costs", "qalys")])
    np.testing.assert_allclose(totals[1:], [totals[0]] * 2, rtol=1e-9)


def test_waning_is_against_the_reference_even_where_it_is_not_shown(shared_fit):
    fit = shared_fit("melanoma")
    ask = ("predict", fit.path, "--population", "CheckMate 067", "--what", "rmst", "--times", "20y")
    tables = [
        by_treatment(pynma_command(*ask, "--wane", "3y,5y", *flags).table)
        for flags in (["--treatments", "NIV+IPI,IPI"], ["--treatments", "IPI,NIV+IPI"], [])
    ]
    assert [len(table) for table in tables] == [2, 2, 13]
    means = [table.loc["NIV+IPI", "mean"] for table in tables]
    assert means == pytest.approx([means[0]] * 3, rel=1e-9)
    assert means[0] == pytest.approx(97.4, abs=3)


def test_a_stratified_study_without_the_reference_asks_for_its_comparator(fit_once, tmp_path):
    network, options = network_and_options("stratified")
    fit = fit_once("kind", lambda: network, chains=1, warmup=60, draws=20, **options)
    for rule in ({"wane": "1,2"}, {"past_evidence": "hold"}):
        with pytest.raises(pynma.InputError, match=r"S3 has no arm on the reference.*--comparator"):
            fit.population("S3").scenario(**rule)
        named = fit.population("S3", comparator="C")
        after, before = (by_treatment(c.survival(60)) for c in (named.scenario(**rule), named))
        assert after.loc["C", "mean"] == pytest.approx(before.loc["C", "mean"])
    assert fit.population("S1").scenario(wane="1,2").comparator == "A"
    result = pynma_command("predict", fit.path, "--wane", "1,2")
    assert (result.status, result.out) == (2, "")


@pytest.fixture(scope="module")
def by_reference():
    def hazard(t, study, k, x):
        return sim.humped(t, study, k, x) * np.exp(0.5 * (ord(k) * int(study[1]) % 3 - 1))

    network = pynma.Network(sim.simulate(hazard, size=120))
    models = {name: {"reference": name} for name in "AC"}
    options = {"effects": "random", "n_knots": 2, "priors": {"tau": "gamma(8, 20)"}}
    return pynma.fit_many(network, models, progress=False, **options)


@pytest.mark.parametrize("predictive", [False, True])
@pytest.mark.parametrize("study", ["S1", "S3", "S4"])
def test_random_effects_curves_do_not_change_with_the_reference(by_reference, study, predictive):
    assert_same_distribution(
        *(
            fit.population(study, predictive=predictive).survival([6, 20], per_draw=True)
            for fit in by_reference.values()
        )
    )
