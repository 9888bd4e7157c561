"""The report as a Word file. The templates give its body and styles, and python-docx packs it."""

from datetime import UTC, datetime
from io import BytesIO
from typing import Any

import docx
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls

from pynma.report import word_layout
from pynma.report.content import Contents, Document
from pynma.report.templating import render


def as_word(document: Document) -> bytes:
    printed = [block for block in document.blocks if block != Contents(printed=False)]
    word, blocks = docx.Document(), word_layout.fitted_to_pages(printed)
    body = word.part
    footer, footer_id = body.add_footer_part()
    values = {
        "document": document,
        "namespaces": nsdecls("w", "r", "wp", "a", "pic"),
        "blocks": blocks,
        "leads_in": word_layout.leads_in(blocks),
        "pages": word_layout.estimated_pages(blocks),
        "layout": word_layout,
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


def _drop_stock_parts(*relationships: Any) -> None:
    """python-docx's blank document has a thumbnail and spare styles, which would be stale."""
    for each in relationships:
        for key, link in list(each.items()):
            if link.reltype.endswith(("/thumbnail", "/stylesWithEffects", "/customXml")):
                del each[key]
