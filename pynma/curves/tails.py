"""What the learned rule needs to know of a population, beside its fitted hazards."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pynma.arrays import Floats
from pynma.curves.hazards import FittedHazards
from pynma.curves.learned import SHARED_NORMALS, Tree
from pynma.curves.lending import Loan
from pynma.curves.provenance import Provenance, seed_of
from pynma.data.links import Links
from pynma.units import per_year


@dataclass(frozen=True, eq=False)
class Tails:
    anchor: str  # the population's own arm that is in most studies
    loan: Callable[[float, float], Loan]  # for a window
    predict: Callable[[Sequence[str]], FittedHazards]  # any treatments' hazards, in every draw


def linking(links: Links, anchor: str, names: Sequence[str]) -> list[str]:
    """These treatments, and then any that their chains to the anchor pass through."""
    parents, every = links.parents(anchor), list(names)
    for name in every:
        if parents[name] not in every:
            every.append(parents[name])
    return every


def tree_of(links: Links, anchor: str, names: Sequence[str], loan: Loan, unit: str) -> Tree:
    parents = links.parents(anchor)
    ends = [loan.times[0] if k == anchor else links.direct[k][parents[k]] for k in names]
    places = np.array([names.index(parents[name]) for name in names])
    return Tree(names.index(anchor), places, np.array(ends, float), loan, 12 / per_year(unit))


def tail_normals(source: Provenance, draws: int, names: Sequence[str]) -> Floats:
    """Draws × the rule's normals. Every output of a fit has the same, whatever it shows."""
    streams = [*range(SHARED_NORMALS), *(f"of {name}" for name in names)]
    return np.column_stack([_normals(seed_of(source, f"tail {each}"), draws) for each in streams])


@lru_cache(maxsize=512)
def _normals(seed: int, draws: int) -> Floats:
    """Evenly spaced quantiles in a random order, so that their own mean and SD are right."""
    from scipy.special import ndtri

    return np.random.default_rng(seed).permutation(ndtri((np.arange(draws) + 0.5) / draws)).round(6)
