"""Published hazard ratios, as logs with standard errors."""

import re
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.published.multi_arm import every_pair
from pynma.data.published.printed import confidence_levels, split_printed
from pynma.data.roles import Roles
from pynma.data.selection import Part
from pynma.data.tables.columns import STUDY, TREATMENT, UNIT_COLUMN, matching
from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.reading import Reading
from pynma.data.tables.table import Table
from pynma.data.tables.words import tokens
from pynma.errors import listed

_CITATION = re.compile(r"(?i)\b(19|20)\d\d\b|et al|\bdoi\b|abstract|^\[\d+\]$")
_OF_LOG = re.compile("log|ln|lhr|coef", re.IGNORECASE)
_SAYS = r"\d+|ci|cri|cl|confidence|credible|interval|limit|hr|lo[gn]|ln|lhr|coef|scale|to"
_LOPSIDED = 0.3  # standard errors, between a ratio and the middle of its limits
_ROUNDING = 0.005


def _has_levels(table: Table, column: str) -> bool:
    texts = {text.rstrip("% ") for text in table.distinct(column)[1] if text}
    usual = any(re.fullmatch(r"(0[.,])?(80?|90?|95|99)", text) for text in texts)
    return usual and all(re.fullmatch(r"[7-9]\d([.,]\d+)?|0[.,](8|9|9[5-9]\d*)", x) for x in texts)


def _number(names: str, pattern: str = "") -> Role:
    return Role(names, optional=True, pattern=pattern, says=_SAYS)


_LIMIT = r"(?<!follow )\b(hr|ci)?\d*({})(ci|cl|limit|bound|hr)?\d*(ci)?\b"
RATIO_TABLE = Declaration(
    "contrasts",
    {
        "study": Role(f"{STUDY} studlab", "name", optional=True),
        "treatment": Role(f"{TREATMENT} intervention experimental experimentalarm", "name", True),
        "comparator": Role(
            "comparator comparatorname comparatorarm control controlarm controlgroup referencearm "
            "versus vs | reference comparison",
            "name",
            fits=lambda table, column: not all(map(_CITATION.search, table.distinct(column)[1])),
        ),
        "hr": _number("hr hazardratio hr95ci hazardratio95ci expcoef exp"),
        "log_hr": _number("loghr lnhr log ln lhr loghazardratio te coef"),
        "lower": _number("", _LIMIT.format("lower|low|lo|lcl|lci|ll|lb|l")),
        "upper": _number("", _LIMIT.format("upper|upp|up|higher|high|hi|ucl|uci|ul|ub|u")),
        "level": Role(
            "level cilevel confidencelevel conflevel | ci confidence",
            "share",
            optional=True,
            fits=_has_levels,
        ),
        "limits": _number("ci 95ci ci95 90ci confidenceinterval 95confidenceinterval"),
        "se": _number("se seloghr selnhr selhr loghrse sete secoef standarderror stderr stderror"),
        "covariance": _number("covariance cov"),
        "follow_up": Role(
            "followup followuptime maxfollowup maximumfollowup", "time", True, says="max.*|longest"
        ),
        "unit": Role(UNIT_COLUMN, "text", optional=True),
        "patients": Role("patients treatmentpatients ntreatment", "amount", True),
        "comparator_patients": Role("comparatorpatients ncomparator ncontrol", "amount", True),
    },
    most_rows=5_000,
    beside="outcome endpoint year author reference citation derived treat1 treat2 diff",
)


def holds_contrasts(table: Table) -> bool:
    """Whether a table that was given as patients is plainly hazard ratios."""
    has = {name: any(role.candidates(table)) for name, role in RATIO_TABLE.roles.items()}
    compared = has["comparator"] or matching(table, ["treat2"])
    return bool((has["hr"] or has["log_hr"]) and compared) and not matching(
        table, ["status", "event"]
    )


def contrast_roles(table: Table, choices: Mapping[str, str]) -> Roles:
    chosen = RATIO_TABLE.chosen(table, choices)
    # netmeta's layout. Elsewhere the first of two numbered treatments is often the control.
    for role, name in (("treatment", "treat1"), ("comparator", "treat2")):
        for column in matching(table, [name]) if matching(table, ["te"]) else ():
            chosen.setdefault(role, column)
    if "hr" not in chosen and any(RATIO_TABLE.roles["hr"].candidates(table)):
        for role in ("lower", "upper"):  # the ratio's own limits, and not those of its log
            found = RATIO_TABLE.roles[role].candidates(table)[0]
            if len(plain := [c for c in found if not _OF_LOG.search(c)]) == 1:
                chosen.setdefault(role, plain[0])
    roles = Roles(RATIO_TABLE.assign(table, chosen))
    roles.chosen = chosen
    if "log_hr" not in roles and {"log", "ln"} & set(tokens(roles.get("hr", ""))):
        roles["log_hr"] = roles.pop("hr")
    for role in ("comparator", "log_hr" if "log_hr" in roles else "hr"):
        if role not in roles:
            why = "Ratios need a comparator, and hr, lower, upper or log_hr, se. "
            RATIO_TABLE.lacking(table, role, roles, why)
    table.raise_faults()
    if "follow_up" in roles:
        roles["time"] = roles["follow_up"]
    return roles


def read_contrasts(part: Part, unit: str) -> pd.DataFrame:
    columns = {role: column for role, column in part.roles.items() if role != "time"}
    with Reading(part.table, RATIO_TABLE, columns, time_unit=unit) as table:
        if "level" not in {*table.columns, *part.roles.chosen}:
            table.ask_about_spare_columns("level")
        rows = pd.DataFrame(
            {role: part.names(role) for role in ("study", "treatment", "comparator")}
        )
        itself, fix = (
            rows["treatment"] == rows["comparator"],
            "Delete the row: a control arm needs none.",
        )
        table.refuse(itself, "comparator", "'{}' is compared with itself", fix)
        rows["log_hr"], rows["se"] = _estimates(table)
        for role in ("follow_up", "covariance", "patients", "comparator_patients"):
            rows[role] = table[role]
        fix = "Give the longest follow-up, or leave it empty."
        table.refuse(rows["follow_up"] == 0, "follow_up", "it is 0", fix)
        part.table.raise_faults()
        studies = []
        for _, pairs in rows.groupby("study"):
            with table.faults_gathered():
                studies.append(every_pair(part, pairs))
    return pd.concat(studies)


def _estimates(table: Reading) -> tuple[Floats, Floats]:
    level = confidence_levels(table)
    split_printed(table)
    hr, low, high, log_hr, se = (table[role] for role in ("hr", "lower", "upper", "log_hr", "se"))
    main = "hr" if "hr" in table else "log_hr"
    if main == "hr":
        for role in {"lower", "upper"} & set(table.columns):
            is_log = {"log", "ln"} & set(tokens(table.heading(role)))
            table.refuse(
                np.full(len(hr), bool(is_log)),
                role,
                "{} is a log, and the ratio is not",
                "Give log_hr.",
            )
        fix = "A hazard ratio and its limits are above 0. For logs, call the column log_hr."
        for role in ("hr", "lower", "upper"):
            table.refuse(table[role] <= 0, role, "{} is not a ratio", fix)
        logged, low, high = (np.log(np.where(x > 0, x, np.nan)) for x in (hr, low, high))
        apart = np.abs(logged - log_hr) > 0.02 + _ROUNDING / np.exp(logged)
        table.refuse(apart, main, "the hazard ratio {} is not the exponential of the log beside it")
        log_hr = np.where(np.isnan(log_hr), logged, log_hr)
        if "se" in table and "log_hr" not in table and not _OF_LOG.search(table.heading("se")):
            table.caution(
                ~np.isnan(se),
                f"'{table.columns['se']}' was not used, as it could be the standard error of the "
                "ratio itself.",
                "If it is that of its log, call it se_log_hr.",
            )
            se = np.full(len(se), np.nan)
    table.refuse(np.isnan(log_hr), main, "the hazard ratio is missing", "Fill it in.")
    fix = "Correct them: they may be swapped, on another scale, or for the inverse ratio."
    table.refuse(
        (low > log_hr) | (high < log_hr) | (low >= high), main, "the limits do not bracket {}", fix
    )
    spread = (high - low) / [2 * NormalDist().inv_cdf((1 + each) / 2) for each in level]
    table.refuse(se <= 0, "se", "{} is not a standard error")
    rounding = _ROUNDING * (np.exp(-log_hr.clip(-7)) + np.exp(-low.clip(-7)) / 2)
    table.caution(
        np.abs(se - spread) > 0.2 * spread + rounding,
        "the standard error does not match the limits, which were not used.",
        "Check both.",
    )
    se = np.where(np.isnan(se), spread, se)
    fix = "Give both limits, or the standard error of the log hazard ratio beside log_hr."
    for role in sorted({"lower", "upper"} - set(table.columns)) if table.spare else ():
        fix += f" If {listed(table.spare)} has one, give {RATIO_TABLE.choice(role, 'NAME')}."
    table.refuse(np.isnan(se), main, "{} has no uncertainty", fix)
    table.refuse(np.abs(log_hr) > 7, main, "{} is too extreme for a trial", "Check its scale.")
    table.caution(
        np.abs((low + high) / 2 - log_hr) > _LOPSIDED * spread + rounding,
        "the limits are far from symmetric about the ratio on the log scale.",
        "Check all three for a typing slip.",
    )
    table.caution(
        np.full(len(log_hr), main != "hr" and len(log_hr) > 3 and (log_hr > 0.25).all()),
        "every log hazard ratio is well above 0, so every treatment is worse than its comparator.",
        "If these are the ratios themselves, give hr, lower and upper.",
    )
    return log_hr, se
