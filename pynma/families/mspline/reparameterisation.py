"""The change of variables between what the sampler moves and the model's parameters.

``stan/mspline_nma.stan`` applies it to evaluate the density; ``Reparameterisation.decode``
applies it to the draws. Any values of these fields give the same posterior: ``pilot.py`` picks
fast ones. docs/sampler.md derives both.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import log_softmax

from pynma.arrays import Floats, Ints
from pynma.effects.blocks import Draws
from pynma.effects.priors import inverse_limits
from pynma.families.mspline.likelihood_data import LikelihoodData
from pynma.families.mspline.random_walks import SharedGroup


@dataclass(frozen=True, eq=False)
class Reparameterisation:
    data: LikelihoodData
    groups: list[SharedGroup]
    baselines: list[Floats]
    shared_information: Floats
    shared_pull: Floats
    local_information: Floats
    local_pull: Floats
    local_pull_by_shared: Floats
    fixed_centre: Floats
    fixed_map: Floats  # of raw_fixed, the shared steps, the local steps and the log_exposures

    @cached_property
    def local_scale(self) -> Ints:
        return np.repeat(
            self.data.model.scales.places("sigma"), [b.shape[1] for b in self.baselines]
        )

    @cached_property
    def shared_scale(self) -> Ints:
        sizes = np.array([group.arms.shape[1] for group in self.groups], dtype=np.int64)
        return np.repeat(np.array([group.scale for group in self.groups], dtype=np.int64), sizes)

    @property
    def sizes(self) -> dict[str, int]:
        """The Stan program's parameters, in order."""
        return {
            "raw_scale": len(self.data.model.scales),
            "raw_fixed": len(self.fixed_centre),
            "raw_shared": len(self.shared_scale),
            "raw_local": len(self.local_scale),
        }

    @cached_property
    def inverse_scale_limit(self) -> Floats:
        model = self.data.model
        return inverse_limits(model.scales.owners, model.spec.parsed_priors)

    @cached_property
    def walk_loading(self) -> Floats:
        model = self.data.model
        empty = np.zeros((len(model.shape_effects), model.n_basis, 0))
        return np.concatenate([empty, *(group.walks for group in self.groups)], axis=2)

    @cached_property
    def arm_loading(self) -> Floats:
        empty = np.zeros((len(self.data.model.arms), 0))
        return np.hstack([empty, *(group.arms for group in self.groups)])

    def point(self, raw_scale: Floats) -> Floats:
        """The sampler's parameters at the centre of the posterior given these scales."""
        return np.pad(raw_scale, (0, sum(self.sizes.values()) - len(raw_scale)))

    def scales(self, raw_scale: Floats) -> Floats:
        return 1 / (np.exp(-raw_scale) + self.inverse_scale_limit)

    def decode(self, raw: Floats) -> Draws:
        """The model's parameters, from draws × the sampler's."""
        ends = np.cumsum(list(self.sizes.values()))[:-1]
        raw_scale, raw_fixed, raw_shared, raw_local = np.split(raw, ends, axis=1)
        scales = self.scales(raw_scale)
        shared = _steps(
            raw_shared, scales[:, self.shared_scale], self.shared_information, self.shared_pull
        )
        pull = self.local_pull + shared @ self.local_pull_by_shared.T
        local = _steps(raw_local, scales[:, self.local_scale], self.local_information, pull)
        baselines = np.stack(
            [local[:, self.local_scale == b] @ each.T for b, each in enumerate(self.baselines)],
            axis=1,
        )
        walks = np.tensordot(shared, self.walk_loading, axes=(1, 2))
        inputs = np.hstack([raw_fixed, shared, local, self._log_exposures(baselines, walks)])
        fixed = self.fixed_centre + inputs @ self.fixed_map.T
        model = self.data.model
        scale_of = [model.scales.names[scale] for scale in self.shared_scale]
        latent = {"baselines": baselines, "walks": walks}
        latent |= model.random_blocks(shared, self.arm_loading, scale_of)
        return Draws(model.fixed.split(fixed) | model.scales.split(scales) | latent)

    def _log_exposures(self, baselines: Floats, walks: Floats) -> Floats:
        data, log_exposures = self.data, []
        for shape, exposure in zip(data.arm_shape, data.arm_exposure, strict=True):
            logits = data.shape_prior_mean[shape] + baselines[:, data.shape_baseline[shape]]
            logits += data.shape_design[shape] @ walks
            log_exposures.append(np.log(np.exp(log_softmax(logits, axis=-1)) @ exposure))
        return np.column_stack(log_exposures)

    def stan_data(self) -> dict[str, Any]:
        model = self.data.model
        count, size = len(self.baselines), model.n_basis
        values = np.zeros((size, count, size - 1))
        columns = np.zeros(values.shape, dtype=np.int64)
        for b, loading in enumerate(self.baselines):
            values[:, b, : loading.shape[1]] = loading
            columns[:, b, : loading.shape[1]] = np.flatnonzero(self.local_scale == b)
        random = bool(model.random_terms)
        n_scales, n_fixed, n_shared, n_local = self.sizes.values()
        return {
            "n_scales": n_scales,
            "n_fixed": n_fixed,
            "n_shared": n_shared,
            "n_local": n_local,
            "inverse_scale_limit": self.inverse_scale_limit,
            "shared_scale": self.shared_scale + 1,
            "shared_information": self.shared_information,
            "shared_pull": self.shared_pull,
            "local_scale": self.local_scale + 1,
            "local_information": self.local_information,
            "local_pull": self.local_pull,
            "local_pull_by_shared": self.local_pull_by_shared,
            "fixed_centre": self.fixed_centre,
            "fixed_map": self.fixed_map,
            # Stan fills matrices column by column.
            "baseline_loading": values.reshape(size * count, size - 1),
            "baseline_loading_of": columns.reshape(size * count, size - 1).T.ravel() + 1,
            "walk_loading": self.walk_loading.transpose(1, 0, 2).reshape(
                size * len(model.shape_effects), n_shared
            ),
            "has_random_effects": int(random),
            "arm_loading": self.arm_loading if random else np.zeros((0, n_shared)),
        }


def _steps(raw: Floats, scale: Floats, information: Floats, pull: Floats) -> Floats:
    spread = 1 / np.sqrt(1 + scale**2 * information)
    return scale * spread * (raw + spread * scale * pull)
