"""A figure in the house style. It is styled object by object, as `rcParams` is process-wide."""

import math
import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from hivfit.models.calendar import Calendar
from hivfit.report.date_axis import date_ticks

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct with any colour vision.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#8c6d31")
BLUE, RED, GREEN, _, AMBER, SKY = COLOURS[:6]
INK, GREY, PALE = "#1d2733", "#667382", "#e3e7ec"

MOST_PANELS = 12
MOST_ROWS = 40
_WIDTH = 8.6
_DASHES = ("-", "--", ":", "-.")
_MOST_VECTOR_POINTS = 2_000


class Canvas:
    """Text from a user reaches the figure through `text` alone."""

    def __init__(
        self, figure: "Figure", spell: Callable[[str], str], calendar: Calendar | None = None
    ) -> None:
        self._calendar = calendar
        self.figure = figure
        self._spell = spell
        self._keys: dict[str, Artist] = {}
        self._notes: list[str] = []
        self._height = 3.0

    def text(self, text: str, most: int = 36) -> str:
        """Shortened in the middle, where names differ least, and never read as TeX."""
        text = self._spell(text)
        if len(text) > most:
            text = f"{text[: most - most // 3 - 1]}\u2026{text[-(most // 3) :]}"
        return text.replace("$", r"\$")

    def panels(self, count: int, *, height: float | None = None) -> list["Axes"]:
        columns = 2 if count == 4 else min(count, 3)
        rows = math.ceil(count / columns)
        self._height = height or rows * {1: 3.7, 2: 3.0, 3: 2.1 if rows > 1 else 2.6}[columns]
        panels = [self.figure.add_subplot(rows, columns, index + 1) for index in range(count)]
        for axes in panels:
            axes.spines[["top", "right"]].set_visible(False)
            axes.spines[["left", "bottom"]].set_color(GREY)
            axes.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=8.5)
            axes.grid(color=PALE, linewidth=0.7)
            axes.set_axisbelow(True)
        return panels

    def named_panels(self, names: Sequence[str], what: str) -> list[tuple[str, "Axes"]]:
        shown = self.first(names, MOST_PANELS, what)
        pairs = list(zip(shown, self.panels(len(shown)), strict=True))
        for name, axes in pairs:
            self.heading(axes, name, 40 if len(shown) in (1, 2, 4) else 28)
        return pairs

    def rows(self, names: Sequence[str]) -> "Axes":
        """One panel with a row for each name, the first at the top."""
        [axes] = self.panels(1, height=0.8 + 0.3 * len(names))
        axes.set_yticks(range(len(names)), [self.text(name) for name in names])
        axes.set_ylim(len(names) - 0.5, -0.5)
        axes.tick_params(axis="y", length=0, labelsize=9.5)
        axes.grid(False, axis="y")
        return axes

    def first(self, names: Sequence[str], most: int, what: str) -> Sequence[str]:
        """As many as can be read. The figure says so if that is not all."""
        if len(names) > most:
            self.note(f"The first {most} of {len(names)} {what}; the tables have them all.")
        return names[:most]

    def heading(self, axes: "Axes", text: str, most: int = 40) -> None:
        axes.set_title(self.text(text, most), loc="left", fontsize=10, color=INK)

    def label(self, axes: "Axes", x: str | None = None, y: str | None = None) -> None:
        axes.set_xlabel(self.text(x or "", 70), fontsize=9, color=GREY)
        axes.set_ylabel(self.text(y or "", 40), fontsize=9, color=GREY)

    def over_time(self, axes: "Axes", unit: str | None = None, time: str = "time") -> None:
        """Call after drawing. Years stay years, dates are dates, and counts read as in "1.5 M"."""
        low, high = axes.get_xlim()
        ticks, whole = 9 if len(self.figure.axes) == 1 else 6, bool(high - low >= 3)
        axes.locator_params(axis="x", nbins=ticks, steps=[1, 2, 5, 10], integer=whole)
        axes.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 6))
        if (
            time == "time"
            and self._calendar
            and (dates := date_ticks(self._calendar, low, high, ticks))
        ):
            axes.set_xticks(list(dates), list(dates.values()))
            axes.set_xlim(low, high)
            time = "date"
        amounts(axes.yaxis)
        self.label(axes, time, unit)

    def line(self, axes: "Axes", x: Any, y: Any, key: str | None = None, **style: Any) -> None:
        """None is a gap. `key` is the entry in the legend, which all panels share."""
        values = [math.nan if value is None else value for value in y]
        [artist] = axes.plot(x, values, **{"color": BLUE, "linewidth": 1.8, **style})
        artist.set_rasterized("marker" in style and len(values) > _MOST_VECTOR_POINTS)
        if key and values:
            self.key(key, artist)

    def dots(self, axes: "Axes", x: Any, y: Any, key: str | None = None, **style: Any) -> None:
        plain = {"marker": "o", "markersize": 4 if len(x) < 200 else 1.5, "linestyle": "none"}
        self.line(axes, x, y, key, **{**plain, "color": INK, "zorder": 3, **style})

    def key(self, label: str, artist: "Artist") -> None:
        self._keys.setdefault(label, artist)

    def note(self, text: str) -> None:
        if text not in self._notes:
            self._notes.append(text)

    def finish(self, title: str) -> None:
        """Add the title, the notes under it and the legend, each with room of its own."""
        notes = textwrap.wrap(self._spell(" ".join(self._notes)), 125)
        labels = [self.text(label) for label in self._keys]
        columns = max(1, min(len(labels), 105 // (max(map(len, labels), default=0) + 8)))
        top = 0.42 + 0.17 * len(notes)
        bottom = 0.1 + 0.22 * math.ceil(len(labels) / columns) if labels else 0.0
        height = top + self._height + bottom
        figure = self.figure
        figure.set_size_inches(_WIDTH, height)
        room = (0.005, bottom / height, 0.985, self._height / height)
        figure.set_layout_engine("constrained", rect=room, h_pad=0.06, w_pad=0.08)
        heading = self.text(title, 80)
        figure.text(0.014, 1 - 0.27 / height, heading, size=12, weight="bold", color=INK)
        for index, line in enumerate(notes):
            place = 1 - (0.48 + 0.17 * index) / height
            figure.text(0.014, place, line, size=8.5, color=GREY, parse_math=False)
        if labels:
            # Given like this, a label that starts with an underscore is shown as any other.
            handles = list(self._keys.values())
            figure.legend(
                handles, labels, loc="lower center", ncols=columns, frameon=False, fontsize=9
            )


def nth_style(index: int) -> dict[str, Any]:
    turn, place = divmod(index, len(COLOURS))
    return {"color": COLOURS[place], "linestyle": _DASHES[turn % len(_DASHES)]}


def amounts(axis: "Axis") -> None:
    """Each tick carries its whole value: a factor in the corner is easily missed."""

    def tick(value: float, position: float) -> str:
        low, high = axis.get_view_interval()
        size = max(abs(low), abs(high))
        if abs(value) < 1e-9 * abs(high - low):
            return "0"
        for unit, suffix in ((1e9, "bn"), (1e6, "M")):
            if unit <= size < 1e12:
                return f"{value / unit:.13g} {suffix}"
        return f"{value:,.13g}" if 1e4 <= size < 1e6 else f"{value:.12g}"

    axis.set_major_formatter(tick)
    axis.get_major_locator().set_params(nbins=6, steps=[1, 2, 5, 10])  # type: ignore[call-arg]
