"""Tests that set the inputs so that the answer is known, in the manner of TECH-VER."""

from dataclasses import dataclass, field

import numpy as np

from pynma.arrays import Floats
from pynma.economics.model import Change, EconomicModel
from pynma.economics.quantities import (
    BY_BEING_TREATED,
    BY_STATE,
    BY_TIME_TO_DEATH,
    MULTIPLIERS,
    NO_CURE,
    SCHEDULED,
    TREATMENT_UTILITIES,
    is_money,
    utility_named,
)
from pynma.psa.endpoint import NONE

TOLERANCE = 1e-9  # of the gap, over 1 + the size of what is expected
RATE = 0.1
_WELL = {"utility_progression_free": 1, "utility_progressed": 1}
_CARE = {"cost_progression_free": 1, "cost_progressed": 1}


@dataclass(frozen=True, eq=False)
class BlackBox:
    """Under ``changes``, the ``total`` must be ``scale`` times the ``rule`` applied to a ``state``.

    The expected value is taken straight from the curves, and from nothing that the model works out.
    """

    text: str
    total: str
    changes: dict[str, float | str] = field(default_factory=dict)
    state: str = "os"
    rule: str = "area"
    scale: float = 1


def plain_inputs(model: EconomicModel) -> list[Change]:
    """What every test starts from: nothing costs or is worth anything, and nothing is
    discounted.
    """
    names = dict.fromkeys(name for name, _ in model.economics)
    zero = [name for name in names if is_money(name) or utility_named(name) or name in MULTIPLIERS]
    zero.remove("threshold")
    zero += ["event_disutility"] * ("event_disutility" in names)
    zero += ["discount_costs", "discount_effects", "utility_by_age"]
    zero += ["qaly_loss", "price_discount", "count_at_start"]
    zero += ["treatment_at_start", "half_cycle_deaths"]
    one = ["half_cycle", "apply_discounts", "dose_intensity", "treatment_hr", "past_progression"]
    return [
        *(Change(name, 0) for name in zero),
        *(Change(name, 1) for name in one),
        *[Change("utility_basis", BY_STATE)] * ("utility_basis" in names),
        Change("time_on_treatment", "progression"),
        Change("months_treated", 1e6),
        Change("horizon", float(model.years[-1])),
    ]


def black_boxes(model: EconomicModel) -> list[BlackBox]:
    cycle, drug = float(model.years[1]), {"cost_treatment": 1}
    no_cure: dict = {"PFS_nma_cure_at": NONE} if "PFS" in model.fitted else {}
    no_cure |= {} if model.background is None else {"years_to_cure": NO_CURE}
    tests: list[tuple] = [
        ("With no prices there is no cost", "costs", {}, "os", "constant", 0),
        ("Utilities of 0 give no QALYs", "qalys", {}, "os", "constant", 0),
        ("Life-years are the area under OS", "life_years"),
        ("No discounting gives equal totals", "discounted_life_years"),
        ("Utilities of 1 give life-years", "qalys", _WELL),
        (
            "A utility before progression alone gives the area under PFS",
            "qalys",
            {"utility_progression_free": 1},
            "free",
        ),
        ("A one-off loss is taken once", "qalys", {"qaly_loss": 0.5}, "os", "constant", -0.5),
        (
            "QALYs are discounted at the rate for effects",
            "qalys",
            _WELL | {"discount_effects": RATE},
            "os",
            "discounted",
        ),
        (
            "Life-years are discounted at that rate too",
            "discounted_life_years",
            {"discount_effects": RATE},
            "os",
            "discounted",
        ),
        (
            "Costs are discounted at the rate for costs",
            "costs",
            _CARE | {"discount_costs": RATE},
            "os",
            "discounted",
            12,
        ),
        (
            "Without the half-cycle correction, only those who end a cycle count",
            "life_years",
            {"half_cycle": 0},
            "os",
            "ends",
        ),
        (
            "A horizon of one cycle gives that cycle's time",
            "life_years",
            {"horizon": cycle},
            "os",
            "first",
        ),
        (
            "Costs after progression follow the area between the curves",
            "costs",
            {"cost_progressed": 1, "cost_later_treatment": 2},
            "progressed",
            "area",
            36,
        ),
        ("Everyone who dies is paid for once", "costs", {"cost_death": 1}, "os", "fall"),
        (
            "With no cure, everyone who leaves the first state is paid for once",
            "costs",
            {"cost_at_progression": 1} | no_cure,
            "free",
            "fall",
        ),
        ("A one-off cost is paid once", "costs", {"cost_once": 100}, "os", "constant", 100),
        (
            "Treatment until progression follows the area under PFS",
            "costs",
            drug | {"cost_administration": 2},
            "free",
            "area",
            36,
        ),
        (
            "Half the dose at 20% off costs 40%",
            "costs",
            drug | {"dose_intensity": 0.5, "price_discount": 0.2},
            "free",
            "area",
            4.8,
        ),
        (
            "A hazard ratio of 2 for stopping squares PFS",
            "costs",
            drug | {"treatment_hr": 2},
            "squared",
            "area",
            12,
        ),
        (
            "A fixed time of one cycle treats all who are alive in it",
            "costs",
            drug | {"time_on_treatment": "fixed", "months_treated": 12 * cycle},
            "os",
            "first",
            12,
        ),
        (
            "Kept from running past progression, a fixed time follows PFS",
            "costs",
            drug | {"time_on_treatment": "fixed", "past_progression": 0},
            "free",
            "area",
            12,
        ),
    ]
    states = {x.name: x.parts[0].state.replace("treated", "free") for x in model.lines if x.parts}
    for kind in model.schedule.amounts:
        name = SCHEDULED[kind]
        tests.append(
            (
                f"The schedule's {kind} is paid in its own cycles",
                "costs",
                {name: 1},
                states[name],
                kind,
            )
        )
    if bands := {band.name: 1 for band in model.ledger.bands}:
        text = "The bands of time to death add up to those who are alive"
        tests.append((text, "qalys", {"utility_basis": BY_TIME_TO_DEATH, **bands}))
    if given := [name for name, _ in model.economics if name in TREATMENT_UTILITIES]:
        basis = {"utility_basis": BY_BEING_TREATED}
        text = "Those on and off treatment add up to those who are alive"
        tests.append((text, "qalys", basis | dict.fromkeys(given, 1)))
        text = "A utility on treatment alone gives the area under PFS"
        tests.append((text, "qalys", basis | {"utility_on_treatment": 1}, "free"))
    if model.norms.name:
        tests.append(
            (
                "Utilities of 1 follow the norms as patients age",
                "qalys",
                _WELL | {"utility_by_age": 1},
                "os",
                "aged",
            )
        )
    if all(model.has_curve("TOT")):
        tests.append(
            (
                "Treatment follows its own curve",
                "costs",
                drug | {"time_on_treatment": "curve"},
                "tot",
                "area",
                12,
            )
        )
    if model.linked == ["PFS", "OS"]:
        waned = {f"{name}_nma_wane_{end}": 0 for name in model.linked for end in ("start", "end")}
        tests.append(
            (
                "Equal curves give no gain",
                "qalys",
                {"utility_progression_free": 1, "utility_progressed": 0.5} | waned,
                "os",
                "equal",
            )
        )
    return [BlackBox(*test) for test in tests]


def under_test(model: EconomicModel, test: BlackBox) -> EconomicModel:
    return model.changed([*(Change(*each) for each in test.changes.items()), *plain_inputs(model)])


def gap(model: EconomicModel, test: BlackBox) -> float:
    changed = under_test(model, test)
    observed = changed.base.totals[test.total]
    expected = observed.max() if test.rule == "equal" else test.scale * _expected(changed, test)
    return float(
        np.abs(observed - expected).sum() / (1 + np.abs(expected * np.ones(len(observed))).sum())
    )


def _expected(model: EconomicModel, test: BlackBox) -> Floats | float:
    base, years = model.base, model.years[:, None]
    free = np.minimum(base.pfs, base.os)
    states = {"os": base.os, "free": free, "progressed": base.os - free, "squared": free**2}
    state = (
        states[test.state]
        if base.tot is None or test.state != "tot"
        else np.minimum(base.tot, base.os)
    )
    middles, cycle = (state[:-1] + state[1:]) / 2, model.years[1]
    if test.rule in SCHEDULED:
        return (middles * model.schedule.amounts[test.rule]).sum(axis=0)
    return {
        "constant": 1,
        "area": cycle * middles.sum(axis=0),
        "discounted": cycle * (middles / (1 + RATE) ** (years[1:] - cycle / 2)).sum(axis=0),
        "aged": cycle * (middles * model.weights.age_factor).sum(axis=0),
        "ends": cycle * state[1:].sum(axis=0),
        "first": cycle * middles[0],
        "fall": state[0] - state[-1],
    }[test.rule]
