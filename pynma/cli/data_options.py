"""The arguments that say where a network is and how to read it."""

import argparse
import sys
from typing import TYPE_CHECKING, Any

from pynma.errors import InputError
from pynma.units import TIME_UNITS

if TYPE_CHECKING:
    from pynma.data.network import Network

# Flags that may be repeated: each one's value and purpose.
_REPEATABLE = {
    "sheet": ("NAME", "a sheet to read from each workbook, or 'all'"),
    "columns": (
        "ROLE=NAME,...",
        "which column is the study, treatment, time, status (1 = event), censored (1 = censored), "
        "time2, entry or unit, as in time=V1,status=V2",
    ),
    "status_codes": (
        "VALUE=MEANING,...",
        "which status values mean event, censored, left or interval, as in 1=event,2=censored",
    ),
    "where": ("COLUMN=VALUE,...", "keep only the rows with one of these values, as in outcome=PFS"),
    "exclude_study": ("NAME", "leave a study out"),
    "rename": ("OLD=NEW", "rename a treatment or a study, or merge two spellings"),
    "study": ("NAME", "the study of files with no such column: once for all, or once for each"),
    "treatment": ("NAME", "likewise their treatment; {file} and {sheet} stand for those names"),
}
DATA_FLAGS = ("time_unit", *_REPEATABLE, "encoding", "decimal")


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    """Add DATA and the data flags. None has a default, so a config file can fill any of them."""
    parser.add_argument(
        "data", nargs="*", metavar="DATA", help="CSV, text or Excel files with one row a patient"
    )
    group = parser.add_argument_group("data")
    group.add_argument("--example", action="store_true", help="use the bundled simulated network")
    group.add_argument(
        "--time-unit",
        choices=TIME_UNITS,
        help="the unit of time (default: the header's, or months)",
    )
    for name, (value, purpose) in _REPEATABLE.items():
        flag = "--" + name.replace("_", "-")
        group.add_argument(flag, action="append", metavar=value, help=f"{purpose} (repeatable)")
    group.add_argument("--encoding", metavar="NAME", help="the code page of text, such as cp1250")
    group.add_argument(
        "--decimal", choices=("point", "comma"), help="the decimal mark, where 1,234 is ambiguous"
    )


def network_from(args: argparse.Namespace) -> "Network":
    """Read the network, and say on standard error how it was read."""
    from pynma.data.example import EXAMPLE, as_example
    from pynma.data.read import read_network

    if bool(args.data) == bool(args.example):
        raise InputError(
            "Give either data files or --example, not both."
            if args.example
            else "Give a data file with one row a patient, or try the bundled one with --example."
        )
    flags: dict[str, Any] = {name: getattr(args, name) for name in DATA_FLAGS}
    paths = [args.data] if isinstance(args.data, str) else args.data
    try:
        if args.example:
            network = as_example(read_network(EXAMPLE, **flags))
        else:
            network = read_network(*(path for given in paths for path in _expanded(given)), **flags)
    except InputError as error:
        for note in getattr(error, "__notes__", ()):
            print(note, file=sys.stderr)
        raise
    print("\n".join(network.notes), file=sys.stderr)
    return network


def _expanded(path: str) -> list[str]:
    """The files that a wildcard stands for, since Windows shells leave that to the program."""
    from glob import glob

    return (sorted(glob(path)) if "*" in path else []) or [path]  # noqa: PTH207
