"""The simple forecasts that a model has to beat. Each sees the last `recent` distinct times."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import stdtrit

from hivfit.analysis.backtest.result import Prediction
from hivfit.models.evaluate import Array


def straight_line(
    time: Array, value: Array, recent: int, ahead: Array, levels: Sequence[float]
) -> list[Prediction] | None:
    """Least squares, with Student's prediction interval.

    None if there are too few observations for a slope and a scatter.
    """
    return _line(*_latest(time, value, recent), ahead, levels, np.asarray)


def log_linear(
    time: Array, value: Array, recent: int, ahead: Array, levels: Sequence[float]
) -> list[Prediction] | None:
    """The same through the logarithms, which carries on a constant rate of growth."""
    time, value = _latest(time, value, recent)
    return _line(time, np.log(value), ahead, levels, np.exp) if (value > 0).all() else None


def last_value(
    time: Array, value: Array, recent: int, ahead: Array, levels: Sequence[float]
) -> list[Prediction] | None:
    """No change, with the bands of a random walk whose steps are like the recent ones."""
    time, value = _latest(time, value, recent)
    times, slot = np.unique(time, return_inverse=True)
    if len(times) < 2:
        return None
    means = np.bincount(slot, value) / np.bincount(slot)
    variance = np.mean(np.diff(means) ** 2 / np.diff(times)) * (ahead - times[-1])
    return _predictions(
        np.full(len(ahead), means[-1]), variance, len(times) - 1, levels, np.asarray
    )


def _latest(time: Array, value: Array, recent: int) -> tuple[Array, Array]:
    used = np.isin(time, np.unique(time)[-recent:])
    return time[used], value[used]


def _line(
    time: Array, value: Array, ahead: Array, levels: Sequence[float], back: Callable[[Array], Array]
) -> list[Prediction] | None:
    count = len(time)
    if count < 3 or not (span := np.ptp(time)):
        return None
    x, later = (time - time.mean()) / span, (ahead - time.mean()) / span
    slope = x @ (value - value.mean()) / (x @ x)
    residuals = value - value.mean() - slope * x
    variance = residuals @ residuals / (count - 2) * (1 + 1 / count + later**2 / (x @ x))
    return _predictions(value.mean() + slope * later, variance, count - 2, levels, back)


def _predictions(
    points: Array,
    variance: Array,
    freedom: int,
    levels: Sequence[float],
    back: Callable[[Array], Array],
) -> list[Prediction] | None:
    reach = np.sqrt(variance)[:, None] * stdtrit(freedom, (1 + np.array(levels)) / 2)
    with np.errstate(all="ignore"):
        ends = back(points), back(points[:, None] - reach), back(points[:, None] + reach)
    if not all(np.isfinite(end).all() for end in ends):
        return None
    return [
        Prediction(point=at, median=at, lower=lower, upper=upper)
        for at, lower, upper in zip(*(end.tolist() for end in ends), strict=True)
    ]
