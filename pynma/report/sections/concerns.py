"""What a report's reader is told: limitations on the first page, and notes in an appendix."""

from collections.abc import Sequence

from pynma.fitting.comparison import compare
from pynma.fitting.inconsistency import SIGNIFICANT, clear_gain
from pynma.notices import Notice, Weight, notes_among, said_once, warnings_among
from pynma.psa.accuracy import psa_cautions
from pynma.report.analysis import Analysis
from pynma.report.content import Document
from pynma.report.limitations import proportionality_notices
from pynma.report.sections.inconsistency import lone_split
from pynma.report.wording import series

# No reported result uses it, so only the section on the workbook speaks of it.
UNUSED = "normal-approximation"


def concerns(analysis: Analysis) -> list[Notice]:
    """Warnings and notes, gravest first. The first population carries its own."""
    fit = analysis.fit
    found = [*fit.provenance.notices, *_inconsistency(analysis), *_rival_fits(analysis)]
    for curves in analysis.populations[:1]:
        found += curves.provenance.notices
    if not analysis.populations:
        found += proportionality_notices(fit)
    return said_once([*found, *psa_cautions(analysis.errors)])


def add_grave_warnings(document: Document, notices: Sequence[Notice]) -> None:
    """Before any result."""
    grave = [notice for notice in said_once(notices) if notice.weight == Weight.GRAVE]
    document.each("warning", [notice.limitation for notice in grave])


def add_limitations(document: Document, notices: Sequence[Notice], *more: str) -> None:
    """Before the tables, so that no number of treatments can push one off the page."""
    found = [x.limitation for x in warnings_among(notices) if x.weight < Weight.GRAVE]
    found += filter(None, more)
    if found:
        lead = "one limitation" if len(found) == 1 else "these limitations"
        document.say(f"The results have {lead}:")
        document.each("limitation", found)


def add_notes(document: Document, notices: Sequence[Notice]) -> None:
    if notes := [note.limitation for note in notes_among(notices) if note.kind != UNUSED]:
        document.section("Appendix: notes on the analysis")
        document.each("bullet", notes)


def _inconsistency(analysis: Analysis) -> list[Notice]:
    if analysis.inconsistency:
        facts = list(analysis.inconsistency.concerns)
    else:
        facts = [
            f"Direct and indirect evidence disagree on {row['second']} vs. {row['first']} "
            f"(p < {SIGNIFICANT})."
            for fit in analysis.fits.values()
            if fit.spec.split and (row := lone_split(fit))["p_value"] < SIGNIFICANT
        ]
    return [x if isinstance(x, Notice) else Notice("inconsistency", x) for x in facts]


def _rival_fits(analysis: Analysis) -> list[Notice]:
    (main, _), *rivals = analysis.fits.items()
    found, better = [], []
    if poor := [name for name, fit in rivals if not fit.diagnostics.converged]:
        fact = f"Of the other fits, {series(poor)} did not converge, and cannot be relied on."
        found.append(Notice("not-converged", fact, "Try more --draws.", Weight.WARNING))
    for name, fit in rivals:
        if fit.spec.is_consistency_model and fit.diagnostics.converged:
            row = compare({main: analysis.fit, name: fit}).loc[main]
            if clear_gain(row["difference"], row["difference_se"]):
                better.append(f"{name} (by {row['difference']:.1f}, SE {row['difference_se']:.1f})")
    if better:
        fact = (
            "Another model fits the data better: LOOIC is clearly lower than the main model's for "
            f"{series(better)}."
        )
        found.append(Notice("misfit", fact, "Consider it as the main model."))
    return found
