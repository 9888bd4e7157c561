"""The data: the network, the Kaplan-Meier curves, and whether hazards look proportional."""

from collections.abc import Mapping

import pandas as pd

from pynma.data.display import sizes
from pynma.data.network import (
    Network,
    arm_medians,
    arm_table,
    has_only_patients,
    kinds_of,
    separate,
    unanchored_groups,
)
from pynma.data.status import INTERVAL, LEFT
from pynma.errors import counted
from pynma.fitting.inconsistency import SIGNIFICANT
from pynma.report.analysis import Analysis
from pynma.report.content import Document
from pynma.report.figures.layout import side_by_side
from pynma.report.figures.network import is_numbered, network_plot
from pynma.report.figures.observed import kaplan_meier_plot, log_log_plot
from pynma.report.figures.rivals import schoenfeld_plot
from pynma.report.proportionality import ProportionalityTest, combined
from pynma.report.sections.model_choice import rivals
from pynma.report.sections.published import add_links
from pynma.report.wording import fixed, p_is, p_value, series

_LOW_POWER = (
    "It has little power in a small study, or against a hazard ratio that falls and rises again, "
    "so a large p-value does not show that hazards are proportional."
)


def add_evidence(document: Document, analysis: Analysis) -> None:
    network, unit = separate(analysis.network), analysis.network.time_unit
    document.section("The evidence")
    if not analysis.one_study:
        _add_network(document, network, bool(analysis.model.studies))
    else:
        document.say(f"The evidence is one study, {network.studies[0]}.")
    header, *rows = arm_table(network)
    data = network.arms.assign(median=pd.Series(arm_medians(network), dtype=object).astype(float))
    if mixed := not has_only_patients(network):
        data.insert(2, "evidence", data["study"].map(kinds_of(network)))
    if analysis.model.studies:
        document.table(
            "arms",
            "The arms of the study." if analysis.one_study else "The arms of each study.",
            [*header[:-2], f"Follow-up ({unit})", f"Median ({unit})"],
            rows,
            names=2 + mixed,
            data=data,
            note="Follow-up is the last time observed. Medians are Kaplan-Meier estimates (Kaplan "
            "and Meier 1958)."
            + (
                " Those of counts take the hazard as constant in each interval."
                if len(network.counts)
                else ""
            ),
        )
    add_links(document, analysis)
    if analysis.model.studies:
        _add_curves(document, analysis)
    if analysis.model.studies and network.treatments[1:]:
        _add_proportionality(document, analysis)


def _add_network(document: Document, network: Network, has_patients: bool) -> None:
    document.subsection("The network")
    document.say(f"The network has {sizes(network.arms, with_events=True)}.")
    numbers = " and the number on it give" if is_numbered(network) else " gives"
    nodes = (
        "A node's area is proportional to the patients on that treatment (n; a plus marks more, in "
        "studies of hazard ratios). "
        if len(network.contrasts) and has_patients
        else "A node's area is proportional to the patients on that treatment (n). "
        if has_patients
        else ""
    )
    styles = (
        ""
        if has_only_patients(network)
        else " Its pattern gives the fullest kind of evidence that any of them has."
    )
    styles += " A red dashed line is an unanchored comparison, which no study made." * bool(
        unanchored_groups(network)
    )
    document.figure(
        "network",
        f"The network. {nodes}A line's width{numbers} the number of studies that made the "
        f"comparison.{styles}",
        f"Network diagram of {series(network.treatments, 15)}. The next table lists the arms.",
        network_plot(network),
    )


def _add_curves(document: Document, analysis: Analysis) -> None:
    network = analysis.network
    if not analysis.one_study:
        document.subsection("Kaplan-Meier curves")
    if len(analysis.drawn_studies) < len(analysis.model.studies):
        document.say(
            f"Figures with a panel for each study show the first {len(analysis.drawn_studies)} of "
            f"the {len(analysis.model.studies)} studies. Tables cover them all."
        )
    if len(network.counts):
        document.say(
            "A study of counts is drawn as its life table, with a dot at each interval's end."
        )
    if network.patients["status"].isin([LEFT, INTERVAL]).any():
        document.say(
            "In these curves a left- or interval-censored event stands at the middle of its "
            "interval. The model uses the interval itself."
        )
    if analysis.one_study:
        plots = {
            "Kaplan-Meier": kaplan_meier_plot(network, analysis.drawn_studies),
            "Log cumulative hazard": log_log_plot(network, analysis.drawn_studies),
        }
        document.figure(
            "kaplan-meier",
            "Kaplan-Meier curves with the numbers at risk; ticks mark censoring. Under "
            "proportional hazards the log cumulative hazards are parallel.",
            "Kaplan-Meier curves against time, and their log cumulative hazards against log time.",
            side_by_side(plots),
        )
        return
    document.figure(
        "kaplan-meier",
        "Kaplan-Meier curves in each study, with the numbers at risk. Ticks mark censoring "
        "(thinned where dense), and a symbol marks the end of each arm's follow-up.",
        "Kaplan-Meier curves of survival against time, with a panel for each study.",
        kaplan_meier_plot(network, analysis.drawn_studies),
    )


def _add_proportionality(document: Document, analysis: Analysis) -> None:
    tests = analysis.proportionality
    overall = combined(list(tests.values()))
    if analysis.one_study:
        (test,) = tests.values()
        verb = "rejects" if test.p_value < SIGNIFICANT else "does not reject"
        document.say(
            f"The test of Grambsch and Therneau (1994) {verb} proportional hazards (chi-squared "
            f"{fixed(test.chi_squared, 2)} on {counted(test.df, 'degree')} of freedom, "
            f"{p_is(test.p_value)}). {_LOW_POWER * (test.p_value >= SIGNIFICANT)}".strip()
            if test.df
            else f"Proportional hazards were not tested: {test.why_not}."
        )
        _add_schoenfeld(document, analysis)
        return
    document.subsection("Are the hazards proportional?")
    document.say(_verdict(tests), _LOW_POWER)
    listed = list((tests | {"All studies": overall} if len(tests) > 1 else tests).items())
    rows = [
        [name, fixed(test.chi_squared, 2), str(test.df), p_value(test.p_value)]
        if test.df
        else [name, "–", "–", f"not tested: {test.why_not}"]
        for name, test in listed
    ]
    document.table(
        "proportional-hazards",
        "Tests of proportional hazards in each study.",
        ["Study", "Chi-squared", "Degrees of freedom", "p-value"],
        rows,
        totals=len(listed) - len(tests),
        data=pd.DataFrame(
            [
                (name, test.chi_squared, test.df, test.p_value, test.why_not)
                for name, test in listed
            ],
            columns=["study", "chi_squared", "df", "p_value", "not_tested"],
        ),
        note="The score test of Grambsch and Therneau (1994) for a trend in the log hazard ratios "
        "of a Cox model (Cox 1972), against time on the Kaplan-Meier scale, with ties as in "
        "Efron 1977. It is not adjusted for covariates, nor for multiple testing.",
    )
    document.figure(
        "log-log",
        "Complementary log-log plots of the Kaplan-Meier curves. Under proportional hazards the "
        "curves of a study are parallel.",
        "Log cumulative hazard against log time, with a panel for each study.",
        log_log_plot(analysis.network, analysis.drawn_studies),
    )
    _add_schoenfeld(document, analysis)


def _add_schoenfeld(document: Document, analysis: Analysis) -> None:
    tests = analysis.proportionality
    if rivals(analysis) and (
        tested := [study for study in analysis.drawn_studies if study in tests and tests[study].df]
    ):
        document.figure(
            "schoenfeld",
            "Scaled Schoenfeld residuals (Schoenfeld 1982) of each study's Cox model, against its "
            "arm that has none. The curve is their local mean, and under proportional hazards it "
            "follows the dashed line.",
            "Schoenfeld residuals against time, with a panel for each study.",
            schoenfeld_plot(analysis.network, tested),
        )


def _verdict(tests: Mapping[str, ProportionalityTest]) -> str:
    tested = [study for study, test in tests.items() if test.df]
    low = [study for study in tested if tests[study].p_value < SIGNIFICANT]
    if not tested:
        return "The test of proportional hazards could not be run in any study."
    if len(tested) == 1:
        verb = "rejects" if low else "does not reject"
        return f"The test {verb} proportional hazards at p < {SIGNIFICANT} in {tested[0]}."
    return (
        f"The test rejects proportional hazards at p < {SIGNIFICANT} in {len(low) or 'none'} of "
        f"the {len(tested)} studies tested{f': {series(low, 15)}' if low else ''}."
    )
