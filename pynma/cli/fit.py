"""``pynma fit``."""

import argparse
import sys

from pynma.cli.options.config import add_config_argument, configured_network
from pynma.cli.options.data import add_data_arguments
from pynma.cli.options.flags import add_flags
from pynma.cli.options.model import input_files, model_options
from pynma.cli.output import exit_status
from pynma.files import check_writable
from pynma.settings.declaration import chosen
from pynma.settings.model import FITTING
from pynma.settings.population import COHORT


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="FIT", help="by convention *.pynma")
    add_fitting_arguments(parser)


def add_fitting_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)
    add_data_arguments(parser)
    add_flags(parser, FITTING | chosen(COHORT, *COHORT, heading="life table as --background"))


def run(args: argparse.Namespace) -> int:
    from pynma.api.fit import posterior_of
    from pynma.api.fitting import fit

    network = configured_network(args)
    check_writable(args.out, input_files(args))
    result = fit(network, **model_options(args))
    result.save(args.out)
    print(result)
    print(f"Wrote {args.out}", file=sys.stderr)
    return exit_status(posterior_of(result))
