"""Writing the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pynma.curves.curve_set import CurveSet
from pynma.errors import InputError, warn
from pynma.files import PathLike, check_writable, write_files
from pynma.fitting.analysis_file import analysis_text
from pynma.fitting.backtest import Hidden
from pynma.fitting.comparison import differ_in_weights, require_same_data
from pynma.fitting.populations import longest_study, population_curves
from pynma.fitting.posterior import Posterior
from pynma.notices import Notice, warnings_among
from pynma.psa.errors import ApproximationError
from pynma.report.analysis import Analysis, study_of
from pynma.report.compose import compose
from pynma.report.html import as_html
from pynma.report.limitations import with_limitations
from pynma.report.results import parse_horizon
from pynma.report.saving import separate_files
from pynma.report.sections.concerns import concerns

FORMATS = ("html", "docx")


@dataclass(frozen=True)
class Reports:
    documents: Mapping[str, bytes]  # by format
    figures: Mapping[str, bytes]  # by file name; empty unless asked for
    warnings: Sequence[Notice]  # those of the first page


def render_reports(
    fits: Mapping[str, Posterior],
    formats: Sequence[str],
    *,
    populations: Sequence[CurveSet] | None = None,
    defaulted: bool = False,
    screened: bool = False,
    horizon: str | float = "40y",
    analysis: str | None = None,
    approximation: str = "anchored",
    iterations: int = 1000,
    errors: Sequence[ApproximationError] | None = None,
    with_figures: bool = False,
    backtest: str | float | None = None,
    endpoint: str | None = None,
    title: str | None = None,
) -> Reports:
    """Every format from one content model. Nothing is written.

    ``defaulted`` says that the first population is the longest study's because none was chosen.
    ``screened`` says that it has been through ``with_limitations`` already.
    ``analysis`` is the text of analysis.toml. ``errors`` are those that the export measured with
    this ``approximation`` and these ``iterations``; without them the report measures its own.
    """
    fit = next(iter(fits.values()))
    reweighted = [other for other in fits.values() if differ_in_weights(fit, other)]
    fits = {name: other for name, other in fits.items() if other not in reweighted}
    require_same_data(fits)
    if not populations:
        has_curves = fit.spec.is_consistency_model
        populations, defaulted = (
            [population_curves(fit, longest_study(fit.model))] if has_curves else [],
            True,
        )
    for curves in populations:
        study_of(fit, curves)
    end = parse_horizon(horizon, fit.network.time_unit)
    if populations and not screened:
        populations = [with_limitations(populations[0], end, fit, defaulted), *populations[1:]]
    about = Analysis(
        fits,
        populations,
        defaulted,
        end,
        analysis or analysis_text(fit),
        approximation,
        iterations,
        errors,
        None if backtest is None else Hidden.of(fit.network, backtest),
        fit.provenance.labels.changed(endpoint, title),
        reweighted,
    )
    notices = concerns(about)
    document = compose(about, notices, with_svg=with_figures)
    documents = {"html": as_html(document)} if "html" in formats else {}
    if "docx" in formats:
        from pynma.report.word import as_word

        documents["docx"] = as_word(document)
    return Reports(
        documents, separate_files(document) if with_figures else {}, warnings_among(notices)
    )


def check_outputs(path: PathLike, figures: PathLike | None, inputs: Sequence[PathLike] = ()) -> str:
    """Refuse, before any long work, what could not be written. Gives the report's format."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"Cannot write a report as {path}. End its name with .html or .docx.")
    check_writable(path, inputs)
    if figures is not None:
        if Path(figures).is_file() or Path(figures).absolute() == Path(path).absolute():
            raise InputError(f"--figures takes a folder, and {figures} is a file. Name another.")
        check_writable(Path(figures) / "figure-01-network.png")
    return kind


def save_reports(reports: Reports, path: PathLike, figures: PathLike | None) -> None:
    """Write the one document and any figures, then raise the first page's warnings."""
    (content,) = reports.documents.values()
    beside = {Path(figures or "") / name: data for name, data in reports.figures.items()}
    write_files({Path(path): content, **beside})
    for message in reports.warnings:
        warn(message)
