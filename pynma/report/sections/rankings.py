"""Forest plots, league tables and rankings."""

from collections.abc import Callable, Sequence

import pandas as pd

from pynma.curves import tables
from pynma.curves.curve_set import CurveSet
from pynma.report.analysis import Analysis
from pynma.report.content import Document
from pynma.report.figures.comparisons import forest_plot, league_forest, ranks_plot
from pynma.report.results import Results
from pynma.report.sections.captions import ESTIMATES, EXTRAPOLATED
from pynma.report.wording import DAGGER, Format, fixed, interval, ratio

_MOST_IN_LEAGUE, _LEAGUE_COLUMNS = 16, 4


def add_rankings(document: Document, analysis: Analysis, results: Results) -> None:
    document.subsection("Comparisons and rankings")
    _add_forests(document, analysis, results)
    time = results.restricted
    ranks = results.ranks(time)
    order = list(ranks["treatment"])
    if len(order) > 2:
        _add_league(
            document,
            "league-rmst",
            f"League table of differences in RMST to {results.when(time)} ({results.unit}): the "
            "row's treatment less the column's, so above 0 favours the row.",
            results.league(time),
            order,
            results.span,
            lambda *pair: time > results.end(*pair),
        )
    if len(order) > 2 and results.constant_hr:
        add_ratio_league(document, results.constant_hr, order, "RMST")
    if len(order) > 2:
        document.figure(
            "ranks",
            f"The probability of each rank, by RMST to {results.when(time)}. The smallest "
            "probabilities are not printed.",
            f"Grid of rank probabilities by treatment. {order[0]} has the best mean rank.",
            ranks_plot(ranks, analysis.looks),
        )
    if len(order) > 2:
        _add_sucra(document, results, order)


def add_ratio_league(document: Document, curves: CurveSet, order: Sequence[str], by: str) -> None:
    _add_league(
        document,
        "league-hazard-ratio",
        "League table of hazard ratios as fitted: the row's treatment against the column's, "
        "so below 1 favours the row.",
        tables.league(curves, "hr", None),
        order,
        ratio,
        lambda *pair: False,
        by,
    )


def _add_forests(document: Document, analysis: Analysis, results: Results) -> None:
    curves, looks = results.curves, analysis.looks
    forests = [
        league_forest(curves, looks, results.gains(time), "rmst", time, results.span)
        for time in results.rmst_times
    ]
    if results.constant_hr:
        league = tables.league(results.constant_hr.with_comparator(), "hr", None)
        forests.insert(0, league_forest(curves, looks, league, "hr", None, ratio))
    document.figure(
        "forest",
        f"Each treatment against {curves.comparator}. {ESTIMATES} A hollow symbol and {DAGGER} "
        "mark an estimate that reaches beyond the evidence.",
        f"Forest plots of each treatment's effect against {curves.comparator}, with intervals.",
        forest_plot(forests),
    )


def _add_league(
    document: Document,
    name: str,
    caption: str,
    league: pd.DataFrame,
    order: Sequence[str],
    form: Format,
    extrapolated: Callable[[str, str], bool],
    by: str = "RMST",
) -> None:
    shown = order[:_MOST_IN_LEAGUE]
    cells = {(row["treatment"], row["comparator"]): row for row in league.to_dict("records")}
    rows = [
        [a, *("–" if a == b else interval(cells[a, b], form, extrapolated(a, b)) for b in shown)]
        for a in shown
    ]
    notes = [ESTIMATES, f"Treatments are in order of their mean rank by {by}."]
    if len(shown) < len(order):
        notes.append(f"The best {len(shown)} of {len(order)} are shown.")
    if any(DAGGER in cell for row in rows for cell in row[1:]):
        notes.append(EXTRAPOLATED)
    document.table(
        name,
        caption,
        ["Treatment", *shown],
        rows,
        data=league,
        note=" ".join(notes),
        most_columns=_LEAGUE_COLUMNS,
    )


def _add_sucra(document: Document, results: Results, order: Sequence[str]) -> None:
    curves, last = results.curves, results.landmarks[-1]
    common = results.end(*curves.chosen)

    def label(measure: str, time: float) -> str:
        return f"{measure} {results.when(time)}{DAGGER if time > common else ''}"

    rankings = {label("RMST to", time): results.ranks(time) for time in results.rmst_times}
    rankings[label("Survival at", last)] = tables.ranks(curves, "survival", last)
    if results.constant_hr:
        rankings["Hazard ratio"] = tables.ranks(results.constant_hr, "hr", None)
    found = [table.set_index("treatment") for table in rankings.values()]
    document.table(
        "rankings",
        "SUCRA (%), with the mean rank in brackets, by each measure.",
        ["Treatment", *rankings],
        [
            [k, *(f"{fixed(100 * t['sucra'][k], 0)} ({t['mean_rank'][k]:.1f})" for t in found)]
            for k in order
        ],
        data=pd.concat(rankings, names=["measure"]).reset_index(level=0),
        note="SUCRA, the surface under the cumulative ranking curve (Salanti et al. 2011), is 100 "
        "for a treatment sure to be best and 0 for one sure to be worst. A rank says nothing of "
        f"the size of a difference. {EXTRAPOLATED}",
    )
