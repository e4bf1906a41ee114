"""Times at which to draw a solution, and warnings of where it is undefined or slides."""

from typing import TYPE_CHECKING

import numpy as np

from hivfit.models.evaluate import Array
from hivfit.models.printing import to_text
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

if TYPE_CHECKING:
    from hivfit.engine.solver import Solver


def survey_grid(t0: float, times: Array, points: int) -> Array:
    """`times` and evenly spaced points from `t0` to the last of them, sorted and distinct."""
    return np.union1d(times, np.linspace(t0, times.max(), points))


def sliding_switches(solver: "Solver") -> list[Notice]:
    """Of the solver's last solution."""
    if not (slides := solver.slides()):
        return []
    lines = (switch.written for switch in slides)
    zeros = to_text([line.args[0] if line.op == "neg" else line for line in lines], 200)
    message = (
        f"From t = {min(slides.values()):.6g}, both sides of a switch push towards it, so the "
        f"solution stays at {' and '.join(f'{zero} = 0' for zero in zeros[:6])} while that lasts. "
        "The switched rate is then just what it takes to keep it there."
    )
    return [Warn.sliding_switch(message)]


def undefined_outputs(solver: "Solver", outputs: Array, asked: Array | None = None) -> list[Notice]:
    """A total whose period begins before `t0` is worth a word only at a time that was `asked`."""
    undefined = ~np.isfinite(outputs)
    totals = [name in solver.system.totals for name in solver.outputs]
    undefined[:, totals] &= np.isin(solver.times, [] if asked is None else asked)[:, None]
    return [
        Warn.undefined_observable(
            f"{name} is null where it is infinite or undefined, first at "
            f"t = {solver.times[bad.argmax()]:g}.",
        )
        for name, bad in zip(solver.outputs, undefined.T, strict=True)
        if bad.any()
    ]
