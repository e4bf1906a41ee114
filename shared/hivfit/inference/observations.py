"""The rows of a data set that a fit uses, as flat arrays."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hivfit.data.dataset import Series
from hivfit.errors import AnalysisError, InputError
from hivfit.inference.columns import censored, marks, numbers
from hivfit.inference.settings import FitSettings, Specification
from hivfit.models.evaluate import Array
from hivfit.models.system import System


@dataclass(frozen=True)
class Observations:
    """One entry per observation, series after series, each in the data's order."""

    names: tuple[str, ...]
    """The fitted observables."""
    output: NDArray[np.int64]
    """Index into `names`."""
    time: Array
    value: Array
    weight: Array
    """Of the squared residual."""
    below: NDArray[np.bool_]
    """Where the value is only a limit, with the truth under it."""
    above: NDArray[np.bool_]
    row: NDArray[np.int64]
    """Index into the columns of its series."""

    @property
    def censored(self) -> NDArray[np.bool_]:
        return self.below | self.above

    def residuals(self, fitted: Array) -> Array:
        """Observed minus fitted. At a limit it is 0 if the model is on the side of the truth."""
        gaps = self.value - fitted
        return np.where((self.below & (gaps > 0)) | (self.above & (gaps < 0)), 0.0, gaps)

    def latest(self, observable: str) -> int:
        """The row of its last observation."""
        own = self.output == self.names.index(observable)
        return int(np.where(own, self.time, -np.inf).argmax())

    def sse(self, fitted: Array) -> float:
        """With the weights. Raises `AnalysisError` if it is not finite."""
        sse = float(self.weight @ self.residuals(fitted) ** 2)
        if not math.isfinite(sse):
            raise AnalysisError("undefined_observable", "At the estimates the SSE is not finite.")
        return sse


def rows_in_window(series: Series, window: Sequence[float | None] | None) -> NDArray[np.bool_]:
    first, last = window or (None, None)
    time = numbers(series, "time")
    return (time >= (-math.inf if first is None else first)) & (
        time <= (math.inf if last is None else last)
    )


def usable_rows(
    series: Series, settings: FitSettings, with_limits: bool = True
) -> NDArray[np.bool_]:
    """In the window and not missing."""
    rows = rows_in_window(series, settings.window) & ~np.isnan(numbers(series, "value"))
    return np.asarray(rows if with_limits else rows & ~censored(series))


def measured_rows(series: Series, settings: FitSettings) -> NDArray[np.bool_]:
    """In the window, and neither missing nor a limit."""
    return usable_rows(series, settings, with_limits=False)


def weight_of(observable: str, series: str, weights: Mapping[str, float]) -> float:
    return weights.get(observable, weights.get(series, 1.0))


def gather(plan: Specification, with_limits: bool = True) -> Observations:
    columns = []
    for index, (observable, name) in enumerate(plan.observe.items()):
        series = plan.dataset.series[name]
        rows = np.flatnonzero(usable_rows(series, plan.request, with_limits))
        time, value = numbers(series, "time")[rows], numbers(series, "value")[rows]
        weight = np.full(len(rows), weight_of(observable, name, plan.request.weights))
        limits = marks(series, "below")[rows], marks(series, "above")[rows]
        columns.append((np.full(len(rows), index), time, value, weight, *limits, rows))
    return Observations(tuple(plan.observe), *map(np.concatenate, zip(*columns, strict=True)))


def check_periods(plan: Specification, system: System) -> None:
    """Refuse a total whose period begins before the model does."""
    for observable, name in plan.observe.items():
        if (total := system.totals.get(observable)) is None:
            continue
        series = plan.dataset.series[name]
        first = numbers(series, "time")[usable_rows(series, plan.request)].min()
        [begin], _ = system.spans(observable, np.array([first]))
        if begin < plan.t0 - 1e-9 * total.period:
            raise InputError(
                "time_before_start",
                f"{name} at time {first:g} is a total from {begin:g} on, which is before t0 = "
                f'{plan.t0:g}. Lower t0, or give the observable "label": "start" if a time marks '
                "the start of its period.",
                ("t0",),
            )
