"""How many different formulas a reviewer has to read."""

import re

import openpyxl
from openpyxl.utils import column_index_from_string

_CELL = re.compile(r'"[^"]*"|(?<![\w.])(\$?)([A-Z]{1,3})(\$?)(\d+)(?![\w(])')


def formula_kinds(path, sheet="Working"):
    """As auditing tools count them: two are of one kind if one is a copy of the other."""

    def in_r1c1(cell):
        def moved(place):
            if not place[2]:
                return place[0]
            row = place[4] if place[3] else f"[{int(place[4]) - cell.row}]"
            column = column_index_from_string(place[2])
            return f"R{row}C{column if place[1] else [column - cell.column]}"

        return _CELL.sub(moved, getattr(cell.value, "text", cell.value))

    rows = openpyxl.load_workbook(path, read_only=True)[sheet].iter_rows()
    return {in_r1c1(cell) for row in rows for cell in row if cell.data_type == "f"}
