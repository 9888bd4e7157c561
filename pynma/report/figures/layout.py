"""Panels on pages, placed by arithmetic in inches, which is far faster than a layout engine."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from io import BytesIO

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pynma.report.figures.labels import height_of, width_of, wrapped
from pynma.report.figures.style import INK, MUTED, NORMAL, SMALL, Look, house_style

WIDTH, PAGE_HEIGHT = 6.3, 8.8  # what an A4 page holds, with room for a caption
_RIGHT, _TOP, _GAP, _SWATCH = 0.14, 0.08, 0.06, 0.3
_TICKS, _AXIS_LABEL = 0.2, 0.17
_MOST_SQUEEZE = 0.24  # how much lower panels may be drawn, to keep a figure on one page
SURVIVAL_AXIS = "Survival probability"

Key = Sequence[tuple[str, Look]]


class Canvas(Figure):
    """A figure that shows itself in a notebook, although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        picture = BytesIO()
        self.savefig(picture, format="png", dpi=130)
        return picture.getvalue()


@dataclass(frozen=True)
class Panel:
    """One set of axes. ``below`` is room under them, in inches, for what ``draw`` puts there."""

    draw: Callable[[Axes], None]
    title: str = ""
    key: Key = ()
    xlabel: str = ""
    ylabel: str = ""
    height: float = 1.6
    below: float = 0.0


@dataclass(frozen=True)
class Plot:
    """Panels in columns, under a ``key`` that serves them all. Margins are in inches."""

    panels: Sequence[Panel]
    columns: int = 1
    key: Key = ()
    left: float = 0.58
    right: float = _RIGHT

    def about(self, endpoint: str) -> "Plot":
        """With the endpoint's name on each axis of survival."""
        if not endpoint:
            return self
        panels = [
            replace(p, ylabel=wrapped(endpoint, p.height + 0.1, SMALL, 2))
            if p.ylabel == SURVIVAL_AXIS
            else p
            for p in self.panels
        ]
        return replace(self, panels=panels)

    def figure(self) -> Figure:
        """Every panel in one figure, however tall."""
        return self._draw(self._rows())

    def pages(self) -> Iterator[Figure]:
        """As few figures as fit a page each."""
        room = PAGE_HEIGHT - _key_height(self.key, WIDTH - 2 * _RIGHT) - 2 * _GAP
        rows = self._rows()
        excess = (sum(map(self._height, rows)) - room) / len(rows)
        if self.columns > 1 and 0 < excess < _MOST_SQUEEZE:
            yield self._draw([[replace(p, height=p.height - excess) for p in row] for row in rows])
            return
        page: list[Sequence[Panel]] = []
        for row in rows:
            if page and sum(map(self._height, [*page, row])) > room:
                yield self._draw(page)
                page = []
            page.append(row)
        yield self._draw(page)

    def _rows(self) -> list[Sequence[Panel]]:
        starts = range(0, len(self.panels), self.columns)
        return [self.panels[start : start + self.columns] for start in starts]

    @property
    def _width(self) -> float:
        """Of one set of axes."""
        return WIDTH / self.columns - self.left - self.right

    @property
    def _overhang(self) -> float:
        """How far titles and keys start to the left of the axes."""
        return self.left - 0.04 if self.columns > 2 or self.left > 0.6 else 0.0

    @property
    def _header_width(self) -> float:
        return self._width + self._overhang + self.right - 0.04

    def _title(self, panel: Panel) -> str:
        return wrapped(panel.title, self._header_width, NORMAL, bold=True)

    def _header(self, panel: Panel) -> float:
        title = height_of(self._title(panel), NORMAL)
        return _TOP + title + _key_height(panel.key, self._header_width) + _GAP

    def _height(self, row: Sequence[Panel]) -> float:
        bodies = [p.height + p.below + (_TICKS + _AXIS_LABEL) * bool(p.xlabel) for p in row]
        return max(map(self._header, row)) + max(bodies) + 0.02

    def _draw(self, rows: list[Sequence[Panel]]) -> Figure:
        key_height = _key_height(self.key, WIDTH - 2 * _RIGHT) + 2 * _GAP * bool(self.key)
        total = key_height + sum(map(self._height, rows))
        with house_style():
            figure = Canvas(figsize=(WIDTH, total), facecolor="white")
            _draw_key(figure, self.key, _RIGHT, total - _GAP, WIDTH - 2 * _RIGHT)
            top = total - key_height
            for row in rows:
                header = max(map(self._header, row))
                for column, panel in enumerate(row):
                    x = column * WIDTH / self.columns + self.left
                    self._draw_panel(figure, panel, x, top, header)
                top -= self._height(row)
        return figure

    def _draw_panel(self, figure: Figure, panel: Panel, x: float, top: float, head: float) -> None:
        total, width, height = figure.get_figheight(), self._width, panel.height
        bottom = top - head - height
        axes = figure.add_axes((x / WIDTH, bottom / total, width / WIDTH, height / total))
        axes.tick_params(labelsize=SMALL, length=2.5, width=0.6, pad=2, color=MUTED, labelcolor=INK)
        title = self._title(panel)
        axes.set_title(
            title,
            loc="left",
            x=-self._overhang / width,
            y=1 + (head - _TOP) / height,
            pad=0,
            va="top",
            size=NORMAL,
            weight="bold",
        )
        key_top = top - _TOP - height_of(title, NORMAL)
        _draw_key(figure, panel.key, x - self._overhang, key_top, self._header_width)
        axes.set_xlabel(wrapped(panel.xlabel, width + 2 * self.right, SMALL, 1), size=SMALL)
        axes.set_ylabel(panel.ylabel, size=SMALL, va="top")
        axes.xaxis.set_label_coords(0.5, -_TICKS / height)
        axes.yaxis.set_label_coords((0.03 - self.left) / width, 0.5)
        panel.draw(axes)


def grid(panels: Sequence[Panel], key: Key = ()) -> Plot:
    """Three columns, or fewer where that leaves no gap."""
    count = len(panels)
    return Plot(panels, 1 if count == 1 else 2 if count in (2, 4) else 3, key)


def side_by_side(plots: Mapping[str, Plot]) -> Plot:
    """Plots of one panel and the same key in one row, each under its title."""
    panels = [
        replace(plot.panels[0], title=title, key=(), height=panel_height(2))
        for title, plot in plots.items()
    ]
    first = next(iter(plots.values()))
    return Plot(panels, len(panels), first.key or first.panels[0].key)


def panel_height(count: int) -> float:
    """For a ``grid`` of this many."""
    return 2.1 if count == 1 else 1.75 if count in (2, 4) else 1.5 if count == 3 else 1.15


def _key_places(key: Key, width: float) -> list[tuple[str, float, float]]:
    """Each entry's text, with its distance from the left and from the top."""
    places: list[tuple[str, float, float]] = []
    x = y = line = 0.0
    for name, _ in key:
        text = wrapped(name, width - _SWATCH, SMALL)
        needs = _SWATCH + width_of(text, SMALL)
        if x and x + needs > width:
            x, y, line = 0.0, y + line, 0.0
        places.append((text, x, y))
        x, line = x + needs + 0.12, max(line, height_of(text, SMALL) + 0.015)
    return places


def _key_height(key: Key, width: float) -> float:
    places = _key_places(key, width)
    return max((y + height_of(text, SMALL) + 0.015 for text, _, y in places), default=0.0)


def _draw_key(figure: Figure, key: Key, left: float, top: float, width: float) -> None:
    total = figure.get_figheight()
    for (text, x, y), (_, look) in zip(_key_places(key, width), key, strict=True):
        start, level = left + x, (top - y - 0.07) / total
        across = [(start + step) / WIDTH for step in (0.01, 0.125, 0.24)]
        figure.add_artist(Line2D(across, [level] * 3, markevery=[1], **look.point))
        place = ((start + _SWATCH) / WIDTH, (top - y - 0.025) / total)
        figure.text(*place, text, size=SMALL, va="top")
