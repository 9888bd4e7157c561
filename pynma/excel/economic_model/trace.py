"""Trace: the states, and the weights that turn them into totals."""

from dataclasses import dataclass

import numpy as np

from pynma.arrays import Floats
from pynma.economics.norms import AGES, JUST_AFTER
from pynma.economics.quantities import SCHEDULED
from pynma.economics.weights import EVENTS, NOBODY, ON_TREATMENT
from pynma.excel.economic_model.writer import SHARE, TOP, YEARS, ModelWriter, headed_block
from pynma.excel.toolkit.ranges import Range

_TITLES = {
    "years": "Years",
    "effect_years": "Discounted years",
    "quality_years": "Discounted years, adjusted for age",
    "cost_months": "Discounted months, for costs",
    "events": "Events, for costs",
    "progressions": "Progressions, for costs",
    "quality_progressions": "Progressions, for QALYs",
    "lifetime_progressions": "Progressions, for the QALY shortfall",
    "lifetime_years": "Discounted years, for the QALY shortfall",
    "months_treated": "Discounted months on treatment",
    "quality_treated": "Discounted years on treatment, adjusted for age",
    "lifetime_treated": "Discounted years on treatment, for the QALY shortfall",
    **{name: f"Discounted schedule of {kind}" for kind, name in SCHEDULED.items()},
}
_SHARED = list(_TITLES)[:9]  # the weights that are the same for every treatment
_OF_AN_EVENT = {
    "progressions": "Of that, before any cure",
    "quality_progressions": "Likewise, for QALYs",
    "lifetime_progressions": "Likewise, for the QALY shortfall",
}


@dataclass(frozen=True)
class States:
    """Each has a row for each time, but ``share`` and ``age_factor`` start one row down."""

    years: Range
    free: Range
    progressed: Range
    dead: Range
    treated: Range
    share: Range
    age_factor: Range
    weights: dict[str, Range]  # a state times one of these, summed, gives an amount
    treated_free: Range | None  # where utilities go by being on treatment
    os_continued: Range | None  # where they go by time to death. It has more rows.


def write(writer: ModelWriter) -> States:
    sheet, model, x = writer.sheets["Trace"], writer.model, writer.inputs
    sheet.widths(1, [7, 10])
    sheet.put(TOP - 1, 1, ["Cycle", "Time (years)"], "heading")
    sheet.put_column(TOP, 1, np.arange(len(model.years)), "calculation")
    years = sheet.put_column(TOP, 2, model.years, "stored", "0.00")
    sheet.freeze(TOP, 3)
    if vectors := [x["parameters"][0] for x in writer.endpoints.values() if "parameters" in x]:
        writer.step("The curves")
        formula = f"IF(COUNT({','.join(map(str, vectors))})={len(vectors)},TRUE,NA())"
        writer.curves_known = writer.line("Their parameters are known", True, formula)
    can_cure = writer.steps["PFS"].cure if "PFS" in model.fitted else model.background is not None
    cure_time = _write_cure(writer, years) if can_cure else None
    base, pfs, os = model.base, writer.curves["PFS"], writer.curves["OS"]

    def state(name: str, title: str, values: Floats, formula: list[str]) -> Range:
        left = headed_block(sheet, TOP - 1, title, model.treatments)
        return writer.define(
            f"cea_{name}", sheet.put(TOP, left, values, "calculation", SHARE, formula=formula)
        )

    capped = [writer.of_curves(f"MIN({a.cell},{b.cell})") for a, b in zip(pfs, os, strict=True)]
    free = state("progression_free", "Progression-free: PFS, capped at OS", base.free, capped)
    rest = [f"{alive.cell}-{free[:, k].cell}" for k, alive in enumerate(os)]
    progressed = state(
        "progressed", "Progressed: OS less the progression-free", base.progressed, rest
    )
    dead = state(
        "dead",
        "Dead: 1 less OS",
        1 - base.os,
        [writer.of_curves(f"1-{alive.cell}") for alive in os],
    )
    formulas = []
    for k, has_curve in enumerate(() if writer.omitted else model.has_curve("TOT")):
        well, own = free[:, k].cell, writer.curves["TOT"][k].cell if has_curve else "NA()"
        # A power that underflows is an error in LibreOffice.
        power = f"IF({well}>{NOBODY:G},EXP({x['treatment_hr'][k]}*LN({well})),0)"
        most = f"IF({x['past_progression'][k]}=1,{os[k].cell},{well})"
        formulas.append(f"MIN(CHOOSE({x['time_on_treatment'][k]},{power},{own},1),{most})")
    title = "On treatment, before any stopping rule"
    treated = state("on_treatment", title, base.treated, formulas) if formulas else free
    treated_free = None
    if any(part.state == "treated_free" for line in model.lines for part in line.parts):
        formulas = [f"MIN({treated[:, k].cell},{free[:, k].cell})" for k in range(free.width)]
        treated_free = state(
            "on_treatment_free", "Of those, progression-free", base.treated_free, formulas
        )
    continued = _write_os_continued(writer) if model.ledger.bands else None
    positions = _positions(writer)
    cycles = _of_cycles(writer, years, positions[""], cure_time)
    return States(
        years,
        free,
        progressed,
        dead,
        treated,
        cycles["share"],
        cycles["age_factor"],
        _of_times(writer, cycles, positions),
        treated_free,
        continued,
    )


def _write_os_continued(writer: ModelWriter) -> Range:
    sheet, model, os = writer.sheets["Trace"], writer.model, writer.curves["OS"]
    title = "OS, and past the last cycle at that cycle's hazard"
    left, values = headed_block(sheet, TOP - 1, title, model.treatments), model.base.os_continued
    count, formulas = len(model.years), [writer.of_curves(curve.cell) for curve in os]
    known = sheet.put(TOP, left, values[:count], "calculation", SHARE, formula=formulas)
    last, before = (f"MAX({known[row].column},{NOBODY:G})" for row in (-1, -2))
    formula = f"{known[-1].cell}*({last}/{before})"
    sheet.put(known.bottom + 1, left, values[count:], "calculation", SHARE, formula=formula)
    return sheet.at(TOP, left, *values.shape)


def _write_cure(writer: ModelWriter, years: Range) -> Range:
    """Returns the cure time. The curves after it take the place of the endpoints' own."""
    sheet, model = writer.sheets["Trace"], writer.model
    writer.step("Cure", "It is PFS's. After it OS is raised to PFS, since a cap would undo it.")
    if data := model.fitted.get("PFS"):
        value = data.opening.cure_time / data.per_year
        formula = f"{writer.endpoints['PFS']['cure time']}/{data.per_year!r}"
    else:
        value, formula = model.setting("years_to_cure"), str(writer.inputs["years_to_cure"])
    time = writer.line("At (years; if none, after the last cycle)", value, formula, YEARS)
    if not data:
        _write_with_background(writer, years, time)
    row = min(int(value / model.years[1] + JUST_AFTER), len(model.years) - 1)
    formula = f"MIN(INT({time}/{years[1]}+{JUST_AFTER:G}),{len(model.years) - 1})"
    last = writer.line("The last cycle that ends by then", row, formula)
    pfs, os = writer.curves["PFS"], writer.curves["OS"]
    shares = model.at_means("OS")[row] / model.at_means("PFS")[row].clip(min=NOBODY)
    alive = [
        writer.line(
            f"Share of PFS that the cap leaves then: {name}",
            min(shares[k], 1),
            f"MIN(INDEX({os[k]},{last}+1)/MAX(INDEX({pfs[k]},{last}+1),{NOBODY:G}),1)",
            SHARE,
        )
        for k, name in enumerate(model.treatments)
    ]
    after = f"{sheet.at(TOP, 1).row}>{last}"

    def block(name: str, title: str, values: Floats, formulas: list[str]) -> None:
        left = headed_block(sheet, TOP - 1, title, model.treatments)
        cells = sheet.put(TOP, left, values, "calculation", SHARE, formula=formulas)
        writer.curves[name] = [cells[:, k] for k in range(cells.width)]

    formulas = [f"{c.cell}*IF({after},{share},1)" for c, share in zip(pfs, alive, strict=True)]
    block("PFS", "PFS: after any cure, of those alive then", model.base.pfs, formulas)
    formulas = [
        f"IF({after},MAX({curve.cell},{free.cell}),{curve.cell})"
        for curve, free in zip(os, writer.curves["PFS"], strict=True)
    ]
    block("OS", "OS: after any cure, raised to PFS", model.base.os, formulas)
    return time


def _write_with_background(writer: ModelWriter, years: Range, cure_time: Range) -> None:
    """Tables of PFS and OS under the general population's mortality, in place of their own."""
    sheet, model = writer.sheets["Trace"], writer.model

    def surviving(curve: Range) -> str:
        return f"(MAX({curve[1:].cell},{NOBODY:G})/MAX({curve.cell},{NOBODY:G}))"

    left = headed_block(
        sheet, TOP - 1, "The cycle that ends at this time", ["Share before the cure"]
    )
    formula = f"MEDIAN(0,({cure_time}-{years.row})/{years[1]},1)"
    before = sheet.put(
        TOP + 1, left, model.weights.before_cure, "calculation", SHARE, formula=formula
    ).row
    general = surviving(writer.tables["background"])
    for name, words in (("PFS", "falls as the population does"), ("OS", "falls at least as fast")):
        left = headed_block(sheet, TOP - 1, f"{name}: after the cure it {words}", model.treatments)
        values, given = model.at_means(name), writer.curves[name]
        start = sheet.put(
            TOP, left, values[0], "calculation", SHARE, formula=[x.cell for x in given]
        )
        formulas = [
            f"{start[0, k].cell}*{own}^{before}*{later}^(1-{before})"
            for k, own in enumerate(map(surviving, given))
            for later in [general if name == "PFS" else f"MIN({own},{general})"]
        ]
        sheet.put(TOP + 1, left, values[1:], "calculation", SHARE, formula=formulas)
        writer.curves[name] = [sheet.at(TOP, left + k, len(values)) for k in range(len(given))]


def _positions(writer: ModelWriter) -> dict[str, Range]:
    x, weights = writer.inputs, writer.model.weights
    writer.step("When in a cycle patients are counted", "0 is its start, and 1 its end.")
    usual = writer.line(
        "In each state", weights.position, f"IF({x['half_cycle']}=1,0.5,1-{x['count_at_start']})"
    )
    treated = writer.line(
        "On treatment",
        weights.position_of(ON_TREATMENT[0]),
        f"IF({x['treatment_at_start']}=1,0,{usual})",
    )
    events = writer.line(
        "For events", weights.position_of("events"), f"IF({x['half_cycle_deaths']}=1,{usual},1)"
    )
    return {"": usual, **dict.fromkeys(EVENTS, events), **dict.fromkeys(ON_TREATMENT, treated)}


def _of_cycles(
    writer: ModelWriter, years: Range, position: Range, cure_time: Range | None
) -> dict[str, Range]:
    sheet, model, w, x = writer.sheets["Trace"], writer.model, writer.model.weights, writer.inputs
    headings = ["Share within the horizon", "Counted at (years)", "Discounted from (years)"]
    headings += [
        "Discounted share, for costs",
        "Utility for age",
        *(title for name, title in _OF_AN_EVENT.items() if name in w.of_an_event),
        *(_TITLES[name] for name in _SHARED if name in w.of_cycles),
    ]
    left, found = (
        headed_block(sheet, TOP - 1, "The cycle that ends at this time", headings),
        dict[str, Range](),
    )

    def column(name: str, formula: str, values: Floats | None = None) -> str:
        values = w.of_cycles[name] if values is None else values
        found[name] = sheet.put(
            TOP + 1, left + len(found), values, "calculation", SHARE, formula=formula
        )
        return found[name].row

    start, end, cycle, age = years.row, years[1:].row, years[1], x["age"]
    formula = (
        f"IF(AND(cea_run_is_sound,{x['horizon']}>0),MEDIAN(0,"
        f"({x['horizon']}-{start})/{cycle},1),NA())"
    )
    share = column("share", formula, w.share)
    when = column("counted", f"{start}+{position}*{cycle}", w.counted_at)
    since = column(
        "since",
        f"IF({x['discount_by_years']}=1,INT({end}-{JUST_AFTER:G}),{when})",
        w.discounted_from,
    )
    costs = f"/(1+{x['discount_costs']})^{since}"
    paid, norms = column("one of events", f"{share}{costs}", w.paid), writer.tables["utility"]
    formula = (
        f"INDEX({norms},MIN(INT({age}+{when}+{JUST_AFTER:G}),"
        f"{AGES - 1})+1)/INDEX({norms},INT({age})+1)"
    )
    aged = column("age_factor", f"IF({x['utility_by_age']}=1,{formula},1)", w.age_factor)
    effects, lifetime = (
        f"/(1+{x[rate]})^{since}*{aged}" for rate in ("discount_effects", "severity_discount")
    )
    uncured = f"*MEDIAN(0,({cure_time}-{start})/{cycle},1)" if cure_time else ""
    for name, worth in zip(_OF_AN_EVENT, (paid, share + effects, f"1{lifetime}"), strict=True):
        if name in w.of_an_event:
            column(f"one of {name}", worth + uncured, w.of_an_event[name])
    length = column("years", f"{share}*{cycle}")
    discounted = column("effect_years", f"{length}/(1+{x['discount_effects']})^{since}")
    column("quality_years", f"{discounted}*{aged}")
    column("cost_months", f"12*{cycle}*{paid}")
    for name in w.of_an_event:
        cells = found[f"one of {name}"]
        column(name, f"{cells[1:].row if cells.height > 1 else 0}-{cells.row}")
    column("lifetime_years", f"{cycle}{lifetime}")

    def block(title: str, values: Floats, formula: str | list[str]) -> Range:
        place = headed_block(sheet, TOP - 1, title, model.treatments)
        return sheet.put(TOP + 1, place, values, "calculation", SHARE, formula=formula)

    stops = x["months_treated"]
    formulas = [
        f"MEDIAN(0,({stops[k]}/12-{start})/{cycle},{share}){costs}" for k in range(stops.height)
    ]
    treated = block(
        "Discounted share of that cycle before treatment must stop", w.paid_on_treatment, formulas
    ).cell
    each = {"months_treated": f"12*{cycle}"} | {
        SCHEDULED[k]: writer.tables[k].cell for k in model.schedule.amounts
    }
    for name, amount in each.items():
        formula = f"{amount}*{treated if name in ON_TREATMENT else paid}"
        found[name] = block(f"{_TITLES[name]}, in that cycle", w.of_cycles[name], formula)
    for name, most, rate in (
        ("quality_treated", share, effects),
        ("lifetime_treated", 1, lifetime),
    ):
        if name in w.of_cycles:
            formulas = [
                f"{cycle}*MEDIAN(0,({stops[k]}/12-{start})/{cycle},{most}){rate}"
                for k in range(stops.height)
            ]
            found[name] = block(f"{_TITLES[name]}, in that cycle", w.of_cycles[name], formulas)
    return found


def _of_times(
    writer: ModelWriter, cycles: dict[str, Range], positions: dict[str, Range]
) -> dict[str, Range]:
    """The cells before the first cycle and after the last are blank, and so count as 0."""
    sheet, model, weights = writer.sheets["Trace"], writer.model, {}
    title = "This time's weight: its share of the cycle before it, and of the one after"
    shared = [_TITLES[name] for name in _SHARED if name in model.weights.of_times]
    left = headed_block(sheet, TOP - 1, title, shared)
    for place, (name, values) in enumerate(model.weights.of_times.items()):
        position, own = positions.get(name, positions[""]), cycles[name]
        formula = f"{position}*{own.shifted(rows=-1).cell}+(1-{position})*{own.cell}"
        if name in EVENTS:  # everyone starts in the state
            formula += f"+IF({sheet.at(TOP, 1).row}=0,{cycles[f'one of {name}'][0]},0)"
        column = (
            left + place
            if name in _SHARED
            else headed_block(
                sheet, TOP - 1, f"Its weight: {_TITLES[name].lower()}", model.treatments
            )
        )
        weights[name] = sheet.put(TOP, column, values, "calculation", SHARE, formula=formula)
    return weights
