"""Each treatment's curve in each cycle as the model has it, before any scenario."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pynma.arrays import Floats
from pynma.excel.curves.families.family_cells import FamilyCells
from pynma.excel.curves.writer import NUMBER, PROBABILITY, RATE, Writer
from pynma.excel.toolkit.ranges import Range
from pynma.psa.cycles import NO_HAZARD


@dataclass(frozen=True)
class Fitted:
    """Times × treatments, without any background."""

    cumhaz: Range
    hazard: Range
    survival: Range
    uncured: tuple[Range, Range]  # cumulative hazard, hazard
    background: Range | None = None  # a column of each
    cure: Range | None = None  # a row for each treatment


def write(writer: Writer, family: FamilyCells, with_background: bool) -> Fitted:
    """LibreOffice passes no change on through an array formula until it has first been read. So a
    cell that reads these ranges must also depend on the parameters by another route.
    """
    sheet, opening, times, every = (
        writer.working,
        writer.data.opening,
        writer.data.times,
        family.every,
    )
    writer.step("Fitted", "The model's curves in each cycle, before any assumption.")
    own = family.in_cycles(writer.cycle_columns(sheet))
    background, uncured = (
        write_background(writer) if with_background else None,
        replace(opening, fitted=replace(family.at_mean, cure=None)),
    )
    excess = (
        ", in excess of the background"
        if any(one.formula.background for one in writer.data.populations)
        else ""
    )
    whose = f" of the uncured{excess}" if family.cure else excess
    rate = f"Hazard (a {writer.one_unit})"

    def curve(title: str, values: Floats, formulas: str | Sequence[str], style: str) -> Range:
        block = writer.start_block(sheet, title + whose)
        return writer.by_treatment(sheet, block, values, formulas, style, array=own.array)

    values = uncured.fitted_cumhaz(times)
    cumhaz = curve("Cumulative hazard", values, own.cumhaz, NUMBER)
    hazard = curve(rate, uncured.fitted_hazard(times), own.hazard, RATE)
    survival = curve(
        "Survival", np.exp(-values), own.survival or f"EXP(-{cumhaz.cell})", PROBABILITY
    )
    if family.cure is None:
        return Fitted(cumhaz, hazard, survival, (cumhaz, hazard), background)

    cure, values = [family.cure[k] for k in every], opening.fitted_cumhaz(times)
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
    return Fitted(mixed_cumhaz, mixed_hazard, mixed, (cumhaz, hazard), background, family.cure)


def write_background(writer: Writer) -> Range | None:
    data, title = writer.data, "Background mortality"
    if not data.has_background:
        return None
    known = [one.formula.background or NO_HAZARD for one in data.populations]
    tables = [np.column_stack([one.cumhaz(data.times), one.hazard(data.times)]) for one in known]
    block = writer.start_block(
        writer.working,
        f"{title} (nma_background)",
        ["Cumulative hazard", f"Hazard (a {writer.one_unit})"],
    )
    return writer.define(
        "nma_background", writer.chosen(writer.working, block, tables, title, RATE)
    )
