"""Which extrapolation to believe: lifetime means under each, and a backtest on these trials."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from pynma.curves.borrowed_trend import Trend
from pynma.curves.learned_rule import PLATEAU_YEARS, LearnedRule
from pynma.errors import counted
from pynma.fitting.backtest import Backtest
from pynma.report.analysis import Analysis
from pynma.report.content import Document
from pynma.report.figures.backtest import MOST_CURVES, backtest_plot
from pynma.report.results import Results, by_treatment
from pynma.report.wording import UNBROKEN, duration, fixed, series

_ALIKE = 0.05  # as a share of the lifetime mean
WHAT_THE_RULE_DOES = (
    "Under the learned extrapolation, once the population's follow-up ends the pooled hazard of "
    "its arms goes on from its recent mean, with the trend of any longer trials in the network and "
    "then the drift that published trials have shown. Each treatment keeps its fitted ratio to "
    "that hazard while it has evidence, and the ratio then fades over a year. No treatment fades "
    "past another."
)
WHERE_THE_RULE_IS_WEAK = (
    "The learned rule is known to be weak in three ways. Where survival levels off, as under "
    "immunotherapy, in blood cancers and after adjuvant treatment, it has been too pessimistic "
    "unless a plateau is allowed. It understates an effect that lasts. And it was tuned on "
    "M-splines of mostly metastatic cancer, with no test of immunotherapy past seven years."
)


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
    used = "learned rule" if curves.scenario.learned else own.lower()
    document.table(
        "lifetime-means",
        f"Mean survival to {results.when(horizon)} ({results.unit}), under each extrapolation.",
        ["Treatment", own, "Learned rule"],
        _rows_of_means(results, found.values()),
        data=pd.concat(found, names=["extrapolation"]).reset_index(level=0),
        note=f"Posterior means with 95% credible intervals, not discounted. The rest of this "
        f"report uses the {used}.",
    )
    document.say(WHERE_THE_RULE_IS_WEAK if curves.scenario.learned else "")
    if curves.scenario.plateau:
        _add_plateau(document, results)


def _rows_of_means(results: Results, tables: Iterable[pd.DataFrame]) -> list[list[str]]:
    def cell(row: Mapping[str, float]) -> str:
        limits = f"({results.span(row['q2.5'])} to {results.span(row['q97.5'])})"
        return f"{results.span(row['mean'])} {limits.replace(' ', UNBROKEN)}"

    columns = list(map(by_treatment, tables))
    return [[name, *(cell(column[name]) for column in columns)] for name in results.curves.chosen]


def _add_plateau(document: Document, results: Results) -> None:
    curves, horizon = results.curves, results.horizon
    found = {
        name: Results(extreme, horizon).rmst(horizon)
        for name, extreme in curves.plateau_extremes.items()
    } | {"as reported": results.rmst(horizon)}
    chance = f"{100 * curves.scenario.plateau:g}%"
    document.table(
        "plateau",
        f"Mean survival to {results.when(horizon)} ({results.unit}), without and with a plateau.",
        ["Treatment", "Without a plateau", "With a plateau", f"As reported: a chance of {chance}"],
        _rows_of_means(results, found.values()),
        data=pd.concat(found, names=["plateau"]).reset_index(level=0),
        note="Posterior means with 95% credible intervals, not discounted. In a plateau, the "
        f"hazard above the general population's halves every {PLATEAU_YEARS * np.log(2):.1f} years "
        "once follow-up ends. These trials cannot say whether there is one.",
    )


def _advice(analysis: Analysis, results: Results, own: str) -> str:
    if results.cure is not None:
        return (
            f"Prefer the {own}, since the rule was not learned from cure models; keep it as a "
            f"scenario."
        )
    advice = (
        "Present both. In published trials the learned rule (`--extrapolation learned`) predicted "
        "the next few years better than a constant tail. Over long follow-up it was better on the "
        "gain between treatments, and no better on survival."
    )
    if not (results.curves.scenario.plateau or results.curves.scenario.cure_at):
        advice += " If survival may level off, add `--plateau possible`, which needs a life table."
    if not (backtest := analysis.backtest):
        return advice
    main = backtest.summary[backtest.summary["model"] == next(iter(backtest.fits))]
    error = main.set_index("extrapolation")["survival_error"]
    return (
        f"{advice} On these trials, cut short, its error in survival was {error['learned']:.1f} "
        f"points against {error['constant']:.1f}."
    )


def add_learned_rule(document: Document, results: Results) -> None:
    curves, rule = results.curves, results.curves.scenario.learned or LearnedRule()
    names = curves.read_by_rule(curves.treatments)
    follow_up = curves.follow_up_of(names, rule)
    pooled = [name for name, weight in zip(names, follow_up.weights(rule), strict=True) if weight]
    trend = follow_up.trend if results.cure is None else Trend(follow_up.end)
    document.say(WHAT_THE_RULE_DOES)
    document.say(
        f"Here the pool is {series(pooled, 4)}, and its mean hazard is taken from "
        f"{results.span(rule.window * follow_up.end)} to {results.span(follow_up.end)} "
        f"{results.unit}.",
        f"Until {results.span(trend.until)} it varies as time to the power "
        f"{fixed(trend.slope, 2)}, as hazards did in {series(trend.studies, 4)}."
        if trend.studies
        else "Nothing is borrowed from other studies.",
        f"From then the power is {fixed(rule.slope(12 * trend.until / follow_up.year), 2)}. The "
        f"SDs of its log level and of the power are {rule.level_sd:g} and {rule.drift_sd:g}. In "
        f"the median draw, {rule.effect_kept:.0%} of each mean log hazard ratio is kept. The "
        "default constants come from 68 published figures, with about two years' follow-up.",
        "" if curves.scenario.learned else WHERE_THE_RULE_IS_WEAK,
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
