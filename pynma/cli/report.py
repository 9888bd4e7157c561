"""``pynma report``."""

import argparse
import sys
from pathlib import Path

from pynma.cli.options.flags import add_flags
from pynma.cli.options.population import (
    POPULATION_FLAGS,
    TABLE_FLAGS,
    population_choice,
    population_options,
)
from pynma.cli.output import exit_status, open_fit
from pynma.settings.declaration import chosen
from pynma.settings.model import LABELS
from pynma.settings.outputs import REPORT, WORKBOOK


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fits", nargs="+", metavar="FIT", help="the main fit, then any to compare with it")
    add("--out", required=True, metavar="REPORT", help="a name that ends in .html or .docx")
    first = "repeatable; the first is reported in full (default: the longest study)"
    report = chosen(REPORT | WORKBOOK, "figures", "horizon", "backtest", heading="report")
    parser.set_defaults(horizon=WORKBOOK["horizon"].default)
    add_flags(parser, report | POPULATION_FLAGS | LABELS | TABLE_FLAGS, population=first)


def run(args: argparse.Namespace) -> int:
    from pynma.fitting.analysis_file import analysis_text
    from pynma.fitting.storage import load_posterior
    from pynma.report.write import check_outputs, render_reports, save_reports

    kind = check_outputs(args.out, args.figures, args.fits)
    paths = list(dict.fromkeys(args.fits))
    stems = [Path(path).stem for path in paths]
    labels = stems if len(set(stems)) == len(stems) else paths
    # The report says what matters of the other fits to its comparison.
    fits = {
        label: open_fit(path) if path == paths[0] else load_posterior(path)
        for label, path in zip(labels, paths, strict=True)
    }
    main = fits[labels[0]]
    people, scenario = population_options(args, main.network)
    has_curves = main.spec.is_consistency_model or people or scenario
    reports = render_reports(
        fits,
        [kind],
        populations=population_choice(args, main.network).reported(main) if has_curves else None,
        defaulted=not args.population,
        horizon=args.horizon,
        analysis=analysis_text(main, {"export": people | scenario | {"horizon": args.horizon}}),
        with_figures=args.figures is not None,
        backtest=args.backtest,
        endpoint=args.endpoint,
        title=args.title,
    )
    save_reports(reports, args.out, args.figures)
    print("Wrote", " and ".join(filter(None, [args.out, args.figures])), file=sys.stderr)
    return exit_status(*fits.values())
