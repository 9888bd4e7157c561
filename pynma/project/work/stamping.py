"""Putting the identifier in finished files, so that a new price need not redraw any figure."""

import io
import struct
import zipfile
from html import escape

from pynma.excel.toolkit.archive import Deflated, deflated, zipped

BLANK = "0000-pynma-00"  # what steps write in its place
_HEADER = 30  # bytes of a zip member's own header, which end with the lengths of what follows


def identifier_of(digest: str) -> str:
    return "-".join(digest[start : start + 4] for start in (0, 4, 8)).upper()


def with_identifier(name: str, content: bytes, identifier: str) -> bytes:
    blank, text = BLANK.encode(), escape(identifier, quote=False).encode()
    if name.endswith(".html"):
        return content.replace(blank, text)
    if not name.endswith((".xlsx", ".xlsm", ".docx")):
        return content
    parts = {}
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        for member in package.infolist():
            part = package.read(member)
            if blank in part or member.compress_type != zipfile.ZIP_DEFLATED:
                parts[member.filename] = deflated([part.replace(blank, text)])
                continue
            start = member.header_offset + _HEADER
            start += sum(struct.unpack("<2H", content[start - 4 : start]))
            compressed = content[start : start + member.compress_size]
            parts[member.filename] = Deflated(compressed, member.CRC, member.file_size)
    return zipped(parts)
