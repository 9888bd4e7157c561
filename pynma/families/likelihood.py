"""The log-likelihood of each observation in each draw, for LOO and for checking approximations."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import betaln, expit

from pynma.arrays import Floats, Ints
from pynma.data.status import CENSORED
from pynma.effects.blocks import Draws, combine
from pynma.effects.observations import Observations, Profiles
from pynma.families.model import Model

_BLOCK_VALUES = 65_536  # small enough to stay in the processor's cache


def log_likelihoods(
    model: Model, draws: Draws, profiles: Profiles, rows: pd.DataFrame, with_mean: bool = False
) -> Iterator[tuple[Ints, Floats]]:
    """Blocks of positions in ``rows``, each with its log-likelihoods, rows × draws.

    ``with_mean`` adds a last column, at the posterior mean.
    """

    if not len(rows):
        return

    def extended(values: Floats) -> Floats:
        return np.concatenate([values, values.mean(axis=0)[None]]) if with_mean else values

    step = max(1, _BLOCK_VALUES // len(draws))
    status, times = rows["status"].to_numpy(), rows[["time", "time2", "entry"]].to_numpy(float).T
    arms = list(model.arms)
    arm_eta, betas = extended(model.arm_eta(draws)), extended(draws["beta"])
    cure = expit(extended(combine(model.cure_columns(arms), draws)))
    last_shapes = None
    for index, members in rows.groupby("unit").indices.items():
        own = profiles.of_unit(int(index))  # type: ignore[call-overload]
        arm, members = profiles.arm[own][0], np.asarray(members)
        study = model.host(arms[arm][0])
        shapes = np.column_stack([profiles.baseline[own], profiles.shape_design[own]])
        shapes, shape_of = np.unique(shapes, axis=0, return_inverse=True)
        if last_shapes is None or not np.array_equal(shapes, last_shapes):
            values = model.shapes(draws, study, shapes[:, 0].astype(int), shapes[:, 1:])
            last_shapes, unit_of = shapes, model.units(study, extended(values))
        unit = replace(
            unit_of(shape_of.ravel(), arm_eta[:, [arm]] + betas @ profiles.rate_design[own].T),
            cure=cure[:, arm].copy() if model.spec.cure else None,
            background=model.evidence.background.get(study),
        )
        for kind in np.unique(status[members]):
            alike = members[status[members] == kind]
            for start in range(0, len(alike), step):
                block = alike[start : start + step]
                yield block, unit.log_likelihood(kind, *times[:, block])


def total_log_likelihood(
    model: Model, draws: Draws, profiles: Profiles, rows: pd.DataFrame
) -> Floats:
    """The weighted sum over ``rows``, for each draw."""
    weights, total = rows["weight"].to_numpy(), np.zeros(len(draws))
    for block, values in log_likelihoods(model, draws, profiles, rows):
        total += weights[block] @ values
    return total


def unit_log_likelihoods(
    model: Model, draws: Draws, seen: Observations
) -> Iterator[tuple[Ints, Floats]]:
    """The same of LOO's units, with the mean's: the rows of patients, the counts, and then each
    study's hazard ratios."""
    weights, counts = seen.patients["each"].to_numpy(), model.network.counts
    for block, values in log_likelihoods(model, draws, seen.profiles, seen.patients, True):
        yield block, values if (weights[block] == 1).all() else weights[block, None] * values
    if len(counts):
        n, r = (counts[name].to_numpy(float)[:, None] for name in ("at_risk", "events"))
        ways = -np.log1p(n) - betaln(n - r + 1, r + 1)
        yield (
            len(weights) + np.arange(len(n)),
            ways + _summed(model, draws, seen.profiles, seen.counts),
        )
    if seen.ratios.arms:
        values = seen.ratios.log_likelihood(mean_log_hazards(model, draws, seen))
        yield len(weights) + len(counts) + np.arange(len(values)), values


def mean_log_hazards(model: Model, draws: Draws, seen: Observations) -> Floats:
    """The arms of ``seen.ratios`` × draws, and then the posterior mean."""
    if model.constant_ratios:  # the baseline cancels
        eta = model.arm_eta(draws)[:, [model.arms[arm] for arm in seen.ratios.arms]]
        return np.vstack([eta, eta.mean(axis=0)]).T
    events = seen.ratio_points.assign(weight=1 / seen.ratios.times.shape[1])
    survivals = events.assign(status=CENSORED, weight=-events["weight"])
    return _summed(model, draws, seen.profiles, pd.concat([events, survivals]))


def _summed(model: Model, draws: Draws, profiles: Profiles, rows: pd.DataFrame) -> Floats:
    """The weighted sum of the rows of each ``place``."""
    place, weights = rows["place"].to_numpy(), rows["weight"].to_numpy()
    total = np.zeros((place.max() + 1, len(draws) + 1))
    for block, values in log_likelihoods(model, draws, profiles, rows, with_mean=True):
        np.add.at(total, place[block], weights[block, None] * values)
    return total
