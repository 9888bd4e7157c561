"""The flags that choose whose curves to predict, and under what long-term assumptions."""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from pynma.cli.model_options import add_demographic_arguments
from pynma.cli.values import assignments, names
from pynma.errors import warn

if TYPE_CHECKING:
    from pynma.inference.curve_set import CurveSet
    from pynma.inference.fit import Fit
    from pynma.model.design import Design

POPULATION_FLAGS = (
    "population",
    "treatments",
    "comparator",
    "profile",
    "target_patients",
    "target_summaries",
    "predictive",
)
SCENARIO_FLAGS = ("wane", "past_evidence", "life_table", "age", "male_share", "smr")


def add_population_arguments(parser: argparse.ArgumentParser) -> None:
    """None of the flags has a default of its own, so a config file can fill any of them."""
    add = parser.add_argument_group("population").add_argument
    add("--population", action="append", metavar="STUDY", help="repeatable (default: every study)")
    add("--treatments", action="append", metavar="A,B", help="default: all")
    add("--comparator", metavar="NAME", help="for hazard ratios and waning (default: reference)")
    add("--profile", action="append", metavar="age=60,male=1", help="one kind of patient")
    add("--target-patients", metavar="FILE", help="the covariates of a target population")
    add("--target-summaries", metavar="FILE", help="or their means, SDs and proportions")
    add("--predictive", action="store_true", help="add the heterogeneity of a new study")

    group = parser.add_argument_group("long-term assumptions")
    add = group.add_argument
    add("--wane", metavar="START,END", help="the hazard ratio goes to 1 between these times")
    add(
        "--past-evidence",
        choices=("model", "hold", "no-benefit"),
        help="the hazard ratio once the evidence for it ends (default: model)",
    )
    add("--life-table", metavar="FILE", help="the hazard never falls below this population's")
    add_demographic_arguments(group)
    add("--smr", type=float, metavar="R", help="standardised mortality ratio (default: 1)")


def populations_from(fit: "Fit", args: argparse.Namespace) -> list["CurveSet"]:
    """The curves that the flags ask for, under their scenario."""
    return list(each_population(fit, args))


def each_population(fit: "Fit", args: argparse.Namespace) -> Iterator["CurveSet"]:
    """The same, one at a time: in a large network their draws take much memory together."""
    from pynma.inference.curves import curve_set

    studies, options = _request(fit._design, args)
    scenario = scenario_options(args)
    return (curve_set(fit.population(study, **options).scenario(**scenario)) for study in studies)


def check_populations(design: "Design", args: argparse.Namespace) -> int:
    """Refuse, without a fit, what ``populations_from`` would. Gives the number of treatments."""
    from pynma.inference.curve_set import missing_comparator
    from pynma.inference.requests import default_comparator, requested_treatments
    from pynma.inference.scenario_options import make_scenario
    from pynma.inference.target_background import target_background
    from pynma.inference.targets import target_people

    studies, options = _request(design, args)
    asked = [options[name] for name in ("treatments", "comparator", "predictive")]
    treatments = {k for study in studies for k in requested_treatments(design, study, *asked)}
    targets = [options[name] for name in ("profile", "target_patients", "target_summaries")]
    people, label = target_people(design, studies[0], *targets)
    scenario = make_scenario(design.evidence.network.time_unit, **scenario_options(args))
    for study in studies:
        if label:
            target_background(design, study, people)
        if (
            scenario.needs_comparator
            and not args.comparator
            and default_comparator(design, study)[1]
        ):
            raise missing_comparator(study, design.study_treatments[study])
    return len(treatments)


def _request(design: "Design", args: argparse.Namespace) -> tuple[list[str], dict[str, Any]]:
    """The studies, and the options of ``Fit.population``."""
    from pynma.inference.requests import WHY_OBSERVED_ARMS, predictable

    options = {name: getattr(args, name) for name in POPULATION_FLAGS[1:]}
    options["treatments"] = names(args.treatments, design.treatments) or None
    options["profile"] = assignments(args.profile, "--profile") or None
    if design.spec.hazards == "stratified":
        warn(WHY_OBSERVED_ARMS)
    wanted = {*(options["treatments"] or ()), args.comparator} - {None}
    able = [study for study in design.studies if wanted <= set(predictable(design, study))]
    chosen = names(args.population, design.studies) or able or design.studies
    return list(dict.fromkeys(chosen)), options


def scenario_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options of ``Curves.scenario``."""
    options = {name: getattr(args, name) for name in SCENARIO_FLAGS}
    if getattr(args, "background", None) and args.life_table is None:
        options |= {"age": None, "male_share": None}  # they describe the background instead
    return {name: value for name, value in options.items() if value is not None}
