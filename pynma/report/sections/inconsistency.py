"""Whether studies agree: heterogeneity, and direct against indirect evidence."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pynma.curves.summaries import LIMITS
from pynma.data.graph import direct_comparisons
from pynma.errors import counted
from pynma.fitting.inconsistency import CONSISTENCY, STRATIFIED, UME, Inconsistency, split_row
from pynma.fitting.populations import population_curves
from pynma.fitting.posterior import Posterior
from pynma.notices import Notice
from pynma.report.analysis import Analysis, study_of
from pynma.report.content import Document
from pynma.report.figures.comparisons import Forest, ForestRow, forest_plot
from pynma.report.figures.style import INK, Look
from pynma.report.results import Results, by_treatment
from pynma.report.sections.captions import ESTIMATES, EXTRAPOLATED
from pynma.report.sections.pairwise import add_pairwise
from pynma.report.sections.parameters import explain_d, three_places
from pynma.report.wording import fixed, interval, p_value, ratio

_SOURCES = {"direct": "o", "indirect": "s", "network": "D"}
_SPREADS = {
    "tau": "The between-study SD of the treatment effects, τ,",
    "class_sd": "The SD of the effects within a class",
    "sigma_departure": "The SD of the studies' own departures from proportionality",
}


def lone_split(fit: Posterior) -> dict[str, Any]:
    """A node-split's estimates, with no consistency model to give the network's."""
    first, second = sorted(fit.spec.split or (), key=fit.model.treatments.index)
    row = split_row((first, second), fit, fit)
    return {name: value for name, value in row.items() if not name.startswith("network")}


def add_agreement(document: Document, analysis: Analysis) -> None:
    document.section("Heterogeneity and inconsistency")
    if analysis.fit.members:
        document.say("An average has neither of its own. See the report of each of its models.")
        add_pairwise(document, analysis)
        return
    document.subsection("Heterogeneity")
    _add_heterogeneity(document, analysis)
    add_pairwise(document, analysis)
    document.subsection("Inconsistency")
    if analysis.inconsistency:
        _add_inconsistency(document, analysis.inconsistency)
        return
    document.say(
        "No consistency model was given, so the inconsistency models could not be compared with "
        "one."
    )
    if splits := [fit for fit in analysis.fits.values() if fit.spec.split]:
        same = [f for f in splits if explain_d(f) == explain_d(splits[0])]
        _add_splits(document, pd.DataFrame(map(lone_split, same)), splits[0])


def _add_heterogeneity(document: Document, analysis: Analysis) -> None:
    comparisons, spec = direct_comparisons(analysis.network.arms), analysis.spec
    repeated = sum(len(studies) > 1 for studies in comparisons.values())
    document.say(
        "The main model has fixed effects: it assumes that every study of a comparison estimates "
        "the same effect, and does not measure heterogeneity."
        if spec.effects == "fixed"
        else "",
        f"More than one study made {repeated or 'none'} of the "
        f"{counted(len(comparisons), 'direct comparison')}.",
        "With so little replication, any estimate of heterogeneity depends heavily on its prior."
        if repeated < 3 and spec.effects == "random"
        else "",
    )
    for name, fit in analysis.fits.items():
        if fit is analysis.fit or fit.spec.is_consistency_model:
            priors = fit.spec.parsed_priors
            for parameter, row in (
                fit.summary().filter(list(_SPREADS), axis=0).to_dict("index").items()
            ):
                model = "the main model" if fit is analysis.fit else f"“{name}”"
                document.say(
                    f"{_SPREADS[str(parameter)]} is {interval(row, three_places)} in {model}, "
                    f"under a {priors[str(parameter)]} prior."
                )
    varies = spec.effects == "random" or spec.random_departures
    if varies and analysis.results and analysis.results[0].others:
        _add_predictive(document, analysis.fit, analysis.results[0])


def _add_predictive(document: Document, fit: Posterior, main: Results) -> None:
    study, against, time = study_of(fit, main.curves), main.curves.comparator, main.restricted
    tables = {
        label: Results(
            population_curves(fit, study, main.curves.chosen, against, predictive=new), main.horizon
        ).gains(time)
        for label, new in (("Mean of the studies", False), ("In a new study", True))
    }
    columns = [by_treatment(table) for table in tables.values()]
    document.table(
        "predictive",
        f"Difference from {against} in RMST to {main.when(time)} ({main.unit}) in the {study} "
        "population as fitted, without and with the heterogeneity of a new study.",
        ["Treatment", *tables],
        [
            [k, *(interval(c[k], main.span, time > main.end(k, against)) for c in columns)]
            for k in main.others
        ],
        data=pd.concat(tables, names=["effect"]).reset_index(level=0),
        note=f"{ESTIMATES} {EXTRAPOLATED}",
    )


def _add_inconsistency(document: Document, found: Inconsistency) -> None:
    for text in found.findings:
        document.say(text.limitation if isinstance(text, Notice) else text)
    if len(found.splits):
        _add_splits(document, found.splits, found.fits[CONSISTENCY])
    if set(found.fits) - {CONSISTENCY, STRATIFIED}:
        models = found.models.loc[list(found.fits)]
        columns = {"looic": "LOOIC", "difference": "Above the best", "difference_se": "SE"}
        columns |= {"dic": "DIC"} | ({"tau": "τ (median)"} if "tau" in models else {})
        document.table(
            "inconsistency-models",
            "The consistency model beside the inconsistency models.",
            ["Model", *columns.values()],
            [
                [str(name), *(fixed(row[key], 3 if key == "tau" else 1) for key in columns)]
                for name, row in models.to_dict("index").items()
            ],
            data=models.reset_index(),
            note="Unrelated mean effects follow Dias et al. 2013." if UME in found.fits else "",
        )
    if found.by_study is not None:
        document.table(
            "stratified-by-study",
            "LOOIC in each study with shared non-proportional effects, and with a separate "
            "baseline for every arm.",
            ["Study", "Shared effects", "Stratified", "Difference", "SE"],
            [[row[0], *(fixed(x, 1) for x in row[1:])] for row in found.by_study.itertuples()],
            data=found.by_study.reset_index(),
            note="A positive difference favours the stratified model.",
        )


def _add_splits(document: Document, splits: pd.DataFrame, fit: Posterior) -> None:
    as_ratio = fit.model.has_one_hazard_ratio
    form = ratio if as_ratio else lambda value: fixed(value, 2)
    sources = [source for source in _SOURCES if f"{source}_q50" in splits]
    scale = "exp(d)" if as_ratio else "d"
    note = explain_d(fit).replace(
        f"against {fit.spec.reference}", "of the first against the second"
    )

    def estimate(split: Mapping[Any, Any], source: str) -> dict[str, float]:
        values = {limit: split[f"{source}_{limit}"] for limit in LIMITS}
        return {limit: math.exp(x) if as_ratio else x for limit, x in values.items()}

    rows, forests = [], []
    for split in splits.to_dict("records"):
        name = f"{split['second']} vs. {split['first']}"
        each = {source: estimate(split, source) for source in sources}
        least = max(0.001, 2 / fit.diagnostics.draws)
        cells = [interval(summary, form) for summary in each.values()]
        rows.append([name, *cells, p_value(split["p_value"], least)])
        lines = [
            ForestRow(source.title(), Look(INK, _SOURCES[source]), each[source], cell)
            for source, cell in zip(sources, cells, strict=True)
        ]
        forests.append(
            Forest(name, "Hazard ratio (log scale)" if as_ratio else "d", lines, as_ratio)
        )
    document.table(
        "node-splits",
        f"Direct and indirect estimates of {scale}, from node-splitting (Dias et al. 2010).",
        ["Comparison", *(source.title() for source in sources), "p-value"],
        rows,
        data=splits,
        note=f"{ESTIMATES} {note} The p-value is twice the smaller posterior tail of the "
        "difference between direct and indirect.",
    )
    document.figure(
        "node-splits",
        f"Direct and indirect estimates of {scale} for each comparison that was split. {ESTIMATES}",
        "Forest plots of the direct and indirect estimates for each comparison that was split.",
        forest_plot(forests),
    )
