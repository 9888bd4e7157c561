"""What every output says of the model: its placeholders and its assumptions."""

import math

from pynma.economics.model import ENDPOINTS, Change, EconomicModel
from pynma.economics.quantities import (
    BY_BEING_TREATED,
    BY_STATE,
    BY_TIME_TO_DEATH,
    NO_LIMIT,
    PRICE_DISCOUNTS,
)
from pynma.errors import counted

_INDEPENDENT = (
    "PFS and OS are sampled independently. In patients they are correlated, so this PSA can "
    "misstate the uncertainty, and PFS passes OS more often than it would."
)
MIXED_MODELS = (
    "Treatments with different models are drawn from different fits, so the PSA takes them as "
    "independent. They lose the correlation that a shared baseline gives, which usually overstates "
    "the uncertainty in their difference, and that difference is no longer one fit's estimate."
)


def confidential(model: EconomicModel) -> bool:
    return any(x.mean for key, x in model.economics.items() if key[0] in PRICE_DISCOUNTS)


def correlation(model: EconomicModel) -> str:
    if not model.orders:
        return (
            _INDEPENDENT
            if {"PFS", "OS"} <= set(model.fitted)
            else "Curves from a table are not sampled."
        )
    pairs = [
        f"{name.replace('TOT', ENDPOINTS['TOT'])} with {model.pairs[name]} "
        f"from {found.min():.2f} to {found.max():.2f}"
        for name, found in model.correlations.items()
    ]
    return (
        f"The endpoints' posterior draws are paired for a rank correlation of "
        f"{model.correlation:g} between the areas under their curves. Across treatments it is: "
        f"{'; '.join(pairs)}."
    )


def plateau(model: EconomicModel) -> str:
    """Life-years without and with it, if it is possible."""
    names = [name for name, endpoint in model.fitted.items() if endpoint.scenario.plateau]
    if not names:
        return ""
    without, levelled = (
        model.changed(Change(f"{name}_nma_plateau", chance) for name in names).base.totals[
            "life_years"
        ]
        for chance in (0, 1)
    )
    years = zip(model.treatments, without, levelled, strict=True)
    return (
        "Life-years without and with the plateau, with every parameter at its mean: "
        f"{'; '.join(f'{name} {low:.2f} and {high:.2f}' for name, low, high in years)}."
    )


def _long_term(model: EconomicModel) -> dict[str, str]:
    found = {}
    if text := plateau(model):
        found["Plateau"] = (
            f"{text} In the PSA each endpoint has its plateau in draws of its own. The "
            "deterministic analysis mixes the curves with and without one."
        )
    if math.isfinite(model.cure_time):
        floor = (
            model.fitted["PFS"].scenario.floor
            if "PFS" in model.fitted
            else model.general_population
        )
        multiple = f"{floor.smr:g} times " if floor and floor.smr != 1 else ""
        found["Cure"] = (
            f"Those who are progression-free at {model.cure_time:.4g} years are taken to be "
            f"cured: they have {multiple}the general population's mortality, and do not progress. "
            "After that OS keeps its hazard, but is raised to PFS wherever it would be lower."
        )
    return found


def _time_on_treatment(model: EconomicModel) -> str:
    """Only the ways that some treatment has."""
    ways: dict[str, list[str]] = {}
    for name in model.treatments:
        basis = model.economics["time_on_treatment", name].shown
        way = {
            "progression": "follows progression-free survival",
            "curve": "follows its own curve",
            "fixed": "lasts for a fixed time",
        }[str(basis)]
        if basis == "progression" and model.economics["treatment_hr", name].mean != 1:
            way += " with a hazard ratio"
        ways.setdefault(way, []).append(name)
    described = [f"{way} for {', '.join(names)}" for way, names in ways.items()]
    limited = ", or at the longest time allowed" * bool(
        (model.means("months_treated") < NO_LIMIT).any()
    )
    return (
        f"Time on treatment {'; and '.join(described if len(ways) > 1 else ways)}. It ends at "
        f"death{limited}. Stopping changes costs, and not survival."
    )


def _price_adjustments(model: EconomicModel) -> str:
    used = ["the dose intensity"] * bool((model.means("dose_intensity") != 1).any())
    used += ["any confidential discount"] * bool(
        confidential(model) and model.setting("apply_discounts")
    )
    return f" A treatment's own price is scaled by {' and '.join(used)}." * bool(used)


def utility_basis(model: EconomicModel) -> str:
    basis = model.economics.get(("utility_basis", ""))
    return {
        BY_STATE: "Each living state has its own utility.",
        BY_BEING_TREATED: "Utility depends on being on or off the first treatment.",
        BY_TIME_TO_DEATH: "Utility depends on the time to death. Past the last cycle OS keeps that "
        "cycle's hazard, so the horizon is not taken for death.",
    }[str(basis.shown) if basis else BY_STATE]


def _costing(model: EconomicModel) -> dict[str, str]:
    costing, found = model.costing, {}
    if costing.dosing.rows:
        found["Dosing"] = (
            f"From {costing.dosing.name}. Each dose is paid on its day, for those then on "
            "treatment. With wastage it is the cheapest whole vials at list price, averaged over a "
            "lognormal weight or surface area, and a pack of tablets is paid when it is opened. A "
            "drug has one discount, in every regimen and line."
        )
    if costing.events.rows:
        found["Adverse events"] = (
            f"From {costing.events.name}. An incidence applies once, when its treatment starts, "
            "and a rate to the time on it. Treatments share each event's cost and loss."
        )
    if costing.later.rows:
        found["Later treatments"] = (
            f"From {costing.later.name}. A course is paid in full at progression, and a treatment "
            "until death for each month progressed. Each first treatment's shares are one "
            "Dirichlet. They change costs, and not survival."
        )
    mixed = [
        f"{name} of {k} is {fit}"
        for name, endpoint in model.fitted.items()
        for k, fit in endpoint.treatment_models.items()
    ]
    if mixed:
        found["Models"] = f"{'; '.join(mixed)}. The rest have the first fit. {MIXED_MODELS}"
    return found


def assumptions(model: EconomicModel) -> dict[str, str]:
    x = model.setting
    counted_at = {0: "start", 0.5: "middle", 1: "end"}[model.weights.position]
    usual = {
        "States": "The share of patients who are progression-free is PFS, capped at OS. The share "
        "who have progressed is OS less that, and the rest have died.",
        "Cycles": f"The model runs for {counted(len(model.years) - 1, 'cycle')} of "
        f"{365.25 * model.years[1]:.4g} "
        f"days, to a horizon of {x('horizon'):.4g} years. Patients are counted at the {counted_at} "
        f"of each" + (", and for treatment at its start." if x("treatment_at_start") else "."),
        "Discounting": f"Discounting is at {100 * x('discount_costs'):g}% a year for costs and "
        f"{100 * x('discount_effects'):g}% for effects, "
        f"{'by whole years' if x('discount_by_years') else 'from when patients are counted'}. "
        f"One-off costs and losses fall at time 0.",
        "Time on treatment": _time_on_treatment(model),
        "Costs": f"Costs are in {model.currency}.{_price_adjustments(model)}"
        + f" Costs by cycle, from {model.schedule.name}, add to the monthly ones."
        * bool(model.schedule.amounts),
        "Utilities": f"{utility_basis(model)} "
        + (
            f"Utilities change with age in proportion to the norms ({model.norms.name}), "
            f"from age {x('age'):g}, with {x('male_share'):.0%} men."
            if x("utility_by_age")
            else "Utilities do not change with age."
        ),
        "Uncertainty": f"{correlation(model)} Each cost and utility is sampled independently, but "
        f"one that was given once for all treatments is one parameter.",
    }
    return usual | _long_term(model) | _costing(model)
