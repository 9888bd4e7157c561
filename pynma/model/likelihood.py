"""The log-likelihood of each observation in each draw, for LOO and for checking the quadrature."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from pynma.arrays import Floats, Ints
from pynma.data.piecewise import PiecewiseHazard
from pynma.data.status import CENSORED, EVENT
from pynma.model.design import Design
from pynma.model.draws import Draws
from pynma.model.observations import Profiles
from pynma.splines.basis import SplineBasis

_BLOCK_VALUES = 65_536  # small enough to stay in the processor's cache
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class _Unit:
    """The curves of one unit. Draws run along the last axis of every array."""

    basis: SplineBasis
    alpha: Floats  # shapes × basis functions
    shape_of: Ints  # for each profile
    rate: Floats  # profiles
    cure: Floats | None
    background: PiecewiseHazard | None

    def with_mean(self) -> "_Unit":
        """One more draw: the posterior mean of θ and of the cure logit."""

        def extended(values: Floats) -> Floats:
            mean = np.exp(np.log(values.clip(min=_TINY)).mean(axis=-1, keepdims=True))
            return np.concatenate([values, mean], axis=-1)

        cure = None if self.cure is None else np.append(self.cure, expit(logit(self.cure).mean()))
        return replace(self, alpha=extended(self.alpha), rate=extended(self.rate), cure=cure)

    def log_likelihood(self, status: int, time: Floats, time2: Floats, entry: Floats) -> Floats:
        """Observations of one status × draws."""
        late = entry if entry.any() else None
        if self.cure is None and len(self.rate) == 1 and status in (CENSORED, EVENT):
            weights = self.alpha[0] * self.rate[0]
            exposure = self.basis.i(time) - (0 if late is None else self.basis.i(late))
            result = -exposure @ weights
            if status == EVENT:
                result += np.log(self.basis.m(time) @ weights + self._known("hazard", time))
        else:
            result = np.log(self._likelihood(status, time, time2, late).clip(min=_TINY))
        if self.background:
            result -= self._known("cumhaz", time) - self._known("cumhaz", entry)
        return result

    def _likelihood(self, status: int, time: Floats, time2: Floats, entry: Floats | None) -> Floats:
        cured = 0.0 if self.cure is None else self.cure
        # Without cure, survival to entry cancels within each profile.
        origin = entry if self.cure is None else None
        survival, density = self._uncured(time, origin, with_density=status == EVENT)
        likelihood = cured + (1 - cured) * survival
        if status == EVENT:
            likelihood = (1 - cured) * density + self._known("hazard", time) * likelihood
        elif status != CENSORED:
            across = np.exp(self._known("cumhaz", time) - self._known("cumhaz", time2))
            likelihood -= across * (cured + (1 - cured) * self._uncured(time2, origin)[0])
        if entry is not None and origin is None:
            likelihood /= cured + (1 - cured) * self._uncured(entry, None)[0]
        return likelihood

    def _uncured(
        self, time: Floats, origin: Floats | None, with_density: bool = False
    ) -> tuple[Floats, Floats]:
        """Survival and density, averaged over the profiles."""
        exposure = self.basis.i(time) - (0 if origin is None else self.basis.i(origin))
        survival, density = np.zeros((2, len(time), self.rate.shape[1]))
        for shape, alpha in enumerate(self.alpha):
            minus_cumhaz, weighted = -exposure @ alpha, np.zeros(survival.shape)
            for rate in self.rate[self.shape_of == shape]:
                each = np.exp(minus_cumhaz * rate)
                survival += each
                if with_density:
                    weighted += each * rate
            if with_density:
                density += weighted * (self.basis.m(time) @ alpha)
        return survival / len(self.rate), density / len(self.rate)

    def _known(self, quantity: str, time: Floats) -> Floats | float:
        return getattr(self.background, quantity)(time)[:, None] if self.background else 0.0


def log_likelihoods(
    design: Design, draws: Draws, profiles: Profiles, rows: pd.DataFrame, with_mean: bool = False
) -> Iterator[tuple[Ints, Floats]]:
    """Blocks of positions in ``rows``, each with its log-likelihoods, rows × draws.

    ``with_mean`` adds a last column, at the posterior mean.
    """
    step = max(1, _BLOCK_VALUES // len(draws))
    status = rows["status"].to_numpy()
    times = rows[["time", "time2", "entry"]].to_numpy(float).T
    arms = list(design.arms)
    arm_eta = design.arm_design @ draws.fixed.T + draws.arm_effects.T
    betas = draws.fixed[:, design.beta_indices].T
    cure = expit(design.cure_design(arms) @ draws.fixed.T) if design.spec.cure else None
    last_shapes, alpha = None, np.empty(0)
    for index, members in rows.groupby("unit").indices.items():
        own = profiles.of_unit(int(index))  # type: ignore[call-overload]
        arm = profiles.arm[own][0]
        study = arms[arm][0]
        shapes = np.column_stack([profiles.baseline[own], profiles.shape_design[own]])
        shapes, shape_of = np.unique(shapes, axis=0, return_inverse=True)
        if last_shapes is None or not np.array_equal(shapes, last_shapes):
            log_alpha = draws.log_alpha(design, study, shapes[:, 0].astype(int), shapes[:, 1:])
            last_shapes, alpha = shapes, np.exp(log_alpha).transpose(1, 2, 0).copy()
        unit = _Unit(
            design.bases[study],
            alpha,
            shape_of.ravel(),
            np.exp(arm_eta[arm] + profiles.rate_design[own] @ betas),
            None if cure is None else cure[arm],
            design.evidence.background.get(study),
        )
        unit, members = unit.with_mean() if with_mean else unit, np.asarray(members)
        for kind in np.unique(status[members]):
            alike = members[status[members] == kind]
            for start in range(0, len(alike), step):
                block = alike[start : start + step]
                yield block, unit.log_likelihood(kind, *times[:, block])


def total_log_likelihood(
    design: Design, draws: Draws, profiles: Profiles, rows: pd.DataFrame
) -> Floats:
    """The weighted sum over ``rows``, for each draw."""
    weights, total = rows["weight"].to_numpy(), np.zeros(len(draws))
    for block, values in log_likelihoods(design, draws, profiles, rows):
        total += weights[block] @ values
    return total
