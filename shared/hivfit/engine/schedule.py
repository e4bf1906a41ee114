"""Where the integrator must stop so that every output can be had at every time."""

from collections.abc import Sequence

import numpy as np

from hivfit.models.evaluate import Array
from hivfit.models.system import System


class Schedule:
    """The integrator gives running totals. One for a period is the difference of two of them."""

    def __init__(self, system: System, outputs: Sequence[str], t0: float, times: Array) -> None:
        self.stops = times
        spans = np.array([system.span(name) for name in outputs])
        self._is_plain = not spans.any()
        shape = (len(times), len(outputs))
        self.last = np.broadcast_to(np.arange(len(times))[:, None], shape)
        """By time and output, the stop at which its value is read."""
        self.first = np.broadcast_to(np.int64(-1), shape)
        """The stop whose value is subtracted, or -1."""
        if self._is_plain:
            return
        begins, ends = times[:, None] + spans[:, 0], times[:, None] + spans[:, 1]
        self._too_early = begins < t0 - 1e-9 * (ends - begins)
        begins = np.maximum(begins, t0)
        self.stops = np.union1d(begins, ends)
        self.last = np.searchsorted(self.stops, ends)
        self.first = np.where(spans[:, 0] < spans[:, 1], np.searchsorted(self.stops, begins), -1)

    def at_times(self, raw: Array) -> Array:
        """From values by stop, direction, output and lane, the same by time; NaN before `t0`."""
        if self._is_plain:
            return raw
        outputs = np.arange(raw.shape[2])
        before = np.where(self.first[..., None, None] < 0, 0.0, raw[self.first, :, outputs])
        with np.errstate(all="ignore"):
            values = raw[self.last, :, outputs] - before
        values[self._too_early] = np.nan
        return values.transpose(0, 2, 1, 3)
