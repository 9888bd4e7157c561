"""Each unanchored comparison: its results by every method, its overlap, and what could undo it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pynma.effects.unanchored import NAIVE, REGRESSION, joined_studies
from pynma.matching.weights import Matched
from pynma.report.adjustment.alternatives import Alternatives
from pynma.report.analysis import Analysis
from pynma.report.content import Document
from pynma.report.figures.layout import Panel, Plot
from pynma.report.figures.style import MUTED
from pynma.report.wording import duration, fixed, interval, ratio, series

_BINS = 30


def add_unanchored(document: Document, analysis: Analysis) -> None:
    groups = joined_studies(analysis.model) if analysis.spec.is_consistency_model else []
    if groups:
        document.section("Comparisons that were not randomised")
    for group in groups:
        found = Alternatives(analysis.fit, group, [*analysis.fits.values(), *analysis.reweighted])
        if groups[1:]:
            document.subsection(series(group.treatments))
        document.say(
            f"{series(group.treatments)} share no arm, and were compared as if they were arms of "
            "one trial. An adjustment allows only for the covariates that it is given. None "
            "repairs differences in the endpoint, the start of follow-up or who was eligible."
        )
        _add_results(document, found, analysis.network.time_unit)
        if not isinstance(found.matched, str):
            _add_overlap(document, found.matched)


def _add_results(document: Document, found: Alternatives, unit: str) -> None:
    table, main = found.results(), found.group.method
    missing = [
        f"There is no {method} result: {why}."
        for method, why in found.fits.items()
        if isinstance(why, str)
    ]
    if table.empty:
        document.say(*missing)
        return
    table = table.sort_values(["treatment", "comparator"], kind="stable")
    end = float(f"{found.follow_up:.3g}")
    rows = [
        [
            f"{row['treatment']} vs. {row['comparator']}",
            row["method"].capitalize()
            + " (this report's)" * (row["method"] == main)
            + " (did not converge)" * (not row["converged"]),
            "None" if pd.isna(row["population"]) else row["population"],
            interval(_summary(row, "gain"), lambda x: fixed(x, 2 if end < 10 else 1)),
            interval(_summary(row, "hr"), ratio),
            f"{fixed(row['e_value'], 2)} ({fixed(row['e_value_of_limit'], 2)})",
        ]
        for row in table.to_dict("records")
    ]
    has_regression = not isinstance(found.fits[REGRESSION], str)
    document.table(
        "unanchored",
        "The unanchored comparison by each method.",
        [
            "Comparison",
            "Method",
            "Population",
            f"RMST difference to {duration(end, unit)} ({unit})",
            "Average hazard ratio",
            "E-value (of the limit)",
        ],
        rows,
        names=3,
        data=table,
        note="Posterior medians with 95% credible intervals, from this report's model on these "
        "studies alone, over the follow-up that they share. The hazard ratio is marginal, and "
        "averaged over the events' times."
        + f" The regression is on {series(found.covariates, 30)}." * has_regression
        + " It has an M-spline for its baseline." * (has_regression and not found.is_spline),
    )
    document.say(*missing)
    chosen = table[table["method"] == main]
    _say_what_could_cancel(document, (chosen if len(chosen) else table).to_dict("records")[0])


def _summary(row: Mapping[Any, Any], name: str) -> dict[str, float]:
    return {"q50": row[name], "q2.5": row[f"{name}_lower"], "q97.5": row[f"{name}_upper"]}


def _say_what_could_cancel(document: Document, row: Mapping[Any, Any]) -> None:
    beyond = " beyond those adjusted for" * (row["method"] != NAIVE)
    document.say(
        f"To cancel the {row['method']} effect of {row['treatment']} against {row['comparator']}, "
        f"a factor{beyond} would have to be {fixed(row['e_value'], 2)} times as common in one "
        "study as in the other, and multiply the risk of an event by as much: the E-value "
        "(VanderWeele and Ding 2017).",
        f"At {fixed(row['e_value_of_limit'], 2)}, the interval would reach no effect."
        if row["e_value_of_limit"] > 1
        else "The interval includes no effect already.",
    )


def _add_overlap(document: Document, studies: Sequence[Matched]) -> None:
    document.say(
        *(
            f"Matching {x.study} to {x.target} (Signorovitch et al. 2010) leaves an effective "
            f"sample size of {fixed(x.effective_size, 1)}, from {len(x.patients):,} patients."
            for x in studies
        ),
        "The smaller that is, the less the studies overlap, and the further a regression must "
        "reach beyond its patients.",
    )
    balance = pd.concat([study.balance() for study in studies], ignore_index=True)
    if len(balance):
        document.table(
            "balance",
            f"The covariates before and after matching to {studies[0].target}.",
            ["Study", "Term", "Before", "After", "Published", "Standardised difference before"],
            [
                [study, term, *(f"{x:.4g}".replace("-", "−") for x in figures), fixed(gap, 2)]
                for study, term, *figures, gap in balance.to_numpy()
            ],
            names=2,
            data=balance,
        )
    document.figure(
        "weights",
        "The matching weights, each over its study's mean. Those far above 1 carry the result.",
        "A histogram of the patients' weights.",
        Plot([_histogram(study) for study in studies]),
    )


def _histogram(study: Matched) -> Panel:
    def draw(axes: Axes) -> None:
        relative = study.weights / study.weights.mean()
        axes.hist(
            relative, np.linspace(0, relative.max(), _BINS + 1).tolist(), color=MUTED, ec="white"
        )

    return Panel(draw, study.study, xlabel="Weight", ylabel="Patients", height=1.3)
