"""The hazards of each treatment in a population, from a posterior."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import expit, log_softmax

from pynma.arrays import Floats, Ints
from pynma.data.piecewise import PiecewiseHazard
from pynma.errors import InputError
from pynma.inference.hazards import Hazards, SplineHazards
from pynma.inference.mixture import MixtureHazards
from pynma.inference.representatives import representative_shares
from pynma.inference.requests import predictable
from pynma.model.covariates import term_matrix
from pynma.model.loadings import walk_loading
from pynma.model.posterior import Posterior
from pynma.model.quadrature import gauss_rule

# Members who differ only in η are replaced by this many Gauss nodes of their η in each draw.
_NODES = 16
_MOST_SHAPES = 48  # with more, a few members stand in for the rest
_DRAWS_TO_MATCH = 40
_BLOCK_VALUES = 100_000


@dataclass(frozen=True, eq=False)
class Prediction:
    """A study's baseline, given to people with some covariates and a ``weight__`` each."""

    posterior: Posterior
    study: str
    treatments: Sequence[str]
    people: pd.DataFrame
    predictive: bool
    background: PiecewiseHazard | None
    own_arm: bool = False  # with the random effects of the study's own arms

    def hazards(self) -> Hazards:
        if len(self._groups) <= _MOST_SHAPES:
            return self._hazards()
        # Chosen on every treatment, so that a curve does not depend on which others are asked for.
        every = replace(self, treatments=predictable(self.posterior.design, self.study))
        return replace(self, people=every._representatives())._hazards()

    def _representatives(self) -> pd.DataFrame:
        design, draws = self.posterior.design, self.posterior.draws
        index = np.unique(np.linspace(0, len(draws) - 1, _DRAWS_TO_MATCH).astype(np.int64))
        eta = self._eta[index, :, None] + self._offsets(index, np.arange(len(self._kinds)))
        theta = self._log_alpha(index)[:, :, self._group_of] + eta[..., None]
        shares = representative_shares(theta, self._shares, design.bases[self.study])
        return self._kinds.assign(weight__=shares)[shares > 0]

    def _hazards(self) -> Hazards:
        design, count = self.posterior.design, len(self.posterior.draws)
        basis, known = design.bases[self.study], self.background
        cure = None
        if design.spec.cure:
            logits = design.cure_design([(self.study, k) for k in self.treatments])
            cure = expit(self.posterior.draws.fixed @ logits.T).clip(1e-300, 1 - 1e-15)
        sizes = [min(len(group), _NODES) for group in self._groups]
        self._shapes  # noqa: B018  A missing stratum is refused now, not at first use.
        if sum(sizes) == 1:
            return SplineHazards(basis, self.members(np.arange(count))[0][:, :, 0], cure, known)
        return MixtureHazards(
            basis, self.members, np.arange(count), len(self.treatments), sum(sizes), cure, known
        )

    def _log_alpha(self, index: Ints) -> Floats:
        """Draws × treatments × groups × basis functions."""
        design, draws = self.posterior.design, self.posterior.draws.take(index)
        log_alpha = draws.log_alpha(design, self.study, *self._shapes)
        log_alpha = log_alpha.reshape(len(index), len(self.treatments), len(self._groups), -1)
        if self.predictive and design.spec.random_departures:
            log_alpha = log_softmax(log_alpha + self._new_departures[index, :, None], axis=-1)
        return log_alpha

    def members(self, index: Ints) -> tuple[Floats, Floats]:
        rows = np.concatenate([rows[:0] if len(rows) > _NODES else rows for rows in self._groups])
        offsets = [self._offsets(index, rows)]
        shares, group = (
            [np.broadcast_to(self._shares[rows], offsets[0].shape)],
            self._group_of[rows],
        )
        for number, (nodes, weights) in self._nodes.items():
            offsets.append(nodes[index])
            shares.append(weights[index])
            group = np.append(group, [number] * _NODES)
        eta = self._eta[index, :, None] + np.concatenate(offsets, axis=2)
        theta = self._log_alpha(index)[:, :, group] + eta[..., None]
        with np.errstate(divide="ignore"):
            return theta, np.log(np.concatenate(shares, axis=2))

    @cached_property
    def _kinds(self) -> pd.DataFrame:
        """The distinct people, with their total weights."""
        names = list(self.posterior.design.spec.covariates)
        if not names:
            return pd.DataFrame({"weight__": [1.0]})
        return self.people.groupby(names)[["weight__"]].sum().reset_index()

    @cached_property
    def _shares(self) -> Floats:
        return self._kinds["weight__"].to_numpy() / self._kinds["weight__"].sum()

    @cached_property
    def _groups(self) -> list[Ints]:
        """Those who share their spline coefficients."""
        spec = self.posterior.design.spec
        names = list(dict.fromkeys(spec.stratify_by + spec.shape_covariates + spec.shape_modifiers))
        if not names:
            return [np.arange(len(self._kinds))]
        return [np.asarray(rows) for rows in self._kinds.groupby(names).indices.values()]

    @cached_property
    def _group_of(self) -> Ints:
        group = np.empty(len(self._kinds), dtype=np.int64)
        for number, rows in enumerate(self._groups):
            group[rows] = number
        return group

    def _on_each_treatment(self, kinds: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([kinds.assign(study=self.study, treatment=k) for k in self.treatments])

    @cached_property
    def _shapes(self) -> tuple[Ints, Floats]:
        design = self.posterior.design
        rows = self._on_each_treatment(self._kinds.iloc[[group[0] for group in self._groups]])
        for key in design.baseline_keys(rows):
            if key not in design.baselines:
                raise InputError(
                    f"There is no baseline for {', '.join(key)}: no such patient is in the data. "
                    "Choose a population within the strata that were observed."
                )
        return design.baseline_of(rows), design.shape_design(rows, observed=self.own_arm)

    @cached_property
    def _rate_design(self) -> Floats:
        terms = self.posterior.design.rate_terms
        matrix = term_matrix(terms, self._on_each_treatment(self._kinds))
        return matrix.reshape(len(self.treatments), len(self._kinds), len(terms))

    def _offsets(self, index: Ints | slice, rows: Ints) -> Floats:
        betas = self.posterior.draws.fixed[index][:, self.posterior.design.beta_indices]
        return np.tensordot(betas, self._rate_design[:, rows], axes=(1, 2))

    @cached_property
    def _nodes(self) -> dict[int, tuple[Floats, Floats]]:
        nodes = {}
        for number, rows in enumerate(self._groups):
            if len(rows) > _NODES:
                step = max(1, _BLOCK_VALUES // (len(rows) * len(self.treatments)))
                rules = [
                    gauss_rule(self._offsets(slice(i, i + step), rows), self._shares[rows], _NODES)
                    for i in range(0, len(self.posterior.draws), step)
                ]
                offsets, shares = (np.concatenate(part) for part in zip(*rules, strict=True))
                nodes[number] = offsets, shares
        return nodes

    @cached_property
    def _eta(self) -> Floats:
        """Draws × treatments: μ + d, with the mean of the random effects of the study's arms.

        μ alone is the level of the reference's arm, so it would depend on which that is.
        """
        design, draws = self.posterior.design, self.posterior.draws
        if self.own_arm:
            own = [design.arms[self.study, k] for k in self.treatments]
            return draws.fixed @ design.arm_design[own].T + draws.arm_effects[:, own]
        first, others = len(design.studies), len(design.treatments) - 1
        effects = np.pad(draws.fixed[:, first : first + others], [(0, 0), (1, 0)])[:, self._columns]
        if self.predictive and design.spec.effects == "random":
            tau = draws.scales[:, [design.scale_names.index("tau")]]
            effects = effects + tau * self._new_study(0)
        arms = [design.arms[self.study, k] for k in design.study_treatments[self.study]]
        level = draws.fixed[:, design.studies.index(self.study)]
        return (level + draws.arm_effects[:, arms].mean(axis=1))[:, None] + effects

    @cached_property
    def _new_departures(self) -> Floats:
        design, draws = self.posterior.design, self.posterior.draws
        walk = walk_loading(design.bases[self.study], design.n_basis)
        scale = draws.scales[:, design.scale_names.index("sigma_departure"), None, None]
        return scale * self._new_study(1, walk.shape[1]) @ walk.T

    @property
    def _columns(self) -> list[int]:
        return [self.posterior.design.treatments.index(k) for k in self.treatments]

    def _new_study(self, stream: int, *steps: int) -> Floats:
        """Draws × treatments × steps. They sum to 0, and any two differ by a standard normal.

        They are seeded by the fit, so that every output shows the same new study.
        """
        names = self.posterior.design.evidence.network.treatments
        generator = np.random.default_rng([self.posterior.sampler.seed, 1 + stream])
        noise = generator.standard_normal((len(self.posterior.draws), len(names), *steps))
        noise = (noise - noise.mean(axis=1, keepdims=True)) / np.sqrt(2)
        return noise[:, [names.index(k) for k in self.treatments]]
