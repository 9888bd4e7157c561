"""Each kind of model gets a report that says what was done to it, and nothing that was not."""

import numpy as np
import pytest

import pynma
from pynma.cli.main import main
from pynma.psa.errors import ApproximationError, SampleError
from tests import simulate as sim
from tests.families.mspline.kinds import network_and_options
from tests.report.reading import Page, numbers, page_of

pytestmark = pytest.mark.usefixtures("text_only")
QUICK = {"chains": 1, "warmup": 60, "draws": 40, "progress": False}
# Words that belong in the report of these kinds of model, and of no other.
MARKS = {
    "has curves only for the arms": {"stratified"},
    "defines no survival curves": {"random ume", "split"},
    "its own unrelated mean effect": {"random ume"},
    "Direct and indirect estimates of exp(d)": {"split"},
    "The between-study SD": {"random ume", "random departures"},
    "In a new study": {"random departures"},
    "Curves are marginal": {"multilevel"},
    "Sobol points": {"multilevel"},
    "Phillippo DM, Dias S": {"multilevel"},
    "The cured fraction in": {"cure, external and background"},
    "External survivor counts, with": {"cure, external and background"},
    "not tested: left- or interval-censored": {"cure, external and background"},
    "M-splines of degree 0": {"exponential"},
}


def quick_fit(kind):
    network, options = network_and_options(kind)
    return pynma.fit(network, **options, **QUICK)


@pytest.mark.parametrize("kind", sorted(set().union(*MARKS.values())))
def test_the_text_follows_the_model(kind):
    page = page_of(quick_fit(kind), iterations=50)
    text = page.text
    assert page.jargon == []
    assert {words for words in MARKS if words in text} == {w for w in MARKS if kind in MARKS[w]}
    assert " nan" not in text.lower()


def test_a_poor_fit_is_the_first_thing_said_and_sets_the_exit_status(tmp_path):
    quick_fit("ph").save(tmp_path / "poor.pynma")
    out = tmp_path / "report.html"
    assert main(["report", str(tmp_path / "poor.pynma"), "--out", str(out)]) == 3
    first = Page(out.read_bytes()).first_page
    assert 0 < first.index("did not converge") < first.index("A Bayesian")
    assert "The chains converged" not in first
    assert "most likely" not in first


def test_inconsistency_is_reported_only_where_it_was_fitted():
    def hazard(t, study, treatment, x):
        return 0.05 * np.exp(1.2 * ((study, treatment) == ("S3", "C"))) + 0 * t

    studies = {"S1": ["A", "B"], "S2": ["A", "C"], "S3": ["B", "C"]}
    network = pynma.Network(sim.simulate(hazard, studies, size=150))
    models = {"main": {}, "split": {"split": ["B", "C"]}, "ume": {"ume": True}}
    common = {"hazards": "ph", "n_knots": 1, "reference": "A", "chains": 2, "draws": 300}
    fits = pynma.fit_many(network, models, progress=False, **common)

    alone = page_of(fits["main"])
    assert "their consistency was not tested" in alone.first_page
    assert "node-splits" not in alone.table_names
    assert "10.1002/sim.3767" not in alone.text

    page, draws = page_of(fits), fits["split"].draws()
    assert "not tested" not in page.first_page
    assert "in 1 of 1 split comparison:" in page.text
    assert "doi:10.1002/sim.3767" in page.text and "doi:10.1177/0272989X12455847" in page.text
    assert any("disagree" in text and "C vs. B" in text for text in page.warnings)
    row, indirect = page.table("node-splits")["C vs. B"], draws["d[C]"] - draws["d[B]"]
    for column, effect in (("Indirect", indirect), ("Direct", indirect + draws["omega"])):
        expected = np.exp(effect.quantile([0.5, 0.025, 0.975]))
        assert numbers(row[column]) == [round(value, 2) for value in expected]


@pytest.mark.usefixtures("text_only")
def test_errors_that_the_export_measured_are_the_ones_shown(example_ph_fit):
    good, poor = SampleError(0.001, 0.002, 1.0), SampleError(0.077, 0.432, 3.0)

    def page(own_normals, posterior):
        error = ApproximationError("SIM-1", good, own_normals, posterior, good)
        return page_of(example_ph_fit, errors=[error])

    assert "iterations" not in page(good, good).first_page
    assert "its 95% limits are within 0.432" in page(good, poor).first_page
    sections = page(poor, good).sections
    assert [name for name, text in sections.items() if "approximation is poor" in text] == [
        "Using the workbook"
    ]


def test_one_treatment_is_compared_only_with_a_comparator(example_fit):
    alone, page = (
        page_of(example_fit, populations=[example_fit.population("SIM-1", treatments=[name])])
        for name in ("Immuno", "Chemo")
    )
    assert list(alone.table("hazard-ratios")) == ["Immuno"]
    assert "rankings" not in alone.table_names
    assert list(page.table("findings")) == ["Chemo"]
    assert not {"rankings", "hazard-ratios", "rmst-difference-by-scenario"} & set(page.table_names)
