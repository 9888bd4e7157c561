"""Columns that would pass for covariates, but change what the rows mean."""

import re

import numpy as np
import pandas as pd

from pynma.data.selection import Part
from pynma.data.tables.columns import aliases, matching
from pynma.data.tables.words import fold, header_key
from pynma.errors import InputError, argument, listed
from pynma.notices import Notice

_ENTRY = aliases(
    "start starttime timestart t0 time0 enter begin trunc truncation truncationtime lefttrunc "
    "lefttruncation ltrunc delay"
)
_UPPER = aliases("right upper rtime utime righttime timeright uppertime timeupper upperbound")
_WEIGHTS = aliases("n w fw sw fweight pweight iweight aweight ipcw siptw psweight ipwt atewt attwt")
_COPIES = aliases("imputation imp mim mij replicate bootstrap")
_ANALYSIS_FLAG = re.compile(r"(itt|mitt|fas|rand|anl\d\d)fl")


def check_other_columns(part: Part) -> None:
    table, taken = part.table, set(part.roles.values())

    def numeric(names: tuple[str, ...]) -> dict[str, np.ndarray]:
        found = {c: table.try_numbers(c) for c in matching(table, names) if c not in taken}
        return {column: values for column, (values, bad) in found.items() if not bad.any()}

    for column, values in numeric(_COPIES).items():
        if len(sizes := pd.Series(values).value_counts()) > 1 and sizes.nunique() == 1:
            raise InputError(
                f"{table.source}: '{column}' numbers {len(sizes)} copies of the data, so every "
                f"patient would count that often. Keep one, as in "
                f"--where {argument(f'{column}={sizes.index.max():g}')}. If it means something "
                f"else, rename it."
            )
    doubts = {"entry": numeric(_ENTRY), "time2": numeric(_UPPER), "weight": numeric(_WEIGHTS)}
    for role, columns in doubts.items():
        for column, values in columns.items() if role not in part.roles else ():
            if meaning := _could_be(part, role, values):
                table.warnings.append(
                    Notice(
                        "reading",
                        f"'{column}' was kept as a covariate, but it looks like {meaning}.",
                        f"If it is, give --columns {argument(f'{role}={column}')}"
                        f"{' --weighted' if role == 'weight' else ''}.",
                        setting="columns",
                    ).of(table.source)
                )
    for column in table.columns:
        if _ANALYSIS_FLAG.fullmatch(header_key(column)):
            levels = table.distinct(column)[1]
            if len(levels) > 1 and "y" in map(fold, levels):
                table.warnings.append(
                    Notice(
                        "reading",
                        f"'{column}' ({listed(levels)}) marks the rows to "
                        "analyse, and all were read.",
                        f"To keep only those, give --where {column}=Y.",
                        setting="where",
                    ).of(table.source)
                )


def _could_be(part: Part, role: str, values: np.ndarray) -> str | None:
    time = part.table.try_numbers(part.roles["time"])[0]
    if role == "entry" and (values <= time).all() and (values >= 0).all() and values.any():
        return "the time of delayed entry"
    if role == "time2" and not (values < time).any() and (values > time).any():
        return "the upper end of an interval"
    if role == "weight" and (values > 0).all() and np.median(values) < 5:
        arms = pd.Series(values).groupby([part.names("study"), part.names("treatment")])
        return "a weight, or a count of patients" if arms.nunique().max() > 1 else None
    return None
