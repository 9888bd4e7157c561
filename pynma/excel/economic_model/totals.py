"""Totals: from time in each state to life-years, QALYs and costs. A column for each treatment."""

from collections.abc import Mapping
from dataclasses import replace

from pynma.arrays import Floats
from pynma.economics.cohort import CROSSING, cycles_ahead
from pynma.economics.lines import AmountPart, Line
from pynma.economics.weights import over_a_lifetime
from pynma.excel.economic_model.costing.formulas import TermCells
from pynma.excel.economic_model.trace import States
from pynma.excel.economic_model.writer import SHARE, YEARS, ModelWriter
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.styles import Role

_NAMED = ("treatments", "costs", "qalys", "life_years", "discounted_life_years", "capped")


def write(writer: ModelWriter, trace: States, later: Mapping[str, Range], cells: TermCells) -> None:
    sheet, model, t = writer.sheets["Totals"], writer.model, writer.totals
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
        sheet.put(row, 1, label, "label" if is_total else "text", wrap=True)
        role: Role = "result" if is_total else "calculation"
        t[name] = sheet.put(
            row, 2, base.totals[name] if values is None else values, role, style, formula=formula
        )
        return t[name]

    def summed(state: str, weights: str) -> list[str]:
        return [
            _summed(writer, trace, AmountPart(state, weights), k).removeprefix("+") for k in every
        ]

    def amount(own: Line, k: int, lifetime: bool = False) -> str:
        if k not in own.values or not own.parts:
            return str(int(k in own.values))
        parts = [
            replace(x, weights=over_a_lifetime(x.weights)) if lifetime else x for x in own.parts
        ]
        return "".join(_summed(writer, trace, part, k) for part in parts).removeprefix("+")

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
            own.label,
            [amount(own, k) for k in every],
            "#,##0.000",
            values,
        )
    t["amounts"] = amounts = sheet.at(
        last.top - len(model.lines) + 1, 2, len(model.lines), len(every)
    )
    section("The value of one of each")
    for own, values in zip(model.lines, base.values, strict=True):
        formulas = [cells.formula(own.values.get(k, 0)) for k in every]
        line(
            "",
            own.label,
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
                f"{own.kind}: {own.amount}",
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
            f"{_column(trace.weights[own.parts[0].weights], k)})"
            for n, own in enumerate(model.lines)
            if own.follows_treatment and k in own.values
        ]
        formulas.append("0" if writer.omitted else "+".join(past))
    line(
        "past_progression",
        "Its costs past progression",
        formulas,
        writer.money,
        base.past_progression,
    )

    section("Where PFS is above OS, and so is capped")
    crossings = [
        f"SUMPRODUCT(({pfs[k][1:]}>{os[k][1:]}+{CROSSING:G})*({trace.share}>0))" for k in every
    ]
    line("capped", "Cycles", list(map(writer.of_curves, crossings)), "0")
    removed = [
        f"SUMPRODUCT({pfs[k]},{trace.weights['years']})-{t['years_free'][0, k].cell}" for k in every
    ]
    line("years_capped", "Progression-free years that the cap removes", removed)

    section("For the QALY shortfall: over a lifetime, and at its own discount rate")
    years = {}
    for state, label in (("free", "Years progression-free"), ("os", "Years alive")):
        formulas = [f"SUMPRODUCT({later[state][:, k]},{later['weights']})" for k in every]
        years[state] = line(
            "", f"{label}, after the last cycle", formulas, YEARS, base.years_later[state]
        )
    formula = f"{years['os'].cell}-{years['free'].cell}"
    years["progressed"] = line(
        "", "Years progressed, after it", formula, YEARS, base.years_later["progressed"]
    )

    def afterwards(own: Line, k: int) -> str:
        return "".join(
            f"{_signed(part.scale)}{years[part.state][0, k]}"
            + f"*EXP(-{later['hazards'][0, k]}*{part.ahead!r})" * bool(part.ahead)
            for part in own.parts
            if part.weights == "quality_years"
        )

    for own, values in zip(model.lines, base.lifetime_amounts, strict=False):
        formulas = [amount(own, k, lifetime=True) + afterwards(own, k) for k in every]
        last = line("", own.label, formulas, YEARS, values)
    count = len(base.lifetime_amounts)
    t["lifetime_amounts"] = lifetime = sheet.at(last.top - count + 1, 2, count, len(every))
    formula = f"SUMPRODUCT({lifetime.column},{worth[:count].column})"
    line(
        "lifetime_qalys",
        "Lifetime QALYs: those amounts times their values",
        formula,
        YEARS,
        base.lifetime_qalys,
    )
    for name in _NAMED:
        writer.define(f"cea_{name}", t[name])


def _summed(writer: ModelWriter, trace: States, part: AmountPart, k: int) -> str:
    """With its sign in front."""
    if part.state == "progressed":
        alive, free = replace(part, state="os"), replace(part, state="free", scale=-part.scale)
        return _summed(writer, trace, alive, k) + _summed(writer, trace, free, k)
    weights = _column(trace.weights[part.weights], k)
    if part.ahead and trace.os_continued:
        return "".join(
            _signed(part.scale * share)
            + f"SUMPRODUCT({trace.os_continued[n : n + weights.height, k]},{weights})"
            for n, share in cycles_ahead(part.ahead, writer.model.years[1]).items()
        )
    if part.state == "os":
        return _signed(part.scale) + writer.of_curves(
            f"SUMPRODUCT({writer.curves['OS'][k]},{weights})"
        )
    return f"{_signed(part.scale)}SUMPRODUCT({getattr(trace, part.state)[:, k]},{weights})"


def _signed(scale: float) -> str:
    return ("-" if scale < 0 else "+") + ("" if abs(scale) == 1 else f"{abs(scale):.15G}*")


def _column(weights: Range, k: int) -> Range:
    """The treatment's own, or the one for all."""
    return weights[:, min(k, weights.width - 1)]
