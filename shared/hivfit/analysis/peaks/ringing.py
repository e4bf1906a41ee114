"""Peaks that the spline makes and the values do not have: it rings at a corner."""

from collections.abc import Sequence

import numpy as np

from hivfit.analysis.peaks.request import Measurements
from hivfit.analysis.peaks.result import LocalMaximum
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

_FEWEST_LEVEL = 3
# A share of the values' range. A wave seen four times a cycle can rightly exceed them by 0.21.
_OVERSHOOT = 0.25


def unsupported_peaks(
    peaks: Sequence[tuple[LocalMaximum, tuple[float, float]]], data: Measurements
) -> list[Notice]:
    """Each peak comes with the times of the valleys on both sides of it."""
    times, group = np.unique(data.times, return_inverse=True)
    means = np.bincount(group, data.weights * data.values) / np.bincount(group, data.weights)
    found: dict[Warn, str] = {}
    for peak, (before, after) in peaks:
        if peak.minor and not peak.highest:
            continue
        first = max(int(np.searchsorted(times, before, "right")) - 1, 0)
        near = means[first : np.searchsorted(times, after) + 1]
        top = first + int(near.argmax())
        breaks = np.flatnonzero(means != means[top])
        low = breaks[breaks < top].max(initial=-1) + 1
        high = breaks[breaks > top].min(initial=len(means)) - 1
        if high - low + 1 >= _FEWEST_LEVEL:
            found.setdefault(
                Warn.flat_top,
                f"The values are level from {times[low]:.10g} to {times[high]:.10g}, so the "
                f"time and height of the peak at {peak.time:.6g} are the spline's guess.",
            )
        elif (np.diff(near) >= 0).all() or (np.diff(near) <= 0).all():
            found.setdefault(
                Warn.peak_not_in_values,
                f"The values do not turn around the peak at {peak.time:.6g}; only the spline does.",
            )
        elif peak.value - near.max() > _OVERSHOOT * np.ptp(means):
            found.setdefault(
                Warn.peak_not_in_values,
                f"The peak at {peak.time:.6g} reaches {peak.value:.4g}, and the values around it "
                f"only {near.max():.4g}. Set degrees_of_freedom lower.",
            )
    return [code(message) for code, message in found.items()]
