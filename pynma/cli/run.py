"""``pynma run``: the main job."""

import argparse
import sys
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pynma.cli.config import add_config_argument
from pynma.cli.data_options import add_data_arguments
from pynma.cli.export_options import add_export_arguments, export_options
from pynma.cli.fit import configured_network
from pynma.cli.model_options import add_model_arguments, input_files, model_options
from pynma.cli.output import exit_status
from pynma.cli.population_options import (
    POPULATION_FLAGS,
    SCENARIO_FLAGS,
    add_population_arguments,
    check_populations,
    each_population,
)
from pynma.errors import InputError, warn
from pynma.excel.options import ExportOptions
from pynma.files import check_writable, write_files

if TYPE_CHECKING:
    from pynma.inference.fit import Fit
    from pynma.model.design import Design

FIT = "fit.pynma"
OUTPUTS = (FIT, "model.xlsx", "model.xlsm", "report.html", "report.docx", "analysis.toml")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", required=True, metavar="DIR", help="the folder for the outputs")
    add(
        "--compare",
        action="store_true",
        help="also fit the paper's other models and the inconsistency models, for the report",
    )
    add("--figures", metavar="DIR", help="also save the report's figures and tables")
    add_config_argument(parser)
    add_data_arguments(parser)
    add_model_arguments(parser)
    add_population_arguments(parser)
    add_export_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from pynma.inference.fitting import plan_job, run_job
    from pynma.model.storage import posterior_bytes

    network, folder = configured_network(args), Path(args.out)
    options = model_options(args)
    job = plan_job(network, options)
    _check_before_sampling(args, job[0])
    fit = run_job(job, progress=True)
    others = _fits_to_compare(fit, options) if args.compare else {}

    print("Writing the workbooks and the report.", file=sys.stderr)
    files, accuracy = _documents(fit, others, args)
    # All or none, so that the folder never mixes two analyses.
    write_files({folder / FIT: posterior_bytes(fit._posterior), **files})
    print(f"{fit}\n\n{accuracy}")
    print(f"Wrote {', '.join(OUTPUTS)} in {folder}", file=sys.stderr)
    return exit_status(fit)


def _check_before_sampling(args: argparse.Namespace, design: "Design") -> None:
    from pynma.excel.limits import check_export
    from pynma.report.results import parse_horizon
    from pynma.report.write import check_outputs

    folder, unit = Path(args.out), design.evidence.network.time_unit
    if folder.is_file():
        raise InputError(f"--out takes a folder, and {folder} is a file. Name another.")
    read = [args.template, args.life_table, args.target_patients, args.target_summaries]
    for name in OUTPUTS:
        check_writable(folder / name, [*input_files(args), *filter(None, read)])
    check_outputs(folder / "report.html", args.figures)
    treatments = check_populations(design, args)
    export = ExportOptions(**export_options(args))
    parse_horizon(export.horizon, unit)
    populations, proportional = len(args.population or [None]), design.spec.hazards == "ph"
    check_export(export, unit, treatments, populations, design.n_basis, proportional=proportional)


def _fits_to_compare(fit: "Fit", options: dict[str, Any]) -> dict[str, "Fit"]:
    from pynma.inference.comparison import papers_models
    from pynma.inference.fitting import fit_many, plan_job
    from pynma.inference.inconsistency import inconsistency_models

    models = papers_models(fit._design.spec) | inconsistency_models(fit._design)
    for name, changes in list(models.items()):
        try:
            plan_job(fit.network, options | changes)
        except InputError as error:
            warn(f"The comparison leaves out '{name}'. {error}")
            del models[name]
    return fit_many(fit.network, models, **options)


def _documents(
    fit: "Fit", others: dict[str, "Fit"], args: argparse.Namespace
) -> tuple[dict[Path, bytes], str]:
    """Every output but the fit, by path; and the workbook's accuracy in words."""
    from pynma.cli.report import report_populations
    from pynma.excel.contents import Contents
    from pynma.excel.export import measure, workbook_bytes
    from pynma.excel.limits import populations_that_fit
    from pynma.model.analysis_file import analysis_text
    from pynma.report.analysis import named_fits
    from pynma.report.write import FORMATS, render_reports

    folder, settings = Path(args.out), export_options(args)
    options, reported = ExportOptions(**settings), report_populations(fit, args)
    exported = reported
    if not args.population:
        # The workbook opens on the population that the report describes.
        rest = (c for c in each_population(fit, args) if c.population != reported[0].population)
        exported = populations_that_fit(chain(reported, rest), options)
    contents = Contents(exported, options)
    files = {
        folder / "model.xlsx": workbook_bytes(contents, macros=False),
        folder / "model.xlsm": workbook_bytes(contents, macros=True),
    }
    accuracy = measure(contents)
    del contents

    flags = {name: getattr(args, name) for name in (*POPULATION_FLAGS, *SCENARIO_FLAGS, "compare")}
    analysis = analysis_text(fit._posterior, {"export": flags | settings}, folder)
    reports = render_reports(
        named_fits([fit]) | others,
        FORMATS,
        populations=reported,
        defaulted=not args.population,
        horizon=options.horizon,
        analysis=analysis,
        approximation=options.approximation,
        iterations=options.iterations,
        errors=accuracy.errors,
        with_figures=args.figures is not None,
    )
    for message in reports.warnings:
        warn(message.replace("`", ""))
    files |= {folder / f"report.{kind}": content for kind, content in reports.documents.items()}
    files |= {Path(args.figures) / name: content for name, content in reports.figures.items()}
    return files | {folder / "analysis.toml": analysis.encode()}, str(accuracy)
