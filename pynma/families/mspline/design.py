"""The spline's own parameters on a design: its bases, its random walks and their scales."""

from abc import ABC
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import log_softmax

from pynma.arrays import Floats, Ints
from pynma.effects.blocks import SCALAR, Blocks, Draws
from pynma.families.model import Model
from pynma.families.mspline.basis import SplineBasis
from pynma.families.mspline.hazards import SplineHazards
from pynma.families.mspline.knots import Knots
from pynma.families.mspline.likelihood import SplineUnit
from pynma.families.mspline.scans import Fall

# A study with fewer basis functions than the others is padded with ones of no weight.
_NO_WEIGHT = -200.0


@dataclass(frozen=True, eq=False)
class SplineDesign(Model, ABC):
    """A shape is log α. Its ``baselines`` are α* − φ, and these and the ``walks`` start at 0."""

    knots: Mapping[str, Knots]
    falls: Mapping[str, tuple[Fall, ...]] = field(default_factory=dict)  # that the knots follow

    @cached_property
    def bases(self) -> dict[str, SplineBasis]:
        distinct = {knots: SplineBasis(knots, self.spec.degree) for knots in self.knots.values()}
        return {study: distinct[self.knots[study]] for study in self.studies}

    @cached_property
    def n_basis(self) -> int:
        return max(basis.size for basis in self.bases.values())

    @cached_property
    def trial_basis(self) -> SplineBasis:
        """That of the shared walks. A baseline study's can reach further."""
        return next(basis for study, basis in self.bases.items() if study not in self.cohorts)

    def prior_logits(self, study: str) -> Floats:
        """(0, φ), padded to the largest basis."""
        basis = self.bases[study]
        padding = np.full(self.n_basis - basis.size, _NO_WEIGHT)
        return np.concatenate([[0.0], basis.prior_mean, padding])

    @cached_property
    def scales(self) -> Blocks:
        return Blocks(
            {
                "sigma": [": ".join(key) for key in self.baselines],
                "sigma_gamma": SCALAR if self.spec.hazards == "nph" else (),
                "sigma_shape": [term.label for term in self.shape_terms],
                "sigma_departure": SCALAR if self.spec.random_departures else (),
                **self.heterogeneity,
            }
        )

    @cached_property
    def parameters(self) -> Blocks:
        return Blocks({**self.fixed.labels, **self.scales.labels})

    @property
    def latent(self) -> Mapping[str, Sequence[str]]:
        own = {"baselines": self.scales.labels["sigma"], "walks": self.shape_effects}
        return {**own, **super().latent}

    def shapes(self, draws: Draws, study: str, baseline: Ints, shape_design: Floats) -> Floats:
        logits = self.prior_logits(study) + draws["baselines"][:, baseline]
        used = np.flatnonzero(shape_design.any(axis=0))
        if len(used) and self.bases[study] != self.trial_basis:
            return self._extended(study, logits, shape_design @ draws["walks"])
        if len(used):
            logits += shape_design[:, used] @ draws["walks"][:, used]
        return log_softmax(logits[..., : self.bases[study].size], axis=-1)

    def _extended(self, study: str, logits: Floats, walks: Floats) -> Floats:
        """On a baseline study's longer basis. The walks stay at their last values, and d is still
        the log ratio of cumulative hazards at the trials' last knot."""
        basis, trial = self.bases[study], self.trial_basis
        spread = [np.interp(basis.centres, trial.centres, row) for row in np.eye(trial.size)]
        own = log_softmax(logits[..., : basis.size], axis=-1)
        moved, rise = own + walks[..., : trial.size] @ spread, basis.i(trial.upper)[0]
        return moved + np.log((np.exp(own) @ rise) / (np.exp(moved) @ rise))[..., None]

    def hazards(self, study: str, shapes: Floats, eta: Floats) -> SplineHazards:
        return SplineHazards(shapes + eta[..., None], self.bases[study])

    def units(self, study: str, shapes: Floats) -> Callable[[Ints, Floats], SplineUnit]:
        alpha = np.exp(shapes).transpose(1, 2, 0).copy()
        return lambda shape_of, eta: SplineUnit(
            self.bases[study], alpha, shape_of, np.exp(eta.T, order="C")
        )

    def in_new_study(self, draws: Draws, noise: Callable[..., Floats]) -> Draws:
        if not self.spec.random_departures:
            return draws
        walk = self.trial_basis.walk_loading(self.n_basis)
        walks, own = draws["walks"].copy(), [f"gamma[{k}]" for k in self.shaped]
        steps = noise(walk.shape[1])[:, list(map(self.treatments.index, self.shaped))]
        departures = draws["sigma_departure"][..., None] * steps @ walk.T
        walks[:, list(map(self.shape_effects.index, own))] += departures
        return draws.replacing(walks=walks)

    def walk_points(self, draws: Draws) -> dict[str, Floats]:
        """Every third point of each walk, back from its last: neighbours move together."""
        walks = {
            f"baseline[{': '.join(key)}]": draws["baselines"][:, index, : self.bases[key[0]].size]
            for key, index in self.baselines.items()
        }
        shared = draws["walks"][..., : self.trial_basis.size].swapaxes(0, 1)
        walks |= {name: x for name, x in zip(self.shape_effects, shared, strict=True) if x.any()}
        return {
            f"{name}[{point}]": walk[:, point]
            for name, walk in walks.items()
            for point in range(walk.shape[1] - 1, 0, -3)
        }
