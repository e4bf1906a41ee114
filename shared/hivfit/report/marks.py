"""Drawings that several analyses share."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hivfit.data.dataset import Series
from hivfit.lazy import lazy_import
from hivfit.models.build import stage_names, state_in_full
from hivfit.models.document import ModelDocument
from hivfit.report.canvas import BLUE, GREY, RED, Canvas

if TYPE_CHECKING:
    import matplotlib
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
else:
    matplotlib = lazy_import("matplotlib")

Values = Sequence[float | None]
FEW_TIMES = 3
_FEW_POINTS = 30


def observations(
    canvas: Canvas, axes: "Axes", series: Series, window: Sequence[float | None] | None
) -> None:
    """The data inside the window, with their published bounds. A limit is not drawn as a value."""
    first, last = window or (None, None)
    time, value = np.array(series.time), np.array(series.value, float)
    inside = (time >= (-np.inf if first is None else first)) & ~np.isnan(value)
    inside &= time <= (np.inf if last is None else last)
    below, above = (inside & np.array(side or False) for side in (series.below, series.above))
    measured = inside & ~below & ~above
    if series.lower or series.upper:
        low, high = (np.array(side or value, float) for side in (series.lower, series.upper))
        low, high = np.where(np.isnan(low), value, low), np.where(np.isnan(high), value, high)
        if (ranged := inside & (low < high)).any():
            bars = axes.vlines(time[ranged], low[ranged], high[ranged], color="#b9c2cd", lw=2.5)
            bars.set_zorder(1)
            bars.set_rasterized(bool(ranged.sum() > 2_000))
            canvas.key("published bounds", bars)
    canvas.dots(axes, time[measured], value[measured], "data")
    canvas.dots(axes, time[below], value[below], "below this limit", marker="v", color=RED)
    canvas.dots(axes, time[above], value[above], "above this limit", marker="^", color=RED)


def band(
    canvas: Canvas,
    axes: "Axes",
    time: Sequence[float],
    ends: tuple[Values, Values],
    colour: str,
    key: str | None = None,
) -> None:
    """Bars in place of shading where there are too few times to join."""
    low, high = (np.array(side, float) for side in ends)
    drawn: Artist
    if len(time) < FEW_TIMES:
        drawn = axes.vlines(time, low, high, color=colour, alpha=0.25, linewidth=7)
    else:
        drawn = axes.fill_between(time, low, high, color=colour, alpha=0.17, linewidth=0)
        drawn.set_rasterized(len(time) > 2_000)
    if key:
        canvas.key(key, drawn)


def residuals(canvas: Canvas, series: Mapping[str, tuple[Sequence[float], Values]]) -> None:
    canvas.note(
        "Observed minus fitted. Long runs on one side of zero show a pattern that is missed."
    )
    for name, axes in canvas.named_panels(list(series), "series"):
        time, values = series[name]
        axes.axhline(0, color=GREY, linewidth=1)
        if len(time) < 200:
            axes.vlines(time, 0, np.array(values, float), color=BLUE, alpha=0.4)
        canvas.dots(axes, time, values, color=BLUE)
        canvas.over_time(axes)


def trajectories(
    canvas: Canvas, model: ModelDocument, time: Sequence[float], values: Mapping[str, Values]
) -> None:
    """A panel for each observable and compartment; stages share one, shaded from first to last."""
    panels: dict[str, list[str]] = {name: [name] for name in model.observables}
    for name, entry in model.states.items():
        panels[name] = [name]
        stages = stage_names(name, state_in_full(entry))
        if len(stages) > 1 or name not in values:
            panels[f"{name}, by stage"] = stages
    drawn = [title for title, names in panels.items() if any(name in values for name in names)]
    order = np.argsort(time)
    in_order = np.array(time)[order]
    marks = {"marker": "o", "markersize": 3.5} if len(time) < _FEW_POINTS else {}
    if marks:
        canvas.note("Straight lines join the given times; they are not the solution between them.")
    for title, axes in canvas.named_panels(drawn, "series"):
        names = panels[title]
        for index, name in enumerate(names):
            if name not in values:
                continue
            key, style = None, {}
            if len(names) > 1:
                key = {0: "first stage", len(names) - 1: "last stage"}.get(index)
                shade = matplotlib.colormaps["viridis"](0.85 * index / (len(names) - 1))
                style = {"color": shade, "linewidth": 1.5 if len(names) < 20 else 0.7}
            curve = np.array(values[name], float)[order]
            canvas.line(axes, in_order, curve, key, **style, **marks)
        canvas.over_time(axes)


def complex_plane(canvas: Canvas, axes: "Axes") -> None:
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.margins(0.12)
    axes.locator_params(nbins=5)
    canvas.label(axes, "real part", "imaginary part")
