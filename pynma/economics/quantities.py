"""Every input of the economic model, with its default."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from pynma.arrays import Floats
from pynma.errors import InputError, require_one_of
from pynma.units import parse_duration

DISTRIBUTIONS = ("fixed", "beta", "gamma", "lognormal", "normal")
TIME_ON_TREATMENT = ("progression", "curve", "fixed")
PLACEHOLDER, DEFAULT = "PLACEHOLDER", "default"  # as sources. A default does nothing, or is usual.
NO_LIMIT = 1200  # months on treatment
NO_END = 100_000  # intervals of dosing
NOT_USED = "not used"  # as a source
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
    group: str = ""  # those of one name and group are one parameter too
    whole: bool = False
    by_design: bool = False  # as a dose is: only a scenario changes it

    @property
    def placeholder(self) -> bool:
        return self.source == PLACEHOLDER

    @property
    def has_ends(self) -> bool:
        return not (self.switch or self.choices or self.by_design)

    @property
    def shown(self) -> float | str | None:
        if self.choices:
            return self.choices[int(self.mean) - 1]
        return None if math.isnan(self.mean) else self.mean

    @property
    def terms(self) -> tuple[float, float]:
        """The usual two parameters of the distribution that has this mean and standard error."""
        mean, se = self.mean, self.se
        if self.distribution == "fixed" or se == 0:
            return mean, 0
        if self.distribution == "beta":
            size = mean * (1 - mean) / se**2 - 1
            return mean * size, (1 - mean) * size
        if self.distribution == "gamma":
            return (mean / se) ** 2, se**2 / mean
        if self.distribution == "lognormal":
            variance = math.log1p((se / mean) ** 2)
            return math.log(mean) - variance / 2, math.sqrt(variance)
        return mean, se

    def at(self, uniforms: Floats) -> Floats:
        """Its quantiles."""
        first, second = self.terms
        if not second:
            return np.full(len(uniforms), self.mean)
        if self.distribution == "beta":
            return special.betaincinv(first, second, uniforms)
        if self.distribution == "gamma":
            return special.gammaincinv(first, uniforms) * second
        normal = first + second * special.ndtri(uniforms)
        return np.exp(normal) if self.distribution == "lognormal" else normal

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
        if self.whole and value % 1:
            raise InputError(f"{name} must be a whole number, not {value:g}.")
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
PRICE_DISCOUNTS = ("price_discount", "drug_discount")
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

STATE_UTILITIES = ("utility_progression_free", "utility_progressed")
TREATMENT_UTILITIES = {
    "utility_on_treatment": "Utility, on treatment",
    "utility_off_treatment": "Utility, off treatment",
    "utility_off_treatment_progressed": "Utility, off treatment and progressed",
}
BY_STATE, BY_BEING_TREATED, BY_TIME_TO_DEATH = "state", "on treatment", "time to death"
UTILITY_BASIS = replace(
    _setting("Utilities go by", 1, "", (1, 3)),
    choices=(BY_STATE, BY_BEING_TREATED, BY_TIME_TO_DEATH),
)
_NEAR_DEATH = re.compile(r"utility_(within|beyond)_(\d{1,4}(?:\.\d+)?[dwmy])")
BODY = {
    "body_weight": Quantity("Mean weight (kg)", 0, distribution="gamma", limits=(1, 300)),
    "body_weight_sd": _setting("SD of weight between patients (kg)", 0, "", (0.1, 100)),
    "surface_area": Quantity("Mean surface area (m2)", 0, distribution="gamma", limits=(0.1, 4)),
    "surface_area_sd": _setting("SD of surface area between patients (m2)", 0, "", (0.001, 1)),
}
NO_CURE = 1000  # years
YEARS_TO_CURE = replace(
    _setting(f"Cure at (years; {NO_CURE} is none)", 0, "", (1e-3, NO_CURE)), by_design=True
)
PROGRESSION_SHARE = Quantity(
    "Share of PFS events that are progressions", 1, distribution="beta", limits=(0, 1), spread=0
)


def _count(label: str, least: int = 1) -> Quantity:
    return replace(_setting(label, 1, "", (least, NO_END)), whole=True, by_design=True)


def _amount(label: str) -> Quantity:
    return Quantity(label, 0, distribution="gamma")


def _share(label: str) -> Quantity:
    return Quantity(label, 0, distribution="beta", limits=(0, 1))


# Those that the costing tables give. Each is of a drug, a pack, a row of dosing or an event.
COSTING = {
    "pack_price": _amount("List price of a pack"),
    "drug_discount": BY_TREATMENT["price_discount"],
    "dose": replace(_setting("Dose (mg, mg/kg or mg/m2)", 0, ""), by_design=True),
    "dose_interval": _count("Interval of dosing (days)"),
    "dose_start": _count("Days before the first dose", 0),
    "max_intervals": _count(f"Most intervals ({NO_END:,} is no limit)"),
    "days_given": _count("Days of dosing in each interval"),
    "doses_a_day": _count("Doses a day"),
    "wastage": _switch("Whole vials and packs are paid for", 1),
    "drug_intensity": replace(BY_TREATMENT["dose_intensity"], label="Dose intensity of a drug"),
    "administration_cost": _amount("Administration, for a day of dosing"),
    "event_cost": _amount("Cost of an adverse event"),
    "event_disutility": _share("Disutility of an adverse event"),
    "event_duration": _amount("Duration of an adverse event (days)"),
    "event_incidence": _share("Share of patients with an adverse event"),
    "event_rate": _amount("Adverse events in a year on treatment"),
    "later_share": replace(_share("Share who get a later treatment"), sampled=False),
    "later_patients": replace(
        _setting("Patients behind those shares (0: fixed)", 0, ""), by_design=True
    ),
    "later_cost": _amount("Later treatment (a month)"),
    "later_administration": _amount("Its administration (a month)"),
    "later_duration": _amount("Mean time on a later treatment (months)"),
}
_MONEY = {"threshold", "pack_price", "administration_cost", "event_cost"}
_MONEY |= {"later_cost", "later_administration"}
# An endpoint's fit for one treatment. The inputs can give these, but they are not quantities.
MODEL_CHOICES = ("model", "pfs_model", "os_model", "tot_model")

# A quantity's name and its subject: a treatment, a drug, an event, or "" if it is the same for all.
Key = tuple[str, str]
Economics = dict[Key, Quantity]


def is_money(name: str) -> bool:
    return name.startswith("cost") or name in _MONEY


def years_to_death(name: str) -> tuple[bool, float] | None:
    """Of a utility by time to death: whether it is the open last band, and the time in its name."""
    found = _NEAR_DEATH.fullmatch(name)
    return (found[1] == "beyond", parse_duration(found[2], "years")) if found else None


def utility_named(name: str) -> Quantity | None:
    """Any utility that the inputs can give."""
    if name in STATE_UTILITIES:
        return SHARED[name]
    if found := _NEAR_DEATH.fullmatch(name):
        label = f"Utility, {found[1]} {found[2]} of death"
    elif not (label := TREATMENT_UTILITIES.get(name, "")):
        return None
    return Quantity(label, math.nan, distribution="beta", limits=(-1, 1))


def in_order(economics: Economics, treatments: Sequence[str]) -> Economics:
    """With each name's rows together, as the workbook lists them."""
    bands = {name: band for name, _ in economics if (band := years_to_death(name))}
    utilities = [*STATE_UTILITIES, *TREATMENT_UTILITIES, *sorted(bands, key=bands.__getitem__)]
    names = [
        *SETTINGS,
        "years_to_cure",
        "utility_basis",
        *utilities,
        *SHARED,
        *MULTIPLIERS,
        *BY_TREATMENT,
    ]
    names += ["progression_share", *BODY, *COSTING]

    def place(key: Key) -> tuple[int, int]:
        by_treatment = key[1] in treatments and key[0] not in COSTING
        return names.index(key[0]), treatments.index(key[1]) if by_treatment else 0

    return {key: economics[key] for key in sorted(economics, key=place)}


def treatments_of(economics: Economics) -> list[str]:
    return [k for name, k in economics if name == "cost_treatment"]
