"""From a text file's bytes to its characters."""

import codecs
import re
from contextlib import suppress

from pynma.data.tables.words import clean, shortened
from pynma.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)] + ["gb18030"]
_NOT_ASCII_FIELD = re.compile(rb"[^,;\t\r\n\"]{0,40}[\x80-\xff][^,;\t\r\n\"]{0,80}")
_CONTROL = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def decode(content: bytes, source: str, encoding: str | None) -> tuple[str, str | None]:
    """The text and, where its code page had to be guessed, a sentence that says so."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    if content.startswith(codecs.BOM_UTF8):
        content, encoding = content[3:], None
    known, guess = marked or encoding or _unmarked_utf16(content), None
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding '{known}'. Give one such as utf-8 or cp1252.") from None
    except UnicodeError:
        if known:
            raise InputError(f"{source} is not valid {known}. Save it as CSV UTF-8.") from None
        text, code_page = _guess(content)
        sample = re.search(r'[^,;\t\r\n"]{0,30}[^\x00-\x7f][^,;\t\r\n"]{0,30}', text)
        guess = (
            f"{source} is not UTF-8, so its encoding was guessed: {code_page}, which gives "
            f"'{shortened(clean(sample[0] if sample else ''))}'."
        )
    start = text[:4096]
    if len(_CONTROL.findall(start)) > max(2, len(start) // 50):
        raise InputError(f"{source} is not a text file or a workbook. Save it as CSV or .xlsx.")
    return text.replace("\x00", "").rstrip("\x1a").lstrip("\ufeff").removeprefix("ï»¿"), guess


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[0:400:2], content[1:400:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return name
    return None


def _guess(content: bytes) -> tuple[str, str]:
    lenient = content.decode("utf-8", "surrogateescape")
    stray = len(_STRAY_BYTE.findall(lenient))
    sound = len(lenient) - len(lenient.encode("ascii", "ignore")) - stray
    if sound > 2 * stray:
        mended = _STRAY_BYTE.sub(lambda m: _western(bytes([ord(m[0]) - 0xDC00])), lenient)
        return mended, "UTF-8 with stray cp1252 bytes"
    # Detectors are misled by thousands of digits, so they see only the cells in question.
    lines = [line for line in content.splitlines() if not line.isascii()][:2000]
    fields = dict.fromkeys(field for line in lines for field in _NOT_ASCII_FIELD.findall(line))
    sample = b" ".join(fields)
    # Western text has accents here and there; other scripts have runs of high bytes.
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        from charset_normalizer import from_bytes

        # Almost any pair of bytes is valid cp949, but Korean keeps to its common syllables.
        korean = re.fullmatch(rb"(?:[\x00-\x7f]|[\xa1-\xa3\xb0-\xc8][\xa1-\xfe])*", sample)
        pages = [page for page in _CODE_PAGES if korean or page != "cp949"]
        for match in from_bytes(sample, cp_isolation=pages):
            with suppress(UnicodeError):
                return content.decode(match.encoding), match.encoding
    return _western(content), "cp1252"


def _western(content: bytes) -> str:
    # A byte that cp1252 lacks stays distinct, so that two names cannot merge.
    return content.decode("cp1252", "backslashreplace")
