"""The flags that choose whose curves to predict, and under what long-term assumptions."""

import argparse
from typing import TYPE_CHECKING, Any

from pynma.settings.declaration import chosen, keywords_of
from pynma.settings.evidence import READING
from pynma.settings.population import LONG_TERM, POPULATION

if TYPE_CHECKING:
    from pynma.data.network import Network
    from pynma.fitting.population_choice import PopulationChoice

# For a command that reads no network, but may read side tables.
TABLE_FLAGS = chosen(
    READING,
    "columns",
    heading="tables",
    purpose="which column has a role, as in life_table:qx=Deaths",
    value="TABLE:ROLE=NAME",
)
POPULATION_FLAGS = POPULATION | LONG_TERM


def population_options(
    args: argparse.Namespace, network: "Network"
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords that say whose curves, and those of their scenario."""
    people = keywords_of(vars(args), POPULATION, [*network.studies, *network.treatments])
    return people, keywords_of(vars(args), LONG_TERM)


def population_choice(args: argparse.Namespace, network: "Network") -> "PopulationChoice":
    from pynma.fitting.population_choice import PopulationChoice

    people, scenario = population_options(args, network)
    return PopulationChoice(**people, scenario=scenario)


def population_files(args: argparse.Namespace) -> list[str]:
    """The files that no output may replace."""
    from pynma.data.tables.sources import files_behind

    return files_behind(args.life_table, args.target_patients, args.target_summaries)
