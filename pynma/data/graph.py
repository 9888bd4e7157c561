"""The shape of a network. Each function takes a frame with ``study`` and ``treatment``."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np
import pandas as pd


def alphabetical(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(set(names), key=lambda name: (name.casefold(), name)))


def designs(arms: pd.DataFrame) -> dict[str, tuple[str, ...]]:
    """The treatments of each study."""
    pairs = arms[["study", "treatment"]].drop_duplicates()
    found: dict[str, list[str]] = {study: [] for study in alphabetical(pairs["study"])}
    for study, treatment in zip(pairs["study"], pairs["treatment"], strict=True):
        found[study].append(treatment)
    return {study: alphabetical(treatments) for study, treatments in found.items()}


def arms_compared(contrasts: pd.DataFrame) -> pd.DataFrame:
    """``study, treatment, follow_up`` for each arm of some hazard ratios."""
    both = pd.concat([contrasts, contrasts.assign(treatment=contrasts["comparator"])])
    return both[["study", "treatment", "follow_up"]].drop_duplicates(["study", "treatment"])


def components(arms: pd.DataFrame) -> list[tuple[str, ...]]:
    """The sets of treatments that studies connect, largest first."""
    # Not SciPy's routine: importing that would double the time that reading a network takes.
    studies, treatments = (pd.factorize(arms[column]) for column in ("study", "treatment"))
    members = np.zeros((len(studies[1]), len(treatments[1])))
    members[studies[0], treatments[0]] = 1
    linked = members.T @ members
    for _ in range(len(linked).bit_length()):
        linked = np.sign(linked @ linked)
    groups = {alphabetical(treatments[1][row > 0]) for row in linked}
    return sorted(groups, key=lambda names: (-len(names), names))


def direct_comparisons(arms: pd.DataFrame) -> dict[tuple[str, str], tuple[str, ...]]:
    """The studies that compare each pair of treatments head to head."""
    studies: dict[tuple[str, str], list[str]] = {}
    for study, design in designs(arms).items():
        for pair in combinations(design, 2):
            studies.setdefault(pair, []).append(study)
    return {pair: tuple(studies[pair]) for pair in sorted(studies)}


def independent_loops(arms: pd.DataFrame) -> int:
    """The number of independent loops of comparisons, less those within multi-arm trials.

    A loop within one trial is consistent by construction, and so is any sum of such loops.
    """
    edges = {pair: i for i, pair in enumerate(direct_comparisons(arms))}
    groups = components(arms)
    cycles = len(edges) - sum(map(len, groups)) + len(groups)
    triangles = {
        (edges[first, b], edges[b, c], edges[first, c])
        for first, *others in designs(arms).values()
        for b, c in combinations(others, 2)
    }
    if not triangles:
        return cycles
    if len(set(designs(arms).values())) == 1:
        return 0
    within = np.zeros((len(triangles), len(edges)))
    for row, sides in zip(within, triangles, strict=True):
        row[list(sides)] = 1, 1, -1
    return cycles - int(np.linalg.matrix_rank(within))
