"""Small hand-made workbooks, and calling the macros that take a workbook, without dialogs."""

import io
import re
import zipfile

import openpyxl
from openpyxl.workbook.defined_name import DefinedName

from pynma.excel import vba

_CALLERS = """Attribute VB_Name = "Callers"
Public Function CallPsa()
    CallPsa = RunPsa(ThisWorkbook)
End Function
Public Function CallImport(path)
    CallImport = ImportCurves(ThisWorkbook, path, False)
End Function
Public Function ExcelState()
    ExcelState = Array(Application.Calculation, Application.ScreenUpdating, _
        Application.EnableEvents, Application.DisplayAlerts)
End Function
Public Sub CalculateManually()
    Application.Calculation = xlCalculationManual
End Sub
"""


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def workbook(sheets, names):
    """``sheets`` maps each sheet's name to its rows, and ``names`` each name to its formula."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for name, target in names.items():
        book.defined_names.add(DefinedName(name, attr_text=target))
    return book


def with_addin(xlsx, path, change=lambda source: source):
    """Write a workbook that holds the add-in's macros, since LibreOffice loads no add-in."""
    names = (*vba.WORKBOOK_MODULES, "NmaImport", "NmaInputs", "NmaCopy", "NmaRelocate")
    modules = {name: change(vba.module_source(name)) for name in names}
    modules["Callers"] = _CALLERS.replace("\n", "\r\n")
    path.write_bytes(vba.add_modules(xlsx, modules))
    return path


def quick_copy(path):
    """A copy with no charts or print titles, which LibreOffice opens ten times faster."""
    with zipfile.ZipFile(path) as package:
        sheets = [name for name in package.namelist() if name.startswith("xl/worksheets/sheet")]
    edits = dict.fromkeys(sheets, lambda xml: re.sub(rb"<drawing [^>]*/>", b"", xml))
    titles = rb'<definedName name="_xlnm[^<]*</definedName>'
    edits["xl/workbook.xml"] = lambda xml: re.sub(titles, b"", xml)
    copy = path.with_stem(f"{path.stem}-bare")
    copy.write_bytes(vba.edit_parts(path.read_bytes(), edits))
    return copy
