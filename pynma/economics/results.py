"""Results against the comparator, by state and by kind, and the prices that meet the threshold."""

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.economics.lines import ACQUISITION
from pynma.economics.model import EconomicModel
from pynma.economics.severity import severity_weight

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
        "qalys": {line.kind: t[line.name] for line in model.lines if not line.is_cost},
        "life_years": {"Progression-free": t["years_free"], "Progressed": t["years_progressed"]},
    }
    return pd.DataFrame(
        {"measure": measure, "part": part, "treatment": name, "value": value}
        for measure, parts in measures.items()
        for part, values in parts.items()
        for name, value in zip(model.treatments, values, strict=True)
    )


def prices(model: EconomicModel) -> pd.DataFrame:
    """The share of its list price at which each treatment just meets the threshold, at iteration 0.

    The others keep their prices. Below 0 it would not meet it even if it were free.
    """
    base, threshold, weight = model.base, model.setting("threshold"), severity_weight(model)
    listed = np.where(base.at_list_price > 0, base.at_list_price, np.nan)
    months = (
        base.amounts[[x.kind for x in model.lines].index(ACQUISITION)]
        * base.inputs["dose_intensity"]
    )
    table = pd.DataFrame(
        {"treatment": model.treatments, "list_price": listed / np.where(months > 0, months, np.nan)}
    )
    others = ~np.eye(len(listed), dtype=bool)
    for prefix, worth in (("", threshold), ("weighted_", threshold * weight)):
        benefit = worth * base.totals["qalys"] - base.totals["costs"]
        rivals = {
            "share": np.where(others[model.comparator], benefit[model.comparator], np.nan),
            "share_for_best_buy": np.where(others, benefit, -np.inf).max(axis=1),
        }
        for name, rival in rivals.items():
            table[prefix + name] = (base.cost_by_kind[ACQUISITION] + benefit - rival) / listed
        table[f"{prefix}price"] = table[f"{prefix}share"] * table["list_price"]
    return table
