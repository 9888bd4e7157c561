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
        direct: Treatments × treatments, within one study; 0 where none compared them.
        arms: Studies × treatments: each arm's own end, or 0.
    """

    pairs: pd.DataFrame
    populations: pd.DataFrame
    direct: pd.DataFrame
    arms: pd.DataFrame

    @classmethod
    def of(cls, arms: pd.DataFrame) -> Self:
        """From rows of ``study, treatment, end``. An arm may have several."""
        ends = arms.pivot_table("end", "study", "treatment", "max", fill_value=0.0)
        own = ends.to_numpy(float)
        direct = pairs = np.minimum(own[:, :, None], own[:, None, :]).max(axis=0)
        for via in range(len(pairs)):  # Floyd and Warshall's algorithm, for widest paths
            pairs = np.maximum(pairs, np.minimum(pairs[:, [via]], pairs[via]))
        populations = np.minimum(own[:, :, None], pairs).max(axis=1)
        return cls(
            pd.DataFrame(pairs, ends.columns, ends.columns),
            pd.DataFrame(populations, ends.index, ends.columns),
            pd.DataFrame(direct, ends.columns, ends.columns),
            ends,
        )

    def parents(self, root: str) -> dict[str, str]:
        """Each treatment's next on its best chain to the root, by Prim's algorithm."""
        names, direct = list(map(str, self.direct)), self.direct.to_numpy()
        inside, parents = [names.index(root)], {root: root}
        while outside := [k for k in range(len(names)) if k not in inside]:
            parent, child = divmod(int(direct[np.ix_(inside, outside)].argmax()), len(outside))
            parents[names[outside[child]]] = names[inside[parent]]
            inside.append(outside[child])
        return parents

    @property
    def times(self) -> list[float]:
        """Every time at which a link between two treatments ends, in order."""
        return np.unique(self.pairs.to_numpy()).tolist()
