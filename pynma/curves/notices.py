"""What must be said of results that reach some time: where evidence ends, and what rules do."""

from dataclasses import replace

import numpy as np

from pynma.arrays import Floats
from pynma.curves.curve_set import CurveSet

_FIRST_LOOK = 50  # draws
_TIMES = 60
_SAME_AGE = 1.0  # years


def evidence_notices(curves: CurveSet, time: float) -> list[str]:
    """For the curves themselves."""
    ends = {name: curves.curve_end(name) for name in curves.chosen}
    found = _ended(ends, time, f"{curves.time_unit}, in {curves.population}")
    if curves.follow_up < time:
        unit = curves.time_unit
        found.append(f"Follow-up in {curves.population} ends at {curves.follow_up:.3g} {unit}.")
    return found


def ratio_notices(curves: CurveSet, time: float, comparator: str) -> list[str]:
    """For hazard ratios."""
    ends = {k: curves.link_end(k, comparator) for k in curves.chosen if k != comparator}
    return _ended(ends, time, f"{curves.time_unit}, against {comparator}")


def rule_notices(curves: CurveSet, time: float) -> list[str]:
    """Rules that do nothing, or that rest on a curve or an age that may not be meant."""
    scenario, unit = curves.scenario, curves.time_unit
    time = min(time, 1000 * curves.evidence_end)
    without = {
        f"--past-evidence {scenario.past_evidence}": replace(scenario, past_evidence="model"),
        "--wane": replace(scenario, wane=None),
        "--life-table": scenario.without_floor(),
        "--plateau": replace(scenario, plateau=0.0),
        "--cure-at": replace(scenario, cure_at=None),
    }
    found = [
        f"{flag} changes nothing in {curves.population} up to {time:.4g} {unit}"
        + (": the model's hazard ratios are constant." if _holds_a_constant(curves, flag) else ".")
        for flag, other in without.items()
        if other != scenario and _alike(curves, curves.under(other), time)
    ]
    if scenario.needs_comparator and (end := curves.curve_end(curves.comparator)) < time:
        found.append(
            f"The long-term rules tie the other curves to {curves.comparator}'s, which in "
            f"{curves.population} is itself past its evidence from {end:.3g} {unit}."
        )
    if (cure := scenario.cure_at) is not None and cure < min(curves.follow_up, time):
        found.append(
            f"--cure-at replaces what was observed in {curves.population} from {cure:.3g} to "
            f"{curves.follow_up:.3g} {unit}."
        )
    floor, age = scenario.floor, curves.target_age
    if floor and age is not None and abs(floor.age - age) > _SAME_AGE:
        found.append(
            f"The mortality floor starts at age {floor.age:g}, but the target's age is {age:.3g}. "
            f"Give --age {age:.3g}."
        )
    return found


def _ended(ends: dict[str, float], time: float, where: str) -> list[str]:
    ended = ", ".join(f"{name} at {end:.3g}" for name, end in ends.items() if end < time)
    return [f"Evidence ends for {ended} {where}. Later values are extrapolation."] if ended else []


def _holds_a_constant(curves: CurveSet, flag: str) -> bool:
    return flag.endswith("hold") and curves.proportional and curves.fitted.cure is None


def _alike(curves: CurveSet, other: CurveSet, end: float) -> bool:
    breaks = curves.hazards.breaks
    times = np.union1d(end * np.linspace(0, 1, _TIMES)[1:] ** 2, breaks[breaks <= end][1:])

    def hazards(of: CurveSet, draws: slice) -> Floats:
        return of.hazards.take(draws).hazard(times)[:, : len(of.chosen)]

    # A few draws nearly always show a change, and spare the look at them all.
    return all(
        np.allclose(hazards(curves, draws), hazards(other, draws), rtol=1e-9, atol=0)
        for draws in (slice(_FIRST_LOOK), slice(None))
    )
