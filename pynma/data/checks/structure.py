"""Whether the studies and treatments make a network."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pynma.arrays import Floats, Ints
from pynma.data.graph import components, designs
from pynma.data.status import CENSORED, CORE_COLUMNS
from pynma.data.tables.grid import Mask
from pynma.data.tables.limits import MAX_STUDIES, MAX_TREATMENTS
from pynma.data.tables.words import alike, fold
from pynma.errors import InputError, counted, listed


@dataclass(frozen=True)
class ArmRows:
    study: str
    treatment: str
    rows: Ints  # positions among all patients, in order of time
    time: Floats
    event: Mask

    def __str__(self) -> str:
        return f"'{self.treatment}' in '{self.study}'"


def split_arms(patients: pd.DataFrame) -> list[ArmRows]:
    time = np.fmax(patients["time"].to_numpy(), patients["time2"].to_numpy())
    event = patients["status"].to_numpy() != CENSORED
    arms = []
    for key, found in sorted(patients.groupby(["study", "treatment"]).indices.items()):
        rows = np.asarray(found)[np.lexsort((~event[found], time[found]))]
        arms.append(ArmRows(*key, rows, time[rows], event[rows]))  # type: ignore[call-arg,misc]
    return arms


def by_study(arms: list[ArmRows]) -> dict[str, list[ArmRows]]:
    studies: dict[str, list[ArmRows]] = {}
    for arm in arms:
        studies.setdefault(arm.study, []).append(arm)
    return studies


def check_names(patients: pd.DataFrame) -> list[str]:
    """Refuse two spellings of one name, which would split a treatment or a study in two."""
    warnings = []
    for role, limit in (("study", MAX_STUDIES), ("treatment", MAX_TREATMENTS)):
        sizes = patients[role].value_counts()
        if len(sizes) > limit:
            raise InputError(
                f"The {role} column has {len(sizes):,} names, past the limit of {limit}. "
                f"If it is the wrong column, choose another with --columns {role}=NAME."
            )
        names = sorted(map(str, sizes.index), key=lambda name: (-sizes[name], name))
        if same := alike(names, fold):
            raise InputError(
                f"The {role} names {listed(same)} differ only in letter case, spacing or a final "
                f"stop. If they are one {role}, correct the data or give "
                f"--rename '{same[1]}={same[0]}'. If not, rename one to something distinct."
            )
        if same := alike(names, _without_punctuation):
            warnings.append(
                f"The {role} names {listed(same)} differ only in punctuation, and were kept "
                f"apart. If they are one {role}, give --rename '{same[1]}={same[0]}'."
            )
    for column in patients.columns[len(CORE_COLUMNS) :]:
        if (
            patients[column].dtype.kind == "f"
            or len(levels := patients[column].dropna().unique()) > 100
        ):
            continue
        if same := alike(sorted(levels), fold):
            warnings.append(
                f"In '{column}', {listed(same)} differ only in letter case or spacing, and were "
                "kept apart. Correct them before using that column."
            )
    return warnings


def _without_punctuation(name: str) -> str:
    # Not at the end (HER2+ and HER2-), nor between digits (1.5 mg and 15 mg).
    return re.sub(r"(?<!\d)[-–_+/&.,]+(?=\w)|[-–_+/&.,]+(?=[^\W\d])", "", fold(name))


def check_design(patients: pd.DataFrame) -> list[str]:
    pairs = patients[["study", "treatment"]].drop_duplicates()
    studies = designs(pairs)
    if single := [study for study, design in studies.items() if len(design) == 1]:
        others = f" The same holds for {listed(single[1:], 5)}." if single[1:] else ""
        fix = f", or leave the study out with --exclude-study '{single[0]}'" * (len(studies) > 1)
        status = patients["status"][patients["study"] == single[0]]
        size = f"{counted(len(status), 'patient')}, {counted((status != CENSORED).sum(), 'event')}"
        raise InputError(
            f"The study '{single[0]}' has a single arm ('{studies[single[0]][0]}': {size}), so it "
            f"compares nothing.{others} Add the other arm, or check the spelling of the study's "
            f"name{fix}."
        )
    groups = components(pairs)
    if len(groups) > 1:
        apart = [study for study, design in studies.items() if design[0] not in groups[0]]
        raise InputError(
            "The network is disconnected: no study links "
            + " with ".join(f"({listed(group, 8)})" for group in groups[:4])
            + ". If one treatment has two names, give --rename OLD=NEW. Otherwise add a study "
            f"that links them, or leave out {listed(apart, 8)} with --exclude-study."
        )
    codes = groups[0]
    numbered = all(code in list("01234") for code in codes)
    if numbered and len(studies) > 1 and all(d == codes[: len(d)] for d in studies.values()):
        return [
            f"Every study numbers its treatments {listed(codes)}. If those are positions within "
            "a trial, unlike treatments are being pooled: give each treatment its own name."
        ]
    return []
