"""What every output says of the model: its money, its assumptions and its cautions."""

import numpy as np

from pynma.data.checks.contents import endpoint_code
from pynma.economics.decision import disagreement
from pynma.economics.model import ENDPOINTS, EconomicModel
from pynma.economics.norms import AGES
from pynma.economics.severity import has_severity
from pynma.errors import counted, listed
from pynma.psa.accuracy import curve_cautions

_LARGE_CAP = 0.05  # of the progression-free time
_MISSED_CORRELATION = 0.05
_ALIVE_AT_THE_END = 0.05
_INDEPENDENT = (
    "PFS and OS are sampled independently. In patients they are correlated, so this PSA can "
    "misstate the uncertainty, and PFS passes OS more often than it would."
)


def placeholder_warning(model: EconomicModel) -> str:
    if not model.placeholders:
        return ""
    return (
        f"{len(model.placeholders)} of the economic inputs are placeholders, so the results mean "
        "nothing yet. Replace them on the Inputs sheet, or with --inputs."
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
    }


def cautions(model: EconomicModel) -> list[str]:
    """What a user should know before relying on the results."""
    found = list(filter(None, [disagreement(model)]))
    for name, data in model.fitted.items():
        named = data.first.curves.provenance.labels.endpoint
        if endpoint_code(named) in {"PFS", "OS"} - {name}:
            found.append(
                f"The fit given as {name} is of '{named}'. Check that they are not swapped."
            )
        # The others are about a decision on life-years, which time on treatment does not give.
        own = curve_cautions(data.accuracy) if name == "TOT" else data.cautions
        found += [f"{name}: {text}" for text in own]
    found += [
        f"The curves of {ENDPOINTS[name]} come from a table, so the PSA leaves out their "
        f"uncertainty."
        for name in model.given
    ]
    totals = model.base.totals
    large = totals["years_capped"] > _LARGE_CAP * (totals["years_free"] + totals["years_capped"])
    if large.any():
        found.append(
            f"Capping PFS at OS removes over {_LARGE_CAP:.0%} of the progression-free time of "
            f"{listed(np.array(model.treatments)[large])}. Check that the fits are not swapped, "
            f"and how the curves extrapolate."
        )
    if (os := model.fitted.get("OS")) and not (os.scenario.needs_comparator or os.scenario.learned):
        last = os.first.curves.link_end(*model.treatments)
        if os.horizon > 2 * last:
            found.append(
                f"Evidence on OS compares every treatment only to {last:.3g} {os.unit}, and the "
                f"horizon is {os.horizon:g}. As written, the effects in between are the model's "
                f"own extrapolation. Try --extrapolation learned, --past-evidence, --wane and "
                f"--life-table."
            )
    if any(
        abs(x.mean() - model.correlation) > _MISSED_CORRELATION for x in model.correlations.values()
    ):
        found.append(
            f"No order of the draws has the correlation that was asked for. {correlation(model)}"
        )
    return found + _severity(model)


def _severity(model: EconomicModel) -> list[str]:
    if not has_severity(model):
        lacking = (
            "The severity weight is not worked out, since the norms have no qx or mx up to age 99. "
            "Add one, or give --life-table."
        )
        return [lacking] if model.norms.name else []
    alive, found = (
        {
            kind: float(np.mean(cohort.os[..., -1, model.comparator]))
            for kind, cohort in (
                ("the PSA", model.iterations),
                ("the deterministic run", model.base),
            )
        },
        [],
    )
    if alive[kind := max(alive, key=alive.__getitem__)] > _ALIVE_AT_THE_END and (
        model.years[-1] + np.nan_to_num(model.setting("age")) < AGES - 1
    ):
        fate = (
            "A table of curves ends there, so the QALY shortfall is overstated. Add later rows."
            if model.curves_end < model.years[-1] + model.years[1]
            else "The QALY shortfall follows them at the last cycle's hazard, and not by the "
            "curves. Lengthen --horizon."
        )
        found.append(
            f"In {kind}, {alive[kind]:.0%} of the comparator's patients outlive the cycles. {fate}"
        )
    return found
