"""Checks of a fit's residuals against what its intervals assume."""

import numpy as np

from hivfit.inference.observations import Observations
from hivfit.models.evaluate import Array
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

_FEWEST_TIMES = 8
_STRONG = 0.5


def in_time_order(time: Array, residuals: Array) -> Array:
    """One for each time: replicates count as their mean, scaled to the variance of one."""
    _, slot = np.unique(time, return_inverse=True)
    return np.asarray(np.bincount(slot, residuals) / np.sqrt(np.bincount(slot)))


def lag_one(residuals: Array) -> float:
    """Their autocorrelation: one less half the Durbin-Watson statistic."""
    return float(1 - np.sum(np.diff(residuals) ** 2) / (2 * residuals @ residuals))


def autocorrelation_warnings(data: Observations, residuals: Array) -> list[Notice]:
    """`residuals` are standardised. Limits do not count."""
    streaky = []
    for index, name in enumerate(data.names):
        rows = (data.output == index) & ~data.censored
        series = in_time_order(data.time[rows], residuals[rows])
        is_testable = len(series) >= _FEWEST_TIMES and series @ series > 0
        if is_testable and lag_one(series) > max(_STRONG, 2 / np.sqrt(len(series))):
            streaky.append(name)
    if not streaky:
        return []
    message = (
        f"The residuals of {', '.join(streaky)} are autocorrelated: the curve stays above or "
        "below the data for long runs. The model misses a trend or the data are smoothed, so "
        "intervals are too narrow and AICc differences too large."
    )
    return [Warn.autocorrelated_residuals(message)]
