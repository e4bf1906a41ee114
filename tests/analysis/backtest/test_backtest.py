"""Backtests against quantile losses and regression formulas."""

import numpy as np
import pytest
from scipy import stats

from hivfit import Workspace
from hivfit.analysis.backtest.baselines import straight_line
from hivfit.analysis.backtest.result import Prediction
from hivfit.analysis.backtest.scores import score
from hivfit.errors import InputError

FREE = {"value": 1, "estimate": True, "bounds": [None, None]}
LINE = {"parameters": {"a": FREE, "b": FREE}, "states": {"y": "a"}, "equations": {"y": "b"}}
TIME = np.arange(12.0)
VALUE = 5 + TIME + np.random.default_rng(3).normal(0, 0.5, 12)


def backtest(value=VALUE, **fields):
    dataset = {"series": {"y": {"time": TIME.tolist(), "value": value.tolist()}}}
    request = {"models": [LINE], "horizon": 2, "replicates": 40, "starts": 2, **fields}
    return Workspace().run("backtest", dataset=dataset, **request).result


def test_the_weighted_interval_score_is_twice_the_mean_quantile_loss():
    shares = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    q, observed = stats.gamma(3).ppf(shares), np.array([0.1, 1.0, 2.5, 9.0])
    one = Prediction(point=3, median=q[2], lower=[q[1], q[0]], upper=[q[3], q[4]])
    scores = score(observed, [one] * 4, [0.5, 0.9])
    gap = observed[:, None] - q
    assert scores.wis == pytest.approx(2 * np.mean(gap * (shares - (gap < 0))))
    assert scores.coverage == [0.25, 0.5]
    assert scores.mae == pytest.approx((2.9 + 2 + 0.5 + 6) / 4)


def test_the_baseline_is_the_prediction_interval_of_the_recent_points():
    [found] = straight_line(TIME, VALUE, 5, np.array([14.0]), [0.9])
    line = stats.linregress(TIME[-5:], VALUE[-5:])
    error = line.stderr * np.sqrt(10 * (1 + 1 / 5) + (14 - 9) ** 2)
    expected = stats.t.interval(0.9, 3, line.intercept + 14 * line.slope, error)
    assert (*found.lower, *found.upper) == pytest.approx(expected)


def test_each_origin_forecasts_from_its_own_past():
    result = backtest()
    assert [run.origin for run in result.runs] == [5, 6, 7, 8, 9]
    for row in result.by_lead:
        errors = [
            np.polyval(np.polyfit(TIME[: at + 1], VALUE[: at + 1], 1), at + row.lead)
            - VALUE[at + int(row.lead)]
            for at in range(5, 10)
        ]
        assert row.forecast.mae == pytest.approx(np.abs(errors).mean(), rel=1e-6)
    assert [(row.lead, row.n) for row in result.by_lead + result.overall] == [
        (1, 5),
        (2, 5),
        (None, 10),
    ]


def test_later_data_change_no_forecast():
    plain, changed = (backtest(v, origins=[7]) for v in (VALUE, VALUE + 50 * (TIME > 7)))
    for one, other in zip(plain.targets, changed.targets, strict=True):
        assert (one.forecast, one.baseline) == (other.forecast, other.baseline)
        assert other.observed == pytest.approx(one.observed + 50)


def test_origins_and_models_that_fail_do_not_stop_the_others():
    undefined_after_10 = {**LINE, "equations": {"y": "b*sqrt(10 - t)"}}
    result = backtest(models=[LINE, undefined_after_10], origins=[-1, 1, 6, 9])
    scored = [(run.model, run.origin) for run in result.runs if not run.error]
    assert scored == [("model-1", 6), ("model-2", 6), ("model-1", 9)]
    assert [row.n for row in result.overall] == [4, 2]
    assert {"origin_failed", "unequal_origins"} <= {one.code for one in result.warnings}


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"origins": [11]}, "invalid_origin"),
        ({"horizon": 10}, "invalid_origin"),
        ({"origins": [-1]}, "nothing_to_fit"),
        ({"origins": np.linspace(3, 9, 101).tolist()}, "limit_exceeded"),
    ],
)
def test_refusals(fields, code):
    with pytest.raises(InputError) as refusal:
        backtest(**fields)
    assert refusal.value.code == code


def test_an_origin_includes_the_row_that_rounding_puts_just_after_it():
    dataset = {"series": {"y": {"time": (TIME * 0.1).tolist(), "value": VALUE.tolist()}}}
    request = {"models": [LINE], "horizon": 0.2, "origins": [0.7], "replicates": 4, "starts": 1}
    result = Workspace().run("backtest", dataset=dataset, **request).result
    assert [target.lead for target in result.targets] == [0.1, 0.2]
