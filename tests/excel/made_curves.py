"""Curves from seeded random draws, for tests that need no fit."""

import numpy as np
import pandas as pd

from pynma.data.life_table import LifeTable
from pynma.inference.curves import Curves
from pynma.inference.hazards import SplineHazards
from pynma.inference.provenance import Provenance
from pynma.splines.basis import SplineBasis

PROVENANCE = Provenance("made-up data", "0" * 64, "a model", 1, {"pynma": "0"}, True, "Converged.")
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
    return Curves(
        population,
        tuple(treatments),
        treatments[0],
        time_unit,
        dict(zip(treatments, np.linspace(knots[-1], knots[-1] / 2.3, count), strict=True)),
        float(knots[-1]),
        SplineHazards(basis, theta, cured, background),
        proportional,
        2,
        provenance,
        patients,
    )
