"""About: what the economic model is, where its curves came from and how to use it."""

from collections.abc import Mapping
from typing import Any

from pynma.economics.decision import disagreement
from pynma.economics.model import EconomicModel
from pynma.errors import listed
from pynma.excel.economic_model.inputs import write_status
from pynma.excel.economic_model.psa import INDEPENDENT, write_best_buy
from pynma.excel.economic_model.writer import ENDPOINTS, ModelWriter
from pynma.excel.toolkit.styles import Role

_LARGE_CAP = 0.05  # of the progression-free time
_METHOD = {
    "States": "Progression-free is PFS, capped at OS. Progressed is OS less that. "
    "The rest are dead.",
    "Costs": "Treatment is paid for until progression or its longest time, whichever is first. "
    "One-off costs and losses fall at time 0.",
    "Timing": "With the half-cycle correction, a cycle counts the average of those in a state at "
    "its start and its end, discounted from its middle.",
    "Uncertainty": f"{INDEPENDENT} Each cost and utility is sampled independently too, but one "
    f"that was given once for all treatments is one parameter.",
}


def cautions(model: EconomicModel) -> list[str]:
    """What a user should know before relying on the results."""
    found = list(filter(None, [disagreement(model)]))
    for prefix, data in zip(ENDPOINTS, (model.pfs, model.os), strict=True):
        found += [f"{prefix}: {caution}" for caution in data.cautions]
    totals = model.base.totals
    large = totals["years_capped"] > _LARGE_CAP * (totals["years_free"] + totals["years_capped"])
    if names := [name for name, flagged in zip(model.treatments, large, strict=True) if flagged]:
        found.append(
            f"Capping PFS at OS removes over {_LARGE_CAP:.0%} of the progression-free time of "
            f"{listed(names)}. Check that the fits are not swapped, and how the curves extrapolate."
        )
    if model.os.scenario.past_evidence == "model" and not model.os.scenario.wane:
        last = model.os.first.curves.link_end(*model.treatments)
        if model.os.horizon > 2 * last:
            found.append(
                f"Evidence on OS compares every treatment only to {last:.3g} {model.os.unit}, and "
                f"the horizon is {model.os.horizon:g}. As written, the effects in between are the "
                f"model's own extrapolation. Try --past-evidence, --wane and --life-table."
            )
    return found


def write(writer: ModelWriter, purposes: Mapping[str, str]) -> None:
    sheet, model = writer.sheets["About"], writer.model
    endpoints = dict(zip(ENDPOINTS, (model.pfs, model.os), strict=True))
    sheet.widths(1, [24, 100])
    sheet.print_across(1, portrait=True)

    def lines(title: str, texts: Mapping[str, str]) -> None:
        sheet.banner(sheet.last_row + 2, 1, 2, title)
        for label, text in texts.items():
            line(label, text)

    def line(label: str, text: str, role: Role = "text", **options: Any) -> Any:
        sheet.put(sheet.last_row + 1, 1, label, "label")
        return sheet.paragraph(sheet.last_row, 2, 1, text, role, **options)

    subtitle = "A partitioned-survival cost-effectiveness model, in formulas that you can trace."
    sheet.put(sheet.last_row + 1, 1, subtitle, "subtitle")
    lines("Status", {})
    sheet.put(sheet.last_row + 1, 1, "Best buy", "label")
    write_best_buy(writer, sheet, sheet.last_row, 2, 1)
    sheet.put(sheet.last_row + 1, 1, "Inputs", "label")
    write_status(writer, sheet, sheet.last_row, 2, 1)
    passed, failed = "Every check passes.", "A CHECK FAILS: see the Checks sheet."
    cell = line("Checks", passed, "good", formula=f'IF(nma_checks_pass,"{passed}","{failed}")')
    sheet.highlight(cell, f'{cell.cell}<>"{passed}"', "warning")
    for prefix, data in endpoints.items():
        fit = data.first.curves.provenance
        verdict = "" if fit.converged else "POOR FIT: do not rely on these results. "
        line(f"{prefix} convergence", verdict + fit.convergence, "good" if fit.clean else "warning")
        for warning in fit.warnings:
            line(f"{prefix} caution", warning, "warning")
        if data.models[1:]:
            line(
                f"{prefix} models",
                f"{'; '.join(data.model_names)}. Choose on '{prefix} Inputs', which has the status "
                f"of each.",
            )
    for caution in cautions(model):
        line("Caution", caution, "warning")

    cycles = (
        f"{len(model.years) - 1:,}, with a length in {model.os.unit} of {model.os.times[1]:.4g}"
    )
    lines("The model", {"Treatments": "; ".join(model.treatments), "Cycles": cycles} | _METHOD)
    for prefix, data in endpoints.items():
        curves = data.first.curves
        described = {
            "Data": curves.provenance.data,
            "Model": curves.provenance.model,
            "Population": curves.population,
            "Scenario as written": data.scenario.describe(curves.comparator, data.unit),
        }
        lines(f"{prefix} curves (seed and versions are on '{prefix} Inputs')", described)
    rerun = (
        "run the macro NMA_RUN_PSA (Alt+F8)."
        if writer.macros
        else "use the add-in's Run PSA, or write the workbook again with --inputs or as an .xlsm."
    )
    guide = {
        "1. Enter": "Replace the placeholders on Inputs. Yellow cells are yours to change, and "
        "green ones are values that Python stored. To confirm a placeholder's value, type its "
        "source over the label.",
        "2. Extrapolate": "Set waning and other long-term assumptions on PFS Inputs and OS Inputs.",
        "3. Read": "Decide on PSA results. Results shows one iteration. PSA results says when it "
        f"is out of date: then {rerun}",
    }
    lines("How to use it", guide)
    lines("Sheets", {})
    for name, purpose in purposes.items():
        sheet.link(sheet.last_row + 1, 1, writer.sheets[name].at(1, 1))
        sheet.paragraph(sheet.last_row, 2, 1, purpose)
    line("PFS …, OS …", "Each endpoint's curves, from the parameters to survival, with checks.")
