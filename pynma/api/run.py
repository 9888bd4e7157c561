"""The main job: fit, export and report."""

import sys
from collections.abc import Mapping
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import Any

from pynma.api import keywords
from pynma.api.fit import Fit
from pynma.curves.curve_set import CurveSet
from pynma.data.network import Network, settings_of
from pynma.data.tables.sources import files_behind
from pynma.errors import InputError, warn, warning_once
from pynma.excel.export import workbooks
from pynma.excel.limits import check_export, populations_that_fit
from pynma.excel.options import ExportOptions
from pynma.files import PathLike, check_writable, write_files
from pynma.fitting.analysis_file import FILE_SETTINGS, analysis_text
from pynma.fitting.backtest import Hidden
from pynma.fitting.comparison import papers_models
from pynma.fitting.inconsistency import inconsistency_models
from pynma.fitting.jobs import Job, plan_job, run_jobs
from pynma.fitting.posterior import Posterior
from pynma.fitting.storage import posterior_bytes
from pynma.notices import Notice
from pynma.report.analysis import named_fits
from pynma.report.limitations import with_limitations
from pynma.report.results import parse_horizon
from pynma.report.write import FORMATS, check_outputs, render_reports
from pynma.settings.model import FITTING, LABELS
from pynma.settings.outputs import WORKBOOK
from pynma.settings.population import LONG_TERM, POPULATION

OUTPUTS = ("fit.pynma", "model.xlsx", "model.xlsm", "report.html", "report.docx", "analysis.toml")


@keywords.spelt_out(FITTING | POPULATION | LONG_TERM | WORKBOOK)
def run(
    network: Network,
    out: PathLike,
    *,
    compare: bool = False,
    figures: PathLike | None = None,
    backtest: str | float | None = None,
    progress: bool = True,
    **options: Any,
) -> Fit:
    """Fit the model, and write it in the folder ``out`` with its workbooks and its report.

    The keywords are those of ``pynma.fit``, ``Fit.population``, ``Curves.scenario`` and
    ``pynma.to_excel``. Bad ones are refused before any sampling.

    Args:
        compare: Also fit the paper's other models and the inconsistency models, for the report.
        figures: A folder for the report's figures and tables.
        backtest: A time at which to cut follow-up, for the report. See ``pynma.backtest``.
        population: The studies for the workbook. The first is reported in full.

    >>> result = pynma.run(network, "results", hazards="ph", wane="5y,10y", horizon="20y")
    >>> sorted(path.name for path in Path("results").iterdir())
    ['analysis.toml', 'fit.pynma', 'model.xlsm', 'model.xlsx', 'report.docx', 'report.html']
    """
    with warning_once():
        fit, _ = run_analysis(network, Path(out), options, compare, figures, progress, backtest)
    return Fit(fit)


def run_analysis(
    network: Network,
    folder: Path,
    options: Mapping[str, Any],
    compare: bool,
    figures: PathLike | None,
    progress: bool,
    backtest: str | float | None,
) -> tuple[Posterior, CurveSet]:
    rest, exported = keywords.split(options, FITTING | POPULATION | LONG_TERM, WORKBOOK | LABELS)
    (model, choice), export = keywords.model_and_population(rest), ExportOptions(**exported)
    recorded = (
        {name: x for name, x in rest.items() if name not in model}
        | {name: x for name, x in asdict(export).items() if name not in model}
        | {"compare": compare, "backtest": backtest}
    )
    job = plan_job(network, model)
    _check_outputs(folder, figures, {**settings_of(network), **options})
    parse_horizon(export.horizon, network.time_unit)
    if backtest is not None:
        Hidden.of(network, backtest)
    sizes = choice.check(job.model), len(choice.population) or 1, job.model.curve_size
    check_export(export, network.time_unit, *sizes, proportional=job.model.proportional)
    fit = run_jobs({"": job}, progress=progress)[""]
    # The report says what matters of these to its comparison.
    others = (
        run_jobs(_jobs_to_compare(job, model), progress=progress, quiet=True) if compare else {}
    )

    if progress:
        print("Writing the workbooks and the report.", file=sys.stderr)
    reported = choice.reported(fit)
    horizon = parse_horizon(export.horizon, network.time_unit)
    reported[0] = with_limitations(reported[0], horizon, fit, not choice.population)
    # The workbook opens on the population that the report describes.
    more = (one for one in choice.each(fit) if one.population != reported[0].population)
    populations = (
        reported if choice.population else populations_that_fit(chain(reported, more), export)
    )
    books, accuracy = workbooks(populations, export, [False, True])
    files = dict(zip(("model.xlsx", "model.xlsm"), books, strict=True))
    analysis = analysis_text(fit, {"export": recorded}, folder)
    del populations
    reports = render_reports(
        named_fits([fit]) | others,
        FORMATS,
        populations=reported,
        defaulted=not choice.population,
        screened=True,
        horizon=export.horizon,
        analysis=analysis,
        approximation=export.approximation,
        iterations=export.iterations,
        errors=accuracy.errors,
        with_figures=figures is not None,
        backtest=backtest,
    )
    for message in reports.warnings:
        warn(message)
    files |= {f"report.{kind}": content for kind, content in reports.documents.items()}
    files |= {"fit.pynma": posterior_bytes(fit), "analysis.toml": analysis.encode()}
    beside = {Path(figures or "") / name: content for name, content in reports.figures.items()}
    # All or none, so that the folder never mixes two analyses.
    write_files({folder / name: content for name, content in files.items()} | beside)
    return fit, reported[0]


def _check_outputs(folder: Path, figures: PathLike | None, settings: Mapping[str, Any]) -> None:
    if folder.is_file():
        raise InputError(f"--out takes a folder, and {folder} is a file. Name another.")
    read = files_behind(*map(settings.get, FILE_SETTINGS))
    for name in OUTPUTS:
        check_writable(folder / name, read)
    check_outputs(folder / "report.html", figures)


def _jobs_to_compare(main: Job, options: Mapping[str, Any]) -> dict[str, Job]:
    jobs = {}
    rivals = papers_models(main.model.spec) if main.model.studies else {}
    for name, changes in (rivals | inconsistency_models(main.model)).items():
        try:
            jobs[name] = plan_job(main.model.network, {**options, **changes})
        except InputError as error:
            warn(Notice("left-out", f"The comparison leaves out '{name}'.", str(error)))
    return jobs
