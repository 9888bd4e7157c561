"""Putting the VBA in ``addin/`` into a finished workbook.

A defined name hides a function of the same name, whatever the case. Beside ``nma_survival`` and
its kin, cells must therefore call ``PYNMA_SURVIVAL``, ``PYNMA_HAZARD``, ``PYNMA_TRANSITION``,
``PYNMA_IBASIS`` and ``PYNMA_MBASIS``, which are the ``NMA_`` functions under other names.
"""

import io
import tempfile
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path

from pynma.resources import resource

WORKBOOK_MODULES = (
    "NmaFunctions",
    "NmaFamilies",
    "NmaMacros",
    "NmaArguments",
    "NmaSplines",
    "NmaBooks",
    "NmaPsa",
    "NmaSelfTest",
)
UNBLOCKING = (
    "Windows blocks the macros of an emailed or downloaded file. Close it, right-click it, choose "
    "Properties, tick Unblock, open it again and press Enable Content."
)
CONTENT_TYPES = "[Content_Types].xml"
MACRO_BOOK = b"application/vnd.ms-excel.sheet.macroEnabled.main+xml"
_PLAIN_BOOK = b"application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"


def add_macros(xlsx: bytes) -> bytes:
    """An ``.xlsx`` package as an ``.xlsm`` with the functions, the self-test and the PSA macro.

    Cells and their cached values are left as they are.
    """
    return add_modules(xlsx, {name: module_source(name) for name in WORKBOOK_MODULES})


def add_modules(xlsx: bytes, sources: Mapping[str, str]) -> bytes:
    from pyopenvba import ExcelFile

    retyped = edit_parts(xlsx, {CONTENT_TYPES: lambda xml: xml.replace(_PLAIN_BOOK, MACRO_BOOK)})
    has_macros = "xl/vbaProject.bin" in zipfile.ZipFile(io.BytesIO(xlsx)).namelist()
    # pyOpenVBA reads and writes only paths.
    with tempfile.TemporaryDirectory(prefix="pynma-") as folder:
        source, result = Path(folder, "source.xlsm"), Path(folder, "result.xlsm")
        source.write_bytes(retyped)
        with ExcelFile(source) as book:
            project = book.vba_project() if has_macros else book.add_vba_project()
            present = book.module_names()
            for name, text in sources.items():
                if name in present:
                    book.set_module(name, text)
                else:
                    project.add_module(name, text)
            book.save(result)
        return result.read_bytes()


def module_source(name: str) -> str:
    """A module's text as a VBA project stores it."""
    text = resource("addin", f"{name}.bas").read_text(encoding="ascii")
    return text.replace("\n", "\r\n")


def edit_parts(package: bytes, edits: Mapping[str, Callable[[bytes], bytes]]) -> bytes:
    """A package with some parts rewritten. A part that is not there yet starts empty."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(package)) as old, zipfile.ZipFile(result, "w") as new:
        present = old.namelist()
        for name in dict.fromkeys([*present, *edits]):
            content = old.read(name) if name in present else b""
            content = edits[name](content) if name in edits else content
            new.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return result.getvalue()
