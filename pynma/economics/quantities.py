"""Every input of the economic model, with its default."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from pynma.arrays import Floats
from pynma.errors import InputError, require_one_of

DISTRIBUTIONS = ("fixed", "beta", "gamma", "lognormal", "normal")
TIME_ON_TREATMENT = ("progression", "curve", "fixed")
PLACEHOLDER, DEFAULT = "PLACEHOLDER", "default"  # as sources. A default does nothing, or is usual.
NO_LIMIT = 1200  # months on treatment
ONE_WAY_TAILS = (0.025, 0.975)
_WORDS = {"yes": 1.0, "on": 1.0, "true": 1.0, "no": 0.0, "off": 0.0, "false": 0.0}


@dataclass(frozen=True)
class Quantity:
    label: str
    mean: float  # NaN where it is not known; for a choice, its number from 1
    se: float = 0.0
    distribution: str = "fixed"
    source: str = DEFAULT
    limits: tuple[float, float] = (0, 1e12)
    sampled: bool = True
    spread: float = 0.2  # of the one-way analysis, where there are no limits and no SE
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()
    switch: bool = False
    note: str = ""
    for_all: bool = False  # one row serves several, so they are one parameter

    @property
    def placeholder(self) -> bool:
        return self.source == PLACEHOLDER

    @property
    def shown(self) -> float | str | None:
        if self.choices:
            return self.choices[int(self.mean) - 1]
        return None if math.isnan(self.mean) else self.mean

    def at(self, uniforms: Floats) -> Floats:
        """Its quantiles. The distribution has this mean and standard error."""
        mean, se = self.mean, self.se
        if self.distribution == "fixed" or se == 0:
            return np.full(len(uniforms), mean)
        if self.distribution == "beta":
            size = mean * (1 - mean) / se**2 - 1
            return special.betaincinv(mean * size, (1 - mean) * size, uniforms)
        if self.distribution == "gamma":
            return special.gammaincinv((mean / se) ** 2, uniforms) * se**2 / mean
        if self.distribution == "lognormal":
            variance = math.log1p((se / mean) ** 2)
            return mean * np.exp(math.sqrt(variance) * special.ndtri(uniforms) - variance / 2)
        return mean + se * special.ndtri(uniforms)

    @property
    def ends(self) -> tuple[float, float]:
        """For the one-way analysis: as given, or the 95% limits, or the mean ± ``spread``."""
        if self.low is not None and self.high is not None:
            return self.low, self.high
        usual = self.mean + abs(self.mean) * self.spread * np.array([-1, 1])
        if self.se and self.distribution != "fixed":
            usual = self.at(np.array(ONE_WAY_TAILS))
        low, high = usual.clip(*self.limits).tolist()
        return low, high

    def number(self, name: str, value: float | str) -> float:
        """A value that the user gave for it, checked."""
        if self.choices:
            word = "curve" if str(value).lower() == "fit" else str(value).lower()
            require_one_of(f"{name}:", word, self.choices)
            return self.choices.index(word) + 1
        if isinstance(value, str):
            if not (self.switch and value.lower() in _WORDS):
                raise InputError(
                    f"cannot read '{value}' as a number. Give {name} as a plain number."
                )
            return _WORDS[value.lower()]
        if self.switch and value not in (0, 1):
            raise InputError(f"{name} must be 1 or 0, not {value:g}.")
        if not self.limits[0] <= value <= self.limits[1]:
            raise InputError(
                f"{name} must be from {self.limits[0]:g} to {self.limits[1]:g}, not {value:g}."
            )
        return value


def _setting(
    label: str, mean: float, note: str, limits: tuple[float, float] = (0, 1e12)
) -> Quantity:
    return Quantity(label, mean, limits=limits, sampled=False, spread=0, note=note)


def _switch(label: str, mean: float, note: str = "") -> Quantity:
    return replace(_setting(f"{label} (1 or 0)", mean, note, (0, 1)), switch=True)


def _unsourced(label: str, mean: float, se: float, distribution: str = "gamma") -> Quantity:
    limits = (-1, 1) if distribution == "beta" else (0, 1e12)
    return Quantity(label, mean, se, distribution, PLACEHOLDER, limits)


def _rate(what: str) -> Quantity:
    usual = _setting(f"Discount rate for {what} (a year)", 0.035, "", (0, 1))
    return replace(usual, source=PLACEHOLDER, low=0, high=0.06, for_all=True)


SETTING_GROUPS = {
    "Decision": {
        "threshold": replace(_setting("Threshold (cost a QALY)", 30_000, ""), source=PLACEHOLDER),
        "apply_discounts": _switch("Confidential discounts", 1, "0 gives list prices."),
    },
    "Timing": {
        "horizon": _setting("Time horizon (years)", 40, "At most to the end of the cycles."),
        "discount_costs": _rate("costs"),
        "discount_effects": _rate("effects"),
        "discount_by_years": _switch(
            "Discount by whole years", 0, "A cycle that ends in the first year is not discounted."
        ),
        "half_cycle": _switch(
            "Half-cycle correction", 1, "Patients are counted at the middle of each cycle."
        ),
        "count_at_start": _switch(
            "Without it, count at the start", 0, "0 counts at the end of each cycle."
        ),
        "treatment_at_start": _switch(
            "Treatment is given at the start", 0, "All who start a cycle on it are paid for."
        ),
        "half_cycle_deaths": _switch(
            "Events from the counted states", 0, "Deaths and progressions are the falls in those."
        ),
    },
    "Cohort": {
        "age": _setting(
            "Age at time 0 (years)", math.nan, "For utilities by age, and severity.", (0, 100)
        ),
        "male_share": _setting("Share of men", math.nan, "From 0 to 1.", (0, 1)),
        "utility_by_age": _switch("Utilities change with age", 0, "In proportion to the norms."),
    },
    "Severity": {
        "population_qalys": _setting(
            "QALYs without the disease",
            math.nan,
            "Blank: from the norms and their life table.",
            (1e-3, 200),
        ),
        "severity_discount": _setting(
            "Discount rate for the shortfall (a year)",
            0.035,
            "It is over a lifetime and at this rate, whatever the horizon and the other rates.",
            (0, 1),
        ),
        "severity_absolute_1": _setting(
            "First weight: from this absolute shortfall", 12, "In QALYs.", (0, 200)
        ),
        "severity_proportional_1": _setting(
            "First weight: or from this proportional shortfall", 0.85, "", (0, 1)
        ),
        "severity_weight_1": _setting("First weight", 1.2, "", (1, 100)),
        "severity_absolute_2": _setting(
            "Second weight: from this absolute shortfall", 18, "In QALYs.", (0, 200)
        ),
        "severity_proportional_2": _setting(
            "Second weight: or from this proportional shortfall", 0.95, "", (0, 1)
        ),
        "severity_weight_2": _setting("Second weight", 1.7, "", (1, 100)),
    },
}
SETTINGS = {name: each for group in SETTING_GROUPS.values() for name, each in group.items()}
# These turn a run's QALYs into its weight, so stored results follow them with no new run.
SEVERITY_STEPS = tuple(name for name in SETTING_GROUPS["Severity"] if name != "severity_discount")
DISCOUNTS = ("discount_costs", "discount_effects")
SHARED = {
    "utility_progression_free": _unsourced("Utility, progression-free", 0.75, 0.03, "beta"),
    "utility_progressed": _unsourced("Utility, progressed", 0.6, 0.04, "beta"),
    "cost_progression_free": _unsourced("Care while progression-free (a month)", 300, 60),
    "cost_progressed": _unsourced("Care after progression (a month)", 600, 120),
    "cost_death": _unsourced("End-of-life care (once)", 5000, 1000),
}
# Each column that a schedule can have, and the input that multiplies it.
SCHEDULED = {
    "cost_treatment": "schedule_treatment",
    "cost_administration": "schedule_administration",
    "cost_later_treatment": "schedule_later_treatment",
    "cost_progression_free": "schedule_progression_free",
    "cost_progressed": "schedule_progressed",
}
MULTIPLIERS = {
    name: Quantity(f"Multiplier of the scheduled {what}", 1, distribution="gamma")
    for name, what in zip(
        SCHEDULED.values(),
        (
            "treatment",
            "administration",
            "later treatment",
            "progression-free care",
            "care after progression",
        ),
        strict=True,
    )
}
BY_TREATMENT = {
    "cost_treatment": _unsourced("Treatment at list price (a month)", 2500, 250),
    "price_discount": _setting("Confidential discount (a share of list price)", 0, "", (0, 1)),
    "dose_intensity": Quantity("Dose intensity", 1, distribution="beta", limits=(0, 2), spread=0),
    "cost_administration": Quantity("Administration (a month)", 0, distribution="gamma"),
    "time_on_treatment": replace(
        _setting("Time on treatment follows", 1, "", (1, 3)), choices=TIME_ON_TREATMENT
    ),
    "treatment_hr": Quantity(
        "Hazard ratio of stopping, against progression",
        1,
        distribution="lognormal",
        limits=(1e-3, 1e3),
        spread=0,
    ),
    "past_progression": _switch("Treatment may run past progression", 1),
    # A stopping rule is a decision, not an estimate.
    "months_treated": replace(
        _setting("Longest time on treatment (months)", 24, ""), source=PLACEHOLDER
    ),
    "cost_later_treatment": _unsourced("Treatment after progression (a month)", 400, 80),
    "cost_at_progression": Quantity(
        "Cost on progression or earlier death (once)", 0, distribution="gamma"
    ),
    "cost_once": _unsourced("One-off cost, such as of adverse events", 1000, 200),
    "qaly_loss": _unsourced("One-off QALY loss, such as to adverse events", 0.01, 0.002),
}

Key = tuple[str, str]  # a quantity's name, and its treatment ("" if it is the same for all)
Economics = dict[Key, Quantity]


def is_money(name: str) -> bool:
    return name.startswith("cost") or name == "threshold"
