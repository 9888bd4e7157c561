"""Curves from seeded random draws, for tests that need no fit."""

from dataclasses import replace

import numpy as np
import pandas as pd

import pynma
from pynma.curves.curve_set import CurveSet
from pynma.curves.provenance import Provenance
from pynma.data.links import Links
from pynma.data.side.life_table import LifeTable
from pynma.families.mspline.basis import SplineBasis
from pynma.families.mspline.hazards import SplineHazards

PROVENANCE = Provenance(
    "made-up data", "0" * 64, "months", "a model", 1, 2, {"pynma": "0"}, True, True, "Converged."
)
AGES = np.arange(40, 101)
LIFE_TABLE = LifeTable(
    tuple(AGES.tolist()),
    tuple((3e-5 * np.exp(0.097 * AGES)).tolist()),
    tuple((1.2e-5 * np.exp(0.103 * AGES)).tolist()),
)


def made_curves(
    population="Trial",
    treatments=("A", "B", "C"),
    knots=(0, 3, 8.5, 20, 36),
    degree=3,
    draws=200,
    seed=0,
    proportional=False,
    cure=False,
    background=None,
    provenance=PROVENANCE,
    time_unit="months",
):
    rng = np.random.default_rng(seed)
    basis, count = SplineBasis(tuple(map(float, knots)), degree), len(treatments)
    shape = (1 if proportional else count, basis.size)
    theta = np.log(basis.constant_hazard) + rng.normal(0, 0.4, shape)
    theta = theta + rng.normal(0, 0.15, (draws, *shape)) + rng.normal(0, 0.1, (draws, count, 1))
    theta += np.linspace(0.3, -0.6, count)[:, None]
    cured = rng.beta(20, 80, (draws, count)) if cure else None
    patients = pd.DataFrame(
        {
            "treatment": np.repeat(treatments[:2], 150),
            "time": rng.exponential(25, 150 * len(treatments[:2])),
            "time2": np.nan,
            "entry": 0.0,
        }
    )
    patients["status"] = (patients["time"] < knots[-1]).astype(int)
    patients["time"] = patients["time"].clip(upper=knots[-1])
    ends = dict(zip(treatments, np.linspace(knots[-1], knots[-1] / 2.3, count), strict=True))
    return curves_from(
        SplineHazards(theta, basis, cure=cured, background=background),
        ends,
        population,
        replace(provenance, time_unit=time_unit),
        proportional=proportional,
        observed=patients,
    )


def curves_from(hazards, ends, population="Trial", provenance=PROVENANCE, **more):
    """One study, whose arms have these ends. The first is the comparator."""
    arms = pd.DataFrame({"study": population, "treatment": list(ends), "end": list(ends.values())})
    names = tuple(ends)
    return CurveSet(
        population, population, names, names[0], hazards, Links.of(arms), provenance, **more
    )


def public(curves):
    return (
        [pynma.Curves(one) for one in curves] if isinstance(curves, list) else pynma.Curves(curves)
    )
