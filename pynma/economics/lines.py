"""Every cost and QALY is an amount of something, times its value."""

from collections.abc import Collection
from dataclasses import dataclass

from pynma.economics.quantities import SCHEDULED

CURVES = "Survival curves and time on treatment"
UTILITIES, TREATMENTS, OTHER = "Utilities", "Treatment costs", "Care and one-off costs"
GROUPS = (CURVES, UTILITIES, TREATMENTS, OTHER)  # of parameters, for EVPPI
PRICE_PAID = "price_paid"  # the share of list price
ACQUISITION = "Acquisition"


@dataclass(frozen=True)
class Line:
    name: str
    kind: str  # the column of the results that it counts in
    group: str
    amount: str  # in words
    state: str  # the amount is the sum of this state times these weights; with none, it is 1
    weights: str
    factors: tuple[str, ...]  # the inputs whose product is its value
    during: str = "Progression-free"
    sign: int = 1

    @property
    def is_cost(self) -> bool:
        return self.group != UTILITIES


_DRUG = ("cost_treatment", "dose_intensity", PRICE_PAID)
_ON, _LATER = "Months on treatment", "Later treatment"
_LINES = (
    Line(
        "qalys_free",
        "Progression-free",
        UTILITIES,
        "Years, adjusted for age",
        "free",
        "quality_years",
        ("utility_progression_free",),
    ),
    Line(
        "qalys_progressed",
        "Progressed",
        UTILITIES,
        "Years, adjusted for age",
        "progressed",
        "quality_years",
        ("utility_progressed",),
    ),
    Line("qalys_lost", "One-off loss", UTILITIES, "Once", "", "", ("qaly_loss",), sign=-1),
    Line("cost_treatment", ACQUISITION, TREATMENTS, _ON, "treated", "months_treated", _DRUG),
    Line(
        "cost_administration",
        "Administration",
        TREATMENTS,
        _ON,
        "treated",
        "months_treated",
        ("cost_administration",),
    ),
    Line(
        "cost_later",
        _LATER,
        TREATMENTS,
        "Months progressed",
        "progressed",
        "cost_months",
        ("cost_later_treatment",),
        "Progressed",
    ),
    Line(
        "cost_at_progression",
        _LATER,
        TREATMENTS,
        "Progressions",
        "free",
        "progressions",
        ("cost_at_progression",),
        "Progressed",
    ),
    Line(
        "cost_free",
        "Progression-free care",
        OTHER,
        "Months",
        "free",
        "cost_months",
        ("cost_progression_free",),
    ),
    Line(
        "cost_progressed",
        "Care after progression",
        OTHER,
        "Months",
        "progressed",
        "cost_months",
        ("cost_progressed",),
        "Progressed",
    ),
    Line("cost_death", "End of life", OTHER, "Deaths", "os", "events", ("cost_death",), "At death"),
    Line("cost_once", "One-off", OTHER, "Once", "", "", ("cost_once",)),
)
COST_KINDS = tuple(dict.fromkeys(line.kind for line in _LINES if line.is_cost))
STATES = ("Progression-free", "Progressed", "At death")


def lines_of(scheduled: Collection[str]) -> list[Line]:
    """Each scheduled cost follows its monthly one, so that a group's lines stand together."""
    lines = []
    for line in _LINES:
        lines.append(line)
        if line.factors[0] in scheduled:
            name = SCHEDULED[line.factors[0]]
            factors = (name, *line.factors[1:])
            lines.append(
                Line(
                    name,
                    line.kind,
                    line.group,
                    "Scheduled cost",
                    line.state,
                    name,
                    factors,
                    line.during,
                )
            )
    return lines
