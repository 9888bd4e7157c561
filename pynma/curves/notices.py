"""What must be said of results that reach some time: where evidence ends, and what rules do."""

from dataclasses import replace

import numpy as np

from pynma.arrays import Floats
from pynma.curves.curve_set import CurveSet
from pynma.notices import Notice, Weight

_FIRST_LOOK = 50  # draws
_TIMES = 60
_SAME_AGE = 1.0  # years
_MUCH_LONGER = 1.25


def evidence_notices(curves: CurveSet, time: float) -> list[Notice]:
    """For the curves themselves."""
    ends = {name: curves.curve_end(name) for name in curves.chosen}
    found = _ended(ends, time, f"{curves.time_unit}, in {curves.population}")
    if curves.follow_up < time:
        unit = curves.time_unit
        fact = f"Follow-up in {curves.population} ends at {curves.follow_up:.3g} {unit}."
        found.append(Notice("extrapolation", fact))
    return found


def ratio_notices(curves: CurveSet, time: float, comparator: str) -> list[Notice]:
    """For hazard ratios."""
    ends = {k: curves.link_end(k, comparator) for k in curves.chosen if k != comparator}
    return _ended(ends, time, f"{curves.time_unit}, against {comparator}")


def rule_notices(curves: CurveSet, time: float) -> list[Notice]:
    """Rules that do nothing, or that rest on a curve or an age that may not be meant."""
    scenario, unit = curves.scenario, curves.time_unit
    time = min(time, 1000 * curves.evidence_end)
    rules = {
        "past_evidence": (
            "The rule for effects past their evidence",
            replace(scenario, past_evidence="model"),
        ),
        "wane": ("Waning", replace(scenario, wane=None)),
        "life_table": ("The general population's mortality", scenario.without_floor()),
        "plateau": ("The plateau", replace(scenario, plateau=0.0)),
        "cure_at": ("The cure", replace(scenario, cure_at=None)),
    }
    found = [
        Notice(
            "no-effect",
            f"{rule} changes nothing in {curves.population} up to {time:.4g} {unit}"
            + (
                ": the model's hazard ratios are constant."
                if _holds_a_constant(curves, setting)
                else "."
            ),
            f"Check --{setting.replace('_', '-')}, or leave it out.",
            setting=setting,
        )
        for setting, (rule, without) in rules.items()
        if without != scenario and _alike(curves, curves.under(without), time)
    ]
    if scenario.needs_comparator and (end := curves.curve_end(curves.comparator)) < time:
        # Every lifetime analysis does so. It is a fault if other curves have longer evidence.
        found.append(
            Notice(
                "extrapolation",
                f"The long-term rules tie the other curves to {curves.comparator}'s, which in "
                f"{curves.population} is itself past its evidence from {end:.3g} {unit}.",
                weight=Weight.WARNING if end < _ties_from(curves) else Weight.NOTE,
                setting="comparator",
            )
        )
    if (cure := scenario.cure_at) is not None and cure < min(curves.follow_up, time):
        found.append(
            Notice(
                "assumption",
                f"The cure replaces what was observed in {curves.population} from {cure:.3g} to "
                f"{curves.follow_up:.3g} {unit}.",
                "If that is not meant, give a later --cure-at.",
                setting="cure_at",
            )
        )
    floor, age = scenario.floor, curves.target_age
    if floor and age is not None and abs(floor.age - age) > _SAME_AGE:
        found.append(
            Notice(
                "population",
                f"The mortality floor starts at age {floor.age:g}, but the target's age is "
                f"{age:.3g}.",
                f"Give --age {age:.3g}.",
                setting="age",
            )
        )
    return found


def _ties_from(curves: CurveSet) -> float:
    """A comparator's evidence that ends before this is much shorter than another curve's."""
    return max(map(curves.curve_end, curves.chosen)) / _MUCH_LONGER


def _ended(ends: dict[str, float], time: float, where: str) -> list[Notice]:
    ended = ", ".join(f"{name} at {end:.3g}" for name, end in ends.items() if end < time)
    fact = f"Evidence ends for {ended} {where}. Later values are extrapolation."
    return [Notice("extrapolation", fact)] if ended else []


def _holds_a_constant(curves: CurveSet, setting: str) -> bool:
    return (
        setting == "past_evidence"
        and curves.scenario.past_evidence == "hold"
        and curves.proportional
        and curves.fitted.cure is None
    )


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
