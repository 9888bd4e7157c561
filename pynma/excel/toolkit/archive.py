"""A zip file from parts that are already compressed, which ``zipfile`` cannot take."""

import struct
import zlib
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import NamedTuple

_LEVEL = 5
_TEXTS_AT_ONCE = 200
# The version needed, the flag for UTF-8 names, deflate, and midnight on 1 January 1980.
_METHOD = struct.pack("<5H", 20, 0x800, 8, 0, 33)


class Deflated(NamedTuple):
    content: bytes
    checksum: int
    size: int  # before compression


def deflated(chunks: Iterable[bytes]) -> Deflated:
    compressor, pieces, checksum, size = zlib.compressobj(_LEVEL, wbits=-15), [], 0, 0
    for chunk in chunks:
        pieces.append(compressor.compress(chunk))
        checksum, size = zlib.crc32(chunk, checksum), size + len(chunk)
    return Deflated(b"".join([*pieces, compressor.flush()]), checksum, size)


def deflated_text(texts: Iterable[str]) -> Deflated:
    """In chunks, for which zlib lets other threads run."""
    rest = iter(texts)
    return deflated(iter(lambda: "".join(islice(rest, _TEXTS_AT_ONCE)).encode(), b""))


def zipped(parts: Mapping[str, Deflated]) -> bytes:
    body, directory = bytearray(), bytearray()
    for name, part in parts.items():
        path = name.encode()
        header = _METHOD + struct.pack(
            "<3L2H", part.checksum, len(part.content), part.size, len(path), 0
        )
        place = struct.pack("<3H2L", 0, 0, 0, 0, len(body))
        directory += b"PK\1\2" + struct.pack("<H", 20) + header + place + path
        body += b"PK\3\4" + header + path + part.content
    end = struct.pack("<4H2LH", 0, 0, len(parts), len(parts), len(directory), len(body), 0)
    return b"".join([body, directory, b"PK\5\6", end])
