"""Counts of events, by interval or at one landmark."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pynma.data.kinds import COUNT_COLUMNS, WEIGHT
from pynma.data.published.columns import lacking, roles_by_name, times_in
from pynma.data.roles import Roles
from pynma.data.selection import Part
from pynma.data.status import CENSORED, CORE_COLUMNS, EVENT
from pynma.data.tables.columns import (
    STUDY,
    TREATMENT,
    UNIT_COLUMN,
    aliases,
    header_unit,
    matching,
    recogniser,
)
from pynma.data.tables.grid import Cells
from pynma.data.tables.table import Table
from pynma.errors import counted

_AT_RISK = aliases("atrisk natrisk nrisk numberatrisk noatrisk risk")
_SIZE = aliases("patients npatients n total samplesize randomised randomized size")
NAMES = {
    "study": STUDY,
    "treatment": TREATMENT,
    "start": aliases("start starttime tstart from intervalstart"),
    "end": aliases("end endtime tend stop stoptime tstop to intervalend"),
    "width": aliases("timedelta dt deltat width length intervallength"),
    "time": aliases("time t landmark followup followuptime timepoint years months weeks days"),
    "at_risk": _AT_RISK + _SIZE,
    "events": aliases("events nevents nevent event deaths ndeaths numberofevents r d"),
    "survivors": aliases("survivors nsurvivors survived alive eventfree"),
    "unit": (*UNIT_COLUMN, "unit", "units"),
}
recognise = recogniser(*NAMES.values())
_LAYOUT = "Counts need study, treatment, start, end, at_risk and events."


def holds_counts(table: Table) -> bool:
    """Whether a table that was given as patients is plainly counts."""
    events = matching(table, NAMES["events"])
    if not events or not (table.try_numbers(events[0])[0] > 1).any():
        return False
    if matching(table, _AT_RISK):
        return bool(matching(table, NAMES["start"] + NAMES["width"]))
    most = (table.try_numbers(events[0])[0] > 3).any()  # past every code of a status
    return bool(most and matching(table, _SIZE) and not matching(table, ["status"]))


def count_roles(table: Table, chosen: Mapping[str, str]) -> Roles:
    """``time`` is always among them, as the column that states the unit."""
    names = dict(NAMES)
    if matching(table, _AT_RISK):
        names["at_risk"] = _AT_RISK  # and not the arm's size beside it
    roles = roles_by_name(table, names, chosen)
    timing = [roles[role] for role in ("end", "time", "start", "width") if role in roles]
    for role, present in (
        ("end", {"end", "time"} & set(roles) or {"start", "width"} <= set(roles)),
        ("at_risk", "at_risk" in roles),
        ("events", {"events", "survivors"} & set(roles)),
    ):
        if not present:
            raise lacking(table, role, _LAYOUT)
    if "time" in roles and "end" not in roles:
        first = np.nanmin(table.try_numbers(roles["time"])[0], initial=np.inf)
        roles["start" if first == 0 and "width" in roles else "end"] = roles["time"]
    roles["time"] = next((column for column in timing if header_unit(table, column)), timing[0])
    return roles


def read_counts(part: Part, units: Cells | None, unit: str) -> pd.DataFrame:
    table, roles = part.table, part.roles
    given = {
        r: times_in(part, r, units, unit, True) for r in ("start", "end", "width") if r in roles
    }
    end = given["end"] if "end" in given else given["start"] + given["width"]
    start = given.get("start", end - given["width"] if "width" in given else 0 * end)
    at_risk = table.counts(roles["at_risk"], "number at risk")
    counted_role = "events" if "events" in roles else "survivors"
    number = table.counts(roles[counted_role], f"number of {counted_role}")
    rows = pd.DataFrame(
        {
            **{role: part.names(role) for role in ("study", "treatment")},
            "start": start.round(10) + 0.0,
            "end": end.round(10),
            "at_risk": at_risk,
            "events": number if counted_role == "events" else at_risk - number,
        }
    )
    timing = roles.get("end", roles["time"])
    for bad, column, problem, fix in (
        (rows["start"] < 0, timing, "the interval starts before 0", "Correct its end or width."),
        (end <= start, timing, "the interval does not end after it starts", "Correct it."),
        (at_risk > 1e9, roles["at_risk"], "{} people is too many", "Correct the count."),
        (
            number > at_risk,
            roles[counted_role],
            f"there are more {counted_role} ({{}}) than patients at risk",
            "Check that the two columns are not swapped.",
        ),
    ):
        table.refuse(np.asarray(bad), column, problem, fix)
    _check_sequence(part, rows, timing)
    if empty := int((at_risk == 0).sum()):
        table.notes.append(f"{table.source}: left out {counted(empty, 'row')} with no one at risk.")
    return rows[at_risk > 0].astype({"at_risk": "int64", "events": "int64"})


def _check_sequence(part: Part, rows: pd.DataFrame, timing: str) -> None:
    table = part.table
    ordered = rows.sort_values(list(COUNT_COLUMNS[:4]))
    before = ordered.groupby(["study", "treatment"]).shift().loc[rows.index]
    table.refuse(
        (rows["start"] < before["end"] * (1 - 1e-6)).to_numpy(),
        timing,
        "this interval overlaps another of the same arm, so its patients would count twice",
        "Give each interval its own start, its own events, and those at risk at its start.",
    )
    gained = (rows["at_risk"] > before["at_risk"] - before["events"]).to_numpy()
    if gained.any():
        table.warnings.append(
            f"{table.place(int(gained.argmax()), part.roles['at_risk'])}: more patients are at "
            "risk than survived the interval before. Unless some joined late, check that events "
            "are not cumulative, and that at_risk is the number at each interval's start."
        )


def as_patients(counts: pd.DataFrame, steps: int = 0) -> pd.DataFrame:
    """Weighted patients with the counts' life table. The likelihood does not use them.

    Events stand at each interval's end, or at ``steps`` times within it, under a constant hazard.
    """
    share = (counts["events"] / counts["at_risk"]).to_numpy()[:, None].clip(1e-9, 1 - 1e-9)
    along = np.log1p(-share * (np.arange(steps) + 0.5) / max(steps, 1)) / np.log1p(-share)
    arms = counts[["study", "treatment"]].assign(entry=counts["start"], time2=np.nan)
    frames = [
        arms.assign(
            time=counts["end"] - (1 - place) * (counts["end"] - counts["start"]),
            status=EVENT,
            **{WEIGHT: counts["events"] / max(steps, 1)},
        )
        for place in (along.T if steps else [1.0])
    ]
    survivors = {WEIGHT: 1.0 * (counts["at_risk"] - counts["events"])}
    rows = pd.concat([*frames, arms.assign(time=counts["end"], status=CENSORED, **survivors)])
    return rows.loc[rows[WEIGHT] > 0, [*CORE_COLUMNS, WEIGHT]].reset_index(drop=True)
