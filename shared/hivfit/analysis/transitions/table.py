"""Series lined up into one state vector per time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hivfit.analysis.transitions.request import TransitionsRequest
from hivfit.data.dataset import Dataset, Series
from hivfit.errors import InputError, suggest
from hivfit.models.evaluate import Array
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

Rows = NDArray[np.intp]

# Months written as 2020.083 are off by under 1% of a step.
_JITTER = 0.02
_LARGEST = 1e100


@dataclass(frozen=True)
class Table:
    """`values[i]` is the state vector at `times[i]`; the times ascend."""

    times: Array
    values: Array
    step: float
    warnings: list[Notice]

    @property
    def size(self) -> int:
        return int(self.values.shape[1])

    @property
    def ticks(self) -> Array:
        """Whole steps since the first time."""
        return np.asarray(np.rint((self.times - self.times[0]) / self.step))

    def pairs(self, lag: int = 1) -> tuple[Rows, Rows]:
        """The rows that have a row `lag` steps later, and those later rows."""
        ticks = self.ticks
        earlier = np.flatnonzero(np.isin(ticks + lag, ticks))
        return earlier, np.searchsorted(ticks, ticks[earlier] + lag)


def line_up(request: TransitionsRequest, dataset: Dataset) -> Table:
    """The state vectors that `request` uses; raises `InputError`."""
    columns = [_cells(request, dataset, index) for index in range(len(request.states))]
    every = sorted({time for column in columns for time in column})
    kept, skipped = [], []
    for time in every:
        lacking = (
            name
            for name, column in zip(request.states, columns, strict=True)
            if column.get(time) is None
        )
        if (name := next(lacking, None)) is None:
            kept.append(time)
        elif request.skip_gaps:
            skipped.append(time)
        else:
            raise InputError(
                "missing_value",
                f"{name} has no measurement at time {time:.10g}: it is missing, or only a limit "
                "(below). Fill it in, choose a window without it, or set skip_gaps.",
                ("dataset", "series", name),
            )
    if len(kept) <= len(columns):
        raise InputError(
            "too_few_times",
            f"A matrix for {len(columns)} states needs {len(columns) + 1} times at which all are "
            f"measured, and there are {len(kept)}. Give more times or fewer states.",
            ("dataset",),
        )
    times = np.array(kept)
    values = np.array([[column[time] for column in columns] for time in kept], dtype=float)
    _check_magnitudes(request.states, values)
    warnings = []
    if skipped:
        message = (
            f"{len(skipped)} of {len(every)} times were left out, the first {skipped[0]:.10g}, "
            "because a state is missing there or only a limit."
        )
        warnings.append(Warn.times_skipped(message))
    if request.method.continuous:
        return Table(times, values, request.step or 1.0, warnings)
    step = request.step or _spacing(np.array(every))
    table = Table(times, values, step, warnings)
    _check_grid(table, request.skip_gaps)
    if request.step is None and abs(step - 1) > 1e-9:
        message = (
            f"The times are {step:g} apart, so the matrix covers {step:g} time units, not 1. "
            "Set step to confirm this, or use a continuous method for a matrix per time unit."
        )
        warnings.append(Warn.step_not_one(message))
    if (gaps := np.diff(table.ticks) > 1).any():
        message = (
            f"No one-step pair spans the gap after time {times[gaps.argmax()]:.10g} "
            f"({gaps.sum()} such gaps in all)."
        )
        warnings.append(Warn.gaps_skipped(message))
    return table


def _cells(request: TransitionsRequest, dataset: Dataset, index: int) -> dict[float, float | None]:
    """One state's value by time, with None where it is missing or only a limit."""
    name = request.states[index]
    if name not in dataset.series:
        detail = f"The data set has no series {name!r}; {suggest(name, dataset.series)}"
        raise InputError("unknown_series", detail, ("states", index))
    if name in request.states[:index]:
        raise InputError("repeated_state", f"{name} is listed twice; drop one.", ("states", index))
    series: Series = dataset.series[name]
    first, last = request.window or (-np.inf, np.inf)
    limits = series.censored
    cells: dict[float, float | None] = {}
    for time, value, limit in zip(series.time, series.value, limits, strict=True):
        if time in cells:
            raise InputError(
                "repeated_time",
                f"{name} has more than one row at time {time:.10g}, and a transition needs one "
                "state vector per time. Average the replicates, or sum the strata.",
                ("dataset", "series", name, "time"),
            )
        if first <= time <= last:
            cells[time] = None if limit else value
    return cells


def _check_magnitudes(states: list[str], values: Array) -> None:
    for name, largest in zip(states, np.abs(values).max(axis=0), strict=True):
        if largest and not 1 / _LARGEST <= largest <= _LARGEST:
            raise InputError(
                "value_out_of_range",
                f"The largest value of {name} is {largest:g} in size. Choose a unit that puts it "
                f"between {1 / _LARGEST:g} and {_LARGEST:g}.",
                ("dataset", "series", name),
            )


def _spacing(times: Array) -> float:
    """The smallest distance between times, averaged over all that differ from it by rounding."""
    distances = np.diff(times)
    return float(distances[distances <= distances.min() * (1 + 2 * _JITTER)].mean())


def _check_grid(table: Table, skip_gaps: bool) -> None:
    times, step = table.times, table.step
    if times[-1] - times[0] > 1e12 * step:
        detail = f"The times span over 1e12 steps of {step:g}. Check them, or set a longer step."
        raise InputError("uneven_times", detail, ("dataset",))
    moves = np.diff(table.ticks)
    off_grid = (np.abs(np.diff(times) / step - moves) > _JITTER) | (moves == 0)
    bad = off_grid if off_grid.any() or skip_gaps else moves > 1
    if bad.any():
        at = bad.argmax()
        remedy = "Choose an evenly spaced window" + ("" if off_grid.any() else ", set skip_gaps")
        raise InputError(
            "uneven_times",
            f"Times {times[at]:.10g} and {times[at + 1]:.10g} are {times[at + 1] - times[at]:g} "
            f"apart, but this method needs even steps of {step:g}. {remedy}, or use the method "
            '"continuous", which takes any times.',
            ("dataset",),
        )
