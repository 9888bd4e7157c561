"""One endpoint and one model, straight from a network to a folder."""

import sys
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pynma.api import keywords
from pynma.api.fit import Fit
from pynma.curves.curve_set import CurveSet
from pynma.data.network import Network, settings_of
from pynma.data.tables.sources import files_behind
from pynma.errors import InputError, warning_once
from pynma.excel.options import ExportOptions
from pynma.files import PathLike, check_writable, write_files
from pynma.fitting.analysis_file import analysis_text
from pynma.fitting.jobs import plan_job, run_jobs
from pynma.fitting.posterior import Posterior
from pynma.fitting.storage import posterior_bytes
from pynma.project.plans.clinical import Presentation
from pynma.project.plans.models import comparisons
from pynma.report.write import check_outputs
from pynma.settings.analysis_file import FILE_SETTINGS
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
    presentation = Presentation(
        choice, export, not choice.population, backtest, with_figures=figures is not None
    )
    presentation.check(job.model)
    fit = run_jobs({"": job}, progress=progress)[""]
    jobs = comparisons(job, model, papers=compare, inconsistency=compare)
    # The report says what matters of these to its comparison.
    others = run_jobs(jobs, progress=progress, quiet=True) if jobs else {}

    if progress:
        print("Writing the workbooks and the report.", file=sys.stderr)
    analysis = analysis_text(fit, {"export": recorded}, folder)
    books, reports, curves = presentation.write([fit], others, [False, True], analysis)
    files = dict(zip(("model.xlsx", "model.xlsm"), books, strict=True))
    files |= {f"report.{kind}": content for kind, content in reports.documents.items()}
    files |= {"fit.pynma": posterior_bytes(fit), "analysis.toml": analysis.encode()}
    beside = {Path(figures or "") / name: content for name, content in reports.figures.items()}
    # All or none, so that the folder never mixes two analyses.
    write_files({folder / name: content for name, content in files.items()} | beside)
    return fit, curves


def _check_outputs(folder: Path, figures: PathLike | None, settings: Mapping[str, Any]) -> None:
    if folder.is_file():
        raise InputError(f"--out takes a folder, and {folder} is a file. Name another.")
    read = files_behind(*map(settings.get, FILE_SETTINGS))
    for name in OUTPUTS:
        check_writable(folder / name, read)
    check_outputs(folder / "report.html", figures)
