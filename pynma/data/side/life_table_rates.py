"""From a life table's ages and one of its columns to a hazard for each year of age."""

import math
import re

import numpy as np

from pynma.arrays import Floats
from pynma.data.tables.columns import header_unit, require_years
from pynma.data.tables.declaration import Declaration, Role
from pynma.data.tables.table import Table
from pynma.data.tables.words import tokens
from pynma.errors import InputError
from pynma.notices import Notice

AGE_ROLE = Role(
    "age x agex exactage ageyears agegroup ageband ageinterval ageinyears",
    "text",
    says="years?|yrs?|completed|exact|last|birthday",
)
_AGE_TABLE = Declaration("life_table", {"age": AGE_ROLE}, 0)
Rates = dict[int, float]
_AGES = re.compile(
    r"(?i)(?:(?:<|under) ?(\d)|(\d{1,3})(?:[.,]0+)?(?: ?(?:[-–]|to) ?(\d{1,3}))?)"
    r"( ?\+|(?: years?)? (?:and|or) \w+)?(?: years?)?"
)
_OLDEST, _FILLED_TO = 130, 110
_WHOLE = 10  # rows: a shorter table is an extract, and is not judged as a population's


def age_span(text: str) -> tuple[float, float]:
    """The first and last ages, as written, of 60, 55-64, <1 or 75+. NaN if it is none of those."""
    if not (found := _AGES.fullmatch(text)) or int(found[2] or 0) > _OLDEST:
        return math.nan, math.nan
    if found[1]:
        return 0, int(found[1]) - 1
    return int(found[2]), math.inf if found[4] else int(found[3] or found[2])


def age_spans(table: Table, column: str) -> Floats:
    require_years(table, column)
    table.refuse_scale(column, "age")
    _AGE_TABLE.check_header(table, "age", column)
    spans = np.array([age_span(text) for text in table.texts(column)], float).T
    table.refuse(np.isnan(spans[0]), column, "cannot read the age '{}'", "Write 60, 55-64 or 75+.")
    return spans


def rates_per_person(table: Table, column: str, ages: Floats) -> Floats:
    """A year's rate, or chance, for one person."""
    if (unit := header_unit(table, column, within=True)) not in (None, "years"):
        raise InputError(f"{table.source}: '{column}' is by {unit[:-1]}. Give a year's deaths.")
    signed, scale = table.without_percent_signs(column), table.scale(column, titled=True) or 1
    values = table.amounts(column, "death rate", any_scale=True)
    # People die at roughly this rate, which tells a scale that is this column's from one that
    # a title gives for another column.
    excess = np.nanmedian(np.log(values.clip(min=1e-12)) - np.log(5e-5) - 0.085 * ages)
    if signed or scale == 1 or abs(excess + np.log(scale)) < abs(excess):
        return values * (0.01 if signed else scale)
    if table.scale(column):
        raise InputError(
            f"{table.source}: '{table.heading(column)}' states a scale, but its values look like "
            "one person's. Correct the header or the values."
        )
    return values


def yearly_hazards(table: Table, age: str, column: str, measure: str) -> Rates:
    table = table.take(np.argsort(age_spans(table, age)[0], kind="stable"))
    ages = age_spans(table, age)[0]
    # Past 100, observed rates rest on a few people, and end in gaps and zeros.
    rest = ages[(ages > 100) & (table.texts(column, lambda text: text.strip("0.,")) == "")]
    table = table.take(~(ages >= rest.min())) if len(rest) and rest.min() > ages[0] else table
    ages, last = age_spans(table, age)
    values, steps = rates_per_person(table, column, ages), np.diff(ages, prepend=ages[0] - 1)
    fix = "Keep one period and one area, as in FILE#Country=NAME, and give each row's sex."
    table.refuse(steps == 0, age, "the age {} has an earlier row too", fix)
    # An abridged table may give only where each band starts.
    abridged = len(ages) >= _WHOLE and set(steps[-4:]) in ({5}, {10}) and tokens(column)[0] != "qx"
    gaps = np.append(False, ages[1:] > last[:-1] + 1) & ~(abridged & (steps <= 10))
    table.refuse(
        gaps,
        age,
        "there is a gap before the age {}",
        "Give every age, in years or in bands such as 60-64.",
    )
    fix = "Give it per person, or state its scale in the header, as in 'qx (per 1,000)'."
    table.refuse(values > (6 if measure == "mx" else 1), column, "{} is too high", fix)
    values, widths = 1 - values if measure == "px" else values, np.append(steps[1:], steps[-1])
    # A table closes with qx = 1 for "this age and over", which is no yearly probability.
    closing = (values == 1) & (ages == ages[-1]) & (len(ages) > 1) & (measure != "mx")
    table.refuse(
        (values == 1) & ~closing & (measure != "mx"),
        column,
        "everyone dies before the last age",
        "Correct it.",
    )
    if table.faults:  # the other sex's are still to be found
        return {}
    hazards = values if measure == "mx" else -np.log1p(-np.where(closing, 0, values)) / widths
    hazards[closing] = hazards[-2:][0]
    limit = np.where(
        (ages >= 1) & (ages <= 70) & (len(ages) >= _WHOLE), 0.25, np.where(ages < 90, 2.5, np.inf)
    )
    table.refuse(
        (hazards > limit) | closing & (ages < 80) & (len(ages) >= _WHOLE),
        column,
        "with {}, most of a general population would die at this age",
        "If these are chances of surviving, call the column px. If they are per 1,000, say so in "
        "its header.",
    )
    if widths.max() > 1 and not table.faults:
        closed = slice(None if np.isfinite(last[-1]) and not closing[-1] else -1)
        return _by_year(table, ages[closed], widths[closed], hazards[closed])
    if len(ages) >= _WHOLE and ages[-1] < 85:
        table.warnings.append(
            Notice(
                "assumption",
                f"{table.source} ends at age {ages[-1]:g}, whose rate then holds for life.",
                "Add the older ages.",
                setting="life_table",
            )
        )
    return dict(zip(ages.astype(int).tolist(), hazards.tolist(), strict=True))


def _by_year(table: Table, starts: Floats, widths: Floats, hazards: Floats) -> Rates:
    """The log hazard is straight between the bands' middles, and each band keeps its mean."""
    if len(starts) < 2:
        raise InputError(f"{table.source} has one band of ages. Give the others.")
    middles, logs = starts + widths / 2, np.log(hazards.clip(min=1e-9))
    slope = max(np.polyfit(middles[-3:], logs[-3:], 1)[0], 0)
    ages = np.arange(starts[0], max(_FILLED_TO + 1, starts[-1] + widths[-1]))
    yearly = np.exp(
        np.interp(ages + 0.5, middles, logs) + slope * (ages + 0.5 - middles[-1]).clip(0)
    )
    band, within = np.searchsorted(starts, ages, "right") - 1, ages < starts[-1] + widths[-1]
    yearly *= (hazards * widths / np.bincount(band, yearly * within))[band]
    table.notes.append(
        f"{table.source} is in bands of age, and a chance of dying is for its whole band. The "
        f"years were filled in along a smooth curve that keeps each band's mean hazard. From "
        f"{ages[within][-1] + 1:g}, in place of any open band, it goes on rising as in the last "
        "three."
    )
    return dict(zip(ages.astype(int).tolist(), yearly.tolist(), strict=True))
