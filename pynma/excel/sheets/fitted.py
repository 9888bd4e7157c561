"""Fitted: each treatment's curve as the model has it, before any scenario."""

from dataclasses import dataclass, replace

import numpy as np

from pynma.arrays import Floats
from pynma.excel.sheets.parameters import Parameters
from pynma.excel.sheets.writer import NUMBER, PROBABILITY, RATE, Writer
from pynma.excel.toolkit.ranges import Range

# In cell formulas, and in VBA. Here NMA_HAZARD and NMA_SURVIVAL would be read as the ranges.
_CUMHAZ = "EXP({eta})*MMULT(nma_ibasis,TRANSPOSE({alpha}))", "NMA_CUMHAZ({coef},{eta},nma_ibasis)"
_HAZARD = "EXP({eta})*MMULT(nma_mbasis,TRANSPOSE({alpha}))", "PYNMA_HAZARD({coef},{eta},nma_mbasis)"
_SURVIVAL = f"EXP(-{_CUMHAZ[0]})", "PYNMA_SURVIVAL({coef},{eta},nma_ibasis)"


@dataclass(frozen=True)
class Fitted:
    """Times × treatments, without any background. ``spline`` is before any cure."""

    cumhaz: Range
    hazard: Range
    survival: Range
    spline: tuple[Range, Range]  # cumulative hazard, hazard


def write(writer: Writer, parameters: Parameters) -> Fitted:
    """A column is one array formula, which a PSA recalculates several times faster.

    LibreOffice passes no change on through an array formula until it has first been read. So a
    cell that reads this sheet must also depend on the parameters by another route.
    """
    sheet, opening, times = writer.sheets["Fitted"], writer.contents.opening, writer.contents.times
    every = range(len(writer.contents.treatments))
    first = writer.contents.first
    uncured = replace(opening, fitted=replace(first.hazards(first.mean), cure=None))
    excess = ", in excess of the background" if writer.contents.has_background else ""
    whose = f" of the uncured{excess}" if parameters.cure else excess
    rate = f"Hazard (a {writer.one_unit})"
    writer.cycle_columns(sheet)

    def spline(title: str, values: Floats, style: str, plain: str, macro: str) -> Range:
        formulas = [
            (macro if writer.macros else plain).format(
                coef=parameters.coef[k], eta=parameters.eta[k], alpha=parameters.alpha[k]
            )
            for k in every
        ]
        block = writer.start_block(sheet, title + whose)
        return writer.by_treatment(sheet, block, values, formulas, style, array=True)

    values = uncured.fitted_cumhaz(times)
    cumhaz = spline("Cumulative hazard", values, NUMBER, *_CUMHAZ)
    hazard = spline(rate, uncured.fitted_hazard(times), RATE, *_HAZARD)
    survival = spline("Survival", np.exp(-values), PROBABILITY, *_SURVIVAL)
    if parameters.cure is None:
        return Fitted(cumhaz, hazard, survival, (cumhaz, hazard))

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
    return Fitted(mixed_cumhaz, mixed_hazard, mixed, (cumhaz, hazard))
