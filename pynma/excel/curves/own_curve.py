"""Own curve: the hazard ratios, applied to a comparator's curve that the modeller pastes in."""

import numpy as np

from pynma.excel.curves.switches import Switches
from pynma.excel.curves.writer import PROBABILITY, RATE, Writer
from pynma.excel.toolkit.ranges import Range

# Below this rise in the comparator's cumulative hazard, a ratio of rises would be rounding error.
_NEGLIGIBLE = "1E-9"


def write(writer: Writer, switches: Switches) -> None:
    sheet, opening = writer.sheets["Own curve"], writer.data.opening
    cumhaz, hr = writer.names["nma_cumulative_hazard"], writer.names["nma_hr"]
    if not writer.lean:
        writer.cycle_columns(sheet)
    blanks = np.full(opening.cumhaz.shape, "", object)

    block = writer.start_block(
        sheet,
        "Your own curve for the comparator (nma_own_curve)",
        ["Your survival (1 at time 0)", "Its rise in cumulative hazard", "The model's rise"],
    )
    own = sheet.put_column(block.top, block.left, [None] * block.height, "input", PROBABILITY)
    writer.define("nma_own_curve", own)
    sheet.allow_numbers(own, 0, 1)
    now, before = own[1:].row, own.row
    formula = own_rise(own)
    rise = sheet.put_column(
        block.top + 1, block.left + 1, blanks[1:, 0], "calculation", RATE, formula=formula
    )
    at = [f"INDEX({rows.row},{switches.comparator})" for rows in (cumhaz[1:], cumhaz)]
    formula = f'IF({now}="","",{at[0]}-{at[1]})'
    model = sheet.put_column(
        block.top + 1, block.left + 2, blanks[1:, 0], "calculation", RATE, formula=formula
    )

    title = "Survival, with each cycle's hazard ratio (nma_own_survival)"
    block = writer.define("nma_own_survival", writer.start_block(sheet, title), "columns")
    formula = f'IF({before}="","",IF({before}=1,1,NA()))'
    writer.by_treatment(sheet, block, blanks[:1], formula, PROBABILITY)
    ratio = f"({cumhaz[1:].cell}-{cumhaz.cell})/{model.row}"
    ratio = f"IF({model.row}>{_NEGLIGIBLE},{ratio},{hr[1:].cell})"
    formula = f'IF({now}="","",{block.cell}*EXP(-{rise.row}*{ratio}))'
    writer.by_treatment(sheet, block[1:], blanks[1:], formula, PROBABILITY)


def own_rise(own: Range) -> str:
    """In the first cycle. A curve that rises, has a gap or is not numbers gives #N/A from there."""
    now, before = own[1:].row, own.row
    usable = f"AND(COUNT({before},{now})=2,{now}>=0,{now}<={before})"
    return f'IF({now}="","",IF({usable},IF({now}=0,1E+99,LN({before}/{now})),NA()))'
