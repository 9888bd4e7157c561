"""The tables of dosing, adverse events and later treatments, with their sources."""

from collections.abc import Iterable

import pandas as pd

from pynma.economics.costing.dosing import DoseRow
from pynma.economics.quantities import NO_END, Key
from pynma.errors import counted
from pynma.report.economic.pages import Pages, text

_UNITS = {"": "mg", "body_weight": "mg/kg", "surface_area": "mg/m²"}
_SPREAD = "Brackets have the distribution and the standard error of what the PSA samples."


def _value(pages: Pages, name: str, subject: str) -> str:
    if not (given := pages.model.economics.get((name, subject))):
        return "–"
    spread = f" ({given.distribution}, {pages.value(name, given.se)})" * bool(given.se)
    return pages.value(name, given.mean) + spread


def _sources(pages: Pages, keys: Iterable[Key]) -> str:
    economics = pages.model.economics
    return "; ".join(dict.fromkeys(economics[key].source for key in keys if key in economics))


def _add(
    pages: Pages, name: str, caption: str, rows: list[dict], names: int, note: str = ""
) -> None:
    """A column that no row fills is left out."""
    data = pd.DataFrame(rows)
    data = data.loc[:, (data != "–").any()]
    pages.table(name, caption, data, {x: (x, text) for x in data.columns}, names=names, note=note)


def _schedule(pages: Pages, row: DoseRow) -> str:
    dose, each_day, days, interval, start, most = (
        pages.model.economics[name, row.label].mean
        for name in (
            "dose",
            "doses_a_day",
            "days_given",
            "dose_interval",
            "dose_start",
            "max_intervals",
        )
    )
    parts = [f"{dose:g} {_UNITS[row.measure]}", f"{each_day:g} times a day" * (each_day > 1)]
    parts += [f"on {days:g} days" * (days > 1), f"every {interval:g} days" * (interval > 1 < most)]
    parts += ["daily" * (interval == 1 == each_day < most), f"from day {start + 1:g}" * (start > 0)]
    parts += ["once" if most == 1 else f"for {counted(int(most), 'interval')}"] * (most < NO_END)
    return ", ".join(filter(None, parts))


def _add_dosing(pages: Pages) -> None:
    model, doses = pages.model, pages.model.costing.doses
    rows = [
        {
            "Treatment": row.treatment,
            "Drug": row.drug.name,
            "Dose": _schedule(pages, row)
            + ", with no wastage" * (not model.economics["wastage", row.label].mean),
            "Source": _sources(pages, [("dose", row.label)]),
            "Dose intensity": _value(pages, "drug_intensity", row.label),
            "Drug, a day of dosing": pages.money(float(model.at_input_means(paid))),
            "Administration": _value(pages, "administration_cost", row.label),
        }
        for row, paid in doses.day_paid.items()
    ]
    note = f"A day's cost is after dose intensity and any discount. {_SPREAD}"
    _add(pages, "dosing", "Dosing.", rows, 4, note)
    rows = [
        {
            "Pack": pack.label,
            "Source": _sources(pages, [("pack_price", pack.label)]),
            "List price": _value(pages, "pack_price", pack.label),
            "Discount": _value(pages, "drug_discount", drug.name)
            if model.economics["drug_discount", drug.name].mean
            else "–",
        }
        for drug in dict.fromkeys(row.drug for row in doses.dosing.rows)
        for pack in drug.packs
    ]
    _add(pages, "packs", "Vials and packs.", rows, 2)


def _add_adverse_events(pages: Pages) -> None:
    incidences = pages.model.costing.events.rows
    values = {"Cost": "event_cost", "Disutility": "event_disutility", "Days": "event_duration"}
    rows = [
        {"Event": event, "Source": _sources(pages, [(name, event) for name in values.values()])}
        | {heading: _value(pages, name, event) for heading, name in values.items()}
        for event in dict.fromkeys(row.event for row in incidences)
    ]
    _add(pages, "adverse-events", "What one adverse event costs, and takes.", rows, 2, _SPREAD)
    rows = [
        {
            "Treatment": row.owner,
            "Event": row.event,
            "Source": _sources(pages, [row.input.key]),
            "Share of patients": _value(pages, "event_incidence", row.input.subject),
            "Events a year": _value(pages, "event_rate", row.input.subject),
        }
        for row in incidences
    ]
    _add(pages, "incidences", "The incidence of adverse events.", rows, 3)


def _add_later_treatments(pages: Pages) -> None:
    model = pages.model
    rows = [
        {
            "After": row.first,
            "Treatment": row.later,
            "Source": _sources(pages, [("later_share", row.label)]),
            "Share": _value(pages, "later_share", row.label)
            + f" (of {patients:g})" * bool(patients),
            "Months": "until death"
            if row.until_death
            else _value(pages, "later_duration", row.label),
            "Drugs, a month": "by its doses"
            if model.costing.dosing.of(row.later)
            else _value(pages, "later_cost", row.later),
            "Administration, a month": _value(pages, "later_administration", row.later),
        }
        for row in model.costing.later.rows
        for patients in [model.economics["later_patients", row.first].mean]
    ]
    note = f"Shares are of those who progress, and the rest get nothing. {_SPREAD}"
    _add(pages, "later-treatments", "Later treatments.", rows, 3, note)


# By the title of what is assumed of each.
COSTING_TABLES = {
    "Dosing": _add_dosing,
    "Adverse events": _add_adverse_events,
    "Later treatments": _add_later_treatments,
}
