"""The phase portrait and the bifurcation diagram of an equilibria job."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hivfit.analysis.equilibria.result import EquilibriumPoint, ParameterSweep, PhasePortrait
from hivfit.report.canvas import AMBER, BLUE, GREEN, GREY, INK, RED, Canvas, amounts
from hivfit.report.wording import listed, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STABILITY = {True: "stable", False: "unstable", None: "undecided"}
_MARKS: dict[bool | None, dict[str, Any]] = {
    True: {"color": INK},
    False: {"color": RED, "markerfacecolor": "white", "markeredgewidth": 1.5, "zorder": 2.9},
    None: {"color": GREY, "marker": "D"},
}
_NEGATIVE: dict[str, Any] = {"color": GREY, "marker": "X"}
_MOST_ARROWS = 25


def is_negative(point: EquilibriumPoint) -> bool:
    """Read from the state, since a result stored by release 0.1.0 has no mark."""
    return any(value < 0 for value in point.state.values())


def _mark(point: EquilibriumPoint) -> tuple[str, dict[str, Any]]:
    """Its entry in the key, and its style."""
    verdict, style = STABILITY[point.stable], _MARKS[point.stable]
    if is_negative(point):
        return f"negative state, {verdict}", style | _NEGATIVE
    return f"{verdict} equilibrium", style


def draw_portrait(
    canvas: Canvas, portrait: PhasePortrait, equilibria: Sequence[EquilibriumPoint]
) -> None:
    [axes] = canvas.panels(1, height=5.2)
    _arrows(axes, portrait)
    for (name, points), colour in zip(portrait.nullclines.items(), (GREEN, AMBER), strict=False):
        canvas.dots(axes, points.x, points.y, f"d{name}/dt = 0", color=colour, markersize=2.2)
    for index, path in enumerate(portrait.trajectories):
        key = "from other starts" if index else "from the initial values"
        canvas.line(axes, path.x, path.y, key, linewidth=1 if index else 2.2)
        canvas.dots(axes, path.x[:1], path.y[:1], "start", color=BLUE, marker="s")
    plane = {portrait.x_state: portrait.x, portrait.y_state: portrait.y}
    for one in equilibria:
        if all(grid[0] <= one.state.get(name, np.nan) <= grid[-1] for name, grid in plane.items()):
            place = [one.state[portrait.x_state]], [one.state[portrait.y_state]]
            key, style = _mark(one)
            canvas.dots(axes, *place, key, **style | {"markersize": 9, "zorder": 4})
    for grid, limit in ((portrait.x, axes.set_xlim), (portrait.y, axes.set_ylim)):
        margin = 0.03 * (grid[-1] - grid[0])
        limit(grid[0] - margin, grid[-1] + margin)
    axes.grid(False)
    amounts(axes.xaxis)
    amounts(axes.yaxis)
    canvas.label(axes, portrait.x_state, portrait.y_state)
    canvas.note("Arrows show direction only.")
    if held := [f"{name} = {number(value)}" for name, value in portrait.held.items()]:
        canvas.note(
            f"They and the nullclines are a slice at {listed(held, 4)}; "
            "trajectories follow the whole model."
        )


def _arrows(axes: "Axes", portrait: PhasePortrait) -> None:
    """Of one length relative to the plane, so that slow regions show their direction too."""
    stride = -(-len(portrait.x) // _MOST_ARROWS)
    x, y = np.array(portrait.x), np.array(portrait.y)
    dx, dy = (np.array(rate, float)[::stride, ::stride] for rate in (portrait.dx, portrait.dy))
    with np.errstate(all="ignore"):
        length = 32 * np.hypot(dx / np.ptp(x), dy / np.ptp(y))
        steps = np.ma.masked_invalid(dx / length), np.ma.masked_invalid(dy / length)
    style: dict[str, Any] = {"color": "#aab4c0", "width": 0.002, "pivot": "mid", "headwidth": 4}
    axes.quiver(x[::stride], y[::stride], *steps, angles="xy", scale_units="xy", scale=1, **style)


def swept_states(sweep: ParameterSweep) -> list[str]:
    return next((list(one.state) for point in sweep.points for one in point.equilibria), [])


def draw_sweep(canvas: Canvas, sweep: ParameterSweep) -> None:
    points = sorted(sweep.points, key=lambda point: point.value)
    states = swept_states(sweep)
    listed_first = sorted((one for point in points for one in point.equilibria), key=is_negative)
    marks = dict(map(_mark, listed_first))
    # No state has a space in its name.
    r0 = [] if states and all(point.r0 is None for point in points) else ["R0 "]
    for name, axes in canvas.named_panels([*r0, *states], "quantities"):
        if name in r0:
            axes.axhline(1, color=GREY, linewidth=1, linestyle="--")
            values = [point.value for point in points]
            canvas.line(axes, values, [point.r0 for point in points], marker="o", markersize=3)
        for key, style in marks.items():
            found = [
                (point.value, one.state[name])
                for point in points
                for one in point.equilibria
                if _mark(one)[0] == key and name in one.state
            ]
            if found:
                x, y = zip(*found, strict=True)
                canvas.dots(axes, x, y, key, **style)
        amounts(axes.xaxis)
        amounts(axes.yaxis)
        canvas.label(axes, sweep.parameter)
