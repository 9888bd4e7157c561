"""The flags that shape a workbook."""

import argparse
from dataclasses import asdict
from typing import Any

from pynma.excel.options import ExportOptions

DEFAULTS = asdict(ExportOptions())


def add_export_arguments(parser: argparse.ArgumentParser) -> None:
    """None of the flags has a default of its own, so a config file can fill any of them."""
    group = parser.add_argument_group("workbook")

    def add(name: str, purpose: str, **options: Any) -> None:
        default = f" (default: {DEFAULTS[name]})" if DEFAULTS[name] else ""
        group.add_argument(f"--{name}", default=None, help=purpose + default, **options)

    add("horizon", "in the data's unit, or with a suffix d, w, m or y", metavar="TIME")
    add("cycle", "the length of a cycle", metavar="TIME")
    add("iterations", "probabilistic draws to store", type=int, metavar="N")
    add("approximation", "the normal approximation", choices=("anchored", "joint", "separate"))
    add("prefix", "put before sheets and names, as in PFS", metavar="WORD")
    add("template", "a house-style copy of the template", metavar="FILE")
    add("lambdas", "add the curve functions as LAMBDAs (Excel 365)", action="store_true")


def export_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options of ``pynma.to_excel``, which are also the fields of ``ExportOptions``."""
    given = {name: getattr(args, name, None) for name in DEFAULTS}
    return DEFAULTS | {name: value for name, value in given.items() if value is not None}
