"""Building ``pynma.xlam`` from the text in ``addin/`` and the installed xlwings."""

import io
import tempfile
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from pynma.errors import InputError
from pynma.excel import vba
from pynma.resources import resource

ADDIN_MODULES = (
    *vba.WORKBOOK_MODULES,
    "NmaImport",
    "NmaInputs",
    "NmaCopy",
    "NmaRelocate",
    "NmaFiles",
    "NmaProject",
    "NmaRibbon",
    "NmaWizard",
)
_ADDIN_BOOK = b"application/vnd.ms-excel.addin.macroEnabled.main+xml"
_RIBBON = "customUI/customUI14.xml"
_RIBBON_LINK = (
    f'<Relationship Id="ribbon" Target="{_RIBBON}" '
    'Type="http://schemas.microsoft.com/office/2007/relationships/ui/extensibility"/>'
    "</Relationships>"
).encode()


def build_addin(interpreter: str | None = None) -> bytes:
    """The add-in. Its Python buttons use ``interpreter``, or else the ``python`` on the path."""
    project, sheet_code_name = _project()
    return vba.edit_parts(
        vba.add_macros(_settings_book(sheet_code_name, interpreter)),
        {
            "xl/vbaProject.bin": lambda _: project,
            vba.CONTENT_TYPES: lambda xml: xml.replace(vba.MACRO_BOOK, _ADDIN_BOOK),
            "_rels/.rels": lambda xml: xml.replace(b"</Relationships>", _RIBBON_LINK),
            _RIBBON: lambda _: resource("addin", "ribbon.xml").read_bytes(),
        },
    )


def is_current(addin: Path) -> bool:
    from pyopenvba import ExcelFile

    with ExcelFile(addin) as book:
        held = {name: book.get_module(name) for name in book.module_names()}
    ours = all(held.get(name) == vba.module_source(name) for name in ADDIN_MODULES)
    return ours and f'"{version("xlwings")}"' in held.get("xlwings", "")


def interpreter_of(addin: Path) -> str | None:
    from openpyxl import load_workbook

    retype = {vba.CONTENT_TYPES: lambda xml: xml.replace(_ADDIN_BOOK, vba.MACRO_BOOK)}
    rows = (
        load_workbook(io.BytesIO(vba.edit_parts(addin.read_bytes(), retype))).worksheets[0].values
    )
    return next((str(row[1]) for row in rows if row[0] == "INTERPRETER_WIN"), None)


def xlwings_folder() -> Path:
    spec = find_spec("xlwings")
    if spec is None or spec.origin is None:
        raise InputError("The add-in is built with xlwings. Install it: pip install xlwings.")
    return Path(spec.origin).parent


def _project() -> tuple[bytes, str]:
    """xlwings' project for custom add-ins with our modules added, and the name of its one sheet.

    That project has a class module that Excel itself saved, which is safer than writing one.
    """
    from pyopenvba import ExcelFile

    with tempfile.TemporaryDirectory(prefix="pynma-") as folder:
        built = Path(folder, "built.xlam")
        with ExcelFile(xlwings_folder() / "quickstart_addin.xlam") as book:
            project = book.vba_project()
            project.delete_module("Module1")
            # No form uses it, and it points at a Windows library.
            book.remove_reference("MSForms")
            book.set_module("xlwings", book.get_module("xlwings").replace('"myaddin"', '"pynma"'))
            for name in ADDIN_MODULES:
                project.add_module(name, vba.module_source(name))
            sheet = next(name for name in book.module_names() if name.startswith("Sheet"))
            book.save(built)
        with ExcelFile(built) as book:
            return book.vba_project_bytes(), sheet


def _settings_book(code_name: str, interpreter: str | None) -> bytes:
    """A workbook whose one sheet holds xlwings' settings."""
    from openpyxl import Workbook

    book = Workbook()
    book.properties.creator = book.properties.title = "pynma"
    book.properties.description = "Survival curves from network meta-analysis"
    sheet = book.worksheets[0]
    sheet.title, sheet.sheet_properties.codeName = "pynma.conf", code_name
    # Otherwise a Python file beside any open workbook could stand in for a library.
    sheet.append(["ADD_WORKBOOK_TO_PYTHONPATH", "false"])
    if interpreter:
        sheet.append(["INTERPRETER_WIN", interpreter])
        sheet.append(["INTERPRETER_MAC", interpreter])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
