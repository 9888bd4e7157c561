"""The Kaplan-Meier estimate."""

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.status import CENSORED, INTERVAL, LEFT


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
    events = np.bincount(place, patients["status"].to_numpy() != CENSORED)
    entries = np.sort(patients["entry"].to_numpy(float))
    entered = np.maximum(np.searchsorted(entries, distinct), np.count_nonzero(entries == 0))
    at_risk = entered - np.searchsorted(np.sort(times), distinct)
    survival = np.cumprod(1 - events / np.maximum(at_risk, 1))
    return pd.DataFrame(
        {"time": distinct, "at_risk": at_risk, "events": events.astype(int), "survival": survival}
    )
