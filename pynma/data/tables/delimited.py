"""Text with commas, semicolons, tabs, bars or spaces between its fields."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from pynma.data.tables.grid import HELP, Grid, gather
from pynma.data.tables.header import Recogniser
from pynma.data.tables.limits import check_shape
from pynma.errors import InputError

# In order of preference: a comma may be a decimal mark, and a space part of a name.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_HELP_LINE = re.compile(f'^"?{HELP}.*', re.MULTILINE)
_CODE_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)


def read_delimited(text: str, source: str, recognise: Recogniser) -> Grid:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_shape(source, text.count("\n") - text.count("\n\n") - 1, 1)
    if HELP in text:
        text = _HELP_LINE.sub("", text)
    if "```" in text:
        text = _CODE_FENCE.sub("", text)
    if text.lstrip()[:15].lower().startswith(("<?xml", "<html", "<!doctype", "{", "[{")):
        raise InputError(f"{source} is HTML, XML or JSON, not a table. Save it as CSV or .xlsx.")
    declared = _DECLARED.match(text)
    if declared and declared[1] in _SEPARATORS:
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        sample = _sample(text)
        separator = max(_SEPARATORS, key=lambda candidate: _merit(sample, candidate, recognise))
    grid = gather(_checked_records(text, separator, source), source, separator)
    if grid.cells.shape[1] == 1 and text.startswith('"'):
        # Excel in another locale opens a CSV file as one column, and saves each line in quotes.
        lines = grid.cells[:, 0].tolist()
        unquoted = "\n".join(lines)
        if unquoted.count("\n") >= len(lines):
            raise _open_quote(source, int(grid.rows[0]))
        if any(_merit(_sample(unquoted), inner, recognise) == (True, 2) for inner in ",;"):
            return read_delimited(unquoted, source, recognise)
    return grid


def _sample(text: str) -> list[str]:
    return text.lstrip("\n")[:80_000].split("\n")[:200]


def _records(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _merit(lines: list[str], separator: str, recognise: Recogniser) -> tuple[bool, int]:
    """Whether a separator splits most rows alike, and whether it uncovers known headers."""
    rows = [row for row in _records(lines, separator) if any(row)]
    known = [min(2, sum(map(recognise, row[:100]))) for row in islice(rows, 50)]
    if not known:
        return False, 0
    body = rows[known.index(max(known)) :]
    width = Counter(map(len, reversed(body))).most_common(1)[0][0]
    if separator == " " and len(body[0]) > width:
        return width > 1, 0  # the words of a long header, or of a title
    return width > 1, max(known)


def _checked_records(text: str, separator: str, source: str) -> Iterator[list[str]]:
    """The records, unless a stray quotation mark has swallowed some of them."""
    lines = io.StringIO(text)
    quoted = '"' in text
    row = 0
    try:
        for row, record in enumerate(_records(lines, separator), 1):
            if quoted and "\n" in "".join(record):
                later_lines = [line for cell in record for line in cell.split("\n")[1:]]
                fields = max(2, len(record))
                if any(
                    line.count(separator) + 1 >= fields and re.search(r"\d", line)
                    for line in later_lines
                ):
                    raise _open_quote(source, row)
            yield record
    except csv.Error:
        raise _open_quote(source, row + 1) from None


def _open_quote(source: str, row: int) -> InputError:
    return InputError(
        f"{source}, row {row}: a cell runs on over the rows below, or is far too long. Look for "
        'a quotation mark (") that is not closed, and remove it.'
    )
