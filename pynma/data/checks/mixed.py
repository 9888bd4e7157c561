"""Faults that show only between two kinds of evidence."""

import pandas as pd

from pynma.data.kinds import PATIENTS
from pynma.data.selection import Part
from pynma.data.tables.words import fold
from pynma.errors import InputError
from pynma.notices import Notice

_UNLIKE = 6  # between two typical lengths of follow-up. Years and months differ by 12.


def refuse_study_given_twice(parts: list[Part]) -> None:
    seen: dict[str, Part] = {}
    for part in parts:
        studies = part.names("study")
        for study in pd.unique(studies):
            first = seen.setdefault(fold(study), part)
            if first is not part and {first.kind, part.kind} != {PATIENTS}:
                raise InputError(
                    f"{part.table.place(int((studies == study).argmax()))}: '{study}' is given as "
                    f"{part.kind} here, and as {first.kind} in {first.table.source}, so it would "
                    "count twice. Delete its rows from one of them."
                )


def check_follow_up(
    patients: pd.DataFrame, counts: pd.DataFrame, contrasts: pd.DataFrame, cohorts: list[str]
) -> list[Notice]:
    tables = {"patients": (patients, "time"), "counts": (counts, "end")}
    tables["hazard ratios"] = contrasts, "follow_up"
    ends = {
        kind: rows.groupby("study")[column].max().dropna()
        for kind, (rows, column) in tables.items()
    }
    typical = [(kind, own.median()) for kind, own in ends.items() if len(own)]
    return [
        Notice(
            "time-unit",
            f"Follow-up in the {kind} typically ends at {end:.4g}, and in the {typical[0][0]} at "
            f"{typical[0][1]:.4g}.",
            "If their time units differ, name each in a header, as in 'end (years)'.",
        )
        for kind, end in typical[1:]
        # A registry is often far longer than the trials.
        if end * _UNLIKE < typical[0][1]
        or (end > _UNLIKE * typical[0][1] and not set(ends[kind].index) <= set(cohorts))
    ]
