"""What a search for peaks is asked to do, and the measurements that it selects."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from hivfit.analysis.inputs import check_window
from hivfit.analysis.protocol import Plan
from hivfit.data.dataset import Dataset, DatasetReference
from hivfit.errors import InputError, suggest
from hivfit.models.evaluate import Array
from hivfit.schema import Count, Name, Notice, Number, Schema, Time
from hivfit.warning_codes import Warn

_FEWEST_TIMES = 4
_LARGEST = 1e100


class PeaksRequest(Schema):
    """Smooth one series with a cubic spline, and find every local maximum of the curve."""

    dataset: DatasetReference
    """A name, an id or a data set."""
    series: Name | None = None
    """Needed if the data set has more than one."""
    window: tuple[Time, Time] | None = None
    """Use only times from the first to the second, both included."""
    smoothing: Annotated[Number, Field(ge=0)] | None = None
    """The weight of the integral of f''^2 against the sum of squared residuals, in time units
    cubed. 0 interpolates. By default generalised cross-validation chooses it."""
    degrees_of_freedom: Annotated[Number, Field(gt=2)] | None = None
    """Sets the smoothing in another way: from just over 2, a straight line, up to the number of
    distinct times, which interpolates."""
    weighted: bool = False
    """Weigh each value by 1 / sd^2, scaled to a mean of 1."""
    min_prominence: Annotated[Number, Field(ge=0)] | None = None
    """A peak less prominent than this, in the series' unit, is marked minor. The default is 1% of
    the curve's range."""
    curve_points: Annotated[Count, Field(ge=2)] = 501
    """How many evenly spaced points of the curve to return. The peaks do not depend on it."""


@dataclass(frozen=True)
class Measurements:
    """In order of time, which may repeat."""

    name: str
    times: Array
    values: Array
    weights: Array
    warnings: list[Notice]


def measurements(request: PeaksRequest, dataset: Dataset) -> Measurements:
    """The rows that `request` uses; raises `InputError`."""
    name = _series_name(request, dataset)
    series, loc = dataset.series[name], ("dataset", "series", name)
    times, values = np.array(series.time), np.array(series.value, dtype=float)
    first, last = request.window or (-np.inf, np.inf)
    check_window(request.window)
    present = (first <= times) & (times <= last) & ~np.isnan(values)
    limits = present & np.array(series.censored)
    rows = np.flatnonzero(present & ~limits)
    rows = rows[np.lexsort((values[rows], times[rows]))]
    if (distinct := len(np.unique(times[rows]))) < _FEWEST_TIMES:
        raise InputError(
            "too_few_times",
            f"{name} is measured at {distinct} distinct times, not counting gaps and limits "
            f"(below), and a curve needs {_FEWEST_TIMES}. Give more, or widen the window.",
            loc,
        )
    if np.abs(values[rows]).max() > _LARGEST or np.ptp(times[rows]) < 1e-15:
        detail = f"{name} has values over 1e100 or spans under 1e-15 in time. Choose other units."
        raise InputError("value_out_of_range", detail, loc)
    _check_smoothing(request, distinct)
    weights = np.ones(len(rows))
    if request.weighted:
        sd = np.array(series.sd or [None] * len(times), dtype=float)[rows]
        if np.isnan(sd).any():
            at = times[rows][np.isnan(sd).argmax()]
            detail = f"{name} has no sd at time {at:.10g}. Give one, or drop weighted."
            raise InputError("missing_sd", detail, (*loc, "sd"))
        if sd.max() / 1e4 > sd.min():
            detail = f"The sd of {name} varies more than 10,000-fold. Raise the smallest."
            raise InputError("value_out_of_range", detail, (*loc, "sd"))
        weights = (sd.min() / sd) ** 2
    warnings = []
    if limits.any():
        message = (
            f"{limits.sum()} values of {name}, the first at time {times[limits].min():.10g}, are "
            "limits (below), not measurements, and were left out. The curve may run above them."
        )
        warnings.append(Warn.limits_left_out(message))
    return Measurements(name, times[rows], values[rows], weights / weights.mean(), warnings)


def _series_name(request: PeaksRequest, dataset: Dataset) -> str:
    name = request.series
    if name is None and len(dataset.series) > 1:
        detail = f"The data set has several series, so name one; {suggest('', dataset.series)}"
        raise InputError("series_required", detail, ("series",))
    if name is not None and name not in dataset.series:
        detail = f"The data set has no series {name!r}; {suggest(name, dataset.series)}"
        raise InputError("unknown_series", detail, ("series",))
    return name or next(iter(dataset.series))


def _check_smoothing(request: PeaksRequest, distinct: int) -> None:
    if (freedom := request.degrees_of_freedom) is None:
        return
    if request.smoothing is not None:
        detail = "smoothing and degrees_of_freedom set the same thing. Give one of them."
        raise InputError("invalid_smoothing", detail, ("degrees_of_freedom",))
    if freedom > distinct:
        detail = f"{freedom:g} degrees of freedom is more than the {distinct} times. Lower it."
        raise InputError("invalid_smoothing", detail, ("degrees_of_freedom",))


class PeaksPlan(Plan):
    request: PeaksRequest

    @property
    def dataset(self) -> Dataset:
        assert isinstance(self.request.dataset, Dataset)
        return self.request.dataset
