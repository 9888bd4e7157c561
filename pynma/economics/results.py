"""Results against the comparator, by state and by kind, and the prices that meet the threshold."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.economics.lines import Price
from pynma.economics.model import EconomicModel
from pynma.economics.severity import severity_weight
from pynma.economics.uncertainty import TIE

DOMINANT, DOMINATED, SAVING = "dominant", "dominated", "saved for each QALY lost"
NO_CHANGE = 1e-9  # in a cost or a QALY


def icer_or_verdict(cost: float, gain: float) -> float | str:
    """A negative ratio cannot be read, so it is put in words."""
    cost, gain = (0 if abs(x) < NO_CHANGE else x for x in (cost, gain))
    if cost == gain == 0:
        return ""
    if cost <= 0 <= gain:
        return DOMINANT
    return DOMINATED if gain <= 0 <= cost else cost / gain


def increments(model: EconomicModel, probabilistic: bool = False) -> tuple[Floats, Floats]:
    totals = model.totals(probabilistic)
    costs, qalys = (totals[name] - totals[name][model.comparator] for name in ("costs", "qalys"))
    return costs, qalys


def pairwise_table(model: EconomicModel, probabilistic: bool = False) -> pd.DataFrame:
    """Every treatment against the comparator. Net benefits are incremental."""
    (cost, gain), totals = increments(model, probabilistic), model.totals(probabilistic)
    threshold, weight = model.setting("threshold"), severity_weight(model, probabilistic)
    icer = cost / np.where(np.abs(gain) < NO_CHANGE, np.nan, gain)
    verdicts = [
        x if isinstance(x, str) else SAVING * bool(q < 0)
        for x, q in zip(map(icer_or_verdict, cost, gain), gain, strict=True)
    ]
    return pd.DataFrame(
        {
            "treatment": model.treatments,
            "comparator": model.treatments[model.comparator],
            "cost": totals["costs"],
            "qalys": totals["qalys"],
            "incremental_cost": cost,
            "incremental_qalys": gain,
            "icer": icer,
            "verdict": verdicts,
            "net_benefit": threshold * gain - cost,
            "severity_weight": weight,
            "weighted_icer": icer / weight,
            "weighted_net_benefit": threshold * weight * gain - cost,
        }
    )


def breakdown(model: EconomicModel) -> pd.DataFrame:
    """``measure, part, treatment, value``, at iteration 0."""
    base, t = model.base, model.base.totals
    measures = {
        "cost by kind": base.cost_by_kind,
        "cost by state": base.cost_by_state,
        "qalys": base.qalys_by_kind,
        "life_years": {"Progression-free": t["years_free"], "Progressed": t["years_progressed"]},
    }
    return pd.DataFrame(
        {"measure": measure, "part": part, "treatment": name, "value": value}
        for measure, parts in measures.items()
        for part, values in parts.items()
        for name, value in zip(model.treatments, values, strict=True)
    )


@dataclass(frozen=True, eq=False)
class PriceRow:
    """One treatment's net benefit is a straight line in one price, and so is each rival's."""

    treatment: int
    price: Price
    share_paid: float
    at_list: Floats  # what every treatment would spend at the list price
    months: float  # at full dose. NaN for a drug, whose price is not by the month

    def break_even(self, benefit: Floats) -> Floats:
        """The share of the list price at which it ties with each rival that spends less on it."""
        more = self.at_list[self.treatment] - self.at_list
        lead = benefit[self.treatment] - benefit
        return self.share_paid + lead / np.where(more > NO_CHANGE, more, np.nan)

    def to_lead(self, benefit: Floats) -> float:
        """NaN where a rival that spends as much on it stays ahead."""
        if np.isnan(shares := self.break_even(benefit)).all():
            return np.nan
        share = float(np.nanmin(shares))
        then = benefit - (share - self.share_paid) * self.at_list
        return share if then[self.treatment] >= then.max() - TIE else np.nan


def price_rows(model: EconomicModel, probabilistic: bool) -> list[PriceRow]:
    cohort, rows = model.iterations if probabilistic else model.base, []
    for price in model.ledger.prices:
        at_list = np.atleast_2d(cohort.at_list_price(price)).mean(axis=0)
        paid = float(cohort.evaluation(price.share_paid))
        for k in price.owners:
            months = np.nan if price.drug else float(np.mean(cohort.full_months(k)))
            rows.append(PriceRow(k, price, paid, at_list, months))
    return sorted(rows, key=lambda row: row.treatment)


def prices(model: EconomicModel, probabilistic: bool = False) -> pd.DataFrame:
    """The share of its list price at which each treatment just meets the threshold.

    Other prices stay as they are, but a drug's moves in every regimen that has it. Below 0 it would
    not meet the threshold even if it were free.
    """
    rows, totals = price_rows(model, probabilistic), model.totals(probabilistic)
    table = pd.DataFrame({"treatment": [model.treatments[row.treatment] for row in rows]})
    if any(row.price.drug for row in rows):
        table["drug"] = [row.price.drug or None for row in rows]
    spent = [(row.at_list[row.treatment], row.months) for row in rows]
    table["list_price"] = [cost / months if cost > 0 < months else np.nan for cost, months in spent]
    for prefix, weight in (("", 1), ("weighted_", severity_weight(model, probabilistic))):
        benefit = model.setting("threshold") * weight * totals["qalys"] - totals["costs"]
        table[f"{prefix}share"] = [row.break_even(benefit)[model.comparator] for row in rows]
        table[f"{prefix}share_for_best_buy"] = [row.to_lead(benefit) for row in rows]
        table[f"{prefix}price"] = table[f"{prefix}share"] * table["list_price"]
    return table
