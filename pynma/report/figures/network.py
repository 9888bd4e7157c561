"""The network diagram."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from pynma.arrays import Floats
from pynma.data.graph import direct_comparisons
from pynma.data.kinds import KINDS, PATIENTS
from pynma.data.network import Network, joined, origins_of, separate
from pynma.data.unanchored import unanchored_pairs
from pynma.report.figures.labels import width_of, wrapped
from pynma.report.figures.layout import WIDTH, Panel, Plot
from pynma.report.figures.style import MUTED, NORMAL, SMALL, looks_of

_MOST_NUMBERED_EDGES = 30
_TALLEST = 7.6  # inches
_POINTS = 41  # along an edge
_GREY = "#8C8C8C"
_UNANCHORED: dict[str, Any] = {"color": "#C1272D", "ls": (0, (2, 2)), "lw": 1.6}
_PATTERNS: dict[str, Any] = dict(
    zip(KINDS, ("solid", (0, (6, 1.5, 1, 1.5)), (0, (4, 2)), (0, (1, 1.5))), strict=True)
)

Edge = tuple[str, str]
Places = Mapping[str, tuple[float, float]]


def is_numbered(network: Network) -> bool:
    return len(direct_comparisons(network.arms)) <= _MOST_NUMBERED_EDGES


def network_plot(network: Network) -> Plot:
    """Treatments stand on two arcs at even heights, so that their names can never collide."""
    unanchored, network = list(unanchored_pairs(origins_of(joined(network)))), separate(network)
    edges = {pair: len(studies) for pair, studies in direct_comparisons(network.arms).items()}
    arms = network.arms[~network.arms["study"].isin(network.baseline_studies)]
    patients = arms.groupby("treatment")["patients"].sum().astype(int)
    # A plus marks a treatment that also has studies of unknown size.
    more = arms["patients"].isna().groupby(arms["treatment"]).any().map({True: "+", False: ""})
    kinds = [
        min((network.evidence[j] for j in own), key=KINDS.index)
        for own in direct_comparisons(network.arms).values()
    ]
    looks, order = looks_of(network), _round_the_ring(network.treatments, [*edges, *unanchored])
    rows = math.ceil(len(order) / 2)
    pitch = max(0.2, min(1.0 if rows < 4 else 0.72, _TALLEST / rows))
    size = NORMAL if pitch > 0.45 else SMALL
    lines = int(np.clip(pitch / (size * 1.25 / 72) - 1, 1, 3))
    gap = "\n" if pitch > 0.28 else " "
    labels = {
        name: f"{wrapped(name, 1.7 if lines > 1 else 1.4, size, lines)}"
        + (f"{gap}n = {patients[name]:,}{more[name]}" if patients[name] else "")
        for name in order
    }
    largest = min(0.2, pitch * 0.42)
    widest = max(width_of(label, size) for label in labels.values())
    places = _places(order, pitch, min(WIDTH / 2 - widest - largest - 0.15, 0.7 + 0.2 * rows))

    keyed = bool(unanchored or set(kinds) - {PATIENTS})

    def draw(axes: Axes) -> None:
        axes.set_axis_off()
        axes.set(xlim=(-WIDTH / 2, WIDTH / 2), ylim=(-rows * pitch / 2, rows * pitch / 2))
        paths = _paths(edges, order, places)
        widths = np.array(list(edges.values())) * min(1.3, 7 / max(edges.values(), default=1))
        if edges:
            styles = [_PATTERNS[kind] for kind in kinds]
            axes.add_collection(
                LineCollection(list(paths), lw=widths, linestyles=styles, colors=_GREY, zorder=1)
            )
        for path in _paths(unanchored, order, places):
            axes.plot(*path.T, zorder=2, **_UNANCHORED)
        if keyed:
            lines = [
                Line2D([], [], color=_GREY, ls=_PATTERNS[kind], label=kind.capitalize())
                for kind in KINDS
                if kind in kinds
            ]
            if unanchored:
                lines.append(Line2D([], [], label="Unanchored: not randomised", **_UNANCHORED))
            axes.legend(
                handles=lines,
                loc="upper center",
                bbox_to_anchor=(0.5, 0),
                ncols=4,
                frameon=False,
                fontsize=SMALL,
                handlelength=3.5,
            )
        if is_numbered(network):
            box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none"}
            for (x, y), count in zip(_clear_spots(paths), edges.values(), strict=True):
                axes.text(x, y, str(count), ha="center", va="center", color=MUTED, bbox=box)
        for name, (x, y) in places.items():
            radius = max(
                0.025,
                largest * math.sqrt(patients[name] / patients.max()) if patients[name] else 0.05,
            )
            axes.plot(x, y, "o", ms=radius * 144, color=looks[name].colour, mec="white", zorder=4)
            side, start = ("left", x + radius + 0.06) if x > 0 else ("right", x - radius - 0.06)
            axes.text(start, y, labels[name], ha=side, va="center", size=size)

    return Plot([Panel(draw, height=rows * pitch, below=0.3 * keyed)], left=0.0, right=0.0)


def _round_the_ring(names: Sequence[str], edges: Collection[Edge]) -> list[str]:
    """An order with few crossings: depth first, then any single move that removes some."""
    order: list[str] = []
    waiting = [max(names, key=lambda name: sum(name in edge for edge in edges))]
    while waiting:
        if (name := waiting.pop()) not in order:
            order.append(name)
            waiting += [a if b == name else b for a, b in edges if name in (a, b)]
    if len(edges) > _MOST_NUMBERED_EDGES:
        return order
    for name in names:
        others = [other for other in order if other != name]
        moves = [[*others[:place], name, *others[place:]] for place in range(len(order))]
        order = min([order, *moves], key=lambda ring: _crossings(ring, edges))
    return order


def _crossings(order: Sequence[str], edges: Collection[Edge]) -> int:
    place = {name: index for index, name in enumerate(order)}
    chords = sorted(sorted((place[a], place[b])) for a, b in edges)
    return sum(a < c < b < d for (a, b), (c, d) in combinations(chords, 2))


def _places(order: Sequence[str], pitch: float, reach: float) -> Places:
    """Down the left arc and up the right one, in inches from the centre."""
    rows = math.ceil(len(order) / 2)
    places = {}
    for side, names in ((-1, order[:rows]), (1, order[rows:])):
        for index, name in enumerate(names):
            steps = side * (index - (len(names) - 1) / 2)
            places[name] = side * reach * math.sqrt(1 - (2 * steps / rows) ** 2), steps * pitch
    return places


def _paths(edges: Collection[Edge], order: Sequence[str], places: Places) -> Floats:
    """Edges × points × 2. An edge that passes a few nodes bows inwards to stay clear of them."""
    along = np.linspace(0, 1, _POINTS)[:, None]
    paths = []
    for a, b in edges:
        start, end = np.array(places[a]), np.array(places[b])
        steps = abs(order.index(a) - order.index(b))
        passes = min(steps, len(order) - steps) > 1 and start[0] * end[0] > 0
        bow = np.array([-np.sign(start[0]), 0]) * min(0.5, 0.3 * abs(start[1] - end[1])) * passes
        paths.append(start + along * (end - start) + 2 * along * (1 - along) * bow)
    return np.array(paths)


def _clear_spots(paths: Floats) -> list[Floats]:
    """On each edge, the place nearest its middle that is clear of the other edges."""
    nearby = _POINTS // 2 + np.array([0, -4, 4, -8, 8])
    spots = []
    for index, path in enumerate(paths):
        distance = np.linalg.norm(path[nearby, None, None] - paths, axis=-1).min(axis=2)
        distance[:, index] = 0.15
        spots.append(path[nearby[distance.min(axis=1).argmax()]])
    return spots
