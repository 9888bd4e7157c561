"""Scenarios: the user's, and those that every appraisal asks for."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

from pynma.curves.learned_rule import CONSTANTS_IN_CELLS, PLATEAUS, LearnedRule
from pynma.curves.scenario_options import make_scenario, plateau_chance
from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.reading import Reading
from pynma.data.tables.sources import Source
from pynma.data.tables.words import clean, header_key
from pynma.economics.inputs import VALUE_ROLES, cell_values, keys_of, unit_factor
from pynma.economics.model import Change, EconomicModel, check_model
from pynma.economics.quantities import COSTING, NO_CURE, Economics, Quantity
from pynma.errors import InputError, listed, require_one_of
from pynma.psa.endpoint import NONE, Endpoint
from pynma.settings.population import EXTRAPOLATIONS, PAST_EVIDENCE
from pynma.units import parse_duration, snapped

Scenarios = Mapping[str, tuple[Change, ...]]
SCENARIO_TABLE = Declaration(
    "scenarios", {"scenario": Role("scenario", "name")} | VALUE_ROLES, 2_000
)
_MOST_SCENARIOS = 200
_Row = tuple[str, str, str, float | str]  # a scenario, a parameter, a treatment and a value
_CHOICES = {"extrapolation": EXTRAPOLATIONS, "past_evidence": PAST_EVIDENCE, "floor": ("off", "on")}
_OF_CURVES = (
    "model",
    "family",
    *_CHOICES,
    "wane",
    "smr",
    "plateau",
    "cure_at",
    *(f"learned_{c}" for c in CONSTANTS_IN_CELLS),
)
_RULES = {
    ("extrapolation", "constant"): "The model's own tail",
    ("extrapolation", "learned"): "Learned extrapolation",
    ("past_evidence", "model"): "Hazard ratios as modelled past the evidence",
    ("past_evidence", "hold"): "Hazard ratios held past the evidence",
    ("past_evidence", "no-benefit"): "No benefit past the evidence",
    ("floor", "off"): "No mortality floor",
    ("plateau", "no"): "No plateau",
    ("plateau", "possible"): "A plateau is possible",
    ("cure_at", NONE): "No cure",
}


def read_scenarios(source: Source, model: EconomicModel) -> Scenarios:
    found, last = dict[str, tuple[Change, ...]](), {}
    with _reading(source, model.economics, model.currency) as table:
        for at, (scenario, name, treatment, value) in _rows(table, model.economics).items():
            with table.faults_gathered(at):
                new, earlier = changes_for(model, name, value, treatment), found.get(scenario, ())
                if {(c.name, c.treatment) for c in new} & {(c.name, c.treatment) for c in earlier}:
                    raise InputError(f"'{scenario}' changes {name} twice. Delete one row.")
                found[scenario], last[scenario] = (*earlier, *new), at
        for scenario, changes in found.items():
            with table.faults_gathered(last[scenario]):
                _try(model, changes)
    return found


def scenario_rows(source: Source, economics: Economics, currency: str) -> list[_Row]:
    """As far as they can be checked with no curves."""
    with _reading(source, economics, currency) as table:
        rows = _rows(table, economics)
        for at, (_, name, treatment, value) in rows.items():
            with table.faults_gathered(at):
                if name != "horizon" and (name in dict(economics.keys()) or name == "discount"):
                    economics[keys_of(name, treatment, economics)[0]].number(name, value)
    return list(rows.values())


def _reading(source: Source, economics: Economics, currency: str) -> Reading:
    subjects = list(dict.fromkeys(k for _, k in economics if k))
    return Reading(source, SCENARIO_TABLE, currency=currency, known={"treatment": subjects})


def _rows(table: Reading, economics: Economics) -> dict[int, _Row]:
    if len(set(table["scenario"])) > _MOST_SCENARIOS:
        raise InputError(
            f"{table.table.source} is past the limit of {_MOST_SCENARIOS} scenarios. Keep fewer."
        )
    in_percent, usual, rows = (
        table.in_percent("mean"),
        {name: x for (name, _), x in economics.items()},
        {},
    )
    curves = [prefix + name for prefix in ("", "pfs_", "os_", "tot_") for name in _OF_CURVES]
    for at, value in enumerate(cell_values(table, "mean")):
        scenario, name, treatment, unit = (
            table[x][at] for x in ("scenario", "parameter", "treatment", "unit")
        )
        with table.faults_gathered(at):
            if not name or treatment not in ("", *(k for _, k in economics)):
                continue  # the reader has named it
            if name not in curves:
                require_one_of("input", name, [*usual, "discount", *_OF_CURVES, *COSTING])
            if name.endswith(("horizon", "wane", "_at")) and unit:
                value = re.sub(r"(?<=\d)(?= ?(,|to|$))", f" {unit}", clean(value))
            elif isinstance(value, float):
                quantity = usual.get(
                    "discount_costs" if name == "discount" else name, Quantity(name, 0)
                )
                value *= unit_factor(table, at, name, quantity, in_percent[at])
            rows[at] = scenario, name, treatment, value
    return rows


def usual_scenarios(model: EconomicModel) -> Scenarios:
    """Each other model, long-term rule, horizon and discount rate that would change anything."""
    found = {}
    for label, name, value in _usual(model):
        with suppress(InputError):  # a rule that these curves cannot have
            changes = changes_for(model, name, value)
            if _try(model, changes):
                found[label] = changes
    return found


def changes_for(
    model: EconomicModel, name: str, value: float | str, treatment: str = ""
) -> tuple[Change, ...]:
    """What one row of a scenario does to the workbook's cells."""
    prefix, _, rest = name.partition("_")
    endpoints, bare = (
        ([prefix.upper()], rest) if prefix in ("pfs", "os", "tot") else (["PFS", "OS"], name)
    )
    if name == "cure_at":  # OS follows; os_cure_at would cure the progressed too
        endpoints = ["PFS"]
    if value == "":
        raise InputError(f"{name} has no value. Fill it in.")
    if name == "cure_at" and model.background is not None and not treatment:
        off = str(value).lower() in (NONE, "off", "no")
        name, bare = "years_to_cure", ""
        value = NO_CURE if off else parse_duration(_with_unit(value, "cure_at"), "years")
    if bare in _OF_CURVES:
        if treatment and bare not in ("model", "family"):
            raise InputError(f"{name} is the same for all. Leave its treatment blank.")
        fitted = {each: model.fitted[each] for each in endpoints if each in model.fitted}
        if not fitted:
            raise InputError(f"{name} needs a fit, and {' and '.join(endpoints)} has none.")
        changes = _of_curves(fitted, bare, value)
        if treatment:
            return tuple(_for_one(model, change, treatment) for change in changes)
        if bare == "cure_at" and changes[0].value != NONE and "OS" in model.fitted:
            _require_floor(name, [model.fitted["OS"]])
        return changes
    keys = keys_of(name, treatment, model.economics)
    if name == "horizon":
        value = parse_duration(_with_unit(value, name), "years", "horizon")
        if not 0 < value <= model.years[-1] + 1e-9:
            raise InputError(
                f"The cycles end at {model.years[-1]:.4g} years. Give a horizon within that, or a "
                f"longer --horizon."
            )
    usual = model.economics[keys[0]]
    number = usual.number(name, value)
    value = usual.choices[int(number) - 1] if usual.choices else number
    inputs = [Change(own, value, treatment) for own in dict.fromkeys(own for own, _ in keys)]
    if name in ("age", "male_share"):
        inputs += [
            Change(f"{each}_nma_{name}", value)
            for each, own in model.fitted.items()
            if own.scenario.floor
        ]
    return tuple(inputs)


def _for_one(model: EconomicModel, change: Change, treatment: str) -> Change:
    name = change.name.partition("_")[0]
    endpoint = model.fitted[name]
    require_one_of(
        "treatment", treatment, [k for k in model.treatments if k in endpoint.iterations.chosen]
    )
    if not endpoint.can_mix_models:
        raise InputError(
            f"A model for one treatment needs several fits of {name}, which have the same "
            "evidence and background mortality, and no cure model inside an average."
        )
    return Change(change.name, change.value, treatment)


def _of_curves(fitted: Mapping[str, Endpoint], name: str, value: float | str) -> tuple[Change, ...]:
    word, first = str(value).lower(), next(iter(fitted.values()))
    cells: dict[str, float | str] = {name: word if name in _CHOICES else value}
    if name in ("model", "family"):
        chosen = {
            each: found for each, own in fitted.items() if (found := _model_named(own, str(value)))
        }
        if not chosen:
            every = dict.fromkeys(own for each in fitted.values() for own in each.model_names)
            raise InputError(
                f"No fit is a '{value}'. Choose from {listed(every)}, or give more fits."
            )
        return tuple(Change(f"{each}_nma_model", found) for each, found in chosen.items())
    if name in _CHOICES:
        require_one_of(f"{name}:", word, _CHOICES[name])
    elif name == "wane":
        period = (
            None
            if word in (NONE, "off", "no")
            else [_with_unit(part, name) for part in word.replace(" to ", ",").split(",")]
        )
        start, end = make_scenario(first.unit, wane=period).wane or (NONE, NONE)
        cells = {"wane_start": start, "wane_end": end}
    elif name == "plateau":
        cells = {name: word if word in PLATEAUS else plateau_chance(value)}
    elif name == "cure_at":
        off = word in (NONE, "off", "no")
        cells = {
            name: NONE if off else snapped(parse_duration(_with_unit(value, name), first.unit))
        }
    elif name == "smr":
        if isinstance(value, str) or not 0 < value < math.inf:
            raise InputError(f"smr must be a number above 0, not '{value}'.")
    else:
        LearnedRule.of({name.removeprefix("learned_"): value})
    if name == "smr" or cells.get("floor") == "on":
        _require_floor(name, fitted.values())
    changes = [Change(f"{each}_nma_{cell}", x) for each in fitted for cell, x in cells.items()]
    # A plateau and a cure lead to the floor, so they go with it.
    for prefix, endpoint in fitted.items() if cells.get("floor") == "off" else ():
        changes += [Change(f"{prefix}_nma_plateau", "no")] * bool(endpoint.scenario.plateau)
        changes += [Change(f"{prefix}_nma_cure_at", NONE)] * bool(endpoint.scenario.cure_at)
    return tuple(changes)


def _require_floor(name: str, endpoints: Iterable[Endpoint]) -> None:
    if not all(endpoint.scenario.floor for endpoint in endpoints):
        raise InputError(
            f"{name} needs a life table. Give --life-table, and turn the floor off in a scenario."
        )


def _model_named(endpoint: Endpoint, wanted: str) -> str | None:
    """By its name, or the start of it."""
    keys, key = (
        {name: "".join(filter(str.isalnum, name.lower())) for name in endpoint.model_names},
        header_key(wanted),
    )
    found = [name for name in keys if name == wanted] or [
        name for name in keys if keys[name].startswith(key)
    ]
    if len(found) > 1:
        raise InputError(f"'{wanted}' could be {listed(found)}. Give the whole name.")
    return next(iter(found), None)


def _with_unit(value: float | str, name: str) -> str:
    if not str(value).strip()[-1:].isalpha():
        raise InputError(
            f"Give {name} with its unit, as in {'3y,5y' if name == 'wane' else '10y'}."
        )
    return str(value)


def _try(model: EconomicModel, changes: tuple[Change, ...]) -> bool:
    """Whether it changes any result."""
    check_model(changed := model.changed(changes))
    return any(
        abs(changed.base.totals[name] - model.base.totals[name]).max() > 1e-9
        for name in ("costs", "qalys")
    )


def _usual(model: EconomicModel) -> Iterator[tuple[str, str, float | str]]:
    for name, endpoint in model.fitted.items():
        for fit in endpoint.model_names[0 if endpoint.treatment_models else 1 :]:
            yield f"{name}: {fit}", f"{name.lower()}_model", fit
    yield from ((label, *rule) for rule, label in _RULES.items())
    if any(endpoint.scenario.plateau for endpoint in model.fitted.values()):
        yield "A plateau is certain", "plateau", 1
    yield "Cure at 5 years", "cure_at", "5y"
    yield "No waning", "wane", NONE
    if not any(own.scenario.wane for own in model.fitted.values()):
        yield "Effects wane from 5 to 10 years", "wane", "5y,10y"
    yield from ((f"Horizon of {years} years", "horizon", f"{years}y") for years in (5, 10, 20))
    yield from (
        (f"Discount rates of {100 * rate:g}%", "discount", rate) for rate in (0, 0.015, 0.06)
    )
    yield "List prices", "apply_discounts", 0
    yield "Full doses", "dose_intensity", 1
    yield "No doses missed or reduced", "drug_intensity", 1
    yield "No wastage", "wastage", 0
    if basis := model.economics.get(("utility_basis", "")):
        yield from (
            (f"Utilities by {x.replace('on', 'being on')}", "utility_basis", x)
            for x in basis.choices
        )
    yield "No treatment past progression", "past_progression", 0
    yield "Utilities do not change with age", "utility_by_age", 0
    yield "No half-cycle correction", "half_cycle", 0
