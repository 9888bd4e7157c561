"""The data of ``stan/parametric_nma.stan``: the observations, as weighted points."""

from typing import Any

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.status import CENSORED, EVENT, INTERVAL
from pynma.effects.observations import Observations
from pynma.effects.priors import inverse_limits, prior_data
from pynma.effects.quadrature import compress_times
from pynma.families.parametric.design import KINDS, ParametricDesign
from pynma.families.parametric.polynomials import JUST_BEFORE, terms
from pynma.families.parametric.royston_parmar import slope_basis

_POINT = ["unit", "time", "weight"]


def stan_data(model: ParametricDesign, seen: Observations, nodes: int | None) -> dict[str, Any]:
    """With ``nodes``, the times of each curve give way to Gauss rules of that size."""
    rows = seen.rows
    events, between = (rows[rows["status"] == status] for status in (EVENT, INTERVAL))
    events = pd.concat([_compressed(model, seen, events, nodes), seen.ratio_points[_POINT]])
    n_compared = len(seen.ratio_points)
    entries = rows.assign(time=rows["entry"], weight=-rows["weight"])
    parts = [
        _compressed(model, seen, each[each["time"] > 0], nodes)
        for each in (rows[rows["status"] == CENSORED], entries)
    ]
    late, has_background = (between["time"] > 0).to_numpy(), bool(model.evidence.background)
    unweighted = [
        between.assign(time=between["time2"]),
        between[late],
        events if has_background else seen.ratio_points,
    ]
    parts += [each[_POINT].assign(weight=0.0) for each in unweighted]
    points, starts = pd.concat(parts), np.cumsum([0, *map(len, parts)]) + 1
    first = np.where(late, starts[3] + np.cumsum(late) - 1, len(points) + 1)

    def known(table: pd.DataFrame, quantity: str, column: str) -> Floats:
        values, arms = np.zeros(len(table)), seen.profiles.arm[table["unit"].to_numpy(np.int64)]
        for (study, _), arm in model.arms.items():
            if background := model.evidence.background.get(model.host(study)):
                values[arms == arm] = getattr(background, quantity)(
                    table[column].to_numpy(float)[arms == arm]
                )
        return values

    return {
        **_design_data(model, seen),
        **_point_data(model, seen, "point", points),
        **_point_data(model, seen, "event", events),
        **_cell_data(model, seen, points, events),
        "has_background": int(has_background),
        "event_background": known(events, "hazard", "time") / model.months,
        "event_point": np.arange(starts[4], starts[5])[: len(events) * has_background],
        **seen.ratios.stan_data(),
        "ratio_point": np.arange(starts[5] - n_compared, starts[5]),
        "ratio_event": np.arange(len(events) - n_compared, len(events)) + 1,
        "n_between": len(between),
        "between_first": first.astype(np.int64),
        "between_second": np.arange(starts[2], starts[3]),
        "between_background": known(between, "cumhaz", "time") - known(between, "cumhaz", "time2"),
        "between_weight": between["weight"].to_numpy(float),
    }


def _compressed(
    model: ParametricDesign, seen: Observations, rows: pd.DataFrame, nodes: int | None
) -> pd.DataFrame:
    many = rows["unit"].duplicated(keep=False)
    parts, studies = [rows.loc[~many, _POINT]], [study for study, _ in model.arms]
    logged = not model.kind.smooth_at_zero
    for unit, own in rows[many].groupby("unit"):
        study, size = studies[seen.profiles.arm[unit]], nodes  # type: ignore[index]
        known = model.evidence.background.get(study)
        breaks = np.array([*model.knots.get(study, ()), *(known.starts[1:] if known else ())])
        if model.intervals:
            breaks = np.append(breaks, model.intervals_in(study).starts[1:] / JUST_BEFORE)
            # Within an interval the log-likelihood is linear in time, unless some are cured.
            size = size and (size // 4 if model.spec.cure else 1)
        elif model.knots:
            size = size and size // 2
        times, sign = own["time"].to_numpy(float), np.sign(own["weight"].iloc[0])
        breaks = np.sort(breaks[breaks < times.max() / JUST_BEFORE])
        if logged:
            times, breaks = np.log(times), np.log(breaks)
        times, weights = compress_times(times, sign * own["weight"].to_numpy(float), breaks, size)
        # A time on a break must not round to just before it.
        times = np.exp(times) * (1 + 1e-14) if logged else times
        parts.append(pd.DataFrame({"unit": unit, "time": times, "weight": sign * weights}))
    return pd.concat(parts, ignore_index=True)


def _point_data(
    model: ParametricDesign, seen: Observations, name: str, points: pd.DataFrame
) -> dict[str, Any]:
    unit, months = points["unit"].to_numpy(np.int64), points["time"].to_numpy(float) * model.months
    arm, basis = seen.profiles.arm[unit], np.zeros((2, len(points), max(1, len(model.shape_names))))
    for (study, _), number in model.arms.items() if model.knots else ():
        log_knots = np.log(np.array(model.knots[model.host(study)]) * model.months)
        basis[:, arm == number] = slope_basis(log_knots, np.log(months[arm == number]))
    data: dict[str, Any] = {
        "profile": unit + 1,
        "arm": arm + 1,
        "time": months,
        "weight": points["weight"].to_numpy(float),
        "basis": basis[0],
    }
    if name == "event":
        data["slope"] = basis[1]
    return {f"n_{name}s": len(points)} | {f"{name}_{key}": value for key, value in data.items()}


def _cell_data(
    model: ParametricDesign, seen: Observations, points: pd.DataFrame, events: pd.DataFrame
) -> dict[str, Any]:
    tables = [
        (seen.profiles.arm[t["unit"].to_numpy(np.int64)], t["time"].to_numpy(float))
        for t in (points, events)
    ]
    cells = [np.zeros(len(arms) if model.intervals else 0, np.int64) for arms, _ in tables]
    counts, edges = np.zeros(len(model.arms), np.int64), [np.zeros((0, 2))]
    basis = [np.zeros((0, max(1, len(model.shape_names))))]
    for (study, _), arm in model.arms.items() if model.intervals else ():
        intervals, first = model.intervals_in(model.host(study)), counts.sum() + 1
        for (arms, times), own in zip(tables, cells, strict=True):
            own[arms == arm] = first + intervals.holding(times[arms == arm])
        counts[arm] = max(own.max(initial=first - 1) for own in cells) + 1 - first
        edges.append(np.column_stack([intervals.starts, np.diff(intervals.edges)])[: counts[arm]])
        basis.append(terms(model.spec.powers or (), intervals.times[: counts[arm]] * model.months))
    start, width = np.vstack(edges).T * model.months
    return {
        "n_cells": len(start),
        "cell_arm": np.repeat(np.arange(len(counts)), counts) + 1,
        "cell_profile": np.repeat(np.unique(seen.profiles.arm, return_index=True)[1], counts) + 1,
        "cell_first": np.repeat(np.cumsum(counts) - counts, counts) + 1,
        "cell_start": start,
        "cell_width": width,
        "cell_basis": np.vstack(basis),
        "point_cell": cells[0],
        "event_cell": cells[1],
    }


def _design_data(model: ParametricDesign, seen: Observations) -> dict[str, Any]:
    blocks, profiles, priors = model.coefficients, seen.profiles, model.spec.parsed_priors
    eta = blocks.matrix(model.arm_columns)[profiles.arm] + blocks.matrix(
        {"beta": profiles.rate_design}
    )
    arms = pd.DataFrame(list(model.arms), columns=["study", "treatment"])
    size, treated = len(model.shape_names), model.shape_indicators(list(model.arms))
    columns = {"shape": np.eye(len(model.baselines))[model.baseline_of(arms)]}
    if model.effect_names and not model.knots:
        columns["shape_effect"] = treated[:, 1:]
    # Stan fills matrices column by column.
    shape = [
        blocks.matrix({b: np.kron(each, row).astype(float) for b, each in columns.items()})
        for row in np.eye(size)
    ]
    slopes = np.zeros((0, len(blocks)))
    if model.effect_names and model.knots:
        slopes = blocks.matrix({"shape_effect": np.eye(len(model.shaped))[:, 1:]})
    cure = blocks.matrix(model.cure_columns(list(model.arms)))
    return {
        "family": list(KINDS).index(model.spec.family) + 1,
        "n_fixed": len(blocks),
        "n_tau": len(model.random_terms),
        "n_arms": len(arms),
        "n_profiles": len(eta),
        "n_shape": max(1, size),
        "prior_map": model.prior_map,
        "inverse_tau_limit": inverse_limits(list(model.random_terms), priors),
        **prior_data(model.parameters.owners, priors),
        "eta_design": eta,
        "shape_design": np.vstack(shape) if size else np.zeros((len(arms), len(blocks))),
        "n_own": len(blocks.places("shape")),
        "own_of": blocks.places("shape") + 1,
        "own_in_trial": model.own_in_trial,
        "n_slopes": len(slopes),
        "slope_design": slopes,
        "arm_slope": np.column_stack([treated, np.full(len(arms), 0.5)]).argmax(axis=1)[
            : len(arms) if len(slopes) else 0
        ]
        + 1,
        "has_cure": int(model.spec.cure),
        "cure_design": cure if model.spec.cure else cure[:0],
    }
