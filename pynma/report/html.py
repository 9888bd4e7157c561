"""The report as one HTML file that needs nothing else."""

from base64 import b64encode

from markupsafe import Markup

from pynma.report.content import Document
from pynma.report.templating import render


def as_html(document: Document) -> bytes:
    return render(
        "report.html", document=document, base64=lambda png: Markup(b64encode(png).decode())
    )
