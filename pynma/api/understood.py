"""Any side table on its own, as it was understood."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pynma.data.expert import EXPERT_TABLE, limits, read_expert
from pynma.data.network import Network
from pynma.data.roles import PATIENT_TABLE
from pynma.data.side.background import BACKGROUND_TABLE, read_background
from pynma.data.side.classes import CLASS_TABLE, read_classes
from pynma.data.side.covariate_table import DEMOGRAPHIC_TABLE, read_demographics
from pynma.data.side.external import EXTERNAL_TABLE, read_external
from pynma.data.side.life_table import LifeTable, read_life_table
from pynma.data.side.life_table_layout import LIFE_TABLE
from pynma.data.side.life_table_rates import age_span
from pynma.data.side.summaries import SUMMARY_TABLE, read_summaries
from pynma.data.tables.declaration import Declaration
from pynma.data.tables.sources import Source, read_table
from pynma.data.tables.words import tokens
from pynma.economics.costing.adverse_events import EVENT_TABLE, read_adverse_events
from pynma.economics.costing.dosing import DOSING_TABLE, read_dosing
from pynma.economics.costing.later_treatments import LATER_TABLE, read_later_treatments
from pynma.economics.costing.packs import PRICE_TABLE, read_prices
from pynma.economics.inputs import INPUT_TABLE, defaults, read_inputs, with_optional
from pynma.economics.norms import AGES, NORM_TABLE, SEXES, read_norms
from pynma.economics.quantities import COSTING, MODEL_CHOICES, SCHEDULED, Economics
from pynma.economics.scenarios import SCENARIO_TABLE, scenario_rows
from pynma.economics.schedule import SCHEDULE_TABLE, Schedule, read_schedule
from pynma.errors import InputError

_OTHERS = "(any other)"


@dataclass(frozen=True)
class TableContext:
    """What a table is checked against. With no network, its own names are taken on trust."""

    network: Network | None = None
    time_unit: str = "months"
    currency: str = "£"
    norms_column: str | None = None
    prices: str | None = None  # for the dosing

    def treatments(self, path: str, declared: Declaration, role: str = "treatment") -> list[str]:
        if self.network:
            return list(self.network.treatments)
        return [*filter(None, _texts(path, declared, role)), _OTHERS]


def understood(flag: str, source: str | list[str], context: TableContext) -> pd.DataFrame:
    """Only adverse events take a list, of the tables that are read together."""
    return _TABLES[flag][1](source, context)


def kind_of_table(path: str) -> str | None:
    """The flag of the side table that a file plainly is, if it is one."""
    with suppress(InputError):
        table = read_table(path, PATIENT_TABLE.recognises)
        # A table of adverse events has an event and a duration too.
        is_timed = all(any(PATIENT_TABLE.roles[x].candidates(table)) for x in ("time", "status"))
        if is_timed and not any(
            any(EVENT_TABLE.roles[x].candidates(table)) for x in ("incidence", "disutility")
        ):
            return None
    for flag, (declared, _, telling) in _TABLES.items():
        with suppress(InputError):
            table = read_table(path, declared.recognises)
            found = {name for name, role in declared.roles.items() if any(role.candidates(table))}
            found |= {"a_mean" for column in table.columns if "mean" in tokens(column)}
            if not any(PATIENT_TABLE.roles["treatment"].candidates(table)):
                found.add("no_arms")
            if any(set(roles.split()) <= found for roles in telling):
                return flag
    return None


def _texts(path: str, declared: Declaration, role: str) -> list[str]:
    table = read_table(path, declared.recognises)
    table.faults = []  # the reader will name them
    column = declared.assign(table, declared.chosen(table)).get(role)
    return table.distinct(column)[1] if column else []


def _inputs(path: str, context: TableContext) -> pd.DataFrame:
    treatments = context.treatments(path, INPUT_TABLE)
    usual = defaults(treatments, treatments[0], Schedule(dict.fromkeys(SCHEDULED, np.zeros(0))))
    rows = (
        (name, "" if x.for_all else k, x.label, x.shown, x.se, x.distribution)
        + (() if name in MODEL_CHOICES else x.ends)
        for (name, k), x in read_inputs(path, usual, context.currency).items()
    )
    columns = ["parameter", "treatment", "meaning", "mean", "se", "distribution", "low", "high"]
    return pd.DataFrame(dict.fromkeys(rows).keys(), columns=columns)


def _scenarios(path: str, context: TableContext) -> pd.DataFrame:
    treatments = context.treatments(path, SCENARIO_TABLE)
    usual = defaults(treatments, treatments[0], Schedule(dict.fromkeys(SCHEDULED, np.zeros(0))))
    subjects = list(filter(None, _texts(path, SCENARIO_TABLE, "treatment")))
    names = _texts(path, SCENARIO_TABLE, "parameter")
    usual = with_optional(usual, [(name, treatments[0]) for name in names])
    usual |= {(x, k): COSTING[x] for x in names if x in COSTING for k in (*subjects, _OTHERS)}
    rows = scenario_rows(path, usual, context.currency)
    return pd.DataFrame(rows, columns=["scenario", "parameter", "treatment", "value"])


def _schedule(path: str, context: TableContext) -> pd.DataFrame:
    treatments = context.treatments(path, SCHEDULE_TABLE)
    schedule, runs = read_schedule(path, treatments, None, context.currency), []
    for kind, name in sorted(schedule.covered):
        costs = schedule.amounts[kind][:, treatments.index(name)]
        runs += [(kind, name, n + 1, costs[n]) for n in np.flatnonzero(np.diff(costs, prepend=-1))]
    return pd.DataFrame(runs, columns=["cost", "treatment", "from_cycle", "each_cycle"])


def _values(economics: Economics, keys: Mapping[str, tuple[str, str]]) -> dict[str, object]:
    """By heading: each input that there is, with any standard error and distribution."""
    found: dict[str, object] = {}
    for heading, key in keys.items():
        if given := economics.get(key):
            found[heading] = given.mean
            if given.se:
                found |= {f"{heading}_se": given.se, f"{heading}_distribution": given.distribution}
    return found


def _prices(path: str, context: TableContext) -> pd.DataFrame:
    found = read_prices(path, context.currency)
    return pd.DataFrame(
        {
            "drug": name,
            "mg": pack.size,
            "units": pack.units,
            "form": "tablet" if drug.is_tablet else "vial",
        }
        | _values(
            found.economics,
            {"price": ("pack_price", pack.label), "discount": ("drug_discount", name)},
        )
        for name, drug in found.drugs.items()
        for pack in drug.packs
    )


def _dosing(path: str, context: TableContext) -> pd.DataFrame:
    """Its treatments can be later ones, which no network has."""
    prices = read_prices(context.prices, context.currency) if context.prices else None
    found = read_dosing(path, prices, (), context.currency)
    names = {"dose": "dose", "interval_days": "dose_interval", "start_days": "dose_start"}
    names |= {name: name for name in ("max_intervals", "days_given", "doses_a_day", "wastage")}
    names |= {"dose_intensity": "drug_intensity", "administration": "administration_cost"}
    return pd.DataFrame(
        {"treatment": row.treatment, "drug": row.drug.name, "by": row.measure or "flat"}
        | _values(found.economics, {heading: (name, row.label) for heading, name in names.items()})
        | {"intensity_by": "reduced" if row.reduces else "missed"}
        for row in found.rows
    )


def _adverse_events(paths: list[Source], context: TableContext) -> pd.DataFrame:
    found = read_adverse_events(paths, currency=context.currency)
    names = {"cost": "event_cost", "disutility": "event_disutility", "days": "event_duration"}
    return pd.DataFrame(
        {"treatment": row.treatment, "line": row.line, "event": row.event}
        | _values(found.economics, {"rate" if row.is_rate else "incidence": row.input.key})
        | _values(found.economics, {heading: (name, row.event) for heading, name in names.items()})
        for row in found.rows
    )


def _later_treatments(path: str, context: TableContext) -> pd.DataFrame:
    treatments = context.treatments(path, LATER_TABLE, "first_treatment")
    found = read_later_treatments(path, treatments, context.currency)
    return pd.DataFrame(
        {"first_treatment": row.first, "later_treatment": row.later, "until_death": row.until_death}
        | _values(
            found.economics,
            {
                "share": ("later_share", row.label),
                "patients": ("later_patients", row.first),
                "months": ("later_duration", row.label),
                "cost": ("later_cost", row.later),
                "administration": ("later_administration", row.later),
            },
        )
        for row in found.rows
    )


def _norms(path: str, context: TableContext) -> pd.DataFrame:
    youngest = np.nanmin(
        [age_span(text)[0] for text in _texts(path, NORM_TABLE, "age")] + [AGES - 1]
    )
    norms = read_norms(path, context.norms_column, youngest, None, 0, None)
    tables = {"utility": norms.utility, "qx": norms.dying}
    frame = pd.DataFrame(
        {f"{sex}_{what}": x[s] for what, x in tables.items() for s, sex in enumerate(SEXES)}
    )
    return frame.dropna(how="all").rename_axis("age").reset_index()


def _life_table(table: LifeTable) -> pd.DataFrame:
    return pd.DataFrame(
        {"age": table.ages, "male_hazard": table.male, "female_hazard": table.female}
    )


def _background(path: str, context: TableContext) -> pd.DataFrame:
    found = read_background(
        path, context.time_unit, context.network.studies if context.network else ()
    )
    if isinstance(found, LifeTable):
        return _life_table(found)
    rows = [
        (study, *step) for study, x in found.items() for step in zip(x.starts, x.rates, strict=True)
    ]
    return pd.DataFrame(rows, columns=["study", "time", "hazard"])


def _opinions(path: str, context: TableContext) -> pd.DataFrame:
    rows = read_expert(path, context.network, context.time_unit)
    rows["lower_95"], rows["upper_95"] = limits(rows["mean"].to_numpy(), rows["sd"].to_numpy())
    return rows


def _classes(path: str, context: TableContext) -> pd.DataFrame:
    found = read_classes(path, context.network.treatments if context.network else ())
    return pd.DataFrame(found.items(), columns=["treatment", "class"])


def _demographics(path: str, _: TableContext) -> pd.DataFrame:
    rows = [(study, *people) for study, people in read_demographics(path).items()]
    return pd.DataFrame(rows, columns=["study", "age", "male_share"])


# Each one's declaration, what shows it, and the sets of roles that mark it out, in that order.
_TABLES: dict[str, tuple[Declaration, Callable[[Any, TableContext], pd.DataFrame], list[str]]] = {
    "scenarios": (SCENARIO_TABLE, _scenarios, ["scenario parameter"]),
    "inputs": (INPUT_TABLE, _inputs, ["parameter mean"]),
    "schedule": (SCHEDULE_TABLE, _schedule, [f"from {kind}" for kind in SCHEDULED]),
    "dosing": (DOSING_TABLE, _dosing, ["drug dose interval"]),
    "prices": (PRICE_TABLE, _prices, ["drug size price"]),
    "adverse_events": (EVENT_TABLE, _adverse_events, ["event incidence cost", "event rate cost"]),
    "later_treatments": (LATER_TABLE, _later_treatments, ["later_treatment share"]),
    "classes": (CLASS_TABLE, _classes, ["treatment class"]),
    "external": (
        EXTERNAL_TABLE,
        lambda path, x: read_external(path, x.time_unit),
        ["start stop at_risk survivors"],
    ),
    "expert": (EXPERT_TABLE, _opinions, ["treatment time mean sd", "treatment time lower upper"]),
    "background": (BACKGROUND_TABLE, _background, ["time hazard"]),
    "demographics": (DEMOGRAPHIC_TABLE, _demographics, ["age male_share no_arms"]),
    "utility_norms": (NORM_TABLE, _norms, ["age utility"]),
    "summaries": (SUMMARY_TABLE, lambda path, _: read_summaries(path), ["a_mean"]),
    "life_table": (LIFE_TABLE, lambda path, _: _life_table(read_life_table(path)), ["age no_arms"]),
}
