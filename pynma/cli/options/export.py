"""The flags that shape a workbook."""

import argparse

from pynma.cli.options.flags import Flag, flat, given
from pynma.cli.options.labels import LABEL_FLAGS
from pynma.excel.options import ExportOptions

EXPORT_FLAGS = {
    "workbook": [
        Flag(
            "horizon",
            f"in the data's unit, or with a suffix d, w, m or y (default: {ExportOptions.horizon})",
            "TIME",
        ),
        Flag("cycle", f"the length of a cycle (default: {ExportOptions.cycle})", "TIME"),
        Flag(
            "iterations",
            f"probabilistic draws to store (default: {ExportOptions.iterations})",
            "N",
            int,
        ),
        Flag(
            "approximation",
            "the normal approximation (default: anchored)",
            choices=("anchored", "joint", "separate"),
        ),
        Flag("prefix", "put before sheets and names, as in PFS", "WORD"),
        Flag("template", "a house-style copy of the template", "FILE"),
        Flag("lambdas", "add the curve functions as LAMBDAs (Excel 365)"),
        Flag("lean", "four sheets and no charts, for import into a model"),
    ]
}


def export_options(args: argparse.Namespace) -> ExportOptions:
    return ExportOptions(**given(args, flat(EXPORT_FLAGS, LABEL_FLAGS)))
