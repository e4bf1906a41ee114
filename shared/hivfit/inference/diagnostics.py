"""Checks of a fit's residuals against what its intervals assume."""

import math
from typing import TYPE_CHECKING

import numpy as np

from hivfit.inference.noise import COUNTS, lay_out
from hivfit.inference.observations import Observations, gather
from hivfit.inference.settings import Specification
from hivfit.lazy import lazy_import
from hivfit.models.evaluate import Array
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

if TYPE_CHECKING:
    from scipy import special
else:
    special = lazy_import("scipy.special")

_FEWEST_TIMES = 8
_STRONG = 0.5
_IMPLAUSIBLE = 0.001


def autocorrelation_warnings(data: Observations, residuals: Array) -> list[Notice]:
    """`residuals` are standardised. Replicates count as their mean, and limits not at all."""
    streaky = []
    for index, name in enumerate(data.names):
        rows = (data.output == index) & ~data.below
        _, slot = np.unique(data.time[rows], return_inverse=True)
        series = np.bincount(slot, residuals[rows]) / np.bincount(slot)
        if len(series) >= _FEWEST_TIMES and series.any():
            # One less half the Durbin-Watson statistic.
            lag_one = 1 - np.sum(np.diff(series) ** 2) / (2 * series @ series)
            if lag_one > max(_STRONG, 2 / np.sqrt(len(series))):
                streaky.append(name)
    if not streaky:
        return []
    message = (
        f"The residuals of {', '.join(streaky)} run in streaks, so the model misses a trend or the "
        "data are smoothed. Intervals are then too narrow and AICc differences too large."
    )
    return [Warn.autocorrelated_residuals(message)]


def overdispersion(plan: Specification, fitted: Array) -> list[Notice]:
    """Pearson's test of each series whose noise is taken as known."""
    data = gather(plan)
    noise, wide = lay_out(plan, data), []
    for index, name in enumerate(data.names):
        own = data.output == index
        group, rows = noise.groups[noise.group[own][0]], own & ~data.below
        if math.isnan(group.known) or not rows.any():
            continue
        seen, mean = data.value[rows], fitted[rows]
        with np.errstate(all="ignore"):
            if group.distribution in COUNTS:
                extra = 0.0 if group.distribution == "poisson" else mean**2 / group.known
                squares = (seen - mean) ** 2 / (mean + extra)
            else:
                errors = np.log(seen / mean) if group.distribution == "log-normal" else seen - mean
                squares = (errors * noise.precision[rows]) ** 2
        if special.chdtrc(rows.sum(), np.nansum(squares)) < _IMPLAUSIBLE:
            wide.append(name)
    message = (
        f"The scatter of {', '.join(wide)} is far more than the stated noise allows, so the "
        "intervals are too narrow. Let the sd be estimated, or use negative-binomial noise."
    )
    return [Warn.overdispersed(message)] if wide else []
