"""What `peaks` returns."""

from typing import Literal

from hivfit.schema import Result, Schema


class LocalMaximum(Schema):
    """A point inside the data's span where the smooth curve turns from rising to falling."""

    time: float
    value: float
    prominence: float
    """How far the curve must descend from here to reach higher ground, or an end."""
    minor: bool
    """True if the prominence is under the result's `min_prominence`: a ripple."""
    within_noise: bool
    """True if the prominence is under twice the result's `standard_error`."""
    highest: bool
    """True if the curve is nowhere higher, its ends included."""
    curvature: float
    """The curve's second derivative."""
    iterations: int
    """Newton steps taken, with any bisections that stood in for them."""


class EndMaximum(Schema):
    """An end of the data towards which the curve rises. The true peak may lie beyond it."""

    end: Literal["first", "last"]
    time: float
    value: float
    highest: bool
    """True if the curve is nowhere higher."""


class SmoothCurve(Schema):
    """The spline at evenly spaced times."""

    time: list[float]
    value: list[float]


class SmoothedObservations(Schema):
    """The measurements that were used, in order of time, with the spline at each."""

    time: list[float]
    observed: list[float]
    fitted: list[float]


class PeaksResult(Result):
    """The maxima of a smooth curve through a series."""

    series: str
    """The name of the series."""
    peaks: list[LocalMaximum]
    """In order of time."""
    end_maxima: list[EndMaximum]
    smoothing: float
    """As given or as chosen."""
    degrees_of_freedom: float
    """The trace of the matrix that takes the observations to the fitted values."""
    min_prominence: float
    """As given or as chosen."""
    standard_error: float | None
    """Of the curve at a typical time, if errors are independent. Null where it interpolates."""
    sse: float
    """The sum of squared residuals, weighted if the request was."""
    curve: SmoothCurve
    observations: SmoothedObservations
