"""A small network for every kind of model."""

import numpy as np
import pandas as pd

import pynma
from pynma.effects.observations import gather_observations
from pynma.families.mspline.likelihood_data import LikelihoodData
from pynma.families.mspline.sampling import pilot
from pynma.families.mspline.stan_data import model_data
from pynma.fitting.jobs import plan_job
from tests import simulate as sim

FOLLOW_UP = {"S1": 24.0, "S2": 15.0, "S3": 30.0, "S4": 21.0}
PLAIN = sim.simulate(sim.humped, size=14, follow_up=FOLLOW_UP, covariates=sim.people)
PLAIN["time"] = np.ceil(PLAIN["time"] * 2) / 2  # ties, some of them on knots
MIXED, SUMMARIES = sim.only_summaries(PLAIN, ["S2"])
UNEVEN = PLAIN[(PLAIN["study"] != "S2") | (PLAIN.index % 4 == 0)]
CENSORED = sim.delay(sim.coarsen(PLAIN), latest=2.5)
EXTERNAL = pd.DataFrame(
    [["S1", "A", 24, 36, 90, 60], ["S1", "A", 36, 60, 50, 21], ["S1", "C", 10, 30, 20, 5]],
    columns=["study", "treatment", "start", "stop", "at_risk", "survivors"],
)
BACKGROUND = pd.DataFrame({"time": [0, 7, 19], "hazard": [0.004, 0.01, 0.02]})
PH = {"hazards": "ph"}
MULTILEVEL = {"summaries": SUMMARIES, "integration_points": 8, "modifiers": ["age", "male"]}

KINDS = {
    "nph": (PLAIN, {}),
    "ph": (PLAIN, PH),
    "ph, bases of different sizes": (UNEVEN, PH),
    "stratified": (PLAIN, {"hazards": "stratified"}),
    "piecewise": (PLAIN, {"degree": 0, "knots": [0, 3, 6, 12, 30]}),
    "exponential": (PLAIN, {**PH, "degree": 0, "n_knots": 0}),
    "linear": (PLAIN, {"degree": 1}),
    "quadratic, other reference": (PLAIN, {"degree": 2, "reference": "C"}),
    "random nph": (PLAIN, {"effects": "random"}),
    "random stratified": (PLAIN, {"effects": "random", "hazards": "stratified"}),
    "random departures": (PLAIN, {"effects": "random", "random_departures": True}),
    "ume": (PLAIN, {**PH, "ume": True}),
    "random ume": (PLAIN, {"effects": "random", "ume": True}),
    "split": (PLAIN, {**PH, "split": ["C", "B"]}),
    "random split": (PLAIN, {"effects": "random", "split": ["A", "C"]}),
    "modifiers": (PLAIN, {**PH, "prognostic": ["stage"], "modifiers": ["age", "male"]}),
    "shared modifiers": (PLAIN, {"modifiers": ["age", "stage"], "shared_modifiers": True}),
    "shape covariates": (PLAIN, {**PH, "shape_covariates": ["age", "stage"]}),
    "shape modifiers": (PLAIN, {"shape_modifiers": ["male"], "prognostic": ["male"]}),
    "strata": (PLAIN, {**PH, "stratify_by": ["stage"], "prognostic": ["stage"]}),
    "strata and arms": (PLAIN, {"hazards": "stratified", "stratify_by": ["male"]}),
    "multilevel": (MIXED, {**PH, **MULTILEVEL, "prognostic": ["stage"]}),
    "multilevel shapes": (MIXED, {**MULTILEVEL, "shape_covariates": ["age"], "cure": True}),
    "multilevel strata, censored": (
        sim.delay(sim.coarsen(MIXED), latest=2.5),
        {**PH, **MULTILEVEL, "stratify_by": ["male"], "background": BACKGROUND},
    ),
    "left, interval and delayed": (CENSORED, {}),
    "external": (PLAIN, {"external": EXTERNAL, "effects": "random"}),
    "background": (CENSORED, {**PH, "background": BACKGROUND}),
    "cure": (PLAIN, {"cure": True}),
    "cure, external and background": (
        CENSORED,
        {**PH, "cure": True, "external": EXTERNAL, "background": BACKGROUND},
    ),
    "heavy-tailed priors": (
        PLAIN,
        {
            "effects": "random",
            "priors": {
                "mu": "student_t(4, 1, 3)",
                "d": "cauchy(0.2, 1)",
                "tau": "uniform(0, 2)",
                "sigma": "half_cauchy(0.5)",
                "sigma_gamma": "half_student_t(5, 2)",
            },
        },
    ),
    "skewed priors": (
        PLAIN,
        {
            "effects": "random",
            "priors": {
                "tau": "lognormal(-2, 1.5)",
                "sigma": "gamma(2, 3)",
                "sigma_gamma": "exponential(2)",
                "d": "normal(-0.2, 0.4)",
            },
        },
    ),
}


def stan_inputs(kind, nodes):
    """The Stan program's data, and the change of variables in it."""
    design = plan_job(*network_and_options(kind)).model
    change, _ = pilot(LikelihoodData(design, gather_observations(design), nodes))
    return model_data(change.data) | change.stan_data(), change


def network_and_options(kind):
    frame, options = KINDS[kind]
    return pynma.Network(frame), {"n_knots": 2, "reference": "A", **options}
