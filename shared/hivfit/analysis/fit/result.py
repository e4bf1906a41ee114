"""What a fit reports."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from hivfit.inference.estimation import (
    Curves,
    Estimate,
    FittedCurve,
    FittedNoise,
    IntegralMatch,
    StartsSummary,
)
from hivfit.models.calendar import Calendar
from hivfit.models.evaluate import Array
from hivfit.schema import FittedResult, Schema, finite


class FittedSeries(Schema):
    """An observable beside its data, row by row in the data's order."""

    series: str
    """The name in the data set."""
    time: list[float]
    observed: list[float]
    fitted: list[float]
    residual: list[float]
    """Observed minus fitted, without weights. At a limit it is 0 if the model is beyond it."""
    below: list[bool] | None = None
    """True where `observed` is a limit, with the truth under it. Null if none is."""
    above: list[bool] | None = None
    """The same for a limit with the truth over it."""

    @property
    def measured(self) -> NDArray[np.bool_]:
        """Where `observed` is no limit."""
        neither = [False] * len(self.time)
        return np.asarray(~(np.array(self.below or neither) | np.array(self.above or neither)))


def misfit_of(observed: Array, fitted: Array) -> float | None:
    """The root of the squared residuals over the squared observations; None if those are all 0."""
    size = math.hypot(*observed)
    return finite(math.hypot(*(observed - fitted)) / size) if size else None


def _misfits(series: Mapping[str, FittedSeries]) -> dict[str, float]:
    found = {}
    for name, one in series.items():
        measured = one.measured
        share = misfit_of(np.array(one.observed)[measured], np.array(one.fitted)[measured])
        if share is not None:
            found[name] = share
    return found


class FitResult(FittedResult):
    """Estimates, their uncertainty, and how well the model fits."""

    model: str
    parameters: dict[str, Estimate]
    estimated_curves: dict[str, FittedCurve] = Field(default_factory=dict)
    """The model's `curves`, each with its band."""
    sse: float
    """Sum of squared residuals, with their weights."""
    n: int
    """Sample size."""
    k: int
    """Number of estimated parameters, less one for each independent constraint. Where there is a
    `log_likelihood`, those of the noise count too, and so does each knot of a curve."""
    k_effective: float | None = None
    """With priors or curves, how many of those the data determine. The criteria use it for k."""
    log_likelihood: float | None = None
    """Null for plain least squares, whose criteria come from the SSE."""
    noise: dict[str, FittedNoise] | None = None
    """By observable. Null for plain least squares."""
    aic: float | None
    aicc: float | None
    bic: float | None
    r0: float | None
    """Basic reproduction number. Null for a model without infections."""
    r0_interval: list[float] | None = None
    """Its 95% interval, from the standard errors. Null where it rests on no estimate, or on one
    that is not determined."""
    series: dict[str, FittedSeries]
    """By observable."""
    misfit: dict[str, float] = Field(default_factory=lambda fit: _misfits(fit["series"]))
    """For each of `series`, the root of its squared residuals over its squared observations; 0.05
    is 5%. Limits are left out. Absent from results that hivfit 0.1.0 stored."""
    curves: Curves
    calendar: Calendar | None = None
    """What dates the times stand for. Null unless the model has a `time_unit`."""
    starts: StartsSummary
    integral: IntegralMatch | None = None
    """Null unless `method` or `start_from` is `integral`."""

    @property
    def estimates(self) -> dict[str, Estimate]:
        """The parameters that were estimated."""
        return {name: one for name, one in self.parameters.items() if one.estimated}

    @property
    def used_up(self) -> float:
        """How many of the observations the model's own parameters and curves take."""
        count = len(self.estimates) + sum(len(one.time) for one in self.estimated_curves.values())
        return count if self.k_effective is None else count - (self.k - self.k_effective)

    @property
    def fitted(self) -> Array:
        """The model's value for each observation, series after series."""
        return np.concatenate([series.fitted for series in self.series.values()])
