"""The two sections that are for the analyst: the workbook, and repeating the analysis."""

from collections.abc import Sequence

from pynma import __version__
from pynma.notices import Notice
from pynma.report.economic.pages import Pages
from pynma.report.sections.closing import project_repeats


def add_workbook(pages: Pages, notices: Sequence[Notice]) -> None:
    pages.document.section("Using the workbook")
    pages.document.say(
        "`pynma cea` writes this model as a workbook of live formulas. Its About sheet says where "
        "to start. Each scenario, one-way value and test is a numbered run: give its number as Run "
        "on the Inputs sheet, and the whole model follows it."
    )
    for notice in notices:
        if notice.kind == "placeholders":
            pages.document.say("Some inputs are placeholders.", notice.remedy)


def add_repeating(pages: Pages) -> None:
    document, model = pages.document, pages.model
    document.section("Repeating the analysis")
    document.say(
        f"This report was written by pynma {__version__}.",
        project_repeats(document.identifier) if document.identifier else "",
    )
    fits = {name: endpoint.first.curves.provenance for name, endpoint in model.fitted.items()}
    if fits:
        document.table(
            "provenance",
            "The base case's fits.",
            ["Endpoint", "Data", "SHA-256 of the outcomes begins", "Seed"],
            [[name, fit.data, fit.checksum[:16], str(fit.seed)] for name, fit in fits.items()],
            names=3,
        )
