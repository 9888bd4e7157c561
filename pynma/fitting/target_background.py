"""The background mortality of a target population, whose age and sex need not be its study's."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from pynma.data.piecewise import PiecewiseHazard
from pynma.effects.design import Design
from pynma.errors import InputError, warn
from pynma.notices import Notice

_IN_YEARS = {"age", "mean", "years", "yrs", "in", "at", "baseline"}
_SEXES = dict.fromkeys(("m", "male", "man", "men"), 1.0)
_SEXES |= dict.fromkeys(("f", "female", "woman", "women"), 0.0)
_SEX_COLUMNS = {"sex", "gender", "male", "men", "female", "women"}
# A column is not in years if its mean in a study is this far from the age given for that study.
_OTHER_SCALE = 15
_SAME = {"age": 1.0, "share of men": 0.05}


def target_background(design: Design, study: str, target: pd.DataFrame) -> PiecewiseHazard | None:
    """As each study is in the fit, the target is one cohort of its mean age and share of men."""
    evidence = design.evidence
    if not evidence.background:
        return None
    wanted = {
        "age": _usable(design, study, target, "age", mean_age, "age=70"),
        "share of men": _usable(design, study, target, "sex", _male_share, "male=1"),
    }
    if all(value is None for value in wanted.values()):
        return evidence.background[study]
    if evidence.life_table is None:
        _require_studys_own(design, study, wanted)
        return evidence.background[study]
    age, share = (
        own if value is None else value
        for value, own in zip(wanted.values(), evidence.demographics[study], strict=True)
    )
    if len(target) > 1:
        warn(
            Notice(
                "population",
                f"The target's background mortality is that of one cohort aged {age:.3g}, of whom "
                f"{share:.0%} are men.",
                "Where ages differ widely, predict each age band apart.",
            )
        )
    return evidence.life_table.cohort_hazard(age, share, evidence.network.time_unit)


def mean_age(people: pd.DataFrame) -> float | None:
    """In years, where a column says so."""
    for name in _columns(people, "age"):
        if _words(name) <= _IN_YEARS and (age := _mean(people, people[name])) is not None:
            return age
    return None


def _male_share(people: pd.DataFrame) -> float | None:
    for name in _columns(people, "sex"):
        share = _mean(people, people[name].astype(str).str.casefold().map(_SEXES))
        if share is None and (sexes := [_SEXES[word] for word in _words(name) & set(_SEXES)]):
            ones = _mean(people, people[name])
            if ones is not None and 0 <= ones <= 1:
                share = ones if sexes[0] else 1 - ones
        if share is not None:
            return share
    return None


def _usable(
    design: Design,
    study: str,
    target: pd.DataFrame,
    trait: str,
    read: Callable[[pd.DataFrame], float | None],
    example: str,
) -> float | None:
    """The target's age or share of men; None if it says nothing of that."""
    modelled = [name for name in _columns(target, trait) if name in design.spec.covariates]
    own = design.people[design.people["study"] == study]
    if trait == "age" and study in design.evidence.demographics:
        seen = mean_age(own)
        if seen is not None and abs(seen - design.evidence.demographics[study][0]) > _OTHER_SCALE:
            target = target.drop(columns=modelled)
    value = read(target)
    if value is None and modelled:
        raise InputError(
            f"Background mortality depends on {trait}, and pynma cannot tell the target's from "
            f"'{modelled[0]}'. Add it to the target in a column of its own, as in {example}."
        )
    return value


def _require_studys_own(design: Design, study: str, wanted: dict[str, float | None]) -> None:
    own, settings = design.people[design.people["study"] == study], design.evidence.settings
    fitted = settings.get("age", mean_age(own)), settings.get("male_share", _male_share(own))
    for (trait, value), usual in zip(wanted.items(), fitted, strict=True):
        if value is not None and usual is not None and abs(value - usual) > _SAME[trait]:
            raise InputError(
                f"The target's {trait} is {value:.3g}, but this fit holds only the background "
                f"mortality of {study}, where it is {usual:.3g}. Fit it again with a life table "
                "as --background: the target then gets its own."
            )


def _words(name: object) -> set[str]:
    return set(re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).casefold()))


def _columns(people: pd.DataFrame, trait: str) -> list[str]:
    def is_age(word: str) -> bool:
        return word.startswith("age") and not word.startswith("agent")

    about = is_age if trait == "age" else _SEX_COLUMNS.__contains__
    return [str(name) for name in people if any(map(about, _words(name)))]


def _mean(people: pd.DataFrame, column: pd.Series) -> float | None:
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(float)
    if not np.isfinite(numbers).all():
        return None
    return float(np.average(numbers, weights=people["weight__"]).round(12))
