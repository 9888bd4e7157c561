"""What a family puts in a workbook: its parameters, and formulas for H and h.

The rest of the workbook reads only the ranges that those formulas fill.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pynma.arrays import Floats
from pynma.excel.curves.writer import Writer
from pynma.excel.toolkit.ranges import Range


@dataclass(frozen=True)
class Formulas:
    """For the top of each treatment's column, before any cure or background."""

    cumhaz: list[str]
    hazard: list[str]
    survival: Sequence[str] = ()  # by default, from the cumulative hazard's cell
    array: bool = False  # whether each is one array formula for its whole column
    all_survival: str = ""  # one array formula for every treatment, if there is one


class FamilyCells(ABC):
    method: str  # for the About sheet

    def __init__(self, writer: Writer, vector: Range) -> None:
        self.writer, self.layout = writer, writer.data.layout
        self.at_mean = writer.data.first.hazards(writer.data.first.mean)
        self.every = range(self.layout.treatments)
        writer.step("Parameters", "The parameters in use, with a row for each treatment.")
        self.write_parameters(vector)
        self.cure = None
        if self.at_mean.cure is not None:
            formulas = [f"1/(1+EXP(-{vector[self.layout.before_cure + k]}))" for k in self.every]
            cure = self.table("Cured fraction (nma_cure)", "p", self.at_mean.cure[0], formulas)
            self.cure = writer.define("nma_cure", cure, "rows")

    @abstractmethod
    def write_parameters(self, vector: Range) -> None: ...

    @abstractmethod
    def at_key_times(self, times: Range) -> Formulas:
        """The last two times follow the inputs. Write any tables that the formulas need."""

    def without_key_times(self) -> None:  # noqa: B027
        """Write what a reader needs that would have come with them."""

    @abstractmethod
    def in_cycles(self, times: Range) -> Formulas:
        """Add any blocks that the formulas need to this table of cycles."""

    def expected_sums(self) -> tuple[list[str], list[str]] | None:
        """Another route to the sums over the cycles of H and of h, for the checks."""
        return None

    def theta(self, title: str, vector: Range) -> Range:
        layout, size = self.layout, self.layout.size
        first = f"INDEX({vector},{{s}})"
        formulas = [f"INDEX({vector},({{k}}-1)*{size}+{{s}})"] * layout.shapes
        if layout.shapes < layout.treatments:
            moves = ""
            if (self.at_mean.direction != 1).any():
                label = self.writer.label("What a log hazard ratio of 1 adds to each of θ")
                moves = (
                    "*"
                    + self.writer.working.put(label.top, 2, self.at_mean.direction, "stored").column
                )
            formulas += [f"{first}+INDEX({vector},{size - 1}+{{k}}){moves}"] * len(self.every[1:])
        return self.table(title, "θ", self.at_mean.theta[0], formulas)

    def table(self, title: str, symbol: str, values: Floats, formulas: list[str]) -> Range:
        """A formula for each treatment's row. ``{k}`` is its number, and ``{s}`` the column's."""
        writer = self.writer
        if values.ndim == 1:
            heading = writer.table(title, [symbol])
        else:
            heading = writer.table(title, (np.arange(values.shape[1]) + 1).tolist(), f'"{symbol}"0')
        writer.working.put_column(heading.top + 1, 1, writer.data.treatments, wrap=True)
        block = writer.working.at(heading.top + 1, 2, len(formulas), heading.width)
        for k, formula in enumerate(formulas):
            number = f"ROWS({writer.working.at(block.top, 1)}:$A{block.top + k})"
            text = formula.replace("{s}", heading.column).replace("{k}", number)
            writer.treatment_row(writer.working, block[k], k, values[k], text)
        return block
