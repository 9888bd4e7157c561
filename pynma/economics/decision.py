"""What the model says to buy: by its PSA's means, and with every parameter at its mean."""

import numpy as np
import pandas as pd

from pynma.economics.frontier import incremental_table
from pynma.economics.model import EconomicModel
from pynma.economics.severity import has_severity, severity_weight
from pynma.economics.uncertainty import chances, net_benefits, worth_of_knowing

# Two ICERs disagree when one is this many times the other.
_ICER_RATIO = 1.5


def money(value: float, currency: str) -> str:
    """To the whole unit, or to the hundredth where it is under 100 and has any."""
    size = round(abs(value), 0 if abs(value) >= 100 else 2)
    digits = f"{size:,.{2 if size % 1 else 0}f}"
    return f"{'−' * bool(value < 0 < size)}{with_space(currency)}{digits}"


def with_space(currency: str) -> str:
    """A code such as CHF stands apart from its number."""
    return currency + "\N{NO-BREAK SPACE}" * currency[-1:].isalpha()


def results_table(model: EconomicModel, probabilistic: bool) -> pd.DataFrame:
    """The fully incremental analysis."""
    totals = model.totals(probabilistic)
    table = incremental_table(totals["costs"], totals["qalys"])
    names = np.array(model.treatments, dtype=object)[table.index]
    table["against"] = [names[place] if place >= 0 else None for place in table["against"]]
    table.insert(0, "life_years", totals["life_years"][table.index])
    table.insert(0, "treatment", names)
    table["net_benefit"] = model.setting("threshold") * table["qalys"] - table["cost"]
    capped = totals["capped"][table.index]
    table["cycles_capped"] = capped if probabilistic else capped.astype(int)
    if has_severity(model):
        table["weighted_icer"] = table["icer"] / severity_weight(model, probabilistic)
    return table.reset_index(drop=True)


def best_buy(model: EconomicModel, probabilistic: bool) -> int:
    totals = model.totals(probabilistic)
    return int(np.argmax(model.setting("threshold") * totals["qalys"] - totals["costs"]))


def conclusion(model: EconomicModel) -> str:
    threshold, best = model.setting("threshold"), best_buy(model, True)
    benefit, weight = net_benefits(model, threshold), severity_weight(model, True)
    weighted = model.treatments[net_benefits(model, weight * threshold).mean(axis=0).argmax()]
    return (
        f"By the probabilistic means of {model.count:,} iterations, which are what to decide on, "
        f"{model.treatments[best]} is the best buy at {money(threshold, model.currency)} a QALY. "
        f"It is the best in {chances(benefit)[best]:.0%} of them, and the EVPI is "
        f"{money(float(worth_of_knowing(benefit)), model.currency)} a patient."
        + f" With the severity weight of {weight:g}, the best buy is {weighted}."
        * (weight > 1)
    )


def disagreement(model: EconomicModel) -> str:
    """How iteration 0 would mislead, or nothing."""
    names, found = model.treatments, []
    if (mean := best_buy(model, True)) != (base := best_buy(model, False)):
        found.append(
            f"the best buy is {names[mean]} by the means, but {names[base]} at iteration 0"
        )
    both = [_icers(model, probabilistic) for probabilistic in (True, False)]
    apart = [
        f"{name}'s ICER is {_shown(first, model)} against {_shown(second, model)}"
        for name, first, second in zip(names, *both, strict=True)
        if _differ(first, second, model.setting("threshold"))
    ]
    found += apart[:3] + [f"{len(apart) - 3} more ICERs differ"] * (len(apart) > 3)
    if not found:
        return ""
    return (
        "The probabilistic and the deterministic results disagree, as written: "
        f"{'; '.join(found)}. Iteration 0 has the parameters' means, which do not give the mean "
        "curve. Decide on the probabilistic results."
    )


def _icers(model: EconomicModel, probabilistic: bool) -> list[float | str]:
    """On the frontier, against the treatment before; or the status of one that has none."""
    table = results_table(model, probabilistic).set_index("treatment").loc[list(model.treatments)]
    return [
        status.lower() if np.isnan(icer) else icer
        for icer, status in zip(table["icer"], table["status"], strict=True)
    ]


def _differ(first: float | str, second: float | str, threshold: float) -> bool:
    if isinstance(first, str) or isinstance(second, str):
        return isinstance(first, str) != isinstance(second, str)
    low, high = sorted([first, second])
    return high > _ICER_RATIO * low or low < threshold < high


def _shown(icer: float | str, model: EconomicModel) -> str:
    return f"none ({icer})" if isinstance(icer, str) else money(icer, model.currency)
