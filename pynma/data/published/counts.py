"""Counts of events, by interval or at one landmark."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pynma.arrays import Floats
from pynma.data.kinds import COUNT_COLUMNS, WEIGHT
from pynma.data.roles import Roles
from pynma.data.selection import Part
from pynma.data.status import CENSORED, CORE_COLUMNS, EVENT
from pynma.data.tables.columns import STUDY, TREATMENT, UNIT_COLUMN, convert, header_unit, matching
from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.reading import Reading
from pynma.data.tables.table import Table
from pynma.errors import counted
from pynma.notices import Notice

START, END = (
    "start starttime tstart from intervalstart",
    "end endtime tend stop stoptime tstop to intervalend",
)
AT_RISK, SURVIVORS = (
    "atrisk natrisk nrisk numberatrisk noatrisk risk",
    "survivors nsurvivors survived alive eventfree",
)
COUNT_TABLE = Declaration(
    "counts",
    {
        "study": Role(STUDY, "name", optional=True),
        "treatment": Role(TREATMENT, "name", optional=True),
        "start": Role(START, "time", optional=True),
        "end": Role(END, "time", optional=True),
        "width": Role("timedelta dt deltat width length intervallength", "time", optional=True),
        "time": Role(
            "time t landmark followup followuptime timepoint years months weeks days", "time", True
        ),
        "at_risk": Role(
            f"{AT_RISK} | patients npatients n total samplesize randomised randomized size", "count"
        ),
        "events": Role(
            "events nevents nevent event deaths ndeaths numberofevents r d", "count", True
        ),
        "survivors": Role(SURVIVORS, "count", optional=True),
        "n_censored": Role(
            "", "count", True, r"^(n|no|number)? ?(cens(or(ed|ing)?)?|lost|withdrawn)\b"
        ),
        "exposure": Role(
            "exposure", "person-time", True, r"^(person|patient) ?(time|years|months|weeks|days)"
        ),
        "unit": Role(f"{UNIT_COLUMN} unit units", "text", optional=True),
    },
    most_rows=50_000,
    beside="outcome endpoint year author reference interval",
)
_MANY_CENSORED = 0.25  # of those at risk
_MANY_EVENTS = 10  # with fewer, chance is the larger error
_HALVINGS = 60


def holds_counts(table: Table) -> bool:
    """Whether a table that was given as patients is plainly counts."""
    found = {name: role.candidates(table) for name, role in COUNT_TABLE.roles.items()}
    events = table.try_numbers(found["events"][0][0])[0] if found["events"][0] else np.zeros(0)
    if found["at_risk"][0]:
        return bool((events > 1).any() and (found["start"][0] or found["width"][0]))
    # Over 3 is past every code of a status.
    return bool((events > 3).any() and found["at_risk"][1] and not matching(table, ["status"]))


def count_roles(table: Table, choices: Mapping[str, str]) -> Roles:
    """``time`` is always among them, as the column that states the unit."""
    roles = Roles(COUNT_TABLE.assign(table, COUNT_TABLE.chosen(table, choices)))
    for role, present in (
        ("end", {"end", "time"} & set(roles) or {"start", "width"} <= set(roles)),
        ("at_risk", "at_risk" in roles),
        ("events", {"events", "survivors"} & set(roles)),
    ):
        if not present:
            COUNT_TABLE.lacking(table, role, roles, "Counts need start, end, at_risk and events. ")
    table.raise_faults()
    if (time := roles.pop("time", None)) and "end" not in roles:
        first = np.nanmin(table.try_numbers(time)[0], initial=np.inf)
        roles["start" if first == 0 and "width" in roles else "end"] = time
    timing = [roles[role] for role in ("end", "start", "width") if role in roles]
    roles["time"] = next((column for column in timing if header_unit(table, column)), timing[0])
    return roles


def read_counts(part: Part, unit: str) -> pd.DataFrame:
    columns = {role: column for role, column in part.roles.items() if role != "time"}
    with Reading(part.table, COUNT_TABLE, columns, time_unit=unit) as table:
        for role in {"start", "end", "width", "events", "survivors"} & set(columns):
            table.refuse(np.isnan(table[role]), role, f"the {role} is missing", "Fill it in.")
        timing, counted_role = (
            "end" if "end" in table else "width",
            "events" if "events" in table else "survivors",
        )
        end = table["end"] if "end" in table else table["start"] + table["width"]
        start = table["start"] if "start" in table else np.nan_to_num(end - table["width"])
        table.refuse(
            np.abs(end - start - table["width"]) > 1e-6 * end,
            "width",
            "{} is not the end less the start",
        )
        rows = pd.DataFrame({role: part.names(role) for role in ("study", "treatment")})
        rows = rows.assign(start=start.round(10) + 0.0, end=end.round(10), at_risk=table["at_risk"])
        rows["events"] = (
            table["events"] if "events" in table else rows["at_risk"] - table["survivors"]
        )
        check_intervals(table, rows, timing, counted_role, unit)
        censored, left = table["n_censored"], rows["at_risk"] - rows["events"]
        table.refuse(
            censored > left, "n_censored", "{} censored and the events are more than those at risk"
        )
        survivors = np.abs(table["survivors"] - left) > np.nan_to_num(censored)
        table.refuse(survivors, "survivors", "{} is not those at risk less the events")
        part.table.raise_faults()
        _check_sequence(table, rows, timing)
        _allow_for_censoring(table, rows)
    if empty := int((rows["at_risk"] == 0).sum()):
        part.table.notes.append(
            f"{part.table.source}: left out {counted(empty, 'row')} with no one at risk."
        )
    return rows[rows["at_risk"] > 0].astype({"at_risk": "int64", "events": "int64"})


def _neighbours(rows: pd.DataFrame, step: int) -> pd.DataFrame:
    """Each row's arm's interval before (1) or after (−1)."""
    return (
        rows.sort_values(list(COUNT_COLUMNS[:4]))
        .groupby(["study", "treatment"])
        .shift(step)
        .loc[rows.index]
    )


def check_intervals(
    table: Reading, rows: pd.DataFrame, timing: str, number: str, unit: str
) -> None:
    """Months 1 to 3 and 4 to 6 become the times 0 to 3 and 3 to 6."""
    step = convert(np.ones(1), table.time_units(timing)[0], unit)[0]
    for _, arm in rows.groupby(["study", "treatment"]):
        start, end = (np.sort(arm[edge]) / step for edge in ("start", "end"))
        whole = len(arm) > 1 and "width" not in table and np.allclose(start, start.round())
        if whole and np.allclose(start[1:] - end[:-1], 1):
            from_zero = start[0] == 0 and np.isclose(end[0], end[1] - start[1])
            edge = "end" if from_zero else "start"
            rows.loc[arm.index, edge] = (
                (arm[edge] + (step if from_zero else -step)).clip(lower=0).round(10)
            )
            table.table.warnings.append(
                Notice(
                    "reading",
                    "each interval starts 1 after the last ends, so both "
                    "ends were taken to be within it, with no gaps.",
                    "Check that this is meant.",
                ).of(table.table.source)
            )
    table.refuse(rows["start"] < 0, timing, "the interval starts before 0")
    table.refuse(rows["end"] <= rows["start"], timing, "the interval does not end after it starts")
    table.refuse(rows["at_risk"] > 1e10, "at_risk", "{} people is too many")
    problem = f"there are more {number} ({{}}) than people at risk"
    table.refuse(
        table[number] > rows["at_risk"], number, problem, "Check that they are not swapped."
    )
    table.caution(
        rows["start"] > _neighbours(rows, 1)["end"] * (1 + 1e-6),
        "there is a gap before this interval, of which the counts say nothing.",
        "If its events are in this row, start it where the last one ends.",
    )


def _check_sequence(table: Reading, rows: pd.DataFrame, timing: str) -> None:
    table.refuse(
        rows["start"] < _neighbours(rows, 1)["end"] * (1 - 1e-6),
        timing,
        "this interval overlaps another of the same arm, so its patients would count twice",
        "Give each interval its own start, its own events, and those at risk at its start.",
    )
    later = _neighbours(rows, -1)["at_risk"].dropna()
    events, at_risk = rows["events"][later.index], rows["at_risk"][later.index]
    if "events" in table and (later <= events).all() and (later > at_risk - events).mean() > 0.5:
        if table.columns["events"].casefold() != "r":
            fix = f"If they are, give {COUNT_TABLE.choice('survivors', table.columns['events'])}."
            table.refuse(
                rows.index.isin(later.index[:1]),
                "events",
                "these look like survivors, as they are next at risk",
                fix,
            )
        rows["events"] = rows["at_risk"] - rows["events"]
        table.table.warnings.append(
            Notice(
                "reading",
                "'r' was read as the survivors, since they are the next interval's patients.",
                "To confirm that, give "
                f"{COUNT_TABLE.choice('survivors', table.columns['events'])}.",
                setting="columns",
            ).of(table.table.source)
        )
    before = _neighbours(rows, 1)
    table.caution(
        rows["at_risk"] > before["at_risk"] - before["events"],
        "more patients are at risk than survived the interval before.",
        "Unless some joined late, check that events are not cumulative, and that at_risk is the "
        "number at each start.",
    )


def _allow_for_censoring(table: Reading, rows: pd.DataFrame) -> None:
    """Lower those at risk to the number who, followed throughout, would have had these events."""
    at_risk, events, width = rows["at_risk"], rows["events"], rows["end"] - rows["start"]
    censored, exposure = pd.Series(table["n_censored"]), table["exposure"]
    table.refuse(
        (exposure > 1.01 * at_risk * width) | (exposure == 0) & (events > 0),
        "exposure",
        "these patients and times cannot give {}",
        "Check its unit.",
    )
    # In a study's one row, "censored" is usually all who had no event, whenever they left.
    landmark = ~rows.duplicated(["study", "treatment"], keep=False) & (censored == at_risk - events)
    censored[landmark] = np.nan
    implied = (at_risk - events - _neighbours(rows, -1)["at_risk"]).where(censored.isna())
    table.caution(
        (landmark | (implied > _MANY_CENSORED * at_risk) & (events >= _MANY_EVENTS))
        & np.isnan(exposure),
        "all who had no event are taken to be followed to the interval's end, but many were "
        "censored. If they left earlier, survival is overstated.",
        "Give a column 'exposure', their person-time, or 'n_censored' for each of several "
        "intervals.",
    )
    if not (known := (censored > 0) | (exposure > 0)).any():
        return
    with np.errstate(divide="ignore", invalid="ignore"):
        cumhaz = np.where(
            exposure > 0, events * width / exposure, _cumhaz(at_risk, events, censored)
        )
        eventless = np.where(exposure > 0, exposure / width, at_risk - censored / 2)
        followed = np.where(events > 0, events / -np.expm1(-cumhaz), eventless).round()
    rows["lost"] = np.where(known, at_risk - followed.clip(events, at_risk), 0)
    rows["at_risk"] -= rows["lost"]
    table.table.notes.append(
        f"{table.table.source}: the numbers at risk were lowered for censoring within intervals."
    )
    table.caution(
        (censored > _MANY_CENSORED * at_risk) & np.isnan(exposure),
        "many were censored, and their follow-up is taken to end evenly across the interval.",
        "If they were followed to its end, leave the number censored blank.",
    )


def _cumhaz(at_risk: pd.Series, events: pd.Series, censored: pd.Series) -> Floats:
    """Of an interval with a constant hazard, in which some follow-up ends at a uniform time."""
    low, high = np.zeros(len(at_risk)), np.full(len(at_risk), 30.0)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        entered = (at_risk - events - censored) * np.exp(middle) + censored * middle / -np.expm1(
            -middle
        )
        low, high = (
            np.where(entered < at_risk, middle, low),
            np.where(entered < at_risk, high, middle),
        )
    return high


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
