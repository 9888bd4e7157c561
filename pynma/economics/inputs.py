"""The user's table of costs, utilities and settings."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from pynma.data.tables import numbers
from pynma.data.tables.columns import TREATMENT, aliases, find, matching, recogniser, require
from pynma.data.tables.sources import Source, read_table
from pynma.data.tables.stated import MORE_UNIT_WORDS, UNIT_WORDS, scale_in
from pynma.data.tables.table import Table
from pynma.data.tables.words import tokens
from pynma.economics.quantities import (
    BY_TREATMENT,
    DISCOUNTS,
    DISTRIBUTIONS,
    MULTIPLIERS,
    NO_LIMIT,
    SCHEDULED,
    SETTINGS,
    SHARED,
    Economics,
    Key,
    Quantity,
)
from pynma.economics.schedule import Schedule
from pynma.errors import InputError, listed, require_one_of

PARAMETER = aliases("parameter input name")
_COLUMNS = {
    "parameter": PARAMETER,
    "mean": aliases("mean value"),
    "treatment": TREATMENT,
    "se": aliases("se standarderror"),
    "distribution": aliases("distribution dist"),
    "low": aliases("low lower min"),
    "high": aliases("high upper max"),
    "source": aliases("source reference"),
}


def defaults(treatments: Sequence[str], comparator: str, schedule: Schedule) -> Economics:
    multipliers = {SCHEDULED[kind]: MULTIPLIERS[SCHEDULED[kind]] for kind in schedule.amounts}
    economics = {(name, ""): each for name, each in (SETTINGS | SHARED | multipliers).items()}
    economics |= {(name, k): each for name, each in BY_TREATMENT.items() for k in treatments}
    economics["cost_treatment", comparator] = replace(
        BY_TREATMENT["cost_treatment"], mean=1000, se=100
    )
    return economics


def with_given(usual: Economics, given: Economics, schedule: Schedule, years: float) -> Economics:
    """The inputs in force. A placeholder never adds to what the user gave, or cuts it short."""
    economics, treatments = usual | given, [k for name, k in usual if name == "cost_treatment"]
    for (name, k), quantity in economics.items():
        if not quantity.placeholder:
            continue
        lacking = [x for x in ([k] if k else treatments) if (name, x) not in schedule.covered]
        if not lacking:
            economics[name, k] = replace(quantity, mean=0, se=0, source="in the schedule")
        elif not k and lacking != treatments:
            raise InputError(
                f"{schedule.name} gives {name} for some treatments, but not for {listed(lacking)}. "
                f"Add rows with no treatment, which serve the rest; or give {name} in --inputs, "
                f"which adds to the schedule for all."
            )
        elif name == "months_treated" and (ends := _what_ends(k, economics, given, schedule)):
            months = max(NO_LIMIT, math.ceil(12 * years))
            economics[name, k] = replace(quantity, mean=months, source=f"no limit but {ends}")
    return economics


def _what_ends(treatment: str, economics: Economics, given: Economics, schedule: Schedule) -> str:
    """What the user gave that says how long a treatment lasts, if anything."""
    if {(kind, treatment) for kind in ("cost_treatment", "cost_administration")} & schedule.covered:
        return "the schedule"
    basis = economics["time_on_treatment", treatment].shown
    stated = {(name, treatment) for name in ("time_on_treatment", "treatment_hr")} & set(given)
    return "its curve" if basis == "curve" else "progression" * (basis != "fixed" and bool(stated))


def read_inputs(source: Source, usual: Economics) -> Economics:
    """Those that the table gives."""
    table = read_table(source, recogniser(*_COLUMNS.values()))
    column = {role: find(table, role, names) for role, names in _COLUMNS.items()}
    names, mean = (require(table, role, _COLUMNS[role]) for role in ("parameter", "mean"))
    blank = [""] * len(table)
    texts = [
        table.texts(c) if (c := column[role]) else blank
        for role in ("treatment", "distribution", "source")
    ]
    figures = [
        cell_values(table, c) if (c := column[role]) else blank for role in ("se", "low", "high")
    ]
    given: Economics = {}
    rows = zip(
        table.names(names, "parameter"), cell_values(table, mean), *texts, *figures, strict=True
    )
    for at, (name, value, treatment, kind, cited, se, low, high) in enumerate(rows):
        with in_row(table, at):
            if name == "horizon":
                raise InputError("The horizon sets the cycles, so give it with --horizon.")
            keys = keys_of(name, treatment, usual)
            check_unit(table, at, mean, name, usual[keys[0]])
            for own in dict.fromkeys(key[0] for key in keys):
                if (own, treatment) in given:
                    raise InputError(f"{own} is given twice. Delete one row.")
                quantity = replace(
                    usual[next(key for key in keys if key[0] == own)],
                    source=cited or ("given" if len(keys) == 1 else "given for all"),
                    for_all=len(keys) > 1,
                )
                given[own, treatment] = _filled(own, quantity, value, se, kind.lower(), low, high)
    # A row with no treatment serves those that have no row of their own.
    found = {key: given.get(key) or given.get((key[0], "")) for key in usual}
    return {key: quantity for key, quantity in found.items() if quantity}


def keys_of(name: str, treatment: str, economics: Economics) -> list[Key]:
    """What a row means. ``discount`` is both rates."""
    known = dict.fromkeys(own for own, _ in economics)
    if name in MULTIPLIERS and name not in known:
        raise InputError(
            f"{name} multiplies a column that --schedule lacks. Add it, or delete this row."
        )
    require_one_of("parameter", name, [*known, "discount"])
    if treatment and name not in BY_TREATMENT:
        raise InputError(f"{name} is the same for all. Leave its treatment blank.")
    keys = [key for key in economics if key[0] in (DISCOUNTS if name == "discount" else [name])]
    if treatment:
        require_one_of("treatment", treatment, [k for _, k in keys])
    return [(name, treatment)] if treatment else keys


def cell_values(table: Table, column: str) -> list[float | str]:
    """Numbers, with percentages as shares; any other cell as its text."""
    table.refuse_scale(column, "value of each row")
    found: list[float | str] = []
    values, unreadable = table.try_numbers(column)
    for value, text, is_text in zip(values.tolist(), table.texts(column), unreadable, strict=True):
        if text.endswith("%") and numbers.is_number(text):
            bare = numbers.tidy(text[:-1])
            found.append(numbers.parse(bare, numbers.shown_mark([bare]) or "point") / 100)
        else:
            found.append(text if is_text else "" if np.isnan(value) else value)
    return found


def check_unit(table: Table, at: int, column: str, name: str, usual: Quantity) -> None:
    """Refuse a unit or a scale, in a column of units or the header, that is not the input's."""
    stated = [table.texts(c)[at] for c in matching(table, aliases("unit units per scale period"))]
    signed = table.texts(column)[at].endswith("%")
    if name.startswith("cost_") and (scale_in(table.titles + table.footnotes) or 1) > 1:
        raise InputError("the title states a scale. Give costs in whole units of currency.")
    for text in stated:
        if scale_in([text]) and not (signed and scale_in([text]) == 0.01):
            raise InputError(
                f"the unit '{text}' states a scale. Give the plain number, or write % in the "
                f"value's own cell."
            )
    if own := _periods(usual.label):
        for text in [*stated, *table.descriptions(column) * name.startswith("cost_")]:
            if _periods(text) - own:
                raise InputError(f"'{text}' is not the unit of {name}: {usual.label}. Convert it.")


def _periods(text: str) -> set[str]:
    known = UNIT_WORDS | MORE_UNIT_WORDS | {"cycle": "cycles", "cycles": "cycles", "once": "once"}
    return {known[word] for word in tokens(text) if word in known}


@contextmanager
def in_row(table: Table, at: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{table.place(at)}: {error}") from None


def _filled(
    name: str, usual: Quantity, value: float | str, se: float | str, kind: str, *ends: float | str
) -> Quantity:
    if value == "":
        raise InputError(f"{name} has no mean. Fill it in, or delete the row.")
    mean, se = usual.number(name, value), se or 0.0
    if isinstance(se, str) or se < 0:
        raise InputError(f"cannot read '{se}' as a standard error. Give a number, 0 or more.")
    kind = kind or (usual.distribution if se else "fixed")
    _check_distribution(name, usual, mean, se, kind)
    low, high = usual.low, usual.high
    if ends != ("", ""):
        if usual.choices or usual.switch or (name in SETTINGS and name not in DISCOUNTS):
            raise InputError(f"{name} has no low and high. Vary it with --scenarios.")
        if "" in ends:
            raise InputError(f"{name} needs both a low and a high, or neither.")
        low, high = (usual.number(name, end) for end in ends)
        if not low <= mean <= high:
            raise InputError(f"{name}'s low and high must be on each side of its mean, {mean:g}.")
    elif name in DISCOUNTS:
        high, usual = max(high or 0, mean), replace(usual, for_all=True)
    return replace(usual, mean=mean, se=se, distribution=kind, low=low, high=high)


def _check_distribution(name: str, usual: Quantity, mean: float, se: float, kind: str) -> None:
    require_one_of("distribution", kind, DISTRIBUTIONS)
    if se and not usual.sampled:
        raise InputError(f"{name} is not sampled. Leave its standard error blank.")
    if se and kind == "fixed":
        raise InputError(f"{name} has a standard error, so it needs a distribution. Name one.")
    if se and kind == "beta" and se**2 >= mean * (1 - mean):
        raise InputError("A beta distribution needs se² below mean × (1 − mean). Lower the se.")
    if se and kind in ("gamma", "lognormal") and mean <= 0:
        raise InputError(f"A {kind} distribution needs a mean above 0. Leave the se blank.")
    if se and name == "treatment_hr" and kind == "normal":
        raise InputError("A normal hazard ratio could be negative. Use lognormal.")
