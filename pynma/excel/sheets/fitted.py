"""Fitted: each treatment's curve as the model has it, before any scenario."""

from dataclasses import dataclass, replace

import numpy as np

from pynma.excel.sheets.parameters import Parameters
from pynma.excel.sheets.writer import NUMBER, PROBABILITY, RATE, Writer
from pynma.excel.toolkit.ranges import Range


@dataclass(frozen=True)
class Fitted:
    """Times × treatments, without any background. ``spline`` is before any cure."""

    cumhaz: Range
    hazard: Range
    survival: Range
    spline: tuple[Range, Range, Range]  # cumulative hazard, hazard, survival


def write(writer: Writer, parameters: Parameters) -> Fitted:
    """A column is one array formula, which a PSA recalculates several times faster."""
    sheet, opening, times = writer.sheets["Fitted"], writer.contents.opening, writer.contents.times
    every = range(len(writer.contents.treatments))
    uncured = replace(opening, fitted=replace(opening.fitted, cure=None))
    excess = ", in excess of the background" if writer.contents.has_background else ""
    whose = f" of the uncured{excess}" if parameters.cure else excess
    rate = f"Hazard (a {writer.one_unit})"
    writer.cycle_columns(sheet)

    def spline(
        title: str, values: np.ndarray, number_format: str, function: str, grid: str
    ) -> Range:
        formulas = [
            f"{function}({parameters.coef[k]},{parameters.eta[k]},{grid})"
            if writer.macros
            else f"EXP({parameters.eta[k]})*MMULT({grid},TRANSPOSE({parameters.alpha[k]}))"
            for k in every
        ]
        block = writer.start_block(sheet, title + whose)
        if title == "Survival" and not writer.macros:
            return writer.by_treatment(sheet, block, values, f"EXP(-{cumhaz.cell})", number_format)
        return writer.by_treatment(sheet, block, values, formulas, number_format, array=True)

    values = uncured.fitted_cumhaz(times)
    # In a book with these names, NMA_HAZARD and NMA_SURVIVAL would be read as the ranges.
    cumhaz = spline("Cumulative hazard", values, NUMBER, "NMA_CUMHAZ", "nma_ibasis")
    hazard = spline(rate, uncured.fitted_hazard(times), RATE, "PYNMA_HAZARD", "nma_mbasis")
    survival = spline("Survival", np.exp(-values), PROBABILITY, "PYNMA_SURVIVAL", "nma_ibasis")
    if parameters.cure is None:
        return Fitted(cumhaz, hazard, survival, (cumhaz, hazard, survival))

    cure, values = [parameters.cure[k] for k in every], opening.fitted_cumhaz(times)
    block = writer.start_block(sheet, f"Survival of all{excess}")
    formulas = [f"{cure[k]}+(1-{cure[k]})*{survival[:, k].cell}" for k in every]
    mixed = writer.by_treatment(sheet, block, np.exp(-values), formulas, PROBABILITY)
    block = writer.start_block(sheet, f"Cumulative hazard of all{excess}")
    mixed_cumhaz = writer.by_treatment(sheet, block, values, f"-LN({mixed.cell})")
    block = writer.start_block(sheet, f"{rate} of all{excess}")
    formulas = [
        f"{hazard[:, k].cell}*(1-{cure[k]})*{survival[:, k].cell}/{mixed[:, k].cell}" for k in every
    ]
    mixed_hazard = writer.by_treatment(sheet, block, opening.fitted_hazard(times), formulas, RATE)
    return Fitted(mixed_cumhaz, mixed_hazard, mixed, (cumhaz, hazard, survival))
