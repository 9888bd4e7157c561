"""Reading a report back, as its reader sees it."""

import re
from io import BytesIO

import docx
from lxml import html

from pynma.api.curves import curve_set
from pynma.api.fit import posterior_of
from pynma.report.write import render_reports


class Page:
    def __init__(self, content):
        self.tree = html.fromstring(content)

    @property
    def text(self):
        return _spaced(self.tree.find(".//main").text_content())

    @property
    def first_page(self):
        return self.text.partition("Contents")[0]

    @property
    def warnings(self):
        """Those before the contents list."""
        found = self.tree.xpath(
            "//nav/preceding-sibling::p[@class='warning' or @class='limitation']"
        )
        return [_spaced(paragraph.text_content()) for paragraph in found]

    @property
    def sections(self):
        """Each one's text, with its tables and captions, by its heading without the number."""
        found, heading = {}, "Title"
        for element in self.tree.find(".//main"):
            if element.tag == "h2":
                heading = element.text.lstrip("0123456789 ")
            if element.tag != "nav":
                found[heading] = f"{found.get(heading, '')} {' '.join(element.itertext())}"
        return {heading: _spaced(text) for heading, text in found.items()}

    @property
    def jargon(self):
        """Flags, commands and cell names, outside the two sections that are for the analyst."""
        pattern = r"--[a-z][\w-]*|\w*(?:nma|cea)_\w+|`|pynma [a-z]+|[Ii]teration 0|[Bb]est buy"
        return [
            (heading, word)
            for heading, text in self.sections.items()
            if heading not in ("Using the workbook", "Repeating the analysis")
            for word in re.findall(pattern, text)
        ]

    @property
    def table_names(self):
        return self.tree.xpath("//@data-name")

    @property
    def grids(self):
        return [_grid(table) for table in self.tree.iter("table")]

    def table(self, name):
        """``{row's name: {column's name: cell}}``, over all the parts of a table."""
        rows = {}
        for table in self.tree.xpath(f"//div[@data-name='{name}']/table"):
            header, *body = _grid(table)
            for label, *cells in body:
                rows.setdefault(label, {}).update(zip(header[1:], cells, strict=True))
        return rows


def page_of(fits, **options):
    given = fits if isinstance(fits, dict) else {"main": fits}
    named = {name: posterior_of(fit) for name, fit in given.items()}
    if "populations" in options:
        options["populations"] = list(map(curve_set, options["populations"]))
    return Page(render_reports(named, ["html"], **options).documents["html"])


def word_of(content):
    return docx.Document(BytesIO(content))


def word_grids(word):
    return [[[_spaced(c.text) for c in row.cells] for row in table.rows] for table in word.tables]


def numbers(cell):
    """The median, the lower limit and the upper limit of ``1.0† (0.5 to 2.0)``."""
    plain = cell.replace("−", "-").replace(",", "")
    return [float(number) for number in re.findall(r"-?\d+\.?\d*", plain)]


def _grid(table):
    return [[_spaced(cell.text_content()) for cell in row] for row in table.iter("tr")]


def _spaced(text):
    return " ".join(text.split())
