"""The most cost-effective treatment: by the PSA's means, and with every parameter at its mean."""

import numpy as np
import pandas as pd

from pynma.economics.frontier import incremental_table
from pynma.economics.model import EconomicModel
from pynma.economics.results import NO_CHANGE, SAVING, icer_or_verdict, increments
from pynma.economics.severity import has_severity, severity_weight
from pynma.economics.uncertainty import chances, net_benefits
from pynma.money import money
from pynma.notices import Notice

# Two ICERs disagree when one is this many times the other.
_ICER_RATIO = 1.5
NICE_RANGE = (25_000.0, 35_000.0)  # pounds a QALY, from April 2026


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


def most_cost_effective(model: EconomicModel, probabilistic: bool) -> int:
    totals = model.totals(probabilistic)
    return int(np.argmax(model.setting("threshold") * totals["qalys"] - totals["costs"]))


def threshold_range(model: EconomicModel) -> tuple[float, ...]:
    """Its two ends: as given, or NICE's for a model in pounds. Otherwise there is none."""
    threshold = model.economics["threshold", ""]
    if threshold.low is not None and threshold.high is not None:
        return (threshold.low, threshold.high) if threshold.low < threshold.high else ()
    return NICE_RANGE if model.currency.upper() in ("£", "GBP") else ()


def conclusion(model: EconomicModel) -> str:
    """By the PSA's means: at the threshold, at the ends of its range, and with severity."""
    threshold, weight = model.setting("threshold"), severity_weight(model, True)
    best, chance = _leader(model, threshold)
    sentences = [
        f"{best} is the most cost-effective treatment at {money(threshold, model.currency)} a "
        f"QALY, on average over {model.count:,} probabilistic iterations. Its probability of being "
        f"so is {chance}."
    ]
    ends = [end for end in threshold_range(model) if end != threshold]
    if ends:
        sentences.append(f"The most cost-effective is {_leaders(model, ends)}.")
    if weight > 1:
        leaders = _leaders(model, sorted([threshold, *ends]), weight)
        sentences.append(f"With the severity weight of {weight:g} it is {leaders}.")
    return " ".join(sentences)


def comparison(model: EconomicModel, treatment: int) -> str:
    """Its mean increments against the comparator, whether or not either dominates."""
    cost, gain = (float(values[treatment]) for values in increments(model, True))
    name, comparator = model.treatments[treatment], model.treatments[model.comparator]
    icer, weight = icer_or_verdict(cost, gain), severity_weight(model, True)
    if not icer and isinstance(icer, str):
        return f"{name} and {comparator} have the same costs and QALYs."
    if isinstance(icer, str):
        verdict = f"so it is {icer}"
    else:
        verdict = f"an ICER of {money(icer, model.currency)} {SAVING if gain < 0 else 'a QALY'}"
        if weight > 1:
            verdict += f" ({money(icer / weight, model.currency)} with the severity weight)"
    return (
        f"Against {comparator}, {name} gives {abs(gain):.3f} "
        f"{'fewer' if gain < -NO_CHANGE else 'more'} QALYs and costs "
        f"{money(abs(cost), model.currency)} {'less' if cost < -NO_CHANGE else 'more'}, {verdict}."
    )


def _leader(model: EconomicModel, threshold: float) -> tuple[str, str]:
    """The treatment with the most mean net benefit, and its probability of having the most."""
    benefit = net_benefits(model, threshold)
    best = int(benefit.mean(axis=0).argmax())
    chance = chances(benefit)[best]
    return model.treatments[best], "over 99%" if chance > 0.99 else f"{chance:.0%}"


def _leaders(model: EconomicModel, thresholds: list[float], weight: float = 1) -> str:
    parts, previous = [], None
    for threshold in thresholds:
        name, chance = _leader(model, weight * threshold)
        lead = f"{name} " * (name != previous)
        parts.append(f"{lead}at {money(threshold, model.currency)} ({chance})")
        previous = name
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def disagreement(model: EconomicModel) -> list[Notice]:
    """How the deterministic analysis would mislead, if it would."""
    names, found = model.treatments, []
    if (mean := most_cost_effective(model, True)) != (base := most_cost_effective(model, False)):
        found.append(f"the most cost-effective treatment is {names[mean]} against {names[base]}")
    both = [_icers(model, probabilistic) for probabilistic in (True, False)]
    apart = [
        f"{name}'s ICER is {_shown(first, model)} against {_shown(second, model)}"
        for name, first, second in zip(names, *both, strict=True)
        if _differ(first, second, model.setting("threshold"))
    ]
    found += apart[:3] + [f"{len(apart) - 3} more ICERs differ"] * (len(apart) > 3)
    fact = (
        f"The probabilistic results differ from the deterministic ones: {'; '.join(found)}. The "
        "deterministic analysis has every parameter at its mean, which does not give the mean "
        "curve."
    )
    remedy = "Decide on the probabilistic results."
    return [Notice("analyses-disagree", fact, remedy)] if found else []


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
