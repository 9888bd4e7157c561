"""The first page: the decision, its limitations, and the results across the thresholds."""

import math
from collections.abc import Sequence

import pandas as pd

from pynma.economics import words
from pynma.economics.decision import comparison, conclusion, results_table, threshold_range
from pynma.economics.results import pairwise_table
from pynma.economics.severity import severity_weight
from pynma.economics.uncertainty import chances, net_benefits
from pynma.notices import Notice
from pynma.report.content import Contents
from pynma.report.economic.pages import Pages, qalys, share, text
from pynma.report.sections.concerns import add_grave_warnings, add_limitations
from pynma.report.wording import series

_MOST_NAMED = 5


def add_summary(pages: Pages, notices: Sequence[Notice]) -> None:
    document, model = pages.document, pages.model
    count = len(model.treatments)
    document.section("Summary")
    add_grave_warnings(document, notices)
    if words.confidential(model):
        document.say("Confidential: this report holds price discounts.", role="warning")
    populations = dict.fromkeys(
        model.fitted[name].first.curves.population for name in ("OS", "PFS") if name in model.fitted
    )
    document.say(
        f"This analysis compares the costs and quality-adjusted life-years (QALYs) of "
        f"{series(model.treatments) if count <= _MOST_NAMED else f'{count} treatments'} "
        f"over {model.setting('horizon'):.4g} years"
        + f", in the population of {series(populations)}" * bool(populations)
        + ".",
        f"It assumes that those who are progression-free at {model.cure_time:.4g} years are cured."
        * math.isfinite(model.cure_time),
    )
    document.say(conclusion(model))
    document.say(comparison(model, pages.appraisal.intervention), words.plateau(model))
    add_limitations(document, notices)
    add_results_table(pages, True)
    _add_thresholds(pages, 1)
    if (weight := severity_weight(model, True)) > 1:
        _add_thresholds(pages, weight)
    document.blocks.append(Contents(printed=count > 2))


def add_results_table(pages: Pages, probabilistic: bool) -> None:
    """Totals, and every treatment's increments against the comparator, dominated or not."""
    model, kind = pages.model, "probabilistic" if probabilistic else "deterministic"
    frontier = results_table(model, probabilistic).set_index("treatment")
    data = pairwise_table(model, probabilistic).set_index("treatment").loc[frontier.index]
    data["life_years"], weight = frontier["life_years"], severity_weight(model, probabilistic)
    data.loc[pages.comparator, ["incremental_cost", "incremental_qalys"]] = None
    columns: dict = {
        "Treatment": ("treatment", text),
        "Cost": ("cost", pages.money),
        "Life-years": ("life_years", qalys),
        "QALYs": ("qalys", qalys),
        "Incremental cost": ("incremental_cost", pages.money),
        "Incremental QALYs": ("incremental_qalys", qalys),
        "ICER": lambda row: pages.icer(row["incremental_cost"], row["incremental_qalys"]),
    }
    if weight > 1:
        columns[f"ICER, QALYs weighted by {weight:g}"] = lambda row: pages.icer(
            row["incremental_cost"], weight * row["incremental_qalys"]
        )
    if len(model.treatments) > 2:
        data["frontier_icer"], data["status"] = frontier["icer"], frontier["status"]
        columns["ICER, fully incremental"] = lambda row: pages.frontier_icer(
            row["frontier_icer"], row["status"]
        )
    pages.table(
        f"pairwise-{kind}",
        f"Results for each patient, with increments against {pages.comparator} ({kind}).",
        data.reset_index(),
        columns,
        note="ICER: incremental cost-effectiveness ratio, the extra cost of each QALY gained. "
        "Costs and QALYs are discounted, and life-years are not.",
    )


def _add_thresholds(pages: Pages, weight: float) -> None:
    model, weighted = pages.model, weight > 1
    data = pd.DataFrame({"treatment": model.treatments})
    benefits: dict = {}
    probabilities: dict = {}
    for threshold in sorted({model.setting("threshold"), *threshold_range(model)}):
        benefit, at = net_benefits(model, weight * threshold), f"at_{threshold:.10g}"
        means = benefit.mean(axis=0)
        data[f"net_benefit_{at}"] = means - means[model.comparator]
        data[f"probability_{at}"] = chances(benefit)
        benefits[f"Net benefit at {pages.money(threshold)}"] = (
            f"net_benefit_{at}",
            pages.whole_money,
        )
        probabilities[f"Probability at {pages.money(threshold)}"] = f"probability_{at}", share
    in_order_of_cost = results_table(model, True)["treatment"]
    pages.table(
        "thresholds" + "-weighted" * weighted,
        "Net monetary benefit, and the probability of being the most cost-effective, by threshold"
        + f", with QALYs weighted by {weight:g} for severity" * weighted
        + ".",
        data.set_index("treatment").loc[in_order_of_cost].reset_index(),
        {"Treatment": ("treatment", text), **benefits, **probabilities},
        note=f"Net benefit is against {pages.comparator}. The treatment with the highest is the "
        "most cost-effective." * (not weighted),
    )
