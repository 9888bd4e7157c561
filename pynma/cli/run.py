"""``pynma run``: the main job."""

import argparse
import sys
from pathlib import Path

from pynma.cli.options.config import add_config_argument, configured_network
from pynma.cli.options.data import add_data_arguments
from pynma.cli.options.flags import add_flags
from pynma.cli.options.model import model_options
from pynma.cli.options.population import POPULATION_FLAGS, population_options
from pynma.cli.output import exit_status
from pynma.settings.declaration import keywords_of
from pynma.settings.model import FITTING
from pynma.settings.outputs import REPORT, WORKBOOK


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder for the outputs")
    add_config_argument(parser)
    add_data_arguments(parser)
    add_flags(parser, FITTING | POPULATION_FLAGS | WORKBOOK | REPORT)


def run(args: argparse.Namespace) -> int:
    from pynma.api.fit import Fit
    from pynma.api.run import OUTPUTS, run_analysis

    network, folder = configured_network(args), Path(args.out)
    people, scenario = population_options(args, network)
    options = model_options(args) | people | scenario | keywords_of(vars(args), WORKBOOK)
    fit, accuracy = run_analysis(
        network, folder, options, args.compare, args.figures, True, args.backtest
    )
    print(f"{Fit(fit)}\n\n{accuracy}")
    print(f"Wrote {', '.join(OUTPUTS)} in {folder}", file=sys.stderr)
    return exit_status(fit)
