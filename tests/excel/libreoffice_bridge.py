"""Serves requests, one JSON line each, to a LibreOffice listening on a named pipe.

It runs under the system's Python, which has UNO. See libreoffice.py for the other end.
"""

import json
import sys
import time
import traceback

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException

ALWAYS_RUN_MACROS = 4
ALL_FORMULA_ERRORS = 4


def properties(**values):
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


def connect(pipe):
    local = uno.getComponentContext()
    resolver = local.ServiceManager.createInstance("com.sun.star.bridge.UnoUrlResolver")
    deadline = time.monotonic() + 120
    while True:
        try:
            context = resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")
            return context.ServiceManager.createInstance("com.sun.star.frame.Desktop")
        except NoConnectException:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)


class Bridge:
    def __init__(self, desktop):
        self.desktop = desktop
        self.books = []

    def open(self, url, macros):
        options = properties(MacroExecutionMode=ALWAYS_RUN_MACROS if macros else 0)
        book = self.desktop.loadComponentFromURL(url, "_blank", 0, options)
        if book is None:
            raise OSError(f"LibreOffice cannot open {url}")
        self.books.append(book)
        return len(self.books) - 1

    def close(self, book):
        self.books[book].close(True)
        self.books[book] = None

    def calculate(self, book):
        self.books[book].calculateAll()

    def names(self, book):
        return self.books[book].NamedRanges.ElementNames

    def sheets(self, book):
        return self.books[book].Sheets.ElementNames

    def read(self, book, where):
        return self._range(book, where).getDataArray()

    def formulas(self, book, where):
        return self._range(book, where).getFormulaArray()

    def write(self, book, where, rows):
        self._range(book, where, rows).setDataArray(tuple(map(tuple, rows)))

    def restore(self, book, where, formulas):
        self._range(book, where).setFormulaArray(tuple(map(tuple, formulas)))

    def enter(self, book, where, formula, array):
        cells = self._range(book, where)
        if array:
            cells.setArrayFormula(formula)
        else:
            cells.setFormula(formula)

    def errors(self, book):
        sheets = self.books[book].Sheets
        found = [sheet.queryFormulaCells(ALL_FORMULA_ERRORS) for sheet in sheets]
        return [cells.RangeAddressesAsString for cells in found if cells.Count]

    def run(self, book, macro, arguments):
        document = self.books[book]
        library = document.BasicLibraries.getByName("VBAProject")
        module = next(
            name
            for name in library.ElementNames
            if any(f"{kind} {macro}(" in library.getByName(name) for kind in ("Sub", "Function"))
        )
        url = f"vnd.sun.star.script:VBAProject.{module}.{macro}?language=Basic&location=document"
        return document.getScriptProvider().getScript(url).invoke(tuple(arguments), (), ())[0]

    def export(self, book, url, kind):
        self.books[book].storeToURL(url, properties(FilterName=kind))

    def _range(self, book, where, rows=None):
        document = self.books[book]
        if "!" in where:
            sheet, address = where.rsplit("!", 1)
            cells = document.Sheets.getByName(sheet.strip("'")).getCellRangeByName(address)
        else:
            cells = document.NamedRanges.getByName(where).getReferredCells()
        if rows is None:
            return cells
        corner = cells.RangeAddress
        left, top = corner.StartColumn, corner.StartRow
        return cells.Spreadsheet.getCellRangeByPosition(
            left, top, left + len(rows[0]) - 1, top + len(rows) - 1
        )


def main():
    bridge = Bridge(connect(sys.argv[1]))
    for line in sys.stdin:
        method, *arguments = json.loads(line)
        try:
            reply = json.dumps({"result": getattr(bridge, method)(*arguments)})
        except Exception:
            reply = json.dumps({"error": traceback.format_exc()})
        print(reply, flush=True)
    bridge.desktop.terminate()


if __name__ == "__main__":
    main()
