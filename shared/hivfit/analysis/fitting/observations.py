"""The rows of a data set that a fit uses, as flat arrays."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hivfit.analysis.fitting.request import FitPlan, FitSettings
from hivfit.data.dataset import Series
from hivfit.models.evaluate import Array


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
    """Where the value is only a limit."""


def rows_in_window(series: Series, settings: FitSettings) -> NDArray[np.bool_]:
    first, last = settings.window or (None, None)
    time = np.array(series.time)
    return (time >= (-math.inf if first is None else first)) & (
        time <= (math.inf if last is None else last)
    )


def usable_rows(series: Series, settings: FitSettings) -> NDArray[np.bool_]:
    """In the window and not missing. Integral matching cannot use a limit either."""
    if settings.method == "integral":
        return measured_rows(series, settings)
    return np.asarray(rows_in_window(series, settings) & ~np.isnan(np.array(series.value, float)))


def measured_rows(series: Series, settings: FitSettings) -> NDArray[np.bool_]:
    """In the window, and neither missing nor a limit."""
    present = ~np.isnan(np.array(series.value, float))
    return np.asarray(rows_in_window(series, settings) & present & ~np.array(series.below or False))


def weight_of(observable: str, series: str, weights: Mapping[str, float]) -> float:
    return weights.get(observable, weights.get(series, 1.0))


def gather(plan: FitPlan, with_limits: bool = True) -> Observations:
    columns = []
    for index, (observable, name) in enumerate(plan.observe.items()):
        series = plan.dataset.series[name]
        used = (usable_rows if with_limits else measured_rows)(series, plan.request)
        time, value = np.array(series.time)[used], np.array(series.value, float)[used]
        weight = weight_of(observable, name, plan.request.weights)
        below = np.array(series.below or [False] * len(used))[used]
        columns.append((np.full(len(time), index), time, value, np.full(len(time), weight), below))
    return Observations(tuple(plan.observe), *map(np.concatenate, zip(*columns, strict=True)))
