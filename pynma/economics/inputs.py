"""The user's table of costs, utilities and settings."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from pynma.data.tables import numbers
from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.reading import Reading
from pynma.data.tables.sources import Source
from pynma.data.tables.stated import CURRENCY, limit_level, months_in, scale_in
from pynma.data.tables.words import tokens
from pynma.economics.quantities import (
    BODY,
    BY_TREATMENT,
    COSTING,
    DISCOUNTS,
    DISTRIBUTIONS,
    MODEL_CHOICES,
    MULTIPLIERS,
    NO_LIMIT,
    PROGRESSION_SHARE,
    SCHEDULED,
    SETTINGS,
    SHARED,
    UTILITY_BASIS,
    Economics,
    Key,
    Quantity,
    is_money,
    treatments_of,
    utility_named,
)
from pynma.economics.schedule import STRATEGY, Schedule
from pynma.errors import InputError, listed, require_one_of
from pynma.notices import Notice

# Each row's input decides what a period in the header means.
_SAYS = (
    r"per|an?|annual|(dai|week|month|quarter|year)ly|(day|week|month|quarter|year)s?|gbp|usd|eur"
)
VALUE_ROLES = {
    "parameter": Role("parameter input | name", "name"),
    "treatment": STRATEGY,
    "mean": Role("mean value", "cells", says=_SAYS),
    "unit": Role("unit units per scale period timeunit frequency", "text", optional=True),
}
INPUT_TABLE = Declaration(
    "inputs",
    VALUE_ROLES
    | {
        "se": Role(
            "se standarderror stderror stderr sem | sd stdev standarddeviation",
            "cells",
            True,
            says=r"of|mean",
        ),
        "distribution": Role("distribution dist", "text", optional=True),
        "low": Role("min lcl", "cells", True, r"^low(er)?\b", says=r"\d+|ci"),
        "high": Role("max ucl", "cells", True, r"^(high|upper)\b", says=r"\d+|ci"),
        "alpha": Role("alpha shape", optional=True),
        "source": Role("source | reference", "text", optional=True),
    },
    most_rows=5_000,
    beside="beta",
)
_ONCE = r"once|one|off|time|lump|sum|event|total|death|progression"
_ANY_INPUT = r"per|a|an|each|of|in|the|patient|person|cost|price|mean|value|base|case|\d{4}|n|na"


def defaults(treatments: Sequence[str], comparator: str, schedule: Schedule) -> Economics:
    multipliers = {SCHEDULED[kind]: MULTIPLIERS[SCHEDULED[kind]] for kind in schedule.amounts}
    economics = {(name, ""): each for name, each in (SETTINGS | SHARED | multipliers).items()}
    economics |= {(name, k): each for name, each in BY_TREATMENT.items() for k in treatments}
    economics["cost_treatment", comparator] = replace(
        BY_TREATMENT["cost_treatment"], mean=1000, se=100
    )
    return economics


def with_optional(usual: Economics, rows: Iterable[Key]) -> Economics:
    """With the inputs that a model has only if a row names them, and utilities by treatment."""
    treatments, rows = treatments_of(usual), list(rows)
    found = usual | {(name, ""): x for name, x in (BODY | {"utility_basis": UTILITY_BASIS}).items()}
    found |= {("progression_share", k): PROGRESSION_SHARE for k in treatments}
    for name in dict.fromkeys(name for name, _ in rows):
        if utility := utility_named(name):
            found.pop((name, ""), None)
            by_treatment = any(k for own, k in rows if own == name)
            found |= {(name, k): utility for k in (treatments if by_treatment else [""])}
    return found


def with_given(
    usual: Economics,
    given: Economics,
    schedule: Schedule,
    years: float,
    dosed: Collection[str] = (),
) -> Economics:
    """The inputs in force. A placeholder never adds to what the user gave, or cuts it short."""
    economics, treatments = usual | given, treatments_of(usual)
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
        elif name == "months_treated" and (
            ends := "the dosing" if k in dosed else _what_ends(k, economics, given, schedule)
        ):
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


def read_inputs(source: Source, usual: Economics, currency: str = "£") -> Economics:
    """Those that the table gives. A choice of fit is a quantity with that one choice."""
    treatments = treatments_of(usual)
    given: Economics = {}
    with Reading(source, INPUT_TABLE, currency=currency, known={"treatment": treatments}) as table:
        usual = with_optional(usual, zip(table["parameter"], table["treatment"], strict=True))
        usual |= {(name, k): Quantity("Model", 1) for name in MODEL_CHOICES for k in treatments}
        in_percent = {role: table.in_percent(role) for role in ("mean", "se", "low", "high")}
        cells = {role: cell_values(table, role) for role in in_percent}
        for at, (name, treatment) in enumerate(
            zip(table["parameter"], table["treatment"], strict=True)
        ):
            if not name or treatment not in ("", *treatments):
                continue  # the reader has named it
            with table.faults_gathered(at):
                if name == "horizon":
                    raise InputError("The horizon sets the cycles, so give it with --horizon.")
                if name in COSTING:
                    raise InputError(f"{name} is given by {_table_of(name)}. Delete this row.")
                keys = keys_of(name, treatment, usual)
                factor = unit_factor(table, at, name, usual[keys[0]], in_percent["mean"][at])
                row = {
                    role: x * factor if isinstance(x := cells[role][at], float) else x
                    for role in cells
                }
                row["se"] = _standard_error(
                    table, at, name, row, {r for r in cells if in_percent[r][at]}, factor
                )
                for each in dict.fromkeys(key[0] for key in keys):
                    if (each, treatment) in given:
                        raise InputError(f"{each} is given twice. Delete one row.")
                    quantity = usual[next(key for key in keys if key[0] == each)]
                    cited = table["source"][at] or ("given" if len(keys) == 1 else "given for all")
                    quantity = replace(quantity, source=cited, for_all=len(keys) > 1)
                    if each in MODEL_CHOICES:
                        given[each, treatment] = replace(quantity, choices=(str(row["mean"]),))
                        continue
                    given[each, treatment] = checked_quantity(
                        each, quantity, table["distribution"][at].lower(), **row
                    )
    # A row with no treatment serves those that have no row of their own.
    found = {key: given.get(key) or given.get((key[0], "")) for key in usual}
    return {key: quantity for key, quantity in found.items() if quantity}


def _table_of(name: str) -> str:
    flags = {"event": "--adverse-events", "later": "--later-treatments"}
    return flags.get(name.partition("_")[0], "--dosing and --prices")


def keys_of(name: str, treatment: str, economics: Economics) -> list[Key]:
    """What a row means. ``discount`` is both rates."""
    known = dict.fromkeys(own for own, _ in economics)
    if name in MULTIPLIERS and name not in known:
        raise InputError(
            f"{name} multiplies a column that --schedule lacks. Add it, or delete this row."
        )
    if name in COSTING and name not in known:
        raise InputError(f"{name} needs {_table_of(name)}. Give that, or delete this row.")
    require_one_of("parameter", name, [*known, "discount"])
    keys = [key for key in economics if key[0] in (DISCOUNTS if name == "discount" else [name])]
    if treatment and not keys[0][1]:
        other = ", or give it by treatment in --inputs too" * bool(utility_named(name))
        raise InputError(f"{name} is the same for all. Leave its treatment blank{other}.")
    if treatment:
        what = f"subject of {name}:" if name in COSTING else "treatment"
        require_one_of(what, treatment, [k for _, k in keys])
    return [(name, treatment)] if treatment else keys


def cell_values(table: Reading, role: str) -> list[float | str]:
    """Numbers, with percentages as shares; any other cell as its text."""
    if len(cells := table[role]) and role not in table:
        return list(cells)
    column, found = table.columns[role], list[float | str]()
    if role != "se" or table.table.scale(column) != 0.01:
        table.table.refuse_scale(column, "value of each row")
    values, unreadable = table.table.try_numbers(column)
    for value, text, is_text in zip(
        values.tolist(), table.table.texts(column), unreadable, strict=True
    ):
        bare = numbers.tidy(re.sub(r" ?%( of (the )?mean)?$", "", text))
        if bare != text and "%" in text and numbers.is_number(bare):
            found.append(numbers.parse(bare, numbers.shown_mark([bare]) or "point") / 100)
        else:
            found.append(text if is_text else "" if np.isnan(value) else value)
    return found


def unit_factor(table: Reading, at: int, name: str, usual: Quantity, in_percent: bool) -> float:
    """What turns a row's value into the input's own unit. Any other unit is refused."""
    cells, stated = table.table, table["unit"][at]
    if is_money(name) and (in_percent or (scale_in(cells.titles + cells.footnotes) or 1) > 1):
        raise InputError("a % sign or the title states a scale. Give plain amounts of money.")
    if scale_in([stated]) and not (in_percent and scale_in([stated]) == 0.01):
        raise InputError(
            f"the unit '{stated}' states a scale. Give the plain number, or write % in the value's "
            "own cell."
        )
    table.check_currency(stated)
    is_monthly, is_duration = "(a month)" in usual.label, "(months)" in usual.label
    above = re.findall(r"[(\[]([^)\]]*)", table.heading("mean"))
    above += (
        re.findall(r"(?i)costs? (?:are )?((?:per|a) \w+)", " ".join(cells.titles + cells.footnotes))
        * is_monthly
    )
    for text in [stated] if stated else above * name.startswith("cost_"):
        months, rest = months_in(CURRENCY.sub(" ", text))
        allowed = "|".join(
            [_ANY_INPUT, *tokens(usual.label), *[_ONCE] * (is_money(name) and not is_monthly)]
        )
        unknown = [word for word in rest if not re.fullmatch(allowed, word)]
        if not (stated or months):
            continue  # a remark, which the reader names
        if not stated and text.endswith("s") and not rest:
            unknown.append(text)  # "years" alone does not say a cost's period
        if months and not unknown and (is_monthly or is_duration):
            cells.notes += [f"{cells.place(at)}: {name} was converted from '{text}' to months."] * (
                months != 1
            )
            return months if is_duration else 1 / months
        if (months and not (months == 12 and "year" in usual.label)) or (
            unknown and (is_money(name) or is_duration)
        ):
            said = table.heading("mean") if text in table.heading("mean") else text
            raise InputError(f"'{said}' is not the unit of {name}: {usual.label}. Convert it.")
        if unknown:
            cells.warnings.append(
                Notice(
                    "reading",
                    f"{cells.place(at)}: the unit '{text}' was not understood.",
                    f"{name} is: {usual.label}.",
                    setting="inputs",
                )
            )
    return 1.0


def _standard_error(
    table: Reading, at: int, name: str, row: dict, in_percent: set[str], factor: float
) -> float | str:
    """As given, as a share of the mean, or from a distribution's parameter or confidence limits."""
    mean, se, kind = row["mean"], row["se"], table["distribution"][at].lower()
    if isinstance(mean, str):
        return se
    if isinstance(se, float):
        in_header = "%" in table.heading("se") and "se" not in in_percent
        relative = (
            "mean" in f"{table['se'][at]} {table.heading('se')}".lower().partition("%")[2]
            or "of mean" in table.heading("se").lower()
        )
        se /= 100 if in_header else 1
        if ("se" in in_percent or in_header) and not (
            relative or is_money(name) or "mean" in in_percent
        ):
            raise InputError(
                f"a standard error of {se:.3g} could be that, or that share of the mean. Write "
                f"{se:g}, or {100 * se:g}% of mean."
            )
        if relative or (is_money(name) and ("se" in in_percent or in_header)):
            return se / factor * abs(mean)
        if is_money(name) and 0 < se < min(factor, mean / 500):
            raise InputError(
                f"a standard error of {se:g} on {mean:g} is next to none. For a share of the mean, "
                f"write {100 * se:g}%."
            )
        return se
    if se or kind in ("", "fixed") or not mean:
        return se
    if (alpha := table["alpha"][at]) > 0 and kind in ("beta", "gamma"):
        return mean * math.sqrt(
            (1 - mean) / (alpha + mean) if kind == "beta" and mean < 1 else 1 / alpha
        )
    level = limit_level(table.heading("low"), table.heading("high"))
    if level > 0 and all(isinstance(row[end], float) for end in ("low", "high")):
        return (row["high"] - row["low"]) / 2 / NormalDist().inv_cdf(0.5 + level / 200)
    raise InputError(
        f"{name} has a {kind} distribution with no spread. Give its standard error, or call it "
        "fixed."
        + f" If that is among {listed(table.spare)}, give {INPUT_TABLE.choice('se', 'NAME')}."
        * bool(table.spare)
    )


def checked_quantity(
    name: str, usual: Quantity, kind: str, mean: float | str, se: float | str, **ends: float | str
) -> Quantity:
    if mean == "":
        raise InputError(f"{name} has no mean. Fill it in, or delete the row.")
    mean, se = usual.number(name, mean), se or 0.0
    if isinstance(se, str) or se < 0:
        raise InputError(f"cannot read '{se}' as a standard error. Give a number, 0 or more.")
    kind = kind or (usual.distribution if se else "fixed")
    require_one_of("distribution", kind, DISTRIBUTIONS)
    for is_fault, fault in (
        (not usual.sampled, f"{name} is not sampled. Leave its standard error blank."),
        (kind == "fixed", f"{name} has a standard error, so it needs a distribution. Name one."),
        (
            kind == "beta" and se**2 >= mean * (1 - mean),
            "A beta distribution needs se² below mean × (1 − mean). Lower the se.",
        ),
        (
            kind in ("gamma", "lognormal") and mean <= 0,
            f"A {kind} distribution needs a mean above 0. Leave the se blank.",
        ),
        (
            name == "treatment_hr" and kind == "normal",
            "A normal hazard ratio could be negative. Use lognormal.",
        ),
    ):
        if se and is_fault:
            raise InputError(fault)
    low, high = usual.low, usual.high
    if set(ends.values()) != {""}:
        if (
            usual.choices
            or usual.switch
            or (name in SETTINGS and name not in (*DISCOUNTS, "threshold"))
        ):
            raise InputError(f"{name} has no low and high. Vary it with --scenarios.")
        if "" in ends.values():
            raise InputError(f"{name} needs both a low and a high, or neither.")
        low, high = (usual.number(name, end) for end in ends.values())
        if not low <= mean <= high:
            raise InputError(f"{name}'s low and high must be on each side of its mean, {mean:g}.")
    elif name in DISCOUNTS:
        high, usual = max(high or 0, mean), replace(usual, for_all=True)
    return replace(usual, mean=mean, se=se, distribution=kind, low=low, high=high)
