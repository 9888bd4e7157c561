"""``pynma build``."""

import argparse
import sys
from dataclasses import asdict

from pynma.cli.output import NOT_CONVERGED, print_json
from pynma.errors import InputError, warning_once

_STALE = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", nargs="?", default=".", metavar="DIR", help="the project (default: this folder)")
    add("--check", action="store_true", help="build nothing, and exit with 1 if anything is stale")
    add("--refit", action="store_true", help="do everything again, even what has not changed")
    add("--json", action="store_true", help="print the steps, the changes and the results as JSON")


def run(args: argparse.Namespace) -> int:
    from pynma.project.build import build

    if args.check and args.refit:
        raise InputError("--check builds nothing, and --refit builds everything. Give one.")
    with warning_once():
        done = build(args.folder, check=args.check, refit=args.refit)
        if args.json:
            print_json(asdict(done) | {"index": str(done.index)})
        elif args.check:
            lines = [f"{step} ({reason})" for step, reason in done.steps.items()]
            print("\n".join(["Out of date:", *lines]) if lines else "Everything is up to date.")
        else:
            print("" if done.steps else "Everything is up to date.\n", file=sys.stderr)
            moved = "\n  ".join(["Since the last build:", *done.changes]) * bool(done.changes)
            print(*filter(None, [repr(done), moved]), sep="\n\n", end="\n\n", flush=True)
    if args.check:
        return _STALE if done.steps else 0
    print(f"Open {done.index}", file=sys.stderr)
    endpoints = (part for analysis in done.analyses for part in analysis["endpoints"].values())
    return 0 if all(part["converged"] for part in endpoints) else NOT_CONVERGED
