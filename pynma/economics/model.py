"""The partitioned-survival model in NumPy: the values that the workbook's cells start with."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from pynma.arrays import Floats
from pynma.economics.inputs import BY_TREATMENT, SETTINGS, SHARED, Economics
from pynma.psa.endpoint import Endpoint

CROSSING = 1e-9  # PFS must pass OS by this much for a cycle to count as capped
_DECIMALS = 6  # of the stored uniforms
_Endpoint = TypeVar("_Endpoint", bound=Endpoint)


@dataclass(frozen=True, eq=False)
class Weights:
    """For each cycle. Discounting is to its middle, or its end without the correction."""

    share: Floats  # of the cycle that is within the horizon
    years: Floats
    cost_factor: Floats
    effect_factor: Floats


@dataclass(frozen=True, eq=False)
class Cohort:
    """Every treatment's patients in one iteration. Tables are times × treatments; totals have a
    value for each treatment.
    """

    pfs: Floats
    os: Floats
    inputs: dict[str, Floats]
    weights: Weights
    months: Floats  # at each time

    @cached_property
    def free(self) -> Floats:
        return np.minimum(self.pfs, self.os)

    @cached_property
    def treated_share(self) -> Floats:
        """How much of each cycle is before treatment must stop, and within the horizon."""
        left = (self.inputs["months_treated"] - self.months[:-1, None]) / self.months[1]
        return left.clip(0, self.weights.share[:, None])

    @cached_property
    def totals(self) -> dict[str, Floats]:
        w, x = self.weights, self.inputs
        free, progressed = (_mid_cycle(state) for state in (self.free, self.os - self.free))
        t = {}
        for name, state in (("free", free), ("progressed", progressed)):
            t[f"years_{name}"] = w.years @ state
            t[f"effect_years_{name}"] = (w.years * w.effect_factor) @ state
            t[f"cost_months_{name}"] = 12 * (w.years * w.cost_factor) @ state
        t["months_treated"] = self.months[1] * w.cost_factor @ (free * self.treated_share)
        t["deaths"] = (w.share * w.cost_factor) @ -np.diff(self.os, axis=0)
        t["life_years"] = t["years_free"] + t["years_progressed"]
        t["discounted_life_years"] = t["effect_years_free"] + t["effect_years_progressed"]
        qalys = {
            "qalys_free": x["utility_progression_free"] * t["effect_years_free"],
            "qalys_progressed": x["utility_progressed"] * t["effect_years_progressed"],
            "qalys_lost": -x["qaly_loss"],
        }
        costs = {
            "cost_treatment": x["cost_treatment"] * t["months_treated"],
            "cost_later": x["cost_later_treatment"] * t["cost_months_progressed"],
            "cost_free": x["cost_progression_free"] * t["cost_months_free"],
            "cost_progressed": x["cost_progressed"] * t["cost_months_progressed"],
            "cost_death": x["cost_death"] * t["deaths"],
            "cost_once": x["cost_once"],
        }
        t["qalys"], t["costs"] = (np.sum(list(part.values()), axis=0) for part in (qalys, costs))
        t["capped"] = (w.share > 0) @ (self.pfs[1:] > self.os[1:] + CROSSING).astype(float)
        t["years_capped"] = w.years @ _mid_cycle(self.pfs) - t["years_free"]
        return t | qalys | costs


def _mid_cycle(state: Floats) -> Floats:
    return (state[:-1] + state[1:]) / 2


@dataclass(frozen=True, eq=False)
class EconomicModel(Generic[_Endpoint]):
    pfs: _Endpoint
    os: _Endpoint
    treatments: tuple[str, ...]
    economics: Economics
    comparator: int  # what increments are against

    @property
    def one_comparator(self) -> bool:
        """Whether both endpoints' hazard ratios and waning are against that treatment too."""
        name = self.treatments[self.comparator]
        endpoints = self.pfs.first.curves, self.os.first.curves
        return all(one.comparator == name and not one.arbitrary_comparator for one in endpoints)

    @property
    def count(self) -> int:
        return self.os.iterations.count

    @property
    def years(self) -> Floats:
        return self.os.times / self.os.per_year

    @property
    def horizon(self) -> float:
        """In years."""
        return self.os.horizon / self.os.per_year

    def setting(self, name: str) -> float:
        return self.economics[name, ""].mean

    @cached_property
    def sampled(self) -> list[tuple[str, str]]:
        return [key for key in self.economics if key[0] not in SETTINGS]

    @cached_property
    def uniforms(self) -> Floats:
        """Iterations × sampled quantities. Each has a stream of its own, seeded by its name."""
        least, seed, columns = 10.0**-_DECIMALS, self.os.first.curves.provenance.seed, []
        for name, treatment in map(self.parameter, self.sampled):
            key = hashlib.sha256(f"{seed} {name} {treatment}".encode()).digest()
            generator = np.random.default_rng(int.from_bytes(key))
            columns.append(generator.uniform(least, 1 - least, self.count))
        return np.column_stack(columns).round(_DECIMALS)

    def parameter(self, key: tuple[str, str]) -> tuple[str, str]:
        """The same for all the treatments that one row of the inputs serves."""
        return (key[0], "") if self.economics[key].for_all else key

    @cached_property
    def weights(self) -> Weights:
        years, cycle = self.years, self.years[1]
        share = ((self.horizon - years[:-1]) / cycle).clip(0, 1)
        costs, effects = (
            (1 + self.setting(name)) ** -_mid_cycle(years)
            for name in ("discount_costs", "discount_effects")
        )
        return Weights(share, share * cycle, costs, effects)

    @cached_property
    def base(self) -> Cohort:
        """Iteration 0, with every parameter at its mean."""
        pfs, os = (one.opening.survival[:, self.columns(one)] for one in (self.pfs, self.os))
        return self._cohort(pfs, os, np.array([self.economics[key].mean for key in self.sampled]))

    @cached_property
    def psa(self) -> dict[str, Floats]:
        """The totals that the PSA collects: iterations × treatments."""
        values = np.column_stack(
            [
                self.economics[key].at(u)
                for key, u in zip(self.sampled, self.uniforms.T, strict=True)
            ]
        )
        draws = zip(self._survivals(self.pfs), self._survivals(self.os), values, strict=True)
        totals = [self._cohort(*draw).totals for draw in draws]
        names = ("costs", "qalys", "life_years", "capped")
        return {name: np.array([one[name] for one in totals]) for name in names}

    @cached_property
    def psa_means(self) -> dict[str, Floats]:
        return {name: values.mean(axis=0) for name, values in self.psa.items()}

    def columns(self, endpoint: Endpoint) -> list[int]:
        return [endpoint.treatments.index(name) for name in self.treatments]

    def _survivals(self, endpoint: Endpoint) -> Floats:
        """Iterations × times × treatments, in the posterior draws."""
        population, iterations = endpoint.first, endpoint.iterations
        survival = population.survival(
            iterations.in_use(iterations.stored(population)), iterations.tail_normals
        )
        return survival[:, self.columns(endpoint)].swapaxes(1, 2)

    def _cohort(self, pfs: Floats, os: Floats, values: Floats) -> Cohort:
        rows = values[len(SHARED) :].reshape(len(BY_TREATMENT), -1)
        inputs = dict(zip([*SHARED, *BY_TREATMENT], [*values[: len(SHARED)], *rows], strict=True))
        return Cohort(pfs, os, inputs, self.weights, 12 * self.years)
