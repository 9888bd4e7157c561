"""What a cycle is worth, and from that what being in a state at each time is worth."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.economics.norms import AGES, JUST_AFTER, Norms
from pynma.economics.quantities import SCHEDULED
from pynma.economics.schedule import Schedule
from pynma.units import DAYS_IN

ON_TREATMENT = ("months_treated", "schedule_treatment", "schedule_administration")
EVENTS = ("events", "progressions", "quality_progressions", "lifetime_progressions")
NOBODY = 1e-300
MOST_DYING = 0.99  # in a year, so that its hazard is finite
# Shares of the life that is left after the last cycle. They are shortest where most are alive.
LATER_STEPS = np.linspace(0, 1, 101) ** 2


def over_a_lifetime(weights: str) -> str:
    """The name of the weights that the QALY shortfall has in place of these."""
    return weights.replace("quality_", "lifetime_")


@dataclass(frozen=True, eq=False)
class Weights:
    """Tables have a row for each cycle or each time, and one column or one for each treatment."""

    years: Floats
    settings: Mapping[str, float]
    stops: Floats  # the longest times on treatment, in months
    schedule: Schedule
    norms: Norms
    curves_end: float  # in years: where the first table of PFS or OS ends, if any does
    cure_time: float  # in years, or infinity
    needed: Collection[str] = ()  # of those that only some models have

    @property
    def position(self) -> float:
        """When in a cycle its patients are counted: 0 at its start, and 1 at its end."""
        return 0.5 if self.settings["half_cycle"] else 1 - self.settings["count_at_start"]

    def position_of(self, name: str) -> float:
        if name in EVENTS:
            return self.position if self.settings["half_cycle_deaths"] else 1
        return 0 if name in ON_TREATMENT and self.settings["treatment_at_start"] else self.position

    @cached_property
    def share(self) -> Floats:
        """Of each cycle, within the horizon."""
        return ((self.settings["horizon"] - self.years[:-1, None]) / self.years[1]).clip(0, 1)

    @property
    def counted_at(self) -> Floats:
        return self.years[:-1, None] + self.position * self.years[1]

    @property
    def discounted_from(self) -> Floats:
        if self.settings["discount_by_years"]:
            return np.floor(self.years[1:, None] - JUST_AFTER)
        return self.counted_at

    def factor(self, rate: str) -> Floats:
        return (1 + self.settings[rate]) ** -self.discounted_from

    @property
    def age_factor(self) -> Floats:
        return self.age_factor_at(self.counted_at)

    def age_factor_at(self, years: Floats) -> Floats:
        if not self.settings["utility_by_age"]:
            return np.ones(years.shape)
        norms = self.norms.mixed(self.settings["male_share"])
        return norms[self.age_at(years)] / norms[int(self.settings["age"])]

    def age_at(self, years: Floats) -> Ints:
        """In whole years, as the norms have it."""
        return (self.settings["age"] + years + JUST_AFTER).astype(np.int64).clip(max=AGES - 1)

    @cached_property
    def paid(self) -> Floats:
        return self.share * self.factor("discount_costs")

    @cached_property
    def before_cure(self) -> Floats:
        """After a cure, those who leave the first state have died, and start no other treatment."""
        return ((self.cure_time - self.years[:-1, None]) / self.years[1]).clip(0, 1)

    @cached_property
    def before_stop(self) -> Floats:
        """The part of each cycle that is before treatment must stop."""
        return ((self.stops / 12 - self.years[:-1, None]) / self.years[1]).clip(0, 1)

    @cached_property
    def paid_on_treatment(self) -> Floats:
        return np.minimum(self.before_stop, self.share) * self.factor("discount_costs")

    @cached_property
    def of_an_event(self) -> dict[str, Floats]:
        """What one counts for, in each cycle."""
        found = {"events": self.paid, "progressions": self.paid * self.before_cure}
        if "quality_progressions" in self.needed:
            aged = self.age_factor * self.before_cure
            found["quality_progressions"] = self.share * self.factor("discount_effects") * aged
            found["lifetime_progressions"] = self.factor("severity_discount") * aged
        return found

    @cached_property
    def of_cycles(self) -> dict[str, Floats]:
        years, months = self.share * self.years[1], 12 * self.years[1]
        weights = {
            "years": years,
            "effect_years": years * self.factor("discount_effects"),
            "quality_years": years * self.factor("discount_effects") * self.age_factor,
            "cost_months": months * self.paid,
            # Those still in a state are paid for in the next cycle, and not in this one.
            **{name: np.diff(x, axis=0, append=0) for name, x in self.of_an_event.items()},
            "lifetime_years": self.years[1] * self.factor("severity_discount") * self.age_factor,
            "months_treated": months * self.paid_on_treatment,
        }
        if "quality_treated" in self.needed:
            treated = np.minimum(self.before_stop, self.share) * self.years[1]
            weights["quality_treated"] = treated * self.factor("discount_effects") * self.age_factor
            weights["lifetime_treated"] = self.before_stop * weights["lifetime_years"]
        for kind, amounts in self.schedule.amounts.items():
            name = SCHEDULED[kind]
            weights[name] = amounts * (
                self.paid_on_treatment if name in ON_TREATMENT else self.paid
            )
        return weights

    @cached_property
    def of_times(self) -> dict[str, Floats]:
        weights = {}
        for name, cycles in self.of_cycles.items():
            padded, position = np.pad(cycles, [(1, 1), (0, 0)]), self.position_of(name)
            weights[name] = position * padded[:-1] + (1 - position) * padded[1:]
        for name, worth in self.of_an_event.items():
            weights[name][0] += worth[0]  # everyone starts in the state
        return weights

    @cached_property
    def days(self) -> Floats:
        """For each time, the whole days from one cycle before it to one after. The first is 0."""
        cycle = self.years[1] * DAYS_IN["years"]
        first = np.floor(self.years * DAYS_IN["years"] - cycle + JUST_AFTER) + 1
        return first[:, None] + np.arange(np.ceil(2 * cycle - JUST_AFTER))

    @cached_property
    def of_days(self) -> Floats:
        """What a payment on each of those days adds to that time's weight.

        The share on treatment is linear between times, and a payment is discounted from its day.
        """
        years = self.days / DAYS_IN["years"]
        near = (1 - np.abs(years - self.years[:, None]) / self.years[1]).clip(min=0)
        since = np.floor(years) if self.settings["discount_by_years"] else years
        within = years < self.settings["horizon"] - JUST_AFTER
        return near * within / (1 + self.settings["discount_costs"]) ** since

    def of_payments(self, payments: Floats, treatment: int) -> Floats:
        """Each time's weight, from a treatment's payments on ``days``."""
        in_time = self.days < self.stops[treatment] * DAYS_IN["months"] - JUST_AFTER
        return (payments * in_time * self.of_days).sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class RestOfLife:
    """From the last cycle to the end of life, which the QALY shortfall counts and no other result.

    A curve keeps its last cycle's hazard, or takes the general population's where that is higher.
    Arrays have a row for each step.
    """

    cycles: Weights

    @property
    def end(self) -> float:
        oldest = AGES - float(np.nan_to_num(self.cycles.settings["age"]))
        return max(min(oldest, self.cycles.curves_end), float(self.cycles.years[-1]))

    @cached_property
    def years(self) -> Floats:
        start = self.cycles.years[-1]
        return start + (self.end - start) * LATER_STEPS

    @cached_property
    def population_hazard(self) -> Floats:
        """In the step that ends at each time but the first. It is 0 where it is not known."""
        cycles, share = self.cycles, self.cycles.settings["male_share"]
        if np.isnan(cycles.settings["age"]):
            return np.zeros(len(self.years) - 1)
        dying = np.array([share, 1 - share]) @ cycles.norms.dying
        middles = cycles.age_at((self.years[:-1] + self.years[1:]) / 2)
        return -np.log1p(-np.nan_to_num(dying[middles]).clip(max=MOST_DYING))

    @cached_property
    def age_factor(self) -> Floats:
        factor = self.cycles.age_factor_at(self.years)
        return np.where(np.isnan(factor), self.cycles.age_factor[-1], factor)

    @cached_property
    def weights(self) -> Floats:
        """Of each time: half of the step on each side of it, discounted and adjusted for age."""
        around = np.pad(self.years, 1, mode="edge")
        discount = (1 + self.cycles.settings["severity_discount"]) ** -self.years
        return (around[2:] - around[:-2]) / 2 * discount * self.age_factor

    def last_hazard(self, state: Floats) -> Floats:
        before, last = (state[..., row, :].clip(min=NOBODY) for row in (-2, -1))
        return np.log(before / last) / self.cycles.years[1]

    def continued(self, state: Floats) -> Floats:
        """Times × treatments, as the state is."""
        hazard = np.maximum(self.last_hazard(state)[..., None, :], self.population_hazard[:, None])
        cumhaz = np.cumsum(hazard * np.diff(self.years)[:, None], axis=-2)
        last = state[..., -1:, :]
        return np.concatenate([last, last * np.exp(-cumhaz)], axis=-2)
