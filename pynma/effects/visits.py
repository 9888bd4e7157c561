"""Events that are recorded only at visits, as progression is at scans."""

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.status import EVENT, INTERVAL, LEFT

# A busy time has at least this many of an arm's events, and this share of them.
_BUSY_EVENTS, _BUSY_SHARE = 3, 0.04
_ON_VISITS = 0.5  # the share of an arm's events at busy times, from which those are visits
_FEWEST_EVENTS = 8  # at busy times: fewer may tie by chance
_ROUNDING = 0.02  # of the time between visits


def visit_schedules(patients: pd.DataFrame) -> dict[tuple[str, str], Floats]:
    """The times of the visits, for each arm whose events lie mostly on a few times."""
    schedules = {}
    for name, rows in patients.groupby("study"):
        arms = {str(k): arm for k, arm in rows.groupby("treatment")}
        pooled = _visits(rows)
        for treatment, arm in arms.items():
            own, events = _visits(arm), _event_times(arm)
            # An arm with few events shows only some of its visits, or none.
            shared = len(events) and np.isin(events, pooled).mean() >= _ON_VISITS
            if shared and (not len(own) or _attends(arm, pooled, own)):
                own = np.union1d(own, pooled)
            if len(own):
                schedules[str(name), treatment] = own
    return schedules


def between_visits(patients: pd.DataFrame) -> pd.DataFrame:
    """The patients, with each event on a visit placed in the interval since the visit before.

    An event between visits, such as a death, keeps its time.
    """
    patients = patients.copy()
    for (study, treatment), visits in visit_schedules(patients).items():
        in_arm = (patients["study"] == study) & (patients["treatment"] == treatment)
        found = patients[in_arm & (patients["status"] == EVENT) & patients["time"].isin(visits)]
        before = np.append(0, visits)[np.searchsorted(visits, found["time"])]
        first = before <= found["entry"]
        patients.loc[found.index, "status"] = np.where(first, LEFT, INTERVAL)
        patients.loc[found.index, "time2"] = found["time"].mask(first)
        patients.loc[found.index, "time"] = found["time"].where(first, before)
    return patients


def describe_visits(schedules: dict[tuple[str, str], Floats], unit: str) -> list[str]:
    """One phrase for each study, or for each arm where they differ."""
    phrases = []
    for (study, treatment), visits in schedules.items():
        same = all(np.array_equal(visits, x) for (j, _), x in schedules.items() if j == study)
        times = [f"{time:.4g}" for time in visits]
        shown = times if len(times) <= 8 else [*times[:6], "...", times[-1]]
        place = study if same else f"{treatment} in {study}"
        phrases.append(f"{place} ({', '.join(shown)} {unit})")
    return list(dict.fromkeys(phrases))


def _event_times(rows: pd.DataFrame) -> Floats:
    return rows["time"][(rows["status"] == EVENT) & (rows["time"] > 0)].to_numpy(float)


def _attends(arm: pd.DataFrame, pooled: Floats, own: Floats) -> bool:
    """Whether the arm could have had the study's other visits, as few events would fall there."""
    events = _event_times(arm)
    missed = np.setdiff1d(pooled, [*own, *arm["time"]])
    later = [np.sum((events > time) & (events <= 2 * time)) for time in missed]
    return max(later, default=0) < 4 * _BUSY_EVENTS


def _visits(rows: pd.DataFrame) -> Floats:
    """The busy times, and the quieter ones that keep to their spacing. Empty if none gather."""
    events = _event_times(rows)
    times, counts = np.unique(events, return_counts=True)
    is_busy = counts >= max(_BUSY_EVENTS, _BUSY_SHARE * len(events))
    if counts[is_busy].sum() < max(_FEWEST_EVENTS, _ON_VISITS * len(events)):
        return np.zeros(0)
    busy, recorded = times[is_busy], np.unique(rows["time"][rows["time"] > 0])
    gaps = np.diff(busy, prepend=0)
    visits = list(busy)
    for spacing in (gaps.min(), gaps[-1]):
        # Counted from the last busy time, since schedules often lengthen.
        steps = (recorded - busy[-1]) / spacing
        for time in recorded[np.abs(steps - steps.round()) < _ROUNDING]:
            if np.abs(np.subtract(visits, time)).min() > gaps.min() / 2:
                visits.append(time)
    return np.sort(visits)
