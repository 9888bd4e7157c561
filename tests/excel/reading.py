"""Reading a workbook's cached values, as a user's script would."""

from itertools import takewhile

import numpy as np
import openpyxl


class Cached:
    def __init__(self, path, formulas=False):
        self.book = openpyxl.load_workbook(path, data_only=not formulas)

    def values(self, name):
        [(sheet, address)] = self.book.defined_names[name].destinations
        cells = self.book[sheet][address.replace("$", "")]
        rows = cells if isinstance(cells, tuple) else [[cells]]
        return [[cell.value for cell in row] for row in rows]

    def value(self, name):
        [[value]] = self.values(name)
        return value

    def numbers(self, name):
        return np.array(self.values(name), dtype=float)

    def text(self, sheet):
        rows = self.book[sheet].iter_rows(values_only=True)
        return "\n".join(str(value) for row in rows for value in row if value is not None)


def stale_cells(path, live):
    """Every cell whose cached value is not what LibreOffice calculates."""
    live.calculate()
    stale = []
    for sheet in openpyxl.load_workbook(path, data_only=True, read_only=True):
        rows = live.values(f"'{sheet.title}'!{sheet.calculate_dimension()}")
        for number, pair in enumerate(zip(sheet.iter_rows(values_only=True), rows, strict=True), 1):
            for column, (cached, value) in enumerate(zip(*pair, strict=True), 1):
                cached = "" if cached is None else cached
                numeric = not isinstance(cached, str) and isinstance(value, float)
                if abs(cached - value) > 1e-9 * (1 + abs(value)) if numeric else cached != value:
                    stale.append((sheet.title, number, column, cached, value))
    return stale


def stored_draws(path, each_chain):
    """Which posterior draw each iteration is, from the table that tells a reviewer so."""
    for sheet in openpyxl.load_workbook(path, data_only=True, read_only=True):
        rows = sheet.iter_rows(max_col=4, values_only=True)
        if ("Population number", "Iteration", "Chain", "Draw") in rows:
            own = takewhile(lambda row: row[0] == 1, rows)
            return np.array([(chain - 1) * each_chain + draw - 1 for _, _, chain, draw in own])
    raise LookupError(f"{path} has no table of draws")


def draw_in_row(book, number):
    """The chain and the draw in one row of an open workbook's table of posterior draws."""
    row = book.values("Stored!A1:A5000").index(["Population number"]) + 1 + number
    return book.numbers(f"Stored!C{row}:D{row}").astype(int)[0]


def address(book, name, row=0, column=0):
    """Of one cell of a name, in a ``Cached`` book."""
    [(sheet, cells)] = book.book.defined_names[name].destinations
    first = book.book[sheet][cells.replace("$", "").partition(":")[0]]
    return f"{sheet}!{first.offset(row, column).coordinate}"
