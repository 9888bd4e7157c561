"""Choosing the change of variables from a normal approximation of the posterior.

docs/sampler.md has the derivation. A poor approximation costs time, never accuracy.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from pynma.arrays import Floats, Ints
from pynma.errors import InputError
from pynma.families.mspline.likelihood_data import LikelihoodData
from pynma.families.mspline.random_walks import SharedGroup, baseline_loadings, shared_groups
from pynma.families.mspline.reparameterisation import Reparameterisation
from pynma.sampling.newton import Density, curvature, line_search

_MOST_STEPS = 40
_FIRST_SCALE = 0.5


@dataclass(frozen=True, eq=False)
class _Quadratic:
    """The log density pull·x − x·information·x / 2, without the steps' own normal priors."""

    information: Floats
    pull: Floats

    def marginal(self, keep: Ints, prior_precision: Floats) -> "_Quadratic":
        """That of some variables, with the rest integrated over their priors."""
        rest = np.setdiff1d(np.arange(len(self.pull)), keep)
        joint = self.information[np.ix_(rest, rest)] + np.diag(prior_precision[rest])
        cross = self.information[np.ix_(keep, rest)]
        gain = np.linalg.solve(joint, cross.T).T
        return _Quadratic(
            self.information[np.ix_(keep, keep)] - gain @ cross.T,
            self.pull[keep] - gain @ self.pull[rest],
        )


def first_reparameterisation(data: LikelihoodData) -> Reparameterisation:
    """Non-centred walks, with intercepts and effects fitted to each arm's log event rate."""
    model = data.model
    groups, baselines = shared_groups(model), baseline_loadings(model)
    n_shared = sum(group.arms.shape[1] for group in groups)
    n_local = sum(loading.shape[1] for loading in baselines)

    priors = model.spec.parsed_priors
    arguments = np.array([priors[block].arguments[-2:] for block in model.fixed.owners])
    prior_mean, prior_precision = arguments[:, 0], arguments[:, 1] ** -2.0
    events = data.arm_events + 0.1
    arm_design = model.fixed.matrix(model.arm_columns)
    # The arms of published hazard ratios have no events, and their contrasts stand in.
    ratios = data.observations.ratios
    of_arms = ratios.of_arms @ np.eye(len(events))[[model.arms[arm] for arm in ratios.arms]]
    weighted, compared = arm_design.T * (events * ~of_arms.any(axis=0)), (of_arms @ arm_design).T
    information = weighted @ arm_design + compared @ compared.T + np.diag(prior_precision)
    betas = model.fixed.places("beta")
    information[betas, betas] += events.sum() * (data.profiles.rate_design**2).mean(axis=0)
    covariance = np.linalg.inv(information)
    from_arms = covariance @ weighted
    arm_loading = np.hstack([np.zeros((len(events), 0)), *(group.arms for group in groups)])
    return Reparameterisation(
        data,
        groups,
        baselines,
        shared_information=np.zeros(n_shared),
        shared_pull=np.zeros(n_shared),
        local_information=np.zeros(n_local),
        local_pull=np.zeros(n_local),
        local_pull_by_shared=np.zeros((n_local, n_shared)),
        fixed_centre=from_arms @ np.log(events)
        + covariance @ (prior_precision * prior_mean + compared @ ratios.value),
        fixed_map=np.hstack(
            [
                np.linalg.cholesky(covariance),
                -(from_arms + covariance @ compared @ of_arms) @ arm_loading,
                np.zeros((len(covariance), n_local)),
                -from_arms,
            ]
        ),
    )


def tuned_reparameterisation(
    start: Reparameterisation, density: Density
) -> tuple[Reparameterisation, Floats]:
    """The change of variables, and a typical ``raw_scale``. ``density`` is Stan's under
    ``start``.
    """
    raw_scale, mode, quadratic = _find_mode(start, density)
    _, n_fixed, n_shared, n_local = start.sizes.values()
    scale_of = np.concatenate([start.shared_scale, start.local_scale])
    precision = start.scales(raw_scale)[scale_of] ** -2.0
    n_steps = n_shared + n_local
    steps = quadratic.marginal(n_fixed + np.arange(n_steps), np.zeros(n_fixed + n_steps))

    # Shared steps are set as if alone; each baseline is then set given the shared steps.
    shared, local = [], []
    for group in start.groups:
        alone = steps.marginal(np.flatnonzero(scale_of == group.scale), precision)
        shared.append(_axes(alone.information, alone.pull))
    for scale in start.data.model.scales.places("sigma"):
        own = scale_of == scale
        others = ~own & (np.arange(n_steps) >= n_shared)
        pull = steps.pull[own] - steps.information[np.ix_(own, others)] @ mode[n_fixed:][others]
        local.append(_axes(steps.information[np.ix_(own, own)], pull))
    rotation = block_diag(*(axes for axes, _, _ in shared + local))
    information = np.concatenate([values for _, values, _ in shared + local])
    pulls = np.concatenate([pull for _, _, pull in shared + local])
    rotated = rotation.T @ steps.information @ rotation

    covariance = np.linalg.inv(quadratic.information[:n_fixed, :n_fixed])
    of_raw, of_steps, of_exposures = np.split(start.fixed_map, [n_fixed, n_fixed + n_steps], axis=1)
    of_steps = of_steps - of_raw @ covariance @ quadratic.information[:n_fixed, n_fixed:]
    change = replace(
        start,
        groups=[
            SharedGroup(group.scale, group.walks @ axes, group.arms @ axes)
            for group, (axes, _, _) in zip(start.groups, shared, strict=True)
        ],
        baselines=[each @ axes for each, (axes, _, _) in zip(start.baselines, local, strict=True)],
        shared_information=information[:n_shared],
        shared_pull=pulls[:n_shared],
        local_information=information[n_shared:],
        local_pull=pulls[n_shared:],
        local_pull_by_shared=-rotated[n_shared:, :n_shared],
        fixed_centre=start.fixed_centre + of_raw @ covariance @ quadratic.pull[:n_fixed],
        fixed_map=np.hstack(
            [of_raw @ np.linalg.cholesky(covariance), of_steps @ rotation, of_exposures]
        ),
    )
    return change, raw_scale


def _axes(information: Floats, pull: Floats) -> tuple[Floats, Floats, Floats]:
    values, axes = np.linalg.eigh(information)
    return axes, values.clip(min=0), axes.T @ pull


def _find_mode(start: Reparameterisation, density: Density) -> tuple[Floats, Floats, _Quadratic]:
    """Typical scales; and, given them, the mode and the quadratic of (raw_fixed, steps)."""
    n_scales, n_fixed, _, _ = start.sizes.values()
    scale_of = np.concatenate([start.shared_scale, start.local_scale])
    raw_scale = np.full(n_scales, np.log(_FIRST_SCALE))
    x = np.zeros(n_fixed + len(scale_of))
    has_prior = (np.arange(len(x)) >= n_fixed).astype(float)

    damping, last_change = np.ones(n_scales), np.zeros(n_scales)

    def conditional(point: Floats) -> tuple[float, Floats]:
        value, gradient = density(np.concatenate([raw_scale, point]))
        return value, gradient[n_scales:]

    if not np.isfinite(conditional(x)[0]):
        raise InputError(
            "The data have no likelihood at the starting values. Look for an interval of no "
            "length, a prior far from the data, or a covariate on an enormous scale."
        )
    for attempt in range(_MOST_STEPS):
        value, gradient = conditional(x)
        information = _information(conditional, x, gradient, has_prior)
        covariance = np.linalg.inv(information + np.diag(has_prior))
        direction = covariance @ gradient
        decrement = gradient @ direction
        at, x = x, line_search(conditional, x, value, direction)
        if attempt == _MOST_STEPS - 1:
            break
        if decrement > n_scales:
            continue
        # Climb the scales' marginal posterior: the gradient less the steps that the data pin down.
        pinned = np.bincount(scale_of, 1 - np.diag(covariance)[n_fixed:], n_scales)
        size = np.bincount(scale_of, x[n_fixed:] ** 2, n_scales)
        slope = density(np.concatenate([raw_scale, x]))[1][:n_scales] - pinned
        change = (slope / (pinned + size + 2)).clip(-0.5, 0.5)
        if decrement < 0.1 and np.abs(damping * change).max() < 0.03:
            break
        # A scale that overshoots, as under a narrow prior, takes shorter steps from then on.
        damping = np.where(change * last_change < 0, damping / 2, damping)
        raw_scale, before, last_change = raw_scale + damping * change, raw_scale, change
        # Move to where the quadratic puts the mode under the new scales.
        ratio = np.ones(len(x))
        ratio[n_fixed:] = (start.scales(raw_scale) / start.scales(before))[scale_of]
        precision = information * np.outer(ratio, ratio) + np.diag(has_prior)
        moved = np.linalg.solve(precision, ratio * (information @ x + has_prior * x))
        x = max(moved, x / ratio, key=lambda point: conditional(point)[0])

    unit = np.concatenate([np.ones(n_fixed), start.scales(raw_scale)[scale_of]])
    pull = information @ at + gradient + has_prior * at
    return raw_scale, at * unit, _Quadratic(information / np.outer(unit, unit), pull / unit)


def _information(density: Density, x: Floats, gradient: Floats, has_prior: Floats) -> Floats:
    """The curvature of all but the steps' priors, by differences, made positive definite."""
    values, vectors = np.linalg.eigh(curvature(density, x, gradient) - np.diag(has_prior))
    information = (vectors * values.clip(min=0)) @ vectors.T
    return information + np.diag(np.where(has_prior, 0, 1e-3))
