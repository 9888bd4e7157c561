"""Totals: from time in each state to life-years, QALYs and costs. A column for each treatment."""

from pynma.economics.model import CROSSING
from pynma.excel.economic_model.trace import States
from pynma.excel.economic_model.writer import MONEY, YEARS, ModelWriter
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.styles import Role


def write(writer: ModelWriter, trace: States) -> None:
    sheet, model, x = writer.sheets["Totals"], writer.model, writer.inputs
    every = range(len(model.treatments))
    sheet.widths(1, [52, *[13] * len(every)])
    sheet.put(4, 1, "Treatment", "heading", align="left")
    writer.totals["treatments"] = sheet.put(4, 2, model.treatments, "heading")
    sheet.freeze(5, 2)

    def section(title: str) -> None:
        sheet.banner(sheet.last_row + 1, 1, len(every) + 1, title)

    def line(name: str, label: str, formula: str | list[str], style: str = YEARS) -> Range:
        row, is_total = sheet.last_row + 1, name in ("life_years", "qalys", "costs")
        sheet.put(row, 1, label, "label" if is_total else "text")
        values = model.base.totals[name]
        role: Role = "result" if is_total else "calculation"
        writer.totals[name] = sheet.put(row, 2, values, role, style, formula=formula)
        return writer.totals[name]

    def times(factors: Range, name: str) -> str | list[str]:
        if factors.height == 1:
            return f"{factors}*{writer.totals[name].cell}"
        return [f"{factors[k]}*{writer.totals[name][0, k].cell}" for k in every]

    def in_states(name: str, unit: str) -> tuple[Range, Range]:
        """Time progression-free, and time progressed: the area between the two curves."""
        weights = trace.weights[name]
        formula = f"SUMPRODUCT({trace.free.column},{weights})"
        free = line(f"{name}_free", f"{unit} progression-free", formula)
        between = [f"SUMPRODUCT({os},{weights})-{free[0, k].cell}" for k, os in enumerate(trace.os)]
        return free, line(f"{name}_progressed", f"{unit} progressed", between)

    section("Time, undiscounted")
    first, last = in_states("years", "Years")
    line("life_years", "Life-years", f"{first.cell}+{last.cell}")

    section("Time, discounted as effects")
    first, last = in_states("effect_years", "Years")
    line("discounted_life_years", "Discounted life-years", f"{first.cell}+{last.cell}")

    section("Time and deaths, discounted as costs")
    formula = f"SUMPRODUCT({trace.free.column},{trace.weights['months_treated'].column})"
    line("months_treated", "Months on treatment", formula)
    in_states("cost_months", "Months")
    died = [f"SUMPRODUCT({os},{trace.weights['deaths']})" for os in trace.os]
    line("deaths", "Deaths", died)

    section("QALYs")
    well = times(x["utility_progression_free"], "effect_years_free")
    first = line("qalys_free", "Progression-free", well)
    line(
        "qalys_progressed", "Progressed", times(x["utility_progressed"], "effect_years_progressed")
    )
    last = line("qalys_lost", "One-off loss", [f"-{x['qaly_loss'][k]}" for k in every])
    line("qalys", "QALYs", f"SUM({first.cell}:{last[0, 0].address})")

    section("Costs")
    parts = [
        line(name, label, times(x[price], quantity), MONEY)
        for name, label, price, quantity in (
            ("cost_treatment", "Treatment until progression", "cost_treatment", "months_treated"),
            (
                "cost_later",
                "Treatment after progression",
                "cost_later_treatment",
                "cost_months_progressed",
            ),
            (
                "cost_free",
                "Care while progression-free",
                "cost_progression_free",
                "cost_months_free",
            ),
            (
                "cost_progressed",
                "Care after progression",
                "cost_progressed",
                "cost_months_progressed",
            ),
            ("cost_death", "End-of-life care", "cost_death", "deaths"),
        )
    ]
    last = line("cost_once", "One-off cost", [str(x["cost_once"][k]) for k in every], MONEY)
    line("costs", "Total cost", f"SUM({parts[0].cell}:{last[0, 0].address})", MONEY)

    section("Where PFS is above OS, and so is capped")
    crossings = [
        f"SUMPRODUCT(({pfs[1:]}>{os[1:]}+{CROSSING:G})*({trace.share}>0))"
        for pfs, os in zip(trace.pfs, trace.os, strict=True)
    ]
    line("capped", "Cycles", crossings, "0")
    removed = [
        f"SUMPRODUCT({pfs},{trace.weights['years']})-{writer.totals['years_free'][0, k].cell}"
        for k, pfs in enumerate(trace.pfs)
    ]
    line("years_capped", "Progression-free years that the cap removes", removed)
    for name in ("treatments", "costs", "qalys", "life_years", "discounted_life_years", "capped"):
        writer.define(f"cea_{name}", writer.totals[name])
