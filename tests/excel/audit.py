"""Checks of a finished workbook: openxml-audit, and the faults that it lets through.

``assert audit(path) == []``
"""

import math
import posixpath
import re
import zipfile
from collections import Counter
from itertools import combinations
from pathlib import Path

from lxml import etree
from openpyxl.utils import column_index_from_string, get_column_letter
from openpyxl.worksheet.cell_range import CellRange
from openxml_audit import OpenXmlValidator, ValidationSeverity
from pyopenvba import ExcelFile

from tests.excel.audit_formulas import formula_faults, on_the_grid

MAIN_TYPES = {".xlsx": "sheet.main+xml", ".xlsm": "sheet.macroEnabled.main+xml"}
MAIN_TYPES[".xlam"] = "addin.macroEnabled.main+xml"
_CELL = re.compile(r"([A-Z]{1,3})(\d+)")


def audit(path):
    """Everything that is wrong with a workbook, in words."""
    return package_faults(path) or schema_faults(path)


def schema_faults(path):
    errors = OpenXmlValidator().validate(path).errors
    return [
        str(error)
        for error in errors
        if error.severity == ValidationSeverity.ERROR and not _is_font_order(error)
    ]


def _is_font_order(error):
    """openpyxl writes a font's properties in an order of its own, which Excel accepts."""
    return error.part_uri == "/xl/styles.xml" and "/font[" in error.path


def package_faults(path):
    path = Path(path)
    with zipfile.ZipFile(path) as archive:
        listed = archive.namelist()
        parts = {}
        for name in listed:
            try:
                is_xml = name.endswith((".xml", ".rels"))
                parts[name] = etree.fromstring(archive.read(name)) if is_xml else None
            except etree.XMLSyntaxError as error:
                return [f"{name} is not XML: {error}"]
    faults = [f"the part {name} is there twice" for name in _repeated(listed)]
    faults += _link_faults(parts, path.suffix)
    return faults or list(_Workbook(path, parts).faults())


def _repeated(names):
    return [name for name, count in Counter(map(str.casefold, names)).items() if count > 1]


def _link_faults(parts, suffix):
    types = parts["[Content_Types].xml"]
    overrides = {e.get("PartName")[1:]: e.get("ContentType") for e in types.iter("{*}Override")}
    extensions = {e.get("Extension") for e in types.iter("{*}Default")}
    if not overrides["xl/workbook.xml"].endswith(MAIN_TYPES[suffix]):
        yield f"the workbook's content type is not that of {suffix}"
    if ("xl/vbaProject.bin" in parts) == (suffix == ".xlsx"):
        yield f"the VBA project does not suit {suffix}"
    yield from (f"the declared part {name} is missing" for name in overrides if name not in parts)
    for name, root in parts.items():
        if name not in overrides and name.rsplit(".", 1)[-1] not in extensions:
            yield f"{name} has no content type"
        if name.endswith(".rels"):
            yield from (f"{name} repeats an id" for _ in _repeated(e.get("Id") for e in root))
            for link in root:
                folder = "/" + name.rpartition("_rels/")[0]
                target = posixpath.normpath(posixpath.join(folder, link.get("Target")))[1:]
                if link.get("TargetMode") != "External" and target not in parts:
                    yield f"{name} links to the missing part {target}"


class _Workbook:
    def __init__(self, path, parts):
        self.parts = parts
        book = parts["xl/workbook.xml"]
        self.sheets = [sheet.get("name") for sheet in book.iter("{*}sheet")]
        self.defined = list(book.iter("{*}definedName"))
        self.names = {name.get("name").upper(): name.text or "" for name in self.defined}
        self.styles = len(parts["xl/styles.xml"].findall("{*}cellXfs/{*}xf"))
        self.highlights = len(parts["xl/styles.xml"].findall("{*}dxfs/{*}dxf"))
        self.strings = len(parts.get("xl/sharedStrings.xml", ()))
        self.macros = set()
        self.seen = set()
        if "xl/vbaProject.bin" in parts:
            with ExcelFile(path) as file:
                code = "\n".join(file.vba_modules().values())
            self.macros = {name.upper() for name in re.findall(r"Public Function (\w+)", code)}

    def faults(self):
        yield from self._naming_faults()
        for name, root in self.parts.items():
            if root is None:
                continue
            found = list(self._text_faults(root))
            if name.startswith("xl/worksheets/sheet"):
                found += [*self._cell_faults(root), *self._layout_faults(root)]
            yield from (f"{name}: {fault}" for fault in found[:20])

    def _naming_faults(self):
        yield from (f"two sheets are named {name}" for name in _repeated(self.sheets))
        for name in self.sheets:
            if not 0 < len(name) <= 31 or re.search(r"(?i)[\\/?*\[\]:]|^'|'$|^history$", name):
                yield f"the sheet name {name!r} is illegal"
        scoped = [f"{name.get('localSheetId', '')} {name.get('name')}" for name in self.defined]
        yield from (f"the name{name} is defined twice" for name in _repeated(scoped))
        for name in self.names:
            cell = _CELL.fullmatch(name)
            if (cell and on_the_grid(*cell.groups())) or re.fullmatch(r"(R\d*)?(C\d*)?", name):
                yield f"the name {name} looks like a cell"
            if not re.fullmatch(r"[^\W\d][\w.]{0,254}", name):
                yield f"the name {name!r} is illegal"

    def _text_faults(self, root):
        """Formulas in cells, names, charts, validations and highlights; and texts."""
        for element in root.iter("{*}f", "{*}formula", "{*}formula1", "{*}definedName"):
            formula = element.text or ""
            # Formulas that differ only in their row numbers share their faults.
            pattern = re.sub(r"(?<=[A-Z])\d{1,6}\b", "1", formula)
            if pattern not in self.seen and (formula or element.get("t") != "shared"):
                self.seen.add(pattern)
                for fault in formula_faults(formula, self.sheets, self.names, self.macros):
                    yield f"={formula[:80]} {fault}"
        if any(len(text.text or "") > 32_767 for text in root.iter("{*}t")):
            yield "a text is too long for a cell"

    def _cell_faults(self, root):
        last = (0, 0, "")
        for cell in root.iter("{*}c"):
            place, kind = cell.get("r") or _after(last, cell), cell.get("t", "n")
            column, row = _CELL.fullmatch(place).groups()
            if (int(row), len(column), column) <= last or not on_the_grid(column, row):
                yield f"{place} is repeated, out of order or off the grid"
            last = (int(row), len(column), column)
            if int(cell.get("s", 0)) >= self.styles:
                yield f"{place} has a style that does not exist"
            value = cell.findtext("{*}v")
            if kind == "e" and value != "#N/A":  # charts use #N/A for a gap
                yield f"{place} shows {value}"
            elif kind == "s" and int(value) >= self.strings:
                yield f"{place} has a text that does not exist"
            elif kind == "n" and value and not _is_finite(value):
                yield f"{place} holds {value}, which is not a number"
            elif kind == "n" and not value and cell.find("{*}f") is not None:
                yield f"{place} has no cached value"

    def _layout_faults(self, root):
        merges = [CellRange(merge.get("ref")) for merge in root.iter("{*}mergeCell")]
        for first, second in combinations(merges, 2):
            if not first.isdisjoint(second):
                yield f"the merges {first} and {second} overlap"
        spans = [(int(col.get("min")), int(col.get("max"))) for col in root.iter("{*}col")]
        if any(a[0] <= b[1] and b[0] <= a[1] for a, b in combinations(spans, 2)):
            yield "column widths overlap"
        if any(int(rule.get("dxfId", -1)) >= self.highlights for rule in root.iter("{*}cfRule")):
            yield "a highlight has a style that does not exist"
        limits = {"promptTitle": 32, "errorTitle": 32, "prompt": 255, "error": 255}
        for rule in root.iter("{*}dataValidation"):
            if any(len(rule.get(key, "")) > most for key, most in limits.items()):
                yield f"the validation message of {rule.get('sqref')} is too long"


def _after(last, cell):
    """A cell with no address follows the one before it in its row."""
    row = int(cell.getparent().get("r"))
    column = column_index_from_string(last[2]) + 1 if last[0] == row else 1
    return f"{get_column_letter(column)}{row}"


def _is_finite(text):
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False
