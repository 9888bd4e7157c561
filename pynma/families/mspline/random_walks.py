"""The random walks and random effects as linear maps of independent steps of equal variance."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, helmert

from pynma.arrays import Floats
from pynma.effects.design import half_correlated
from pynma.families.mspline.design import SplineDesign


@dataclass(frozen=True, eq=False)
class SharedGroup:
    """Steps that share one scale, and what they add to the shared walks and to the arms' η."""

    scale: int  # its place in ``SplineDesign.scales``
    walks: Floats  # walks × basis functions × steps
    arms: Floats  # arms × steps


def baseline_loadings(model: SplineDesign) -> list[Floats]:
    return [
        model.bases[study].walk_loading(
            model.n_basis, [(fall.start, fall.end) for fall in model.falls.get(study, ())]
        )
        for study, *_ in model.baselines
    ]


def _treatment_mixing(model: SplineDesign) -> Floats:
    if not model.centred:
        return half_correlated(len(model.shaped))
    groups = model.shape_groups
    return groups.mixing(half_correlated(sum(map(len, groups.with_curves))))


def shared_groups(model: SplineDesign) -> list[SharedGroup]:
    """One for each scale but the baselines'."""
    n_walks, n_arms = len(model.shape_effects), len(model.arms)
    sizes = [len(treatments) for treatments in model.study_treatments.values()]
    # Which walks each scale governs, and how it mixes independent ones. Departures sum to zero in
    # each study, so that its baseline keeps its meaning; between two arms they have its scale.
    mixings = {"sigma_gamma": ("gamma[", _treatment_mixing(model))}
    for term in model.shape_terms:
        mixings[f"sigma_shape[{term.label}]"] = f"shape[{term.label}]", np.eye(1)
    if model.spec.random_departures:
        mixings["sigma_departure"] = (
            "departure[",
            block_diag(*(helmert(n).T / np.sqrt(2) for n in sizes)),
        )
    walk, groups = model.trial_basis.walk_loading(model.n_basis), []
    for scale, name in enumerate(model.scales.names):
        if name in model.random_terms:
            arms = model.random_terms[name]
            groups.append(
                SharedGroup(scale, np.zeros((n_walks, model.n_basis, arms.shape[1])), arms)
            )
        elif name in mixings:
            start, mixing = mixings[name]
            walks = np.zeros((n_walks, model.n_basis, mixing.shape[1] * walk.shape[1]))
            own = [effect.startswith(start) for effect in model.shape_effects]
            walks[own] = np.kron(mixing, walk).reshape(-1, *walks.shape[1:])
            groups.append(SharedGroup(scale, walks, np.zeros((n_arms, walks.shape[2]))))
    return groups
