"""The fully incremental analysis."""

import numpy as np
import pandas as pd

from pynma.arrays import Floats

FRONTIER, DOMINATED, EXTENDED = "On the frontier", "Dominated", "Extendedly dominated"


def pairwise_icers(costs: Floats, qalys: Floats) -> Floats:
    """In order of cost: each row against each earlier column that has fewer QALYs, or NaN."""
    gains = np.tril(qalys[:, None] - qalys)
    return (costs[:, None] - costs) / np.where(gains > 0, gains, np.nan)


def incremental_table(costs: Floats, qalys: Floats) -> pd.DataFrame:
    """The treatments in order of cost, indexed by their places.

    A treatment is the most cost-effective from its largest ICER against a cheaper one to the
    smallest ICER of a dearer one against it. With no such threshold, it is extendedly dominated.
    ``against`` is the place in this order of the frontier's previous treatment, or −1.
    """
    order = np.lexsort((-qalys, costs))
    costs, qalys = costs[order], qalys[order]
    icers = pairwise_icers(costs, qalys)
    rising = np.where(np.isnan(icers), -np.inf, icers)
    lowest, highest = rising.max(axis=1), np.where(np.isnan(icers), np.inf, icers).min(axis=0)
    dominated = qalys <= np.maximum.accumulate(np.append(-np.inf, qalys[:-1]))
    status = np.where(dominated, DOMINATED, np.where(lowest > highest, EXTENDED, FRONTIER))
    compared = (status == FRONTIER) & np.isfinite(lowest)
    against = np.where(compared, rising.argmax(axis=1), -1)
    columns = {
        "cost": costs,
        "qalys": qalys,
        "status": status,
        "against": against,
        "incremental_cost": np.where(compared, costs - costs[against], np.nan),
        "incremental_qalys": np.where(compared, qalys - qalys[against], np.nan),
        "icer": np.where(compared, lowest, np.nan),
    }
    return pd.DataFrame(columns, index=order)
