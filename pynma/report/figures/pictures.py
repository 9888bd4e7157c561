"""Figures as the bytes of PNG and SVG files."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO

from matplotlib.figure import Figure

from pynma.errors import warn
from pynma.report.figures.style import house_style

DPI = 200


def as_png(figure: Figure) -> bytes:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    figure.set_dpi(DPI)
    canvas, file = FigureCanvasAgg(figure), BytesIO()
    with house_style(), _plain_font_warnings():
        canvas.draw()
    pixels = canvas.buffer_rgba()
    picture = Image.frombuffer("RGBA", canvas.get_width_height(), pixels, "raw", "RGBA", 0, 1)
    picture.convert("RGB").save(file, "png", dpi=(DPI, DPI), compress_level=4)
    return file.getvalue()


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
