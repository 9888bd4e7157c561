"""The first page."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from pynma.effects.splits import splittable_pairs
from pynma.effects.unanchored import NAIVE, joined_studies
from pynma.fitting.inconsistency import CONSISTENCY, STRATIFIED
from pynma.fitting.populations import longest_study
from pynma.notices import Notice
from pynma.report.analysis import Analysis, study_of
from pynma.report.content import Contents, Document
from pynma.report.figures.layout import side_by_side
from pynma.report.figures.population import MOST_BANDS, MOST_LINES, together_plot
from pynma.report.results import Results, by_treatment
from pynma.report.sections.captions import BANDS, ESTIMATES, EVIDENCE_KEY, EXTRAPOLATED
from pynma.report.sections.concerns import add_grave_warnings, add_limitations
from pynma.report.sections.parameters import add_effects_table
from pynma.report.sections.tails import add_lifetime_means
from pynma.report.wording import DAGGER, interval, percent, series


def add_findings(document: Document, analysis: Analysis, notices: Sequence[Notice]) -> None:
    add_opening(document, analysis, notices)
    results = analysis.results[0] if analysis.results else None
    if results:
        document.say(_population(analysis, results))
        document.say(_answer(results) if analysis.fit.diagnostics.converged else "")
    else:
        document.say(
            "This is an inconsistency model. It checks whether direct and indirect evidence "
            "agree, and defines no survival curves, so none are reported."
        )
    add_first_limitations(document, analysis, notices)
    if not results:
        add_effects_table(document, analysis.fit)
    else:
        add_estimates_table(document, results, "findings")
        add_lifetime_means(document, results)
        if len(results.curves.chosen) <= MOST_BANDS:
            add_survival_figure(document, analysis, results)
    document.blocks.append(Contents(printed=not analysis.one_study))


def add_opening(document: Document, analysis: Analysis, notices: Sequence[Notice]) -> None:
    about = analysis.populations[0].provenance if analysis.populations else analysis.fit.provenance
    document.section("Findings")
    add_grave_warnings(document, notices)
    document.say(about.prose, "The fit converged." * about.clean)


def add_first_limitations(
    document: Document, analysis: Analysis, notices: Sequence[Notice]
) -> None:
    untested = "The network has loops of evidence, and their consistency was not tested."
    add_limitations(document, notices, untested * _loops_untested(analysis))


def add_survival_figure(document: Document, analysis: Analysis, results: Results) -> None:
    """All the treatments in one panel, unless there are more of them than colours."""
    curves, count = results.curves, len(results.curves.chosen)
    if count > MOST_LINES:
        document.say(
            f"One panel cannot hold {count} curves legibly. Some treatments share a colour in this "
            "report's figures, and their symbols tell them apart."
        )
        return
    ends = {"During follow-up": results.shown_until}
    if results.horizon > results.shown_until:
        ends[f"Extrapolated to {results.when(results.horizon)}"] = results.horizon
    plots = {
        title: together_plot(curves, analysis.looks, "survival", end, with_data=True)
        for title, end in ends.items()
    }
    plot = side_by_side(plots)
    if count > MOST_BANDS:
        plot = replace(plot, columns=1, panels=[replace(p, height=2.7) for p in plot.panels])
    data = ", over its Kaplan-Meier curves (thin steps)" * (curves.observed is not None)
    lines = BANDS if count <= MOST_BANDS else "Lines are posterior medians."
    document.figure(
        "survival",
        f"Survival on every treatment in the {curves.population} population{data}. {lines} "
        + EVIDENCE_KEY,
        f"Modelled survival against time for {series(curves.chosen, 15)}.",
        plot,
    )


def add_estimates_table(document: Document, results: Results, name: str) -> None:
    curves, time = results.curves, results.restricted
    medians, gains = by_treatment(results.medians), by_treatment(results.gains(time))
    landmarks = {at: by_treatment(results.survival, at) for at in results.landmarks}
    header = ["Treatment", f"Median ({results.unit})"]
    header += [f"Survival at {results.when(at)} (%)" for at in landmarks]
    header += [f"RMST difference to {results.when(time)} ({results.unit})"] if gains else []
    rows = []
    for k in curves.chosen:
        row = [k, interval(medians[k], results.span, medians[k]["q50"] > results.end(k))]
        row += [interval(each[k], percent, at > results.end(k)) for at, each in landmarks.items()]
        if k in gains:
            row.append(interval(gains[k], results.span, time > results.end(k, curves.comparator)))
        rows.append(row + ["comparator"] * (len(header) - len(row)))
    cells = "".join(cell for row in rows for cell in row[1:])
    notes = [
        ESTIMATES,
        f"RMST: restricted mean survival time, against {curves.comparator}." if gains else "",
        "NR: not reached." if "NR" in cells else "",
        EXTRAPOLATED * (DAGGER in cells),
    ]
    parts = {
        "median": results.medians.drop(columns="probability"),
        "survival": results.survival,
        "rmst_difference": results.gains(time),
    }
    data = pd.concat(parts, names=["quantity"]).reset_index(level=0)
    first = ["quantity", "population", "treatment", "comparator", "time"]
    document.table(
        name,
        f"Survival on each treatment in the {curves.population} population.",
        header,
        rows,
        data=data[[*first, *data.columns.drop(first)]],
        note=" ".join(filter(None, notes)),
    )


def describe_population(analysis: Analysis, results: Results) -> str:
    curves, spec = results.curves, analysis.spec
    arms = analysis.network.arms
    trial = arms["follow_up"][arms["study"] == study_of(analysis.fit, curves)].max()
    longer = f", and outside evidence reaches {results.span(curves.follow_up)} {results.unit}"
    parts = [
        f"Follow-up ends at {results.span(trial)} {results.unit}"
        f"{longer * bool(curves.follow_up > trial)}."
    ]
    if spec.covariates and curves.observed is not None:
        parts.append("Curves are marginal: they average over that study's covariates.")
    elif spec.covariates:
        parts.append("Curves are for the patients named in brackets, on that study's baseline.")
    if spec.hazards == "stratified":
        parts.append("A stratified model has curves only for the arms that the study included.")
    parts.append(results.assumptions)
    return " ".join(parts)


def _loops_untested(analysis: Analysis) -> bool:
    found, network = analysis.inconsistency, analysis.network
    if found is None or set(found.fits) - {CONSISTENCY, STRATIFIED}:
        return False
    return bool(splittable_pairs(network, network.treatments))


def _population(analysis: Analysis, results: Results) -> str:
    name, why = results.curves.population, ""
    if results.curves.study in analysis.model.cohorts:
        why = ", a baseline study to which the trials' effects are applied"
    elif analysis.defaulted and len(analysis.fit.model.studies) > 1:
        longest = name.startswith(longest_study(analysis.model))
        why = (
            f", by default: it has the longest follow-up{' with these treatments' * (not longest)}"
        )
    described = describe_population(analysis, results)
    for group in (x for x in joined_studies(analysis.model) if x.name == results.curves.study):
        if group.method == NAIVE:
            return f"{series(group.treatments)} are taken to be alike. {described}"
        why = ", as it was weighted" * (results.curves.origin in group.weighted)
    return f"The results are for the population of {name}{why}. {described}"


def _answer(results: Results) -> str:
    """The treatment that is likeliest to be best, and what it gains."""
    curves, time = results.curves, results.restricted
    if len(curves.chosen) < 2:
        return ""
    best = max(by_treatment(results.ranks(time)).values(), key=lambda row: row["rank_1"])
    name, chance = (
        best["treatment"],
        "over 99%" if best["rank_1"] > 0.99 else f"{best['rank_1']:.0%}",
    )
    rests = ", which rests partly on extrapolation" * (time > results.end(*curves.chosen))
    answer = (
        f"Over {results.when(time)}, {name} is the most likely to give the longest mean survival "
        f"(probability {chance}{rests})."
    )
    if not (gain := by_treatment(results.gains(time)).get(name)):
        return answer
    middle, low, high = (results.span(gain[limit]) for limit in ("q50", "q2.5", "q97.5"))
    return (
        f"{answer} Its gain over {curves.comparator} in that time is {middle} {results.unit} (95% "
        f"credible interval {low} to {high})."
    )
