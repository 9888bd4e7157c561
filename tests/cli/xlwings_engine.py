"""A small in-memory stand-in for Excel, behind xlwings' own classes and converters."""

from types import SimpleNamespace

import xlwings as xw
from openpyxl.utils import get_column_letter, range_boundaries
from xlwings import conversion


class Engine:
    name, type = "excel", "desktop"

    @staticmethod
    def clean_value_data(data, datetime_builder, empty_as, number_builder, err_to_str):
        return [[empty_as if cell in ("", None) else cell for cell in row] for row in data]

    @staticmethod
    def prepare_xl_data_element(value, *_):
        return "" if value is None else value


def call_function(function, *arguments):
    """What xlwings does on Windows when VBA calls a Python function."""
    if "excel" not in xw.engines.engines_by_name:
        xw.engines.add(xw.Engine(impl=Engine()))
    result = function(*(conversion.read(None, argument, {}) for argument in arguments))
    return conversion.write(result, None, {})


class Range:
    api = True
    max_cells_per_read = max_cells_per_write = None

    def __init__(self, sheet, row, column, height=1, width=1):
        self.sheet, self.row, self.column, self.shape = sheet, row, column, (height, width)
        self.font = SimpleNamespace()

    def __len__(self):
        return self.shape[0] * self.shape[1]

    def __call__(self, down, across):
        return Range(self.sheet, self.row + down - 1, self.column + across - 1)

    @property
    def current_region(self):
        return self.sheet.used_range

    @property
    def raw_value(self):
        return [[self.sheet.cells.get(place) for place in row] for row in self._places()]

    @raw_value.setter
    def raw_value(self, rows):
        for places, row in zip(self._places(), rows, strict=True):
            self.sheet.cells.update(zip(places, row, strict=True))

    @property
    def address(self):
        corners = (self._places()[0][0], self._places()[-1][-1])
        return ":".join(f"${get_column_letter(column)}${row}" for row, column in corners)

    def _places(self):
        rows, columns = (range(size) for size in self.shape)
        return [[(self.row + r, self.column + c) for c in columns] for r in rows]


class Sheet:
    def __init__(self, book, name):
        self.book, self.name, self.cells = book, name, {}

    def range(self, first, last=None):
        last = last or first
        (top, left), (bottom, right) = (
            (at.row, at.column) if isinstance(at, Range) else at for at in (first, last)
        )
        return Range(self, top, left, bottom - top + 1, right - left + 1)

    @property
    def used_range(self):
        return self.range((1, 1), tuple(map(max, zip((1, 1), *self.cells, strict=True))))

    def clear(self):
        self.cells.clear()

    def activate(self):
        self.book.app.selection = self.range((1, 1))


class Collection(dict):
    def __init__(self, book):
        self.book = book

    def __call__(self, key):
        return self[key] if isinstance(key, str) else list(self)[key - 1]

    def __iter__(self):
        return iter(self.values())

    def contains(self, name):
        return name in self


class Sheets(Collection):
    def add(self, before, after, name):
        self[name] = Sheet(self.book, name)
        self[name].activate()
        return self[name]


class Names(Collection):
    def add(self, name, refers_to):
        sheet, address = refers_to.removeprefix("=").split("!")
        left, top, right, bottom = range_boundaries(address)
        cells = self.book.sheets(sheet.strip("'")).range((top, left), (bottom, right))
        self[name] = SimpleNamespace(name=name, refers_to_range=cells)
        return self[name]


def open_book(path, rows):
    """An xlwings Book with the rows on its one sheet, whose first cell is selected."""
    path.touch()
    book = SimpleNamespace(fullname=str(path), name=path.name)
    book.app = SimpleNamespace(engine=Engine(), pid=1)
    book.sheets, book.names = Sheets(book), Names(book)
    sheet = book.sheets.add(None, None, "Trial data")
    sheet.range((1, 1), (len(rows), len(rows[0]))).raw_value = rows
    return xw.Book(impl=book)
