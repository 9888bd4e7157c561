"""Patients who are in the data more than once."""

import re
from collections import Counter
from itertools import combinations

import numpy as np
import pandas as pd

from pynma.arrays import Ints
from pynma.data.checks.structure import ArmRows, by_study
from pynma.data.status import CORE_COLUMNS
from pynma.data.tables.columns import aliases
from pynma.data.tables.words import header_key
from pynma.errors import InputError, argument, listed
from pynma.notices import Notice

_IDENTIFIERS = aliases("usubjid subjid subject subjectid patid patient patientid pid id")
_SUBGROUP_COLUMNS = aliases("subgroup subgroups population subpopulation analysisset")
_EVERYONE = aliases("overall all allpatients pooled total itt allcomers combined fullpopulation")
_THRESHOLD = re.compile(r"([>≥]|[<≤])\s*=?\s*\d")
_NUMBER = r"(?<![\w.])(\d+(?:\.\d+)?)"
_RANGE = re.compile(rf"{_NUMBER} ?%? ?(?:[-–]|to) ?[<≤]?=? ?(\d+(?:\.\d+)?)")
_ABOVE = re.compile(rf"[>≥] ?=? ?{_NUMBER}|{_NUMBER} ?%? ?(?:\+$|or more|and over|[<≤])")
_BELOW = re.compile(rf"[<≤] ?=? ?{_NUMBER}")
_MOST_LEVELS = 12
# Fewer patients than this can agree by chance.
_ENOUGH = 10


def _outcomes(arm: ArmRows, kept: np.ndarray | slice = slice(None)) -> bytes:
    return arm.time[kept].tobytes() + arm.event[kept].tobytes()


def check_sources(arms: list[ArmRows], origin: Ints, sources: list[str]) -> list[Notice]:
    """Refuse a table that repeats another, and warn of an arm that comes from several."""
    warnings = []
    seen: dict[bytes, tuple[int, ArmRows]] = {}
    for arm in arms if len(sources) > 1 else []:
        tables = np.unique(origin[arm.rows])
        for table in tables:
            kept = origin[arm.rows] == table
            first, twin = seen.setdefault(_outcomes(arm, kept), (table, arm))
            whole_table = kept.sum() == (origin == table).sum() and kept.sum() >= _ENOUGH
            if first != table and (whole_table or (twin is arm and kept.sum() > 1)):
                raise InputError(
                    f"The same patients are given twice: {twin} of {sources[first]}, and {arm} "
                    f"of {sources[table]}. Give each file once."
                )
        if len(tables) > 1:
            warnings.append(
                Notice(
                    "counted-twice",
                    f"The arm {arm} was put together from {listed(sources[i] for i in tables)}.",
                    "If those hold the same patients (two endpoints or data cuts), give only one.",
                )
            )
    return warnings


def repeated_patients(arms: list[ArmRows]) -> list[Notice]:
    warnings = []
    seen: dict[bytes, ArmRows] = {}
    doubled = []
    for arm in arms:
        _, counts = np.unique(np.where(arm.event, arm.time, -arm.time), return_counts=True)
        if len(counts) < _ENOUGH:
            continue
        if np.gcd.reduce(counts) > 1:
            doubled.append(arm)
        twin = seen.setdefault(_outcomes(arm), arm)
        if twin is not arm:
            warnings.append(
                Notice(
                    "counted-twice",
                    f"The arms {twin} and {arm} have exactly the same outcomes.",
                    "Look for a copying mistake. If two comparisons share a control arm, enter "
                    "them as one study.",
                )
            )
    if doubled:
        warnings.append(
            Notice(
                "counted-twice",
                f"Every outcome is repeated in {', '.join(map(str, doubled[:6]))}, as if the rows "
                "were pasted twice. That makes the results too certain.",
                "Delete the duplicates.",
            )
        )
    return warnings


def subgroups(patients: pd.DataFrame, arms: list[ArmRows]) -> list[Notice]:
    warnings = []
    for column in patients.columns[len(CORE_COLUMNS) :]:
        codes, levels = pd.factorize(patients[column], sort=True)
        if header_key(column) in _IDENTIFIERS:
            warnings += _repeated_identifiers(column, codes, arms)
        elif 1 < len(levels) <= 10 * _MOST_LEVELS:
            names = [f"{level:g}" if isinstance(level, float) else level for level in levels]
            studies = [
                study
                for study, own in by_study(arms).items()
                if all(_overlap(column, codes[arm.rows], names, arm) for arm in own)
            ]
            if studies:
                rows = np.concatenate([arm.rows for arm in arms if arm.study in studies])
                found = [names[code] for code in np.unique(codes[rows]) if code >= 0]
                warnings.append(
                    Notice(
                        "counted-twice",
                        f"The subgroups in '{column}' ({listed(found)}) seem to overlap in "
                        f"{listed(studies)}, so that patients are counted more than once.",
                        "Keep only subgroups that share no patients, as in --where "
                        f"{argument(f'{column}=VALUE,VALUE')}, or for one study, --where "
                        f"{argument(f'{studies[0]}:{column}=VALUE,VALUE')}.",
                        setting="where",
                    )
                )
    return warnings


def _repeated_identifiers(column: str, codes: Ints, arms: list[ArmRows]) -> list[Notice]:
    for arm in arms:
        known = codes[arm.rows][codes[arm.rows] >= 0]
        distinct = len(np.unique(known))
        # A handful of values in a large arm labels something other than patients.
        if len(known) / _ENOUGH < distinct < len(known):
            return [
                Notice(
                    "counted-twice",
                    f"'{column}' has {distinct} different values for the {len(known)} rows of "
                    f"{arm}, so some patients may be there twice.",
                    "Keep one row a patient, with --where.",
                    setting="where",
                )
            ]
    return []


def _overlap(column: str, codes: Ints, names: list[str], arm: ArmRows) -> bool:
    """Whether the levels of a column, in one arm, look like groups with patients in common."""
    present = np.flatnonzero(np.bincount(codes + 1)[1:])
    if not 1 < len(present) <= _MOST_LEVELS:
        return False
    labels = [names[code] for code in present]
    # "ALL" beside "AML" is a leukaemia.
    if any(header_key(label) in _EVERYONE and label != "ALL" for label in labels):
        return True
    above = [found[1] in ">≥" for label in labels if (found := _THRESHOLD.search(label))]
    ranges = any(len(re.findall(r"(?<![\w.])\d+(?:\.\d+)?", label)) > 1 for label in labels)
    if max(above.count(True), above.count(False)) > 1 and not ranges:
        return True
    spans = filter(None, map(_span, labels))
    if _of_one_measure(labels) and any(
        max(a[0], b[0]) < min(a[1], b[1]) for a, b in combinations(spans, 2)
    ):
        return True
    if header_key(column) in _SUBGROUP_COLUMNS and len(present) > 2:
        return True
    if len(codes) > 50_000:
        return False
    signed = np.where(arm.event, arm.time, -arm.time)
    groups = sorted(
        (Counter(signed[codes == code].tolist()) for code in present), key=Counter.total
    )
    return any(_contains(large, small) for small, large in combinations(groups, 2))


def _of_one_measure(labels: list[str]) -> bool:
    """Ranges alone may be dates or doses, as in ``2019-2021`` beside ``2020-2022``."""
    return any(_THRESHOLD.search(label) or label.endswith("+") for label in labels)


def _span(label: str) -> tuple[float, float] | None:
    """The values that a level such as ``1-49%``, ``>=50%`` or ``65+`` takes in."""
    if found := _RANGE.search(label):
        return float(found[1]), float(found[2])
    lower, upper = _ABOVE.search(label), _BELOW.search(label)
    if not (lower or upper):
        return None
    return float(lower[1] or lower[2]) if lower else -np.inf, float(upper[1]) if upper else np.inf


def _contains(large: Counter[float], small: Counter[float]) -> bool:
    """Whether one group repeats another's outcomes, where times are too fine to tie by chance."""
    fine = all(len(group) > max(_ENOUGH, 0.6 * group.total()) for group in (large, small))
    return fine and (small & large).total() >= 0.98 * small.total()
