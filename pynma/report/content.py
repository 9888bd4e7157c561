"""The report as plain blocks, which the HTML and the Word writers both read.

Text in a block is only ever text, except in a ``Paragraph`` or an ``Equation`` marked as
mathematics, where ``_{}`` and ``^{}`` lower and raise. No name from the data goes into those.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import pandas as pd

from pynma import stamp
from pynma.report.figures.layout import PAGE_HEIGHT, Plot
from pynma.report.figures.pictures import as_png, as_svg
from pynma.report.figures.sharing import shared_out

Rows = Sequence[Sequence[str]]
_MARKUP = re.compile(r"_\{(?P<sub>[^}]*)\}|\^\{(?P<sup>[^}]*)\}")
_COMMAND = re.compile(r"`(?P<code>(?:pynma |--|nma_)[^`]*)`")


@dataclass(frozen=True)
class Heading:
    text: str
    number: str  # "2" or "2.1"

    @property
    def level(self) -> int:
        return self.number.count(".") + 1

    @property
    def anchor(self) -> str:
        return f"section_{self.number.replace('.', '_')}"

    @property
    def label(self) -> str:
        return f"{self.number} {self.text}"


@dataclass(frozen=True)
class Paragraph:
    text: str
    role: str = "body"  # or "bullet", "warning", "limitation", "equation", "reference"
    maths: bool = False

    @property
    def spans(self) -> list[tuple[str, str]]:
        """Pieces of text, each ``plain``, ``code``, ``sub`` or ``sup``."""
        spans, start = [], 0
        for match in (_MARKUP if self.maths else _COMMAND).finditer(self.text):
            kind = str(match.lastgroup)
            spans += [("plain", self.text[start : match.start()]), (kind, match[kind])]
            start = match.end()
        return [span for span in [*spans, ("plain", self.text[start:])] if span[1]]


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Contents:
    """Where the list of headings goes. A short report has it only on screen."""

    printed: bool = True


@dataclass(frozen=True, eq=False)
class TextTable:
    """The first ``names`` columns are words and the rest numbers. ``data`` is what a CSV holds."""

    name: str
    number: int
    caption: str
    header: Sequence[str]
    rows: Rows
    note: str
    names: int
    totals: int  # how many of the last rows are bold
    data: pd.DataFrame
    part: int = 1


@dataclass(frozen=True, eq=False)
class Picture:
    """It has its ``plots`` until it is drawn, and then is one page of them."""

    name: str
    number: int
    caption: str
    alt: str
    plots: Sequence[Plot] = ()
    part: int = 1
    png: bytes = b""
    svg: bytes | None = None
    width: float = 0  # inches
    height: float = 0

    def drawn(self, with_svg: bool) -> list["Picture"]:
        parts = []
        for part, page in enumerate((page for plot in self.plots for page in plot.pages()), 1):
            width, height = page.get_size_inches() * min(1, PAGE_HEIGHT / page.get_figheight())
            svg = as_svg(page) if with_svg else None
            about = self.name, self.number, self.caption, self.alt
            parts.append(Picture(*about, (), part, as_png(page), svg, width, height))
        return parts


Block = Heading | Paragraph | Code | Contents | TextTable | Picture


@dataclass
class Document:
    """Blocks in reading order. Headings, figures and tables are numbered as they are added."""

    title: str = ""
    subtitle: str = ""
    with_svg: bool = False
    endpoint: str = ""  # for every caption, since figures and tables are copied out alone
    identifier: str = field(default_factory=stamp.current)
    blocks: list[Block] = field(default_factory=list)
    _sections: tuple[int, int] = (0, 0)

    @property
    def headings(self) -> list[Heading]:
        return [block for block in self.blocks if isinstance(block, Heading)]

    def section(self, text: str) -> None:
        self._sections = self._sections[0] + 1, 0
        self.blocks.append(Heading(text, str(self._sections[0])))

    def subsection(self, text: str) -> None:
        self._sections = self._sections[0], self._sections[1] + 1
        self.blocks.append(Heading(text, ".".join(map(str, self._sections))))

    def say(self, *sentences: str, role: str = "body", maths: bool = False) -> None:
        """One paragraph, of the sentences that are not empty."""
        if text := " ".join(filter(None, sentences)):
            self.blocks.append(Paragraph(text, role, maths))

    def each(self, role: str, texts: Sequence[str]) -> None:
        self.blocks += [Paragraph(text, role, maths=role == "equation") for text in texts]

    def table(
        self,
        name: str,
        caption: str,
        header: Sequence[str],
        rows: Rows,
        *,
        data: pd.DataFrame | None = None,
        note: str = "",
        names: int = 1,
        totals: int = 0,
        most_columns: int = 9,
    ) -> None:
        """Columns of numbers past ``most_columns`` go on in further parts, under the same names."""
        if data is None:
            data = pd.DataFrame(list(rows), columns=list(header))
        number = self._next_number(TextTable)
        whole = TextTable(
            name, number, self._about(caption), header, rows, note, names, totals, data
        )
        parts = max(1, math.ceil((len(header) - names) / most_columns))
        edges = [names + math.ceil(n * (len(header) - names) / parts) for n in range(parts + 1)]
        for part in range(parts):
            kept = slice(*edges[part : part + 2])
            top, *body = ([*row[:names], *row[kept]] for row in (header, *rows))
            last_note = note if part == parts - 1 else ""
            self.blocks.append(replace(whole, header=top, rows=body, note=last_note, part=part + 1))

    def figure(self, name: str, caption: str, alt: str, *plots: Plot) -> None:
        number, caption = self._next_number(Picture), self._about(caption)
        plots = tuple(plot.about(self.endpoint) for plot in plots)
        self.blocks.append(Picture(name, number, caption, alt, plots))

    def draw_figures(self) -> None:
        """All together, so that other cores can take a share."""
        pictures = [block for block in self.blocks if isinstance(block, Picture)]
        tasks = [partial(picture.drawn, self.with_svg) for picture in pictures]
        panels = [1 + sum(len(plot.panels) for plot in picture.plots) for picture in pictures]
        parts = iter(shared_out(tasks, panels))
        self.blocks = [
            part
            for block in self.blocks
            for part in (next(parts) if isinstance(block, Picture) else [block])
        ]

    def _about(self, caption: str) -> str:
        if self.endpoint and caption.startswith("Survival on "):
            return self.endpoint + caption.removeprefix("Survival")
        return f"{self.endpoint}. {caption}" if self.endpoint else caption

    def _next_number(self, kind: type[TextTable] | type[Picture]) -> int:
        numbers = [
            b.number for b in self.blocks if isinstance(b, TextTable | Picture) and type(b) is kind
        ]
        return max(numbers, default=0) + 1
