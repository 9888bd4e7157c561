"""The comparisons that have both direct and indirect evidence."""

from collections.abc import Sequence
from itertools import combinations

from pynma.data.network import Network


def splittable_pairs(network: Network, order: Sequence[str]) -> list[tuple[str, str]]:
    """Pairs, in treatment order, that stay connected without the studies that have both."""
    studies = [set(arms) for _, arms in network.arms.groupby("study")["treatment"]]
    pairs = []
    for first, second in combinations(order, 2):
        others = [arms for arms in studies if not {first, second} <= arms]
        if len(others) < len(studies) and second in _reachable(first, others):
            pairs.append((first, second))
    return pairs


def _reachable(start: str, studies: list[set[str]]) -> set[str]:
    reached = {start}
    while joining := [arms for arms in studies if arms & reached and not arms <= reached]:
        reached = reached.union(*joining)
    return reached
