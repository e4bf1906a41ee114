"""Plots as figures and as files. Importing this module loads matplotlib."""

import io
import threading
from functools import cache
from typing import Any, Literal

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from hivfit.report.canvas import Canvas
from hivfit.report.view import Plot

ImageFormat = Literal["svg", "png"]

_FONTS = (
    "DejaVu Sans",
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Noto Sans Devanagari",
    "Noto Sans Ethiopic",
    "Noto Sans Thai",
    "Arial Unicode MS",
    "Microsoft YaHei",
)
# It ships with matplotlib and gives any character a width. A browser draws with its own fonts.
_MEASURING_FONT = "Last Resort High-Efficiency"
# Text stays text, and the same plot gives the same bytes.
_SVG: dict[Any, str] = {"svg.fonttype": "none", "svg.hashsalt": "hivfit"}
# All figures share matplotlib's settings, its text caches and its TeX parser.
_TURN = threading.Lock()


class _NotebookFigure(Figure):
    """Shows itself in a notebook that has not loaded pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def figure(plot: Plot) -> Figure:
    with _TURN:
        return _draw(plot, "png")


def image(plot: Plot, form: ImageFormat) -> bytes:
    buffer = io.BytesIO()
    metadata = {"Creator": None, "Date": None, "Format": None, "Type": None}
    with _TURN, matplotlib.rc_context(_SVG):
        drawn = _draw(plot, form)
        drawn.savefig(buffer, format=form, dpi=150, metadata=metadata if form == "svg" else None)
    return buffer.getvalue()


def _draw(plot: Plot, form: ImageFormat) -> Figure:
    blank = _NotebookFigure(facecolor="white", layout="constrained")
    canvas = Canvas(blank, str if form == "svg" else _spell, plot.calendar)
    plot.draw(canvas)
    canvas.finish(plot.title)
    for text in canvas.figure.findobj(Text):
        foreign = not _drawable().issuperset(map(ord, text.get_text()))
        text.set_fontfamily([*_installed(), *([_MEASURING_FONT] if foreign else []), "sans-serif"])
    return canvas.figure


@cache
def _installed() -> list[str]:
    present = set(font_manager.get_font_names())
    return [family for family in _FONTS if family in present]


@cache
def _drawable() -> frozenset[int]:
    paths = (font_manager.findfont(family) for family in _installed())
    return frozenset(code for path in paths for code in font_manager.get_font(path).get_charmap())


def _spell(text: str) -> str:
    """A character that no font here has is shown by its number: empty boxes all look alike."""
    return "".join(one if ord(one) in _drawable() else f"[{ord(one):04X}]" for one in text)
