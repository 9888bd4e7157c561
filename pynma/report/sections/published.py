"""Evidence that is not patients: what each link rests on, the fit to it, and its methods."""

import numpy as np
import pandas as pd

from pynma.curves.summaries import summarise
from pynma.data.kinds import WEIGHTED
from pynma.data.network import comparisons_of, has_only_patients
from pynma.effects.observations import gather_observations
from pynma.families.likelihood import mean_log_hazards
from pynma.fitting.pairwise import Z
from pynma.report.analysis import Analysis
from pynma.report.content import Document
from pynma.report.sections.captions import ESTIMATES
from pynma.report.wording import fixed, interval, ratio, series


def add_links(document: Document, analysis: Analysis) -> None:
    if has_only_patients(analysis.network) or not (found := comparisons_of(analysis.network)):
        return
    rows = [[" vs. ".join(pair), "; ".join(studies)] for pair, studies in found.items()]
    document.table(
        "links", "What each direct comparison rests on.", ["Comparison", "Studies"], rows, names=2
    )


def add_published_ratios(document: Document, analysis: Analysis) -> None:
    """Each beside what the model makes of it."""
    model, data = analysis.model, analysis.network.contrasts.query("derived == 0")
    if analysis.fit.members or not len(data):
        return
    seen = gather_observations(model, model.constant_ratios)
    logs = dict(
        zip(
            seen.ratios.arms, mean_log_hazards(model, analysis.fit.draws, seen)[:, :-1], strict=True
        )
    )
    fitted = np.array([logs[j, k] - logs[j, b] for j, k, b in data.to_numpy()[:, :3]]).T
    residual = (data["log_hr"] - fitted.mean(axis=0)) / data["se"]
    data = data.drop(columns="derived").assign(residual=residual, **summarise(np.exp(fitted)))
    document.subsection("Published hazard ratios")
    document.table(
        "published-hazard-ratios",
        "Each published hazard ratio, beside the model's for that study.",
        ["Study", "Comparison", "Published (95% CI)", "Fitted (95% CrI)", "Residual"],
        [
            [
                row["study"],
                f"{row['treatment']} vs. {row['comparator']}",
                interval(
                    {
                        key: np.exp(row["log_hr"] + z * row["se"])
                        for key, z in (("q2.5", -Z), ("q50", 0), ("q97.5", Z))
                    },
                    ratio,
                ),
                interval(row, ratio),
                fixed(row["residual"], 1),
            ]
            for row in data.to_dict("records")
        ],
        names=2,
        data=pd.DataFrame(data),
        note=f"{ESTIMATES} A residual is in standard errors of the log ratio, and one past 2 is a "
        "poor fit.",
    )


def add_evidence_methods(document: Document, analysis: Analysis) -> None:
    network, model = analysis.network, analysis.model
    if WEIGHTED in network.evidence.values():
        document.say(
            "A weighted patient's log-likelihood is multiplied by their weight, as in a "
            "matching-adjusted comparison (Signorovitch et al. 2010). Each arm's weights are "
            "scaled to sum to its effective sample size, (Σw)² / Σw². This is approximate."
        )
    if len(network.counts):
        document.say(
            "The events of a count are binomial, among those at risk at its start, with the "
            "probability 1 − S(end) / S(start). For one count from time 0 and proportional "
            "hazards, that is the complementary log-log model of Dias, Sutton et al. 2013."
        )
    if len(network.contrasts):
        document.say(
            "The published log hazard ratios of a study are jointly normal, with known "
            "covariances, about the model's (Dias, Sutton et al. 2013).",
            "Such a study has no baseline, so it is not a population." if model.studies else "",
            "The model's is the mean of its log hazard ratio at eight quantiles of the event times "
            "of a similar trial, within the study's follow-up and on that trial's baseline."
            if model.hosts and not model.constant_ratios
            else "",
        )
    if model.cohorts:
        document.say(
            f"Each baseline study ({series(model.cohorts)}) has parameters of its own for its own "
            "treatment's curve. The other treatments' effects are applied to that, against that "
            "treatment. Its data therefore do not inform the relative effects."
        )
    if model.classes:
        document.say(
            "The treatments of a class have one effect, and one shape."
            if model.spec.class_effects == "common"
            else "The effects d of a class are normal about its mean, with one SD for all classes. "
            "Any effects on the shape stay each treatment's own.",
            "The classes of two or more are:",
        )
        document.each(
            "bullet", [f"{name}: {series(own, 200)}." for name, own in model.classes.items()]
        )


def left_out(analysis: Analysis) -> str:
    """LOO's units, in words."""
    network = analysis.network
    tables = {
        "a patient's outcome": network.patients,
        "a count": network.counts,
        "a study's set of hazard ratios": network.contrasts,
    }
    return " or ".join(words for words, table in tables.items() if len(table))
