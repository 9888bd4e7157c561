"""Which extrapolation to believe: lifetime means under each, and a backtest on these trials."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pynma.curves.borrowed_trend import Trend
from pynma.curves.learned_rule import LearnedRule
from pynma.errors import counted
from pynma.fitting.backtest import Backtest
from pynma.report.analysis import Analysis
from pynma.report.content import Document
from pynma.report.figures.backtest import MOST_CURVES, backtest_plot
from pynma.report.prose import WHAT_A_PLATEAU_IS, WHAT_THE_RULE_DOES, WHERE_THE_RULE_IS_WEAK
from pynma.report.results import Results, by_treatment
from pynma.report.wording import UNBROKEN, duration, fixed, series

_ALIKE = 0.05  # as a share of the lifetime mean


def add_lifetime_means(document: Document, results: Results) -> None:
    """For the first page: the base case, the other extrapolation, and any plateau or cure."""
    curves, horizon, tails = results.curves, results.horizon, results.tails
    if horizon <= results.end(*curves.chosen):
        return
    names = {"constant": "model's own tail", "learned": "learned extrapolation"}
    used, other = ("learned", "constant") if curves.scenario.learned else ("constant", "learned")
    found = {rule: tails[rule].rmst(horizon) for rule in (used, other)}
    header = [f"Base case ({names[used]})", f"With the {names[other]}"]
    change = dict(zip(curves.chosen, found[other]["mean"] / found[used]["mean"] - 1, strict=True))
    most = max(change, key=lambda name: abs(change[name]))
    document.say(
        f"Mean survival to {results.when(horizon)} changes by at most {abs(change[most]):.0%} "
        f"between the two extrapolations below."
        if abs(change[most]) < _ALIKE
        else f"Mean survival to {results.when(horizon)} depends on the extrapolation: the "
        f"{names[other]} {'lowers' if change[most] < 0 else 'raises'} that of {most} by "
        f"{abs(change[most]):.0%}.",
        "Neither has been validated over a lifetime.",
        "The learned extrapolation tends to understate a lasting effect or a plateau."
        if curves.scenario.learned
        else "",
    )
    if curves.scenario.plateau:
        for name, extreme in curves.plateau_extremes.items():
            found[f"{used}, {name} a plateau"] = results.under(extreme.scenario).rmst(horizon)
        header += ["With no plateau", "If the plateau is certain"]
    if curves.scenario.cure_at is not None:
        uncured = results.under(replace(curves.scenario, cure_at=None))
        found[f"{used}, without the cure"] = uncured.rmst(horizon)
        header.append("With no cure")
    document.table(
        "lifetime-means",
        f"Mean survival to {results.when(horizon)} ({results.unit}), under each extrapolation.",
        ["Treatment", *header],
        _rows_of_means(results, found.values()),
        data=pd.concat(found, names=["extrapolation"]).reset_index(level=0),
        note="Posterior means with 95% credible intervals, not discounted. The section on "
        "extrapolation explains each, and where it is weak.",
    )


def _rows_of_means(results: Results, tables: Iterable[pd.DataFrame]) -> list[list[str]]:
    def cell(row: Mapping[str, float]) -> str:
        limits = f"({results.span(row['q2.5'])} to {results.span(row['q97.5'])})"
        return f"{results.span(row['mean'])} {limits.replace(' ', UNBROKEN)}"

    columns = list(map(by_treatment, tables))
    return [[name, *(cell(column[name]) for column in columns)] for name in results.curves.chosen]


def add_learned_rule(document: Document, analysis: Analysis, results: Results) -> None:
    """Its constants are given only where the base case rests on them."""
    curves, rule = results.curves, results.curves.scenario.learned
    document.say(WHAT_THE_RULE_DOES, _constants(results, rule) if rule else "")
    document.say(_record(analysis, results), WHERE_THE_RULE_IS_WEAK)
    document.say(WHAT_A_PLATEAU_IS if curves.scenario.plateau else "")


def _constants(results: Results, rule: LearnedRule) -> str:
    curves = results.curves
    names = curves.read_by_rule(curves.treatments)
    follow_up = curves.follow_up_of(names, rule)
    pooled = [name for name, weight in zip(names, follow_up.weights(rule), strict=True) if weight]
    trend = follow_up.trend if results.cure is None else Trend(follow_up.end)
    borrowed = (
        f"Until {results.span(trend.until)} {results.unit} it varies as time to the power "
        f"{fixed(trend.slope, 2)}, as hazards did in {series(trend.studies, 4)}. "
    )
    return (
        f"Here the hazard of {series(pooled, 4)} is averaged from "
        f"{results.span(rule.window * follow_up.end)} to {results.span(follow_up.end)} "
        f"{results.unit}, with an SD of {rule.level_sd:g} added to its log. "
        f"{borrowed * bool(trend.studies)}After that it varies as time to the power "
        f"{fixed(rule.slope(12 * trend.until / follow_up.year), 2)} (SD {rule.drift_sd:g})."
    ) + f" A median of {rule.effect_kept:.0%} of each mean log hazard ratio lasts." * bool(
        names[1:]
    )


def _record(analysis: Analysis, results: Results) -> str:
    if results.cure is not None:
        return "The rule was not learned from cure models, so here it serves only as a scenario."
    record = (
        "In published trials the rule predicted the next few years better than an M-spline's "
        "constant tail. Over long follow-up it was better on the gain between treatments, and "
        "no better on survival."
    )
    if not (backtest := analysis.backtest):
        return record
    main = backtest.summary[backtest.summary["model"] == next(iter(backtest.fits))]
    error = main.set_index("extrapolation")["survival_error"]
    return (
        f"{record} On these trials, cut short, its error in survival was {error['learned']:.1f} "
        f"points against {error['constant']:.1f}."
    )


def add_backtest(document: Document, backtest: Backtest) -> None:
    hidden, table = backtest.hidden, backtest.summary
    document.say(
        f"Follow-up was cut at {duration(hidden.cut, hidden.whole.time_unit)}, with patients "
        f"censored evenly from half that time, and each model was fitted again. Its predictions "
        f"for {counted(len(hidden.horizons), 'study', 'studies')} were scored against the full "
        f"Kaplan-Meier curves, at the last time with ten at risk in every arm. A few studies are "
        f"weak evidence for one rule over another, and say nothing of later times."
    )
    document.table(
        "backtest",
        "Predictions from shortened follow-up, against what happened next. The best is first.",
        *backtest_rows(table),
        names=2,
        data=table,
        note="Errors are mean absolute errors: of survival in points, and of the gain in RMST over "
        "each study's control in % of the time. Coverage is of 95% intervals, allowing for the "
        "error of Kaplan-Meier. The interval score is the width plus 40 times any miss; lower is "
        "better.",
    )
    document.figure(
        "backtest",
        "Posterior medians from shortened follow-up, over the full Kaplan-Meier curves (black). "
        "The shaded time was hidden. Any bands are 95% credible intervals."
        + f" The best {MOST_CURVES} are drawn."
        * (len(table) > MOST_CURVES),
        "Predicted and observed survival against time, with a panel for each arm.",
        backtest_plot(backtest),
    )


def backtest_rows(summary: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    def share(value: float) -> str:
        return "–" if np.isnan(value) else f"{value:.0%}"

    header = [
        "Model",
        "Extrapolation",
        "Survival error",
        "Covered",
        "Interval score",
        "Gain error",
        "Gain covered",
    ]
    return header, [
        [
            row["model"] + " (not converged)" * (not row["converged"]),
            row["extrapolation"],
            fixed(row["survival_error"], 1),
            share(row["survival_covered"]),
            fixed(row["survival_interval_score"], 0),
            fixed(row["gain_error"], 1),
            share(row["gain_covered"]),
        ]
        for row in summary.to_dict("records")
    ]
