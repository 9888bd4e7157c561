"""The report's sections, in order."""

from collections.abc import Sequence

from pynma.notices import Notice
from pynma.report.adjustment.section import add_unanchored
from pynma.report.analysis import Analysis
from pynma.report.content import Document
from pynma.report.references import add_references
from pynma.report.sections.checklist import add_checklist
from pynma.report.sections.closing import add_reproducibility, add_workbook
from pynma.report.sections.concerns import add_notes
from pynma.report.sections.evidence import add_evidence
from pynma.report.sections.findings import add_findings
from pynma.report.sections.inconsistency import add_agreement
from pynma.report.sections.long_term import add_long_term
from pynma.report.sections.methods import add_methods
from pynma.report.sections.model_choice import add_model_choice
from pynma.report.sections.model_fit import add_model_fit
from pynma.report.sections.parameters import add_convergence
from pynma.report.sections.population import add_other_populations, add_population
from pynma.report.sections.ratios_only import add_ratio_findings, add_ratio_results


def compose(analysis: Analysis, notices: Sequence[Notice], with_svg: bool) -> Document:
    kind = "Network meta-analysis" if len(analysis.network.treatments) > 2 else "Meta-analysis"
    if len(analysis.network.studies) == 1:
        kind = "Analysis" if analysis.one_study else "Unanchored comparison"
    endpoint, data = analysis.labels.endpoint, analysis.fit.provenance.data
    usual = f"{endpoint}: {kind.lower()}" if endpoint else f"{kind} of survival"
    if endpoint and analysis.one_study:
        usual += f" of {analysis.network.studies[0]}"
    title = analysis.labels.title
    document = Document(title or usual, f"{usual}. {data}" if title else data, with_svg, endpoint)
    ratios_only = any(curves.ratios_only for curves in analysis.populations)
    (add_ratio_findings if ratios_only else add_findings)(document, analysis, notices)
    add_evidence(document, analysis)
    add_unanchored(document, analysis)
    if ratios_only:
        add_ratio_results(document, analysis)
    if analysis.results:
        add_population(document, analysis)
        add_long_term(document, analysis)
        add_other_populations(document, analysis)
    add_model_fit(document, analysis)
    add_model_choice(document, analysis)
    if analysis.network.studies[1:]:
        add_agreement(document, analysis)
    add_convergence(document, analysis)
    add_methods(document, analysis)
    if analysis.results:
        add_workbook(document, analysis, notices)
    add_reproducibility(document, analysis)
    if analysis.network.studies[1:]:
        add_checklist(document)
    add_notes(document, notices)
    add_references(document)
    document.draw_figures()
    return document
