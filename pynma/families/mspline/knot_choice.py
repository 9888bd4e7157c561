"""Each study's knots, from the specification and the evidence."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pynma.data.kaplan_meier import typical_times
from pynma.data.kinds import COUNTS, WEIGHT
from pynma.data.network import outcomes_of
from pynma.data.status import CENSORED
from pynma.effects.borrowing import landmark_studies
from pynma.effects.design import Design
from pynma.effects.evidence import Evidence
from pynma.effects.spec import PER_STUDY_KNOT_RULES, ModelSpec
from pynma.effects.visits import between_visits
from pynma.errors import InputError
from pynma.families.mspline.knots import FollowUp, Knots, extend_knots, place_knots
from pynma.families.mspline.scans import Fall, steep_falls, with_fall_knots

_STEPS = 32


def choose_falls(design: Design) -> dict[str, tuple[Fall, ...]]:
    """Under ``--knot-rule scans``, those of each study that has any."""
    if design.spec.knot_rule != "scans":
        return {}
    found = {str(study): steep_falls(rows) for study, rows in design.outcomes.groupby("study")}
    return {study: falls for study, falls in found.items() if falls}


def choose_knots(
    evidence: Evidence, spec: ModelSpec, falls: Mapping[str, Sequence[Fall]] | None = None
) -> dict[str, Knots]:
    studies = _follow_up(evidence, spec.visits)
    ends = {name: study.end for name, study in studies.items()}
    if evidence.outside is not None:
        for name, stop in evidence.outside.groupby("study")["stop"].max().items():
            ends[str(name)] = max(ends[str(name)], float(stop))
    if spec.knots is not None:
        _check_cover(spec.knots, studies, ends, evidence.network.time_unit)
        return dict.fromkeys(studies, spec.knots)
    rule = "auto" if spec.knot_rule == "scans" else spec.knot_rule
    common = spec.needs_common_knots or rule not in ("auto", *PER_STUDY_KNOT_RULES)
    falls = {name: (falls or {}).get(name, ()) for name in studies}
    studies = {name: _outside(study, falls[name]) for name, study in studies.items()}
    # A baseline study must not move the trials' knots. Common ones are extended for it alone.
    cohorts = evidence.network.baseline_studies
    trials = {name: study for name, study in studies.items() if not (common and name in cohorts)}
    knots = place_knots(trials, rule, spec.n_knots, common=common)
    every = [fall for name in trials for fall in falls[name]]
    knots = {
        name: with_fall_knots(knots[name], every if common else falls[name]) for name in trials
    }
    last = max(ends[name] for name in trials)
    knots = {name: extend_knots(knots[name], last if common else ends[name]) for name in trials}
    first, *rest = next(iter(knots.values()))
    return {
        name: knots.get(name)
        or with_fall_knots(extend_knots((min(first, study.start), *rest), ends[name]), falls[name])
        for name, study in studies.items()
    }


def _outside(study: FollowUp, falls: Sequence[Fall]) -> FollowUp:
    """A fall has knots of its own, so its events do not draw the others to it."""
    events = study.events
    for fall in falls:
        events = events[(events < fall.start) | (events > fall.end)]
    return replace(study, events=events)


def _follow_up(evidence: Evidence, visits: bool) -> dict[str, FollowUp]:
    studies, network = {}, evidence.network
    coarse = landmark_studies(network)
    for name, rows in outcomes_of(network, _STEPS).groupby("study"):
        if network.evidence[str(name)] == COUNTS:
            studies[str(name)] = _of_counts(rows, name in coarse)
            continue
        rows = between_visits(rows) if visits else rows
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
