"""Whether the studies and treatments make a network."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pynma.arrays import Floats, Ints
from pynma.data.graph import components, designs
from pynma.data.status import CENSORED, CORE_COLUMNS
from pynma.data.tables.grid import Mask
from pynma.data.tables.words import alike, fold
from pynma.errors import InputError, argument, counted, listed, require_one_of
from pynma.notices import Notice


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


def check_names(rows: pd.DataFrame, patients: pd.DataFrame) -> list[Notice]:
    """Refuse two spellings of one name, which would split a treatment or a study in two."""
    warnings = []
    for role in ("study", "treatment"):
        sizes = rows[role].value_counts()
        names = sorted(map(str, sizes.index), key=lambda name: (-sizes[name], name))
        if same := alike(names, fold):
            raise InputError(
                f"The {role} names {listed(same)} differ only in letter case, spacing or a final "
                f"stop. If they are one {role}, correct the data or give "
                f"--rename {argument(f'{same[1]}={same[0]}')}. If not, rename one to something "
                "distinct."
            )
        if same := alike(names, _without_punctuation):
            warnings.append(
                Notice(
                    "data",
                    f"The {role} names {listed(same)} differ only in punctuation, and were kept "
                    "apart.",
                    f"If they are one {role}, give --rename {argument(f'{same[1]}={same[0]}')}.",
                    setting="rename",
                )
            )
    for column in patients.columns[len(CORE_COLUMNS) :]:
        if (
            patients[column].dtype.kind == "f"
            or len(levels := patients[column].dropna().unique()) > 100
        ):
            continue
        if same := alike(sorted(levels), fold):
            warnings.append(
                Notice(
                    "data",
                    f"In '{column}', {listed(same)} differ only in letter case or spacing, and "
                    "were kept apart.",
                    "Correct them before using that column.",
                )
            )
    return warnings


def _without_punctuation(name: str) -> str:
    bare = re.sub(r"""[*"'`´‘’“”()\[\]{}#?!:;†‡®™~^|\\]|^[-–_.,]+|[_,]+$""", "", fold(name))
    # Not at the end (HER2+ and HER2-), nor between digits (1.5 mg and 15 mg).
    return re.sub(r"(?<!\d)[-–_+/&.,]+(?=\w)|[-–_+/&.,]+(?=[^\W\d])", "", bare)


def stray_arms(arms: list[ArmRows]) -> list[Notice]:
    warnings = []
    for own in by_study(arms).values():
        largest = max(len(arm.time) for arm in own)
        warnings += [
            Notice(
                "data",
                f"The arm {arm} has only {counted(len(arm.time), 'patient')}, beside one of "
                f"{largest}.",
                f"If its name is a slip, give --rename {argument(f'{arm.treatment}=NAME')}.",
                setting="rename",
            )
            for arm in own
            if len(arm.time) <= min(3, largest / 6)
        ]
    return warnings


def check_design(rows: pd.DataFrame, patients: pd.DataFrame, cohorts: list[str]) -> list[Notice]:
    pairs = rows[["study", "treatment"]].drop_duplicates()
    _check_cohorts(designs(pairs), cohorts)
    pairs = pairs[~pairs["study"].isin(cohorts)]
    studies = designs(pairs)
    single = [study for study, design in studies.items() if len(design) == 1]
    if single and len(studies) == 1 and not cohorts:
        return [Notice("method", f"'{single[0]}' has one arm, so nothing is compared.")]
    if single:
        study = single[0]
        other = next((j for j in studies if studies[study][0] not in studies[j]), "OTHER")
        others = f" The same holds for {listed(single[1:], 5)}." if single[1:] else ""
        fix = (
            f", or leave the study out with --exclude-study {argument(study)}. If it is a "
            "population that needs every treatment's curve, give --baseline-study "
            f"{argument(study)}. To compare it with another study without randomisation, give "
            f"--unanchored {argument(f'{study},{other}')}"
        )
        status = patients["status"][patients["study"] == study]
        size = (
            f": {counted(len(status), 'patient')}, {counted((status != CENSORED).sum(), 'event')}"
        )
        raise InputError(
            f"The study '{study}' has a single arm ('{studies[study][0]}'"
            f"{size if len(status) else ''}), so it compares nothing.{others} Add the other arm, "
            f"or check the spelling of the study's name{fix if len(studies) > 1 else ''}."
        )
    groups = components(pairs)
    if len(groups) > 1:
        apart = [study for study, design in studies.items() if design[0] not in groups[0]]
        raise InputError(
            "The network is disconnected: no study links "
            + " with ".join(f"({listed(group, 8)})" for group in groups[:4])
            + ". If one treatment has two names, give --rename OLD=NEW. Otherwise add a study "
            f"that links them, or leave out {listed(apart, 8)} with --exclude-study. As a last "
            "resort, compare two studies without randomisation, as in --unanchored "
            f"{argument(f'{next(j for j in studies if j not in apart)},{apart[0]}')}."
        )
    codes = groups[0]
    numbered = all(code in list("01234") for code in codes)
    if numbered and len(studies) > 1 and all(d == codes[: len(d)] for d in studies.values()):
        return [
            Notice(
                "data",
                f"Every study numbers its treatments {listed(codes)}. If those are positions "
                "within a trial, unlike treatments are being pooled.",
                "Give each treatment its own name.",
            )
        ]
    return []


def _check_cohorts(studies: dict[str, tuple[str, ...]], cohorts: list[str]) -> None:
    compared = {k for study, design in studies.items() if study not in cohorts for k in design}
    for study in cohorts:
        require_one_of("study in --baseline-study:", study, studies)
        if len(studies[study]) > 1:
            raise InputError(
                f"--baseline-study is for a cohort on one treatment, and '{study}' has "
                f"{listed(studies[study])}. A trial is already a population. If its arms were not "
                "randomised, give each a study name of its own."
            )
        if studies[study][0] not in compared:
            raise InputError(
                f"The baseline study '{study}' is on '{studies[study][0]}', which no trial has, so "
                f"no effect can be applied to it. The trials have {listed(sorted(compared))}. If "
                "it is one of them, give --rename OLD=NEW."
            )
