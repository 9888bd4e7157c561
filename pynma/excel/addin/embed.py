"""A model that calls the add-in's functions, as a copy that carries them itself."""

import io
import re
import zipfile
from pathlib import Path
from urllib.parse import unquote

from pynma.errors import InputError
from pynma.excel import vba

_LINKS, _BOOK = "xl/_rels/workbook.xml.rels", "xl/workbook.xml"
_FORMULA = re.compile(
    rb"(<(?:\w+:)?(?:f|definedName|formula\d?|calculatedColumnFormula)(?: [^>]*)?(?<!/)>)([^<]+)"
)
# A text, or another workbook: by its number among the links, or by its path.
_TOKEN = re.compile(
    rb'"[^"]*"|&quot;.*?&quot;|(?<![\w\]\[@])\[(?P<link>\d+)\](?P<function>!)?(?![\],])'
    rb"|(?P<path>'[^']*pynma\.xlam'!|\bpynma\.xlam!)"
)
_NEEDS_PYTHON = re.compile(
    rb'<c r="(\w+)"[^>]*><f[^>]*>[^<]*\b(NMA_(?:PREDICT|DRAWS|SUMMARY|LOOIC))\('
)


def with_functions(model: Path) -> bytes:
    """An ``.xlsm`` with the same cells, any macros that it had, and no link to the add-in."""
    parts = _parts(model)
    for content in parts.values():
        if found := _NEEDS_PYTHON.search(content):
            raise InputError(
                f"{model}: a cell {found[1].decode()} calls {found[2].decode()}, which needs "
                f"Python. In a copy, replace such cells with their values (Paste Special), and try "
                f"again."
            )
    for number, link in reversed(_addin_links(parts)):
        _unlink(parts, number, link)
    _rewrite(parts, 0)
    package = io.BytesIO()
    with zipfile.ZipFile(package, "w", zipfile.ZIP_DEFLATED) as new:
        for name, content in parts.items():
            new.writestr(name, content)
    return vba.add_macros(package.getvalue())


def _parts(model: Path) -> dict[str, bytes]:
    from pynma.data.tables.limits import check_bytes

    try:
        with zipfile.ZipFile(model) as package:
            check_bytes(str(model), sum(p.file_size for p in package.infolist()), "unpacks to")
            package.getinfo(_BOOK)
            return {name: package.read(name) for name in package.namelist()}
    except OSError as error:
        raise InputError(f"Cannot read {model}: {error.strerror}. Check its name.") from error
    except (zipfile.BadZipFile, KeyError) as error:
        raise InputError(
            f"{model} is not an .xlsx or .xlsm. Save it as one, with no password."
        ) from error


def _addin_links(parts: dict[str, bytes]) -> list[tuple[int, tuple[bytes, str]]]:
    """Each one's number in formulas, with its relationship's identifier and its part."""
    found = []
    for number, key in enumerate(
        re.findall(rb'<externalReference [^>]*:id="(\w+)"', parts[_BOOK]), 1
    ):
        [entry] = re.findall(rb'<Relationship [^>]*\bId="%s"[^>]*>' % key, parts[_LINKS])
        name = re.findall(rb'Target="[^"]*?([^"/]+)"', entry)[0].decode()
        target = unquote(parts.get(f"xl/externalLinks/_rels/{name}.rels", b"").decode())
        if re.search(r'(?i)["/\\]pynma\.xlam"', target):
            found.append((number, (key, name)))
    return found


def _unlink(parts: dict[str, bytes], number: int, link: tuple[bytes, str]) -> None:
    key, name = link
    del parts[f"xl/externalLinks/{name}"], parts[f"xl/externalLinks/_rels/{name}.rels"]
    for part, entry in (
        (_BOOK, rb'<externalReference [^>]*:id="%s"[^>]*>' % key),
        (_BOOK, rb"<externalReferences>\s*</externalReferences>"),
        (_LINKS, rb'<Relationship [^>]*\bId="%s"[^>]*>' % key),
        (vba.CONTENT_TYPES, rb'<Override [^>]*externalLinks/%s"[^>]*>' % name.encode()),
    ):
        parts[part] = re.sub(entry, b"", parts[part])
    _rewrite(parts, number)


def _rewrite(parts: dict[str, bytes], removed: int) -> None:
    """Calls lose the add-in's name, and the links after the ``removed`` one move up."""

    def token(found: re.Match[bytes]) -> bytes:
        number = int(found["link"] or 0)
        if found["path"] or (found["function"] and number == removed):
            return b""
        if 0 < removed < number:
            return b"[%d]" % (number - 1) + (found["function"] or b"")
        return found[0]

    for name in [name for name in parts if name.startswith("xl/") and name.endswith(".xml")]:
        parts[name] = _FORMULA.sub(lambda f: f[1] + _TOKEN.sub(token, f[2]), parts[name])
