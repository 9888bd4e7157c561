"""Meta-analysis of each comparison that several studies made, apart from the network's model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import chdtrc, ndtri, stdtrit

from pynma.data.network import Network

Z = float(ndtri(0.975))


@dataclass(frozen=True, eq=False)
class Pairwise:
    treatment: str
    comparator: str
    studies: pd.DataFrame  # study, log_hr, se

    def pooled(self, tau: float) -> tuple[float, float, float]:
        """The weighted mean, its standard error and Q."""
        log_hr, se = self.studies[["log_hr", "se"]].to_numpy(float).T
        weights = 1 / (se**2 + tau**2)
        mean = weights @ log_hr / weights.sum()
        return mean, weights.sum() ** -0.5, weights @ (log_hr - mean) ** 2

    @property
    def df(self) -> int:
        return len(self.studies) - 1

    @property
    def q(self) -> float:
        return self.pooled(0)[2]

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.df, self.q))

    @property
    def i_squared(self) -> float:
        return 1 - self.df / max(self.q, self.df)

    @cached_property
    def tau(self) -> float:
        """Paule and Mandel's: the one at which Q is what chance would give."""
        return (
            brentq(lambda tau: self.pooled(tau)[2] - self.df, 0, 100) if self.q > self.df else 0.0
        )

    @property
    def common(self) -> tuple[float, float]:
        """The estimate, and half of the width of its 95% interval."""
        mean, se, _ = self.pooled(0)
        return mean, Z * se

    @property
    def random(self) -> tuple[float, float]:
        """Likewise, by Hartung and Knapp, and never narrower than the normal interval."""
        mean, se, q = self.pooled(self.tau)
        return mean, se * max(Z, stdtrit(self.df, 0.975) * np.sqrt(q / self.df))


def pairwise(network: Network, order: tuple[str, ...]) -> list[Pairwise]:
    """Each treatment is set against the one that is earlier in ``order``."""
    found: dict[tuple[str, str], list[tuple[str, float, float]]] = {}
    for row in network.hazard_ratios().to_dict("records"):
        first, later = sorted((row["treatment"], row["comparator"]), key=order.index)
        sign = 1 if later == row["treatment"] else -1
        found.setdefault((later, first), []).append((row["study"], sign * row["log_hr"], row["se"]))
    return [
        Pairwise(*pair, pd.DataFrame(found[pair], columns=["study", "log_hr", "se"]))
        for pair in sorted(found, key=lambda pair: [*map(order.index, pair[::-1])])
        if len(found[pair]) > 1
    ]
