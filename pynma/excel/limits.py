"""Refusing, before any long work, a workbook that cannot be written or opened."""

import math
import re
from collections.abc import Iterable
from numbers import Integral

import numpy as np

from pynma.arrays import Floats
from pynma.curves.curve_set import CurveSet
from pynma.curves.hazards import FormulaHazards
from pynma.errors import InputError, listed, require_one_of, warn
from pynma.excel.options import ExportOptions
from pynma.excel.toolkit.book import Book
from pynma.excel.toolkit.ranges import MAX_COLUMNS, MAX_ROWS
from pynma.notices import Notice
from pynma.settings.outputs import APPROXIMATIONS
from pynma.units import parse_duration, snapped

MOST_CELLS = 20_000_000  # about 200 MB on disk
_COMFORTABLE_CELLS = 2_500_000  # about 20 MB
_USABLE_ROWS = MAX_ROWS - 20  # below the headings
_COLUMNS_A_TREATMENT = 19  # on the sheets that have a row for each cycle
# A sheet's name has at most 31 characters, and the longest of ours has 10. A name that starts
# with R1 or C1 could be read as an address.
_PREFIX = re.compile(r"(?!(?i:R|C|RC)\d)[A-Za-z][A-Za-z0-9_]{0,19}")


def cycle_count(options: ExportOptions, time_unit: str) -> int:
    """How many whole cycles cover the horizon."""
    horizon = parse_duration(options.horizon, time_unit, "horizon")
    cycle = parse_duration(options.cycle, time_unit, "cycle")
    if not 0 < cycle <= horizon:
        raise InputError(
            f"The cycle ({options.cycle}) must be longer than 0 and no longer than the horizon "
            f"({options.horizon}). Change --cycle or --horizon."
        )
    if horizon / cycle >= _USABLE_ROWS:
        raise InputError(
            f"A horizon of {options.horizon} in cycles of {options.cycle} needs "
            f"{horizon / cycle:,.0f} rows, and Excel has {MAX_ROWS:,}. Lengthen --cycle or "
            "shorten --horizon."
        )
    return math.ceil(horizon / cycle - 1e-9)


def time_grid(options: ExportOptions, time_unit: str) -> Floats:
    cycle = parse_duration(options.cycle, time_unit)
    return np.array([snapped(cycle * n) for n in range(cycle_count(options, time_unit) + 1)])


def check_export(
    options: ExportOptions,
    time_unit: str,
    treatments: int = 1,
    populations: int = 1,
    basis_size: int = 1,
    *,
    proportional: bool = False,
) -> None:
    """Refuse bad options. Before a fit, give the sizes that are known."""
    require_one_of("approximation", options.approximation, APPROXIMATIONS)
    iterations = options.iterations
    if not isinstance(iterations, Integral) or not 1 <= iterations <= _USABLE_ROWS:
        raise InputError(
            f"--iterations must be a whole number from 1 to {_USABLE_ROWS:,}, since each takes "
            f"one of Excel's rows, not {iterations!r}."
        )
    if options.prefix and not _PREFIX.fullmatch(str(options.prefix)):
        raise InputError(
            f"Cannot use the prefix '{options.prefix}' in Excel's names. Give a letter and then at "
            "most 19 letters, digits or underscores, as in --prefix PFS. It must not start "
            "like an address (R1, C1)."
        )
    cycles = cycle_count(options, time_unit) + 1
    dimensions = basis_size + treatments - 1 if proportional else basis_size * treatments
    if max(dimensions, treatments * _COLUMNS_A_TREATMENT) > MAX_COLUMNS - 20:
        raise InputError(
            f"{treatments:,} treatments with {basis_size} coefficients each need more than "
            f"Excel's {MAX_COLUMNS:,} columns. Choose fewer with --treatments."
        )
    if populations * max(iterations, cycles, dimensions) > _USABLE_ROWS:
        raise InputError(
            f"{populations:,} populations need more than Excel's {MAX_ROWS:,} rows. Choose fewer "
            "with --population, lower --iterations or lengthen --cycle."
        )
    needs = {
        "Lengthen --cycle, shorten --horizon or choose fewer --treatments": cycles
        * (treatments * _COLUMNS_A_TREATMENT + 2 * basis_size),
        "Lower --iterations, or choose fewer --treatments or populations (--population)": (
            populations * stored_cells(iterations, dimensions) + iterations * dimensions
        ),
    }
    if sum(needs.values()) > MOST_CELLS:
        raise InputError(
            f"The workbook would have about {sum(needs.values()):,} cells, and one of more than "
            f"{MOST_CELLS:,} is too large to work with. {max(needs, key=lambda k: needs[k])}."
        )
    if options.template:
        Book(options.template)


def curve_size(curves: CurveSet) -> int:
    """How many parameters a curve has. A projected one has at least as many as a short spline."""
    fitted = curves.fitted
    return (
        len(fitted.parameters)
        if isinstance(fitted, FormulaHazards)
        else min(len(fitted.breaks) + 2, 25)
    )


def stored_cells(iterations: int, dimensions: int) -> int:
    """About how many cells each population adds."""
    return (iterations + dimensions) * dimensions


def populations_that_fit(
    curves: Iterable[CurveSet], options: ExportOptions, fits: int = 1
) -> list[CurveSet]:
    """For a user who named no population: the first, and as many of the largest as are practical.

    The rest are let go as they come, since a hundred of them would hold a gigabyte of draws.
    """
    kept: list[CurveSet] = []
    treatments: set[str] = set()
    count = 0
    for one in curves:
        kept.append(one)
        treatments.update(one.treatments)
        count += 1
        size = curve_size(one)
        dimensions = size + len(treatments) if one.proportional else size * len(treatments)
        while len(kept) > max(
            1, _COMFORTABLE_CELLS // fits // stored_cells(options.iterations, dimensions)
        ):
            kept.remove(
                min(kept[:0:-1], key=lambda c: 0 if c.observed is None else len(c.observed))
            )
    if len(kept) < count:
        warn(
            Notice(
                "left-out",
                f"All {count} populations would make the workbook too large, so it has only "
                f"{listed(one.population for one in kept)}.",
                "Choose with --population.",
                setting="population",
            )
        )
    return kept
