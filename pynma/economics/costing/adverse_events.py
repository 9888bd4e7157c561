"""Adverse events: how many patients have each, what it costs, and the QALYs that it takes."""

import math
from collections.abc import Collection
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.reading import Reading
from pynma.data.tables.sources import Source
from pynma.economics.costing.estimates import (
    SOURCE,
    agree,
    estimate,
    read_all,
    times,
    uncertain,
)
from pynma.economics.costing.terms import Expression, Input, NamedStep, total
from pynma.economics.quantities import Economics
from pynma.economics.schedule import STRATEGY
from pynma.errors import InputError, require_one_of
from pynma.units import DAYS_IN

EVENT_TABLE = Declaration(
    "adverse_events",
    {
        "treatment": STRATEGY,
        "event": Role("event adverseevent ae", "name"),
        "line": Role("line", "text", optional=True),
        **uncertain("incidence", "incidence proportion", "share"),
        "patients": Role("patients n", "count", optional=True),
        **uncertain("rate", "rate rateayear rateperyear", "amount", says="an?|per|patient|year"),
        **uncertain("cost", "cost eventcost costperevent unitcost", "cost", says="event"),
        **uncertain("disutility", "disutility utilitydecrement", "number"),
        **uncertain("duration", "duration", "time"),
        "source": SOURCE,
    },
    most_rows=5_000,
    has_own_time_unit=True,
    units="a rate is for a year on treatment, and a cost is for one event",
)
SHEET = "Adverse events"
FIRST, LATER = "first", "later"
ALL_EVENTS = "All events"
_MOST_EVENTS = 200


@dataclass(frozen=True)
class Incidence:
    treatment: str
    line: str  # first, later, or "" for both
    event: str
    is_rate: bool

    @property
    def owner(self) -> str:
        return self.treatment + f" ({LATER})" * (self.line == LATER)

    @property
    def input(self) -> Input:
        name = "event_rate" if self.is_rate else "event_incidence"
        return Input(name, f"{self.owner}: {self.event}")


@dataclass(frozen=True)
class Burden:
    """Of one treatment's events: once for each who starts it, or for a year on it."""

    cost: Expression
    loss: Expression | None  # in QALYs


@dataclass(frozen=True, eq=False)
class AdverseEvents:
    rows: tuple[Incidence, ...] = ()
    economics: Economics = field(default_factory=dict)
    name: str = ""

    @property
    def has_losses(self) -> bool:
        return any(name == "event_disutility" for name, _ in self.economics)

    def of(self, treatment: str, line: str) -> list[Incidence]:
        return [x for x in self.rows if x.treatment == treatment and x.line in ("", line)]

    def burden(self, treatment: str, line: str, is_rate: bool) -> Burden | None:
        rows = [row for row in self.of(treatment, line) if row.is_rate == is_rate]
        if not rows:
            return None
        table = f"{treatment}, as the {line} treatment" + ": for a year on it" * is_rate
        costs, losses = [], []
        for row in rows:
            count = NamedStep(row.input, SHEET, table, row.event, "Events a patient")
            cost, loss = self._of_events[row.event]
            costs.append(NamedStep(cost * count, SHEET, table, row.event, "Cost", True))
            if loss:
                losses.append(NamedStep(loss * count, SHEET, table, row.event, "QALYs lost"))
        reused = line == LATER
        return Burden(
            NamedStep(total(costs), SHEET, table, ALL_EVENTS, "Cost", True, reused),
            NamedStep(total(losses), SHEET, table, ALL_EVENTS, "QALYs lost", False, reused)
            if losses
            else None,
        )

    @cached_property
    def _of_events(self) -> dict[str, tuple[NamedStep, NamedStep | None]]:
        found = {}
        for event in dict.fromkeys(row.event for row in self.rows):
            where, loss = (SHEET, "One event", event), None
            if ("event_duration", event) in self.economics:
                disutility = NamedStep(Input("event_disutility", event), *where, "Disutility")
                days = NamedStep(Input("event_duration", event), *where, "Days")
                loss = NamedStep(
                    disutility * days / DAYS_IN["years"], *where, "QALYs lost", reused=True
                )
            found[event] = NamedStep(Input("event_cost", event), *where, "Cost", True), loss
        return found


def read_adverse_events(
    sources: Source | list[Source],
    first: Collection[str] = (),
    later: Collection[str] = (),
    currency: str = "£",
) -> AdverseEvents:
    """An event's cost, disutility and duration stand in any of its rows, or in a row of their own
    with no treatment, in any of the tables. With no ``first`` treatments, any name is allowed."""
    rows: list[Incidence] = []
    economics: Economics = {}
    places: dict[str, tuple[Reading, int]] = {}  # of each event's first incidence
    known = {"treatment": [*dict.fromkeys([*first, *later])]}
    options: dict[str, Any] = {"time_unit": "days", "currency": currency, "known": known}
    with ExitStack() as stack:
        tables = [
            stack.enter_context(Reading(source, EVENT_TABLE, shared_values=True, **options))
            for source in (sources if isinstance(sources, list) else [sources])
        ]
        counted = [table for table in tables if "incidence" in table or "rate" in table]
        tables[0].require(counted, "incidence")
        tables[0].require(any("cost" in table for table in tables), "cost")
        for table in counted:
            table.require("treatment" in table, "treatment")
        for table in tables:
            sign = _checked_sign(table)
            for at, event in enumerate(table["event"]):
                with table.faults_gathered(at):
                    for role, scale in (("cost", 1), ("disutility", sign), ("duration", 1)):
                        given = estimate(table, role, at, f"event_{role}", scale)
                        agree(economics, (f"event_{role}", event), given, role)
                    if table["treatment"][at] in table.absent:
                        continue
                    if row := _incidence(table, at, economics, rows):
                        _require_its_line(row, first, later)
                        rows.append(row)
                        places.setdefault(event, (table, at))
            table.table.raise_faults()
        for event, (table, at) in places.items():
            with table.faults_gathered(at):
                _require_values(economics, event, any("disutility" in x for x in tables))
        if len(places) > _MOST_EVENTS:
            raise InputError(
                f"{counted[0].table.source} has over {_MOST_EVENTS} events. Keep fewer."
            )
        had = [event for x in tables for event in x["event"][x["treatment"] != ""]]
        for table in tables:
            unused = ~np.isin(table["event"], had)
            table.caution(unused, "no treatment has this event.", "Check its spelling.")
    for event in {event for table in tables for event in table["event"]}:
        idle = [] if event in places else ["cost", "disutility", "duration"]
        idle += ["duration"] * (("event_disutility", event) not in economics)
        for role in idle:
            economics.pop((f"event_{role}", event), None)
    return AdverseEvents(
        tuple(rows), economics, " and ".join(dict.fromkeys(x.table.file_name for x in tables))
    )


def _checked_sign(table: Reading) -> int:
    """Of its disutilities, which are printed with either sign, but never with both."""
    read_all(table)
    times(table, "duration")
    fix = "Give the share of patients, as in 0.12 or 12%. Give events a year in a column rate."
    table.refuse(table["incidence"] > 1, "incidence", "an incidence of {} is over 1", fix)
    table.refuse(
        table["event"] == ALL_EVENTS, "event", "'{}' is worked out from the rest", "Delete it."
    )
    sign = -1 if (table["disutility"] < 0).any() else 1
    fix = "Give every disutility the same sign."
    table.refuse(sign * table["disutility"] < 0, "disutility", "{} is a gain", fix)
    table.table.raise_faults()
    return sign


def _require_its_line(row: Incidence, first: Collection[str], later: Collection[str]) -> None:
    if first and row.line and row.treatment not in (first if row.line == FIRST else later):
        raise InputError(f"'{row.treatment}' is not a {row.line} treatment. Correct the line.")


def _incidence(
    table: Reading, at: int, economics: Economics, earlier: list[Incidence]
) -> Incidence | None:
    treatment, event, line = table["treatment"][at], table["event"][at], table["line"][at].lower()
    share, patients = table["incidence"][at], table["patients"][at]
    se = math.sqrt(share * (1 - share) / (patients + 1)) if patients > 0 and share > 0 else 0
    once = estimate(table, "incidence", at, "event_incidence", se=se)
    rate = estimate(table, "rate", at, "event_rate")
    if once and rate:
        raise InputError(f"'{event}' has both an incidence and a rate. Keep one.")
    if not treatment:
        if once or rate:
            raise InputError("the treatment is missing. Fill it in.")
        return None
    if not (given := once or rate):
        raise InputError(f"'{event}' has no incidence. Give it, with 0 if there were none.")
    require_one_of("line", line or FIRST, (FIRST, LATER))
    row = Incidence(treatment, line, event, rate is not None)
    alike = [x.line for x in earlier if (x.treatment, x.event) == (treatment, event)]
    if alike and (not line or "" in alike or line in alike):
        raise InputError(f"'{event}' is given twice for '{treatment}'. Delete one row.")
    economics[row.input.key] = given
    return row


def _require_values(economics: Economics, event: str, has_disutilities: bool) -> None:
    disutility = economics.get(("event_disutility", event))
    for role, is_needed in (
        ("cost", True),
        ("disutility", has_disutilities),
        ("duration", bool(disutility and disutility.mean)),
    ):
        if is_needed and (f"event_{role}", event) not in economics:
            raise InputError(f"'{event}' has no {role}. Give it in any of its rows, or give 0.")
    if disutility and ("event_duration", event) not in economics:
        del economics["event_disutility", event]  # it is 0
