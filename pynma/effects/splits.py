"""The comparisons that have both direct and indirect evidence."""

from collections.abc import Sequence
from itertools import combinations

from pynma.data.graph import components, direct_comparisons
from pynma.data.network import Network


def splittable_pairs(network: Network, order: Sequence[str]) -> list[tuple[str, str]]:
    """Pairs, in treatment order, that stay connected without the studies that have both."""
    arms, direct, pairs = network.arms, direct_comparisons(network.arms), []
    for first, second in combinations(order, 2):
        if studies := direct.get((first, second)) or direct.get((second, first)):
            groups = components(arms[~arms["study"].isin(studies)])
            if any(first in group and second in group for group in groups):
                pairs.append((first, second))
    return pairs
