"""Scores of interval forecasts."""

from collections.abc import Sequence

import numpy as np

from hivfit.analysis.backtest.result import BacktestScores, Prediction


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
