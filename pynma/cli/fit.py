"""``pynma fit``."""

import argparse
import sys
from typing import TYPE_CHECKING

from pynma.cli.config import add_config_argument, apply_config
from pynma.cli.data_options import add_data_arguments, network_from
from pynma.cli.model_options import (
    add_demographic_arguments,
    add_model_arguments,
    input_files,
    model_options,
)
from pynma.cli.output import exit_status
from pynma.files import check_writable

if TYPE_CHECKING:
    from pynma.data.network import Network


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="FIT", help="by convention *.pynma")
    add_fitting_arguments(parser)


def add_fitting_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)
    add_data_arguments(parser)
    add_model_arguments(parser)
    add_demographic_arguments(parser.add_argument_group("life table as --background"))


def configured_network(args: argparse.Namespace) -> "Network":
    """Fill in ``args`` from any config file, and read the network."""
    check_unchanged = apply_config(args)
    network = network_from(args)
    check_unchanged(network)
    return network


def run(args: argparse.Namespace) -> int:
    from pynma.inference.fitting import fit

    network = configured_network(args)
    check_writable(args.out, input_files(args))
    result = fit(network, **model_options(args))
    result.save(args.out)
    print(result)
    print(f"Wrote {args.out}", file=sys.stderr)
    return exit_status(result)
