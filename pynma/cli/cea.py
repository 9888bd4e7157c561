"""``pynma cea``."""

import argparse
import sys
from typing import TYPE_CHECKING

from pynma.cli.export_options import add_export_arguments, export_options
from pynma.cli.output import exit_status, open_fit, print_csv
from pynma.cli.population_options import add_population_arguments, populations_from
from pynma.cli.values import names
from pynma.errors import InputError, listed, require_one_of
from pynma.files import check_writable

if TYPE_CHECKING:
    from pynma.inference.curves import Curves
    from pynma.inference.fit import Fit

# The two endpoints have prefixes of their own, and the model is plain formulas.
_NOT_FOR_CEA = ("prefix", "lambdas")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--pfs", required=True, metavar="FIT", help="the fit of progression-free survival")
    add("--os", required=True, metavar="FIT", help="the fit of overall survival")
    add("--out", required=True, metavar="BOOK", help=".xlsx, or .xlsm with a PSA macro")
    add("--inputs", metavar="FILE", help="costs and utilities, to replace the placeholders")
    add("--os-population", metavar="STUDY", help="the baseline of OS, if it is not --population")
    add_population_arguments(parser)
    add_export_arguments(parser)
    for action in parser._actions:
        if action.dest in _NOT_FOR_CEA:
            action.help = argparse.SUPPRESS
        elif action.dest == "population":
            action.help = "whose baseline hazards to use (default: the largest study in both fits)"


def run(args: argparse.Namespace) -> int:
    from pynma.excel.cea.export import cea, check_same_unit, common_treatments

    options = export_options(args)
    for name in _NOT_FOR_CEA:
        if options.pop(name):
            raise InputError(f"--{name} is for pynma excel. Leave it out.")
    tables = [args.inputs, args.life_table, args.target_patients, args.target_summaries]
    check_writable(args.out, [args.pfs, args.os, *filter(None, tables)])
    pfs, os = open_fit(args.pfs, "PFS"), open_fit(args.os, "OS")
    check_same_unit(pfs.network.time_unit, os.network.time_unit)
    common = common_treatments(pfs.treatments, os.treatments)
    studies = _studies(pfs, os, args)
    # A stratified fit has curves only for a study's own arms.
    common = common_treatments(
        *(
            tuple(name for name in fit._predictable(study) if name in common)
            for fit, study in zip((pfs, os), studies, strict=True)
        )
    )
    treatments = names(args.treatments, common) or list(common)
    for name in filter(None, [*treatments, args.comparator]):
        require_one_of("treatment of both fits", name, common)
    usual = [fit.reference for fit in (os, pfs) if fit.reference in treatments]
    chosen = {"treatments": treatments, "comparator": args.comparator or [*usual, *treatments][0]}
    if len({*treatments, chosen["comparator"]}) < 2:
        raise InputError("A comparison needs two treatments. Add one to --treatments.")

    def curves(fit: "Fit", study: str) -> "Curves":
        flags = argparse.Namespace(**vars(args) | chosen | {"population": [study]})
        return populations_from(fit, flags)[0]

    table = cea(
        curves(pfs, studies[0]), curves(os, studies[1]), args.out, inputs=args.inputs, **options
    )
    print_csv(table)
    print(f"Baselines: {studies[0]} for PFS, {studies[1]} for OS.", file=sys.stderr)
    print(f"Wrote {args.out}", file=sys.stderr)
    return exit_status(pfs, os)


def _studies(pfs: "Fit", os: "Fit", args: argparse.Namespace) -> tuple[str, str]:
    """Whose baseline hazard each endpoint has."""
    given = names(args.population, pfs.studies) or names([args.os_population or ""], os.studies)
    if len(given) > 1:
        raise InputError("The economic model has one population. Give --population once.")
    if not given:
        sizes = os.network.arms.groupby("study")["patients"].sum()
        given = [
            study
            for study in sizes.sort_values(ascending=False, kind="stable").index
            if study in pfs.studies
        ]
    if not given:
        raise InputError(
            f"The fits have no study in common. Choose a baseline for PFS with --population "
            f"({listed(pfs.studies)}) and for OS with --os-population ({listed(os.studies)})."
        )
    require_one_of("population of the PFS fit", given[0], pfs.studies)
    require_one_of("population of the OS fit", args.os_population or given[0], os.studies)
    return given[0], args.os_population or given[0]
