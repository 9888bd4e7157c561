"""The data of ``stan/mspline_nma.stan``, apart from its change of variables."""

from typing import Any

import numpy as np

from pynma.model.design import Design, parameter_kind
from pynma.model.general_terms import general_terms
from pynma.model.likelihood_data import LikelihoodData

_PRIOR_ARGUMENTS = {"normal": 2, "student_t": 3, "lognormal": 2, "gamma": 2}


def model_data(data: LikelihoodData) -> dict[str, Any]:
    design, profiles = data.design, data.profiles
    return {
        "n_basis": design.n_basis,
        "n_arms": len(design.arms),
        "n_baselines": len(design.baselines),
        "n_walks": len(design.walk_names),
        "n_shapes": len(data.shape_baseline),
        "shape_prior_mean": data.shape_prior_mean,
        "shape_baseline": data.shape_baseline + 1,
        "shape_design": data.shape_design,
        "anchor_shape": data.anchor_shape + 1,
        "anchor_exposure": data.anchor_exposure,
        "arm_design": design.arm_design,
        "n_profiles": len(profiles.arm),
        "n_beta": len(design.rate_terms),
        "beta_of": design.beta_indices + 1,
        "profile_arm": profiles.arm + 1,
        "profile_design": profiles.rate_design,
        **_priors(design),
        **data.sufficient_statistics(),
        **general_terms(data),
    }


def _priors(design: Design) -> dict[str, Any]:
    chosen = design.spec.parsed_priors
    names = design.fixed_names + design.scale_names
    priors = [chosen[parameter_kind(name)].general_form() for name in names]
    data: dict[str, Any] = {}
    for family, count in _PRIOR_ARGUMENTS.items():
        members = [index for index, prior in enumerate(priors) if prior.family == family]
        arguments = np.array([priors[index].arguments for index in members], dtype=float)
        data[f"n_{family}"] = len(members)
        data[f"{family}_of"] = np.array(members, dtype=np.int64) + 1
        data[f"{family}_args"] = arguments.reshape(len(members), count)
    return data
