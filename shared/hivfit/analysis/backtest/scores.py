"""Scores of interval forecasts, and the straight line that a model has to beat."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from hivfit.analysis.backtest.result import BacktestScores, Prediction
from hivfit.models.evaluate import Array


def score(
    observed: Sequence[float], predictions: Sequence[Prediction], levels: Sequence[float]
) -> BacktestScores:
    truth, alpha = np.array(observed), 1 - np.array(levels)
    point, median, lower, upper = (
        np.array([getattr(one, field) for one in predictions])
        for field in ("point", "median", "lower", "upper")
    )
    miss = np.maximum(lower - truth[:, None], 0) + np.maximum(truth[:, None] - upper, 0)
    intervals = (alpha / 2 * (upper - lower) + miss).sum(axis=1)
    wis = (np.abs(truth - median) / 2 + intervals) / (len(levels) + 0.5)
    return BacktestScores(
        mae=float(np.abs(truth - point).mean()),
        coverage=(miss == 0).mean(axis=0).tolist(),
        wis=float(wis.mean()),
    )


def straight_line(
    time: Array, value: Array, recent: int, ahead: Array, levels: Sequence[float]
) -> list[Prediction] | None:
    """Least squares through the last `recent` distinct times, with Student's prediction interval.

    None if there are too few observations for a slope and a scatter.
    """
    latest = np.unique(time)[-recent:]
    used = np.isin(time, latest)
    time, value, count = time[used], value[used], int(used.sum())
    if len(latest) < 2 or count < 3:
        return None
    span = latest[-1] - latest[0]
    x, later = (time - time.mean()) / span, (ahead - time.mean()) / span
    slope = x @ (value - value.mean()) / (x @ x)
    residuals = value - value.mean() - slope * x
    variance = residuals @ residuals / (count - 2) * (1 + 1 / count + later**2 / (x @ x))
    reach = np.sqrt(variance)[:, None] * stdtrit(count - 2, (1 + np.array(levels)) / 2)
    points = value.mean() + slope * later
    if not (np.isfinite(reach).all() and np.isfinite(points).all()):
        return None
    return [
        Prediction(point=at, median=at, lower=(at - half).tolist(), upper=(at + half).tolist())
        for at, half in zip(points.tolist(), reach, strict=True)
    ]
