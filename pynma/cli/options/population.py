"""The flags that choose whose curves to predict, and under what long-term assumptions."""

import argparse
from typing import TYPE_CHECKING, Any

from pynma.cli.options.flags import Flag, given
from pynma.cli.options.model import DEMOGRAPHIC_FLAGS
from pynma.cli.options.values import assignments, names
from pynma.curves.learned_rule import EXTRAPOLATIONS

if TYPE_CHECKING:
    from pynma.data.network import Network
    from pynma.fitting.population_choice import PopulationChoice

_PEOPLE = [
    Flag("population", "repeatable (default: every study)", "STUDY", repeats=True),
    Flag("treatments", "default: all", "A,B", repeats=True),
    Flag("comparator", "for hazard ratios and waning (default: reference)", "NAME"),
    Flag("profile", "one kind of patient", "age=60,male=1", repeats=True),
    Flag("target_patients", "the covariates of a target population", "FILE"),
    Flag("target_summaries", "or their means, SDs and proportions", "FILE"),
    Flag("predictive", "add the heterogeneity of a new study"),
]
EXTRAPOLATION_FLAGS = [
    Flag(
        "extrapolation",
        "past the evidence: the model's own tail (default), or as real trials went on",
        choices=EXTRAPOLATIONS,
    ),
    Flag("learned", "other constants for that rule, as in drift=0", "NAME=VALUE", repeats=True),
]
_SCENARIO = [
    *EXTRAPOLATION_FLAGS,
    Flag("wane", "the hazard ratio goes to 1 between these times", "START,END"),
    Flag(
        "past_evidence",
        "the hazard ratio once the evidence for it ends (default: model)",
        choices=("model", "hold", "no-benefit"),
    ),
    Flag(
        "life_table",
        "the hazard never falls below this population's; or once for each sex",
        "FILE",
        repeats=True,
    ),
    *DEMOGRAPHIC_FLAGS,
    Flag("smr", "standardised mortality ratio (default: 1)", "R", float),
    Flag(
        "plateau",
        "the chance that the hazard falls to the life table's after follow-up (default: no)",
        "no|possible|CHANCE",
    ),
    Flag("cure_at", "from then, survivors have the life table's mortality times --smr", "TIME"),
]
TABLE_FLAGS = {
    "tables": [
        Flag(
            "columns",
            "which column has a role, as in life_table:qx=Deaths",
            "TABLE:ROLE=NAME",
            repeats=True,
        )
    ]
}
POPULATION_FLAGS = {"population": _PEOPLE, "long-term assumptions": _SCENARIO}


def population_options(
    args: argparse.Namespace, network: "Network"
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords that say whose curves, and those of their scenario."""
    people = given(args, _PEOPLE)
    parsed = {
        "population": names(args.population, network.studies),
        "treatments": names(args.treatments, network.treatments),
        "profile": assignments(args.profile, "--profile"),
    }
    scenario = given(args, _SCENARIO)
    if args.learned:
        scenario["learned"] = assignments(args.learned, "--learned")
    return {name: value for name, value in (people | parsed).items() if value}, scenario


def population_choice(args: argparse.Namespace, network: "Network") -> "PopulationChoice":
    from pynma.fitting.population_choice import PopulationChoice

    people, scenario = population_options(args, network)
    return PopulationChoice(**people, scenario=scenario)


def population_files(args: argparse.Namespace) -> list[str]:
    """The files that no output may replace."""
    from pynma.data.tables.sources import files_behind

    return files_behind(args.life_table, args.target_patients, args.target_summaries)
