"""Hazard ratios as they are printed, and as BUGS and gemtc lay them out."""

import re

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.tables.columns import matching
from pynma.data.tables.numbers import is_missing
from pynma.data.tables.reading import Reading
from pynma.data.tables.stated import level_in, limit_level
from pynma.data.tables.table import Table
from pynma.data.tables.words import clean, tokens
from pynma.errors import InputError

_LEVEL = re.compile(r"(?i)(\d\d(?:[.·,]\d+)?)\s*%(?:\s*CI\b)?")
_LEVEL_IN_PROSE = re.compile(r"(?i)\d\d(?:[.·,]\d+)?\s*%(?=\s*(?:CI|CrI|confidence|credible))")
_MARKS = "*†‡§¶"


def confidence_levels(table: Reading) -> Floats:
    """Each row's: from a column of levels, its own cells, a footnote to it, a header or a title."""
    cells, stated = table.table, np.nan
    for role in ("hr", "log_hr", "limits"):
        stated = level_in(table.heading(role)) if level_in(table.heading(role)) >= 50 else stated
    stated = np.nan_to_num(limit_level(table.heading("lower"), table.heading("upper")), nan=stated)
    noted, general = _noted_levels(table)
    if np.isnan(stated) and len(general) > 1:
        raise InputError(
            f"{cells.source} states several confidence levels, and not their rows. Add a column "
            "'level'."
        )
    level = np.where(np.isnan(noted), np.nan_to_num(stated, nan=max(general, default=95)), noted)
    for column in filter(None, map(table.columns.get, ("hr", "log_hr", "limits", "lower"))):
        written = cells.texts(
            column, lambda text: level_in(m[0]) if (m := _LEVEL.search(text)) else np.nan
        )
        level = np.where(np.isnan(written.astype(float)), level, written).astype(float)
    level = np.where(
        np.isnan(given := table["level"]), level, np.where(given < 1, 100 * given, given)
    )
    fix = "Give one from 50% to 99.99%, as in 95."
    table.refuse((level < 50) | (level > 99.99), "level", "that is not a confidence level", fix)
    for other in sorted(set(level) - {95.0}):
        rows = ", ".join(map(str, cells.rows[level == other][:20]))
        cells.notes.append(f"{cells.source}: the limits are {other:g}% intervals in row {rows}.")
    return level.clip(50, 99.99) / 100


def _noted_levels(table: Reading) -> tuple[Floats, set[float]]:
    """Those that a footnote gives to marked or named rows, and those that it gives to all."""
    cells, noted, general = table.table, np.full(len(table.table), np.nan), set()
    rows = ["\t".join(map(clean, row)) + "\t" for row in zip(*cells.columns.values(), strict=True)]
    studies = cells.texts(table.columns["study"])
    for remark in cells.titles + cells.footnotes:
        for sentence in re.split(rf"(?<=[.;])\s+|\s+(?=[{_MARKS}])", remark):
            levels = list(map(level_in, _LEVEL_IN_PROSE.findall(sentence)))
            mark = re.match(rf"[{_MARKS}]+|[a-h](?=[\s)\d])", sentence)
            marked = mark and re.compile(rf"(?<=[\d) ]){re.escape(mark[0])}\t")
            whose = np.array([bool(marked and marked.search(row)) for row in rows])
            whose |= [bool(re.search(rf"\b{re.escape(name)}\b(?!%)", sentence)) for name in studies]
            if len(levels) == 1 and whose.any():
                noted[whose] = levels[0]
            else:
                general.update(levels)
            table.used_footnotes += [remark] * bool(levels)
    return noted, general


def split_printed(table: Reading) -> None:
    """Give ``0.75 (0.60–0.93)``, or ``0.60 to 0.93`` under CI, a column for each number."""
    cells, columns = table.table, table.columns
    is_log = "hr" not in columns
    if columns.get("limits") in cells.unnamed and "lower" not in columns:  # a header that spans two
        columns["lower"] = columns.pop("limits")
        columns["upper"] = cells.add(columns["lower"], cells.unnamed.pop(columns["lower"]))
    for role in ("log_hr" if is_log else "hr", "limits"):
        if (column := columns.get(role)) is None or "lower" in columns:
            continue
        wanted = (role, "lower", "upper")[role == "limits" :]
        found = [_numbers(text, is_log) for text in cells.texts(column)]
        if max(map(len, found)) > 1:
            bad = np.array([len(each) not in (0, len(wanted)) for each in found])
            table.refuse(bad, role, "cannot read '{}'", "Write it as in 0.75 (0.60 to 0.93).")
            values = np.array(
                [x if len(x) == len(wanted) else [np.nan] * len(wanted) for x in found]
            )
            cells.columns[column], columns[wanted[0]] = values[:, 0], column
            for name, numbers in zip(wanted[1:], values.T[1:], strict=True):
                columns[name] = cells.add(name, numbers)
    if "limits" in columns and columns["limits"] != columns.get("lower"):
        del columns["limits"]
    for column in filter(None, map(columns.get, ("hr", "log_hr", "lower", "upper", "se"))):
        bare = [x.rstrip(_MARKS) if isinstance(x, str) else x for x in cells.columns[column]]
        cells.columns[column] = np.array(bare, object)


def _numbers(text: str, is_log: bool) -> list[float]:
    text = re.sub("[−–—‐‑]", "-", _LEVEL.sub("", text)).replace("·", ".")
    # A dash that follows a number parts it from the next. Only a log can be below 0.
    text = re.sub(r"(?<=\d)-|(?<=\d) - " if is_log else r"(?<=\d) ?-", " ", text)
    pattern = r"-?(?:\d*\.\d+|\d+)" if "." in text else r"-?(?:\d+,\d+|\d+)"
    return [float(number.replace(",", ".")) for number in re.findall(pattern, text)]


def as_contrasts(table: Table) -> None:
    """Reshape a row for each study (BUGS) or for each arm (gemtc) to a row for each ratio."""
    numbered = {"".join(tokens(column)): column for column in table.columns}
    if {"t1", "t2", "y2", "se2"} <= set(numbered):
        _by_arm(table, numbered)
    elif not (
        matching(table, ["diff"]) and matching(table, ["stderr"]) and matching(table, ["study"])
    ):
        return
    study, name, diff, se = (
        matching(table, [x])[:1] for x in ("study", "treatment", "diff", "stderr")
    )
    if not name or matching(table, ["comparator", "control"]):
        return
    arms = pd.DataFrame({"study": table.texts(study[0]), "name": table.texts(name[0])})
    arms["base"], arms["se"] = (
        np.isnan(table.numbers(diff[0], "diff", required=False)),
        table.try_numbers(*se)[0],
    )
    fix = "Leave it empty in the one arm of each study that the others are against."
    table.refuse(
        arms.groupby("study")["base"].transform("sum") != 1,
        diff[0],
        "this study has no single base arm",
        fix,
    )
    table.refuse(
        ~arms.duplicated("study", keep=False), study[0], "'{}' has only one arm", "Add the others."
    )
    table.raise_faults()
    bases = arms[arms["base"]].set_index("study").loc[arms["study"]]
    table.add("comparator", bases["name"].to_numpy(object))
    table.add("covariance", bases["se"].to_numpy() ** 2)
    table.add("log_hr", table.columns.pop(diff[0]))
    compared = table.take(~arms["base"].to_numpy())
    table.columns, table.unnamed, table.rows = compared.columns, compared.unnamed, compared.rows
    table.notes.append(
        f"{table.source} was read by arm, as log hazard ratios against each study's base arm."
    )


def _by_arm(table: Table, numbered: dict[str, str]) -> None:
    def stacked(prefix: str) -> np.ndarray:
        every = [table.columns.pop(numbered.get(f"{prefix}{k}", ""), blank) for k in arms]
        return np.array(every, object).T.ravel()

    arms = range(1, 1 + sum(bool(re.fullmatch(r"t\d+", key)) for key in numbered))
    blank, rows = np.full(len(table), "", object), np.repeat(np.arange(len(table)), len(arms))
    if "v" in numbered:  # the base arm's variance
        table.columns[numbered.setdefault("se1", "se1")] = np.sqrt(
            table.amounts(numbered["v"], "V", required=False)
        )
    long = {"treatment": stacked("t"), "diff": stacked("y"), "std.err": stacked("se")}
    present = ~np.array([is_missing(clean(name)) for name in long["treatment"]])
    if "na" in numbered:
        counted = table.numbers(numbered["na"], "number of arms") != present.reshape(
            len(table), -1
        ).sum(axis=1)
        table.refuse(counted, numbered["na"], "the row does not have {} arms", "Correct it.")
    table.used |= {numbered.get("na", ""), numbered.get("v", "")}
    if not matching(table, ["study"]):
        table.add("study", np.array([f"Row {row}" for row in table.rows], object))
    table.columns = {name: cells[rows[present]] for name, cells in table.columns.items()}
    table.columns |= {name: cells[present] for name, cells in long.items()}
    table.rows, table.unnamed = table.rows[rows[present]], {}
