"""The chosen treatments' results as frames, of posterior summaries or of draws."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.curves.curve_set import CurveSet
from pynma.curves.integrals import restricted_mean, time_quantile
from pynma.curves.ranking import MEASURES, league_table, rank_table
from pynma.curves.scenario import Scenario
from pynma.curves.summaries import summarise
from pynma.errors import InputError, require_one_of

_TIMES_AT_ONCE = 50


def at_times(curves: CurveSet, quantity: str, times: Any, per_draw: bool = False) -> pd.DataFrame:
    """``quantity`` is ``survival``, ``hazard``, ``cumhaz`` or ``rmst``."""
    return _table(curves, _function(curves, quantity), times, per_draw)


def means(curves: CurveSet, horizons: Any, per_draw: bool = False) -> pd.DataFrame:
    """RMST. Where a plateau is possible, its posterior mean without and with one too."""
    table = at_times(curves, "rmst", horizons, per_draw)
    if curves.scenario.plateau and not per_draw:
        for name, extreme in curves.plateau_extremes.items():
            table[f"mean_{name}_plateau"] = at_times(extreme, "rmst", horizons)["mean"]
    return table


def ratios(curves: CurveSet, times: Any, against: str, per_draw: bool = False) -> pd.DataFrame:
    def ratio(at: Floats) -> Floats:
        hazard = curves.hazards.hazard(at)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            # A runaway polynomial's is capped, so that its draws can be summed and squared.
            return np.minimum(hazard / hazard[:, [curves.treatments.index(against)]], 1e100)

    table = _table(curves, ratio, times, per_draw)
    table.insert(list(table.columns).index("treatment") + 1, "comparator", against)
    return table[table["treatment"] != against].reset_index(drop=True)


def quantiles(curves: CurveSet, probabilities: Any, per_draw: bool = False) -> pd.DataFrame:
    curves.require_baseline("A quantile")
    table = _table(curves, partial(time_quantile, curves.hazards), probabilities, per_draw)
    return table.rename(columns={"time": "probability"})


def ranks(curves: CurveSet, by: str, time: float | None) -> pd.DataFrame:
    return rank_table(_measure(curves, by, time), by, curves.population, curves.chosen)


def league(curves: CurveSet, by: str, time: float | None) -> pd.DataFrame:
    return league_table(_measure(curves, by, time), by, curves.population, curves.chosen)


def check_measure(curves: CurveSet, by: str, has_time: bool) -> None:
    require_one_of("measure", by, MEASURES)
    if by != "hr":
        curves.require_baseline(f"--by {by}")
    if not (has_time or (by == "hr" and curves.constant_ratios and curves.scenario == Scenario())):
        why = "the hazard ratios change with time" if by == "hr" else f"{by} needs one"
        raise InputError(f"Give a time to compare at, as in --time 24: {why}.")


def _function(curves: CurveSet, quantity: str) -> Callable[[Floats], Floats]:
    hazards = curves.hazards
    curves.require_baseline(quantity.capitalize().replace("Rmst", "RMST"))
    return partial(restricted_mean, hazards) if quantity == "rmst" else getattr(hazards, quantity)


def _measure(curves: CurveSet, by: str, time: float | None) -> Floats:
    """Draws × treatments of the hazard, survival or RMST."""
    at = np.array([curves.fitted.breaks[-1] if time is None else time])
    return (curves.hazards.hazard if by == "hr" else _function(curves, by))(at)[
        :, : len(curves.chosen), 0
    ]


def _table(
    curves: CurveSet, quantity: Callable[[Floats], Floats], points: Any, per_draw: bool
) -> pd.DataFrame:
    at, count = np.atleast_1d(np.asarray(points, dtype=float)), len(curves.chosen)
    levels = {"population": [curves.population], "treatment": curves.chosen, "time": at}
    if per_draw:
        chains = curves.provenance.chains
        draws = curves.fitted.shape[0] // chains
        levels = {"chain": range(1, chains + 1), "draw": range(1, draws + 1), **levels}
        return _product(levels).assign(value=quantity(at)[:, :count].ravel())
    parts = [
        summarise(quantity(at[start : start + _TIMES_AT_ONCE])[:, :count])
        for start in range(0, len(at), _TIMES_AT_ONCE)
    ]
    return _product(levels).assign(
        **{name: np.hstack([part[name] for part in parts]).ravel() for name in parts[0]}
    )


def _product(levels: Mapping[str, Any]) -> pd.DataFrame:
    values: list[Sequence[Any]] = list(levels.values())
    return pd.MultiIndex.from_product(values, names=list(levels)).to_frame(index=False)
