"""``pynma compare``."""

import argparse

from pynma.cli.output import exit_status, open_fits, print_json
from pynma.errors import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fits", nargs="+", metavar="FIT")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> int:
    from pynma.fitting.comparison import compare, loo_warnings

    fits = open_fits(args.fits)
    table = compare(fits)
    for notice in loo_warnings(fits):
        warn(notice)
    overall = table.drop(columns=table.filter(like="looic[").columns)
    if args.json:
        models = [
            {
                "fit": path,
                "model": fits[str(path)].provenance.model,
                **row,
                "by_study": dict(fits[str(path)].loo.by_study),
            }
            for path, row in overall.to_dict("index").items()
        ]
        print_json({"models": models})
        return exit_status(*fits.values())
    by_study = table.filter(like="looic[").rename(columns=lambda name: name[len("looic[") : -1])
    for path in table.index:
        print(f"{path}: {fits[path].provenance.model}")
    print("\nLower LOOIC is better. A difference under twice its SE is not clear.")
    print(overall.rename_axis(None).to_string(float_format="{:.1f}".format))
    print("\nLOOIC by study")
    print(by_study.rename_axis(None).T.to_string(float_format="{:.1f}".format))
    return exit_status(*fits.values())
