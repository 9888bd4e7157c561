"""The workbook, and how to repeat the analysis."""

import tomllib
from collections.abc import Sequence
from dataclasses import asdict

import pandas as pd

from pynma import __version__
from pynma.data.network import settings_of
from pynma.effects.spec import ModelSpec
from pynma.notices import Notice
from pynma.psa.accuracy import WAYS
from pynma.psa.errors import LARGE_LIMITS_ERROR, LARGE_MEAN_ERROR, LARGE_SD_RATIO
from pynma.report.analysis import Analysis
from pynma.report.content import Code, Document
from pynma.report.sections.concerns import UNUSED

_APPROXIMATIONS = {
    "anchored": "one multivariate normal distribution for {theta}",
    "joint": "one multivariate normal distribution for the inverse-softmax coefficients and η",
    "separate": "separate normal distributions for the inverse-softmax coefficients and for η",
}
_STEPS = (
    "Set `nma_iteration` to 0 for the curves at the parameters' means, or to 1, 2, … for a "
    "probabilistic iteration. Link it to the economic model's own PSA counter.",
    "Read `nma_survival`, `nma_hazard`, `nma_hr` and `nma_transition`. Their rows are `nma_time` "
    "and their columns `nma_treatments`.",
    "The iterations are stored posterior draws. Set `nma_sampling` to normal to sample the normal "
    "approximation instead, or put a model's own random numbers in `nma_z`.",
    "Check that `nma_checks_pass` is TRUE: the live formulas then agree with stored results.",
)


def add_workbook(document: Document, analysis: Analysis, notices: Sequence[Notice]) -> None:
    document.section("Using the workbook")
    document.say(
        "`pynma run` and `pynma excel` write these curves into a workbook, as live formulas "
        "(.xlsx) or as VBA functions (.xlsm). Its defined names are the way in:"
    )
    document.each("bullet", _STEPS)
    document.say(*(notice for notice in notices if notice.kind == UNUSED))
    if not analysis.errors:
        return
    kind = analysis.approximation
    document.say(
        f"The “{kind}” approximation is "
        f"{_APPROXIMATIONS[kind].format(theta=analysis.words.plug_in)}, over all treatments at "
        f"once. The table compares what the workbook computes in {analysis.iterations:,} "
        f"iterations with all the posterior draws. The stored draws were picked to match figures "
        f"like these, so their errors are in-sample. An error counts as large above "
        f"{LARGE_MEAN_ERROR} in mean survival, {LARGE_LIMITS_ERROR} in its limits, or a factor of "
        f"{LARGE_SD_RATIO} in the SD of a gain in RMST."
    )
    data = pd.DataFrame(
        [
            {"population": error.population, "sampling": label, **asdict(getattr(error, way))}
            for error in analysis.errors[: len(analysis.results)]
            for way, label in WAYS.items()
        ]
    )
    header = ["Population", "Sampling", "Mean survival", "95% limits"]
    document.table(
        "approximation",
        "The workbook's largest errors, over all treatments and times to the horizon.",
        [*header, "SD of RMST gain ÷ posterior's", "Chance of being best"],
        [
            [
                *(row["population"], row["sampling"], f"{row['mean']:.3f}"),
                *(f"{row['limits']:.3f}", f"{row['rmst_sd_ratio']:.2f}", f"{row['best']:.3f}"),
            ]
            for row in data.to_dict("records")
        ],
        names=2,
        data=data,
        note="The best treatment is by discounted life-years.",
    )


def project_repeats(identifier: str) -> str:
    return (
        f"This is analysis {identifier} of a project. Running `pynma build` in the project's "
        "folder repeats it, and every report and workbook of the same build has that identifier."
    )


def add_reproducibility(document: Document, analysis: Analysis) -> None:
    about = analysis.fit.provenance
    document.section("Repeating the analysis")
    rows = [
        ["Analysis", document.identifier],
        ["Data", about.data],
        ["How they were read", " ".join(analysis.network.notes)],
        ["SHA-256 of the outcomes", about.checksum],
        ["Seed", str(about.seed)],
        ["Fitted with", ", ".join(f"{name} {number}" for name, number in about.versions.items())],
        ["Report written by", f"pynma {__version__}"],
    ]
    document.table(
        "provenance",
        "Where the results came from.",
        ["Item", "Value"],
        [row for row in rows if row[1]],
        names=2,
        note="The checksum covers each patient's study, treatment, times, status and weight, and "
        "any counts and hazard ratios, whatever the file's format or order. It does not cover "
        "covariates or other tables.",
    )
    if document.identifier:
        document.say(project_repeats(document.identifier))
        return
    if analysis.fit.members:
        document.say("To repeat it, fit each model as in its own report, and run `pynma average`.")
        return
    has_source = {"data", "example", "counts", "contrasts"} & set(settings_of(analysis.network))
    document.say(
        "Saved as analysis.toml, with its paths pointing to the data, this file repeats the main "
        "fit."
        if has_source
        else "These are the settings of the main fit, as an analysis.toml. "
        "The data came from a data frame, so name their file on the command line."
    )
    document.blocks.append(Code(_settings_in_force(analysis)))


def _settings_in_force(analysis: Analysis) -> str:
    """Without the defaults that do nothing in this model. Read back, it is the same analysis."""
    import tomli_w

    settings, model = tomllib.loads(analysis.settings), analysis.model
    usual = ModelSpec()
    idle = {
        "integration_points": not model.points,
        "interval_time": analysis.spec.family != "fp",
        "class_effects": not model.classes,
        **dict.fromkeys(("degree", "n_knots", "knot_rule"), not analysis.words.knots),
    }
    section = settings.get("model", {})
    for name, value in list(section.items()):
        default = getattr(usual, name, None)
        if ((value is False or value in ([], {})) and not default) or (
            idle.get(name) and value == default
        ):
            del section[name]
    priors = section.get("priors", {})
    for block, prior in usual.parsed_priors.items():
        if block not in model.parameters.owners and priors.get(block) == str(prior):
            del priors[block]
    heading = [line for line in analysis.settings.splitlines()[:1] if line.startswith("#")]
    return "\n".join(filter(None, [*heading, *tomli_w.dumps(settings).splitlines()]))
