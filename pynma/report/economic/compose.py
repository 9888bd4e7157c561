"""The economic report's sections, in order."""

from collections.abc import Sequence
from pathlib import Path

from pynma.economics.appraisal import Appraisal
from pynma.economics.cautions import cautions, fit_cautions
from pynma.files import PathLike
from pynma.notices import said_once
from pynma.report.content import Document
from pynma.report.economic.closing import add_repeating, add_workbook
from pynma.report.economic.findings import add_base_case, add_uncertainty, add_validation
from pynma.report.economic.methods import add_methods
from pynma.report.economic.pages import Pages
from pynma.report.economic.summary import add_summary
from pynma.report.html import as_html
from pynma.report.references import add_references
from pynma.report.saving import separate_files
from pynma.report.sections.concerns import add_notes
from pynma.report.wording import series


def report_files(
    appraisal: Appraisal, paths: Sequence[PathLike], figures: PathLike | None
) -> dict[Path, bytes]:
    model = appraisal.model
    count = len(model.treatments)
    compared = series(model.treatments) if count == 2 else f"{count} treatments"
    subtitle = f"A partitioned-survival model of {compared}"
    document = Document(model.title or "Cost-effectiveness analysis", subtitle, figures is not None)
    pages, notices = Pages(document, appraisal), said_once([*fit_cautions(model), *cautions(model)])
    add_summary(pages, notices)
    add_methods(pages)
    add_base_case(pages)
    add_uncertainty(pages)
    add_validation(pages)
    add_workbook(pages, notices)
    add_repeating(pages)
    add_notes(document, notices)
    add_references(document)
    document.draw_figures()

    files = (
        {Path(figures, name): content for name, content in separate_files(document).items()}
        if figures
        else {}
    )
    return files | {Path(path): _rendered(document, path) for path in paths}


def _rendered(document: Document, path: PathLike) -> bytes:
    if Path(path).suffix.lower() == ".html":
        return as_html(document)
    from pynma.report.word import as_word

    return as_word(document)
