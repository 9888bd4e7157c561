"""Where a fit misses an arm's Kaplan-Meier curve, beyond chance and by enough to matter."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pynma.arrays import Floats
from pynma.curves.hazards import Hazards
from pynma.data.graph import components
from pynma.data.kaplan_meier import kaplan_meier
from pynma.data.kinds import COUNTS
from pynma.data.status import EVENT, INTERVAL, LEFT
from pynma.effects.visits import visit_schedules
from pynma.families.model import Model
from pynma.families.mspline.scans import steep_falls
from pynma.fitting.posterior import Posterior
from pynma.fitting.prediction import Prediction
from pynma.notices import Notice

LARGE_GAP = 0.05  # in survival
FALSE_ALARMS = 0.05  # a bound for the whole network
_LOOKS_AN_ARM = 3  # about how many independent tests one curve amounts to
# Progression is found at scans, so its curve has stairs. A smooth one may cut them by this share
# of the time, but not by more than this in survival.
_LEEWAY, _STAIR_GAP = 0.15, 0.08
_NEAR_A_FALL = 1.7  # as a ratio of times
_LEAST_AT_RISK = 10
_DRAWS, _TIMES, _MOST_NAMED = 50, 60, 4


class _Cause(NamedTuple):
    """The likely one, for a report's reader, and what to do about it."""

    fact: str
    remedy: str
    setting: str = ""


_ON_VISITS = _Cause(
    "Its events lie on visits, and were fitted as if they happened on those days.",
    "Give --visits, which takes each to lie in the interval before its visit.",
    "visits",
)


@dataclass(frozen=True)
class _Gap:
    """An arm's most significant difference among those that matter."""

    study: str
    treatment: str
    time: float
    fitted: float
    observed: float
    z: float
    shared: bool = False  # the study's other arms are missed the same way then


def with_misfits(posterior: Posterior) -> Posterior:
    """The posterior with one warning for each likely cause, unless it was checked before."""
    if posterior.misfits is not None:
        return posterior
    design, draws = posterior.model, posterior.draws
    light = replace(posterior, draws=draws.spread(_DRAWS))
    network = design.network
    least = -ndtri(FALSE_ALARMS / (2 * _LOOKS_AN_ARM * len(network.arms)))
    people = dict(list(design.people.groupby(["study", "treatment"])))
    by_cause: dict[_Cause, list[_Gap]] = {}
    schedules = visit_schedules(network.patients)
    tables = [*network.patients.groupby("study"), *network.counts.groupby("study")]
    for name, patients in tables:
        study, known, arms = str(name), design.evidence.background.get(str(name)), {}
        for k, rows in patients.groupby("treatment"):
            arm = Prediction(light, study, [str(k)], people[study, k], False, known, own_arm=True)
            if network.evidence[study] == COUNTS:
                arms[str(k)] = _of_counts(rows, arm.hazards())
            else:
                arms[str(k)] = _differences(rows, arm.hazards(), schedules.get((study, str(k))))
        for treatment in arms:
            as_exact = (study, treatment) in schedules and not design.spec.visits
            if as_exact and (gap := _late_at_a_visit(study, treatment, arms)):
                by_cause.setdefault(_ON_VISITS, []).append(gap)
            elif (gap := _worst(study, treatment, arms)) and gap.z > least:
                by_cause.setdefault(_cause(design, gap), []).append(gap)
    found = (_notice(gaps, cause, network.time_unit) for cause, gaps in by_cause.items())
    return replace(posterior, misfits=tuple(found))


def _differences(patients: pd.DataFrame, hazards: Hazards, visits: Floats | None) -> pd.DataFrame:
    """``time, fitted, observed, z, matters`` wherever enough patients are at risk.

    With ``visits`` the curve is known only at those, once their events are counted.
    """
    curve = kaplan_meier(patients)
    enough = np.flatnonzero(curve["at_risk"] >= _LEAST_AT_RISK)
    if not len(enough):
        return pd.DataFrame(columns=["time", "fitted", "observed", "z", "matters"], dtype=float)
    curve = curve[enough[0] : enough[-1] + 1]
    times = curve["time"].to_numpy()
    # Under delayed entry the first few at risk would sway the whole curve, so it starts later.
    origin = times[0] if patients["entry"].any() else 0.0
    grid = np.union1d(np.quantile(times, np.linspace(0, 1, _TIMES)), np.linspace(origin, times[-1]))
    cumhaz = -np.log(hazards.survival(grid)[:, 0].mean(axis=0).clip(min=1e-300))
    cumhaz = np.interp(times, grid, cumhaz - cumhaz[0]).clip(1e-9, 30)
    fitted = np.exp(-cumhaz)
    earliest, latest = _extreme_curves(patients, origin)
    observed = fitted.clip(_at(earliest, times), _at(latest, times * (1 - 1e-9)))
    loose = fitted.clip(_at(earliest, times * (1 + _LEEWAY)), _at(latest, times * (1 - _LEEWAY)))
    matters = (np.abs(fitted - loose) > LARGE_GAP) | (np.abs(fitted - observed) > _STAIR_GAP)
    if visits is not None:
        observed = fitted.clip(_at(earliest, times), _at(latest, times))
        matters = np.isin(times, visits) & (np.abs(fitted - observed) > LARGE_GAP)
    # Greenwood's variance if the model is right, as an effective number of patients.
    variance = np.cumsum(np.diff(cumhaz, prepend=0) / curve["at_risk"].to_numpy().clip(min=1))
    angle = np.arcsin(np.sqrt(fitted)) - np.arcsin(np.sqrt(observed))
    z = 2 * angle * np.sqrt(np.expm1(cumhaz) / variance).clip(max=len(patients) ** 0.5)
    columns = {"time": times, "fitted": fitted, "observed": observed, "z": z, "matters": matters}
    return pd.DataFrame(columns)


def _of_counts(counts: pd.DataFrame, hazards: Hazards) -> pd.DataFrame:
    """The same at the end of each interval."""
    counts = counts[counts["at_risk"] >= _LEAST_AT_RISK]
    start, end, at_risk, events = counts[["start", "end", "at_risk", "events"]].to_numpy(float).T
    each = (
        np.exp(hazards.cumhaz(start) - hazards.cumhaz(end))[:, 0].mean(axis=0).clip(1e-9, 1 - 1e-9)
    )
    fitted, observed = np.cumprod(each), np.cumprod(1 - events / at_risk)
    size = (1 / fitted - 1) / np.cumsum((1 / each - 1) / at_risk)
    z = 2 * (np.arcsin(np.sqrt(fitted)) - np.arcsin(np.sqrt(observed))) * np.sqrt(size)
    matters = np.abs(fitted - observed) > LARGE_GAP
    return pd.DataFrame(
        {"time": end, "fitted": fitted, "observed": observed, "z": z, "matters": matters}
    )


def _extreme_curves(patients: pd.DataFrame, origin: float) -> list[pd.DataFrame]:
    """Kaplan-Meier curves with each event that lies in an interval at its start, and at its end."""
    left, interval = patients["status"] == LEFT, patients["status"] == INTERVAL
    curves = []
    for time in (
        patients["time"].mask(left, np.nextafter(patients["entry"], np.inf)),
        patients["time"].mask(interval, patients["time2"]),
    ):
        exact = patients.assign(time=time, status=patients["status"].mask(left | interval, EVENT))
        if origin:
            exact = exact[exact["time"] > origin]
        curves.append(kaplan_meier(exact))
    return curves


def _at(curve: pd.DataFrame, times: Floats) -> Floats:
    return np.append(1.0, curve["survival"])[np.searchsorted(curve["time"], times, "right")]


def _late_at_a_visit(study: str, treatment: str, arms: dict[str, pd.DataFrame]) -> _Gap | None:
    """A curve through the middle of a step misses by half of it. That is no chance, so no test."""
    table = arms[treatment]
    step = -np.diff(table["observed"], prepend=1)
    late = (table["fitted"] > table["observed"]) & (step > 2 * LARGE_GAP)
    return _worst(study, treatment, {treatment: table.assign(matters=table["matters"] * late > 0)})


def _worst(study: str, treatment: str, arms: dict[str, pd.DataFrame]) -> _Gap | None:
    own = arms[treatment]
    if not own["matters"].any():
        return None
    row = own.iloc[int((own["z"].abs() * own["matters"]).argmax())]
    others = [
        np.interp(row["time"], table["time"], table["z"]) / row["z"]
        for name, table in arms.items()
        if name != treatment and len(table)
    ]
    shared = bool(others) and min(others) > 0.25
    return _Gap(
        study, treatment, row["time"], row["fitted"], row["observed"], abs(row["z"]), shared
    )


def _cause(design: Model, gap: _Gap) -> _Cause:
    spec, evidence = design.spec, design.evidence
    known = evidence.background.get(gap.study)
    if known and gap.fitted < gap.observed > np.exp(-known.cumhaz(gap.time)) - LARGE_GAP:
        return _Cause(
            "The background mortality may be too high.",
            "Check its ages and its time unit.",
            "background",
        )
    if evidence.external is not None and gap.study in set(evidence.external["study"]):
        return _Cause(
            "The external counts may conflict with the trial.",
            "Fit without --external to see, or place more --knots.",
            "external",
        )
    if evidence.expert is not None and gap.study in set(evidence.expert["study"]):
        return _Cause(
            "The opinions may conflict with the trial.", "Fit without --expert to see.", "expert"
        )
    if spec.knot_rule != "scans" and _near_a_fall(design, gap):
        flags = "--knot-rule scans" + (", in place of --knots" if spec.knots else "")
        if spec.family != "mspline":
            flags = "--family mspline --knot-rule scans"
        return _Cause(
            "The curve falls steeply near there, as at a scan.",
            f"To follow it, give {flags}.",
            "knot_rule",
        )
    stiff = _Cause(*design.describe().stiff)
    if spec.family != "mspline" or gap.study in design.cohorts or gap.shared:
        return stiff
    arms, treatments = evidence.network.arms, set(design.study_treatments[gap.study])
    elsewhere = components(arms[arms["study"] != gap.study])
    linked = any(gap.treatment in group and len(treatments & set(group)) > 1 for group in elsewhere)
    disagree = "disagree about this treatment's effect."
    random = "--effects random, and run pynma inconsistency."
    if spec.hazards == "ph":
        return _Cause(
            "The hazards are probably not proportional." + f" Or other studies {disagree}" * linked,
            "Fit --hazards nph." + f" Or try {random}" * linked,
            "hazards",
        )
    if spec.hazards == "nph" and linked:
        return _Cause(
            f"Other studies probably {disagree}",
            f"Try {random} --random-departures lets its timing vary.",
            "effects",
        )
    return stiff


def _near_a_fall(design: Model, gap: _Gap) -> bool:
    patients = design.outcomes[design.outcomes["study"] == gap.study]
    return len(patients) > 0 and any(
        fall.start / _NEAR_A_FALL < gap.time < fall.end * _NEAR_A_FALL
        for fall in steep_falls(patients)
    )


def _notice(gaps: list[_Gap], cause: _Cause, unit: str) -> Notice:
    places = [
        f"{gap.treatment} in {gap.study} at {gap.time:.3g} {unit} (fitted {gap.fitted:.2f}, "
        f"observed {gap.observed:.2f})"
        for gap in sorted(gaps, key=lambda gap: -gap.z)[:_MOST_NAMED]
    ]
    rest = f"; and {len(gaps) - len(places)} more arms" if len(gaps) > len(places) else ""
    fact = f"The fit is far from the Kaplan-Meier curve for {'; '.join(places)}{rest}. {cause.fact}"
    return Notice("misfit", fact, cause.remedy, setting=cause.setting)
