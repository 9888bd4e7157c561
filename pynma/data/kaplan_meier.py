"""The Kaplan-Meier estimate."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.kinds import WEIGHT
from pynma.data.status import CENSORED, INTERVAL, LEFT
from pynma.data.weights import weights_of

FEWEST_AT_RISK = 10


def typical_times(patients: pd.DataFrame) -> Floats:
    """Each patient's time, with a left- or interval-censored event at the middle of its interval.

    This is for pictures, knots and starting values. The likelihood uses the interval itself.
    """
    time, status = patients["time"].to_numpy(float), patients["status"].to_numpy()
    other_end = np.where(status == LEFT, patients["entry"], patients["time2"])
    return np.where((status == LEFT) | (status == INTERVAL), (time + other_end) / 2, time)


def kaplan_meier(patients: pd.DataFrame) -> pd.DataFrame:
    """``time, at_risk, events, survival`` at each distinct time, for rows of a network."""
    times = typical_times(patients)
    distinct, place = np.unique(times, return_inverse=True)
    events = np.bincount(place, weights_of(patients) * (patients["status"].to_numpy() != CENSORED))
    risks = at_risk(patients, times, distinct)
    survival = np.cumprod(1 - (events / np.maximum(risks, 1e-9)).clip(max=1))
    table = pd.DataFrame({"time": distinct, "at_risk": risks, "events": events})
    if WEIGHT not in patients:
        table = table.astype({"at_risk": int, "events": int})
    return table.assign(survival=survival)


def at_risk(patients: pd.DataFrame, leaves: Floats, times: Floats) -> Floats:
    """The weight of those who entered before each time, and have not left before it."""
    weights, entries = weights_of(patients), patients["entry"].to_numpy(float)

    def before(values: Floats) -> Floats:
        order = np.argsort(values)
        return np.append(0, np.cumsum(weights[order]))[np.searchsorted(values[order], times)]

    return (before(np.where(entries == 0, -1, entries)) - before(leaves)).round(9)


@dataclass(frozen=True)
class Observed:
    """An arm's Kaplan-Meier survival and restricted mean at a horizon, with standard errors."""

    survival: float
    survival_se: float
    rmst: float
    rmst_se: float

    @classmethod
    def of(cls, patients: pd.DataFrame, horizon: float) -> Self:
        curve = kaplan_meier(patients).query(f"time <= {float(horizon)!r}")
        time, at_risk, events, survival = curve.to_numpy(float).T
        areas = np.append(1, survival) * np.diff([0, *time, horizon])
        left = at_risk - events
        greenwood = np.divide(events, at_risk * left, out=np.zeros(len(time)), where=left > 0)
        later, last = np.cumsum(areas[::-1])[::-1][1:], np.append(1, survival)[-1]
        return cls(
            last, last * np.sqrt(greenwood.sum()), areas.sum(), np.sqrt(greenwood @ later**2)
        )

    @staticmethod
    def last_sound_time(patients: pd.DataFrame) -> float:
        """The last at which ten are at risk, or 0."""
        curve = kaplan_meier(patients)
        return float(
            np.max(curve["time"][curve["at_risk"] >= FEWEST_AT_RISK].to_numpy(), initial=0)
        )
