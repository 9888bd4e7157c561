"""About: what the workbook is, where it came from and how to use it."""

from collections.abc import Mapping
from typing import Any

from pynma.excel.sheets.writer import Writer
from pynma.excel.toolkit.styles import Role

_KEY: tuple[tuple[Role, str, str], ...] = (
    ("input", "Input", "Yours to change."),
    ("stored", "Stored", "A value that Python worked out from the fit."),
    ("calculation", "Calculation", "A live formula."),
    ("past evidence", "Past evidence", "No chain of studies reaches this far."),
)


def write(writer: Writer, purposes: Mapping[str, str]) -> None:
    contents, sheet = writer.contents, writer.sheets["About"]
    curves = [one.curves for one in contents.populations]
    source = curves[0].provenance
    sheet.widths(1, [24, 100])
    sheet.print_across(1, portrait=True)

    def section(title: str) -> None:
        sheet.banner(sheet.last_row + 2, 1, 2, title)

    def line(label: str, text: str, role: Role = "text", **options: Any) -> None:
        row = sheet.last_row + 1
        sheet.put(row, 1, label, "label")
        sheet.paragraph(row, 2, 1, text, role, **options)

    text = "Survival curves and their uncertainty, in formulas that you can trace."
    sheet.put(
        sheet.last_row + 1, 1, f"{writer.prefix}: {text}" if writer.prefix else text, "subtitle"
    )
    section("Status")
    if source.converged:
        line("Convergence", source.convergence, "good" if source.clean else "warning")
    else:
        line(
            "Convergence", f"POOR FIT: do not rely on these curves. {source.convergence}", "warning"
        )
    passed = "The live formulas agree with the values that Python stored."
    failed = "A CHECK FAILS. An input or a formula is wrong: see the Checks sheet."
    line("Checks", passed, "good", formula=f'IF(nma_checks_pass,"{passed}","{failed}")')
    status = sheet.at(sheet.last_row, 2)
    sheet.highlight(status, f'{status.cell}<>"{passed}"', "warning")
    for caution in (*source.warnings, *contents.cautions):
        line("Caution", caution, "warning")

    section("The analysis")
    line("Data", source.data)
    line("Data checksum", source.checksum)
    line("Model", "\n".join(dict.fromkeys(one.provenance.model for one in curves)))
    line("Populations", "; ".join(one.population for one in curves))
    line("Treatments", "; ".join(contents.iterations.chosen))
    if added := contents.treatments[len(contents.iterations.chosen) :]:
        text = (
            f"The last columns, outside the named ranges, are the comparator: {'; '.join(added)}."
        )
        line("", text, "note")
    if contents.ragged:
        line(
            "", "A treatment's columns are blank in a population that has no curve for it.", "note"
        )
    line("Scenario as written", contents.scenario.describe(curves[0].comparator, writer.unit))
    cycles, cycle = len(contents.times) - 1, contents.times[1]
    line(
        "Cycles",
        f"{cycles:,} of {cycle:.4g}, up to {cycles * cycle:.6g} ({writer.unit})",
    )
    kind = f"{contents.layout.kind} normal approximation in {contents.layout.dimensions} dimensions"
    line(
        "Uncertainty",
        f"{contents.iterations.count:,} posterior draws, or as many iterations of the {kind}",
    )
    line("Seed", str(source.seed))
    line("Versions", ", ".join(f"{name} {version}" for name, version in source.versions.items()))

    section("How to use it")
    for label, text in _guide(writer).items():
        line(label, sheet.prefixed(text))

    section("Sheets")
    for name, purpose in purposes.items():
        sheet.link(sheet.last_row + 1, 1, writer.sheets[name])
        sheet.paragraph(sheet.last_row, 2, 1, sheet.prefixed(purpose))
    section("Key")
    for role, label, meaning in _KEY:
        sheet.put(sheet.last_row + 1, 1, label, role)
        sheet.put(sheet.last_row, 2, meaning)


def _guide(writer: Writer) -> dict[str, str]:
    guide = {
        "1. Choose": "Set the population, the comparator and any long-term assumptions on Inputs.",
        "2. Link": "Point your model at nma_survival or nma_transition, on Curves. Rows are the "
        "times in nma_time, and columns are the treatments in nma_treatments.",
        "3. Run a PSA": "Step nma_iteration from 1 to nma_iterations and collect your outputs, or "
        "put your own standard normals in nma_z, which then take over. Iteration 0 is the curve at "
        "the parameters' means, which is not the mean curve.",
        "The method": "Survival is exp(−exp(η) × Σ α × I(t)), where I are integrated M-splines. "
        "Past the last knot the spline's hazard stays constant. Without proportional hazards, a "
        "difference in η is not a log hazard ratio. See Phillippo, Sadek, Pedder and Welton, "
        "Network meta-analysis of survival outcomes with non-proportional hazards using flexible "
        "M-splines.",
    }
    populations = writer.contents.populations
    if any(len(one.spline.breaks) > len(one.curves.fitted.breaks) for one in populations):
        guide["Extra knots"] = (
            "Some populations have more knots here than in the fit, so that all fill the same "
            "ranges, or so that a spline can follow a marginal curve. Checks shows any error."
        )
    if writer.macros:
        guide["Macros"] = (
            "The Fitted sheet calls VBA functions, so enable macros, or use the .xlsx. NMA_RUN_PSA "
            "runs a PSA, and NMA_SELFTEST confirms the functions in your Excel."
        )
    return guide
