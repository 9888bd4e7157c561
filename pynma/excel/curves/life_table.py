"""Life table: general-population mortality, and the hazard of a cohort that ages through it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pynma.excel.curves.writer import NUMBER, RATE, WIDTH, Writer
from pynma.excel.toolkit.ranges import Range

_AGES = 131  # room to paste ages 0 to 130
_TOP = 6


@dataclass(frozen=True)
class AgeingCohort:
    """A piecewise-constant hazard, with its integral at the start of each piece."""

    starts: Range
    hazard: Range
    cumhaz: Range


def write_table(writer: Writer) -> str:
    """The table to paste into. Returns the condition that it can serve the chosen cohort."""
    sheet, floor = writer.sheets["Life table"], writer.data.scenario.floor
    table = np.full((max(_AGES, len(floor.table.ages) if floor else 0), 3), None, object)
    if floor:
        for column, values in enumerate((floor.table.ages, floor.table.male, floor.table.female)):
            table[: len(values or ()), column] = values or ()
    left = 6 if writer.lean else 1  # beside the other inputs
    sheet.widths(left, [*[WIDTH] * 4, 2, *[WIDTH] * 5])
    headings = [
        "Age (years)",
        "Men's hazard (a year)",
        "Women's hazard (a year)",
        "Row is usable (1 or 0)",
    ]
    sheet.put(_TOP - 1, left, headings, "heading")
    cells = writer.define("nma_life_table", sheet.put(_TOP, left, table, "input"))
    sheet.put(3, left, f"As written: {floor.table.name if floor else 'no life table'}", "note")
    if writer.lean:
        sheet.banner(_TOP - 2, left, 4, "Life table: paste mx, or −ln(1 − qx)")
    else:
        sheet.freeze(_TOP, 2)
        sheet.print_across(1, portrait=True)

    ages, men, women = (cells[:, column] for column in range(3))
    usable = ages.shifted(columns=3)
    flags = [1 if age is not None else "" for age in table[:, 0]]
    in_order = f"COUNT({ages.cell},{ages[1:].cell})=2,N({ages[1:].cell})=N({ages.cell})+1"
    for rows, age in ((slice(0, 1), f"ISNUMBER({ages.cell})"), (slice(1, None), in_order)):
        rates = [
            f"OR(nma_male_share={unused},ISNUMBER({sex[rows].cell}))"
            for unused, sex in ((0, men), (1, women))
        ]
        row = cells[rows].row
        formula = f'IF(COUNTA({row})=0,"",IF(AND({age},{",".join(rates)},MIN({row})>=0),1,0))'
        writer.column(sheet, usable[rows], flags[rows], formula, "0")
    sheet.highlight(usable, f"{usable.cell}=0", "warning")
    return f"MIN({usable})=1,nma_age>=MIN({ages}),nma_age<MAX({ages})+1"


def write_cohort(writer: Writer, floor_is_on: str) -> AgeingCohort:
    sheet, table, per_year = (
        writer.sheets["Life table"],
        writer.names["nma_life_table"],
        writer.data.per_year,
    )
    age, men, women = (table[:, column] for column in range(3))
    starts, excess, share, hazard, cumhaz = (age.shifted(columns=5 + n) for n in range(5))
    sheet.banner(_TOP - 2, starts.left, 5, "The chosen cohort, while the floor is on")
    headings = [f"From time ({writer.unit})", "Men's extra cumulative hazard", "Share of men"]
    headings += [f"Hazard (a {writer.one_unit})", "Cumulative hazard"]
    sheet.put(_TOP - 1, starts.left, headings, "heading")
    step = f"({starts[1:].cell}-{starts.cell})"
    odds = f"EXP(MEDIAN(-700,{excess.cell},700))"
    formulas = {
        starts: f"MAX({age.cell}-nma_age,0)*{per_year!r}",
        excess: f"{excess.cell}+nma_smr*({men.cell}-{women.cell})*{step}/{per_year!r}",
        share: f"nma_male_share/(nma_male_share+(1-nma_male_share)*{odds})",
        hazard: f"nma_smr*({share.cell}*{men.cell}+(1-{share.cell})*{women.cell})/{per_year!r}",
        cumhaz: f"{cumhaz.cell}+{hazard.cell}*{step}",
    }
    for (cells, formula), values in zip(formulas.items(), _values(writer, age.height), strict=True):
        parts = [(slice(None), formula)]
        if cells in (excess, cumhaz):
            parts = [(slice(0, 1), "0"), (slice(1, None), formula)]
        for rows, text in parts:
            guarded = f'IF(AND({floor_is_on},ISNUMBER({age[rows].cell})),{text},"")'
            writer.column(
                sheet, cells[rows], values[rows], guarded, RATE if cells == hazard else NUMBER
            )
    return AgeingCohort(starts, hazard, cumhaz)


def _values(writer: Writer, height: int) -> Any:
    values = np.full((5, height), "", object)
    if floor := writer.data.scenario.floor:
        table, per_year = floor.table, writer.data.per_year
        men, women = (
            floor.smr * np.array(r or [0] * len(table.ages)) for r in (table.male, table.female)
        )
        years = np.maximum(np.array(table.ages) - floor.age, 0)
        excess = np.append(0, np.cumsum((men - women)[:-1] * np.diff(years)))
        others = (1 - floor.male_share) * np.exp(excess.clip(-700, 700))
        share = floor.male_share / (floor.male_share + others)
        hazard = (share * men + (1 - share) * women) / per_year
        cumhaz = writer.data.opening.floor.cumhaz(years * per_year)
        values[:, : len(years)] = [years * per_year, excess, share, hazard, cumhaz]
    return values
