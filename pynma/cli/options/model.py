"""The flags that say which model to fit and how to sample it."""

import argparse
from typing import Any

from pynma.cli.options.flags import Flag, flat, given
from pynma.cli.options.labels import LABEL_FLAGS
from pynma.cli.options.values import assignments, names
from pynma.effects import spec
from pynma.effects.spec import SamplerSpec
from pynma.errors import InputError

_ROLES = {
    "prognostic": "covariates that act on the log rate",
    "modifiers": "covariates that also interact with treatment",
    "shape_covariates": "covariates that act on the spline coefficients",
    "shape_modifiers": "covariates that also interact with treatment on the coefficients",
    "stratify_by": "discrete covariates with a baseline for each level",
}
MODEL_FLAGS = {
    **LABEL_FLAGS,
    "model": [
        Flag("family", "default: mspline", choices=spec.FAMILY_NAMES),
        Flag(
            "hazards",
            "nph (default): treatment effects on the spline coefficients; ph: proportional; "
            "stratified: a baseline for each arm",
            choices=spec.HAZARDS,
        ),
        Flag("effects", "default: fixed", choices=spec.EFFECTS),
        Flag("reference", "default: the treatment in most studies", "NAME"),
        Flag("degree", "default: 3; 0 is piecewise exponential", "N", int),
        Flag("n_knots", "internal knots (default: 7, and 2 for royston-parmar)", "N", int),
        Flag("knot_rule", f"{', '.join(spec.KNOT_RULES)} (default: auto)", "RULE"),
        Flag("knots", "common to all studies, boundaries included", "0,3,9,60"),
        Flag(
            "priors",
            'as in "tau=half_normal(0.5)" (repeatable)',
            "NAME=PRIOR",
            repeats=True,
            spelling="prior",
        ),
        Flag("visits", "an event recorded at a visit happened since the visit before"),
        Flag("random_departures", "let non-proportionality vary by study"),
        Flag("ume", "unrelated mean effects (inconsistency model)"),
        Flag("split", "split one comparison (inconsistency model)", "NAME", count=2),
        Flag("classes", "the class of each treatment", "FILE"),
        Flag("class_effects", "default: exchangeable", choices=spec.CLASS_EFFECTS),
    ],
    "fractional polynomials": [
        Flag(
            "powers",
            "one or two of -2, -1, -0.5, 0, 0.5, 1, 2, 3 (default: 0); write --powers=-1,0",
            "P,P",
        ),
        Flag(
            "intervals",
            "in which the hazard is constant: a width or their ends (default: 1m)",
            "1m",
        ),
        Flag(
            "interval_time",
            "where each takes the polynomial (default: midpoint)",
            choices=spec.INTERVAL_TIMES,
        ),
    ],
    "covariates": [
        *(Flag(role, purpose, "A,B", repeats=True) for role, purpose in _ROLES.items()),
        Flag("shared_modifiers", "one interaction for all treatments"),
        Flag("summaries", "covariate summaries of arms without patient values", "FILE"),
        Flag("marginals", ", ".join(spec.MARGINALS), "NAME=FAMILY", repeats=True),
        Flag("integration_points", "for each such arm (default: 64)", "N", int),
    ],
    "long-term evidence": [
        Flag("external", "survivor counts, such as a registry's", "FILE"),
        Flag("expert", "clinicians' estimates of survival at a landmark", "FILE"),
        Flag(
            "background",
            "background hazards, or a life table, or one for each sex",
            "FILE",
            repeats=True,
        ),
        Flag("demographics", "each study's age and male_share, for a life table", "FILE"),
        Flag("cure", "a mixture cure model"),
    ],
    "sampler": [
        Flag("seed", f"default: {SamplerSpec.seed}", "N", int),
        Flag("chains", f"default: {SamplerSpec.chains}", "N", int),
        Flag("warmup", "default: tuned", "N", int),
        Flag("draws", f"in each chain (default: {SamplerSpec.draws})", "N", int),
        Flag("target_accept", "higher is more careful (default: tuned)", "P", float),
        Flag("engine", "default: embedded", choices=spec.ENGINES),
        Flag("exact_likelihood", "no quadrature over patients' times"),
    ],
}
DEMOGRAPHIC_FLAGS = [
    Flag("age", "starting age, for a life table", "N", float),
    Flag("male_share", "share of men, likewise", "P", float),
]


def model_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options of ``pynma.fit``."""
    options = given(args, flat(MODEL_FLAGS)) | {role: names(getattr(args, role)) for role in _ROLES}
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
    from pynma.data.tables.sources import files_behind

    tables = [getattr(args, name) for name in spec.SIDE_TABLES]
    return files_behind(args.data, args.counts, args.contrasts, *tables)
