"""Which extrapolation to believe: lifetime means under each, and a backtest on these trials."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pynma.curves.learned_rule import LearnedRule
from pynma.errors import counted
from pynma.fitting.backtest import Backtest
from pynma.report.analysis import Analysis
from pynma.report.content import Document
from pynma.report.figures.backtest import MOST_CURVES, backtest_plot
from pynma.report.results import Results, by_treatment
from pynma.report.wording import UNBROKEN, duration, fixed, series

_ALIKE = 0.05  # as a share of the lifetime mean


def add_lifetime_means(document: Document, analysis: Analysis, results: Results) -> None:
    """For the first page."""
    curves, horizon, tails = results.curves, results.horizon, results.tails
    if horizon <= results.end(*curves.chosen):
        return
    own = (
        "Constant tail"
        if analysis.spec.family == "mspline" and not analysis.fit.members
        else "Model's own tail"
    )
    found = {rule: each.rmst(horizon) for rule, each in tails.items()}
    columns = [by_treatment(table) for table in found.values()]
    change = dict(
        zip(curves.chosen, found["learned"]["mean"] / found["constant"]["mean"] - 1, strict=True)
    )
    most = max(change, key=lambda name: abs(change[name]))
    document.say(
        f"Mean survival to {results.when(horizon)} changes by at most {abs(change[most]):.0%} "
        f"between the two extrapolations below, so little turns on the choice."
        if abs(change[most]) < _ALIKE
        else f"Mean survival to {results.when(horizon)} depends on the extrapolation: the learned "
        f"rule {'lowers' if change[most] < 0 else 'raises'} that of {most} by "
        f"{abs(change[most]):.0%}.",
        _advice(analysis, results, own.lower()),
        "Neither is validated over a lifetime.",
    )

    def cell(row: dict[str, float]) -> str:
        limits = f"({results.span(row['q2.5'])} to {results.span(row['q97.5'])})"
        return f"{results.span(row['mean'])} {limits.replace(' ', UNBROKEN)}"

    used = "learned rule" if curves.scenario.learned else own.lower()
    document.table(
        "lifetime-means",
        f"Mean survival to {results.when(horizon)} ({results.unit}), under each extrapolation.",
        ["Treatment", own, "Learned rule"],
        [[name, *(cell(dict(column[name])) for column in columns)] for name in curves.chosen],
        data=pd.concat(found, names=["extrapolation"]).reset_index(level=0),
        note=f"Posterior means with 95% credible intervals, not discounted. The rest of this "
        f"report uses the {used}.",
    )


def _advice(analysis: Analysis, results: Results, own: str) -> str:
    if results.cure is not None:
        return (
            f"Prefer the {own}, since the rule was not learned from cure models; keep it as a "
            f"scenario."
        )
    why = (
        "rests on the hazard at one instant, or on the prior"
        if own.startswith("constant")
        else "is set by the family's shape"
    )
    advice = (
        "Prefer the learned rule (`--extrapolation learned`): it was more accurate against the "
        f"later follow-up of published trials, whereas the {own} {why}."
    )
    if not (backtest := analysis.backtest):
        return advice
    main = backtest.summary[backtest.summary["model"] == next(iter(backtest.fits))]
    error = main.set_index("extrapolation")["survival_error"]
    against = error["learned"] > error["constant"]
    return (
        f"{advice} {'But on' if against else 'On'} these trials, cut short, its error in survival "
        f"was {error['learned']:.1f} points against "
        f"{error['constant']:.1f}{', so present both' * bool(against)}."
    )


def add_learned_rule(document: Document, results: Results) -> None:
    rule = results.curves.scenario.learned or LearnedRule()
    curves = results.curves.under(replace(results.curves.scenario, learned=rule))
    tree = curves.with_treatments(curves.chains).tree(rule)
    end, last = tree.ends[tree.anchor], tree.loan.times[-1]
    document.say(
        f"The learned extrapolation is anchored on {curves.anchor}, whose evidence here ends at "
        f"{results.span(end)} {results.unit}. Its hazard goes on from its mean since "
        f"{results.span(rule.window * end)} {results.unit}.",
        f"Until {results.span(last)} it changes as hazards did in {series(tree.loan.studies, 4)}."
        if tree.loan.studies
        else "Nothing is borrowed from other studies.",
        f"Then it varies as time to the power {fixed(rule.slope(last * tree.months), 2)}. The SDs "
        f"of its log level and of that power are {rule.level_sd:g} and {rule.drift_sd:g}. Each "
        f"other treatment follows the next on its best chain of studies to the anchor. Once their "
        f"evidence ends, {rule.effect_kept:.0%} of their recent log hazard ratio is kept, with an "
        f"SD of {rule.effect_sd:g}. The default constants come from 68 published figures, mostly "
        f"of metastatic cancer with about two years' follow-up. "
        "For immunotherapy cut early, before any plateau, its central estimates have been too low.",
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
