"""Comparisons whose tolerance is the Monte Carlo error, so that they hold under any seed."""

import numpy as np
from arviz_stats.base import array_stats

# A normal error passes this many SEs once in 2 million, and the suite makes some thousands of
# such comparisons.
SURE = 5


def by_chain(table):
    """Chains × draws × quantities, from a frame of draws, with treatments in alphabetical order."""
    keys = [key for key in table if key not in ("chain", "draw", "value", "population")]
    wide = table.pivot_table("value", ["chain", "draw"], keys)
    return wide.to_numpy().reshape(table["chain"].max(), table["draw"].max(), -1)


def mean_and_error(values):
    size = array_stats.ess(values, chain_axis=0, draw_axis=1, method="mean")
    return values.mean(axis=(0, 1)), values.std(axis=(0, 1)) / np.sqrt(size)


def moments(values):
    """The mean and the variance, each with its standard error."""
    return mean_and_error(values), mean_and_error((values - values.mean(axis=(0, 1))) ** 2)


def assert_same_distribution(one, other):
    """Two frames of draws have the same means and variances, within Monte Carlo error."""
    pairs = zip(moments(by_chain(one)), moments(by_chain(other)), strict=True)
    for (first, first_error), (second, second_error) in pairs:
        assert np.max(np.abs(first - second) / np.hypot(first_error, second_error)) < SURE
