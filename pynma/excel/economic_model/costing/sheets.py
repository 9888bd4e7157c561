"""Dosing, Adverse events and Later treatments: a table of steps for each part of their costs."""

from collections.abc import Mapping, Sequence

import numpy as np

from pynma.economics.costing import adverse_events, dosing, later_treatments
from pynma.economics.costing.packs import CLOSE, UNMADE, Bands
from pynma.economics.costing.terms import NamedStep, Operand, walk
from pynma.economics.model import EconomicModel
from pynma.economics.quantities import Key
from pynma.excel.economic_model.costing.formulas import BandCells, TermCells
from pynma.excel.economic_model.inputs import IN_USE, MEAN
from pynma.excel.economic_model.writer import SHARE, Columns, ModelWriter
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.sheet import Sheet

DOSE_DAYS = "Dose days"
_PURPOSES = {
    dosing.SHEET: "From the doses and prices on Inputs to the cost of a day's dosing.",
    DOSE_DAYS: "From the days of dosing to each time's weight. A dose is paid on its day.",
    adverse_events.SHEET: "From the events on Inputs to each treatment's cost and QALY loss.",
    later_treatments.SHEET: "From the shares and costs on Inputs to the cost of each mix.",
}
_TOTALS = (adverse_events.ALL_EVENTS, later_treatments.IN_ALL)
_TOO_DEAR = '[>=1E+30]"none";'  # as a cost that no tablets make is shown


def purposes(model: EconomicModel) -> dict[str, str]:
    """Of those that its inputs need."""
    used = {step.sheet for step in _steps(model)} | ({DOSE_DAYS} if model.dose_weights else set())
    return {name: purpose for name, purpose in _PURPOSES.items() if name in used}


def _steps(model: EconomicModel) -> list[NamedStep]:
    doses = model.costing.doses
    terms = walk([*doses.day_paid.values(), *model.ledger.terms])
    return [term for term in terms if isinstance(term, NamedStep)]


class IterationCells(TermCells):
    """In the iteration and the run that are in force. Making it writes the sheets."""

    def __init__(self, writer: ModelWriter, uniforms: Mapping[Key, Range]) -> None:
        self._writer, self._uniforms, model = writer, uniforms, writer.model
        self.steps: dict[NamedStep, Range] = {}
        tables: dict[tuple[str, str], list[NamedStep]] = {}
        for step in _steps(model):
            tables.setdefault((step.sheet, step.table), []).append(step)
        for name in purposes(model).keys() - {DOSE_DAYS}:
            writer.sheets[name].widths(1, [44])
            writer.sheets[name].usual_width(15)
        for (name, title), steps in tables.items():
            self._lay_out(writer.sheets[name], title, steps)
        self.bands = {x: _write_bands(writer, x) for x in model.costing.doses.bands.values()}
        for step, cell in self.steps.items():
            writer.sheets[step.sheet].put(
                cell.top,
                cell.left,
                float(model.at_input_means(step)),
                "result" if step.row in _TOTALS else "calculation",
                f"{writer.money}.00" if step.is_money else SHARE,
                formula=self.formula(step.term),
            )

    def _lay_out(self, sheet: Sheet, title: str, steps: Sequence[NamedStep]) -> None:
        rows = sorted(dict.fromkeys(step.row for step in steps), key=_TOTALS.__contains__)
        columns, top = list(dict.fromkeys(step.column for step in steps)), sheet.last_row + 2
        sheet.put(top, 1, title, "heading", align="left")
        sheet.put(top, 2, columns, "heading")
        sheet.put_column(top + 1, 1, rows, wrap=True)
        for step in steps:
            place = top + 1 + rows.index(step.row), 2 + columns.index(step.column)
            self.steps[step] = sheet.at(*place)

    def of_input(self, key: Key) -> str:
        return str(self._writer.row_of[key][0, IN_USE])

    def of_step(self, step: NamedStep) -> str:
        return str(self.steps[step])

    def gamma_draw(self, shape: str, stream: Key) -> tuple[str, str]:
        return f"nma_iteration*{shape}>0", f"INDEX({self._uniforms[stream]},nma_iteration)"

    def spent(self, label: str, treatment: int, parts: Mapping[int, Operand]) -> str:
        amounts = self._writer.totals["amounts"][:, treatment]
        return "+".join(f"{amounts[n]}*{self.factor(term)}" for n, term in parts.items())


def _write_bands(writer: ModelWriter, bands: Bands) -> BandCells:
    """It goes by the list prices as entered, so that a draw or a run changes no choice of packs."""
    sheet, packs, money = writer.sheets[dosing.SHEET], bands.drug.packs, f"{writer.money}.00"
    (costs, counts), every = bands.table, range(len(packs))
    which = "exactly" if bands.exact else "at least"
    title = f"The cheapest units of {bands.drug.name} that make {which} each amount"
    sheet.banner(top := sheet.last_row + 2, 1, 3 * len(packs) + 5, title)
    note = (
        "Each is one unit more than the cheapest of an earlier row, at the list prices as entered."
    )
    sheet.put(top + 1, 1, note, "note")
    sheet.put_column(top + 2, 1, ["Size", "In steps", "Price of one", "Its number"])
    sheet.put(top + 2, 3, [pack.label for pack in packs], "heading")
    sizes = sheet.put(top + 3, 3, bands.sizes, "stored")
    formulas = [f"{writer.row_of['pack_price', x.label][0, MEAN]}/{x.units}" for x in packs]
    prices = sheet.put(
        top + 4, 3, [x.price / x.units for x in packs], "calculation", money, formula=formulas
    )
    numbers = sheet.put(top + 5, 3, [n + 1 for n in every], "calculation")

    table, cheapest = Columns(sheet, top + 6), costs.min(axis=1)
    step = table.add("Step", np.arange(bands.steps + 1))[1:].row
    amounts = np.where(cheapest < UNMADE, bands.amounts.round(6), np.array(None))
    made = table.add("Amount (mg)", amounts, role="stored")
    options = sheet.at(table.top + 1, table.next, bands.steps, len(packs))
    best = sheet.at(table.top, options.right + 1, bands.steps + 1)

    def column(heading: str, values: np.ndarray, formula: str, style: str = "0") -> Range:
        """0 for an amount of 0."""
        sheet.put(table.top - 1, table.next, heading, "heading")
        sheet.put(table.top, table.next, 0, "calculation", style)
        sheet.put_column(
            table.top + 1, table.next, values[1:], "calculation", style, formula=formula
        )
        table.next += 1
        return sheet.at(table.top, table.next - 1, len(values))

    def earlier(cells: Range, size: object) -> str:
        return f"INDEX({cells[0]}:{cells[0].address},MAX({step}-{size},0)+1)"

    for n in every:
        formula = f"{earlier(best, sizes[0, n])}+{prices[0, n]}"
        if bands.exact:
            formula = f"IF({step}<{sizes[0, n]},{UNMADE:G},MIN({formula},{UNMADE:G}))"
        column(
            f"Cost, if the last is of {packs[n].size:g} mg", costs[:, n], formula, _TOO_DEAR + money
        )
    least = column("The cheapest", cheapest, f"MIN({options.row})", _TOO_DEAR + money)[1:].row
    tied, after = f"({options.row}<={least}*(1+{CLOSE:G}))", len(packs) + 1
    values = np.argmax(costs <= cheapest[:, None] * (1 + CLOSE), axis=1) + 1
    last = column("Its last unit", values, f"{after}-SUMPRODUCT(MAX({tied}*({after}-{numbers})))")[
        1:
    ].row
    used = sheet.at(table.top, table.next, bands.steps + 1, len(packs))
    for n in every:
        formula = f"{earlier(used[:, n], f'INDEX({sizes},{last})')}+({last}={numbers[0, n]})"
        formula = f"IF({least}<{UNMADE:G},{formula},0)" if bands.exact else formula
        column(f"Units of {packs[n].size:g} mg", counts[:, n], formula)
    if bands.exact:
        return BandCells(made, used, made, used)
    values = np.append(0, bands.amounts[:-1] + CLOSE * bands.drug.step)
    above = column(
        "For a dose over (mg)", values, f"{made.cell}+{CLOSE * bands.drug.step:.6G}", "#,##0.00"
    )
    extra = sheet.at(table.top + 1, table.next, bands.steps, len(packs))
    for n in every:
        formula = f"{used[1:, n].cell}-{used[:, n].cell}"
        column(
            f"Change in those of {packs[n].size:g} mg", np.diff(counts[:, n], prepend=0), formula
        )
    return BandCells(made, used, above[1:], extra)
