"""Studies that share no arm, and are compared as if they were arms of one.

A model sees each such group as one study, under a name that says so. Each arm keeps its origin.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations

import pandas as pd

from pynma.data.graph import alphabetical
from pynma.errors import InputError, argument, listed, require_one_of

Group = tuple[str, ...]
Origins = Mapping[tuple[str, str], str]  # by the joined study and the treatment


def groups_of(given: Sequence[str], studies: Collection[str]) -> tuple[Group, ...]:
    """Each text with commas is a group, and the names that stand alone make one together."""
    alone = [text for text in given if text in studies or "," not in text]
    lists = [
        [x.strip() for x in text.split(",") if x.strip()] for text in given if text not in alone
    ]
    groups = sorted(alphabetical(names) for names in [alone, *lists] if names)
    for name in (name for group in groups for name in group):
        require_one_of("study in --unanchored:", name, studies)
        if sum(name in group for group in groups) > 1:
            raise InputError(f"--unanchored has '{name}' in two groups. Make them one group.")
    if lone := [group[0] for group in groups if len(group) == 1]:
        raise InputError(
            f"--unanchored has '{lone[0]}' alone. Name what to compare it with, as in "
            f"--unanchored {argument(f'{lone[0]},OTHER')}."
        )
    return tuple(groups)


def check_groups(
    groups: Sequence[Group],
    designs: Mapping[str, Sequence[str]],
    without_curves: Collection[str],
    counted: Collection[str],
) -> None:
    for group in groups:
        if unfit := [study for study in group if study in without_curves]:
            raise InputError(
                f"--unanchored compares arms' curves, and '{unfit[0]}' is a baseline study or has "
                "only hazard ratios. Leave it out of --unanchored."
            )
        if 0 < len(counts := [study for study in group if study in counted]) < len(group):
            raise InputError(
                f"--unanchored cannot join the counts of '{counts[0]}' with patients. Rebuild its "
                "patients with pynma reconstruct, or give every study of the group as counts."
            )
        for first, second in combinations(group, 2):
            if shared := [name for name in designs[first] if name in designs[second]]:
                raise InputError(
                    f"'{first}' and '{second}' both have {listed(shared)}, so they are anchored "
                    "through it. Leave them out of --unanchored. If one is a single arm, give it "
                    "as --baseline-study, or give its treatment another name."
                )


def joined_name(group: Group) -> str:
    return f"{' + '.join(group)} (unanchored)"


def with_groups_joined(rows: pd.DataFrame, groups: Sequence[Group]) -> pd.DataFrame:
    names = {study: joined_name(group) for group in groups for study in group}
    return rows.assign(study=rows["study"].replace(names)) if names and len(rows) else rows


def with_origins(rows: pd.DataFrame, origins: Origins) -> pd.DataFrame:
    """Each row under the name of the study that it came from."""
    if not (origins and len(rows)):
        return rows
    arms = zip(rows["study"], rows["treatment"], strict=True)
    return rows.assign(study=[origins.get(arm, arm[0]) for arm in arms])


def unanchored_pairs(origins: Origins) -> dict[tuple[str, str], str]:
    """The pairs of treatments that were not randomised against each other, with their group."""
    return {
        alphabetical([first[1], second[1]]): first[0]  # type: ignore[misc]
        for first, second in combinations(origins, 2)
        if first[0] == second[0] and origins[first] != origins[second]
    }
