"""What each set of long-term assumptions implies over the whole horizon."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from pynma.curves import tables
from pynma.curves.learned_rule import LearnedRule
from pynma.curves.scenario import Scenario
from pynma.curves.summaries import summarise
from pynma.report.analysis import Analysis
from pynma.report.content import Document
from pynma.report.figures.population import MOST_SCENARIO_BANDS, scenario_plots, treatment_groups
from pynma.report.plausibility import IN_BRIEF, Extrapolation
from pynma.report.results import Results, by_treatment
from pynma.report.sections.captions import BANDS, ESTIMATES, EVIDENCE_KEY, MEANS
from pynma.report.sections.tails import add_backtest, add_learned_rule
from pynma.report.wording import fixed, interval, percent, series, with_mean

_PAST_EVIDENCE = {
    "model": ("hazard ratio as modelled", "follows the model"),
    "hold": ("hazard ratio held", "is held constant"),
    "no-benefit": ("no further benefit", "becomes 1"),
}
_MOST_SIDE_BY_SIDE = 2  # treatments, in a table with a row for each scenario


def _difference(base: Scenario, scenario: Scenario) -> tuple[str, str]:
    """From the base case: as a name, and in words where the name does not say it all."""
    if scenario == base:
        return "base case", ""
    for rule, (name, fate) in _PAST_EVIDENCE.items():
        if scenario == replace(base, past_evidence=rule):
            return name, f"each hazard ratio {fate} once its evidence ends"
    names = {
        "no waning": replace(base, wane=None),
        "no plateau": replace(base, plateau=0.0),
        "no cure": replace(base, cure_at=None),
        "learned extrapolation": replace(base, learned=LearnedRule()),
        "model's own tail": replace(base, learned=None),
    }
    for name, changed in names.items():
        if scenario == changed:
            return name, ""
    if scenario == Scenario():
        return "as fitted", "there are no long-term assumptions"
    lost = ["the plateau"] * bool(base.plateau) + ["the cure"] * (base.cure_at is not None)
    return "no mortality floor", f"removing the floor also removes {series(lost)}" * bool(lost)


def labelled_scenarios(results: Results) -> dict[str, Results]:
    return {
        f"{letter} ({_difference(results.curves.scenario, variant.curves.scenario)[0]})": variant
        for letter, variant in results.scenarios.items()
    }


def add_long_term(document: Document, analysis: Analysis) -> None:
    results = analysis.results[0]
    document.section(f"Extrapolation to {results.when(results.horizon)}")
    document.subsection("Where the evidence ends")
    _add_evidence_ends(document, analysis, results)
    add_learned_rule(document, analysis, results)
    _add_cure(document, results)
    document.subsection("Scenarios")
    document.say(
        "Scenario A is the base case. The others change its assumptions, without refitting.",
        *(
            f"In {letter}, {words}."
            for letter, variant in results.scenarios.items()
            if (words := _difference(results.curves.scenario, variant.curves.scenario)[1])
        ),
        "No comparator was named, so no scenario changes the hazard ratios."
        if results.curves.arbitrary_comparator
        else "",
        "Changes to the hazard ratio act on the excess hazard."
        if results.curves.fitted.background
        else "",
    )
    if len(results.curves.chosen) <= _MOST_SIDE_BY_SIDE:
        _add_scenario_rows(document, results)
    else:
        caption = "Restricted mean survival time"
        _add_rmst(document, results, "rmst-by-scenario", caption, Results.rmst)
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
        "The evidence for a curve, or for a comparison, ends with the shortest follow-up in the "
        "best chain of studies that links it to this population." * (not analysis.one_study),
        "After the evidence ends, the results come from assumptions and priors.",
        analysis.words.tail.format(
            end=f"{results.span(curves.fitted.breaks[-1])} {results.unit}",
            hazard=f"{'each patient’s' if analysis.spec.covariates else 'the'} {kind}{whose}",
        ),
        "That is the model's own tail, which the base case replaces by the learned extrapolation."
        if curves.scenario.learned
        else "That is the model's own tail. The learned extrapolation is a scenario.",
    )
    at_horizon = tables.at_times(curves, "survival", horizon)
    final, rows, shares = by_treatment(at_horizon), [], []
    for k, name in enumerate(curves.chosen):
        within = draws[min(results.end(name), horizon)][:, k].mean()
        shares.append(1 - within / draws[horizon][:, k].mean())
        link = "–" if name == curves.comparator else results.span(curves.link_ends[name])
        ends = [results.span(results.end(name)), *[link] * bool(curves.others)]
        rows.append([name, *ends, fixed(100 * shares[-1], 0), with_mean(final[name], percent)])
    header = [
        "Treatment",
        f"Evidence ends ({results.unit})",
        *[f"Comparison with {curves.comparator} ends ({results.unit})"] * bool(curves.others),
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


def _add_scenario_rows(document: Document, results: Results) -> None:
    scenarios, horizon = labelled_scenarios(results), results.horizon
    measures = {"rmst": Results.rmst, "rmst_difference": Results.gains}
    found = {
        (label, quantity): measure(variant, horizon)
        for label, variant in scenarios.items()
        for quantity, measure in measures.items()
    }
    gains = [f"{name} less {results.curves.comparator}" for name in results.others]
    document.table(
        "rmst-by-scenario",
        f"Restricted mean survival time to {results.when(horizon)} ({results.unit}), by scenario.",
        ["Scenario", *results.curves.chosen, *gains],
        [
            [
                label,
                *(
                    with_mean(row, results.span)
                    for quantity in measures
                    for row in found[label, quantity].to_dict("records")
                ),
            ]
            for label in scenarios
        ],
        data=pd.concat(found, names=["scenario", "quantity"]).reset_index(level=[0, 1]),
        note=f"{ESTIMATES} {MEANS} Not discounted.",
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
    scenarios = {
        label: variant.curves
        for label, variant in labelled_scenarios(results).items()
        if not analysis.one_study or variant in results.tails.values()
    }
    which = "each extrapolation" if analysis.one_study else "each scenario"
    ratios = f" and hazard ratios against {curves.comparator}" if results.others else ""
    caption = [
        f"The hazards{ratios} that {which} implies, on log scales.",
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
        general = f"Hazards were compared with the general population's ({floor.table.name})."
    elif curves.fitted.background:
        general = "The model adds a known background hazard, so no hazard can fall below that."
    else:
        general = "No life table was given, so hazards were not compared with general mortality."
    letters_of: dict[str, list[str]] = {}
    of_the_base_case = {notice.kind for notice in curves.provenance.notices}
    for letter, variant in list(results.scenarios.items())[1:]:
        for notice in Extrapolation(variant, floor).warnings():
            is_repeat = notice.kind in of_the_base_case
            text = f"As in the base case, {IN_BRIEF[notice.kind]}." if is_repeat else notice.fact
            letters_of.setdefault(text, []).append(letter)
    document.say(
        general,
        "Each scenario was also screened for survivors at a lifetime horizon, for an effect that "
        "far outlasts its evidence, and for a hazard that is mostly prior. No screen replaces "
        "clinical judgement. Any finding for the base case is on the first page.",
        "The other scenarios raised none." * (not letters_of),
    )
    document.each(
        "bullet",
        [
            f"Scenario{'s' * (len(letters) > 1)} {series(letters, 9)}. {text}"
            for text, letters in letters_of.items()
        ],
    )
