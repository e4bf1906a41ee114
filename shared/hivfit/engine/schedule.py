"""Where the integrator must stop so that every output can be had at every time."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hivfit.models.evaluate import Array
from hivfit.models.system import System


class Schedule:
    """For a total over a period, the integrator gives what was added since its last stop.

    Those parts are summed. A difference of running totals would lose the digits of a tail.
    """

    def __init__(self, system: System, outputs: Sequence[str], t0: float, times: Array) -> None:
        self.stops = times
        self._is_plain = not any(
            name in system.periodic or name in system.offsets for name in outputs
        )
        shape = (len(times), len(outputs))
        self.last = np.broadcast_to(np.arange(len(times))[:, None], shape)
        """By time and output, the stop at which its value is read."""
        self.first = np.broadcast_to(np.int64(-1), shape)
        """The stop at which its period begins, or -1."""
        if self._is_plain:
            return
        begins, ends = np.transpose([system.spans(name, times) for name in outputs], (1, 2, 0))
        self._too_early = begins < t0 - 1e-9 * (ends - begins)
        begins = np.maximum(begins, t0)
        self.stops = np.union1d(begins, ends)
        self.last = np.searchsorted(self.stops, ends)
        periodic = np.array([name in system.periodic for name in outputs])
        self.first = np.where(periodic, np.searchsorted(self.stops, begins), -1)
        is_split = (self.last - self.first != 1) & ~self._too_early
        self._in_parts = np.flatnonzero(periodic & is_split.any(axis=0))

    def at_times(self, raw: Array) -> Array:
        """From values by stop, direction, output and lane, the same by time; NaN before `t0`."""
        if self._is_plain:
            return raw
        values = raw[self.last, :, np.arange(raw.shape[2])]
        with np.errstate(all="ignore"):
            for output in self._in_parts:
                first, last = self.first[:, output], self.last[:, output]
                values[:, output] = _sums(raw[:, :, output], first + 1, last - first)
        values[self._too_early] = np.nan
        return values.transpose(0, 2, 1, 3)


def _sums(parts: Array, starts: NDArray[np.int64], counts: NDArray[np.int64]) -> Array:
    """Of runs of `parts`, from sums of 1, 2, 4, ... neighbours, so that nothing is subtracted."""
    sums, size = np.zeros((len(starts), *parts.shape[1:])), 1
    while True:
        taking = np.flatnonzero(counts & size)
        sums[taking] += parts[(starts + (counts & (size - 1)))[taking]]
        if 2 * size > counts.max():
            return sums
        parts, size = parts[:-size] + parts[size:], 2 * size
