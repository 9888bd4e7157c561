"""The ``pynma`` command.

Each command is a module with ``add_arguments(parser)`` and ``run(args) -> exit status``. They
import nothing heavy until ``run``, so that ``--help`` answers at once.
"""

import argparse
import gc
import io
import logging
import os
import sys
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

from pynma import __version__
from pynma.cli.options.parser import CommandParser, warn_of_replaced_values
from pynma.errors import InputError, PynmaWarning
from pynma.notices import Notice

# In the order of --help.
COMMAND_GROUPS = {
    "start here": {
        "example": "write the manual's worked case, a project with simulated data",
        "init": "start a project of your own, with empty tables that explain themselves",
        "build": "bring a project's workbooks and reports up to date",
    },
    "do one part of a project": {
        "run": "check, fit, export and report one endpoint",
        "cea": "write a cost-effectiveness model, as a workbook and a report",
    },
    "prepare the evidence": {
        "check": "show how a network or any other table is understood; fits nothing",
        "reconstruct": "rebuild patient data from digitised Kaplan-Meier curves",
        "match": "weight one study's patients to another's published summaries",
    },
    "fit and choose a model": {
        "fit": "fit a model and save it as one file",
        "select": "fit every family, and rank them",
        "compare": "compare saved fits by LOOIC",
        "average": "combine saved fits into one",
        "inconsistency": "test whether direct and indirect evidence agree",
        "backtest": "refit on shortened follow-up, and score against the rest",
    },
    "get results from a saved fit": {
        "summary": "parameters, fit and convergence of a saved fit",
        "predict": "survival, hazards, hazard ratios, RMST or quantiles, as CSV",
        "rank": "rank probabilities, SUCRA and league tables, as CSV",
        "excel": "write a workbook with live survival curves",
        "report": "write the report, as HTML or Word",
    },
    "set up": {
        "addin": "build, install or remove the Excel add-in, or put its functions in a model",
        "doctor": "check this installation, and say what to mend",
    },
}
COMMANDS = {name: purpose for group in COMMAND_GROUPS.values() for name, purpose in group.items()}
BAD_INPUT = 2
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    # The matrices are small: spare BLAS threads would only spin while the chains need the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if argv is None:
        # Imports and figures make many objects that last, and searching them for cycles is slow.
        gc.set_threshold(100_000)
    for stream in (sys.stdout, sys.stderr):
        # A redirected stream on Windows has a code page that cannot hold every name.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    parser, commands = _parsers(arguments)
    args = parser.parse_args(arguments)
    with warnings.catch_warnings():
        warnings.simplefilter("always", PynmaWarning)
        warnings.showwarning = _WarningPrinter()
        try:
            warn_of_replaced_values(args)
            commands[args.command].expand_wildcards(args)
            with _reading_tables(getattr(args, "columns", None)):
                return command_module(args.command).run(args)
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            return BAD_INPUT
        except MemoryError:
            print("Error: out of memory. Ask for fewer --draws, times or cycles.", file=sys.stderr)
            return BAD_INPUT
        except KeyboardInterrupt:
            print("Interrupted. Earlier outputs are unchanged.", file=sys.stderr)
            return INTERRUPTED
        except BrokenPipeError:
            # The reader (`head`, say) has all it wants. Stop Python's last flush failing too.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0


def command_module(name: str) -> ModuleType:
    folder = "project." * (name in COMMAND_GROUPS["start here"])
    return import_module(f"pynma.cli.{folder}{name}")


@contextmanager
def _reading_tables(columns: list[str] | None) -> Iterator[None]:
    """Say once how each table was read, and let every table hear of --columns."""
    log, handler, seen = logging.getLogger("pynma"), logging.StreamHandler(), set[str]()
    # Notes are for pynma summary and a report's appendix.
    handler.addFilter(lambda record: not isinstance(record.msg, Notice))
    handler.addFilter(lambda record: not (record.msg in seen or seen.add(record.msg)))  # type: ignore[func-returns-value]
    with ExitStack() as stack:
        log.addHandler(handler)
        stack.callback(log.removeHandler, handler)
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.INFO)
        if columns:
            from pynma.data.options import parse_columns
            from pynma.data.tables.declaration import choosing

            stack.enter_context(choosing(parse_columns(columns)))
        yield


def _parsers(arguments: Sequence[str]) -> tuple[CommandParser, dict[str, CommandParser]]:
    parser = CommandParser(
        prog="pynma",
        usage="pynma [-h] [--version] COMMAND ...",
        description=_overview(),
        epilog="pynma COMMAND --help lists its flags.\n"
        "Try pynma example --out case, and then pynma build case.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pynma {__version__}")
    commands = parser.add_subparsers(
        dest="command", required=True, metavar="COMMAND", prog="pynma", help=argparse.SUPPRESS
    )
    for name, purpose in COMMANDS.items():
        # An abbreviation that works today could clash with a flag added later.
        command = commands.add_parser(name, description=purpose, allow_abbrev=False)
        if name in arguments[:1]:
            command_module(name).add_arguments(command)
    return parser, commands.choices


def _overview() -> str:
    """argparse can list commands, but not in groups."""
    lines = ["Network meta-analysis of survival data, with live curves in Excel."]
    indent = max(map(len, COMMANDS)) + 4
    for heading, commands in COMMAND_GROUPS.items():
        lines += ["", f"{heading}:"]
        for name, purpose in commands.items():
            lead = f"  {name}".ljust(indent)
            lines += textwrap.wrap(purpose, 79, initial_indent=lead, subsequent_indent=" " * indent)
    return "\n".join(lines)


class _WarningPrinter:
    """Prints each warning once, without Python's file and line."""

    def __init__(self) -> None:
        self.seen: set[str] = set()

    def __call__(self, message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in self.seen:
            self.seen.add(str(message))
            print(f"Warning: {message}", file=sys.stderr)
