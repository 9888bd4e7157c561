"""Outcomes that a trial is unlikely to have had."""

import numpy as np

from pynma.data.checks.structure import ArmRows, by_study
from pynma.errors import InputError, argument, counted
from pynma.notices import Notice
from pynma.units import DAYS_IN, per_year

_UNIT_FIX = (
    "Check the time unit. Convert the times, or add a column 'time_unit' that gives each row's."
)


def check_events(arms: list[ArmRows]) -> list[Notice]:
    if not any(arm.event.any() for arm in arms):
        raise InputError(
            "The network has no events: every patient was read as censored. Check the status "
            "column, or say what its values mean, as in --status-codes 1=event,0=censored."
        )
    warnings = []
    for study, own in by_study(arms).items():
        if not any(arm.time[-1] > 1e-9 for arm in own):
            raise InputError(
                f"Every time in '{study}' is 0. Check the time column, or leave the study out "
                f"with --exclude-study {argument(study)}."
            )
        empty = [arm for arm in own if not arm.event.any()]
        if len(empty) == len(own):
            warnings.append(
                Notice(
                    "data",
                    f"The study '{study}' has no events, so it says almost nothing about its "
                    "treatments.",
                    f"Check its status, or leave it out with --exclude-study {argument(study)}.",
                    setting="exclude_study",
                )
            )
            continue
        warnings += [
            Notice(
                "data",
                f"The arm {arm} has no events, so its effect will rest largely on the prior.",
                "Check its status.",
            )
            for arm in empty
        ]
    at_once = {str(arm): int((arm.event & (arm.time == 0)).sum()) for arm in arms}
    if total := sum(at_once.values()):
        where = ", ".join([arm for arm, count in at_once.items() if count][:6])
        warnings.append(
            Notice(
                "data",
                f"{counted(total, 'event')} at time 0 ({where}). They were kept, and they raise "
                "the hazard at the start.",
                "If 0 stands for an unknown or rounded time, correct it, or give the first "
                "visit's time with the status 'left'.",
            )
        )
    return warnings


def _scale(arms: list[ArmRows]) -> float:
    """The log of a typical time: halfway between the mean and the longest."""
    times = np.concatenate([arm.time for arm in arms])
    return float(np.log(max(times.mean(), 1e-300)) + np.log(max(times.max(), 1e-300))) / 2


def _longest(arms: list[ArmRows]) -> float:
    return max(arm.time[-1] for arm in arms)


def mixed_units(arms: list[ArmRows], time_unit: str) -> list[Notice]:
    studies = by_study(arms)
    scales = {study: _scale(own) for study, own in studies.items()}
    # The study that the others are held against: a middling one, or of two the likelier length.
    ranked = sorted(scales, key=scales.__getitem__)
    middle = ranked[(len(ranked) - 1) // 2 : len(ranked) // 2 + 1]
    usual = min(middle, key=lambda study: abs(scales[study] - np.log(2 * per_year(time_unit))))
    warnings = []
    for study, own in studies.items():
        gap = scales[study] - scales[usual]
        # Weeks are only 4.3 times months, as trials can be: the event rates must agree too.
        if abs(gap) > np.log(6) or (
            abs(gap) > np.log(3) and _rate_gap(own, arms) * np.sign(gap) > np.log(3)
        ):
            others = [unit for unit in DAYS_IN if unit != time_unit]
            guess = min(
                others, key=lambda unit: abs(np.log(DAYS_IN[time_unit] / DAYS_IN[unit]) - gap)
            )
            warnings.append(
                Notice(
                    "time-unit",
                    f"Times in '{study}' run to {_longest(own):.4g}, and those in '{usual}' to "
                    f"{_longest(studies[usual]):.4g}. '{study}' may be in {guess}, among studies "
                    f"in {time_unit}.",
                    _UNIT_FIX,
                )
            )
        sizeable = sorted(
            (arm for arm in own if len(arm.time) >= 10), key=lambda arm: _scale([arm])
        )
        if sizeable and _scale(sizeable[-1:]) - _scale(sizeable[:1]) > np.log(8):
            warnings.append(
                Notice(
                    "time-unit",
                    f"Times for {sizeable[-1]} run to {sizeable[-1].time[-1]:.4g}, and those for "
                    f"'{sizeable[0].treatment}' only to {sizeable[0].time[-1]:.4g}.",
                    _UNIT_FIX,
                )
            )
        warnings += _stray_time(study, own)
    years = _longest(studies[usual]) / per_year(time_unit)
    if years > 30:
        warnings.append(
            Notice(
                "time-unit",
                f"Read as {time_unit}, follow-up in '{usual}' lasts {years:,.0f} years.",
                "If the times are in another unit, give it, as in --time-unit days.",
                setting="time_unit",
            )
        )
    return warnings


def _rate_gap(own: list[ArmRows], arms: list[ArmRows]) -> float:
    """The log of how much longer a study's patients last than others on the same treatments."""

    def mean_wait(group: list[ArmRows]) -> float:
        return (sum(a.time.sum() for a in group) + 1e-300) / (
            sum(a.event.sum() for a in group) + 0.5
        )

    gaps = [
        np.log(mean_wait([arm]) / mean_wait(peers))
        for arm in own
        if (peers := [a for a in arms if a.treatment == arm.treatment and a is not arm])
    ]
    return float(np.median(gaps)) if gaps else 0.0


def _stray_time(study: str, arms: list[ArmRows]) -> list[Notice]:
    times = np.unique(np.concatenate([arm.time[-50:] for arm in arms]))
    if len(times) < 20 or times[-1] < 8 * times[-2]:
        return []
    return [
        Notice(
            "data",
            f"The longest time in '{study}' is {times[-1]:g}, and the next only {times[-2]:g}. It "
            "sets the last knot.",
            "Correct it if it is a slip, or a code for an unknown time.",
        )
    ]


def reversed_status(arms: list[ArmRows], coded_as_r: bool) -> list[Notice]:
    """In a trial the first to leave mostly have the event, and the last are mostly censored."""
    suspects = [
        f"'{study}'" if len(odd) == len(own) else " and ".join(map(str, odd))
        for study, own in by_study(arms).items()
        if (odd := own if _looks_reversed(own) else [a for a in own if _looks_reversed([a])])
    ]
    if not suspects:
        return []
    fix = "1=event,2=censored" if coded_as_r else "0=event,1=censored"
    return [
        Notice(
            "data",
            f"Survival looks reversed in {', '.join(suspects[:8])}: the first patients to leave "
            "are mostly censored, and the last have events.",
            "Check how the status was read. If it is the wrong way round in every study, give "
            f"its codes, as in --status-codes {fix}.",
            setting="status_codes",
        )
    ]


def _looks_reversed(arms: list[ArmRows]) -> bool:
    order = np.argsort(np.concatenate([arm.time for arm in arms]), kind="stable")
    event = np.concatenate([arm.event for arm in arms])[order]
    # One small arm often has a run of early censoring, above all if it was reconstructed.
    if len(event) < (30 if len(arms) > 1 else 60):
        return False
    first, last = event[: len(event) // 3], event[-max(10, len(event) // 8) :]
    early, late = first.mean(), last.mean()
    pooled = (first.sum() + last.sum()) / (len(first) + len(last))
    noise = np.sqrt(pooled * (1 - pooled) * (1 / len(first) + 1 / len(last)))
    stark = (early < 0.12 and late > 0.35) or (early < 0.4 and late > max(0.65, early + 0.4))
    return bool(stark and late - early > 3 * noise)
