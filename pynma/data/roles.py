"""Which column of a patient table holds what."""

from collections.abc import Collection, Mapping

import numpy as np

from pynma.data import status_words
from pynma.data.layouts.bounds import bounds_of, marks_censoring
from pynma.data.layouts.curve_table import refuse_curve_table
from pynma.data.tables.columns import (
    STUDY,
    TREATMENT,
    UNIT_COLUMN,
    called,
    matching,
    unit_column,
    unit_named,
)
from pynma.data.tables.declaration import Declaration, Role, same_content
from pynma.data.tables.limits import MAX_ROWS
from pynma.data.tables.table import Table
from pynma.data.tables.words import header_key, shortened, tokens
from pynma.errors import InputError, argument, listed
from pynma.notices import Notice

_ARM = "arm armname armcd armid group curve"


def _has_statuses(table: Table, column: str) -> bool:
    return any(map(status_words.is_status, filter(None, table.distinct(column)[1][:100])))


def _has_times(table: Table, column: str) -> bool:
    return not all(map(status_words.is_status, filter(None, table.distinct(column)[1][:100])))


def _has_units(table: Table, column: str) -> bool:
    values = [value for value in table.distinct(column)[1][:100] if value]
    return bool(values) and all(len(value) > 1 and unit_named(value) for value in values)


def _agree(table: Table, role: str, first: str, second: str) -> bool:
    if role != "status":
        return same_content(table, role, first, second)
    try:
        one, other = (
            status_words.decode(table, column, bool(status_words.direction(column)))[0]
            for column in (first, second)
        )
    except InputError:
        return False
    return np.array_equal(one, other)


PATIENT_TABLE = Declaration(
    "data",
    {
        "study": Role(STUDY, "name"),
        "treatment": Role(f"{TREATMENT} | intervention regimen therapy drug", "name"),
        "time": Role(
            "time eventtime aval survtime survivaltime timetoevent tte futime times | t followup "
            "followuptime duration stop tstop exit months days weeks years month ostime pfstime os "
            "pfs overallsurvival survival",
            "time",
            fits=_has_times,
        ),
        "status": Role(
            "status event eventstatus eventindicator eventflag eventobserved evnt uncensored "
            f"{' '.join(status_words.REVERSED + status_words.EITHER_WAY)} | events dead death died "
            "deceased fustat observed delta failure vitalstatus survivalstatus osstatus pfsstatus "
            "osevent pfsevent progressed alive outcome",
            fits=_has_statuses,
        ),
        "censored": Role(""),
        "time2": Role("time2", "time"),
        "entry": Role("entry entrytime timeentry delayedentry tstart", "time"),
        "unit": Role(f"{UNIT_COLUMN} | unit units", fits=_has_units),
        "weight": Role(
            "weight weights wt wts caseweight maicweight maicweights ipw iptw freq frequency count"
        ),
    },
    MAX_ROWS,
    beside=_ARM,
    agree=_agree,
)
recognise = PATIENT_TABLE.recognises


class Roles(dict[str, str]):
    """The column for each role that a table fills."""

    reverse: bool | None = None  # whether a status of 1 means censored; None if the name won't say
    chosen: Collection[str] = ()  # the roles that the user settled


def patient_roles(table: Table, given: Mapping[str, str]) -> Roles:
    """Each role's column: the user's choice if the table has it, or else one with a usual name."""
    columns = PATIENT_TABLE.chosen(table, given)
    chosen = dict(columns)
    if "censored" in chosen and "status" in chosen:
        raise InputError("--columns gives both status and censored. Give only one of them.")
    if "censored" in chosen:
        chosen["status"] = chosen.pop("censored")
    weights = PATIENT_TABLE.roles["weight"].candidates(table)[0]
    if len(others := [c for c in weights if not is_body_weight(table, c)]) == 1:
        chosen.setdefault("weight", others[0])
    roles = Roles(PATIENT_TABLE.assign(table, chosen))
    roles.chosen = columns
    for role in ("treatment", "time", "status"):
        for other in PATIENT_TABLE.roles[role].candidates(table, roles.values())[1]:
            if role not in chosen and not _agree(table, role, roles[role], other):
                table.warnings.append(
                    Notice(
                        "reading",
                        f"the {role} is from '{roles[role]}', but '{other}' could "
                        "be it too, and differs.",
                        f"To settle it, give {PATIENT_TABLE.choice(role, roles[role])}.",
                        setting="columns",
                    ).of(table.source)
                )
    _add_usual_layouts(table, roles, chosen)
    refuse_curve_table(table, roles.get("time"), roles.get("status"))
    if "time" not in roles:
        raise missing_column(table, "time")
    for role in {"time", "time2", "entry"} & set(roles):
        PATIENT_TABLE.check_header(table, role, roles[role])
    if "status" not in roles:
        if "time2" not in roles and not marks_censoring(table, roles["time"]):
            raise missing_column(table, "status")
        roles.reverse = False
        return roles
    roles.reverse = "censored" in columns or status_words.direction_of(table, roles["status"])
    if "status" in columns:
        roles.reverse = bool(roles.reverse) and header_key(roles["status"]) != "censored"
    return roles


def warn_of_censored(table: Table, status: str) -> None:
    if (
        " ".join(table.descriptions(status)).lower() == "censored"
        and "1" in table.distinct(status)[1]
    ):
        table.warnings.append(
            Notice(
                "reading",
                f"under '{status}', 1 was read as censored.",
                "In survHE's data it is an event. Give "
                f"{PATIENT_TABLE.choice('censored', status)} to confirm it, or "
                f"{PATIENT_TABLE.choice('status', status)} if 1 is an event.",
                setting="columns",
            ).of(table.source)
        )


def is_body_weight(table: Table, column: str) -> bool:
    if {"kg", "lb", "lbs"} & set(tokens(" ".join(table.descriptions(column)))):
        return True
    least = np.nanmin(table.try_numbers(column)[0], initial=np.inf)
    return header_key(column) in ("weight", "wt") and bool(20 <= least < np.inf)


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
        usual["unit"] = column if _has_units(table, column) else None
    for role, column in usual.items():
        if column and role not in {*roles, *chosen} and column not in roles.values():
            roles[role] = column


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
    if role == "treatment" and (arm := matching(table, _ARM.split())):
        fix = (
            f"'{arm[0]}' ({listed(table.distinct(arm[0])[1], 4)}) is not taken for it unasked, as "
            "it is often only a position within a trial. If it names the same treatment in every "
            f"study, give --columns {argument(f'treatment={arm[0]}')}"
        )
    return InputError(
        f"{found} {fix}. If the whole file is one {role}, name it with --{role} NAME "
        "(once for each such file, in order)."
    )
