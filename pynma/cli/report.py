"""``pynma report``."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from pynma.cli.output import exit_status, open_fit
from pynma.cli.population_options import (
    POPULATION_FLAGS,
    SCENARIO_FLAGS,
    add_population_arguments,
    populations_from,
)
from pynma.cli.values import names

if TYPE_CHECKING:
    from pynma.inference.curve_set import CurveSet
    from pynma.inference.fit import Fit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fits", nargs="+", metavar="FIT", help="the main fit, then any to compare with it")
    add("--out", required=True, metavar="REPORT", help="a name that ends in .html or .docx")
    add("--figures", metavar="DIR", help="also save figures as SVG and PNG, and tables as CSV")
    add("--horizon", default="40y", metavar="TIME", help="how far to extrapolate (default: 40y)")
    add_population_arguments(parser)
    population = next(action for action in parser._actions if action.dest == "population")
    population.help = "repeatable; the first is reported in full (default: the longest study)"


def run(args: argparse.Namespace) -> int:
    from pynma.model.analysis_file import analysis_text
    from pynma.report.write import check_outputs, render_reports, save_reports

    kind = check_outputs(args.out, args.figures, args.fits)
    paths = list(dict.fromkeys(args.fits))
    stems = [Path(path).stem for path in paths]
    labels = stems if len(set(stems)) == len(stems) else paths
    fits = {
        label: open_fit(path, label=path if path != paths[0] else "")
        for label, path in zip(labels, paths, strict=True)
    }
    main = fits[labels[0]]
    flags = {name: getattr(args, name) for name in (*POPULATION_FLAGS, *SCENARIO_FLAGS)}
    given = {
        name: value for name, value in flags.items() if value is not None and value is not False
    }
    has_curves = main._design.spec.is_consistency_model
    reports = render_reports(
        fits,
        [kind],
        populations=report_populations(main, args) if has_curves or given else None,
        defaulted=not args.population,
        horizon=args.horizon,
        analysis=analysis_text(main._posterior, {"export": given | {"horizon": args.horizon}}),
        with_figures=args.figures is not None,
    )
    save_reports(reports, args.out, args.figures)
    print(f"Wrote {args.out}" + f" and {args.figures}" * bool(args.figures), file=sys.stderr)
    return exit_status(*fits.values())


def report_populations(fit: "Fit", args: argparse.Namespace) -> list["CurveSet"]:
    """Those that the flags name, or else the one with the longest follow-up."""
    from pynma.report.analysis import longest_study

    if args.population:
        return populations_from(fit, args)
    wanted = names(args.treatments, fit.treatments) + [args.comparator] * bool(args.comparator)
    longest = {"population": [longest_study(fit, wanted)]}
    return populations_from(fit, argparse.Namespace(**vars(args) | longest))
