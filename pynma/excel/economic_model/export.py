"""Writing the cost-effectiveness workbook."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pynma.curves.curve_set import CurveSet
from pynma.data.graph import alphabetical
from pynma.economics.inputs import economics_of
from pynma.economics.model import EconomicModel
from pynma.errors import InputError, listed, warn
from pynma.excel.economic_model.about import cautions
from pynma.excel.economic_model.assemble import build_book
from pynma.excel.export import check_destination
from pynma.excel.limits import MOST_CELLS, check_export
from pynma.excel.options import ExportOptions
from pynma.excel.vba import add_macros
from pynma.excel.workbook_data import WorkbookData
from pynma.files import PathLike, write_bytes

_PSA_CELLS_A_TREATMENT = 40  # in each iteration, about, beside those of the curves


def write_model(
    pfs: Sequence[CurveSet],
    os: Sequence[CurveSet],
    path: PathLike,
    options: ExportOptions,
    inputs: Any = None,
) -> EconomicModel:
    macros = check_destination(path, False, options.template)
    model = make_model(pfs, os, options, inputs)
    book = build_book(model, macros)
    write_bytes(path, book.to_bytes(add_macros) if macros else book.to_bytes())
    for caution in cautions(model):
        warn(caution)
    if unset := sum(quantity.placeholder for quantity in model.economics.values()):
        warn(
            f"{unset} of the {len(model.economics)} economic inputs are placeholders, so the "
            "results mean nothing yet. Replace them on the Inputs sheet, or with --inputs."
        )
    return model


def make_model(
    every_pfs: Sequence[CurveSet],
    every_os: Sequence[CurveSet],
    options: ExportOptions,
    inputs: Any = None,
) -> EconomicModel:
    """Each endpoint has one population's curves, from one fit or several. It opens on the first."""
    for every in (every_pfs, every_os):
        every[0].require_baseline("An economic model")
        if len({(one.population, frozenset(one.treatments), one.comparator) for one in every}) != 1:
            raise InputError(
                "An endpoint's fits need the same population, treatments and comparator. Choose "
                "them with --population, --treatments and --comparator."
            )
    pfs, os = every_pfs[0], every_os[0]
    check_same_unit(pfs.time_unit, os.time_unit)
    treatments = common_treatments(pfs.chosen, os.chosen)
    compared = [one.comparator for one in (os, pfs) if one.comparator in treatments]
    if len(set(compared)) > 1:
        raise InputError(
            f"The comparator is '{pfs.comparator}' for PFS and '{os.comparator}' for OS. Choose "
            "one for both, as in fit.population(STUDY, comparator=NAME)."
        )
    # If the curves' comparator is not an option, this is only what the increments are shown
    # against.
    comparator = [*compared, *alphabetical(treatments)][0]
    check_export(options, os.time_unit, len(treatments), populations=2)
    if options.iterations * len(treatments) * _PSA_CELLS_A_TREATMENT > MOST_CELLS:
        raise InputError("The PSA would be too large to work with. Lower --iterations.")
    economics = economics_of(treatments, comparator, inputs)
    if same_data := pfs.provenance.checksum == os.provenance.checksum:
        warn("PFS and OS were fitted to the same data. Check that the two fits are the right ones.")
    options = replace(options, lean=True)
    endpoints = (
        WorkbookData(every_pfs, options),
        WorkbookData(every_os, options, stream=int(same_data)),
    )
    return EconomicModel(*endpoints, treatments, economics, treatments.index(comparator))


def check_same_unit(pfs: str, os: str) -> None:
    if pfs != os:
        raise InputError(
            f"The PFS fit is in {pfs} and the OS fit is in {os}. Put both sets of data in one "
            "unit, and fit them with the same --time-unit."
        )


def common_treatments(pfs: tuple[str, ...], os: tuple[str, ...]) -> tuple[str, ...]:
    common = tuple(name for name in os if name in pfs)
    if len(common) < 2:
        found = f"only {listed(common)}" if common else "no treatment"
        raise InputError(
            f"The fits have {found} in common, and a comparison needs two. PFS has {listed(pfs)}; "
            f"OS has {listed(os)}. If they are spelt differently, refit with --rename OLD=NEW."
        )
    if left_out := [name for name in (*pfs, *os) if name not in common]:
        warn(f"Left out, since only one endpoint has them: {listed(left_out)}.")
    return common
