"""Whose curves to predict, and under what long-term assumptions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pynma.settings.declaration import Form, choice, chosen, declared, setting, switch

EXTRAPOLATIONS = ("constant", "learned")
PAST_EVIDENCE = ("model", "hold", "no-benefit")


@dataclass(frozen=True, eq=False)
class PopulationSettings:
    population: Sequence[str] = setting(
        Form.NAMES, "the study whose patients the curves are for", "STUDY", ()
    )
    treatments: Sequence[str] | None = setting(Form.NAMES, "only these, in place of all")
    comparator: str | None = setting(
        Form.TEXT, "for hazard ratios, increments and waning (default: the reference)", "NAME"
    )
    profile: Mapping[str, object] | None = setting(
        Form.PAIRS, "one kind of patient", "age=60,male=1"
    )
    target_patients: Any = setting(Form.FILE, "the covariates of a target population")
    target_summaries: Any = setting(Form.FILE, "its covariates' means, SDs and proportions")
    predictive: bool = switch("add the heterogeneity of a new study")


@dataclass(frozen=True)
class CohortSettings:
    age: float | None = setting(Form.NUMBER, "the cohort's age at the start, in years", "N")
    male_share: float | None = setting(Form.NUMBER, "its share of men, from 0 to 1", "P")


@dataclass(frozen=True)
class _LongTerm:
    extrapolation: str = choice(
        "past the evidence: the model's own tail, or as real trials went on", EXTRAPOLATIONS
    )
    learned: Any = setting(
        Form.PAIRS, "other constants for the learned rule, as in drift=0", "NAME=VALUE"
    )
    wane: Any = setting(Form.TIME, "the hazard ratio goes to 1 between these times", "START,END")
    past_evidence: str = choice("the hazard ratio once the evidence for it ends", PAST_EVIDENCE)
    life_table: Any = setting(
        Form.FILE,
        "the hazard never falls below this population's; or one for each sex",
        repeats=True,
    )
    smr: float | None = setting(Form.NUMBER, "standardised mortality ratio (default: 1)", "R")
    plateau: Any = setting(
        Form.TEXT,
        "the chance that the hazard falls to the life table's after follow-up",
        "no|possible|CHANCE",
        "no",
        suggestions=("no", "possible"),
    )
    cure_at: Any = setting(
        Form.TIME, "from then, survivors have the life table's mortality times the smr"
    )


POPULATION = declared("population", PopulationSettings)
COHORT = declared("long-term assumptions", CohortSettings)
LONG_TERM = declared("long-term assumptions", _LongTerm) | COHORT
TABLE_CURE = chosen(LONG_TERM, "cure_at", "life_table", "smr")  # which tables of curves can have
