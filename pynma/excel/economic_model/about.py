"""About: what the economic model is, where its curves came from and how to use it."""

from collections.abc import Mapping
from typing import Any

from pynma import stamp
from pynma.economics import words
from pynma.economics.cautions import cautions, fit_cautions
from pynma.economics.quantities import PRICE_DISCOUNTS
from pynma.excel.economic_model.inputs import write_status
from pynma.excel.economic_model.psa import write_decision
from pynma.excel.economic_model.writer import ModelWriter
from pynma.excel.toolkit.styles import Role
from pynma.excel.vba import UNBLOCKING
from pynma.notices import CONVERGENCE, warnings_among


def write(writer: ModelWriter, purposes: Mapping[str, str]) -> None:
    sheet, model = writer.sheets["About"], writer.model
    sheet.widths(1, [24, 100])
    sheet.print_across(1, portrait=True)

    def lines(title: str, texts: Mapping[str, str]) -> None:
        sheet.banner(sheet.last_row + 2, 1, 2, title)
        for label, text in texts.items():
            line(label, text)

    def line(label: str, text: str, role: Role = "text", **options: Any) -> Any:
        sheet.put(sheet.last_row + 1, 1, label, "label")
        return sheet.paragraph(sheet.last_row, 2, 1, text, role, **options)

    def status(label: str, name: str, passed: str, failed: str, now: bool = True) -> None:
        cell = line(
            label, passed if now else failed, "good", formula=f'IF({name},"{passed}","{failed}")'
        )
        sheet.highlight(cell, f'{cell.cell}<>"{passed}"', "warning")

    subtitle = "A partitioned-survival cost-effectiveness model, in formulas that you can trace."
    sheet.put(sheet.last_row + 1, 1, subtitle, "subtitle")
    lines("Status", {})
    if identifier := stamp.current():
        writer.define("nma_analysis", line("Analysis", identifier))
    sheet.put(sheet.last_row + 1, 1, "Most cost-effective", "label")
    write_decision(writer, sheet, sheet.last_row, 2, 1)
    sheet.put(sheet.last_row + 1, 1, "Inputs", "label")
    write_status(writer, sheet, sheet.last_row, 2, 1)
    status(
        "Checks", "nma_checks_pass", "Every check passes.", "A CHECK FAILS: see the Checks sheet."
    )
    failed = "A test fails, or is not for these inputs: see the Tests sheet."
    status(
        "Tests",
        "cea_tests_pass",
        "Every black-box test passes.",
        failed,
        bool(writer.tests["passed"].all()),
    )
    secret = "CONFIDENTIAL: this workbook holds price discounts."
    status(
        "Prices",
        f"MAX({','.join(f'cea_{name}' for name in PRICE_DISCOUNTS if name in writer.rows)})=0",
        "No confidential discount is applied.",
        secret,
        not words.confidential(model),
    )
    for prefix, data in model.fitted.items():
        fit = data.first.curves.provenance
        verdict = "" if fit.converged else "POOR FIT: do not rely on these results. "
        line(f"{prefix} convergence", verdict + fit.convergence, "good" if fit.clean else "warning")
        if data.models[1:]:
            line(
                f"{prefix} models",
                f"{'; '.join(data.model_names)}. Choose on '{prefix} Inputs', which has the status "
                f"of each.",
            )
    for caution in warnings_among([*fit_cautions(model), *cautions(model)]):
        # The lines above give the base case's convergence, and count the placeholders as they go.
        is_above = caution.kind in CONVERGENCE and set(caution.subjects) <= set(model.fitted)
        if not (is_above or caution.kind == "placeholders"):
            line("Caution", caution, "warning")

    lines(
        "The model, as written",
        {"Treatments": "; ".join(model.treatments)} | words.assumptions(model),
    )
    for prefix, data in model.fitted.items():
        curves = data.first.curves
        described = {
            **({"Endpoint": endpoint} if (endpoint := curves.provenance.labels.endpoint) else {}),
            "Data": curves.provenance.data,
            "Model": curves.provenance.model,
            "Population": curves.population,
            "Scenario as written": data.scenario.describe(curves.comparator, data.unit),
        }
        lines(f"{prefix} curves (seed and versions are on '{prefix} Inputs')", described)
    rerun = (
        "run the macros NMA_RUN_PSA and NMA_RUN_SCENARIOS (Alt+F8). " + UNBLOCKING
        if writer.macros
        else "use the add-in's Run PSA and Run scenarios, or write the workbook again."
    )
    guide = {
        "1. Enter": "Replace the placeholders on Inputs. Yellow cells are yours to change, and "
        "green ones are values that Python stored. To confirm a placeholder's value, type its "
        "source over the label.",
        "2. Extrapolate": "Choose the model and the long-term assumptions on PFS Inputs and OS "
        "Inputs."
        if model.fitted
        else "The curves are on Tables.",
        "3. Read": "Decide on PSA results, which follow prices, costs and utilities at once. "
        "Results shows one iteration. PSA results, Sensitivity "
        f"and Tests say when they are out of date: then {rerun}",
        "4. Check": "Give the number of any scenario, one-way value or test as Run on Inputs. The "
        "whole model then follows it, with no macro.",
    }
    lines("How to use it", guide)
    lines("Sheets", {})
    for name, purpose in purposes.items():
        sheet.link(sheet.last_row + 1, 1, writer.sheets[name].at(1, 1))
        sheet.paragraph(sheet.last_row, 2, 1, purpose)
    if model.fitted:
        line(
            ", ".join(f"{name} …" for name in model.fitted),
            "Each endpoint's curves, from the parameters to survival, with checks.",
        )
