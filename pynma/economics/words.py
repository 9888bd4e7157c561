"""What every output says of the model: its placeholders and its assumptions."""

import math

from pynma.economics.model import Change, EconomicModel
from pynma.errors import counted

_INDEPENDENT = (
    "PFS and OS are sampled independently. In patients they are correlated, so this PSA can "
    "misstate the uncertainty, and PFS passes OS more often than it would."
)


def confidential(model: EconomicModel) -> bool:
    return bool(model.means("price_discount").any())


def correlation(model: EconomicModel) -> str:
    if not model.orders:
        return (
            _INDEPENDENT
            if {"PFS", "OS"} <= set(model.fitted)
            else "Curves from a table are not sampled."
        )
    pairs = [
        f"{name} with {model.pairs[name]} from {found.min():.2f} to {found.max():.2f}"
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
            f"{text} In the PSA each endpoint has its plateau in draws of its own, and in "
            "iteration 0 it mixes the curves with and without one."
        )
    if math.isfinite(model.cure_time):
        found["Cure"] = (
            f"Those who are progression-free at {model.cure_time:.4g} years then have the general "
            "population's mortality, times the SMR, and nobody progresses. After that OS keeps its "
            "hazard, but is raised to PFS wherever it would be lower."
        )
    return found


def assumptions(model: EconomicModel) -> dict[str, str]:
    x = model.setting
    counted_at = {0: "start", 0.5: "middle", 1: "end"}[model.weights.position]
    return {
        "States": "Progression-free is PFS, capped at OS. Progressed is OS less that. The rest are "
        "dead.",
        "Cycles": f"{counted(len(model.years) - 1, 'cycle')} of {365.25 * model.years[1]:.4g} "
        f"days, to a horizon of {x('horizon'):.4g} years. Patients are counted at the {counted_at} "
        f"of each" + (", and for treatment at its start." if x("treatment_at_start") else "."),
        "Discounting": f"{100 * x('discount_costs'):g}% a year for costs and "
        f"{100 * x('discount_effects'):g}% for effects, "
        f"{'by whole years' if x('discount_by_years') else 'from when patients are counted'}. "
        f"One-off costs and losses fall at time 0.",
        "Time on treatment": "It follows PFS with a hazard ratio, or its own curve, or is fixed. "
        "It ends at death, and at its longest time. Stopping changes costs, and not survival.",
        "Costs": f"In {model.currency}. Dose intensity and any discount apply to the treatment's "
        f"own price."
        + f" Costs by cycle, from {model.schedule.name}, add to the monthly ones."
        * bool(model.schedule.amounts),
        "Utilities": f"Utilities change with age in proportion to the norms ({model.norms.name}), "
        f"from age {x('age'):g}, with {x('male_share'):.0%} men."
        if x("utility_by_age")
        else "Utilities do not change with age.",
        "Uncertainty": f"{correlation(model)} Each cost and utility is sampled independently, but "
        f"one that was given once for all treatments is one parameter.",
    } | _long_term(model)
