"""The model with its one-way analysis, scenarios and tests: all that the outputs show."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from pynma.economics import black_box
from pynma.economics.model import Change, EconomicModel
from pynma.economics.quantities import DISCOUNTS, SETTINGS, Key
from pynma.economics.results import pairwise_table
from pynma.economics.scenarios import Scenarios
from pynma.psa.endpoint import Endpoint

BASE_CASE = "Base case"
_Endpoint = TypeVar("_Endpoint", bound=Endpoint)


@dataclass(frozen=True)
class Varied:
    """One parameter of the one-way analysis, and the inputs that it sets."""

    parameter: str
    treatment: str
    label: str
    keys: tuple[Key, ...]


@dataclass(frozen=True, eq=False)
class Appraisal(Generic[_Endpoint]):
    model: EconomicModel[_Endpoint]
    scenarios: Scenarios
    intervention: int  # whose tornado, scenarios and convergence are shown

    @cached_property
    def varied(self) -> list[Varied]:
        economics, groups = self.model.economics, dict[Key, list[Key]]()
        together = all(economics[name, ""].for_all for name in DISCOUNTS)
        for key, each in economics.items():
            if key[0] in DISCOUNTS:
                groups.setdefault(("discount", "") if together else key, []).append(key)
            elif not (key[0] in SETTINGS or each.switch or each.choices):
                groups.setdefault(self.model.parameter(key), []).append(key)
        labels = {"discount": "Both discount rates"}

        def whose(treatment: str, keys: list[Key]) -> str:
            """A row for all may serve only those with no row of their own."""
            if len(keys) == 1 or treatment:
                return f": {keys[0][1]}" * bool(keys[0][1])
            return ": the rest" * (bool(keys[0][1]) and len(keys) < len(self.model.treatments))

        return [
            Varied(
                name, k, labels.get(name, economics[keys[0]].label) + whose(k, keys), tuple(keys)
            )
            for (name, k), keys in groups.items()
        ]

    @cached_property
    def at_ends(self) -> list[tuple[EconomicModel, EconomicModel]]:
        """The model with each parameter low, and with it high."""

        def at(varied: Varied, end: int) -> EconomicModel:
            own = {key: self.model.economics[key] for key in varied.keys}
            if all(each.ends[end] == each.mean for each in own.values()):
                return self.model
            return self.model.changed(
                Change(name, each.ends[end], k) for (name, k), each in own.items()
            )

        return [(at(varied, 0), at(varied, 1)) for varied in self.varied]

    @cached_property
    def under(self) -> dict[str, EconomicModel]:
        return {name: self.model.changed(changes) for name, changes in self.scenarios.items()}

    @cached_property
    def one_way(self) -> pd.DataFrame:
        """For each intervention, the parameters that move its net benefit, widest first."""
        model, rows = self.model, []
        for varied, ends in zip(self.varied, self.at_ends, strict=True):
            low, high = model.economics[varied.keys[0]].ends
            for k, *results in (
                zip(
                    model.treatments,
                    *(pairwise_table(each).to_dict("records") for each in ends),
                    strict=True,
                )
                if low < high
                else ()
            ):
                row = {
                    "parameter": varied.parameter,
                    "treatment": varied.treatment or None,
                    "label": varied.label,
                }
                row |= {"low": low, "high": high, "intervention": k}  # type: ignore[dict-item]
                for name in (
                    "icer",
                    "net_benefit",
                    "incremental_cost",
                    "incremental_qalys",
                    "cost",
                    "qalys",
                ):
                    row |= {
                        f"{name.replace('icer', 'result')}_{end}": each[name]
                        for end, each in zip(("low", "high"), results, strict=True)
                    }
                rows.append(
                    row | {"swing": abs(results[1]["net_benefit"] - results[0]["net_benefit"])}
                )
        table = pd.DataFrame(rows, columns=None if rows else ["intervention", "swing"])
        table = table[table["swing"] > 1e-9].sort_values(
            ["intervention", "swing"], ascending=[True, False], kind="stable"
        )
        return table.drop(columns="swing").reset_index(drop=True)

    @cached_property
    def scenario_table(self) -> pd.DataFrame:
        """At iteration 0, with the base case first."""
        tables = []
        for name, model in [(BASE_CASE, self.model), *self.under.items()]:
            table = pairwise_table(model)
            table.insert(0, "scenario", name)
            tables.append(
                table.assign(best_buy=model.treatments[int(np.argmax(table["net_benefit"]))])
            )
        return pd.concat(tables, ignore_index=True)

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
