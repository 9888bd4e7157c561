"""The model with its one-way analysis, scenarios and tests: all that the outputs show."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from pynma.economics import black_box
from pynma.economics.model import ENDPOINTS, Change, EconomicModel
from pynma.economics.quantities import DISCOUNTS, ONE_WAY_TAILS, SETTINGS, Key
from pynma.economics.results import pairwise_table
from pynma.economics.scenarios import Scenarios
from pynma.psa.endpoint import Endpoint

BASE_CASE = "Base case"
_Endpoint = TypeVar("_Endpoint", bound=Endpoint)
_ONE_WAY_RESULTS = ("icer", "net_benefit", "incremental_cost", "incremental_qalys", "cost", "qalys")


@dataclass(frozen=True)
class Varied:
    """One bar of the one-way analysis: a parameter, or an endpoint's curves."""

    parameter: str
    treatment: str
    label: str
    ends: tuple[float, float]
    changes: tuple[tuple[Change, ...], ...]  # for its low, and for its high
    intervention: int | None = None  # the only one whose bar it is, for curves


@dataclass(frozen=True, eq=False)
class Appraisal(Generic[_Endpoint]):
    model: EconomicModel[_Endpoint]
    scenarios: Scenarios
    intervention: int  # whose tornado, scenarios and convergence are shown
    given_scenarios: Collection[str] = ()  # the names of those that the user wrote
    _psa_results: dict[str, pd.DataFrame] = field(default_factory=dict, init=False)

    @cached_property
    def varied(self) -> list[Varied]:
        return [*self._inputs_varied(), *self._curves_varied()]

    def _inputs_varied(self) -> Iterator[Varied]:
        model, economics, groups = self.model, self.model.economics, dict[Key, list[Key]]()
        together = all(economics[name, ""].for_all for name in DISCOUNTS)
        replaced = model.costing.replaces(model.treatments)
        for key, quantity in economics.items():
            if key[0] in DISCOUNTS:
                groups.setdefault(("discount", "") if together else key, []).append(key)
            elif quantity.has_ends and not (key[0] in SETTINGS or key in replaced):
                groups.setdefault(model.parameter(key), []).append(key)
        for (name, subject), keys in groups.items():
            first = economics[keys[0]]
            label = "Both discount rates" if name == "discount" else first.label
            ends = [economics[key].ends for key in keys]
            changes = tuple(
                tuple(Change(x, both[end], k) for (x, k), both in zip(keys, ends, strict=True))
                for end in (0, 1)
            )
            whose = keys[0][1] if len(keys) == 1 else subject
            if keys[0][1] and not whose and len(keys) < len(model.treatments):
                whose = "the rest"  # a row for all serves only those with no row of their own
            yield Varied(name, subject, label + f": {whose}" * bool(whose), ends[0], changes)

    def _curves_varied(self) -> Iterator[Varied]:
        """A curve has no one low or high, so these are the draws at the net benefit's limits."""
        model, comparator = self.model, self.model.treatments[self.model.comparator]
        tail = math.ceil(ONE_WAY_TAILS[0] * model.count)
        for name in model.fitted:
            totals = model.varying_only(name).totals
            benefit = model.setting("threshold") * totals["qalys"] - totals["costs"]
            order = np.argsort(benefit - benefit[:, [model.comparator]], axis=0, kind="stable")
            for k in (k for k in range(len(model.treatments)) if k != model.comparator):
                draws = (int(order[place, k]) + 1 for place in (tail - 1, -tail))
                changes = tuple((Change(f"{name}_nma_iteration", n),) for n in draws)
                label = f"Curves of {ENDPOINTS[name]}: {model.treatments[k]} against {comparator}"
                yield Varied(f"{name.lower()}_curves", "", label, ONE_WAY_TAILS, changes, k)

    @cached_property
    def at_ends(self) -> list[list[EconomicModel]]:
        """The model with each parameter low, and with it high."""
        return [list(map(self.model.changed, varied.changes)) for varied in self.varied]

    @cached_property
    def under(self) -> dict[str, EconomicModel]:
        return {name: self.model.changed(changes) for name, changes in self.scenarios.items()}

    @cached_property
    def one_way(self) -> pd.DataFrame:
        """For each intervention, the parameters that move its net benefit, widest first."""
        rows = []
        for varied, models in zip(self.varied, self.at_ends, strict=True):
            if varied.ends[0] >= varied.ends[1]:
                continue
            low, high = (pairwise_table(model).to_dict("records") for model in models)
            for k, name in enumerate(self.model.treatments):
                if varied.intervention not in (None, k):
                    continue
                row: dict[str, Any] = {
                    "parameter": varied.parameter,
                    "treatment": varied.treatment or None,
                }
                row |= {"label": varied.label, "low": varied.ends[0], "high": varied.ends[1]}
                row["intervention"] = name
                for result in _ONE_WAY_RESULTS:
                    column = result.replace("icer", "result")
                    row |= {f"{column}_low": low[k][result], f"{column}_high": high[k][result]}
                rows.append(row | {"swing": abs(high[k]["net_benefit"] - low[k]["net_benefit"])})
        table = pd.DataFrame(rows, columns=None if rows else ["intervention", "swing"])
        table = table[table["swing"] > 1e-9].sort_values(
            ["intervention", "swing"], ascending=[True, False], kind="stable"
        )
        return table.drop(columns="swing").reset_index(drop=True)

    def psa_under(self, scenario: str) -> pd.DataFrame:
        """The pairwise table of its whole PSA, on the base case's random numbers."""
        if scenario not in self._psa_results:
            # A model of its own, so that its draws are let go.
            model = self.model.changed(self.scenarios[scenario])
            self._psa_results[scenario] = pairwise_table(model, True)
        return self._psa_results[scenario]

    def scenario_table(self, probabilistic: bool = False) -> pd.DataFrame:
        """With the base case first."""
        tables = [(BASE_CASE, pairwise_table(self.model, probabilistic))]
        tables += [
            (name, self.psa_under(name) if probabilistic else pairwise_table(model))
            for name, model in self.under.items()
        ]
        named = [
            table.assign(
                scenario=name, best_buy=table["treatment"].iloc[table["net_benefit"].argmax()]
            )
            for name, table in tables
        ]
        return pd.concat(named, ignore_index=True)[["scenario", *tables[0][1], "best_buy"]]

    @cached_property
    def black_boxes(self) -> list[black_box.BlackBox]:
        return black_box.black_boxes(self.model)

    @cached_property
    def tests(self) -> pd.DataFrame:
        gaps = np.array([black_box.gap(self.model, test) for test in self.black_boxes])
        return pd.DataFrame(
            {
                "test": [each.text for each in self.black_boxes],
                "gap": gaps,
                "passed": gaps < black_box.TOLERANCE,
            }
        )
