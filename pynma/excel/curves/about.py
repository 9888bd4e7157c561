"""About: what the workbook is, where it came from and how to use it."""

from collections.abc import Mapping
from typing import Any

from pynma import stamp
from pynma.excel.curves.writer import Writer
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.styles import Role
from pynma.excel.vba import UNBLOCKING

_KEY: tuple[tuple[Role, str, str], ...] = (
    ("input", "Input", "Yours to change."),
    ("stored", "Stored", "A value that Python worked out from the fit."),
    ("calculation", "Calculation", "A live formula."),
    ("past evidence", "Past evidence", "No chain of studies reaches this far."),
)


def write(writer: Writer, purposes: Mapping[str, str], method: str) -> None:
    """A lean book has only the status and the source, below its inputs."""
    data, sheet = writer.data, writer.sheets["Inputs" if writer.lean else "About"]
    curves = [one.curves for one in data.populations]
    source, width = curves[0].provenance, 3 if writer.lean else 1
    if not writer.lean:
        sheet.widths(1, [24, 100])
        sheet.print_across(1, portrait=True)
        text = "Survival curves and their uncertainty, in formulas that you can trace."
        sheet.put(
            sheet.last_row + 1, 1, f"{writer.prefix}: {text}" if writer.prefix else text, "subtitle"
        )
    row = writer.last_input if writer.lean else sheet.last_row

    def section(title: str) -> None:
        nonlocal row
        row += 2
        sheet.banner(row, 1, 1 + width, title)

    def line(label: str, text: str, role: Role = "text", **options: Any) -> Range:
        nonlocal row
        row += 1
        sheet.put(row, 1, label, "label")
        return sheet.paragraph(row, 2, width, text, role, **options)

    section("Status")
    sources = [model.populations[0].curves.provenance for model in data.models]
    leads = [f"{name}: " for name in data.model_names] if data.models[1:] else [""]
    for lead, each in zip(leads, sources, strict=True):
        verdict = "" if each.converged else "POOR FIT: do not rely on these curves. "
        line("Convergence", lead + verdict + each.convergence, "good" if each.clean else "warning")
    passed = "The live formulas agree with the values that Python stored."
    failed = "A CHECK FAILS. An input or a formula is wrong: see the checks."
    status = line("Checks", passed, "good", formula=f'IF(nma_checks_pass,"{passed}","{failed}")')
    if writer.with_vba:
        # A function that can only fail if it cannot run.
        off = "MACROS ARE OFF, so the curves cannot be calculated. See Macros, below."
        writer.with_vba.append(
            (status, f'"{failed}"', f'IF(ISERROR(NMA_CHOLESKY(1)),"{off}","{failed}")')
        )
    sheet.highlight(status, f'{status.cell}<>"{passed}"', "warning")
    common = [text for text in source.warnings if all(text in each.warnings for each in sources)]
    own = [
        lead + text
        for lead, each in zip(leads, sources, strict=True)
        for text in each.warnings
        if text not in common
    ]
    for caution in (*common, *own, *data.cautions):
        line("Caution", caution, "warning")

    section("The analysis")
    if identifier := stamp.current():
        writer.define("nma_analysis", line("Analysis", identifier))
    for label, text in (("Title", data.naming.title), ("Endpoint", data.naming.endpoint)):
        if text and (writer.lean or label == "Endpoint"):
            line(label, text)
    line("Data", source.data)
    line("Data checksum", source.checksum)
    for number, link in enumerate(source.links):
        line("" if number else "What each link rests on", link)
    line("Model", "\n".join(dict.fromkeys(one.provenance.model for one in curves)))
    for number, note in enumerate(source.methods):
        line("" if number else "Notes on the method", note)
    line("Populations", "; ".join(dict.fromkeys(one.population for one in curves)))
    line("Treatments", "; ".join(data.iterations.chosen))
    if added := data.treatments[len(data.iterations.chosen) :]:
        text = (
            f"The last columns, outside the named ranges, are needed only as a comparator or by "
            f"the learned rule: {'; '.join(added)}."
        )
        line("", text, "note")
    if data.ragged:
        line(
            "", "A treatment's columns are blank in a population that has no curve for it.", "note"
        )
    line("Scenario as written", data.scenario.describe(curves[0].comparator, writer.unit))
    cycles, cycle = len(data.times) - 1, data.times[1]
    line(
        "Cycles",
        f"{cycles:,}, each of {cycle:.4g} {writer.unit[: -1 if cycle == 1 else None]}, up to "
        f"{cycles * cycle:.6g} {writer.unit}",
    )
    kind = f"{data.layout.kind} normal approximation in {data.dimensions} dimensions"
    line(
        "Uncertainty",
        f"{data.iterations.count:,} posterior draws, or as many iterations of the {kind}",
    )
    line("Seed", str(source.seed))
    line("Versions", ", ".join(f"{name} {version}" for name, version in source.versions.items()))

    if writer.lean:
        if writer.with_vba:
            line("Macros", f"Only an .xlsm has them. {UNBLOCKING}")
        sheet.page.print_area = sheet.at(1, 1, row, 4).address
        return

    section("How to use it")
    for label, text in _guide(writer, method).items():
        line(label, sheet.prefixed(text))

    section("Sheets")
    for name, purpose in purposes.items():
        sheet.link(sheet.last_row + 1, 1, writer.sheets[name].at(1, 1))
        sheet.paragraph(sheet.last_row, 2, 1, sheet.prefixed(purpose))
    row = sheet.last_row
    section("Key")
    for role, label, meaning in _KEY:
        sheet.put(sheet.last_row + 1, 1, label, role)
        sheet.put(sheet.last_row, 2, meaning)


def _guide(writer: Writer, method: str) -> dict[str, str]:
    normals = "nma_z" + " and nma_tail_z" * writer.steps.tail_normals
    guide = {
        "1. Choose": "Set the model, the population, the comparator and any long-term assumptions "
        "on Inputs.",
        "2. Link": "Point your model at nma_survival or nma_transition, on Curves. Rows are the "
        "times in nma_time, and columns are the treatments in nma_treatments.",
        "3. Run a PSA": "Step nma_iteration from 1 to nma_iterations and collect your outputs, or "
        f"put your own standard normals in {normals}, which then take over. Iteration 0 "
        "is the curve at the parameters' means, which is not the mean curve.",
        "The method": method,
    }
    if writer.data.options.plain:
        guide["Plain"] = (
            "This book has only the steps in force. For another long-term assumption, write it "
            "again with that assumption, or without --plain."
        )
    populations = writer.data.populations
    if any(len(one.formula.breaks) > len(one.curves.fitted.breaks) for one in populations):
        guide["Extra knots"] = (
            "Some populations have more knots here than in the fit, so that all fill the same "
            "ranges, or so that a spline can follow a curve that has no formula. Checks shows any "
            "error."
        )
    if writer.with_vba:
        guide["Macros"] = (
            "An .xlsx has none. In an .xlsm, Working calls VBA functions, so enable macros. There "
            "NMA_RUN_PSA runs a PSA, and NMA_SELFTEST confirms the functions in your Excel. "
            + UNBLOCKING
        )
    return guide
