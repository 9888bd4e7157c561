"""The curves of the target population, and of any further ones."""

import pandas as pd

from pynma.curves import tables
from pynma.report.analysis import Analysis
from pynma.report.content import Document
from pynma.report.figures.population import MOST_BANDS, apart_plot
from pynma.report.limitations import population_notices
from pynma.report.results import Results, by_treatment
from pynma.report.sections.captions import BANDS, ESTIMATES, EVIDENCE_KEY, EXTRAPOLATED, MEANS
from pynma.report.sections.concerns import add_limitations
from pynma.report.sections.findings import (
    add_estimates_table,
    add_survival_figure,
    describe_population,
)
from pynma.report.sections.parameters import add_effects_table
from pynma.report.sections.rankings import add_rankings
from pynma.report.wording import interval, ratio, series


def add_population(document: Document, analysis: Analysis) -> None:
    results = analysis.results[0]
    document.section(f"Results in the {results.curves.population} population")
    document.subsection("Survival")
    if not analysis.one_study and analysis.spec.hazards != "stratified":
        document.say("Each treatment's effect is applied to this population's baseline hazard.")
    _add_survival(document, analysis, results)
    _add_rmst(document, results)
    if results.others:
        document.subsection("Hazard ratios")
        _add_hazard_ratios(document, analysis, results)
    if len(results.curves.treatments) > 2 or (results.others and not analysis.one_study):
        add_rankings(document, analysis, results)


def add_other_populations(document: Document, analysis: Analysis) -> None:
    if len(analysis.results) < 2:
        return
    document.section("Other populations")
    left_out = [curves.population for curves in analysis.populations[len(analysis.results) :]]
    document.say(
        "These are reported in brief. The first population of a report gets the full account.",
        f"For length, {series(left_out)} are left out." if left_out else "",
    )
    for results in analysis.results[1:]:
        document.subsection(results.curves.population)
        document.say(describe_population(analysis, results))
        add_estimates_table(document, results, "survival")
        add_limitations(document, population_notices(results))
        add_survival_figure(document, analysis, results)
        _add_rmst(document, results)


def _add_survival(document: Document, analysis: Analysis, results: Results) -> None:
    curves = results.curves
    if len(curves.chosen) > MOST_BANDS:  # with fewer, it is on the first page
        add_survival_figure(document, analysis, results)
    if results.others and len(curves.treatments) > 2:
        document.figure(
            "survival-by-treatment",
            f"Survival on each treatment in the {curves.population} population, beside "
            f"{curves.comparator}. {BANDS} {EVIDENCE_KEY}",
            f"Survival against time, with a panel for each of {series(curves.chosen, 15)}.",
            apart_plot(curves, analysis.looks, "survival", results.shown_until),
        )


def _add_rmst(document: Document, results: Results) -> None:
    found = {time: results.rmst(time) for time in results.rmst_times}
    columns = {time: by_treatment(table) for time, table in found.items()}
    document.table(
        "rmst",
        f"Restricted mean survival time ({results.unit}) in the {results.curves.population} "
        "population.",
        ["Treatment", *(f"To {results.when(time)}" for time in found)],
        [
            [k, *(results.estimate(c[k], t, t > results.end(k)) for t, c in columns.items())]
            for k in results.curves.chosen
        ],
        data=pd.concat(found.values()),
        note=f"{ESTIMATES} {MEANS} Not discounted. {EXTRAPOLATED}",
    )


def _add_hazard_ratios(document: Document, analysis: Analysis, results: Results) -> None:
    curves, against = results.curves, results.curves.comparator
    steady = results.constant_hr is not None
    if analysis.model.has_one_hazard_ratio:
        document.say(
            "The model has proportional hazards.",
            "Each comparison has one hazard ratio, before any long-term assumption."
            if steady
            else "The next table gives the constant effects that it estimates. The ratios of this "
            "population's overall hazards, which follow it, can still change with time.",
        )
        add_effects_table(document, analysis.fit)
    else:
        document.say("Hazard ratios change with time in this model, so no single one is given.")
    document.figure(
        "hazard-ratios",
        f"Hazard ratios against {against} over time, on a log scale; below 1 favours the first "
        f"treatment. {BANDS} Very wide bands are cut at the frame. {EVIDENCE_KEY}",
        f"Hazard ratio against time for {series(results.others, 15)}, each against {against}.",
        apart_plot(curves, analysis.looks, "hr", results.shown_until),
    )
    if steady and not results.has_scenario:
        return
    table = tables.ratios(curves, results.landmarks, curves.comparator)
    columns = {time: by_treatment(table, time) for time in results.landmarks}
    past_evidence = max(columns) > min(curves.link_ends[k] for k in results.others)
    document.table(
        "hazard-ratios",
        f"Hazard ratios against {against} at landmark times.",
        ["Treatment", *(f"At {results.when(time)}" for time in columns)],
        [
            [k, *(interval(c[k], ratio, t > curves.link_ends[k]) for t, c in columns.items())]
            for k in results.others
        ],
        data=table,
        note=f"{ESTIMATES} {EXTRAPOLATED * past_evidence}".strip(),
    )
