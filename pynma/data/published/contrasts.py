"""Published hazard ratios, as logs with standard errors."""

import re
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pynma.arrays import Floats
from pynma.data.published.columns import lacking, roles_by_name, times_in
from pynma.data.published.multi_arm import every_pair
from pynma.data.roles import Roles
from pynma.data.selection import Part
from pynma.data.tables.columns import STUDY, TREATMENT, UNIT_COLUMN, aliases, matching, recogniser
from pynma.data.tables.grid import Cells
from pynma.data.tables.table import Table
from pynma.data.tables.words import tokens

NAMES = {
    "study": (*STUDY, "studlab"),
    "treatment": (*TREATMENT, "intervention", "experimental"),
    "comparator": aliases("comparator comparatorname control reference versus vs comparison"),
    "hr": aliases("hr hazardratio hr95ci hazardratio95ci expcoef exp"),
    "lower": (),
    "upper": (),
    "limits": aliases("ci 95ci ci95 90ci confidenceinterval 95confidenceinterval"),
    "level": aliases("level cilevel confidencelevel conflevel"),
    "log_hr": aliases("loghr lnhr log ln lhr loghazardratio te coef"),
    "se": aliases("se seloghr selnhr selhr loghrse sete secoef standarderror stderr stderror"),
    "covariance": aliases("covariance cov"),
    "follow_up": aliases("followup followuptime maxfollowup maximumfollowup"),
    "unit": UNIT_COLUMN,
    "patients": aliases("patients treatmentpatients ntreatment"),
    "comparator_patients": aliases("comparatorpatients ncomparator ncontrol"),
}
_LIMIT_WORDS = {
    "lower": re.compile(r"(hr|ci)?(lower|low|lo|lcl|lci|ll|l)(ci|cl|limit)?\d*(ci)?"),
    "upper": re.compile(r"(hr|ci)?(upper|up|high|hi|ucl|uci|ul|u)(ci|cl|limit)?\d*(ci)?"),
}
recognise = recogniser(*NAMES.values(), _LIMIT_WORDS)
_LAYOUT = (
    "Hazard ratios need study, treatment and comparator, and then hr, lower and upper, or log_hr "
    "and se."
)
_LEVEL = re.compile(r"(\d\d(?:[.·,]\d+)?)\s*%(?:\s*CI\b)?", re.IGNORECASE)
_OF_LOG = re.compile("log|ln|lhr|coef", re.IGNORECASE)
_LOPSIDED = 0.3  # standard errors, between a ratio and the middle of its limits
_ROUNDING = 0.005


def holds_contrasts(table: Table) -> bool:
    """Whether a table that was given as patients is plainly hazard ratios."""
    ratio = matching(table, NAMES["hr"] + NAMES["log_hr"])
    return bool(ratio and matching(table, (*NAMES["comparator"], "treat2"))) and not matching(
        table, ["status", "event"]
    )


def contrast_roles(table: Table, chosen: Mapping[str, str]) -> Roles:
    names = dict(NAMES)
    if matching(table, ["te"]):
        # netmeta's layout. Elsewhere the first of two numbered treatments is often the control.
        names |= {
            "treatment": (*TREATMENT, "treat1"),
            "comparator": (*names["comparator"], "treat2"),
        }
    roles = roles_by_name(table, names, chosen)
    if "log_hr" not in roles and {"log", "ln"} & set(tokens(roles.get("hr", ""))):
        roles["log_hr"] = roles.pop("hr")
    for role, pattern in _LIMIT_WORDS.items():
        found = [c for c in table.columns if any(map(pattern.fullmatch, tokens(c)))]
        if role not in roles and (free := [c for c in found if c not in roles.values()]):
            roles[role] = free[0]
    if "comparator" not in roles or not {"hr", "log_hr"} & set(roles):
        raise lacking(table, "hr" if "comparator" in roles else "comparator", _LAYOUT)
    if "follow_up" in roles:
        roles["time"] = roles["follow_up"]
    return roles


def read_contrasts(part: Part, units: Cells | None, unit: str) -> pd.DataFrame:
    table, roles = part.table, part.roles
    names = {role: part.names(role) for role in ("study", "treatment", "comparator")}
    table.refuse(
        names["treatment"] == names["comparator"],
        roles["comparator"],
        "'{}' is compared with itself",
        "Delete the row: a control arm needs none of its own.",
    )
    log_hr, se = _estimates(part)
    rows = pd.DataFrame({**names, "log_hr": log_hr, "se": se, "follow_up": np.nan})
    if "follow_up" in roles:
        rows["follow_up"] = times_in(part, "follow_up", units, unit, False)
        fix = "Give the longest follow-up, or leave it empty."
        table.refuse((rows["follow_up"] == 0).to_numpy(), roles["time"], "it is 0", fix)
    for role in ("covariance", "patients", "comparator_patients"):
        rows[role] = _optional(part, role)
    return pd.concat(every_pair(part, own) for _, own in rows.groupby("study"))


def _optional(part: Part, role: str) -> Floats:
    if role not in part.roles:
        return np.full(len(part.table), np.nan)
    return part.table.numbers(part.roles[role], role.replace("_", " "), required=False)


def _estimates(part: Part) -> tuple[Floats, Floats]:
    table, roles = part.table, part.roles
    level = _levels(part)
    _split_printed(part)
    hr, lower, upper, log_hr, se = (
        _optional(part, role) for role in ("hr", "lower", "upper", "log_hr", "se")
    )
    column = roles.get("hr") or roles["log_hr"]
    if "hr" in roles:
        for role, values in (("hr", hr), ("lower", lower), ("upper", upper)):
            fix = "A hazard ratio and its limits are above 0. For logs, call the column log_hr."
            table.refuse(values <= 0, roles.get(role, column), "{} is not a ratio", fix)
        logged, low, high = np.log(hr), np.log(lower), np.log(upper)
        table.refuse(
            np.abs(logged - log_hr) > 0.02 + _ROUNDING / hr,
            column,
            "the hazard ratio {} is not the exponential of the log beside it",
            "Correct one of them.",
        )
        log_hr = np.where(np.isnan(log_hr), logged, log_hr)
        if "log_hr" not in roles and not _OF_LOG.search(roles.get("se", "")):
            se = np.full(len(se), np.nan)  # it could be that of the ratio itself
    else:
        low, high = lower, upper
    table.refuse(np.isnan(log_hr), column, "the hazard ratio is missing", "Fill it in.")
    table.refuse(
        (low > log_hr) | (high < log_hr) | (low >= high),
        column,
        "the limits do not bracket {}",
        "Correct them: they may be swapped, on another scale, or for the inverse ratio.",
    )
    spread = (high - low) / [2 * NormalDist().inv_cdf((1 + each) / 2) for each in level]
    table.refuse(se <= 0, roles.get("se", column), "{} is not a standard error", "Correct it.")
    se = np.where(np.isnan(se), spread, se)
    fix = "Give both limits, or the standard error of the log hazard ratio beside log_hr."
    table.refuse(np.isnan(se), column, "{} has no uncertainty", fix)
    table.refuse(np.abs(log_hr) > 7, column, "{} is too extreme for a trial", "Check its scale.")
    rounding = _ROUNDING * (np.exp(-log_hr) + np.exp(-low) / 2)
    _caution(
        part,
        np.abs((low + high) / 2 - log_hr) > _LOPSIDED * spread + rounding,
        "the limits are far from symmetric about the ratio on the log scale. Check all three "
        "for a typing slip.",
    )
    if "hr" not in roles and len(log_hr) > 3:
        _caution(
            part,
            np.full(len(log_hr), (log_hr > 0.25).all()),
            "every log hazard ratio is well above 0, so every treatment is worse than its "
            "comparator. If these are the ratios themselves, give hr, lower and upper.",
        )
    return log_hr, se


def _caution(part: Part, doubtful: NDArray[np.bool_], text: str) -> None:
    if doubtful.any():
        rows = ", ".join(map(str, part.table.rows[doubtful][:10]))
        part.table.warnings.append(f"{part.table.source}, row {rows}: {text}")


def _levels(part: Part) -> Floats:
    """Each row's confidence level, from its own column, its printed limits or a header."""
    table, roles = part.table, part.roles
    titled = re.search(
        rf"{_LEVEL.pattern}(?:(?<=CI)| confidence| credible)",
        " ".join(table.titles + table.footnotes),
        re.IGNORECASE,
    )
    level = np.full(len(table), _percentage(titled) if titled else 95.0)
    for column in (roles[role] for role in ("hr", "limits", "lower") if role in roles):
        found = _LEVEL.search(" ".join(table.descriptions(column))) or re.search(
            r"(?<![\d.])(9\d|80)\b", column
        )
        stated = table.texts(column, lambda text: _percentage(_LEVEL.search(text))).astype(float)
        level = np.where(np.isnan(stated), _percentage(found) if found else level, stated)
    if "level" in roles:
        table.without_percent_signs(roles["level"])
        given = table.numbers(roles["level"], "level", required=False, any_scale=True)
        level = np.where(np.isnan(given), level, np.where(given < 1, 100 * given, given))
    column = roles.get("level") or roles.get("hr") or roles["log_hr"]
    fix = "Give one from 50% to 99.99%, as in 95."
    table.refuse((level < 50) | (level > 99.99), column, "that is not a confidence level", fix)
    if others := sorted(set(level) - {95.0}):
        levels = ", ".join(f"{each:g}%" for each in others)
        table.notes.append(f"{table.source}: some limits were read as {levels} intervals.")
    return level / 100


def _percentage(found: re.Match[str] | None) -> float:
    return float(re.sub("[·,]", ".", found[1])) if found else np.nan


def _split_printed(part: Part) -> None:
    """Give ``0.75 (0.60–0.93)``, or ``0.60 to 0.93`` under CI, a column for each number."""
    table, roles = part.table, part.roles
    for role, wanted in (("hr", ("hr", "lower", "upper")), ("limits", ("lower", "upper"))):
        if role not in roles or "lower" in roles:
            continue
        column = roles[role]
        found = [_printed_numbers(text) for text in table.texts(column)]
        if max(map(len, found)) > 1:
            bad = np.array([len(each) not in (0, len(wanted)) for each in found])
            table.refuse(bad, column, "cannot read '{}'", "Write it as in 0.75 (0.60 to 0.93).")
            values = np.array([each or [np.nan] * len(wanted) for each in found])
            table.columns[column] = values[:, 0]
            roles[wanted[0]] = column
            for name, cells in zip(wanted[1:], values.T[1:], strict=True):
                roles[name] = table.add(name, cells)


def _printed_numbers(text: str) -> list[float]:
    text = _LEVEL.sub("", text).replace("·", ".")
    pattern = r"\d*\.\d+|\d+" if "." in text else r"\d+,\d+|\d+"
    return [float(number.replace(",", ".")) for number in re.findall(pattern, text)]
