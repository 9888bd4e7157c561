"""Simulation-based calibration of the rival families. Data come from the SciPy oracle."""

import warnings

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma.fitting.jobs import plan_job
from tests.calibration import RANKS
from tests.families.parametric.oracle import FAMILIES, arm_curve

ARMS, SIZE, END = [("S1", "A"), ("S1", "B"), ("S2", "A"), ("S2", "B")], 25, 24.0
GRID = np.geomspace(1e-4, END, 120)


def ranks(family, seed):
    """Of the true μ, d and first shape and shape effect among the posterior's draws."""
    rng, options = (
        np.random.default_rng([seed, list(FAMILIES).index(family)]),
        dict(FAMILIES[family]),
    )
    accelerated = options["family"] in (
        "weibull-aft",
        "lognormal",
        "loglogistic",
        "gamma",
        "gengamma",
    )
    spreads = {
        "mu": (2.5 if accelerated else -2.5, 0.3),
        "d": (0, 0.3),
        "shape": (0, 0.2),
        "shape_effect": (0, 0.1),
    }
    options |= {
        "priors": {name: f"normal{each}" for name, each in spreads.items()},
        "reference": "A",
    }
    options |= {"knots": [0.5, 3, 8, 20]} if family == "royston-parmar" else {}
    frame = pd.DataFrame(np.repeat(ARMS, SIZE, axis=0), columns=["study", "treatment"])
    with warnings.catch_warnings(), pytest.MonkeyPatch.context() as patch:
        warnings.simplefilter("ignore", pynma.PynmaWarning)
        model = plan_job(
            pynma.Network(frame.assign(time=rng.uniform(1, END, len(frame)), status=1)), options
        ).model
        # Some priors are scaled by the patients' times, which must not vary with the data here.
        patch.setattr(type(model), "prior_map", model.prior_map)
        values = np.linalg.solve(
            model.prior_map, [rng.normal(*spreads[b]) for b in model.parameters.owners]
        )
        true, times = dict(zip(model.parameters.names, values, strict=True)), []
        grid = np.union1d(
            GRID,
            [edge for edge in (model.intervals.edges if model.intervals else ()) if edge < END],
        )
        for arm in ARMS:
            cumhaz = -np.log(np.maximum(list(map(arm_curve(model, true, *arm)[0], grid)), 1e-300))
            times += list(np.interp(rng.exponential(size=SIZE), cumhaz, grid, right=END))
        network = pynma.Network(frame.assign(time=times, status=np.less(times, END) * 1))
        sampler = {"chains": 1, "warmup": 150, "draws": 3 * (RANKS - 1), "seed": seed}
        draws = pynma.fit(network, progress=False, **options, **sampler).draws()[::3]
    first = {
        block: model.parameters.names[model.parameters.owners.index(block)]
        for block in spreads
        if block in model.parameters.owners
    }
    # The exponential has no shape, so its other intercept stands in.
    names = {block: first.get(block, "mu[S2]") for block in spreads}
    return {block: int((draws[name] < true[name]).sum()) for block, name in names.items()}
