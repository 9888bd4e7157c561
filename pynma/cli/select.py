"""``pynma select``."""

import argparse
import os
import sys
from typing import TYPE_CHECKING, Any

from pynma.cli.options.config import add_config_argument, configured_network
from pynma.cli.options.data import add_data_arguments
from pynma.cli.options.flags import add_flags
from pynma.cli.options.model import model_options
from pynma.cli.options.population import POPULATION_FLAGS, population_options
from pynma.cli.output import NOT_CONVERGED, print_json
from pynma.notices import KINDS
from pynma.settings.declaration import is_set
from pynma.settings.model import FITTING

if TYPE_CHECKING:
    import pandas as pd

_MOST_WORKERS = 4  # each runs its chains on cores of their own
_CHOSEN_HERE = ("hazards", "powers", "ume", "split")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", required=True, metavar="DIR", help="for each fit, the table and a report")
    add("--json", action="store_true", help="print JSON")
    add("--horizon", metavar="TIME", help="of the lifetime means (default: 40y)")
    add_config_argument(parser)
    add_data_arguments(parser)
    hidden = dict.fromkeys(_CHOSEN_HERE, argparse.SUPPRESS)
    add_flags(
        parser,
        FITTING | POPULATION_FLAGS,
        family="only this family's models",
        population="of the lifetime means (default: the longest study)",
        **hidden,
    )


def run(args: argparse.Namespace) -> int:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    from pynma.api.select import select

    # A config file describes one model, and only what the models share is taken from it.
    unset = [name for name in (*_CHOSEN_HERE, "family") if not is_set(getattr(args, name))]
    network = configured_network(args)
    people, scenario = population_options(args, network)
    options: dict[str, Any] = model_options(args) | people | scenario | dict.fromkeys(unset)
    with ProcessPoolExecutor(min(os.cpu_count() or 1, _MOST_WORKERS), get_context("spawn")) as pool:
        table = select(network, args.out, horizon=args.horizon or "40y", executor=pool, **options)
    if args.json:
        print_json(
            {"models": table.reset_index().to_dict("records"), "failures": table.attrs["failures"]}
        )
    else:
        print(_as_text(table))
    print(
        f"Wrote each fit, selection.csv, report.html and report.docx in {args.out}", file=sys.stderr
    )
    return 0 if table["converged"].any() else NOT_CONVERGED


def _as_text(table: "pd.DataFrame") -> str:
    years = table.filter(like="life_years[").rename(
        columns=lambda name: name[len("life_years[") : -1]
    )
    flags = [
        ", ".join(dict.fromkeys(KINDS[notice.kind].label for notice in notices))
        for notices in table["warnings"]
    ]
    shown = (
        table[["looic", "difference", "difference_se", "aic", "bic", "dic"]]
        .join(years)
        .assign(warnings=flags)
    )
    lead = (
        "Lower is better. The best fit is often not the best extrapolation, so beside it stand "
        "each\n"
        f"treatment's life-years in {table['population'].iloc[0]}. selection.csv has the warnings "
        f"in full."
    )
    return (
        f"{lead}\n\n{shown.rename_axis(None).to_string(na_rep='–', float_format='{:.1f}'.format)}"
    )
