"""``pynma run``: the main job."""

import argparse
import sys
from pathlib import Path

from pynma.cli.options.config import add_config_argument, configured_network
from pynma.cli.options.data import add_data_arguments
from pynma.cli.options.flags import add_flags
from pynma.cli.options.model import model_options
from pynma.cli.options.population import POPULATION_FLAGS, population_options
from pynma.cli.output import exit_status
from pynma.errors import warning_once
from pynma.settings.declaration import keywords_of
from pynma.settings.model import FITTING
from pynma.settings.outputs import REPORT, WORKBOOK


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder for the outputs")
    add_config_argument(parser)
    add_data_arguments(parser)
    add_flags(parser, FITTING | POPULATION_FLAGS | WORKBOOK | REPORT)


def run(args: argparse.Namespace) -> int:
    from pynma.api.example_model import example_run_flags
    from pynma.curves.answer import answer_text
    from pynma.excel.options import ExportOptions
    from pynma.project.run import OUTPUTS, run_analysis
    from pynma.units import parse_duration

    folder = Path(args.out)
    with warning_once():
        network = configured_network(args)
        # An analysis file has every setting, and one from before these defaults must keep its own.
        if args.example and not args.config:
            vars(args).update(example_run_flags(network, vars(args)))
        people, scenario = population_options(args, network)
        options = model_options(args) | people | scenario | keywords_of(vars(args), WORKBOOK)
        fit, curves = run_analysis(
            network, folder, options, args.compare, args.figures, True, args.backtest
        )
        horizon = parse_duration(options.get("horizon", ExportOptions.horizon), network.time_unit)
        print(f"Wrote {', '.join(OUTPUTS)} in {folder}\n", file=sys.stderr)
        print(answer_text(curves, horizon), end="\n\n", flush=True)
    print(f"Open {folder / 'report.html'}", file=sys.stderr)
    return exit_status(fit)
