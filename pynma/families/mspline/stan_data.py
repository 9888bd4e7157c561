"""The data of ``stan/mspline_nma.stan``, apart from its change of variables."""

from typing import Any

from pynma.effects.priors import prior_data
from pynma.families.mspline.general_terms import general_terms, ratio_terms
from pynma.families.mspline.likelihood_data import LikelihoodData


def model_data(data: LikelihoodData) -> dict[str, Any]:
    model, profiles = data.model, data.profiles
    return {
        "n_basis": model.n_basis,
        "n_arms": len(model.arms),
        "n_baselines": len(model.baselines),
        "n_walks": len(model.shape_effects),
        "n_shapes": len(data.shape_baseline),
        "shape_prior_mean": data.shape_prior_mean,
        "shape_baseline": data.shape_baseline + 1,
        "shape_design": data.shape_design,
        "arm_shape": data.arm_shape + 1,
        "arm_exposure": data.arm_exposure,
        "arm_design": model.fixed.matrix(model.arm_columns),
        "n_profiles": len(profiles.arm),
        "n_beta": len(model.rate_terms),
        "beta_of": model.fixed.places("beta") + 1,
        "profile_arm": profiles.arm + 1,
        "profile_design": profiles.rate_design,
        **prior_data([*model.fixed.owners, *model.scales.owners], model.spec.parsed_priors),
        **data.sufficient_statistics(),
        **general_terms(data),
        **ratio_terms(data),
    }
