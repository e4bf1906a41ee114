"""Backtests over several areas, of a constant, whose forecasts are means."""

import numpy as np
import pytest
from scipy import stats

from tests.specimens import constant, run, table

TIME = np.arange(10.0)
SERIES = {
    "rising": np.array([10, 12, 13, 16, 17, 20, 21, 25, 26, 30.0]),
    "level": np.array([50, 53, 48, 51, 47, 52, 55, 49, 50, 51.0]),
}
REQUEST = {
    "models": [constant()],
    "origins": [6],
    "horizon": 3,
    "levels": [0.95],
    "replicates": 200,
}


def errors(value):
    """Of the model and of each baseline, from time 6."""
    line, logs = (np.polyfit(TIME[2:7], own[2:7], 1) for own in (value, np.log(value)))
    ahead = TIME[7:]
    forecasts = value[:7].mean(), np.polyval(line, ahead), np.exp(np.polyval(logs, ahead)), value[6]
    return np.array([np.abs(value[7:] - one).mean() for one in forecasts])


def test_scores_are_pooled_as_geometric_means_of_ratios():
    areas = [{"name": name, "dataset": table(TIME, value)} for name, value in SERIES.items()]
    result = run(
        "backtest-batch",
        areas=[*areas, {"name": "brief", "dataset": table([0, 1], [1, 2])}],
        **REQUEST,
    )
    [pooled], each = result.pooled, np.array([errors(value) for value in SERIES.values()])
    ratios = [pooled.baseline, pooled.log_linear, pooled.last_value]
    assert ratios == pytest.approx(stats.gmean(each[:, :1] / each[:, 1:]), rel=1e-6)
    assert (pooled.areas, pooled.n, pooled.coverage) == (2, 6, [pytest.approx(4 / 6)])
    assert result.areas[2].error.code == "invalid_origin"


def test_the_other_baselines_have_their_textbook_bands():
    value = SERIES["rising"]
    first = run("backtest", dataset=table(TIME, value), **REQUEST).targets[0]
    step = np.sqrt(np.mean(np.diff(value[2:7]) ** 2))
    assert first.last_value.upper == pytest.approx([value[6] + stats.t.ppf(0.975, 4) * step])
    of_logs = run("backtest", dataset=table(TIME, np.log(value)), **REQUEST).targets[0].baseline
    assert first.log_linear.upper == pytest.approx(np.exp(of_logs.upper))


def test_values_below_zero_have_no_log_linear_baseline():
    [row] = run("backtest", dataset=table(TIME, SERIES["rising"] - 15), **REQUEST).overall
    assert row.log_linear is None
    assert row.last_value.mae == pytest.approx(errors(SERIES["rising"])[3])
