"""Every fit is checked against the Kaplan-Meier curves."""

from pathlib import Path

import numpy as np
import pytest

import pynma
from tests import simulate as sim
from tests.cli.command import pynma_command

PLATEAU = Path(__file__).with_name("plateau.csv")
QUICK = {"chains": 2, "draws": 200, "progress": False}


def misfits(frame, **options):
    return " ".join(pynma.fit(pynma.Network(frame), **QUICK | options)._posterior.misfits)


def test_the_default_knots_follow_a_curve_that_falls_and_then_levels_off():
    fit = pynma.fit(pynma.read_network(PLATEAU), **QUICK)
    table = fit.population("Alder", treatments=["Bexamab"]).survival([9, 12, 18, 60])
    counted = np.array([22, 17, 15, 13]) / 150  # nobody is censored before month 80
    assert np.all(np.abs(table["mean"] - counted) < np.sqrt(counted * (1 - counted) / 150) * 1.25)
    assert fit._posterior.misfits == ()


def test_knots_that_cannot_follow_it_are_named_in_every_output(tmp_path):
    path, words = tmp_path / "fit.pynma", "far from the Kaplan-Meier curve for"
    flags = ("--knot-rule", "quantile-common", "--chains", 2, "--draws", 200)
    said = pynma_command("fit", PLATEAU, *flags, "--out", path).err
    assert words in said and "Bexamab in Alder at" in said and "Place --knots" in said
    assert words in pynma_command("predict", path).err
    assert words in " ".join(pynma_command("summary", path, "--json").json["warnings"])


def crossing(t, study, k, x):
    return 0.06 * np.exp((k == "B") * (1.5 - t / 4).clip(min=-1.5))


@pytest.mark.parametrize("observe", [lambda f: f, sim.delay, lambda f: sim.coarsen(f, visits=1.0)])
def test_crossing_curves_call_for_non_proportional_hazards(observe):
    frame = observe(sim.simulate(crossing, {"S": ["A", "B"]}, size=1200))
    assert "Fit --hazards nph" in misfits(frame, hazards="ph")
    assert misfits(frame) == ""


def test_studies_that_disagree_call_for_random_effects():
    def hazard(t, study, k, x):
        return 0.05 * np.exp((k == "B") * (0.6 if study == "S1" else -0.6)) + 0 * t

    frame = sim.simulate(hazard, {"S1": ["A", "B"], "S2": ["A", "B"]}, size=500)
    for hazards in ("nph", "ph"):
        assert "--effects random" in misfits(frame, n_knots=2, hazards=hazards)
    assert misfits(frame, n_knots=2, effects="random") == ""
