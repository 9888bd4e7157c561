"""The cost-effectiveness workbook, recalculated in LibreOffice against a second implementation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma.cli.main import main
from pynma.curves.scenario import Floor, Scenario
from pynma.economics.frontier import DOMINATED, FRONTIER, incremental_table
from pynma.families.mspline.basis import SplineBasis
from pynma.families.mspline.hazards import SplineHazards
from tests.cli.command import pynma_command
from tests.excel import cea_oracle as oracle
from tests.excel.audit import audit, package_faults
from tests.excel.macros import quick_copy
from tests.excel.made_curves import LIFE_TABLE, PROVENANCE, curves_from, made_curves, public
from tests.excel.reading import Cached, stale_cells

NAMES = ("=1+1", "OS1", "A/B [high]", "Café " + "x" * 75)
INPUTS = pd.DataFrame(
    [
        ["threshold", None, 50_000, None, None],
        ["utility_progressed", None, 0.5, 0.05, "normal"],
        ["cost_treatment", None, 900, 200, "lognormal"],
        ["cost_treatment", "OS1", 400, 100, None],
        ["months_treated", "OS1", 7.5, None, None],
    ],
    columns=["parameter", "treatment", "mean", "se", "distribution"],
)


FREE = ["cost_treatment", "cost_later_treatment", "qaly_loss", "cost_death"]
FREE += ["cost_progression_free", "cost_progressed"]


def live_totals(book):
    names = ("costs", "qalys", "life_years", "capped")
    return np.vstack([book.numbers(f"cea_{name}") for name in names])


def assert_frontier(rows, names, costs, qalys):
    icers = {row[0]: row[5] or 0 for row in rows if row[7] == FRONTIER}
    expected = oracle.walk_frontier(costs, qalys)
    assert icers == pytest.approx({names[k]: icer for k, icer in expected.items()}, rel=1e-8)


def test_the_real_network_matches_numpy(libreoffice, shared_fit, tmp_path, capsys):
    pfs, os = (shared_fit(f"nonsquamous_{e}", draws=250, n_knots=3) for e in ("pfs", "os"))
    path = tmp_path / "cea.xlsx"
    flags = ["--pfs", pfs.path, "--os", os.path, "--out", path, "--horizon=10y", "--iterations=20"]
    assert main(["cea", *map(str, flags)]) in (0, 3)
    assert "only one endpoint has them: 'sug+che', 'tis+che', 'niv+ipi'" in capsys.readouterr().err
    assert package_faults(path) == []
    with libreoffice.open(quick_copy(path)) as book:
        book.calculate()
        [names] = book.values("cea_treatments")
        assert set(names) == set(pfs.treatments) & set(os.treatments)
        for iteration in (0, 1, 20):
            book.set("nma_iteration", iteration)
            curves = (oracle.endpoint_survival(book, e, iteration) for e in ("PFS", "OS"))
            # Past these, an endpoint may hold an arm that only the learned rule needs.
            expected = oracle.totals(book, *(x[:, : len(names)] for x in curves))
            np.testing.assert_allclose(live_totals(book), expected, rtol=0, atol=1e-8)
            assert_frontier(book.values("cea_incremental"), names, *expected[:2])
            assert (book.errors(), book.value("nma_checks_pass")) == ([], 1)
        assert expected[3].any()
        stored = book.numbers("nma_psa_results")[-1, :-2]
        np.testing.assert_allclose(stored, expected.ravel(), rtol=0, atol=1e-8)


@pytest.fixture(scope="module")
def endpoints():
    """Each has a treatment of its own and its own order, under every long-term assumption."""
    scenario = Scenario((20, 50), "hold", Floor(LIFE_TABLE, 80, 0.5, 2))
    pfs = made_curves(treatments=(*NAMES, "Only PFS"), knots=(0, 4, 25), seed=1)
    provenance = replace(PROVENANCE, checksum="1" * 64)
    order = (NAMES[0], "Only OS", *NAMES[:0:-1])
    os = made_curves(treatments=order, knots=(0, 9, 40), cure=True, provenance=provenance)
    return pfs.under(scenario), os.under(scenario)


@pytest.fixture(scope="module")
def small(endpoints, tmp_path_factory):
    path = tmp_path_factory.mktemp("cea") / "cea.xlsm"
    return path, pynma.cea(
        *map(public, endpoints), path, inputs=INPUTS, horizon="8y", cycle="3m", iterations=30
    )


@pytest.fixture(scope="module")
def opened(libreoffice, small):
    with libreoffice.open(quick_copy(small[0])) as live:
        yield live


def test_the_file_is_sound_and_its_cached_values_are_live_ones(book, small):
    path, table = small
    assert audit(path) == []
    assert stale_cells(path, book) == []
    rows = book.values("cea_incremental")
    assert [row[0] for row in rows] == table["treatment"].tolist()
    assert sorted(table["treatment"]) == sorted(NAMES)
    assert [row[8] for row in rows] == pytest.approx(table["net_benefit"].tolist())
    assert "sampled independently" in book.value("PSA results!A5")
    assert "placeholders, with no source: 21." in book.value("Results!A3")


def test_the_macro_repeats_the_stored_psa_and_follows_new_inputs(book, endpoints):
    stored = book.numbers("nma_psa_results")
    book.set("nma_psa_results", stored)  # so that it is put back
    assert book.value("cea_psa_status").startswith("Stored results")
    book.run("NMA_RUN_PSA")
    rerun = book.numbers("nma_psa_results")
    np.testing.assert_allclose(rerun[:, :-2], stored[:, :-2], rtol=0, atol=1e-8)
    assert book.formulas("PFS_nma_iteration") == [["=nma_iteration"]]

    changes = {
        "cea_half_cycle": 0,
        "cea_horizon": 5.1,
        "cea_discount_costs": 0.06,
        oracle.cell_of(book, "utility_progression_free"): 0.7501,
        oracle.cell_of(book, "cost_progression_free", column="D"): "lognormal",
        "OS_nma_wane_end": 70,
        "PFS_nma_past_evidence": "no-benefit",
        "nma_sampling": "normal",
        "nma_comparator": "OS1",
    }
    for place, value in changes.items():
        before = book.value(place)
        book.set(place, value)
        is_live = place.startswith("Inputs!")
        assert book.value("cea_psa_status").startswith("OUT OF DATE") != is_live, place
        book.set(place, before)
        assert book.value("cea_psa_status").startswith("Results of the macro"), place
    for place, value in changes.items():
        book.set(place, value)
    book.run("NMA_RUN_PSA")
    assert book.value("cea_psa_status").startswith("Results of the macro")

    book.set("nma_iteration", 30)
    [names] = book.values("cea_treatments")
    curves = (
        book.numbers(f"{prefix}_nma_survival")[:, [one.treatments.index(k) for k in names]]
        for prefix, one in zip(("PFS", "OS"), endpoints, strict=True)
    )
    results = book.numbers("nma_psa_results")[:, :-2].reshape(30, 4, -1)
    np.testing.assert_allclose(results[-1], oracle.totals(book, *curves), rtol=0, atol=1e-8)
    costs, qalys = results[:, 0], results[:, 1]
    assert_frontier(book.values("cea_psa_incremental"), names, costs.mean(0), qalys.mean(0))
    columns = (book.numbers(f"cea_{name}") for name in ("thresholds", "acceptability", "evpi"))
    for [threshold], chances, [evpi] in zip(*columns, strict=True):
        benefit = threshold * qalys - costs
        assert chances == pytest.approx(np.bincount(benefit.argmax(1), minlength=4) / 30)
        assert evpi == pytest.approx(benefit.max(1).mean() - benefit.mean(0).max(), abs=1e-8)
    assert (book.errors(), book.value("nma_checks_pass")) == ([], 1)


def test_nonsense_gives_errors_and_a_broken_formula_fails_the_checks(book):
    mean, se = (oracle.cell_of(book, "utility_progression_free", column=x) for x in "BC")
    for place, value in {mean: "", se: 0.6, "cea_horizon": 9, "cea_run": 999}.items():
        before = book.value(place)
        book.set(place, value)
        assert book.values("cea_qalys") == [[None] * 4], place
        assert book.value("nma_checks_pass") == 0
        book.set(place, before)
    assert book.value("nma_checks_pass") == 1
    book.set("Totals!B14", 0.5)
    assert book.value("nma_checks_pass") == 0


def test_the_frontier_is_the_textbooks_even_with_ties(book):
    rng = np.random.default_rng(1)
    [names] = book.values("cea_treatments")
    for _ in range(40):
        costs, qalys = rng.integers(1, 6, (2, 4)).astype(float)
        book.set("cea_costs", costs)
        book.set("cea_qalys", qalys)
        rows, table = book.values("cea_incremental"), incremental_table(costs, qalys)
        assert_frontier(rows, names, costs, qalys)
        assert [row[7] for row in rows] == table["status"].tolist()
        for k in table.index[table["status"] == DOMINATED]:
            assert ((costs <= costs[k]) & (qalys >= qalys[k])).sum() > 1


def test_one_row_for_all_treatments_is_one_parameter(book):
    curves = [
        made_curves(proportional=True),
        made_curves(provenance=replace(PROVENANCE, checksum="")),
    ]
    fixed = [[name, None, 0, None, None] for name in FREE]
    rows = pd.DataFrame([["cost_once", None, 3000, 900, "gamma"], *fixed], columns=INPUTS.columns)
    model = pynma.cost_effectiveness(*public(curves), inputs=rows, horizon=12, iterations=2000)
    costs = model.psa()["cost"].to_numpy().reshape(-1, 3)
    assert costs.std(axis=0) == pytest.approx([900] * 3, rel=0.1)
    assert np.ptp(costs, axis=1).max() == 0

    book.set("nma_iteration", 3)
    [names], prices = book.values("cea_treatments"), book.numbers("cea_cost_treatment")[:, 0]
    assert len({price for name, price in zip(names, prices, strict=True) if name != "OS1"}) == 1


def test_the_probabilistic_result_leads_and_a_disagreement_is_warned_of(tmp_path):
    """B's hazard is usually a little above A's, but so uncertain that its mean survival is
    longer.
    """
    noise = np.random.default_rng(0).normal(0, [0.01, 1.5], (400, 2))
    theta = (np.log([[1.0, 1.1]]) + noise - noise.mean(axis=0))[..., None]
    hazards = SplineHazards(theta, SplineBasis((0.0, 12.0), 0))
    endpoints = [
        public(
            curves_from(hazards, {"A": 12, "B": 12}, provenance=replace(PROVENANCE, checksum=name))
        )
        for name in ("pfs", "os")
    ]
    free = [[name, None, 0, None, None] for name in (*FREE, "cost_once")]
    options = {
        "inputs": pd.DataFrame(free, columns=INPUTS.columns),
        "cycle": "6m",
        "iterations": 400,
    }
    with pytest.warns(pynma.PynmaWarning, match="most cost-effective treatment is B against A"):
        base = pynma.cea(*endpoints, tmp_path / "cea.xlsx", **options)
    means = pynma.cea(*endpoints, tmp_path / "cea.xlsx", probabilistic=True, **options)
    assert [table["treatment"][0] for table in (base, means)] == ["A", "B"]
    assert "the most cost-effective is B. Results DISAGREES" in Cached(tmp_path / "cea.xlsx").text(
        "About"
    )


def test_the_command_prints_both_analyses(example_fit, example_ph_fit, tmp_path):
    ask = (
        "cea",
        "--pfs",
        example_ph_fit.path,
        "--os",
        example_fit.path,
        "--out",
        tmp_path / "a.xlsx",
    )
    ask += ("--horizon=10y", "--cycle=6m", "--iterations=40")
    printed, found = pynma_command(*ask), pynma_command(*ask, "--json").json
    assert list(printed.table) == [
        *("treatment", "life_years", "cost", "qalys", "status", "against", "incremental_cost"),
        *("incremental_qalys", "icer", "net_benefit", "cycles_capped"),
    ]
    assert [row["cost"] for row in found["deterministic"]] == pytest.approx(printed.table["cost"])
    for key, draws in (("cost", "costs"), ("qalys", "qalys")):
        means = dict(zip(found["psa"]["treatments"], np.mean(found["psa"][draws], 0), strict=True))
        assert {row["treatment"]: row[key] for row in found["probabilistic"]} == pytest.approx(
            means
        )
    best = max(found["probabilistic"], key=lambda row: row["net_benefit"])["treatment"]
    assert f"{best} is the most cost-effective treatment at £30,000 a QALY" in printed.err


def test_a_fit_that_is_not_precise_enough_is_not_shown_in_green(tmp_path):
    imprecise = replace(PROVENANCE, clean=False, convergence="Not precise enough.", checksum="")
    endpoints = public([made_curves(), made_curves(provenance=imprecise)])
    pynma.cea(*endpoints, tmp_path / "a.xlsx", horizon=12, iterations=3)
    cells = [cell for sheet in Cached(tmp_path / "a.xlsx").book for row in sheet for cell in row]
    styles = {cell.style for cell in cells if cell.value == imprecise.convergence}
    assert styles == {"pynma warning"}


def test_one_fit_given_twice_is_still_sampled_independently():
    curves = made_curves()
    with pytest.warns(pynma.PynmaWarning, match="the same data"):
        model = pynma.cost_effectiveness(*public([curves] * 2), horizon=12, iterations=300)._model
    normals = [one.iterations.normals[:, 0] for one in model.fitted.values()]
    uniforms = next(iter(model.uniforms.values()))
    assert np.abs(np.corrcoef([*normals, uniforms]) - np.eye(3)).max() < 0.2


@pytest.mark.parametrize(
    ("os", "words"),
    [
        (made_curves(time_unit="years"), "PFS fit is in months and the OS fit is in years"),
        (made_curves(treatments=("X", "Y")), "no treatment in common"),
        (made_curves(treatments=("A", "Y")), "only 'A' in common"),
        (made_curves(treatments=("B", "A")), "comparator is 'A' for PFS and 'B' for OS"),
    ],
)
def test_endpoints_that_do_not_go_together_are_refused(os, words, tmp_path):
    with pytest.raises(pynma.InputError, match=words):
        pynma.cea(public(made_curves()), public(os), tmp_path / "cea.xlsx")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("cost_treatmnt,,1,,", "Did you mean 'cost_treatment'"),
        ("cost_treatment,Z,1,,", "there is no treatment 'Z'"),
        ("cost_progressed,A,0.5,,", "the same for all"),
        ("utility_progressed,,75,,", "from -1 to 1"),
        ("utility_progressed,,0.5,0.6,", "beta distribution needs"),
        ("discount_costs,,3.5,,", "from 0 to 1"),
        ("months_treated,,12,2,", "is not sampled"),
        ("cost_once,,12,2,fixed", "needs a distribution"),
        ("cost_once,,0,5,gamma", "needs a mean above 0"),
        ("cost_once,,lots,,", "cannot read 'lots'"),
        ("cost_death,,2,,", "given twice"),
    ],
)
def test_a_bad_input_is_named_with_its_row(row, words, tmp_path):
    table = tmp_path / "inputs.csv"
    table.write_text(f"parameter,treatment,mean,se,distribution\ncost_death,,1,,\n{row}\n")
    with pytest.raises(pynma.InputError, match=f"inputs.csv, row 3.*{words}"):
        pynma.cea(public(made_curves()), public(made_curves()), tmp_path / "cea.xlsx", inputs=table)


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("--population=Nowhere", "Unknown population of the PFS fit"),
        ("--population=A,B", "one population"),
        ("--comparator=Nothing", "Unknown treatment of both fits"),
        ("--prefix=X", "is for pynma excel"),
        ("--iterations=900000", "--iterations"),
    ],
)
def test_the_command_refuses_bad_flags(flag, words, example_fit, example_ph_fit, tmp_path, capsys):
    fits = [f"--pfs={example_fit.path}", f"--os={example_ph_fit.path}"]
    assert main(["cea", *fits, f"--out={tmp_path / 'cea.xlsx'}", flag]) == 2
    assert words in capsys.readouterr().err
