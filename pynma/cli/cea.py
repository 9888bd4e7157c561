"""``pynma cea``."""

import argparse
import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pynma.cli.options.flags import add_flags
from pynma.cli.options.population import (
    POPULATION_FLAGS,
    TABLE_FLAGS,
    population_choice,
    population_files,
)
from pynma.cli.options.table_file import deliver
from pynma.cli.output import exit_status, print_json
from pynma.errors import InputError
from pynma.files import check_writable
from pynma.settings.declaration import chosen, is_set, keywords_of
from pynma.settings.model import LABELS
from pynma.settings.outputs import ECONOMIC_TABLES, ECONOMICS, ENDPOINTS, WORKBOOK
from pynma.settings.population import COHORT, LONG_TERM, TABLE_CURE
from pynma.settings.values import names

if TYPE_CHECKING:
    from pynma.curves.curve_set import CurveSet
    from pynma.economics.appraisal import Appraisal
    from pynma.fitting.posterior import Posterior

# The endpoints have prefixes of their own, and they are lean, in plain formulas.
_NOT_FOR_CEA = ("prefix", "lambdas", "lean")
_ENDPOINTS = ("PFS", "OS", "TOT")
_FOR_FITS = [name for name in LONG_TERM if name not in COHORT | TABLE_CURE]
_ECONOMIC_FLAGS = ECONOMICS | chosen(LABELS, "title", heading="economic model")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--example", action="store_true", help="use simulated endpoints and inputs")
    add(
        "--out",
        metavar="BOOK",
        help=".xlsx; .xlsm, with macros that rerun the analyses; or .csv, for the results alone",
    )
    add("--report", metavar="REPORT", help="a name that ends in .html or .docx")
    add("--figures", metavar="DIR", help="also save the report's figures and tables")
    add("--json", action="store_true", help="print every analysis, as JSON")
    largest = (
        "whose baseline hazards to use (default: a baseline study, or the largest, in both fits)"
    )
    hidden = dict.fromkeys(_NOT_FOR_CEA, argparse.SUPPRESS)
    add_flags(
        parser,
        ENDPOINTS | _ECONOMIC_FLAGS | POPULATION_FLAGS | WORKBOOK | TABLE_FLAGS,
        population=largest,
        **hidden,
    )


def run(args: argparse.Namespace) -> int:
    from pynma.api.economics import appraisal_of, check_outputs, write_outputs

    _check(args)
    results = args.out if (args.out or "").lower().endswith(".csv") else None
    book = None if results else args.out
    check_outputs(book, args.template, args.report, args.figures)
    fits, sources = _endpoints(args)
    sources |= _curves(fits, args) if fits else {}
    options = keywords_of(vars(args), _ECONOMIC_FLAGS | WORKBOOK)
    options |= {"age": args.age, "male_share": args.male_share}
    if not {"PFS", "OS"} & set(fits):
        options |= {"comparator": args.comparator, "treatments": names(args.treatments) or None}
        options |= keywords_of(vars(args), TABLE_CURE)
    options.pop("template", None)
    appraisal = appraisal_of({x: sources[x] for x in _ENDPOINTS if x in sources}, options)
    write_outputs(appraisal, book, args.template, args.report, args.figures)
    _print(appraisal, args.json, results)
    if written := [path for path in (book, args.report, args.figures) if path]:
        print(f"Wrote {' and '.join(written)}", file=sys.stderr)
    return exit_status(*(fit for own in fits.values() for fit in own))


def _check(args: argparse.Namespace) -> None:
    from pynma.data.tables.sources import files_behind

    for name in _NOT_FOR_CEA:
        if getattr(args, name):
            raise InputError(f"--{name} is for pynma excel. Leave it out.")
    if args.example and (args.pfs or args.os or args.tot):
        raise InputError("--example has endpoints of its own. Leave out --pfs, --os and --tot.")
    if not (args.example or (args.pfs and args.os)):
        raise InputError("Give both --pfs and --os, or try --example.")
    if args.example and not (args.out or args.report or args.json):
        args.out, args.report = "cea.xlsx", "cea.html"
    if not (args.out or args.report or args.json):
        raise InputError(
            "Name the workbook with --out, as in --out cea.xlsx, or give --report or --json."
        )
    if args.figures and not args.report:
        raise InputError("--figures saves the report's figures. Give --report too.")
    read = [*(args.pfs or ()), *(args.os or ()), *(args.tot or ()), *population_files(args)]
    read += filter(None, (getattr(args, name) for name in ECONOMIC_TABLES))
    for path in filter(None, (args.out, args.report)):
        check_writable(path, files_behind(*read))


def _endpoints(args: argparse.Namespace) -> tuple[dict[str, list["Posterior"]], dict[str, Any]]:
    """Those that are fits, and those that are tables."""
    from pynma.api.example_model import example_fits, example_flags
    from pynma.data.tables.sources import names_a_table
    from pynma.fitting.comparison import require_same_data
    from pynma.fitting.storage import load_posterior

    if args.example:
        vars(args).update(
            {name: x for name, x in example_flags().items() if not is_set(getattr(args, name))}
        )
        print(
            "Fitting the example's endpoints. They and all its inputs are simulated.",
            file=sys.stderr,
        )
        return example_fits(), {}
    fits, tables = {}, {}
    for name in _ENDPOINTS:
        if not (paths := getattr(args, name.lower())):
            continue
        if any(map(names_a_table, paths)):
            if paths[1:]:
                raise InputError(f"--{name.lower()} takes fits, or one table of curves alone.")
            tables[name] = paths[0]
        else:
            # The model gives their warnings, since it knows which are only scenarios.
            require_same_data(opened := {path: load_posterior(path) for path in paths})
            fits[name] = list(opened.values())
    for flag in _FOR_FITS if {"PFS", "OS"} <= set(tables) else ():
        if is_set(getattr(args, flag)):
            raise InputError(
                f"--{flag.replace('_', '-')} changes fitted curves, and these are tables. Leave it "
                f"out."
            )
    return fits, tables


def _curves(
    fits: Mapping[str, list["Posterior"]], args: argparse.Namespace
) -> dict[str, list["CurveSet"]]:
    """Time on treatment is as fitted: the long-term assumptions are for PFS and OS."""
    from pynma.api.endpoints import (
        baseline_studies,
        endpoint_choices,
        endpoint_curves,
        require_curves,
    )

    designs = {name: [fit.model for fit in models] for name, models in fits.items()}
    first = {name: models[0] for name, models in designs.items()}
    for design in first.values():
        require_curves(design)
    asked = {name: population_choice(args, design.network) for name, design in first.items()}
    others = {"OS": args.os_population, "TOT": args.tot_population}
    studies = baseline_studies(first, next(iter(asked.values())).population, others)
    for name, choice in asked.items():
        scenario = {} if name == "TOT" else choice.scenario
        asked[name] = replace(choice, population=[studies[name]], scenario=scenario)
    choices = endpoint_choices(designs, asked)
    baselines = ", ".join(f"{study} for {name}" for name, study in studies.items())
    print(f"Baselines: {baselines}.", file=sys.stderr)
    return endpoint_curves(fits, choices, not (args.population or args.os_population), args.horizon)


def _print(appraisal: "Appraisal", as_json: bool, results: str | None) -> None:
    from pynma.api.economics import CostEffectiveness
    from pynma.economics.decision import comparison, conclusion
    from pynma.economics.severity import has_severity
    from pynma.economics.words import plateau
    from pynma.money import money

    model, found = appraisal.model, CostEffectiveness(appraisal)
    shown = found.incremental(True).drop(
        columns=["incremental_cost", "incremental_qalys", "cycles_capped"]
    )
    amounts: dict[Any, Any] = dict.fromkeys(
        ("cost", "icer", "weighted_icer", "net_benefit"), lambda x: money(x, model.currency)
    )
    text = shown.fillna({"against": ""}).to_string(
        index=False, na_rep="", float_format="{:.3f}".format, formatters=amounts
    )
    answer = conclusion(model), comparison(model, appraisal.intervention)
    print(*filter(None, [*answer, text, plateau(model)]), sep="\n", file=sys.stderr)
    if results or not as_json:
        print("With every parameter at its mean (deterministic):", file=sys.stderr, flush=True)
        deliver([found.incremental()], results)
    if not as_json:
        return
    tables = {"probabilistic": found.incremental(True), "deterministic": found.incremental()}
    for name in ("pairwise", "breakdown", "prices", "one_way", "scenarios", "evppi", "tests"):
        tables[name] = getattr(found, name)()
    for name in ("prices", "scenarios"):
        tables[f"probabilistic_{name}"] = getattr(found, name)(True)
    psa = {name: model.iterations.totals[name].tolist() for name in ("costs", "qalys")}
    base, means = (
        found.severity(kind).to_dict("records")[model.comparator] for kind in (False, True)
    )
    print_json(
        {name: table.to_dict("records") for name, table in tables.items()}
        | {"psa": {"treatments": model.treatments, **psa}, "currency": model.currency}
        | {"severity": {**base, "probabilistic": means} if has_severity(model) else None}
        | {
            "placeholders": [
                {"parameter": name, "treatment": k or None} for name, k in model.placeholders
            ]
        }
    )
