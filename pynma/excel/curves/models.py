"""Each model's curves and, in a book of several, the chosen one's."""

from dataclasses import dataclass

import numpy as np

from pynma.excel.curves import fitted, key_times, sampling
from pynma.excel.curves.families.closed_form_cells import ClosedFormCells, PolynomialCells
from pynma.excel.curves.families.family_cells import FamilyCells
from pynma.excel.curves.families.spline_cells import SplineCells
from pynma.excel.curves.fitted import Fitted
from pynma.excel.curves.key_times import AtKeyTimes
from pynma.excel.curves.switches import Switches
from pynma.excel.curves.writer import NUMBER, PROBABILITY, RATE, Writer
from pynma.excel.toolkit.ranges import Range
from pynma.families.mspline.hazards import SplineHazards
from pynma.families.parametric.polynomials import FractionalPolynomial

_CELLS: dict[type, type[FamilyCells]] = {
    SplineHazards: SplineCells,
    FractionalPolynomial: PolynomialCells,
}


@dataclass(frozen=True)
class ModelCells:
    family: FamilyCells
    at_key_times: AtKeyTimes | None  # if a step reads them
    in_cycles: Fitted


def write(
    writer: Writer, switches: Switches, sampled: sampling.Sampled
) -> tuple[list[ModelCells], AtKeyTimes | None, Fitted]:
    """Returns every model's cells, and then the curves in use."""
    if len(writer.data.models) == 1:
        only = _write_one(writer, switches, sampled.vector, True)
        return [only], only.at_key_times, only.in_cycles
    models = []
    for number in range(len(writer.data.models)):
        own = writer.of_model(number)
        models.append(
            _write_one(own, switches, sampling.own_vector(own, switches, number, sampled), False)
        )
    return models, *_write_chosen(writer, switches, sampled.vector, models)


def write_family(writer: Writer, vector: Range) -> FamilyCells:
    family = _CELLS.get(type(writer.data.first.formula), ClosedFormCells)(writer, vector)
    if not writer.steps.key_times:
        family.without_key_times()
    return family


def _write_one(writer: Writer, switches: Switches, vector: Range, alone: bool) -> ModelCells:
    family = write_family(writer, vector)
    needed = writer.steps.key_times
    at_key_times = key_times.write_fitted(writer, switches, family) if needed else None
    return ModelCells(family, at_key_times, fitted.write(writer, family, alone))


def _write_chosen(
    writer: Writer, switches: Switches, vector: Range, models: list[ModelCells]
) -> tuple[AtKeyTimes | None, Fitted]:
    sheet, opening, times = writer.working, writer.data.opening, writer.data.times
    writer.step("Chosen", "The curves of the model in nma_model, before any assumption.")
    # This is these cells' other route to the parameters: see fitted.write.
    in_use = switches.models.cell if switches.models else writer.model
    formula = f"IF(ISNUMBER({vector[0]}),{in_use},NA())"
    values = np.array(writer.data.model_numbers())[: None if switches.models else 1] + 1
    place = writer.label("Its number, once its parameters are known")
    numbers = sheet.put(place.top, 2, values, "calculation", formula=formula)

    def chosen(tables: list[Range]) -> str:
        number = numbers.column if switches.models else numbers
        return f"CHOOSE({number},{','.join(table.cell for table in tables)})"

    cure, at = None, [model.at_key_times for model in models if model.at_key_times]
    if any(model.family.cure for model in models):
        formulas = [
            f"CHOOSE({numbers[0, min(k, numbers.width - 1)]},"
            + ",".join(str(m.family.cure[k] if m.family.cure else 0) for m in models)
            + ")"
            for k in models[0].family.every
        ]
        shares = np.zeros(len(formulas)) if opening.fitted.cure is None else opening.fitted.cure[0]
        top = writer.table("Cured fraction", ["p"]).top + 1
        cure = sheet.put_column(top, 1, writer.data.treatments, wrap=True).shifted(columns=1)
        for k, formula in enumerate(formulas):
            writer.treatment_row(sheet, cure[k], k, shares[k], formula)
    at_key_times = None
    if at:
        key = key_times.write_times(writer, switches)
        tables = early = key_times.write_tables(
            writer, chosen([m.cumhaz for m in at]), chosen([m.hazard for m in at])
        )
        if cure:
            early = key_times.write_tables(
                writer, chosen([m.uncured[0] for m in at]), chosen([m.uncured[1] for m in at]), True
            )
        at_key_times = AtKeyTimes(key, *tables, early)
    writer.cycle_columns(sheet)
    cumhaz, hazard, survival = (
        writer.by_treatment(
            sheet,
            writer.start_block(sheet, title),
            values,
            chosen([getattr(m.in_cycles, name) for m in models]),
            style,
        )
        for name, title, values, style in (
            ("cumhaz", "Cumulative hazard", opening.fitted_cumhaz(times), NUMBER),
            ("hazard", f"Hazard (a {writer.one_unit})", opening.fitted_hazard(times), RATE),
            ("survival", "Survival", np.exp(-opening.fitted_cumhaz(times)), PROBABILITY),
        )
    )
    uncured = [cumhaz, hazard]
    for n, title in enumerate(("Cumulative hazard", "Hazard") if cure else ()):
        block, formula = (
            writer.start_block(sheet, f"{title} of the uncured"),
            chosen([m.in_cycles.uncured[n] for m in models]),
        )
        uncured[n] = writer.by_treatment(
            sheet, block, opening.uncured(times, fitted=True)[n], formula, RATE
        )
    background = fitted.write_background(writer)
    return at_key_times, Fitted(
        cumhaz, hazard, survival, (uncured[0], uncured[1]), background, cure
    )
