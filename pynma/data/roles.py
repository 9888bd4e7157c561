"""Which column of a patient table holds what."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pynma.data import status_words
from pynma.data.layouts.bounds import bounds_of, marks_censoring
from pynma.data.layouts.curve_table import refuse_curve_table
from pynma.data.tables.columns import (
    STUDY,
    TREATMENT,
    UNIT_COLUMN,
    aliases,
    called,
    matching,
    recogniser,
    unit_column,
    unit_named,
)
from pynma.data.tables.table import Table
from pynma.data.tables.words import clean, header_key, shortened
from pynma.errors import InputError, argument, listed

_ARM = aliases("arm armname armcd armid group curve")
ROLES = ("study", "treatment", "time", "status", "censored", "time2", "entry", "unit", "weight")
# A role's second list has names that can also mean something else. They serve as a last resort.
_NAMES = {
    "study": (STUDY, ()),
    "treatment": (TREATMENT, aliases("intervention regimen therapy drug")),
    "time": (
        aliases("time eventtime aval survtime survivaltime timetoevent tte futime times"),
        aliases(
            "t followup followuptime duration stop tstop exit months days weeks years month "
            "ostime pfstime os pfs overallsurvival survival"
        ),
    ),
    "status": (
        (
            *aliases(
                "status event eventstatus eventindicator eventflag eventobserved evnt uncensored"
            ),
            *status_words.REVERSED,
            *status_words.EITHER_WAY,
        ),
        aliases(
            "events dead death died deceased fustat observed delta failure vitalstatus "
            "survivalstatus osstatus pfsstatus osevent pfsevent progressed alive outcome"
        ),
    ),
    "time2": (aliases("time2"), ()),
    "entry": (aliases("entry entrytime timeentry delayedentry tstart"), ()),
    "unit": (UNIT_COLUMN, aliases("unit units")),
    "weight": (
        aliases(
            "weight weights wt wts caseweight maicweight maicweights ipw iptw freq frequency count"
        ),
        (),
    ),
}
recognise = recogniser(_ARM, *(names for tiers in _NAMES.values() for names in tiers))


class Roles(dict[str, str]):
    """The column for each role that a table fills."""

    reverse: bool | None = None  # whether a status of 1 means censored; None if the name won't say


def patient_roles(table: Table, given: Mapping[str, str]) -> Roles:
    """Each role's column: the user's choice if the table has it, or else one with a usual name."""
    columns = {
        r: name for r, name in given.items() if r in ROLES and (not name or called(table, name))
    }
    chosen = dict(columns)
    if "censored" in chosen and "status" in chosen:
        raise InputError("--columns gives both status and censored. Give only one of them.")
    if "censored" in chosen:
        chosen["status"] = chosen.pop("censored")
    roles = Roles({role: called(table, name) or name for role, name in chosen.items() if name})
    if len(set(roles.values())) < len(roles):
        raise InputError("--columns gives one column two roles. Give each role its own column.")
    for role, (usual, last_resort) in _NAMES.items():
        if role in chosen:
            continue
        found = [c for c in matching(table, usual) if c not in roles.values()]
        found = found or [
            c
            for c in matching(table, last_resort)
            if c not in roles.values() and _suits(table, role, c)
        ]
        if found:
            roles[role] = best_column(table, role, found)
    _add_usual_layouts(table, roles, chosen)
    refuse_curve_table(table, roles.get("time"), roles.get("status"))
    if "time" not in roles:
        raise missing_column(table, "time")
    if "status" not in roles:
        if "time2" not in roles and not marks_censoring(table, roles["time"]):
            raise missing_column(table, "status")
        roles.reverse = False
        return roles
    roles.reverse = "censored" in columns or status_words.direction_of(table, roles["status"])
    if "status" in columns:
        roles.reverse = bool(roles.reverse)
    return roles


def _add_usual_layouts(table: Table, roles: Roles, chosen: Mapping[str, str]) -> None:
    """Columns whose names mean something only beside others."""
    usual: dict[str, str | None] = {}
    if "time" not in roles:
        usual |= bounds_of(table)
    if roles.get("time") == "_t":  # Stata's stset
        usual |= {"status": called(table, "_d"), "entry": called(table, "_t0")}
    elif header_key(roles.get("time", "")) == "stop":
        usual["entry"] = next(iter(matching(table, ["start"])), None)
    if "time" in roles and (column := unit_column(table, roles["time"])):
        usual["unit"] = column if _suits(table, "unit", column) else None
    for role, column in usual.items():
        if column and role not in {*roles, *chosen} and column not in roles.values():
            roles[role] = column


def _suits(table: Table, role: str, column: str) -> bool:
    """Whether a column with a doubtful name holds what the role needs."""
    values = [value for value in table.distinct(column)[1][:100] if value]
    if role == "status":
        return any(map(status_words.is_status, values))
    if role == "unit":
        return bool(values) and all(len(value) > 1 and unit_named(value) for value in values)
    return role != "time" or not all(map(status_words.is_status, values))


def best_column(table: Table, role: str, found: list[str]) -> str:
    """The first of several columns for one role, provided that they all say the same."""
    first, *others = [c for c in found if any(map(clean, table.columns[c]))] or found[:1]
    if role == "weight":
        return next((c for c in found if (table.try_numbers(c)[0] != 1).any()), first)
    if differing := [other for other in others if not _agree(table, role, first, other)]:
        raise InputError(
            f"{table.source}: {listed([first, *differing])} could each be the {role}, and they "
            f"differ. Choose one, as in --columns {argument(f'{role}={first}')}."
        )
    return first


def _agree(table: Table, role: str, first: str, second: str) -> bool:
    if role == "status":
        try:
            meanings = [
                status_words.decode(table, column, bool(status_words.direction(column)))[0]
                for column in (first, second)
            ]
        except InputError:
            return False
        return np.array_equal(meanings[0], meanings[1])
    if role not in ("study", "treatment", "comparator", "unit"):
        one, other = (table.try_numbers(column)[0] for column in (first, second))
        return np.array_equal(one, other, equal_nan=True)
    groups = [pd.factorize(table.texts(column))[0] for column in (first, second)]
    return np.array_equal(groups[0], groups[1])


def missing_column(table: Table, role: str) -> InputError:
    found = f"{table.source} has no column for the {role}. Its columns are "
    found += f"{listed(map(shortened, table.columns))}."
    fix = f"Say which it is with --columns {role}=NAME"
    if len(table.columns) == 1:
        fix = "Everything is in one column. Split it (in Excel: Data, Text to Columns)"
    elif role in ("time", "status"):
        fix += ", or several at once, as in --columns time=V1,status=V2"
        if len(table.columns) == 2 or matching(table, ["survival"]):
            fix += ". For the coordinates of a Kaplan-Meier curve, use `pynma reconstruct` first"
    if role in ("time", "status"):
        return InputError(f"{found} {fix}.")
    if role == "treatment" and (arm := matching(table, _ARM)):
        fix = (
            f"'{arm[0]}' ({listed(table.distinct(arm[0])[1], 4)}) is not taken for it unasked, as "
            "it is often only a position within a trial. If it names the same treatment in every "
            f"study, give --columns {argument(f'treatment={arm[0]}')}"
        )
    return InputError(
        f"{found} {fix}. If the whole file is one {role}, name it with --{role} NAME "
        "(once for each such file, in order)."
    )
