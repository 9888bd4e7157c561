"""Writing curves to a workbook."""

from collections.abc import Sequence
from pathlib import Path

from pynma.curves.curve_set import CurveSet
from pynma.errors import InputError, warn
from pynma.excel.curves.assemble import add_curves
from pynma.excel.lambdas import lambda_names
from pynma.excel.options import ExportOptions
from pynma.excel.ratios.ratio_data import RatioData
from pynma.excel.ratios.sheets import RatioBook
from pynma.excel.toolkit.book import Book
from pynma.excel.vba import add_macros
from pynma.excel.workbook_data import WorkbookData
from pynma.files import PathLike, check_writable, write_bytes
from pynma.notices import Notice
from pynma.psa.accuracy import Export, export_of


def write_workbook(curves: Sequence[CurveSet], path: PathLike, options: ExportOptions) -> Export:
    macros = check_destination(path, options.lambdas, options.template)
    (content,), export = workbooks(curves, options, [macros])
    write_bytes(path, content)
    return export


def workbooks(
    curves: Sequence[CurveSet], options: ExportOptions, macros: Sequence[bool]
) -> tuple[list[bytes], Export]:
    """A file for each of ``macros``, and their errors."""
    if not (curves and curves[0].ratios_only):
        data = WorkbookData(curves, options)
        return workbook_bytes(data, macros), measure(data)
    if options.plain:
        warn(Notice("no-effect", "A workbook of hazard ratios has no plain form.", setting="plain"))
    book = Book(options.template, "Hazard ratios")
    RatioBook(book, RatioData(curves, options)).write()
    return [book.to_bytes(add_macros) if each else book.to_bytes() for each in macros], Export(
        (), 0, 0
    )


def check_destination(path: PathLike, lambdas: bool, template: PathLike | None) -> bool:
    """Refuse a path that the workbook cannot have. Returns whether it is to have macros."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".xlsx", ".xlsm"):
        raise InputError(f"Cannot write {path}: a workbook's name must end in .xlsx or .xlsm.")
    if lambdas and suffix == ".xlsm":
        raise InputError("--lambdas is for an .xlsx. An .xlsm has the same functions in VBA.")
    check_writable(path, [template] if template else [])
    return suffix == ".xlsm"


def workbook_bytes(data: WorkbookData, macros: Sequence[bool]) -> list[bytes]:
    """For each of ``macros`` an ``.xlsm``, which never has the LAMBDAs, or else an ``.xlsx``."""
    options = data.options
    if options.lambdas and len(macros) > 1:
        return [workbook_bytes(data, [each])[0] for each in macros]
    book = Book(options.template, "Survival curves")
    with_vba = add_curves(book, data, options.prefix or "").with_vba
    if options.lambdas and not macros[0]:
        for name, formula in lambda_names().items():
            book.define(name, formula)
    return [book.to_bytes(add_macros, with_vba) if each else book.to_bytes() for each in macros]


def measure(data: WorkbookData) -> Export:
    """The workbook's errors, with a warning for each that is large."""
    for caution in data.cautions:
        warn(caution)
    return export_of(data.accuracy)
