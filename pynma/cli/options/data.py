"""The arguments that say where a network is and how to read it."""

import argparse
import sys
from typing import TYPE_CHECKING

from pynma.cli.options.flags import Flag, add_flags, given
from pynma.cli.options.wildcards import expanded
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
        "time2, entry or unit, as in time=V1,status=V2; for a side table, as in expert:sd=Spread",
    ),
    "status_codes": (
        "VALUE=MEANING,...",
        "which status values mean event, censored, left or interval, as in 1=event,2=censored",
    ),
    "where": (
        "COLUMN=VALUE,...",
        "keep only the rows with one of these values, as in outcome=PFS; for one study, "
        "STUDY:COLUMN=VALUE",
    ),
    "exclude_study": ("NAME", "leave a study out"),
    "rename": ("OLD=NEW", "rename a treatment or a study, or merge two spellings"),
    "study": ("NAME", "the study of files with no such column: once for all, or once for each"),
    "treatment": ("NAME", "likewise their treatment; {file} and {sheet} stand for those names"),
}
_READING = [
    Flag("time_unit", "the unit of time (default: the header's, or months)", choices=TIME_UNITS),
    *(
        Flag(name, f"{purpose} (repeatable)", value, repeats=True)
        for name, (value, purpose) in _REPEATABLE.items()
    ),
    Flag("encoding", "the code page of text, such as cp1250", "NAME"),
    Flag("decimal", "the decimal mark, where 1,234 is ambiguous", choices=("point", "comma")),
]
_EVIDENCE = [
    Flag("contrasts", "published hazard ratios; DATA may then be left out", "FILE", repeats=True),
    Flag("counts", "events by interval or at a landmark; likewise", "FILE", repeats=True),
    Flag("baseline_study", "a single-arm cohort to give every curve to", "NAME", repeats=True),
    Flag("weighted", "use the patients' column 'weight'"),
]
DATA_FLAGS = {
    "data": [Flag("example", "use the bundled simulated network"), *_READING],
    "other evidence": _EVIDENCE,
}
DATA = Flag(
    "data",
    "tables with one row a patient: text, Excel, SAS, Stata, SPSS or R",
    "DATA",
    repeats=True,
)


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(DATA.name, nargs="*", metavar=DATA.value, help=DATA.help)
    add_flags(parser, DATA_FLAGS)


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
    flags = given(args, [*_READING, *_EVIDENCE])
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
