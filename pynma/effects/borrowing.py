"""What a study without a whole curve must borrow from the rest of the network.

A published hazard ratio has no baseline, so it is evaluated on that of a host study. Neither it
nor a count at one landmark says how an effect changes with time, so where nothing else does, the
two treatments are given one shape.
"""

from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.graph import designs
from pynma.data.kaplan_meier import typical_times
from pynma.data.network import Network, outcomes_of
from pynma.data.status import CENSORED
from pynma.data.weights import weights_of

RATIO_TIMES = 8
_STEPS = 16


def trial_arms(network: Network) -> pd.DataFrame:
    """The arms of the studies that have curves and compare treatments."""
    arms = network.arms
    return arms[arms["patients"].notna() & ~arms["study"].isin(network.baseline_studies)]


def landmark_studies(network: Network) -> list[str]:
    """Those with one count an arm."""
    rows = network.counts.groupby(["study", "treatment"]).size().groupby("study").max()
    return list(rows.index[rows == 1])


def ratio_follow_up(network: Network) -> pd.Series:
    """By study of hazard ratios. If not given it is the other trials' median, or endless."""
    usual = trial_arms(network).groupby("study")["follow_up"].max().median()
    given = network.contrasts.groupby("study")["follow_up"].max()
    return given.fillna(usual if usual > 0 else np.inf)


def choose_hosts(network: Network) -> dict[str, str]:
    """Best is a whole curve, then a treatment in common, enough follow-up, and most events."""
    trials, every = trial_arms(network).groupby("study"), designs(network.arms)
    ends, events, coarse = (
        trials["follow_up"].max(),
        trials["events"].sum(),
        landmark_studies(network),
    )

    def host(study: str, end: float) -> str:
        return max(
            ends.index,
            key=lambda j: (
                j not in coarse,
                bool({*every[j]} & {*every[study]}),
                min(ends[j], end),
                events[j],
            ),
        )

    return {str(j): host(str(j), end) for j, end in ratio_follow_up(network).items() if len(ends)}


def event_times(network: Network, hosts: dict[str, str]) -> dict[str, Floats]:
    """For each study of hazard ratios: quantiles of its host's events within its follow-up."""
    rows, shares, found = (
        outcomes_of(network, _STEPS),
        (np.arange(RATIO_TIMES) + 0.5) / RATIO_TIMES,
        {},
    )
    events = rows.assign(time=typical_times(rows))[rows["status"] != CENSORED].sort_values("time")
    ends = ratio_follow_up(network)
    for study, host in hosts.items():
        own = events[(events["study"] == host) & events["time"].between(0, ends[study], "right")]
        if len(own) < RATIO_TIMES:
            start = rows["entry"][rows["study"] == host].min()
            found[study] = start + shares * max(ends[study] - start, 0)
        else:
            total = np.cumsum(weights_of(own))
            found[study] = own["time"].to_numpy()[np.searchsorted(total, shares * total[-1])]
    return found


def published_pairs(network: Network, without: Iterable[str] = ()) -> list[tuple[str, str]]:
    """The treatment and comparator of each hazard ratio that was given, the most precise first."""
    rows = network.contrasts
    rows = rows[(rows["derived"] == 0) & ~rows["study"].isin(list(without))]
    rows = rows.sort_values("se", kind="stable")
    return list(zip(rows["treatment"], rows["comparator"], strict=True))


def tie_shapes(
    network: Network, order: Sequence[str], alike: Iterable[Sequence[str]], free: Collection[str]
) -> dict[str, str]:
    """For each treatment that takes another's shape: that one, which is earlier in ``order``.

    ``alike`` are groups that share one anyway. The studies in ``free`` leave theirs to the prior.
    """
    linked, tied = ({name: name for name in order} for _ in range(2))

    def join(groups: dict[str, str], first: str, second: str) -> None:
        kept, lost = sorted((groups[first], groups[second]), key=order.index)
        groups.update({name: kept for name, group in groups.items() if group == lost})

    every = designs(network.arms)
    coarse = {*network.contrasts["study"], *landmark_studies(network)} - set(free)
    for study in every.keys() - coarse:
        for pair in pairwise(every[study]):
            join(linked, *pair)
    for group in alike:
        for pair in pairwise(group):
            join(linked, *pair)
            join(tied, *pair)
    pairs, use = published_pairs(network, free), network.arms["treatment"].value_counts()
    for study in landmark_studies(network):
        # The treatment that is most studied is most likely the control.
        control, *others = sorted(every[study], key=lambda name: -use[name])
        pairs += [(name, control) for name in others]
    for name, comparator in pairs:
        if linked[name] != linked[comparator]:
            join(linked, name, comparator)
            join(tied, name, comparator)
    return {name: other for name, other in tied.items() if name != other}
