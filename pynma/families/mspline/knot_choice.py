"""Each study's knots, from the specification and the evidence."""

import numpy as np

from pynma.data.kaplan_meier import typical_times
from pynma.data.status import CENSORED
from pynma.effects.evidence import Evidence
from pynma.effects.spec import PER_STUDY_KNOT_RULES, ModelSpec
from pynma.errors import InputError
from pynma.families.mspline.knots import FollowUp, Knots, extend_knots, place_knots


def choose_knots(evidence: Evidence, spec: ModelSpec) -> dict[str, Knots]:
    studies = _follow_up(evidence)
    ends = {name: study.end for name, study in studies.items()}
    if evidence.external is not None:
        for name, stop in evidence.external.groupby("study")["stop"].max().items():
            ends[str(name)] = max(ends[str(name)], float(stop))
    if spec.knots is not None:
        _check_cover(spec.knots, studies, ends, evidence.network.time_unit)
        return dict.fromkeys(studies, spec.knots)
    common = spec.needs_common_knots or spec.knot_rule not in ("auto", *PER_STUDY_KNOT_RULES)
    knots = place_knots(studies, spec.knot_rule, spec.n_knots, common=common)
    last = max(ends.values())
    return {name: extend_knots(knots[name], last if common else ends[name]) for name in studies}


def _follow_up(evidence: Evidence) -> dict[str, FollowUp]:
    studies = {}
    for name, rows in evidence.network.patients.groupby("study"):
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
