"""Covariate summaries, for the arms of a study or for a target population."""

import re

import numpy as np
import pandas as pd

from pynma.data.side.covariate_table import ARM_ROLES
from pynma.data.tables.columns import require_years
from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.numbers import is_number
from pynma.data.tables.reading import Reading
from pynma.data.tables.sources import Source
from pynma.data.tables.table import Table
from pynma.data.tables.words import fold
from pynma.errors import InputError

SUMMARY_TABLE = Declaration(
    "summaries",
    ARM_ROLES | {"sample_size": Role("samplesize n patients", "count", optional=True)},
    most_rows=2_000,
    beside="agemean agesd meanage male",
)
_STATISTIC = re.compile(
    r"(?P<name>.+?)[ ._(]+(?P<last>mean|sd)\)?|(?P<first>mean|sd)[ ._]+(?P<rest>.+)", re.IGNORECASE
)
_MEDIAN = re.compile(
    r"(?P<name>[^(,]+?)[ ._(]+median\)?|median[ ._]+(?P<rest>[^(]+)", re.IGNORECASE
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

    A continuous covariate has ``NAME_mean`` and ``NAME_sd``, and for matching ``NAME_median``. A
    binary one has its proportion under its bare name. An empty cell is NaN. Rows are sorted.
    """
    with Reading(source, SUMMARY_TABLE) as reading:
        table, columns = reading.table, {role: reading[role] for role in reading.columns}
        arms = [role for role in ARM_ROLES if role in reading]
        reading.refuse(reading["sample_size"] == 0, "sample_size", "the sample size is 0")
        for column in [c for c in table.columns if c not in reading.columns.values()]:
            has_numbers = any(map(is_number, table.distinct(column)[1]))
            with reading.faults_gathered():
                if median := _MEDIAN.fullmatch(column):
                    name = f"{median['name'] or median['rest']}_median"
                    columns[name] = table.numbers(column, "median", required=False, any_scale=True)
                    table.used.add(column)
                elif _is_usable(table, column) and (has_numbers or _STATISTIC.fullmatch(column)):
                    name, values = _summary(table, column)
                    if name in columns:
                        raise InputError(
                            f"{table.source}: '{column}' is a second '{name}'. Delete one."
                        )
                    columns[name] = values
                    table.used.add(column)
        table.raise_faults()
        if not table.used & set(table.columns):
            raise InputError(
                f"{table.source} has no summaries. Add columns such as age_mean, age_sd."
            )
        frame = pd.DataFrame(columns)
        for at in frame.index[frame.duplicated(arms)] if arms else ():
            arm = ", ".join(f"'{name}'" for name in frame.loc[at, arms])
            table.fault(f"{table.place(at)}: {arm} has an earlier row too. Keep one row an arm.")
    return frame.sort_values(arms, ignore_index=True)


def _is_usable(table: Table, column: str) -> bool:
    """Ranges and the like are passed over beside a median or a mean and SD, or else refused."""
    if not (other := _OTHER.fullmatch(column)):
        return True
    name, statistics = (
        other["name"] or other["rest"],
        filter(None, map(_STATISTIC.fullmatch, table.columns)),
    )
    given = {
        (m["last"] or m["first"]).lower()
        for m in statistics
        if fold(m["name"] or m["rest"]) == fold(name)
    }
    medians = filter(None, map(_MEDIAN.fullmatch, table.columns))
    if given != {"mean", "sd"} and fold(name) not in [
        fold(m["name"] or m["rest"]) for m in medians
    ]:
        raise InputError(f"{table.source}: '{column}' cannot be used. {needs_mean_and_sd(name)}")
    return False


def needs_mean_and_sd(name: str) -> str:
    return (
        f"A continuous covariate needs {name}_mean and {name}_sd; medians, ranges and standard "
        "errors are not converted. If only they were published, estimate the mean and SD from them "
        "and the sample size (Wan et al. 2014, doi:10.1186/1471-2288-14-135). Do not just rename "
        "them."
    )


def _summary(table: Table, column: str) -> tuple[str, np.ndarray]:
    """A column's name in the usual form, and its values."""
    if found := _STATISTIC.fullmatch(column):
        statistic = (found["last"] or found["first"]).lower()
        read = table.amounts if statistic == "sd" else table.numbers
        name = f"{found['name'] or found['rest']}_{statistic}"
        if fold(found["name"] or found["rest"]) == "age":
            require_years(table, column)
        elif column in table.units:
            table.notes.append(
                f"{table.source}: '{table.heading(column)}' was taken to be in the patients' unit."
            )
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
