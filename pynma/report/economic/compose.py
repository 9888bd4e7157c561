"""The economic report's sections, in order."""

from pathlib import Path

from pynma import __version__
from pynma.economics import words
from pynma.economics.appraisal import Appraisal
from pynma.economics.cautions import cautions
from pynma.economics.decision import conclusion
from pynma.files import PathLike
from pynma.report.content import Contents, Document
from pynma.report.economic.findings import (
    add_base_case,
    add_incremental,
    add_uncertainty,
    add_validation,
)
from pynma.report.economic.methods import add_methods
from pynma.report.economic.pages import Pages
from pynma.report.html import as_html
from pynma.report.references import add_references
from pynma.report.saving import separate_files
from pynma.report.sections.closing import project_repeats


def report_files(
    appraisal: Appraisal, path: PathLike, figures: PathLike | None
) -> dict[Path, bytes]:
    model = appraisal.model
    subtitle = (
        f"A partitioned-survival model of {len(model.treatments)} treatments, by pynma "
        f"{__version__}"
    )
    document = Document(model.title or "Cost-effectiveness analysis", subtitle, figures is not None)
    pages = Pages(document, appraisal)
    document.section("Summary")
    document.say(
        "Confidential: these results and inputs include price discounts."
        * words.confidential(model),
        role="warning",
    )
    document.say(conclusion(model))
    add_incremental(pages, True)
    document.say(words.plateau(model))
    poor = [
        f"{name}: {text}"
        for name, data in model.fitted.items()
        for fit in [data.first.curves.provenance]
        for text in (*[fit.convergence] * (not fit.clean), *fit.warnings)
    ]
    poor += [
        f"{name}, in the scenario with {label}: {fit.convergence}"
        for name, data in model.fitted.items()
        for label, other in zip(data.model_names[1:], data.models[1:], strict=True)
        if not (fit := other.populations[0].curves.provenance).converged
    ]
    document.each("warning", [*poor, *cautions(model)])
    document.blocks.append(Contents())
    add_methods(pages)
    add_base_case(pages)
    add_uncertainty(pages)
    add_validation(pages)
    if document.identifier:
        document.section("Repeating the analysis")
        document.say(project_repeats(document.identifier))
    add_references(document)
    document.draw_figures()

    files = (
        {Path(figures, name): content for name, content in separate_files(document).items()}
        if figures
        else {}
    )
    if Path(path).suffix.lower() == ".html":
        return files | {Path(path): as_html(document)}
    from pynma.report.word import as_word

    return files | {Path(path): as_word(document)}
