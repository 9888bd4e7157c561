"""Basis: the I-splines and M-splines at every cycle, their knots, and any background hazard."""

import numpy as np

from pynma.excel.sheets.writer import NUMBER, RATE, Writer
from pynma.excel.toolkit.ranges import Range
from pynma.inference.cycles import NO_HAZARD


def write(writer: Writer) -> Range | None:
    """Returns the background's cumulative hazard and hazard, if the model has one."""
    contents, sheet = writer.contents, writer.sheets["Basis"]
    times, splines = contents.times, [one.spline for one in contents.populations]
    numbers = range(1, contents.layout.size + 1)
    writer.cycle_columns(sheet)
    for name, title, letter, grids, number_format in (
        ("nma_ibasis", "I-splines", "I", [s.basis.i(times) for s in splines], NUMBER),
        (
            "nma_mbasis",
            f"M-splines, a {writer.one_unit}",
            "M",
            [s.basis.m(times) for s in splines],
            RATE,
        ),
    ):
        heading = sheet.prefixed(f"{title} ({name})")
        block = writer.start_block(sheet, heading, [f"{letter}{s}" for s in numbers])
        writer.define(name, writer.chosen(sheet, block, grids, title, number_format))
    if not contents.has_background:
        return None
    known = [spline.background or NO_HAZARD for spline in splines]
    tables = [np.column_stack([one.cumhaz(times), one.hazard(times)]) for one in known]
    title = "Background mortality"
    block = writer.start_block(sheet, title, ["Cumulative hazard", f"Hazard (a {writer.one_unit})"])
    return writer.define("nma_background", writer.chosen(sheet, block, tables, title, RATE))
