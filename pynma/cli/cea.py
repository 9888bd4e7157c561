"""``pynma cea``."""

import argparse
import sys
from dataclasses import replace
from typing import TYPE_CHECKING

from pynma.cli.options.export import EXPORT_FLAGS, export_options
from pynma.cli.options.flags import add_flags
from pynma.cli.options.population import (
    POPULATION_FLAGS,
    population_choice,
    population_files,
)
from pynma.cli.options.values import names
from pynma.cli.output import exit_status, open_fits, print_csv, print_json
from pynma.errors import InputError, listed, require_one_of
from pynma.files import check_writable

if TYPE_CHECKING:
    from pynma.curves.curve_set import CurveSet
    from pynma.fitting.posterior import Posterior

# The two endpoints have prefixes of their own, and they are lean, in plain formulas.
_NOT_FOR_CEA = ("prefix", "lambdas", "lean")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    for flag, endpoint in (("--pfs", "progression-free"), ("--os", "overall")):
        purpose = f"one or more fits of {endpoint} survival"
        add(flag, required=True, nargs="+", action="extend", metavar="FIT", help=purpose)
    add("--out", required=True, metavar="BOOK", help=".xlsx, or .xlsm with a PSA macro")
    add("--inputs", metavar="FILE", help="costs and utilities, to replace the placeholders")
    add("--os-population", metavar="STUDY", help="the baseline of OS, if it is not --population")
    add("--json", action="store_true", help="print both analyses and the PSA, as JSON")
    largest = (
        "whose baseline hazards to use (default: a baseline study, or the largest, in both fits)"
    )
    hidden = dict.fromkeys(_NOT_FOR_CEA, argparse.SUPPRESS)
    add_flags(parser, POPULATION_FLAGS | EXPORT_FLAGS, population=largest, **hidden)


def run(args: argparse.Namespace) -> int:
    from pynma.economics.decision import conclusion, results_table
    from pynma.excel.economic_model.export import check_same_unit, common_treatments, write_model
    from pynma.fitting.comparison import require_same_data
    from pynma.fitting.populations import longest_study, population_curves
    from pynma.fitting.requests import predictable

    options = export_options(args)
    for name in _NOT_FOR_CEA:
        if getattr(options, name):
            raise InputError(f"--{name} is for pynma excel. Leave it out.")
    check_writable(
        args.out, [*args.pfs, *args.os, args.inputs or args.os[0], *population_files(args)]
    )
    fits = [list(open_fits(*given).values()) for given in ((args.pfs, "PFS"), (args.os, "OS"))]
    pfs, os = fits[0][0], fits[1][0]
    for paths, own in zip((args.pfs, args.os), fits, strict=True):
        require_same_data(dict(zip(paths, own, strict=False)))
    check_same_unit(pfs.network.time_unit, os.network.time_unit)
    for fit in (pfs, os):
        population_curves(fit, longest_study(fit.model)).require_baseline("An economic model")
    common = common_treatments(pfs.model.treatments, os.model.treatments)
    studies = _studies(pfs, os, args)
    # A stratified fit has curves only for a study's own arms.
    common = common_treatments(
        *(
            tuple(
                k
                for k in predictable(own[0].model, study)
                if k in common and all(k in predictable(fit.model, study) for fit in own)
            )
            for own, study in zip(fits, studies, strict=True)
        )
    )
    treatments = names(args.treatments, common) or list(common)
    for name in filter(None, [*treatments, args.comparator]):
        require_one_of("treatment of both fits", name, common)
    if len({*treatments, args.comparator} - {None}) < 2:
        raise InputError("A comparison needs two treatments. Add one to --treatments.")

    # Two fits can have different references, and the first that both have a curve for serves both.
    usual = [fit.spec.reference for fit in (os, pfs) if fit.spec.reference in common]
    comparator = args.comparator or next(iter(usual), None)

    def curves(fit: "Posterior", study: str) -> "CurveSet":
        every = treatments if args.comparator else list(filter(None, [*treatments, comparator]))
        choice = population_choice(args, fit.network)
        (found,) = replace(
            choice, population=[study], treatments=every, comparator=comparator
        ).each(fit)
        # A comparator that nobody named is not one of the options.
        return found if args.comparator else replace(found, chosen=tuple(dict.fromkeys(treatments)))

    endpoints = [
        [curves(fit, study) for fit in own] for own, study in zip(fits, studies, strict=True)
    ]
    model = write_model(endpoints[0], endpoints[1], args.out, options, args.inputs)
    tables = {
        "probabilistic": results_table(model, True),
        "deterministic": results_table(model, False),
    }
    shown = tables["probabilistic"].drop(
        columns=["incremental_cost", "incremental_qalys", "cycles_capped"]
    )
    money = dict.fromkeys(("cost", "icer", "net_benefit"), "{:,.0f}".format)
    text = shown.fillna({"against": ""}).to_string(
        index=False, na_rep="", float_format="{:.3f}".format, formatters=money
    )
    print(conclusion(model), text, sep="\n", file=sys.stderr)
    if args.json:
        psa = {name: model.psa[name].tolist() for name in ("costs", "qalys")}
        records = {name: table.to_dict("records") for name, table in tables.items()}
        print_json(records | {"psa": {"treatments": model.treatments, **psa}})
    else:
        print("With every parameter at its mean (deterministic):", file=sys.stderr, flush=True)
        print_csv(tables["deterministic"])
    print(f"Baselines: {studies[0]} for PFS, {studies[1]} for OS.", file=sys.stderr)
    print(f"Wrote {args.out}", file=sys.stderr)
    return exit_status(*fits[0], *fits[1])


def _studies(pfs: "Posterior", os: "Posterior", args: argparse.Namespace) -> tuple[str, str]:
    """Whose baseline hazard each endpoint has."""
    given = names(args.population, pfs.model.studies) or names(
        [args.os_population or ""], os.model.studies
    )
    if len(given) > 1:
        raise InputError("The economic model has one population. Give --population once.")
    if not given:
        sizes = os.network.arms.groupby("study")["patients"].sum()
        given = [
            study
            for study in sizes.sort_values(ascending=False, kind="stable").index
            if study in pfs.model.studies and study in os.model.studies
        ]
        given.sort(key=lambda study: study not in os.model.cohorts)
    if not given:
        raise InputError(
            f"The fits have no study in common. Choose a baseline for PFS with --population "
            f"({listed(pfs.model.studies)}) and for OS with --os-population "
            f"({listed(os.model.studies)})."
        )
    require_one_of("population of the PFS fit", given[0], pfs.model.studies)
    require_one_of("population of the OS fit", args.os_population or given[0], os.model.studies)
    return given[0], args.os_population or given[0]
