"""``pynma rank``."""

import argparse

from pynma.cli.options.flags import add_flags
from pynma.cli.options.population import (
    POPULATION_FLAGS,
    TABLE_FLAGS,
    population_choice,
    population_files,
)
from pynma.cli.options.table_file import add_out_argument, check_out, deliver
from pynma.cli.output import exit_status, open_fit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fit", metavar="FIT")
    add(
        "--by",
        choices=("rmst", "survival", "hr"),
        help="default: rmst, or hr if there are no curves",
    )
    add("--time", metavar="T", help="when to compare, or the horizon of the RMST")
    add("--league", action="store_true", help="every pair of treatments, not ranks")
    add_out_argument(parser)
    add_flags(parser, POPULATION_FLAGS | TABLE_FLAGS)


def run(args: argparse.Namespace) -> int:
    import pandas as pd

    from pynma.api.curves import Curves

    check_out(args.out, [args.fit, *population_files(args)])
    fit = open_fit(args.fit)
    tables, by = [], args.by or ("rmst" if fit.model.studies else "hr")
    for curves in map(Curves, population_choice(args, fit.network).each(fit)):
        tables.append((curves.league if args.league else curves.rank)(by, args.time))
    deliver([pd.concat(tables)], args.out)
    return exit_status(fit)
