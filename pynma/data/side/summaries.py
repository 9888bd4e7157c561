"""Covariate summaries, for the arms of a study or for a target population."""

import re

import numpy as np
import pandas as pd

from pynma.data.side.covariate_table import arm_names, recognise
from pynma.data.tables.columns import aliases, find
from pynma.data.tables.numbers import is_missing, is_number
from pynma.data.tables.sources import Source, read_table
from pynma.data.tables.table import Table
from pynma.data.tables.words import fold
from pynma.errors import InputError, listed, warn

_SIZE = aliases("samplesize n patients")
_STATISTIC = re.compile(
    r"(?P<name>.+?)[ ._(]+(?P<last>mean|sd)\)?|(?P<first>mean|sd)[ ._]+(?P<rest>.+)", re.IGNORECASE
)
_PER_CENT = re.compile(r"(?i)[ _]*\(?(%|(?<![a-z])(per ?cent(age)?|pct)(?![a-z]))\)?")
_OTHERS = "median|med|min|max|minimum|maximum|range|iqr|q1|q3|p25|p75|se|sem|var|variance"
_OTHER = re.compile(
    rf"(?:{_OTHERS})[ ._]+(?P<rest>[^(]+?)(?: ?\(.*)?|(?P<name>.+?)[ .,_(]+(?:{_OTHERS})(?:\)| "
    rf"?\(.*)?",
    re.IGNORECASE,
)


def read_summaries(source: Source) -> pd.DataFrame:
    """``study``, ``treatment`` and ``sample_size`` where given, then a float column a summary.

    A continuous covariate has ``NAME_mean`` and ``NAME_sd``, and a binary one has its proportion
    under its bare name. An empty cell is NaN. Rows are sorted by study and treatment.
    """
    table = read_table(
        source, lambda header: recognise(header) or bool(_STATISTIC.fullmatch(header))
    )
    names = arm_names(table)
    columns = {}
    if size := find(table, "sample size", _SIZE):
        columns["sample_size"] = table.counts(size, "sample size", required=False)
        table.refuse(columns["sample_size"] == 0, size, "the sample size is 0", "Correct it.")
    unusable = _other_statistics(table)
    for column in [column for column in table.columns if column not in (size, *unusable)]:
        cells = [cell for cell in table.distinct(column)[1] if not is_missing(cell)]
        if cells and not any(map(is_number, cells)) and not _STATISTIC.fullmatch(column):
            warn(f"{table.source}: did not use '{column}', which holds text and not a summary.")
            continue
        name, values = _summary(table, column)
        if name in columns:
            raise InputError(f"{table.source} has two columns for '{name}'. Delete one.")
        columns[name] = values
    if not set(columns) - {"sample_size"}:
        raise InputError(f"{table.source} has no summaries. Add columns such as age_mean, age_sd.")
    frame = pd.DataFrame(names | columns)
    if not names:
        return frame
    repeated = frame.duplicated(list(names)).to_numpy()
    if repeated.any():
        at = int(repeated.argmax())
        arm = ", ".join(f"'{cells[at]}'" for cells in names.values())
        raise InputError(f"{table.place(at)}: {arm} has an earlier row too. Keep one row an arm.")
    return frame.sort_values(list(names), ignore_index=True)


def _other_statistics(table: Table) -> list[str]:
    """Medians, ranges and the like. They are passed over beside a mean and SD, or else refused."""
    found = {c: m for c in table.columns if (m := _OTHER.fullmatch(c))}
    usable = {
        (fold(m["name"] or m["rest"]), (m["last"] or m["first"]).lower())
        for m in map(_STATISTIC.fullmatch, table.columns)
        if m
    }
    for column, match in found.items():
        name = match["name"] or match["rest"]
        if not {(fold(name), "mean"), (fold(name), "sd")} <= usable:
            raise InputError(
                f"{table.source}: '{column}' cannot be used. A continuous covariate needs "
                f"{name}_mean and {name}_sd; medians, ranges and standard errors are not "
                f"converted. If only they were published, estimate the mean and SD from them and "
                f"the sample size (Wan et al. 2014, doi:10.1186/1471-2288-14-135). Do not just "
                f"rename them."
            )
    if found:
        warn(f"{table.source}: did not use {listed(found)}, since the mean and SD are given.")
    return list(found)


def _summary(table: Table, column: str) -> tuple[str, np.ndarray]:
    """A column's name in the usual form, and its values."""
    if found := _STATISTIC.fullmatch(column):
        statistic = (found["last"] or found["first"]).lower()
        read = table.amounts if statistic == "sd" else table.numbers
        name = f"{found['name'] or found['rest']}_{statistic}"
        return name, read(column, statistic, required=False, any_scale=True)
    if (scale := table.scale(column)) != 0.01:
        table.refuse_scale(column, "proportion")
    name = (_PER_CENT.sub("", column).strip(" _") if scale else "") or column
    signed = table.texts(column, lambda text: "%" in text).astype(bool)
    table.without_percent_signs(column)
    values = table.numbers(column, "proportion", required=False, any_scale=True)
    in_percent = signed | bool(scale)
    if scale and not signed.any() and (values <= 1).all():
        # Excel stores a cell shown as 61% as 0.61.
        raise InputError(
            f"{table.source}: '{column}' says per cent, but no value is above 1. Give proportions "
            f"under the header '{name}'."
        )
    values = np.where(in_percent, values / 100, values)
    table.refuse(
        (values < 0) | (values > 1),
        column,
        "{} is not a proportion",
        f"Give a number from 0 to 1, or add a % sign. If it is a mean, call the column "
        f"'{name}_mean', and add '{name}_sd'.",
    )
    return name, values
