"""``pynma average``."""

import argparse
import sys

from pynma.cli.output import exit_status, open_fits
from pynma.errors import numbered, warn
from pynma.files import check_writable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fits", nargs="+", metavar="FIT")
    add("--out", required=True, metavar="FIT")
    add(
        "--weights", default="stacking", metavar="HOW", help="stacking (default), equal, or 0.7,0.3"
    )


def run(args: argparse.Namespace) -> int:
    from pynma.api.fit import Fit
    from pynma.fitting.averaging import average
    from pynma.fitting.comparison import loo_warnings, require_same_data

    check_writable(args.out, args.fits)
    require_same_data(fits := open_fits(args.fits))
    names = numbered([fit.provenance.name for fit in fits.values()])
    result = average(dict(zip(names, fits.values(), strict=True)), args.weights)
    for notice in loo_warnings(fits) if args.weights == "stacking" else ():
        warn(notice)
    Fit(result).save(args.out)
    print(Fit(result))
    print(f"Wrote {args.out}", file=sys.stderr)
    return exit_status(result)
