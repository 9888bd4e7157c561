"""What every figure shares: a colour and a marker for each treatment, the font and the sizes."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib.font_manager import FontProperties, fontManager

from pynma.data.graph import designs
from pynma.data.network import Network
from pynma.palette import COLOURS

MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "*", "p")
INK, MUTED, RULE, SHADE = "#1A1A1A", "#555555", "#9A9A9A", "#F0F0F0"
SMALL, NORMAL = 7.0, 8.0  # points
DASHED = (0, (3, 1.6))

# Matplotlib's own font has no Chinese, Japanese or Korean, so these fill in where installed.
_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic"),
    *("Hiragino Sans", "PingFang SC", "Arial Unicode MS", "WenQuanYi Zen Hei"),
)


@dataclass(frozen=True)
class Look:
    colour: str
    marker: str

    @property
    def point(self) -> dict[str, Any]:
        """The options of a line that draw this marker."""
        size = {"*": 7.5, "D": 4.4, "s": 4.8}.get(self.marker, 5.6)
        return {"color": self.colour, "marker": self.marker, "ms": size, "mec": "white", "mew": 0.4}


Looks = Mapping[str, Look]


def looks_of(network: Network) -> dict[str, Look]:
    """They depend on the network alone, so every model and population of it agrees."""
    studies = [set(design) for design in designs(network.arms).values()]
    colours: dict[str, str] = {}
    for name in network.treatments:
        # Where colours must repeat, two arms of one study still differ.
        beside = {colours.get(other) for design in studies if name in design for other in design}
        used = list(colours.values())
        colours[name] = min(COLOURS, key=lambda colour: (colour in beside, used.count(colour)))
    return {
        name: Look(colour, MARKERS[index % len(MARKERS)])
        for index, (name, colour) in enumerate(colours.items())
    }


@cache
def font_families() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]


@cache
def font(size: float, bold: bool = False) -> FontProperties:
    return FontProperties(font_families(), size=size, weight="bold" if bold else "normal")


@contextmanager
def house_style() -> Iterator[None]:
    """Set the user's own settings aside: layouts are measured, and names are never TeX."""
    with mpl.rc_context():
        mpl.rcdefaults()
        settings: Any = {
            "font.family": font_families(),
            "font.size": NORMAL,
            "text.color": INK,
            "text.parse_math": False,
            "axes.labelcolor": INK,
            "axes.edgecolor": MUTED,
            "axes.linewidth": 0.6,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "lines.linewidth": 1.2,
            "svg.hashsalt": "pynma",
        }
        mpl.rcParams.update(settings)
        yield
