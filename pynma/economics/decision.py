"""What the model says to buy: by its PSA's means, and with every parameter at its mean."""

import numpy as np
import pandas as pd

from pynma.economics.frontier import incremental_table
from pynma.economics.model import EconomicModel

# Two ICERs disagree when one is this many times the other.
_ICER_RATIO = 1.5


def results_table(model: EconomicModel, probabilistic: bool) -> pd.DataFrame:
    """The fully incremental analysis."""
    totals = model.psa_means if probabilistic else model.base.totals
    table = incremental_table(totals["costs"], totals["qalys"])
    names = np.array(model.treatments, dtype=object)[table.index]
    table["against"] = [names[place] if place >= 0 else None for place in table["against"]]
    table.insert(0, "life_years", totals["life_years"][table.index])
    table.insert(0, "treatment", names)
    table["net_benefit"] = model.setting("threshold") * table["qalys"] - table["cost"]
    capped = totals["capped"][table.index]
    table["cycles_capped"] = capped if probabilistic else capped.astype(int)
    return table.reset_index(drop=True)


def best_buy(model: EconomicModel, probabilistic: bool) -> int:
    totals = model.psa_means if probabilistic else model.base.totals
    return int(np.argmax(model.setting("threshold") * totals["qalys"] - totals["costs"]))


def conclusion(model: EconomicModel) -> str:
    threshold, best = model.setting("threshold"), best_buy(model, True)
    benefit = threshold * model.psa["qalys"] - model.psa["costs"]
    evpi = (benefit.max(axis=1) - benefit[:, best]).mean()
    return (
        f"By the probabilistic means of {model.count:,} iterations, which are what to decide on, "
        f"{model.treatments[best]} is the best buy at {threshold:,.0f} a QALY. It is the best in "
        f"{(benefit.argmax(axis=1) == best).mean():.0%} of them, and the EVPI is {evpi:,.0f} a "
        "patient."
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
        f"{name}'s ICER is {_shown(first)} against {_shown(second)}"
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


def _shown(icer: float | str) -> str:
    return f"none ({icer})" if isinstance(icer, str) else f"{icer:,.0f}"
