"""``pynma predict``."""

import argparse
import math

from pynma.cli.options.flags import add_flags
from pynma.cli.options.population import (
    POPULATION_FLAGS,
    TABLE_FLAGS,
    population_choice,
    population_files,
)
from pynma.cli.options.table_file import add_out_argument, check_out, deliver
from pynma.cli.output import exit_status, open_fit
from pynma.errors import InputError
from pynma.settings.values import names
from pynma.units import per_year

QUANTITIES = ("survival", "hazard", "cumhaz", "hr", "rmst", "quantile")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fit", metavar="FIT")
    add("--what", choices=QUANTITIES, help="default: survival, or hr if there are no curves")
    add("--times", metavar="6,12,5y", help="for rmst, horizons (default: steps over follow-up)")
    add("--probabilities", metavar="0.25,0.5", help="for quantile (default: 0.5, the median)")
    add("--per-draw", action="store_true", help="every posterior draw, not summaries")
    add_out_argument(parser)
    add_flags(parser, POPULATION_FLAGS | TABLE_FLAGS)


def run(args: argparse.Namespace) -> int:
    from pynma.api.curves import Curves

    check_out(args.out, [args.fit, *population_files(args)])
    fit = open_fit(args.fit)
    choice = population_choice(args, fit.network)
    choice.check(fit.model)  # so that a refusal never follows half of the rows
    args.what = args.what or ("survival" if fit.model.studies else "hr")
    end = float(fit.network.arms["follow_up"].max())
    at = _points(args, end if end > 0 else per_year(fit.network.time_unit))
    each = map(Curves, choice.each(fit))
    deliver((getattr(curves, args.what)(at, per_draw=args.per_draw) for curves in each), args.out)
    return exit_status(fit)


def _points(args: argparse.Namespace, follow_up: float) -> list[str] | list[float]:
    if args.what != "quantile":
        if args.probabilities is not None:
            raise InputError("--probabilities goes with --what quantile. Use --times here.")
        return _round_steps(follow_up) if args.times is None else names([args.times])
    if args.times is not None:
        raise InputError("--what quantile takes --probabilities, not --times.")
    try:
        return [float(share) for share in names([args.probabilities or "0.5"])]
    except ValueError:
        raise InputError(
            f"Cannot read --probabilities {args.probabilities}. Give numbers such as 0.25,0.5."
        ) from None


def _round_steps(end: float) -> list[float]:
    power = 10 ** math.floor(math.log10(end / 12))
    step = next(power * size for size in (1, 2, 3, 6, 10) if power * size * 12 >= end * 0.999)
    return [round(step * count, 12) for count in range(1, int(end / step) + 1)]
