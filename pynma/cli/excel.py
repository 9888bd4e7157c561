"""``pynma excel``."""

import argparse
import sys
from dataclasses import replace

from pynma.cli.options.flags import add_flags
from pynma.cli.options.population import (
    POPULATION_FLAGS,
    TABLE_FLAGS,
    population_choice,
    population_files,
)
from pynma.cli.output import exit_status, open_fits
from pynma.errors import InputError
from pynma.files import check_writable, write_bytes
from pynma.resources import resource
from pynma.settings.declaration import keywords_of
from pynma.settings.model import LABELS
from pynma.settings.outputs import WORKBOOK


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fit", metavar="FIT", nargs="*", help="several fits of the same data become a list")
    add("--out", metavar="BOOK", help=".xlsx (plain formulas) or .xlsm (VBA functions)")
    add(
        "--save-template", metavar="FILE", help="only write the template, to restyle for --template"
    )
    add_flags(
        parser,
        POPULATION_FLAGS | WORKBOOK | LABELS | TABLE_FLAGS,
        population="repeatable (default: every study)",
    )


def run(args: argparse.Namespace) -> int:
    if args.save_template:
        if args.fit or args.out or not args.save_template.lower().endswith(".xlsx"):
            raise InputError("Give --save-template alone, with a name that ends in .xlsx.")
        write_bytes(args.save_template, resource("templates", "model.xlsx").read_bytes())
        print(f"Wrote {args.save_template}", file=sys.stderr)
        return 0
    if not (args.fit and args.out):
        raise InputError("Give a fit and a workbook, as in: pynma excel fit.pynma --out model.xlsx")

    from pynma.api.curves import write_with_limitations
    from pynma.excel.limits import populations_that_fit
    from pynma.excel.options import ExportOptions
    from pynma.fitting.comparison import require_same_data

    check_writable(args.out, [*args.fit, *population_files(args)])
    fits, options = open_fits(args.fit), ExportOptions(**keywords_of(vars(args), WORKBOOK | LABELS))
    require_same_data(fits)
    first, *others = fits.values()
    choice = population_choice(args, first.network)
    populations = (
        list(choice.each(first))
        if args.population
        else populations_that_fit(choice.each(first), options, len(fits))
    )
    choice = replace(choice, population=[one.study for one in populations])
    populations += [one for fit in others for one in choice.each(fit)]
    print(write_with_limitations(populations, args.out, options, first, not args.population))
    print(f"Wrote {args.out}", file=sys.stderr)
    return exit_status(*fits.values())
