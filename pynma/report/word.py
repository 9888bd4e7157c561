"""The report as a Word file. The templates give its body and styles, and python-docx packs it."""

from datetime import UTC, datetime
from io import BytesIO
from typing import Any

import docx
import numpy as np
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls

from pynma.report.content import Document, TextTable
from pynma.report.templating import render

TEXT_WIDTH = 9072  # twentieths of a point: 16 cm
_CHARACTER, _PADDING = 88, 170  # the same, in a table's font
_LONGEST_WORD, _LONGEST_NAME = 22, 60  # characters, past which a cell wraps regardless


def as_word(document: Document) -> bytes:
    word = docx.Document()
    body = word.part
    footer, footer_id = body.add_footer_part()
    values = {
        "document": document,
        "namespaces": nsdecls("w", "r", "wp", "a", "pic"),
        "widths": column_widths,
        "embed": lambda png: body.get_or_add_image(BytesIO(png))[0],
        "footer": footer_id,
    }
    for element, template in (
        (word.element, "report-body.xml"),
        (word.styles.element, "report-styles.xml"),
        (word.settings.element, "report-settings.xml"),
        (body.numbering_part.element, "report-numbering.xml"),
        (footer.element, "report-footer.xml"),
    ):
        element[:] = list(parse_xml(render(template, **values)))
    _drop_stock_parts(body.package.rels, body.rels)
    about = word.core_properties
    about.title, about.author, about.comments, about.language = document.title, "", "", "en-GB"
    about.created = about.modified = datetime.now(UTC)
    file = BytesIO()
    word.save(file)
    return file.getvalue()


def column_widths(table: TextTable) -> list[int]:
    """Every column gets room for its longest word, and the rest goes to those that would wrap."""
    least, wanted = [], []
    for title, *cells in zip(table.header, *table.rows, strict=True):
        words = [len(word) for cell in (title, *cells) for word in cell.split(" ")]
        least.append(min(max(words) + 1, _LONGEST_WORD))
        wanted.append(max(least[-1], len(title) / 2, min(max(map(len, cells)), _LONGEST_NAME)))
    low, high = (np.array(sizes) * _CHARACTER + _PADDING for sizes in (least, wanted))
    spare, short = TEXT_WIDTH - low.sum(), (high - low).sum()
    widths = high if spare >= short else low + (high - low) * max(spare, 0) / max(short, 1)
    return [int(width * TEXT_WIDTH / widths.sum()) for width in widths]


def _drop_stock_parts(*relationships: Any) -> None:
    """python-docx's blank document has a thumbnail and spare styles, which would be stale."""
    for each in relationships:
        for key, link in list(each.items()):
            if link.reltype.endswith(("/thumbnail", "/stylesWithEffects", "/customXml")):
                del each[key]
