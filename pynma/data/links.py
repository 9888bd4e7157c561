"""How long the evidence links two treatments, or a study's population with a treatment."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Links:
    """A chain of studies is evidence until its shortest arm ends, and the best chain counts.

    Attributes:
        pairs: Treatments × treatments. The diagonal is a treatment's own last follow-up.
        populations: Studies × treatments: for that treatment's curve on that study's baseline.
        arms: Studies × treatments: each arm's own end, or 0.
    """

    pairs: pd.DataFrame
    populations: pd.DataFrame
    arms: pd.DataFrame

    @classmethod
    def of(cls, arms: pd.DataFrame) -> Self:
        """From rows of ``study, treatment, end``. An arm may have several."""
        ends = arms.pivot_table("end", "study", "treatment", "max", fill_value=0.0)
        own = ends.to_numpy(float)
        pairs = np.minimum(own[:, :, None], own[:, None, :]).max(axis=0)
        for via in range(len(pairs)):  # Floyd and Warshall's algorithm, for widest paths
            pairs = np.maximum(pairs, np.minimum(pairs[:, [via]], pairs[via]))
        populations = np.minimum(own[:, :, None], pairs).max(axis=1)
        return cls(
            pd.DataFrame(pairs, ends.columns, ends.columns),
            pd.DataFrame(populations, ends.index, ends.columns),
            ends,
        )

    def ratio_ends(self, study: str) -> pd.Series:
        """When each treatment's hazard ratio to a study's arms stops resting on evidence.

        Other studies can carry it past that study's own end, if they link it to all those arms.
        """
        pairs = self.pairs.to_numpy()
        other_arms = (self.arms.T[study].to_numpy() > 0)[:, None] & ~np.eye(len(pairs), dtype=bool)
        linked = np.where(other_arms, pairs, np.inf).min(axis=0)
        return self.populations.T[study].clip(lower=np.where(np.isinf(linked), 0, linked))

    @property
    def times(self) -> list[float]:
        """Every time at which a link between two treatments ends, in order."""
        return np.unique(self.pairs.to_numpy()).tolist()
