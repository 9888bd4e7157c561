"""Rank probabilities and league tables, from draws × treatments of one measure."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.curves.summaries import summarise

MEASURES = ("hr", "survival", "rmst")


def rank_table(values: Floats, by: str, population: str, treatments: Sequence[str]) -> pd.DataFrame:
    """``population, treatment, sucra, mean_rank, rank_1, ...``. Ties share their ranks equally."""
    merit, count = -values if by == "hr" else values, len(treatments)
    shares = np.empty((count, count))
    for k in range(count):
        better = (merit > merit[:, [k]]).sum(axis=1, keepdims=True)
        tied = (merit == merit[:, [k]]).sum(axis=1, keepdims=True)
        places = np.arange(count) - better
        shares[k] = (((places >= 0) & (places < tied)) / tied).mean(axis=0)
    mean_rank = shares @ np.arange(1, count + 1)
    table = pd.DataFrame(
        {
            "population": population,
            "treatment": list(treatments),
            "sucra": (count - mean_rank) / (count - 1) if count > 1 else np.nan,
            "mean_rank": mean_rank,
            **{f"rank_{place + 1}": shares[:, place] for place in range(count)},
        }
    )
    return table.sort_values("mean_rank", kind="stable", ignore_index=True)


def league_table(
    values: Floats, by: str, population: str, treatments: Sequence[str]
) -> pd.DataFrame:
    """``population, treatment, comparator`` and posterior summaries, for each ordered pair."""
    tables = []
    for index, comparator in enumerate(treatments):
        effects = values / values[:, [index]] if by == "hr" else values - values[:, [index]]
        labels = {"population": population, "treatment": list(treatments), "comparator": comparator}
        tables.append(pd.DataFrame({**labels, **summarise(effects)}).drop(index=index))
    return pd.concat(tables, ignore_index=True)
