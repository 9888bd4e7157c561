"""The partitioned-survival model in NumPy: the values that the workbook's cells start with."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.economics.cohort import Cohort, cured
from pynma.economics.given_curves import GivenCurves
from pynma.economics.lines import PRICE_PAID, Line, lines_of
from pynma.economics.norms import Norms
from pynma.economics.pairing import paired, rank_correlations
from pynma.economics.quantities import SETTINGS, Economics, Key
from pynma.economics.schedule import Schedule
from pynma.economics.weights import Weights
from pynma.errors import InputError
from pynma.psa.endpoint import Endpoint

ENDPOINTS = {
    "PFS": "progression-free survival",
    "OS": "overall survival",
    "TOT": "time on treatment",
}
_DECIMALS = 6  # of the stored uniforms
_Endpoint = TypeVar("_Endpoint", bound=Endpoint)


@dataclass(frozen=True)
class Change:
    """``name`` is an input's, or an endpoint's cell such as ``OS_nma_model``. With no treatment
    it is for them all."""

    name: str
    value: float | str
    treatment: str = ""


@dataclass(frozen=True, eq=False)
class EconomicModel(Generic[_Endpoint]):
    fitted: Mapping[str, _Endpoint]
    given: Mapping[str, GivenCurves]
    treatments: tuple[str, ...]
    economics: Economics
    comparator: int  # what increments are against
    years: Floats  # time 0, and the end of each cycle
    count: int  # of iterations
    schedule: Schedule = field(default_factory=Schedule)
    norms: Norms = field(default_factory=Norms)
    correlation: float = 0.0
    currency: str = "£"
    title: str = ""
    curve_changes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # by endpoint

    @property
    def endpoints(self) -> list[str]:
        return [name for name in ENDPOINTS if name in self.fitted or name in self.given]

    @property
    def linked(self) -> list[str]:
        """The endpoints whose hazard ratios and waning follow the model's comparator."""
        curves = {
            name: self.fitted[name].first.curves for name in ("PFS", "OS") if name in self.fitted
        }
        ours = self.treatments[self.comparator]
        agree = all(
            one.comparator == ours and not one.arbitrary_comparator for one in curves.values()
        )
        return list(curves) if agree else []

    def has_curve(self, endpoint: str) -> list[bool]:
        own = (
            self.fitted[endpoint].iterations
            if endpoint in self.fitted
            else self.given.get(endpoint)
        )
        return [own is not None and name in own.chosen for name in self.treatments]

    def setting(self, name: str) -> float:
        return self.economics[name, ""].mean

    def means(self, name: str) -> Floats:
        return np.array([self.economics[name, k].mean for k in self.treatments])

    @property
    def placeholders(self) -> list[Key]:
        return [key for key, quantity in self.economics.items() if quantity.placeholder]

    @cached_property
    def sampled(self) -> list[Key]:
        return [key for key, quantity in self.economics.items() if quantity.sampled]

    def parameter(self, key: Key) -> Key:
        """The same for all the treatments that one row of the inputs serves."""
        return (key[0], "") if self.economics[key].for_all else key

    @cached_property
    def uniforms(self) -> dict[Key, Floats]:
        """Each parameter has a stream of its own, seeded by its name."""
        least, streams = 10.0**-_DECIMALS, {}
        for name, treatment in map(self.parameter, self.sampled):
            generator = np.random.default_rng(self._seed(f"{name} {treatment}"))
            streams[name, treatment] = generator.uniform(least, 1 - least, self.count).round(
                _DECIMALS
            )
        return streams

    @cached_property
    def lines(self) -> list[Line]:
        return lines_of(self.schedule.amounts)

    @cached_property
    def weights(self) -> Weights:
        settings = {name: self.setting(name) for name in SETTINGS}
        stops = self.means("months_treated")
        ends = self.curves_end, self.cure_time
        return Weights(self.years, settings, stops, self.schedule, self.norms, *ends)

    @cached_property
    def cure_time(self) -> float:
        """In years: when the progression-free are cured, or infinity."""
        if not (pfs := self.fitted.get("PFS")):
            return np.inf
        cure_at = pfs.scenario_with(self.curve_changes.get("PFS", {})).cure_at
        return np.inf if cure_at is None else cure_at / pfs.per_year

    @property
    def curves_end(self) -> float:
        """In years. A table of curves is never taken past its last row."""
        tables = [table for name, table in self.given.items() if name != "TOT"]
        return min((table.end(k) for table in tables for k in self.treatments), default=np.inf)

    @cached_property
    def base(self) -> Cohort:
        """Iteration 0, with every parameter at its mean."""
        values = {key: np.array(quantity.mean) for key, quantity in self.economics.items()}
        return self._cohort({name: self.at_means(name) for name in self.endpoints}, values)

    @cached_property
    def iterations(self) -> Cohort:
        """The PSA, in the posterior draws."""
        values = {
            key: np.full(self.count, quantity.mean) for key, quantity in self.economics.items()
        }
        values |= {
            key: self.economics[key].at(self.uniforms[self.parameter(key)]) for key in self.sampled
        }
        curves = {
            name: self._draws[name][self.orders.get(name, slice(None))] for name in self.endpoints
        }
        return self._cohort(curves, values)

    def totals(self, probabilistic: bool) -> dict[str, Floats]:
        if probabilistic:
            return {name: values.mean(axis=0) for name, values in self.iterations.totals.items()}
        return self.base.totals

    @property
    def pairs(self) -> dict[str, str]:
        """Each fitted endpoint that can be correlated with another, and that other."""
        order = [name for name in ("OS", "PFS", "TOT") if name in self.fitted]
        return dict(zip(order[1:], order, strict=False))

    @cached_property
    def orders(self) -> dict[str, Ints]:
        """Which of its own iterations an endpoint is at, in each of the model's."""
        orders: dict[str, Ints] = {}
        for name, leader in self.pairs.items() if self.correlation else ():
            lead, own = self._areas(leader, name)
            orders[name] = paired(
                lead[orders.get(leader, slice(None))], own, self.correlation, self._seed(name)
            )
        return orders

    @cached_property
    def correlations(self) -> dict[str, Floats]:
        """What those orders achieve, in each treatment's area under the two curves."""
        found = {}
        for name, order in self.orders.items():
            lead, own = self._areas(leader := self.pairs[name], name)
            found[name] = rank_correlations(lead[self.orders.get(leader, slice(None))], own[order])
        return found

    def changed(self, changes: Iterable[Change]) -> Self:
        """Where two changes differ, one for a single treatment wins, and otherwise the first."""
        economics, curves = dict(self.economics), dict[str, dict[str, Any]]()
        for change in sorted(changes, key=lambda each: not each.treatment)[::-1]:
            endpoint, is_curve, cell = change.name.partition("_nma_")
            if is_curve:
                curves.setdefault(endpoint, {})[cell] = change.value
            for (name, k), usual in self.economics.items():
                if name == change.name and change.treatment in ("", k):
                    economics[name, k] = replace(usual, mean=usual.number(name, change.value), se=0)
        return replace(self, economics=economics, curve_changes=curves)

    def columns(self, endpoint: Endpoint) -> list[int]:
        """A treatment that it lacks has its first, which is never used."""
        return [
            endpoint.treatments.index(k) if k in endpoint.treatments else 0 for k in self.treatments
        ]

    def at_means(self, name: str) -> Floats:
        """An endpoint's own curves at iteration 0, before any cure joins PFS and OS."""
        if name in self.fitted:
            endpoint = self.fitted[name]
            return endpoint.at_means_with(self.curve_changes.get(name, {}))[
                :, self.columns(endpoint)
            ]
        own = self.given[name]
        return np.column_stack(
            [
                own.survival(k, self.years) if k in own.chosen else 0 * self.years
                for k in self.treatments
            ]
        )

    @cached_property
    def _draws(self) -> dict[str, Floats]:
        """Iterations × times × treatments, each in its own order."""
        shape = self.count, len(self.years), len(self.treatments)
        draws = {name: np.broadcast_to(self.at_means(name), shape) for name in self.given}
        for name, endpoint in self.fitted.items():
            population, own = endpoint.first, endpoint.iterations
            survival = population.survival(own.in_use(own.stored(population)), own.tail_normals)
            draws[name] = survival[:, self.columns(endpoint)].swapaxes(1, 2)
        return draws

    def _areas(self, *names: str) -> list[Floats]:
        both = np.all([self.has_curve(name) for name in names], axis=0)
        return [self._draws[name].sum(axis=1)[:, both] for name in names]

    def _seed(self, stream: str) -> int:
        own = self.fitted.get("OS") or next(iter(self.fitted.values()), None)
        key = f"{own.first.curves.provenance.seed if own else 1} {stream}"
        return int.from_bytes(hashlib.sha256(key.encode()).digest())

    def _cohort(self, curves: Mapping[str, Floats], values: Mapping[Key, Floats]) -> Cohort:
        inputs = {
            name: np.stack(
                [values.get((name, k), values.get((name, ""), 0)) for k in self.treatments], -1
            )
            for name in dict.fromkeys(name for name, _ in values if name not in SETTINGS)
        }
        inputs[PRICE_PAID] = 1 - self.setting("apply_discounts") * inputs["price_discount"]
        pfs, os = cured(curves["PFS"], curves["OS"], self.years, self.cure_time)
        return Cohort(pfs, os, curves.get("TOT"), inputs, self.weights, self.lines)


def check_model(model: EconomicModel) -> None:
    """Refuse inputs that are each allowed, but not together."""
    for name, basis, has in zip(
        model.treatments, model.means("time_on_treatment"), model.has_curve("TOT"), strict=True
    ):
        if basis == 2 and not has:
            raise InputError(f"{name} has no curve of time on treatment. Give one with --tot.")
    if model.setting("utility_by_age"):
        if np.isnan(model.setting("age") + model.setting("male_share")) or not model.norms.name:
            raise InputError("Utilities by age need --utility-norms, with --age and --male-share.")
        if np.isnan(model.weights.age_factor).any():
            raise InputError(
                f"The norms do not cover a cohort that starts at age {model.setting('age'):g}. Add "
                f"the missing ages."
            )
