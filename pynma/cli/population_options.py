"""The flags that choose whose curves to predict, and under what long-term assumptions."""

import argparse
from typing import TYPE_CHECKING, Any

from pynma.cli.model_options import add_demographic_arguments
from pynma.cli.values import assignments, names
from pynma.errors import warn

if TYPE_CHECKING:
    from pynma.inference.curves import Curves
    from pynma.inference.fit import Fit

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
        help="the hazard ratio once a treatment's evidence ends (default: model)",
    )
    add("--life-table", metavar="FILE", help="the hazard never falls below this population's")
    add_demographic_arguments(group)
    add("--smr", type=float, metavar="R", help="standardised mortality ratio (default: 1)")


def populations_from(fit: "Fit", args: argparse.Namespace) -> list["Curves"]:
    """The curves that the flags ask for, under their scenario."""
    from pynma.inference.fit import WHY_OBSERVED_ARMS

    studies = list(dict.fromkeys(names(args.population, fit.studies)))
    treatments = names(args.treatments, fit.treatments) or None
    if fit._design.spec.hazards == "stratified":
        warn(WHY_OBSERVED_ARMS)
        wanted = {*(treatments or ()), args.comparator} - {None}
        studies = studies or [j for j in fit.studies if wanted <= set(fit._predictable(j))]
    options = {name: getattr(args, name) for name in POPULATION_FLAGS[2:]}
    options["profile"] = assignments(args.profile, "--profile") or None
    scenario = scenario_options(args)
    return [
        fit.population(study, treatments=treatments, **options).scenario(**scenario)
        for study in studies or fit.studies
    ]


def scenario_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options of ``Curves.scenario``."""
    options = {name: getattr(args, name) for name in SCENARIO_FLAGS}
    if getattr(args, "background", None) and args.life_table is None:
        options |= {"age": None, "male_share": None}  # they describe the background instead
    return {name: value for name, value in options.items() if value is not None}
