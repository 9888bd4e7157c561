"""The one page that leads to every output, and sets the variants side by side."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from pathlib import PurePosixPath
from typing import Any, NamedTuple
from urllib.parse import quote

from pynma import __version__
from pynma.notices import Notice, notes_among, warnings_among
from pynma.palette import COLOURS
from pynma.project.changes import side_by_side
from pynma.project.definition.entries import BASE_CASE
from pynma.report.templating import render

_Summary = Mapping[str, Any]
_WIDTH, _HEIGHT = 340, 190  # of a plot's frame
_FORMATS = {".html": "Web page", ".docx": "Word", ".xlsx": "Excel", ".xlsm": "Excel, with macros"}
# By how a file's name ends.
_PURPOSES = {
    "report": "report",
    "model": "model",
    "curves": "curves for your own model",
    "overlay": "rebuilt patients over the published curves",
    "selection": "every model that was tried",
}


class _Plot(NamedTuple):
    caption: str
    lines: list[tuple[str, str, str, str]]  # a treatment, its colour, its points and those past
    ticks: list[tuple[float, int]]  # where, and how many years
    follow_up: float


def index_page(analyses: Sequence[_Summary], paths: Mapping[str, str]) -> bytes:
    """``paths`` says where each file is, since an edited one keeps its place."""
    base = analyses[0]
    notices = {x["name"]: list(map(Notice.restored, x["notices"])) for x in analyses}
    endpoints = [part for part in base["endpoints"].values() if "survival" in part]
    names = sorted({name for part in endpoints for name in part["survival"]})
    colours = dict(zip(names, cycle(COLOURS)))
    return render(
        "index.html",
        version=__version__,
        analyses=analyses,
        tables=list(side_by_side(analyses)),
        plots=[_plot(part, colours) for part in endpoints],
        width=_WIDTH,
        height=_HEIGHT,
        links={x["name"]: _links(x, paths) for x in analyses},
        warnings={name: warnings_among(said) for name, said in notices.items()},
        notes={name: notes_among(said) for name, said in notices.items()},
    )


def _links(analysis: _Summary, paths: Mapping[str, str]) -> dict[str, list[tuple[str, str]]]:
    """By what they are: each format's name and address. The economic model comes first."""
    links: dict[str, list[tuple[str, str]]] = {}
    for what, name in sorted(_described(analysis), key=lambda pair: "economic" not in pair[1]):
        ending = PurePosixPath(name).suffix
        links.setdefault(what, []).append(
            (_FORMATS.get(ending, ending[1:].upper()), quote(paths[name]))
        )
    return links


def _described(analysis: _Summary) -> Iterator[tuple[str, str]]:
    labels = {
        name: f"{part['label'] or 'Survival'}:" for name, part in analysis["endpoints"].items()
    }
    labels["economic"] = "Economic"
    depth = 1 if analysis["name"] == BASE_CASE else 3  # variants/NAME/FILE
    order = list(_PURPOSES)
    found = []
    for name in analysis["files"]:
        path = PurePosixPath(name)
        if len(path.parts) == depth and path.parts[0] != "fits":
            part, *study, kind = path.stem.split("-")
            what = " ".join(
                [labels[part], _PURPOSES[kind], *[f"({'-'.join(study)})"] * bool(study)]
            )
            found.append((list(labels).index(part), order.index(kind), what, name))
    return ((what, name) for *_, what, name in sorted(found, key=lambda row: row[:2]))


def _plot(endpoint: _Summary, colours: Mapping[str, str]) -> _Plot:
    years, names = endpoint["years"], sorted(endpoint["survival"])
    across = _WIDTH / years[-1]
    lines = []
    for name in names:
        pairs = zip(years, endpoint["survival"][name], strict=True)
        points = [f"{t * across:.1f},{(1 - alive) * _HEIGHT:.1f}" for t, alive in pairs]
        last = max(1, bisect_right(years, endpoint["evidence_ends"][name]))
        within, past = " ".join(points[:last]), " ".join(points[last - 1 :])
        lines.append((name, colours[name], within, past))
    step = next(step for step in (1, 2, 5, 10, 20, 50) if years[-1] / step <= 8 or step == 50)
    ticks = [(round(t * across, 1), t) for t in range(0, int(years[-1] + 1e-9) + 1, step)]
    follow_up = round(min(endpoint["follow_up"] * across, _WIDTH), 1)
    caption = f"{endpoint['label'] or 'Survival'} in the population of {endpoint['population']}"
    return _Plot(caption, lines, ticks, follow_up)
