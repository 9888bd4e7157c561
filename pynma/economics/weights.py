"""What a cycle is worth, and from that what being in a state at each time is worth."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pynma.arrays import Floats
from pynma.economics.norms import AGES, JUST_AFTER, Norms
from pynma.economics.quantities import SCHEDULED
from pynma.economics.schedule import Schedule

ON_TREATMENT = ("months_treated", "schedule_treatment", "schedule_administration")


@dataclass(frozen=True, eq=False)
class Weights:
    """Tables have a row for each cycle or each time, and one column or one for each treatment."""

    years: Floats
    settings: Mapping[str, float]
    stops: Floats  # the longest times on treatment, in months
    schedule: Schedule
    norms: Norms

    @property
    def position(self) -> float:
        """When in a cycle its patients are counted: 0 at its start, and 1 at its end."""
        return 0.5 if self.settings["half_cycle"] else 1 - self.settings["count_at_start"]

    def position_of(self, name: str) -> float:
        if name == "events":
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
        if not self.settings["utility_by_age"]:
            return np.ones(self.share.shape)
        age, norms = self.settings["age"], self.norms.mixed(self.settings["male_share"])
        return (
            norms[(age + self.counted_at + JUST_AFTER).astype(int).clip(max=AGES - 1)]
            / norms[int(age)]
        )

    @cached_property
    def paid(self) -> Floats:
        return self.share * self.factor("discount_costs")

    @cached_property
    def paid_on_treatment(self) -> Floats:
        """Likewise, of the part of the cycle that is before treatment must stop."""
        left = (self.stops / 12 - self.years[:-1, None]) / self.years[1]
        return left.clip(0, self.share) * self.factor("discount_costs")

    @cached_property
    def of_cycles(self) -> dict[str, Floats]:
        years, months = self.share * self.years[1], 12 * self.years[1]
        weights = {
            "years": years,
            "effect_years": years * self.factor("discount_effects"),
            "quality_years": years * self.factor("discount_effects") * self.age_factor,
            "cost_months": months * self.paid,
            # Those still in a state are paid for in the next cycle, and not in this one.
            "events": np.diff(self.paid, axis=0, append=0),
            "months_treated": months * self.paid_on_treatment,
        }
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
        weights["events"][0] += self.paid[0]
        return weights
