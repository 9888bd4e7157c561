"""Stan data for observations with no sufficient statistics.

These are intervals, patients known only by their arm's summaries, events on top of background
mortality, and everyone in a cure model. The background's own survival is a constant factor of the
likelihood and is left out.
"""

from typing import Any

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.status import CENSORED, EVENT, INTERVAL
from pynma.families.mspline.likelihood_data import LikelihoodData


def general_terms(data: LikelihoodData) -> dict[str, Any]:
    model, profiles, cure = data.model, data.profiles, data.model.spec.cure
    rows = _without_entry(data.general) if cure else data.general
    terms = _terms(data, rows)
    mixed = profiles.unit_size[terms["unit"]] > 1
    order = np.argsort(mixed, kind="stable")
    position = np.argsort(order)
    terms, n_single, n_mixed = terms.iloc[order], int((~mixed).sum()), int(mixed.sum())

    # Cells: each single term, then the mixed terms once for each integration point.
    n_points = int(profiles.unit_size.max())
    term = np.concatenate([np.arange(n_single), np.tile(np.arange(n_single, len(terms)), n_points)])
    point = np.concatenate([np.zeros(n_single, int), np.repeat(np.arange(n_points), n_mixed)])
    profile = terms["profile"].to_numpy(np.int64)[term] + point
    n_shapes = len(data.shape_study)
    forms, form = np.unique(term * n_shapes + data.profile_shape[profile], return_inverse=True)
    at, shape = terms.iloc[forms // n_shapes], forms % n_shapes

    second = np.full(len(rows), len(terms))
    second[(rows["status"] == INTERVAL).to_numpy()] = position[len(rows) :]
    factor = terms["factor"].to_numpy(float)
    cured = factor[position[: len(rows)]] + np.append(factor, 0.0)[second]
    return {
        "n_forms": len(forms),
        "form_shape": shape + 1,
        "form_i": data.basis("i", shape, at["time"]) - data.basis("i", shape, at["entry"]),
        "form_m": data.basis("m", shape, at["time"]) * (at["status"] == EVENT).to_numpy()[:, None],
        "n_single": n_single,
        "n_mixed": n_mixed,
        "n_points": n_points,
        "cell_form": form + 1,
        "cell_profile": profile + 1,
        "cell_survival_factor": factor[term],
        "n_general": len(rows),
        "general_weight": rows["weight"].to_numpy(float),
        "first_term": position[: len(rows)] + 1,
        "second_term": second + 1,
        "has_cure": int(cure),
        "cure_design": model.fixed.matrix(model.cure_columns(list(model.arms)))
        if cure
        else np.zeros((0, 0)),
        "general_arm": rows["arm"].to_numpy(np.int64)[: len(rows) * cure] + 1,
        "cured_likelihood": cured[: len(rows) * cure],
    }


def ratio_terms(data: LikelihoodData) -> dict[str, Any]:
    """Where the hazards of the arms of published hazard ratios are needed."""
    seen = data.observations
    profile = data.profiles.unit_first[seen.ratio_points["unit"]]
    points, shape = (
        seen.ratio_points.assign(arm=data.profiles.arm[profile]),
        data.profile_shape[profile],
    )
    return seen.ratios.stan_data() | {
        "ratio_profile": profile + 1,
        "ratio_shape": shape + 1,
        "ratio_i": data.basis("i", shape, points["time"]),
        "ratio_m": data.basis("m", shape, points["time"]),
        "ratio_background": _background(data, "hazard", points, "time"),
    }


def _without_entry(rows: pd.DataFrame) -> pd.DataFrame:
    """Under cure, S(entry) does not cancel: divide by it, as a time of negative weight."""
    late = rows[rows["entry"] > 0]
    divisors = late.assign(status=CENSORED, time=late["entry"], weight=-late["weight"])
    return pd.concat([rows, divisors], ignore_index=True).assign(entry=0.0)


def _terms(data: LikelihoodData, rows: pd.DataFrame) -> pd.DataFrame:
    """A term for each row, then one for the far end of each interval, with its survival factor."""
    intervals = rows[rows["status"] == INTERVAL]
    at_event = _background(data, "hazard", rows, "time")
    across = _background(data, "cumhaz", intervals, "time2")
    across -= _background(data, "cumhaz", intervals, "time")
    return pd.concat(
        [
            rows.assign(factor=np.where(rows["status"] == EVENT, at_event, 1.0)),
            intervals.assign(time=intervals["time2"], factor=-np.exp(-across)),
        ],
        ignore_index=True,
    )


def _background(data: LikelihoodData, quantity: str, rows: pd.DataFrame, column: str) -> Floats:
    values = np.zeros(len(rows))
    studies = np.array([data.model.host(j) for j, _ in data.model.arms])[
        rows["arm"].to_numpy(np.int64)
    ]
    for study, known in data.model.evidence.background.items():
        values[studies == study] = getattr(known, quantity)(rows[column][studies == study])
    return values
