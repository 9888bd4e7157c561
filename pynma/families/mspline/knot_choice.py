"""Each study's knots, from the specification and the evidence."""

from typing import Any

import numpy as np
import pandas as pd

from pynma.data.kaplan_meier import typical_times
from pynma.data.kinds import COUNTS, WEIGHT
from pynma.data.network import outcomes_of
from pynma.data.status import CENSORED
from pynma.effects.borrowing import landmark_studies
from pynma.effects.evidence import Evidence
from pynma.effects.spec import PER_STUDY_KNOT_RULES, ModelSpec
from pynma.errors import InputError
from pynma.families.mspline.knots import FollowUp, Knots, extend_knots, place_knots

_STEPS = 32


def choose_knots(evidence: Evidence, spec: ModelSpec) -> dict[str, Knots]:
    studies = _follow_up(evidence)
    ends = {name: study.end for name, study in studies.items()}
    if evidence.outside is not None:
        for name, stop in evidence.outside.groupby("study")["stop"].max().items():
            ends[str(name)] = max(ends[str(name)], float(stop))
    if spec.knots is not None:
        _check_cover(spec.knots, studies, ends, evidence.network.time_unit)
        return dict.fromkeys(studies, spec.knots)
    common = spec.needs_common_knots or spec.knot_rule not in ("auto", *PER_STUDY_KNOT_RULES)
    # A baseline study must not move the trials' knots. Common ones are extended for it alone.
    cohorts = evidence.network.baseline_studies
    trials = {name: study for name, study in studies.items() if not (common and name in cohorts)}
    knots = place_knots(trials, spec.knot_rule, spec.n_knots, common=common)
    last = max(ends[name] for name in trials)
    knots = {name: extend_knots(knots[name], last if common else ends[name]) for name in trials}
    first, *rest = next(iter(knots.values()))
    return {
        name: knots.get(name) or extend_knots((min(first, study.start), *rest), ends[name])
        for name, study in studies.items()
    }


def _follow_up(evidence: Evidence) -> dict[str, FollowUp]:
    studies, network = {}, evidence.network
    coarse = landmark_studies(network)
    for name, rows in outcomes_of(network, _STEPS).groupby("study"):
        if network.evidence[str(name)] == COUNTS:
            studies[str(name)] = _of_counts(rows, name in coarse)
            continue
        events = np.sort(typical_times(rows)[rows["status"].to_numpy() != CENSORED])
        start, end = float(rows["entry"].min()), float(np.fmax(rows["time"], rows["time2"]).max())
        if end <= start:
            raise InputError(
                f"Study '{name}' has no follow-up: every time is {end:g}. Correct its times, or "
                "leave it out with --exclude-study."
            )
        stays = np.column_stack([rows["entry"], typical_times(rows)])
        studies[str(name)] = FollowUp(events, start, end, stays)
    return studies


def _of_counts(rows: pd.DataFrame, landmark: bool) -> FollowUp:
    """As many evenly ranked times as there were events. A landmark can place no knot."""
    events = rows[rows["status"] != CENSORED].sort_values("time")
    total = np.cumsum(events[WEIGHT].to_numpy())
    ranks: Any = (
        np.arange(0.5, total[-1], max(1, total[-1] / 5000)) if len(total) and not landmark else []
    )
    times = events["time"].to_numpy()[np.searchsorted(total, ranks)]
    return FollowUp(times, float(rows["entry"].min()), float(rows["time"].max()))


def _check_cover(
    knots: Knots, studies: dict[str, FollowUp], ends: dict[str, float], unit: str
) -> None:
    longest = max(ends, key=lambda name: ends[name])
    if ends[longest] > knots[-1] * (1 + 1e-9):  # a knot copied from a printout may be rounded
        raise InputError(
            f"Study '{longest}' has data at {ends[longest]:.10g} {unit}, past the last knot "
            f"({knots[-1]:.10g}). End --knots at {np.ceil(ends[longest] * 100) / 100:.10g} or "
            "later."
        )
    first = min(studies, key=lambda name: studies[name].start)
    if studies[first].start < knots[0]:
        raise InputError(
            f"Study '{first}' is followed from {studies[first].start:g} {unit}, before the first "
            f"knot ({knots[0]:g}). --knots includes the boundaries: start it at 0."
        )
