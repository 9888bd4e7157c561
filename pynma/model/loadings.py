"""The random walks and random effects as linear maps of independent steps of equal variance."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, helmert

from pynma.arrays import Floats
from pynma.model.design import Design
from pynma.splines.basis import SplineBasis


@dataclass(frozen=True, eq=False)
class SharedGroup:
    """Steps that share one scale, and what they add to the shared walks and to the arms' η."""

    walks: Floats  # walks × basis functions × steps
    arms: Floats  # arms × steps


def walk_loading(basis: SplineBasis, size: int) -> Floats:
    """size × steps: a weighted walk that starts at 0, padded with zeros past the basis."""
    loading = np.zeros((size, basis.size - 1))
    loading[1 : basis.size] = np.tri(basis.size - 1) * np.sqrt(basis.walk_weights)
    return loading


def half_correlated(size: int) -> Floats:
    """The Cholesky factor of P, which has 1 on its diagonal and 0.5 elsewhere."""
    return np.linalg.cholesky((np.eye(size) + 1) / 2).astype(float)


def baseline_loadings(design: Design) -> list[Floats]:
    return [walk_loading(design.bases[key[0]], design.n_basis) for key in design.baselines]


def shared_groups(design: Design) -> list[SharedGroup]:
    """In the order of ``Design.scale_names``."""
    spec, n_walks, n_arms = design.spec, len(design.walk_names), len(design.arms)
    sizes = [len(treatments) for treatments in design.study_treatments.values()]
    mixings = [half_correlated(len(design.treatments))] if spec.hazards == "nph" else []
    mixings += [np.eye(1)] * len(design.shape_terms)
    if spec.random_departures:
        # Departures sum to zero in each study, so that its baseline keeps its meaning. Between
        # any two arms they differ by a walk of scale sigma_departure.
        mixings.append(block_diag(*(helmert(size).T / np.sqrt(2) for size in sizes)))
    walk = walk_loading(design.bases[design.studies[0]], design.n_basis)
    groups, first = [], 0
    for mixing in mixings:
        walks = np.zeros((n_walks, design.n_basis, mixing.shape[1] * walk.shape[1]))
        walks[first : first + len(mixing)] = np.kron(mixing, walk).reshape(-1, *walks.shape[1:])
        groups.append(SharedGroup(walks, np.zeros((n_arms, walks.shape[2]))))
        first += len(mixing)
    if spec.effects == "random":
        arms = block_diag(*(_study_effects(design, study) for study in design.studies))
        groups.append(SharedGroup(np.zeros((n_walks, design.n_basis, arms.shape[1])), arms))
    return groups


def _study_effects(design: Design, study: str) -> Floats:
    """Every arm but the reference has a random effect; unrelated means refer to the first arm."""
    treatments = design.study_treatments[study]
    fixed = int(design.spec.ume or treatments[0] == design.spec.reference)
    return np.pad(half_correlated(len(treatments) - fixed), [(fixed, 0), (0, 0)])
