"""The highest point of each output, wherever it lies between the times of a survey."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hivfit.engine.accuracy import CAREFUL
from hivfit.engine.outcomes import Solve
from hivfit.engine.verified import is_rounding
from hivfit.models.evaluate import Array
from hivfit.models.expression import TIME, walk
from hivfit.models.moments import moments, recurring_moments

if TYPE_CHECKING:
    from hivfit.engine.solver import Solver

_ZOOMS = 4
_MOST_ROUNDS = 10
_MOST_ADDED_TIMES = 200_000
_MOST_ADDED_VALUES = 4_000_000
# Multiples of the golden ratio, so that no cycle can keep in step with them.
_CUTS = np.sort(np.arange(1, 8) * 0.6180339887498949 % 1)
# As shares of the span: where to look on each side of a switch for a brief response.
_OFFSETS = np.concatenate([[0.0, -1e-9], 10.0 ** np.arange(-9, -2)])
_RECURRING_OFFSETS = np.array([0.0, -1e-9, 1e-9, 1e-6])
# A gap hides detail if the curve may leave its chord by this share of the output's range.
_COARSE = 0.05
# Peaks that differ by less than this share are equally good answers.
_TIE = 1e-7


class Peaks(NamedTuple):
    times: Array
    heights: Array
    """Not finite for an output that has no highest point."""
    resolved: bool
    """False if the outputs had more detail than could be looked at."""


def find_peaks(solver: "Solver", outputs: Array) -> Peaks:
    """`outputs` is the solution at the times of `solver`, which has no varied parameters."""
    columns = np.arange(outputs.shape[1])
    grid, outputs, resolved = _resolve(solver, outputs)
    heights = np.where(np.isnan(outputs), -np.inf, outputs)
    best = heights.argmax(axis=0)
    when, top = grid[best], heights[best, columns]
    for _ in range(_ZOOMS):
        at = np.searchsorted(grid, when)
        before, after = grid[np.maximum(at - 1, 0)], grid[np.minimum(at + 1, len(grid) - 1)]
        grid = np.union1d(when, np.linspace(before, after, 17))
        if (finer := _solve(solver, grid)) is None:
            break
        heights = np.where(np.isfinite(finer), finer, -np.inf)
        best = heights.argmax(axis=0)
        # A gain within the solver's error must not move the peak of a flat series.
        higher = heights[best, columns] > top + 1e-10 * np.abs(np.nan_to_num(top))
        when, top = (
            np.where(higher, grid[best], when),
            np.where(higher, heights[best, columns], top),
        )
    return Peaks(when, top, resolved)


def _solve(solver: "Solver", grid: Array) -> Array | None:
    solution = solver.surveying(grid).solve(np.empty(0), CAREFUL)
    return solution.outputs if solution.outcome == Solve.DONE else None


def _resolve(solver: "Solver", outputs: Array) -> tuple[Array, Array, bool]:
    """Add times until each output can peak only beside its highest value so far."""
    grid, added = solver.times, _around_moments(solver)
    most = len(grid) + min(_MOST_ADDED_TIMES, _MOST_ADDED_VALUES // outputs.shape[1])
    sizes = np.where(np.isfinite(outputs), np.abs(outputs), 0.0).max(axis=0)
    states = [name in solver.system.states for name in solver.outputs]
    real = ~is_rounding(solver, sizes, sizes[states].max())
    for _ in range(_MOST_ROUNDS if len(grid) > 2 else 0):
        gaps = np.flatnonzero(_suspect_gaps(grid, outputs[:, real]))
        cuts = grid[gaps, None] + np.diff(grid)[gaps, None] * _CUTS
        if not len(gaps) and not len(added):
            break
        finer = np.union1d(grid, np.append(cuts, added))
        if len(finer) > most or (solved := _solve(solver, finer)) is None:
            return grid, outputs, False
        # The survey's own values were checked, and the peak must not fall below them.
        solved[np.searchsorted(finer, grid)] = outputs
        grid, outputs, added = finer, solved, np.empty(0)
    return grid, outputs, True


def _around_moments(solver: "Solver") -> Array:
    """A model that uses `t` can do things that leave no trace at evenly spaced times."""
    system, first, last = solver.system, solver.times[0], solver.times[-1]
    if not system.events and TIME not in walk([*system.rates, *system.observables.values()]):
        return np.empty(0)
    near = np.append(moments(system), first)[:, None] + (last - first) * _OFFSETS
    uneven = first + (last - first) * (np.arange(256) * _CUTS[0] % 1)
    again = recurring_moments(system, first, last)[:, None] + (last - first) * _RECURRING_OFFSETS
    times = np.concatenate([near.ravel(), again.ravel(), uneven])
    return np.asarray(times[(times > first) & (times < last)])


def _suspect_gaps(grid: Array, outputs: Array) -> NDArray[np.bool_]:
    """The gaps in which some output is not resolved, or could pass its highest value so far."""
    widths, defined = np.diff(grid)[:, None], np.isfinite(outputs)
    heights = np.where(defined, outputs, -np.inf)
    top, bottom = heights.max(axis=0), np.where(defined, outputs, np.inf).min(axis=0)
    with np.errstate(all="ignore"):
        slopes = np.diff(outputs, axis=0) / widths
        bends = np.abs(np.diff(slopes, axis=0)) / (widths[1:] + widths[:-1])
        # Four times what a parabola would rise above the chord. The lesser of the bends at a
        # gap's two ends, since a jump in the next gap is no reason to look into this one.
        rise = np.fmin(np.vstack([bends[:1], bends]), np.vstack([bends, bends[-1:]])) * widths**2
        tie = _TIE * np.maximum(np.abs(top), np.abs(bottom))
        ends = np.maximum(heights[1:], heights[:-1])
        rival = ends + rise > top + tie
        coarse = rise > _COARSE * (top - bottom) + tie
    # The bend at the highest value makes its neighbours look like rivals.
    from_best = np.arange(len(widths))[:, None] - heights.argmax(axis=0)
    rival &= (from_best < -2) | (from_best > 1)
    return np.asarray((rival | coarse).any(axis=1) & (widths[:, 0] > 2e-9 * (grid[-1] - grid[0])))
