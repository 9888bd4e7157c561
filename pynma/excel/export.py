"""Writing curves to a workbook."""

from collections.abc import Sequence
from pathlib import Path

from pynma.errors import InputError, warn
from pynma.excel.contents import Contents
from pynma.excel.options import ExportOptions
from pynma.excel.sheets.assemble import add_curves
from pynma.excel.toolkit.book import Book
from pynma.files import PathLike, check_writable, write_bytes
from pynma.inference.accuracy import Export, export_of
from pynma.inference.curves import Curves, curve_set


def to_excel(
    curves: Curves | Sequence[Curves],
    path: PathLike,
    *,
    horizon: str | float = ExportOptions.horizon,
    cycle: str | float = ExportOptions.cycle,
    iterations: int = ExportOptions.iterations,
    approximation: str = ExportOptions.approximation,
    prefix: str | None = None,
    template: PathLike | None = None,
    lambdas: bool = False,
) -> Export:
    """Write a workbook whose formulas evaluate the curves, and measure its errors.

    Args:
        curves: One population, or several from one fit, which the workbook offers in a list.
        path: An ``.xlsx`` needs only Excel 2016. An ``.xlsm`` uses the VBA functions.
        horizon: How far the cycles go, in the data's unit or with a suffix (d, w, m, y).
        cycle: The length of a cycle.
        iterations: How many probabilistic draws to store.
        approximation: ``anchored``, or the less accurate ``joint`` and ``separate``.
        prefix: Put before every sheet and name, so that two endpoints can share a model.
        template: A house-style copy of the template.
        lambdas: Add the curve functions as named LAMBDAs, for Excel 365 and 2024.
    """
    macros = check_destination(path, lambdas, template)
    options = ExportOptions(horizon, cycle, iterations, approximation, prefix, template, lambdas)
    given = curves if isinstance(curves, Sequence) and not isinstance(curves, str) else [curves]
    contents = Contents([curve_set(one) for one in given], options)
    write_bytes(path, workbook_bytes(contents, macros=macros))
    return measure(contents)


def check_destination(path: PathLike, lambdas: bool, template: PathLike | None) -> bool:
    """Refuse a path that the workbook cannot have. Returns whether it is to have macros."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".xlsx", ".xlsm"):
        raise InputError(f"Cannot write {path}: a workbook's name must end in .xlsx or .xlsm.")
    if lambdas and suffix == ".xlsm":
        raise InputError("--lambdas is for an .xlsx. An .xlsm has the same functions in VBA.")
    check_writable(path, [template] if template else [])
    return suffix == ".xlsm"


def workbook_bytes(contents: Contents, *, macros: bool) -> bytes:
    """The ``.xlsx`` or, with macros, the ``.xlsm``, which never has the LAMBDAs."""
    options = contents.options
    book = Book(options.template, "Survival curves")
    add_curves(book, contents, options.prefix or "", macros=macros, front=True)
    if macros:
        from pynma.excel.vba import add_macros

        return book.to_bytes(add_macros)
    if options.lambdas:
        from pynma.excel.lambdas import lambda_names

        for name, formula in lambda_names().items():
            book.define(name, formula)
    return book.to_bytes()


def measure(contents: Contents) -> Export:
    """The workbook's errors, with a warning for each that is large."""
    for caution in contents.cautions:
        warn(caution)
    return export_of(contents.accuracy)
