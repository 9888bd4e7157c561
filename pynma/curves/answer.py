"""What an analysis comes to: each treatment's median, mean and gain."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pynma.curves import tables
from pynma.curves.curve_set import CurveSet
from pynma.curves.integrals import restricted_mean, time_quantile
from pynma.curves.summaries import summarise
from pynma.data.display import as_text
from pynma.units import per_year

_HEADINGS = {"median": "Median", "mean": "Mean", "gain": "Gain", "hr": "Hazard ratio"}


def answer_table(curves: CurveSet, horizon: float) -> pd.DataFrame:
    """By treatment: ``median``, ``mean`` and ``gain``, each with its ``_low`` and ``_high``.

    Times are in the curves' unit, as is ``horizon``. The median is a posterior median. The mean, up
    to the horizon, and its gain over the comparator's are posterior means, so that they add up.
    Hazard ratios alone give only ``hr``.
    """
    count, comparator = len(curves.chosen), curves.comparator_place
    summaries: Mapping[str, Mapping[Any, Any]]
    if curves.ratios_only:
        ratios = tables.ratios(curves, horizon, curves.comparator).set_index("treatment")
        summaries = {"hr": ratios.reindex(curves.chosen).to_dict("series")}
    else:
        medians = time_quantile(curves.hazards, np.array([0.5]))[:, :count, 0]
        means = restricted_mean(curves.hazards, np.array([horizon]))[..., 0]
        summaries = {
            "median": summarise(medians),
            "mean": summarise(means[:, :count]),
            "gain": summarise(means[:, :count] - means[:, [comparator]]),
        }
    columns = {
        name + suffix: np.asarray(summary[statistic])
        for name, summary in summaries.items()
        for suffix, statistic in (
            ("", "mean" if name in ("mean", "gain") else "q50"),
            ("_low", "q2.5"),
            ("_high", "q97.5"),
        )
    }
    return pd.DataFrame(columns, pd.Index(curves.chosen, name="treatment"))


def answer_text(curves: CurveSet, horizon: float) -> str:
    """That table for a terminal, under what it is of."""
    table, unit = answer_table(curves, horizon), curves.time_unit
    endpoint = curves.provenance.labels.endpoint
    decimals = 2 if curves.ratios_only or unit == "years" else 0 if unit == "days" else 1
    shown = [name for name in _HEADINGS if name in table and (name != "gain" or curves.others)]

    def cell(treatment: object, row: Mapping[Any, float], name: str) -> str:
        if name in ("gain", "hr") and treatment == curves.comparator:
            return "comparator"
        centre, low, high = (_number(row[name + end], decimals) for end in ("", "_low", "_high"))
        return f"{centre} ({low} to {high})"

    rows = [["Treatment", *(_HEADINGS[name] for name in shown)]]
    rows += [
        [str(treatment), *(cell(treatment, row, name) for name in shown)]
        for treatment, row in table.to_dict("index").items()
    ]
    body = as_text(rows, 1)
    if not curves.provenance.converged:  # the table may be saved without the warnings
        body = f"The fit did not converge: do not rely on these.\n\n{body}"
    if curves.ratios_only:
        lead = f"Hazard ratios{f' for {endpoint}' * bool(endpoint)} against {curves.comparator}"
        return f"{lead}, with 95% credible intervals\n\n{body}"
    key = (
        f"Means are to {horizon / per_year(unit):.3g} years"
        + f", and gains are in the mean, against {curves.comparator}" * bool(curves.others)
        + f". Follow-up in this population ends at {curves.follow_up:.3g} {unit}."
        + " NR: not reached." * bool(np.isinf(table["median_high"]).any())
    )
    return (
        f"{endpoint or 'Survival'} in the population of {curves.population}, in {unit}, with 95% "
        f"credible intervals\n\n{body}\n\n{key}"
    )


def _number(value: float, decimals: int) -> str:
    # Adding 0 turns −0.0 into 0.0.
    return "NR" if math.isinf(value) else f"{round(value, decimals) + 0:,.{decimals}f}"
