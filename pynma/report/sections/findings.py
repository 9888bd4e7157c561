"""The first page."""

from collections.abc import Sequence

import pandas as pd

from pynma.effects.splits import splittable_pairs
from pynma.fitting.inconsistency import CONSISTENCY, STRATIFIED
from pynma.fitting.populations import longest_study
from pynma.report.analysis import Analysis, study_of
from pynma.report.content import Contents, Document
from pynma.report.figures.population import MOST_BANDS, MOST_LINES, together_plot
from pynma.report.results import Results, by_treatment
from pynma.report.sections.captions import BANDS, ESTIMATES, EVIDENCE_KEY, EXTRAPOLATED
from pynma.report.sections.parameters import add_effects_table
from pynma.report.sections.tails import add_lifetime_means
from pynma.report.wording import DAGGER, interval, percent, sentence, series


def add_findings(document: Document, analysis: Analysis, warnings: Sequence[str]) -> None:
    document.section("Findings")
    about = analysis.populations[0].provenance if analysis.populations else analysis.fit.provenance
    clean = analysis.fit.diagnostics.clean
    document.say(
        name_endpoint(analysis),
        f"Model: {about.model[0].lower()}{about.model[1:]}.",
        about.convergence if clean else "",
    )
    results = analysis.results[0] if analysis.results else None
    if results:
        trusted = analysis.fit.diagnostics.converged
        document.say(_population(analysis, results), _leader(results) if trusted else "")
    else:
        document.say(
            "This is an inconsistency model. It checks whether direct and indirect evidence "
            "agree, and defines no survival curves, so none are reported."
        )
    add_first_warnings(document, analysis, warnings)
    if not results:
        add_effects_table(document, analysis.fit)
    else:
        add_estimates_table(document, results, "findings")
        add_lifetime_means(document, analysis, results)
        if len(results.curves.chosen) <= MOST_BANDS:
            add_survival_figure(document, analysis, results)
    document.blocks.append(Contents())


def name_endpoint(analysis: Analysis) -> str:
    return f"Endpoint: {analysis.labels.endpoint or 'not named; give it with `--endpoint`'}."


def add_first_warnings(document: Document, analysis: Analysis, warnings: Sequence[str]) -> None:
    """Before the table, so that no number of treatments can push a warning off the page."""
    document.each("warning", warnings)
    document.say(
        "None of the checks described in this report raised a warning." if not warnings else "",
        "The network has loops of evidence, and their consistency was not tested."
        if _loops_untested(analysis)
        else "",
    )


def add_survival_figure(document: Document, analysis: Analysis, results: Results) -> None:
    """All the treatments in one panel, unless there are more of them than colours."""
    curves, count = results.curves, len(results.curves.chosen)
    if count <= MOST_LINES:
        lines = BANDS if count <= MOST_BANDS else "Lines are posterior medians."
        document.figure(
            "survival",
            f"Survival on every treatment in the {curves.population} population. {lines} "
            + EVIDENCE_KEY,
            f"Survival against time for {series(curves.chosen, 15)}.",
            together_plot(curves, analysis.looks, "survival", results.shown_until),
        )
    else:
        document.say(
            f"One panel cannot hold {count} curves legibly. Some treatments share a colour in this "
            "report's figures, and their symbols tell them apart."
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
        f"Follow-up there ends at {results.span(trial)} {results.unit}"
        f"{longer * bool(curves.follow_up > trial)}."
    ]
    if spec.covariates and curves.observed is not None:
        parts.append("Curves are marginal: they average over that study's covariates.")
    elif spec.covariates:
        parts.append("Curves are for the patients named in brackets, on that study's baseline.")
    if spec.hazards == "stratified":
        parts.append("A stratified model has curves only for the arms that the study included.")
    if results.has_scenario:
        parts.append(sentence(f"long-term assumptions: {results.assumptions}"))
    return " ".join(parts)


def _loops_untested(analysis: Analysis) -> bool:
    found, network = analysis.inconsistency, analysis.network
    if found is None or set(found.fits) - {CONSISTENCY, STRATIFIED}:
        return False
    return bool(splittable_pairs(network, network.treatments))


def _population(analysis: Analysis, results: Results) -> str:
    name = results.curves.population
    why = ""
    if results.curves.study in analysis.model.cohorts:
        why = " It is a baseline study, to which the trials' effects are applied."
    elif analysis.defaulted and len(analysis.fit.model.studies) > 1:
        among = (
            "" if name.startswith(longest_study(analysis.model)) else " that has these treatments"
        )
        why = f" No population was chosen, so this is the study with the longest follow-up{among}."
    return f"Population: {name}.{why} {describe_population(analysis, results)}"


def _leader(results: Results) -> str:
    if len(results.curves.chosen) < 2:
        return ""
    ranks, time = results.ranks(results.restricted), results.restricted
    best = max(by_treatment(ranks).values(), key=lambda row: row["rank_1"])
    share = best["rank_1"]
    chance = "over 99%" if share > 0.99 else f"{share:.0%}"
    rests = (
        ", which rests partly on extrapolation"
        if time > results.end(*results.curves.chosen)
        else ""
    )
    return (
        f"{best['treatment']} is the most likely to have the longest RMST to "
        f"{results.when(time)} (probability {chance}{rests})."
    )
