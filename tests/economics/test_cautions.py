"""Placeholders give way to what was given, and each caution is of the analysis that it names."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma.data.network import arms_with_ends
from tests.economics.made_model import made
from tests.excel.macros import quick_copy
from tests.excel.made_curves import public
from tests.report.reading import Page

YEARS = np.arange(11.0)
CURVES = pd.concat(
    pd.DataFrame({"treatment": name, "years": YEARS, "survival": np.exp(-0.2 * YEARS)})
    for name in "AB"
)
FIVE_YEARS = pd.DataFrame({"from": [1, 61], "to": [60, None], "cost_treatment": [1000, 0]})


def built(pfs=CURVES, os=CURVES, rows=(), **options):
    """The model, and its warnings as one text."""
    rows = [("discount", None, 0), *rows]
    inputs = pd.DataFrame(rows, columns=["parameter", "treatment", "mean"])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        options = {"cycle": "1m", "iterations": 2, "inputs": inputs} | options
        model = pynma.cost_effectiveness(pfs, os, **options)
    return model, "\n".join(str(warning.message) for warning in caught)


def drug_costs(model):
    return model.breakdown().query("part == 'Acquisition'")["value"].to_numpy()


def months_within(years):
    return 12 * -np.expm1(-0.2 * years) / 0.2


def test_a_schedule_runs_to_its_end(libreoffice, tmp_path):
    model, said = built(schedule=FIVE_YEARS)
    np.testing.assert_allclose(drug_costs(model), 1000 * months_within(5), rtol=1e-4)
    assert "months_treated" not in said
    model.to_excel(tmp_path / "cea.xlsx")
    with libreoffice.open(quick_copy(tmp_path / "cea.xlsx")) as book:
        book.calculate()
        assert book.values("cea_by_kind")[0][1] == pytest.approx(1000 * months_within(5), 1e-4)
        assert "replaced: threshold, utility_progression_free" in book.value("Results!A3")
        book.set("cea_threshold", 1)
        assert "replaced: utility_progression_free" in book.value("Results!A3")


@pytest.mark.parametrize(
    ("options", "years"),
    [
        ({"tot": CURVES}, [10, 10]),
        ({"rows": [("time_on_treatment", "B", "progression")]}, [2, 10]),
        ({"rows": [("treatment_hr", "A", 1)]}, [10, 2]),
        ({"rows": [("time_on_treatment", None, "fixed")]}, [2, 2]),  # it is then the missing value
        ({"tot": CURVES, "rows": [("months_treated", "A", 36)]}, [3, 10]),
    ],
)
def test_a_time_on_treatment_that_was_given_is_not_cut(options, years):
    model, said = built(**options)
    expected = [1000, 2500] * months_within(np.array(years))
    np.testing.assert_allclose(drug_costs(model), expected, rtol=1e-4)
    assert ("months_treated (24)" in said) == (2 in years)


def test_a_stopping_rule_that_cuts_a_schedule_is_pointed_out():
    rule = [("months_treated", "B", 24)]
    assert "'B' is stopped at 24 months" in built(schedule=FIVE_YEARS, rows=rule)[1]
    endless = pd.DataFrame({"from": [1, 3], "to": [2, None], "cost_treatment": [900, 400]})
    assert "is stopped" not in built(schedule=endless, rows=rule)[1]


def test_a_placeholder_is_not_added_to_a_schedule():
    some = pd.DataFrame({"treatment": ["A"], "from": 1, "to": None, "cost_progressed": 50})
    with pytest.raises(pynma.InputError, match=r"cost_progressed for some .* not for 'B'"):
        built(schedule=some)
    built(schedule=some, rows=[("cost_progressed", None, 0)])


def test_every_placeholder_is_named():
    model, said = built(rows=[("cost_once", "A", 5), ("cost_death", None, 5)])
    named = re.search("with --inputs: (.*)", said)[1]
    assert set(re.findall(r"(\w+) \(", named)) == {name for name, _ in model.placeholders}
    assert "cost_once (1,000) for 'B'" in named and "cost_death" not in named


def test_the_cap_is_judged_in_the_psa_too(libreoffice, tmp_path):
    # At the means the curves are the same, and in the PSA they are drawn apart.
    curves = made("os", 2, treatments=("A", "B"))
    theta = curves.fitted.theta
    wide = replace(curves.fitted, theta=theta.mean(axis=0) + 5 * (theta - theta.mean(axis=0)))
    pfs = replace(curves, fitted=wide, provenance=replace(curves.provenance, checksum="pfs"))
    model, said = built(public(pfs), public(curves), horizon="10y", cycle="6m", iterations=100)
    psa = model._model.iterations
    removed = np.trapezoid(np.maximum(psa.pfs - psa.os, 0), dx=0.5, axis=1).mean(axis=0)
    assert f"{removed.max():.2f} years (" in said.partition("time: in the PSA, ")[2]
    assert "in the deterministic analysis" not in said
    model.write_report(tmp_path / "r.html")
    text = Page((tmp_path / "r.html").read_bytes()).text
    assert (
        f"at most {removed.max():.3f} progression-free years from any treatment in the PSA" in text
    )
    model.to_excel(tmp_path / "cea.xlsx")
    with libreoffice.open(quick_copy(tmp_path / "cea.xlsx")) as book:
        book.calculate()
        rows = book.values("PSA results!A1:B80")
        top = rows.index(["Treatment", "Mean years that the cap removes"])
        np.testing.assert_allclose([row[1] for row in rows[top + 1 : top + 3]], removed)


def with_arms(name, patients, **options):
    curves = made(name, 1, **options)
    arms = arms_with_ends(pynma.Network(patients))
    return public(replace(curves, provenance=replace(curves.provenance, arms=arms)))


def test_endpoints_that_disagree_are_named(tmp_path):
    os = pynma.example_network().patients[["study", "treatment", "time", "status"]]
    cut = (os["study"] == "SIM-1") & (os["time"] > 30)
    pfs = os.assign(time=os["time"].mask(cut, 30), status=os["status"].mask(cut, 0))
    pfs = pfs.drop(pfs.query("study == 'SIM-3' and treatment == 'Chemo'").index[::2])
    endpoints = (
        with_arms("pfs", pfs, treatments=("A", "B", "C")),
        with_arms("os", os.query("study != 'SIM-4'"), treatments=("A", "B", "D")),
    )
    model, said = built(*endpoints, horizon="5y", cycle="6m")
    model.write_report(tmp_path / "r.html")
    for text in (said, Page((tmp_path / "r.html").read_bytes()).text):
        assert "PFS has 'SIM-4', and OS does not" in text
        assert "different follow-up in 'SIM-1' (30 against 59.7 months)." in text
        assert "In 'SIM-3', 'Chemo' has 50 patients for PFS and 100 for OS" in text
        assert "There is no OS for 'C'. There is no PFS for 'D'." in text


def test_a_curve_that_reaches_zero_is_no_earlier_data_cut():
    os = pynma.example_network().patients[["study", "treatment", "time", "status"]]
    endpoints = with_arms("pfs", os.assign(time=os["time"] / 3, status=1)), with_arms("os", os)
    assert "same evidence" not in built(*endpoints, horizon="5y", cycle="6m")[1]
