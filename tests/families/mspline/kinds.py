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
COUNTS = pd.DataFrame(
    [
        *(["N1", "A", *row] for row in ([0, 4, 30, 8], [4, 9, 20, 0], [9, 20, 18, 7])),
        *(["N1", "D", *row] for row in ([0, 4, 28, 5], [4, 9, 22, 4], [9, 17, 6, 6])),
        ["N2", "B", 0, 12, 40, 19],
        ["N2", "E", 0, 12, 44, 15],
    ],
    columns=["study", "treatment", "start", "end", "at_risk", "events"],
)
CONTRASTS = pd.DataFrame(
    [
        ["H1", "B", "C", -0.6, 0.3, 0.04, 18],
        ["H1", "F", "C", -0.2, 0.35, 0.04, 18],
        ["H2", "A", "G", 0.4, 0.25, np.nan, np.nan],
    ],
    columns=["study", "treatment", "comparator", "log_hr", "se", "covariance", "follow_up"],
)
CLASSES = pd.DataFrame({"treatment": list("ABCDEFG"), "class": list("xyyzyzw")})
COHORT = sim.simulate(sim.humped, {"Registry": ["B"]}, 16, 70.0, sim.people)
EVERY_KIND = pd.concat([PLAIN, COHORT], ignore_index=True)
EVERY_KIND["weight"] = np.where(EVERY_KIND["study"] == "S1", 1 + EVERY_KIND.index % 3, np.nan)
MIXING = {"baseline_study": "Registry", "weighted": True, "contrasts": CONTRASTS}
EVERYTHING = {**MIXING, "counts": COUNTS, "classes": CLASSES}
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
    "all evidence": (EVERY_KIND, {**EVERYTHING, "effects": "random", "random_departures": True}),
    "all evidence, ph split": (EVERY_KIND, {**EVERYTHING, **PH, "split": ["B", "C"]}),
    "all evidence, common classes, cure": (
        EVERY_KIND,
        {**EVERYTHING, "class_effects": "common", "cure": True, "background": BACKGROUND},
    ),
    "cohort and ratios, covariates": (EVERY_KIND, {**MIXING, **PH, "prognostic": ["age"]}),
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
    change, _ = pilot(
        LikelihoodData(design, gather_observations(design, design.constant_ratios), nodes)
    )
    return model_data(change.data) | change.stan_data(), change


def network_and_options(kind):
    frame, options = KINDS[kind]
    return split_options(frame, {"n_knots": 2, "reference": "A", **options})


def split_options(frame, options):
    """The network, and the options that are left for the fit."""
    data = {name: options[name] for name in [*MIXING, "counts"] if name in options}
    return pynma.Network(frame, **data), {k: v for k, v in options.items() if k not in data}
