"""A fit's residuals, resampled in blocks of neighbouring times."""

import math

import numpy as np

from hivfit.inference.noise import NoiseLayout
from hivfit.inference.observations import Observations
from hivfit.models.evaluate import Array


class Residuals:
    """Standardised, centred within each series, and in order of time."""

    def __init__(self, data: Observations, noise: NoiseLayout, fitted: Array) -> None:
        logs = np.array([one.distribution == "log-normal" for one in noise.groups])[noise.group]
        errors = data.value - fitted
        errors[logs] = np.log(data.value[logs] / fitted[logs])
        errors *= noise.precision
        order = np.argsort(data.time, kind="stable")
        self._rows = [order[data.output[order] == index] for index in range(len(data.names))]
        self._series = [errors[rows] - errors[rows].mean() for rows in self._rows]
        self._precision = noise.precision

    def block_length(self) -> int:
        """The length that suits a first-order autoregression, for the streakiest series."""
        lengths = [1]
        for errors in self._series:
            lag_one = float(errors[1:] @ errors[:-1] / max(errors @ errors, 1e-300))
            memory = 2 * max(lag_one, 0.0) / (1 - lag_one**2)
            lengths.append(math.ceil((1.5 * len(errors) * memory**2) ** (1 / 3)))
        return min(max(lengths), max(1, min(map(len, self._series)) // 3))

    def draw(self, rng: np.random.Generator, count: int, length: int) -> Array:
        """Rows of errors. Series share their draws, so those on the same times move together."""
        drawn = np.empty((count, len(self._precision)))
        shares = rng.random((count, -(-max(map(len, self._series)) // length)))
        for rows, errors in zip(self._rows, self._series, strict=True):
            block, offset = np.divmod(np.arange(len(rows)), length)
            first = (shares[:, block] * len(rows)).astype(np.int64)
            drawn[:, rows] = errors[(first + offset) % len(rows)]
        return drawn / self._precision
