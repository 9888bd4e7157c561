"""The hazards of each treatment in a population, from a posterior."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy.special import expit

from pynma.arrays import Floats, Ints
from pynma.curves.hazards import FittedHazards
from pynma.curves.mixture import MixtureHazards
from pynma.data.piecewise import PiecewiseHazard
from pynma.effects.blocks import Draws, combine
from pynma.effects.quadrature import gauss_rule
from pynma.errors import InputError
from pynma.families.model import Model
from pynma.fitting.posterior import Posterior
from pynma.fitting.representatives import representative_shares
from pynma.fitting.requests import predictable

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

    def hazards(self) -> FittedHazards:
        if len(self._groups) <= _MOST_SHAPES:
            return self._hazards()
        # Chosen on every treatment, so that a curve does not depend on which others are asked for.
        every = replace(self, treatments=predictable(self._model, self.study))
        return replace(self, people=every._representatives())._hazards()

    def _representatives(self) -> pd.DataFrame:
        index = np.unique(np.linspace(0, len(self._draws) - 1, _DRAWS_TO_MATCH).astype(np.int64))
        offsets = self._offsets(index, np.arange(len(self._kinds)))
        shares = representative_shares(self._curves(index, self._group_of, offsets), self._shares)
        return self._kinds.assign(weight__=shares)[shares > 0]

    def _hazards(self) -> FittedHazards:
        every = np.arange(len(self._draws))
        if len(self._kinds) == 1:
            hazards = self._members(every)[0]
        else:
            example = self._members(every[:1])[0]
            hazards = MixtureHazards(self._members, every, example, len(self.treatments))
        cure = None
        if self._model.spec.cure:
            columns = self._model.cure_columns([(self.study, k) for k in self.treatments])
            cure = expit(combine(columns, self._draws)).clip(1e-300, 1 - 1e-15)
        return replace(hazards, cure=cure, background=self.background)

    def _curves(self, index: Ints, group: Ints, offsets: Floats) -> FittedHazards:
        """Of each treatment's members, who are in these groups and have these offsets in η."""
        shapes = self._model.shapes(self._draws.take(index), self.study, *self._shapes)
        shapes = shapes.reshape(
            len(index), len(self.treatments), len(self._groups), shapes.shape[-1]
        )[:, :, group]
        eta = (self._eta[index, :, None] + offsets).reshape(len(index), -1)
        return self._model.hazards(self.study, shapes.reshape(*eta.shape, shapes.shape[-1]), eta)

    def _members(self, index: Ints) -> tuple[FittedHazards, Floats]:
        rows = np.concatenate([rows[:0] if len(rows) > _NODES else rows for rows in self._groups])
        offsets, group = [self._offsets(index, rows)], self._group_of[rows]
        shares = [np.broadcast_to(self._shares[rows], offsets[0].shape)]
        for number, (nodes, weights) in self._nodes.items():
            offsets.append(nodes[index])
            shares.append(weights[index])
            group = np.append(group, [number] * _NODES)
        with np.errstate(divide="ignore"):
            log_shares = np.log(np.concatenate(shares, axis=2))
        return self._curves(index, group, np.concatenate(offsets, axis=2)), log_shares

    @property
    def _model(self) -> Model:
        return self.posterior.model

    @cached_property
    def _draws(self) -> Draws:
        draws = self.posterior.draws
        return (
            self._model.in_new_study(draws, partial(self._new_study, 1))
            if self.predictive
            else draws
        )

    @cached_property
    def _kinds(self) -> pd.DataFrame:
        """The distinct people, with their total weights."""
        names = list(self._model.spec.covariates)
        if not names:
            return pd.DataFrame({"weight__": [1.0]})
        return self.people.groupby(names)[["weight__"]].sum().reset_index()

    @cached_property
    def _shares(self) -> Floats:
        return self._kinds["weight__"].to_numpy() / self._kinds["weight__"].sum()

    @cached_property
    def _groups(self) -> list[Ints]:
        """Those who share a shape."""
        spec = self._model.spec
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
        design = self._model
        if not design.studies:
            return np.zeros(len(self.treatments), np.int64), np.zeros((len(self.treatments), 0))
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
        terms = self._model.rate_terms
        matrix = self._model.rate_design(self._on_each_treatment(self._kinds))
        return matrix.reshape(len(self.treatments), len(self._kinds), len(terms))

    def _offsets(self, index: Ints | slice, rows: Ints) -> Floats:
        return np.tensordot(self._draws["beta"][index], self._rate_design[:, rows], axes=(1, 2))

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
        model, draws = self._model, self._draws
        if self.own_arm:
            return model.arm_eta(draws)[:, [model.arms[self.study, k] for k in self.treatments]]
        effects = model.effects(draws)
        if self.predictive and model.spec.effects == "random":
            effects = effects + draws["tau"] * self._new_study(0)
        chosen = list(map(model.treatments.index, self.treatments))
        if not model.studies:
            return effects[:, chosen]
        if own := model.cohorts.get(self.study):
            effects = effects - effects[:, [model.treatments.index(own)]]
        arms = [model.arms[self.study, k] for k in model.study_treatments[self.study]]
        level = draws["mu"][:, model.studies.index(self.study)] + draws["arm_effects"][
            :, arms
        ].mean(axis=1)
        return level[:, None] + effects[:, chosen]

    def _new_study(self, stream: int, *steps: int) -> Floats:
        """Draws × treatments × steps. They sum to 0, and any two differ by a standard normal.

        They are seeded by the fit, so that every output shows the same new study.
        """
        names = self._model.network.treatments
        generator = np.random.default_rng([self.posterior.sampler.seed, 1 + stream])
        noise = generator.standard_normal((len(self.posterior.draws), len(names), *steps))
        noise = (noise - noise.mean(axis=1, keepdims=True)) / np.sqrt(2)
        return noise[:, list(map(names.index, self._model.treatments))]
