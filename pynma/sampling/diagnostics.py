"""Whether the chains can be trusted, in numbers and in words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pynma.arrays import Floats
from pynma.notices import Notice
from pynma.sampling.engine import MAX_TREE_DEPTH, Chains

# Each pair is the limit for a clean fit, then the limit past which it has not converged.
RHAT = 1.01, 1.05
ESS = 400, 100
DIVERGENT_SHARE = 0.001, 0.01


class Sufficiency(NamedTuple):
    """Whether a number of draws or iterations is enough, and about how many would be."""

    enough: bool
    needed: int  # the present number, where it is enough or where more would not help


@dataclass(frozen=True)
class Diagnostics:
    """Rank-normalised split R-hat and effective sample sizes (Vehtari et al. 2021)."""

    draws: int
    divergences: int
    max_treedepth_hits: int
    max_rhat: float
    min_ess_bulk: float
    min_ess_tail: float
    worst_parameter: str

    @property
    def converged(self) -> bool:
        return not _problems(self, level=1)

    @property
    def message(self) -> str:
        """The verdict in plain words, with what to try where it is poor."""
        if self.clean:
            return (
                f"The chains converged: largest R-hat {self.max_rhat:.3f}, smallest effective "
                f"sample size {self.min_ess_bulk:,.0f}, {self.divergences} of {self.draws:,} "
                "transitions divergent."
            )
        return str(convergence_notices(self)[0])

    @property
    def clean(self) -> bool:
        """Whether it has converged, and is precise enough to report."""
        return not _problems(self, level=0)


def convergence_notices(diagnostics: Diagnostics) -> list[Notice]:
    """One, unless the fit is clean."""
    if diagnostics.clean:
        return []
    remedies = {"draws": "more --draws"} if mixes_slowly(diagnostics) else {}
    if diverges(diagnostics):
        remedies["target_accept"] = "--target-accept 0.999"
    kind, verdict = (
        ("imprecise", "The fit is usable for exploring, but not precise enough to report")
        if diagnostics.converged
        else ("not-converged", "The fit did not converge, so do not rely on its results")
    )
    worst = f" R-hat is largest for {diagnostics.worst_parameter}."
    return [
        Notice(
            kind,
            f"{verdict}: {'; '.join(_problems(diagnostics, level=0))}.",
            f"Try {' and '.join(remedies.values())}; then a simpler model (for a spline, fewer "
            f"--n-knots) or tighter priors (--prior).{worst * (diagnostics.max_rhat > RHAT[0])}",
            setting=next(iter(remedies)),
        )
    ]


def _problems(diagnostics: Diagnostics, level: int) -> list[str]:
    problems = []
    if diagnostics.max_rhat > RHAT[level]:
        rhat = math.ceil(min(diagnostics.max_rhat, 999) * 1e3) / 1e3
        problems.append(f"the chains disagree (R-hat {rhat:.3f}, should be at most {RHAT[0]})")
    if diagnostics.min_ess_bulk < ESS[level]:
        problems.append(
            f"there are too few independent draws (effective sample size "
            f"{math.floor(diagnostics.min_ess_bulk)}, should be at least {ESS[0]})"
        )
    if diverges(diagnostics, level):
        problems.append(
            f"{diagnostics.divergences} of {diagnostics.draws:,} transitions diverged, so part of "
            "the posterior may be missed"
        )
    return problems


def diverges(diagnostics: Diagnostics, level: int = 0) -> bool:
    return diagnostics.divergences >= DIVERGENT_SHARE[level] * diagnostics.draws


def mixes_slowly(diagnostics: Diagnostics) -> bool:
    return diagnostics.max_rhat > RHAT[0] or diagnostics.min_ess_bulk < ESS[0]


def diagnose(
    named: Mapping[str, Floats], watched: Mapping[str, Floats], chains: Chains
) -> tuple[Diagnostics, Mapping[str, list[float]]]:
    """The verdict, and R-hat with bulk and tail ESS for each named parameter."""
    count = len(chains.values)
    mixing = {name: _mixing(values, count, tail=True) for name, values in named.items()}
    everything = mixing | {name: _mixing(x, count) for name, x in watched.items()}
    worst = max(everything, key=lambda name: everything[name][0])
    diagnostics = Diagnostics(
        draws=chains.divergent.size,
        divergences=int(chains.divergent.sum()),
        max_treedepth_hits=int((chains.tree_depth >= MAX_TREE_DEPTH).sum()),
        max_rhat=everything[worst][0],
        min_ess_bulk=min(figures[1] for figures in everything.values()),
        min_ess_tail=min(figures[2] for figures in mixing.values()),
        worst_parameter=worst,
    )
    return diagnostics, mixing


def _mixing(values: Floats, chains: int, tail: bool = False) -> list[float]:
    from arviz_stats.base import array_stats

    by_chain = values.reshape(chains, -1)
    if not np.ptp(by_chain, axis=1).all():
        return [math.inf, 0.0, 0.0]  # a chain that never moved
    # R-hat needs two chains, so a lone one is compared half with half.
    compared = by_chain if chains > 1 else values[: len(values) // 2 * 2].reshape(2, -1)
    with np.errstate(all="ignore"):
        rhat = float(array_stats.rhat(compared))
        sizes = [array_stats.ess(by_chain, method="bulk")]
        if tail:
            sizes.append(array_stats.ess(by_chain, method="tail", prob=(0.05, 0.95)))
    return [math.inf if math.isnan(rhat) else rhat, *np.nan_to_num(sizes).tolist()]
