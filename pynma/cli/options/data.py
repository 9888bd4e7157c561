"""The arguments that say where a network is and how to read it."""

import argparse
import sys
from typing import TYPE_CHECKING

from pynma.cli.options.flags import add_flags
from pynma.errors import InputError
from pynma.files import expanded
from pynma.settings.declaration import chosen, keywords_of
from pynma.settings.evidence import READING, SOURCES

if TYPE_CHECKING:
    from pynma.data.network import Network


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    data = SOURCES["data"]
    parser.add_argument(data.name, nargs="*", metavar=data.placeholder, help=data.purpose)
    add_flags(parser, chosen(SOURCES, "example") | READING)


def network_from(args: argparse.Namespace) -> "Network":
    """Read the network, and say on standard error how it was read."""
    from pynma.data.example import EXAMPLE, as_example
    from pynma.data.read import read_network

    if (args.data and args.example) or not (
        args.data or args.example or args.counts or args.contrasts
    ):
        raise InputError(
            "Give either data files or --example, not both."
            if args.example
            else "Give a data file with one row a patient, or --counts or --contrasts, or try the "
            "bundled one with --example."
        )
    flags = keywords_of(vars(args), READING)
    paths = [args.data] if isinstance(args.data, str) else args.data
    try:
        if args.example:
            network = as_example(read_network(EXAMPLE, **flags))
        else:
            network = read_network(*(path for each in paths for path in expanded(each)), **flags)
    except InputError as error:
        for note in getattr(error, "__notes__", ()):
            print(note, file=sys.stderr)
        raise
    print("\n".join(network.notes), file=sys.stderr)
    return network
