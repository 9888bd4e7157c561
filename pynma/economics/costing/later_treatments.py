"""Later treatments: the mix that follows each first treatment, and what it costs."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.reading import Reading
from pynma.data.tables.sources import Source
from pynma.economics.costing.adverse_events import LATER, AdverseEvents
from pynma.economics.costing.dosing import DoseCosts, DoseRow
from pynma.economics.costing.estimates import (
    SOURCE,
    agree,
    estimate,
    fixed,
    read_all,
    times,
    uncertain,
)
from pynma.economics.costing.terms import Expression, GammaDraw, Input, NamedStep, Operation, total
from pynma.economics.quantities import NO_END, Economics
from pynma.errors import InputError
from pynma.units import DAYS_IN

LATER_TABLE = Declaration(
    "later_treatments",
    {
        "first_treatment": Role("firsttreatment firstline after | treatment", "text", True),
        "later_treatment": Role("latertreatment subsequenttreatment secondline", "name"),
        "share": Role("share proportion", "share"),
        "patients": Role("patients dirichletn n", "amount", optional=True),
        "progressed": Role("progressed", "share", optional=True),
        **uncertain(
            "cost", "cost drugmonth costmonth monthlycost drugcost", "cost", says="month(ly)?"
        ),
        **uncertain(
            "administration", "administration administrationmonth", "cost", says="month(ly)?"
        ),
        **uncertain("duration", "duration", "time"),
        "source": SOURCE,
    },
    most_rows=1_000,
    has_own_time_unit=True,
    units="a cost is for a month",
)
SHEET = "Later treatments"
NOTHING, IN_ALL = "No later treatment", "In all"
_UNTIL_DEATH = re.compile(r"(?i)\s*(until|till|to) death\s*")
_SHARE_DIGITS = 9  # to which shares must add up to 1 at most


@dataclass(frozen=True)
class LaterRow:
    first: str
    later: str
    until_death: bool
    place: str  # in its file

    @property
    def label(self) -> str:
        return f"{self.first}: {self.later}"


@dataclass(frozen=True, eq=False)
class LaterTreatments:
    rows: tuple[LaterRow, ...] = ()
    economics: Economics = field(default_factory=dict)
    name: str = ""
    names: Sequence[str] = ()  # of every later treatment in the table

    def after(self, first: str) -> list[LaterRow]:
        return [row for row in self.rows if row.first == first]


def read_later_treatments(
    source: Source, treatments: Sequence[str], currency: str = "£"
) -> LaterTreatments:
    """Rows with no first treatment serve those that have none of their own."""
    rows: list[LaterRow] = []
    economics: Economics = {}
    known = {"first_treatment": treatments}
    with Reading(source, LATER_TABLE, currency=currency, known=known, shared_values=True) as table:
        table.require("duration" in table, "duration")
        column = table.columns["duration"]
        until_death = table.table.texts(column, _UNTIL_DEATH.fullmatch).astype(bool)
        table.table.columns[column] = np.where(
            until_death, "", table.table.columns[column].astype(object)
        )
        read_all(table)
        missing = np.isnan(times(table, "duration")) & ~until_death
        fix = "Give its mean, or 'until death'."
        table.refuse(missing, "duration", "the duration is missing", fix)
        for role in ("share", "progressed"):
            fix = "Give it as in 0.4 or 40%."
            table.refuse(table[role] > 1, role, "a share of {} is over 1", fix)
        table.refuse(table["progressed"] == 0, "progressed", "the share who progressed is {}")
        no_treatment = np.isin(table["later_treatment"], [NOTHING, IN_ALL])
        table.refuse(
            no_treatment, "later_treatment", "'{}' is worked out from the rest", "Delete it."
        )
        table.table.raise_faults()
        for at, name in enumerate(table["later_treatment"]):
            with table.faults_gathered(at):
                for role in ("cost", "administration"):
                    key = f"later_{role}", name
                    agree(economics, key, estimate(table, role, at, key[0]), role)
        firsts = table["first_treatment"]
        for first in treatments:
            own = np.flatnonzero(firsts == (first if first in firsts else "")).tolist()
            for at in own:
                with table.faults_gathered(at):
                    row = LaterRow(
                        first,
                        table["later_treatment"][at],
                        bool(until_death[at]),
                        table.table.place(at),
                    )
                    if row.label in (earlier.label for earlier in rows):
                        raise InputError(
                            f"'{row.later}' is given twice after '{first}'. Delete one row."
                        )
                    rows.append(row)
                    _read_row(table, at, row, economics)
            if own and not table.table.faults:
                with table.faults_gathered(own[-1]):
                    _limit_shares(economics, [row for row in rows if row.first == first])
                    economics.setdefault(
                        ("later_patients", first), fixed(table, own[0], "later_patients", 0)
                    )
    names = list(dict.fromkeys(table["later_treatment"]))
    for name in set(names).difference(row.later for row in rows):
        for role in ("cost", "administration"):
            economics.pop((f"later_{role}", name), None)
    return LaterTreatments(tuple(rows), economics, table.table.file_name, names)


def _read_row(table: Reading, at: int, row: LaterRow, economics: Economics) -> None:
    stated = table["progressed"][table["first_treatment"] == table["first_treatment"][at]]
    if len(progressed := set(stated[~np.isnan(stated)].tolist())) > 1:
        raise InputError(f"'{row.first}' has several shares who progressed. Give one.")
    share = table["share"][at] / min(progressed, default=1)
    economics["later_share", row.label] = fixed(table, at, "later_share", share)
    if not np.isnan(patients := table["patients"][at]):
        given = fixed(table, at, "later_patients", patients)
        agree(economics, ("later_patients", row.first), given, "number of patients")
    if duration := estimate(table, "duration", at, "later_duration"):
        # One row for all first treatments is one parameter.
        group = "" if table["first_treatment"][at] else row.later
        economics["later_duration", row.label] = replace(duration, group=group)


def _limit_shares(economics: Economics, rows: Sequence[LaterRow]) -> None:
    """The one-way analysis moves a share to and from those who get nothing."""
    keys = [("later_share", row.label) for row in rows]
    if (rest := round(1 - sum(economics[key].mean for key in keys), _SHARE_DIGITS)) < 0:
        raise InputError(
            f"the shares after '{rows[0].first}' add up to {1 - rest:.4g}, which is over 1. Lower "
            "them. Those who get nothing need no row."
        )
    for key in keys:
        share = economics[key]
        low, high = share.ends
        economics[key] = replace(share, low=low, high=min(high, share.mean + rest))


def check_costs(later: LaterTreatments, doses: DoseCosts, events: AdverseEvents) -> None:
    """Each later treatment has one cost: by the month, or by its doses."""
    for row in later.rows:
        dosed = doses.dosing.of(row.later)
        monthly = {
            x: (f"later_{x}", row.later) in later.economics for x in ("cost", "administration")
        }
        ending = [x for x in dosed if doses.economics["max_intervals", x.label].mean < NO_END]
        ending += [
            x
            for x in dosed
            if doses.economics["dose_start", x.label].mean
            >= doses.economics["dose_interval", x.label].mean
        ]
        for is_fault, fault in (
            (not (dosed or monthly["cost"]), "has no cost. Give it a month's, or rows in --dosing"),
            (dosed and monthly["cost"], "has a cost both by the month and by --dosing. Keep one"),
            (
                monthly["administration"] and any(x.has_administration for x in dosed),
                "has its administration both by the month and by --dosing. Keep one",
            ),
            (
                row.until_death and ending,
                "has doses that end or start late, and cannot last until death. Give a duration",
            ),
            (
                row.until_death and any(x.is_rate for x in events.of(row.later, LATER)),
                "has rates of adverse events, which need its duration. Give that, or incidences",
            ),
        ):
            if is_fault:
                raise InputError(f"{row.place}: '{row.later}' {fault}.")


def remainder(rows: Sequence[LaterRow]) -> Expression:
    shares = total(Input("later_share", row.label) for row in rows)
    return Operation("ROUND", (1 - shares, _SHARE_DIGITS))


def shares_drawn(rows: Sequence[LaterRow]) -> list[NamedStep]:
    """A draw from the Dirichlet of the rows' shares and the remainder."""
    first, draws = rows[0].first, []
    given = {row.later: Input("later_share", row.label) for row in rows} | {
        NOTHING: remainder(rows)
    }
    for later, share in given.items():
        where = SHEET, f"After {first}", later
        draw = GammaDraw(
            NamedStep(share, *where, "Share, as given"),
            Input("later_patients", first),
            ("later_share", f"{first}: {later}"),
        )
        draws.append(NamedStep(draw, *where, "Its draw", reused=True))
    whole = NamedStep(total(draws), SHEET, f"After {first}", IN_ALL, "Its draw", reused=True)
    return [NamedStep(x / whole, x.sheet, x.table, x.row, "Share in use") for x in draws[:-1]]


def course_costs(row: LaterRow, later: LaterTreatments, doses: DoseCosts) -> dict[str, Expression]:
    """By ``cost`` and ``administration``: of a whole course, or of a month if it is until death."""
    months = 1 if row.until_death else Input("later_duration", row.label)
    parts: dict[str, list[Expression]] = {"cost": [], "administration": []}
    for kind, terms in parts.items():
        if (f"later_{kind}", row.later) in later.economics:
            terms.append(Input(f"later_{kind}", row.later) * months)
    for dose in doses.dosing.of(row.later):
        label = f"After {row.first}: {dose.label}"
        days = NamedStep(
            _days_of_dosing(dose, row), SHEET, "Doses in a course", label, "Days of dosing"
        )
        parts["cost"].append(doses.day_paid[dose] * days)
        if dose.has_administration:
            parts["administration"].append(dose.input("administration_cost") * days)
    return {kind: total(terms) for kind, terms in parts.items() if terms}


def _days_of_dosing(dose: DoseRow, row: LaterRow) -> Expression:
    """The duration is a mean, so doses count in proportion, and not whole."""
    interval, month = dose.input("dose_interval"), DAYS_IN["months"]
    if row.until_death:
        return dose.input("days_given") * month / interval
    days = Input("later_duration", row.label) * month - dose.input("dose_start")
    intervals = Operation(
        "MIN", (Operation("MAX", (days, 0)) / interval, dose.input("max_intervals"))
    )
    return intervals * dose.input("days_given")


def treated_months(later: LaterTreatments, first: str, economics: Economics) -> float:
    """For each who progresses, on the treatments that have a duration."""
    return math.fsum(
        economics["later_share", row.label].mean * economics["later_duration", row.label].mean
        for row in later.after(first)
        if not row.until_death
    )
