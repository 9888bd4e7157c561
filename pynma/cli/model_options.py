"""The flags that say which model to fit and how to sample it."""

import argparse
from dataclasses import fields
from typing import Any

from pynma.cli.values import assignments, names
from pynma.errors import InputError
from pynma.model import spec
from pynma.model.spec import ModelSpec, SamplerSpec

_ROLES = {
    "prognostic": "covariates that act on the log rate",
    "modifiers": "covariates that also interact with treatment",
    "shape_covariates": "covariates that act on the spline coefficients",
    "shape_modifiers": "covariates that also interact with treatment on the coefficients",
    "stratify_by": "discrete covariates with a baseline for each level",
}


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    """None of the flags has a default of its own, so a config file can fill any of them."""
    add = parser.add_argument_group("model").add_argument
    add(
        "--hazards",
        choices=spec.HAZARDS,
        help="nph (default): treatment effects on the spline coefficients; ph: proportional; "
        "stratified: a baseline for each arm",
    )
    add("--effects", choices=spec.EFFECTS, help="default: fixed")
    add("--reference", metavar="NAME", help="default: the treatment in most studies")
    add("--degree", type=int, metavar="N", help="default: 3; 0 is piecewise exponential")
    add("--n-knots", type=int, metavar="N", help="internal knots (default: 7)")
    add("--knot-rule", metavar="RULE", help=f"{', '.join(spec.KNOT_RULES)} (default: auto)")
    add("--knots", metavar="0,3,9,60", help="common to all studies, boundaries included")
    add(
        "--prior",
        dest="priors",
        action="append",
        metavar="NAME=PRIOR",
        help="as in 'tau=half_normal(0.5)' (repeatable)",
    )
    add("--random-departures", action="store_true", help="let non-proportionality vary by study")
    add("--ume", action="store_true", help="unrelated mean effects (inconsistency model)")
    add("--split", nargs=2, metavar="NAME", help="split one comparison (inconsistency model)")

    add = parser.add_argument_group("covariates").add_argument
    for role, purpose in _ROLES.items():
        add(f"--{role.replace('_', '-')}", action="append", metavar="A,B", help=purpose)
    add("--shared-modifiers", action="store_true", help="one interaction for all treatments")
    add("--summaries", metavar="FILE", help="covariate summaries of arms without patient values")
    add("--marginals", action="append", metavar="NAME=FAMILY", help=", ".join(spec.MARGINALS))
    add("--integration-points", type=int, metavar="N", help="for each such arm (default: 64)")

    add = parser.add_argument_group("long-term evidence").add_argument
    add("--external", metavar="FILE", help="survivor counts, such as a registry's")
    add("--background", metavar="FILE", help="background hazards or a life table")
    add("--demographics", metavar="FILE", help="each study's age and male_share, for a life table")
    add("--cure", action="store_true", help="a mixture cure model")

    add = parser.add_argument_group("sampler").add_argument
    add("--seed", type=int, metavar="N", help=f"default: {SamplerSpec.seed}")
    add("--chains", type=int, metavar="N", help=f"default: {SamplerSpec.chains}")
    add("--warmup", type=int, metavar="N", help="default: tuned")
    add("--draws", type=int, metavar="N", help=f"in each chain (default: {SamplerSpec.draws})")
    add("--target-accept", type=float, metavar="P", help="higher is more careful (default: tuned)")
    add("--engine", choices=spec.ENGINES, help="default: embedded")
    add("--exact-likelihood", action="store_true", help="no quadrature over patients' times")


def add_demographic_arguments(group: Any) -> None:
    group.add_argument("--age", type=float, metavar="N", help="starting age, for a life table")
    group.add_argument("--male-share", type=float, metavar="P", help="share of men, likewise")


def model_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options of ``pynma.fit``."""
    keys = [field.name for kind in (ModelSpec, SamplerSpec) for field in fields(kind)]
    options = {key: getattr(args, key) for key in (*keys, *spec.SIDE_TABLES)}
    options |= {role: names(options[role]) for role in _ROLES}
    options["priors"] = assignments(args.priors, "--prior")
    options["marginals"] = assignments(args.marginals, "--marginals")
    people = (args.age, args.male_share)
    if args.background and not args.demographics and None not in people:
        options["demographics"] = people
    elif people != (None, None) and not hasattr(args, "life_table"):
        raise InputError(
            "--age and --male-share go together, with a life table in --background and no "
            "--demographics."
        )
    return options


def input_files(args: argparse.Namespace) -> list[str]:
    """The files that no output may replace."""
    from pynma.data.tables.sources import split_sheet

    tables = [getattr(args, name) for name in spec.SIDE_TABLES]
    return [split_sheet(path)[0] for path in (*args.data, *tables) if path]
