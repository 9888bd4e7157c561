"""Totals: from time in each state to life-years, QALYs and costs. A column for each treatment."""

from collections.abc import Mapping

import numpy as np

from pynma.arrays import Floats
from pynma.economics.cohort import CROSSING
from pynma.economics.lines import ACQUISITION, PRICE_PAID, Line
from pynma.excel.economic_model.trace import States
from pynma.excel.economic_model.writer import SHARE, YEARS, ModelWriter
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.styles import Role

_NAMED = ("treatments", "costs", "qalys", "life_years", "discounted_life_years", "capped")


def write(writer: ModelWriter, trace: States, later: Mapping[str, Range]) -> None:
    sheet, model, t, x = writer.sheets["Totals"], writer.model, writer.totals, writer.inputs
    base, every, pfs, os = (
        model.base,
        range(len(model.treatments)),
        writer.curves["PFS"],
        writer.curves["OS"],
    )
    sheet.widths(1, [58, *[13] * len(every)])
    sheet.put(4, 1, "Treatment", "heading", align="left")
    t["treatments"] = sheet.put(4, 2, model.treatments, "heading")
    sheet.freeze(5, 2)
    sheet.print_across(1, portrait=len(every) < 6)

    def section(title: str) -> None:
        sheet.banner(sheet.last_row + 1, 1, len(every) + 1, title)

    def line(
        name: str,
        label: str,
        formula: str | list[str],
        style: str = YEARS,
        values: Floats | None = None,
    ) -> Range:
        row, is_total = sheet.last_row + 1, name in ("life_years", "qalys", "costs")
        sheet.put(row, 1, label, "label" if is_total else "text")
        role: Role = "result" if is_total else "calculation"
        t[name] = sheet.put(
            row, 2, base.totals[name] if values is None else values, role, style, formula=formula
        )
        return t[name]

    def summed(state: str, weights: str) -> list[str]:
        if not state:
            return ["1"] * len(every)
        if state == "progressed":
            return [
                f"{a}-{b}"
                for a, b in zip(summed("os", weights), summed("free", weights), strict=True)
            ]
        w = trace.weights[weights]
        own = os if state == "os" else [getattr(trace, state)[:, k] for k in every]
        return [f"SUMPRODUCT({own[k]},{w[:, min(k, w.width - 1)]})" for k in every]

    def factor(name: str, k: int) -> str:
        if name == PRICE_PAID:
            return f"(1-{x['apply_discounts']}*{x['price_discount'][k]})"
        return str(x[name][min(k, x[name].height - 1)])

    for weights, title, total in (
        ("years", "undiscounted", "life_years"),
        ("effect_years", "discounted as effects", "discounted_life_years"),
    ):
        section(f"Years, {title}")
        first = line(f"{weights}_free", "Progression-free", summed("free", weights))
        last = line(f"{weights}_progressed", "Progressed", summed("progressed", weights))
        line(
            total,
            total.replace("_y", "-y").replace("_", " ").capitalize(),
            f"{first.cell}+{last.cell}",
        )

    section("Amounts, discounted")
    for own, values in zip(model.lines, base.amounts, strict=True):
        last = line(
            "",
            f"{_label(own)}: {own.amount.lower()}",
            summed(own.state, own.weights),
            "#,##0.000",
            values,
        )
    t["amounts"] = amounts = sheet.at(
        last.top - len(model.lines) + 1, 2, len(model.lines), len(every)
    )
    section("The value of one of each")
    for own, values in zip(model.lines, base.values, strict=True):
        formulas = [
            "-" * (own.sign < 0) + "*".join(factor(name, k) for name in own.factors) for k in every
        ]
        line(
            "",
            f"{_label(own)}: {own.amount.lower()}",
            formulas,
            "#,##0.00" if own.is_cost else SHARE,
            values,
        )
    t["values"] = worth = amounts.shifted(rows=amounts.height + 1)

    for total, title, is_cost, style in (
        ("qalys", "QALYs", False, YEARS),
        ("costs", "Costs", True, writer.money),
    ):
        section(f"{title}: each amount times its value")
        parts = [
            line(
                own.name,
                f"{own.kind}: {own.amount.lower()}",
                f"{amounts[n].cell}*{worth[n].cell}",
                style,
            )
            for n, own in enumerate(model.lines)
            if own.is_cost == is_cost
        ]
        line(
            total,
            f"Total {title.replace('Costs', 'cost')}",
            f"SUM({parts[0].cell}:{parts[-1][0, 0].address})",
            style,
        )

    section("Of treatment")
    formulas = []
    for k in every:
        on, free = trace.treated[:, k], trace.free[:, k]
        past = [
            f"{worth[n, k]}*SUMPRODUCT(({on}>{free})*({on}-{free}),"
            f"{trace.weights[own.weights][:, k]})"
            for n, own in enumerate(model.lines)
            if own.state == "treated"
        ]
        formulas.append("+".join(past))
    line(
        "past_progression",
        "Its cost and administration past progression",
        formulas,
        writer.money,
        base.past_progression,
    )
    drug = [(n, own) for n, own in enumerate(model.lines) if own.kind == ACQUISITION]
    formulas = [
        f"({'+'.join(f'{amounts[n, k]}*{factor(own.factors[0], k)}' for n, own in drug)})"
        f"*{factor('dose_intensity', k)}"
        for k in every
    ]
    line("at_list_price", "Its cost at list price", formulas, writer.money, base.at_list_price)
    formulas = [f"{amounts[drug[0][0], k]}*{factor('dose_intensity', k)}" for k in every]
    line(
        "full_months",
        "Its discounted months at full dose",
        formulas,
        YEARS,
        np.multiply(base.amounts[drug[0][0]], base.inputs["dose_intensity"]),
    )

    section("Where PFS is above OS, and so is capped")
    crossings = [
        f"SUMPRODUCT(({pfs[k][1:]}>{os[k][1:]}+{CROSSING:G})*({trace.share}>0))" for k in every
    ]
    line("capped", "Cycles", crossings, "0")
    removed = [
        f"SUMPRODUCT({pfs[k]},{trace.weights['years']})-{t['years_free'][0, k].cell}" for k in every
    ]
    line("years_capped", "Progression-free years that the cap removes", removed)

    section("For the QALY shortfall: over a lifetime, and at its own discount rate")
    years = {}
    for state, label in (("free", "Years progression-free"), ("os", "Years alive")):
        after = [f"SUMPRODUCT({later[state][:, k]},{later['weights']})" for k in every]
        years[state] = [
            line("", f"{label}, {when}", formulas, YEARS, base.lifetime[f"{state}_{part}"])
            for part, when, formulas in (
                ("in_cycles", "in the cycles", summed(state, "lifetime_years")),
                ("later", "after the last cycle", after),
            )
        ]
    formulas = []
    for k in every:
        free_years, all_years = ("+".join(row[0, k].cell for row in years[s]) for s in years)
        formulas.append(
            f"{factor('utility_progression_free', k)}*({free_years})"
            f"+{factor('utility_progressed', k)}*({all_years}-({free_years}))"
            f"-{factor('qaly_loss', k)}"
        )
    line("lifetime_qalys", "Lifetime QALYs", formulas, YEARS, base.lifetime["qalys"])
    for name in _NAMED:
        writer.define(f"cea_{name}", t[name])


def _label(line: Line) -> str:
    return line.kind if line.is_cost else f"QALYs, {line.kind.lower()}"
