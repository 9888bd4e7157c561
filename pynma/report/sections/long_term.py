"""What each set of long-term assumptions implies over the whole horizon."""

from collections.abc import Callable

import pandas as pd

from pynma.curves import tables
from pynma.curves.scenario import Scenario
from pynma.curves.summaries import summarise
from pynma.report import plausibility
from pynma.report.analysis import Analysis
from pynma.report.content import Document
from pynma.report.figures.population import MOST_SCENARIO_BANDS, scenario_plots, treatment_groups
from pynma.report.plausibility import Extrapolation
from pynma.report.results import Results, by_treatment
from pynma.report.sections.captions import BANDS, ESTIMATES, EVIDENCE_KEY, MEANS
from pynma.report.sections.tails import add_backtest, add_learned_rule
from pynma.report.wording import fixed, interval, percent, sentence, series, with_mean

_PAST_EVIDENCE = {"model": "", "hold": "HR held", "no-benefit": "no further benefit"}


def short_name(scenario: Scenario) -> str:
    parts = ["learned" if scenario.learned else "", _PAST_EVIDENCE[scenario.past_evidence]]
    parts += ["waning" if scenario.wane else "", "floor" if scenario.floor else ""]
    parts += ["plateau" if scenario.plateau else "", "cure" if scenario.cure_at else ""]
    return ", ".join(filter(None, parts)) or "as fitted"


def labelled_scenarios(results: Results) -> dict[str, Results]:
    return {
        f"{letter} ({short_name(each.curves.scenario)})": each
        for letter, each in results.scenarios.items()
    }


def add_long_term(document: Document, analysis: Analysis) -> None:
    results = analysis.results[0]
    document.section(f"Extrapolation to {results.when(results.horizon)}")
    document.subsection("Where the evidence ends")
    _add_evidence_ends(document, analysis, results)
    add_learned_rule(document, results)
    _add_cure(document, results)
    document.subsection("Scenarios")
    scenarios = labelled_scenarios(results)
    document.say(
        "Scenario A is the one reported elsewhere in this document.",
        "The others change its assumptions, without refitting." * (len(scenarios) > 1),
        "Rules for the hazard ratio need a comparator, which `--comparator` names."
        if results.curves.arbitrary_comparator
        else "",
        "Changes to the hazard ratio act on the excess hazard."
        if results.curves.fitted.background
        else "",
    )
    document.each("bullet", [f"{k}: {each.assumptions}." for k, each in results.scenarios.items()])
    _add_rmst(document, results, "rmst-by-scenario", "Restricted mean survival time", Results.rmst)
    if results.others:
        caption = f"Difference from {results.curves.comparator} in restricted mean survival time"
        _add_rmst(document, results, "rmst-difference-by-scenario", caption, Results.gains)
    _add_figure(document, analysis, results)
    document.subsection("Plausibility")
    _add_plausibility(document, results)
    if analysis.backtest:
        document.subsection("Backtest")
        add_backtest(document, analysis.backtest)


def _add_evidence_ends(document: Document, analysis: Analysis, results: Results) -> None:
    curves, draws, horizon = results.curves, results.rmst_draws, results.horizon
    whose = " of the uncured" if analysis.spec.cure else ""
    kind = "excess hazard" if curves.fitted.background else "hazard"
    document.say(
        "A curve's evidence ends where its best chain of studies from this population does: the "
        "chain whose shortest follow-up is longest. The same holds for a comparison of two "
        "treatments. After that the results come from the model's assumptions and priors.",
        analysis.words.tail.format(
            end=f"{results.span(curves.fitted.breaks[-1])} {results.unit}",
            hazard=f"{'each patient’s' if analysis.spec.covariates else 'the'} {kind}{whose}",
        ),
        "The learned extrapolation takes the place of that here."
        if curves.scenario.learned
        else "",
    )
    at_horizon = tables.at_times(curves, "survival", horizon)
    final, rows, shares = by_treatment(at_horizon), [], []
    for k, name in enumerate(curves.chosen):
        within = draws[min(results.end(name), horizon)][:, k].mean()
        shares.append(1 - within / draws[horizon][:, k].mean())
        link = "–" if name == curves.comparator else results.span(curves.link_ends[name])
        ends = [results.span(results.end(name)), link]
        rows.append([name, *ends, fixed(100 * shares[-1], 0), with_mean(final[name], percent)])
    header = [
        "Treatment",
        f"Evidence ends ({results.unit})",
        f"Link to {curves.comparator} ends ({results.unit})",
        "RMST beyond the evidence (%)",
    ]
    document.table(
        "evidence-ends",
        "How much rests on extrapolation.",
        [*header, f"Survival at {results.when(horizon)} (%)"],
        rows,
        data=at_horizon.assign(
            evidence_ends=[results.end(name) for name in curves.chosen],
            link_ends=[curves.link_ends[name] for name in curves.chosen],
            share_of_rmst_beyond=shares,
        ),
        note=f"The share is of the posterior mean RMST to {results.when(horizon)}, after the "
        "curve's evidence ends.",
    )


def _add_cure(document: Document, results: Results) -> None:
    if results.cure is None:
        return
    chosen = results.curves.chosen
    data = pd.DataFrame({"treatment": chosen, **summarise(results.cure[:, : len(chosen)])})
    document.table(
        "cure",
        f"The cured fraction in the {results.curves.population} population, as fitted.",
        ["Treatment", "Cured (%)"],
        [[name, interval(row, percent)] for name, row in by_treatment(data).items()],
        data=data,
        note=f"{ESTIMATES} Without a plateau in the data, cure is hard to tell from a low hazard.",
    )


def _add_rmst(
    document: Document,
    results: Results,
    name: str,
    caption: str,
    measure: Callable[[Results, float], pd.DataFrame],
) -> None:
    scenarios = labelled_scenarios(results)
    found = {label: measure(each, results.horizon) for label, each in scenarios.items()}
    columns = [by_treatment(table) for table in found.values()]
    document.table(
        name,
        f"{caption} to {results.when(results.horizon)} ({results.unit}), by scenario.",
        ["Treatment", *found],
        [[k, *(with_mean(column[k], results.span) for column in columns)] for k in columns[0]],
        data=pd.concat(found, names=["scenario"]).reset_index(level=0),
        note=f"{ESTIMATES} {MEANS} Not discounted.",
        most_columns=4,
    )


def _add_figure(document: Document, analysis: Analysis, results: Results) -> None:
    curves, groups = results.curves, treatment_groups(results.curves)
    scenarios = {label: each.curves for label, each in labelled_scenarios(results).items()}
    ratios = f" and hazard ratios against {curves.comparator}" if results.others else ""
    caption = [
        f"The hazards{ratios} that each scenario implies, on log scales.",
        BANDS if len(groups[0]) <= MOST_SCENARIO_BANDS else "Lines are posterior medians.",
        EVIDENCE_KEY,
        "The dotted line is the general population's hazard." if curves.scenario.floor else "",
        f"The treatments are shown in {len(groups)} groups." * (len(groups) > 1),
    ]
    document.figure(
        "scenarios",
        " ".join(filter(None, caption)),
        f"Hazards{ratios} to {results.when(results.horizon)}, with a row for each scenario.",
        *scenario_plots(scenarios, analysis.looks, results.horizon, groups),
    )


def _add_plausibility(document: Document, results: Results) -> None:
    curves, floor = results.curves, results.curves.scenario.floor
    if floor:
        general = (
            "Extrapolated median hazards were compared with the general population's "
            f"({floor.table.name}) at each year of age."
        )
    elif curves.fitted.background:
        general = "The model adds a known background hazard, so no hazard can fall below that."
    else:
        general = (
            "No life table was given, so hazards were not compared with the general population's. "
            "`--life-table`, with `--age` and `--male-share`, makes that check."
        )
    document.say(
        general,
        "Each scenario was also screened, where it applies, for three things: survival above "
        f"{plausibility.SURVIVORS:.0%} (or an upper limit above "
        f"{plausibility.SURVIVORS_AT_MOST:.0%}) at a horizon of {plausibility.LIFETIME_YEARS} "
        "years or more, with no allowance for ageing; a clear effect at a horizon over twice as "
        "long as its evidence; and limits of the hazard at the horizon over "
        f"{plausibility.VAGUE_HAZARD} times apart. The last two are not applied to cure models. "
        "No screen replaces clinical judgement.",
    )
    found: dict[str, list[str]] = {}
    for letter, each in results.scenarios.items():
        for text in Extrapolation(each, floor).warnings():
            found.setdefault(text, []).append(letter)
    for text, letters in found.items():
        label = f"scenario{'s' * (len(letters) > 1)} {series(letters)}"
        document.say(sentence(label), text, role="warning")
    if not found:
        document.say("No scenario raised a warning.")
