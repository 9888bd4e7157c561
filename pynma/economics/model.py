"""The partitioned-survival model in NumPy: the values that the workbook's cells start with."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import numpy as np

from pynma.arrays import Floats, Ints
from pynma.curves.scenario import Floor
from pynma.economics.cohort import Cohort, cured, with_background
from pynma.economics.costing.dosing import payments
from pynma.economics.costing.later_treatments import remainder
from pynma.economics.costing.tables import Costing, given_twice
from pynma.economics.costing.terms import Evaluation, GammaDraw
from pynma.economics.given_curves import GivenCurves
from pynma.economics.lines import Ledger, Line
from pynma.economics.norms import Norms
from pynma.economics.pairing import paired, rank_correlations
from pynma.economics.quantities import (
    BY_STATE,
    NO_CURE,
    NOT_USED,
    SETTINGS,
    SEVERITY_STEPS,
    Economics,
    Key,
)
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
# The inputs that decide the amounts. Every other gives only their values.
_TIMING = {*SETTINGS} - {"threshold", "apply_discounts", *SEVERITY_STEPS}
_TIMING |= {"time_on_treatment", "treatment_hr", "past_progression", "months_treated"}
_TIMING |= {"years_to_cure"}
_TIMING |= {"dose_interval", "dose_start", "max_intervals", "days_given"}
_TIMING_OF_TABLETS = {"dose", "doses_a_day", "wastage"}  # which decide when a pack is opened
_Endpoint = TypeVar("_Endpoint", bound=Endpoint)


@dataclass(frozen=True)
class Change:
    """``name`` is an input's, or an endpoint's cell such as ``OS_nma_model``. ``treatment`` can be
    any subject of that input. With none it is for them all."""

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
    costing: Costing = field(default_factory=Costing)
    general_population: Floor | None = None  # where tables of curves have a cure
    curve_changes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # by endpoint
    origin: "EconomicModel | None" = None  # the base case, if this is a change of it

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

    @cached_property
    def subjects(self) -> list[str]:
        """The treatments, and then all else that an input can be of."""
        return list(dict.fromkeys([*self.treatments, *(k for _, k in self.economics if k)]))

    def parameter(self, key: Key) -> Key:
        """The same for all the inputs that one row serves, and for all of one group."""
        quantity = self.economics[key]
        return key[0], "" if quantity.for_all else quantity.group or key[1]

    def is_timing(self, name: str) -> bool:
        """Whether the amounts follow this input."""
        tablets = any(x.treatment in self.treatments for x in self.costing.doses.tablets)
        return name in _TIMING or (tablets and name in _TIMING_OF_TABLETS)

    @cached_property
    def uniforms(self) -> dict[Key, Floats]:
        """Each parameter has a stream of its own, seeded by its name."""
        if self.origin:
            return self.origin.uniforms
        least, streams = 10.0**-_DECIMALS, {}
        shares = [term.stream for term in self.ledger.terms if isinstance(term, GammaDraw)]
        for name, subject in [*map(self.parameter, self.sampled), *shares]:
            generator = np.random.default_rng(self._seed(f"{name} {subject}"))
            streams[name, subject] = generator.uniform(least, 1 - least, self.count).round(
                _DECIMALS
            )
        return streams

    @cached_property
    def ledger(self) -> Ledger:
        if self.origin:
            return self.origin.ledger
        return Ledger(self.treatments, self.economics, self.schedule.amounts, self.costing)

    @property
    def lines(self) -> list[Line]:
        return self.ledger.lines

    @cached_property
    def _timed_as(self) -> "EconomicModel | None":
        """The base case, if its weights serve this model too."""
        origin = self.origin
        if not origin or origin.cure_time != self.cure_time:
            return None
        moved = (key for key, x in self.economics.items() if x is not origin.economics[key])
        return None if any(self.is_timing(name) for name, _ in moved) else origin

    @cached_property
    def weights(self) -> Weights:
        if self._timed_as:
            return self._timed_as.weights
        settings = {name: self.setting(name) for name in SETTINGS}
        stops = self.means("months_treated")
        ends = self.curves_end, self.cure_time
        return Weights(
            self.years, settings, stops, self.schedule, self.norms, *ends, self.ledger.weights
        )

    @cached_property
    def dose_weights(self) -> dict[str, Floats]:
        """Of each time: the days of dosing, and the packs of tablets, that it stands for."""
        if self._timed_as:
            return self._timed_as.dose_weights
        doses, found = self.costing.doses, dict[str, Floats]()
        for k, treatment in enumerate(self.treatments):
            for row in doses.dosing.of(treatment):
                paid = payments(doses, row, self.at_input_means, self.weights.days)
                found |= {name: self.weights.of_payments(x, k) for name, x in paid.items()}
        return found

    @cached_property
    def at_input_means(self) -> Evaluation:
        return Evaluation({key: quantity.mean for key, quantity in self.economics.items()})

    @cached_property
    def at_input_draws(self) -> Evaluation:
        inputs: dict[Key, Any] = dict(self.at_input_means.inputs)
        for key in self.sampled:
            quantity, origin = self.economics[key], self.origin
            if origin and quantity is origin.economics[key]:
                inputs[key] = origin.at_input_draws.inputs[key]
            else:
                inputs[key] = quantity.at(self.uniforms[self.parameter(key)])
        return Evaluation(inputs, self.uniforms)

    @cached_property
    def background(self) -> Floats | None:
        """That population's survival at each time."""
        floor = self.general_population
        return np.exp(-floor.hazard("years").cumhaz(self.years)) if floor else None

    @cached_property
    def cure_time(self) -> float:
        """In years: when the progression-free are cured, or infinity."""
        if self.background is not None:
            return years if (years := self.setting("years_to_cure")) < NO_CURE else np.inf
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
        if self._timed_as and not self.curve_changes:
            return self._timed_as.base.revalued(self.at_input_means)
        curves = {name: self.at_means(name) for name in self.endpoints}
        return self._cohort(curves, self.at_input_means)

    @cached_property
    def iterations(self) -> Cohort:
        """The PSA, in the posterior draws."""
        if self._timed_as and not self.curve_changes:
            return self._timed_as.iterations.revalued(self.at_input_draws)
        curves = {
            name: self._draws(name)[self.orders.get(name, slice(None))] for name in self.endpoints
        }
        return self._cohort(curves, self.at_input_draws)

    def varying_only(self, endpoint: str) -> Cohort:
        """In that endpoint's own iterations, with all else at its mean."""
        draws = self._draws(endpoint)
        curves = {
            name: np.broadcast_to(self.at_means(name), draws.shape) for name in self.endpoints
        }
        return self._cohort(curves | {endpoint: draws}, self.at_input_means)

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
        if self.origin:
            return self.origin.orders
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
                cells = curves.setdefault(endpoint, {})
                if change.treatment:
                    cells.setdefault("models", {})[change.treatment] = change.value
                else:
                    cells[cell] = change.value
            for key in self._keys.get(change.name, ()):
                if change.treatment in ("", key[1]):
                    usual = self.economics[key]
                    mean = usual.number(change.name, change.value)
                    economics[key] = (
                        usual if mean == usual.mean else replace(usual, mean=mean, se=0)
                    )
        return replace(self, economics=economics, curve_changes=curves, origin=self.origin or self)

    @cached_property
    def _keys(self) -> dict[str, list[Key]]:
        found: dict[str, list[Key]] = {}
        for key in self.economics:
            found.setdefault(key[0], []).append(key)
        return found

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
        table = self.table_of(name)
        if self.background is None or name == "TOT":
            return table
        return with_background(name, table, self.background[:, None], self.weights.before_cure)

    def table_of(self, name: str) -> Floats:
        """Curves that were given as a table, on the model's cycles."""
        own = self.given[name]
        return np.column_stack(
            [
                own.survival(k, self.years) if k in own.chosen else 0 * self.years
                for k in self.treatments
            ]
        )

    def _draws(self, name: str) -> Floats:
        """Iterations × times × treatments, in its own order."""
        if name in self.given:
            shape = self.count, len(self.years), len(self.treatments)
            return np.broadcast_to(self.at_means(name), shape)
        endpoint = self.fitted[name]
        draws, columns = (
            endpoint.draws_with(self.curve_changes.get(name, {})),
            self.columns(endpoint),
        )
        return draws if columns == list(range(draws.shape[2])) else draws[..., columns]

    def _areas(self, *names: str) -> list[Floats]:
        both = np.all([self.has_curve(name) for name in names], axis=0)
        return [self._draws(name).sum(axis=1)[:, both] for name in names]

    def _seed(self, stream: str) -> int:
        own = self.fitted.get("OS") or next(iter(self.fitted.values()), None)
        key = f"{own.first.curves.provenance.seed if own else 1} {stream}"
        return int.from_bytes(hashlib.sha256(key.encode()).digest())

    def _cohort(self, curves: Mapping[str, Floats], inputs: Evaluation) -> Cohort:
        pfs, os = cured(curves["PFS"], curves["OS"], self.years, self.cure_time)
        return Cohort(
            pfs, os, curves.get("TOT"), inputs, self.weights, self.dose_weights, self.ledger
        )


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
    for name, treatment in model.costing.replaces(model.treatments):
        if model.economics[name, treatment].mean:
            raise InputError(given_twice(name, treatment, "a scenario"))
    for treatment in model.treatments:
        if model.at_input_means(remainder(model.costing.later.after(treatment))) < 0:
            raise InputError(f"The shares after '{treatment}' add up to over 1. Lower them.")
    for row in model.costing.dosing.rows:
        if (
            model.economics["days_given", row.label].mean
            > model.economics["dose_interval", row.label].mean
        ):
            raise InputError(f"'{row.label}' has more days_given than its interval. Lower them.")
    basis = model.economics.get(("utility_basis", ""))
    for (name, _), quantity in model.economics.items() if basis and basis.shown == BY_STATE else ():
        if quantity.source == NOT_USED and not quantity.mean:
            raise InputError(f"Utilities by state need {name}. Add it to --inputs.")
