"""Figures as the bytes of PNG and SVG files."""

import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO

import numpy as np
from matplotlib.figure import Figure

from pynma.errors import warn
from pynma.report.figures.style import house_style

DPI = 200


def as_png(figure: Figure) -> bytes:
    """Unfiltered rows: for flat colours they are smaller than Pillow's, in a third of the time."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    figure.set_dpi(DPI)
    canvas = FigureCanvasAgg(figure)
    with house_style(), _plain_font_warnings():
        canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 3 * width), np.uint8)  # each starts with its filter, 0
    for channel in range(3):
        rows[:, 1 + channel :: 3] = pixels[..., channel]
    per_metre = round(DPI / 0.0254)
    chunks = [
        b"IHDR" + struct.pack(">2L5B", width, height, 8, 2, 0, 0, 0),
        b"pHYs" + struct.pack(">2LB", per_metre, per_metre, 1),
        b"IDAT" + zlib.compress(rows.data, 3),
        b"IEND",
    ]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">L", len(chunk) - 4) + chunk + struct.pack(">L", zlib.crc32(chunk))
        for chunk in chunks
    )


def as_svg(figure: Figure) -> bytes:
    file = BytesIO()
    with house_style(), _plain_font_warnings():
        figure.savefig(file, format="svg", metadata={"Date": None})
    return file.getvalue()


@contextmanager
def _plain_font_warnings() -> Iterator[None]:
    """One warning that says what to do, in place of matplotlib's one for every character."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    others = [each for each in caught if not re.match("Glyph .* missing", str(each.message))]
    for each in others:
        warnings.warn(each.message, stacklevel=2)
    if len(others) < len(caught):
        warn(
            "Some names have characters that no font known to matplotlib can draw, so figures show "
            "boxes for them. Install a font such as Noto Sans CJK, or use --rename."
        )
