"""``pynma backtest``."""

import argparse
import sys

from pynma.cli.options.config import add_config_argument, configured_network
from pynma.cli.options.data import add_data_arguments
from pynma.cli.options.flags import add_flags
from pynma.cli.options.model import model_options
from pynma.cli.output import NOT_CONVERGED, print_json
from pynma.settings.declaration import chosen
from pynma.settings.model import FITTING
from pynma.settings.population import COHORT, LONG_TERM
from pynma.settings.values import assignments, names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--cut", required=True, metavar="TIME", help="where follow-up is made to end, as in 18m")
    add("--cut-study", action="append", metavar="STUDY", help="cut only these (default: all)")
    add("--families", action="append", metavar="A,B", help="several to compare")
    add("--out", metavar="DIR", help="also save the tables, the figure and a page with both")
    add("--json", action="store_true", help="print JSON, with every prediction")
    add_config_argument(parser)
    add_data_arguments(parser)
    more = chosen(LONG_TERM, "extrapolation", "learned", *COHORT)
    add_flags(parser, FITTING | more, extrapolation="only this one (default: both)")


def run(args: argparse.Namespace) -> int:
    import pandas as pd

    from pynma.api.backtest import backtest
    from pynma.report.sections.tails import backtest_rows

    extrapolation = args.extrapolation  # a config file's is one choice, and both are to be tested
    network = configured_network(args)
    found = backtest(
        network,
        args.cut,
        families=names(args.families),
        cut_study=names(args.cut_study, network.studies),
        extrapolation=extrapolation,
        learned=assignments(args.learned, "--learned"),
        out=args.out,
        **model_options(args),
    )
    if args.json:
        tables = {name: getattr(found, name).to_dict("records") for name in ("summary", "scores")}
        print_json({"cut": found.cut, **tables})
    else:
        header, rows = backtest_rows(found.summary)
        print(
            "Mean absolute errors: of survival in points, and of the gain in RMST in % of the "
            "time.\n"
            "A few studies are weak evidence for one rule over another.\n"
        )
        print(pd.DataFrame(rows, columns=header).to_string(index=False))
    if args.out:
        print(f"Wrote backtest.html, with its figure and tables, in {args.out}", file=sys.stderr)
    return 0 if found.summary["converged"].all() else NOT_CONVERGED
