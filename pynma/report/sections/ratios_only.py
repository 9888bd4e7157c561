"""The results of hazard ratios alone."""

from collections.abc import Sequence

from pynma.curves import tables
from pynma.curves.curve_set import CurveSet
from pynma.curves.scenario import Scenario
from pynma.notices import Notice
from pynma.report.analysis import Analysis
from pynma.report.content import Contents, Document
from pynma.report.figures.comparisons import forest_plot, league_forest, ranks_plot
from pynma.report.results import by_treatment
from pynma.report.sections.captions import ESTIMATES
from pynma.report.sections.findings import add_first_limitations, add_opening
from pynma.report.sections.rankings import add_ratio_league
from pynma.report.wording import fixed, interval, percent, ratio


def add_ratio_findings(document: Document, analysis: Analysis, notices: Sequence[Notice]) -> None:
    curves = _as_fitted(analysis)
    league, ranks = (
        tables.league(curves, "hr", None),
        by_treatment(tables.ranks(curves, "hr", None)),
    )
    against = by_treatment(league[league["comparator"] == curves.comparator])
    add_opening(document, analysis, notices)
    document.say(
        "The evidence is published hazard ratios alone. They are taken to be constant, which these "
        "data cannot test, and they give no survival curve. The workbook applies them to a curve "
        "of your own."
    )
    add_first_limitations(document, analysis, notices)
    document.table(
        "findings",
        f"Hazard ratios against {curves.comparator}, best first. Below 1 favours the treatment.",
        ["Treatment", "Hazard ratio", "Chance of being best (%)", "SUCRA (%)", "Mean rank"],
        [
            [
                name,
                interval(against[name], ratio) if name in against else "comparator",
                percent(row["rank_1"]),
                fixed(100 * row["sucra"], 0),
                fixed(row["mean_rank"], 1),
            ]
            for name, row in ranks.items()
        ],
        data=tables.ranks(curves, "hr", None).merge(
            league[league["comparator"] == curves.comparator], how="left"
        ),
        note=f"{ESTIMATES} SUCRA (Salanti et al. 2011) is 100 for a treatment sure to be best, and "
        f"0 for one sure to be worst.",
    )
    document.blocks.append(Contents(printed=not analysis.one_study))


def add_ratio_results(document: Document, analysis: Analysis) -> None:
    curves = _as_fitted(analysis)
    ranks = tables.ranks(curves, "hr", None)
    document.section("Comparisons and rankings")
    if len(curves.chosen) < 2:
        return
    document.figure(
        "forest",
        f"Each treatment against {curves.comparator}. {ESTIMATES}",
        f"Forest plot of each treatment's hazard ratio against {curves.comparator}.",
        forest_plot(
            [
                league_forest(
                    curves, analysis.looks, tables.league(curves, "hr", None), "hr", None, ratio
                )
            ]
        ),
    )
    add_ratio_league(document, curves, list(ranks["treatment"]), "hazard ratio")
    document.figure(
        "ranks",
        "The probability of each rank, by hazard ratio. The smallest are not printed.",
        f"Grid of rank probabilities by treatment. {ranks['treatment'][0]} has the best mean rank.",
        ranks_plot(ranks, analysis.looks),
    )


def _as_fitted(analysis: Analysis) -> CurveSet:
    return analysis.populations[0].with_comparator().under(Scenario())
