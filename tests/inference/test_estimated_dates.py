"""Dates of any sign, delays and durations, against closed forms and scipy."""

import numpy as np
import pytest
from scipy import optimize

from hivfit import Workspace
from hivfit.inference.dates import estimated_dates
from hivfit.inference.starts import draw_starts
from hivfit.models.build import build_system
from hivfit.models.document import ModelDocument
from tests.specimens import codes, fit, free, one_state, table

TIMES = np.arange(0.0, 20)
NOISE = np.random.default_rng(2).standard_normal(20)


def growth(times, rate, since):
    return np.exp(rate * np.maximum(times - since, 0))


def seeded(since):
    return one_state("r*x*step(t - since)", 1, r=free(0.1), since=since)


SEEN = growth(TIMES, 0.2, -6.5) + 0.5 * NOISE
EARLY = table(TIMES, SEEN.tolist())


@pytest.mark.parametrize("method", ["levenberg-marquardt", "nelder-mead"])
@pytest.mark.parametrize("starts", [1, 30])
@pytest.mark.parametrize("guess", [1e-3, 1, 15, 0, -25, 100])
def test_a_date_is_found_on_either_side_of_zero(guess, starts, method):
    best, covariance = optimize.curve_fit(growth, TIMES, SEEN, [0.2, -6])
    result = fit(seeded(free(guess)), EARLY, t0=-30, starts=starts, method=method)
    since = result.parameters["since"]
    assert (since.value, since.se) == pytest.approx((best[1], covariance[1, 1] ** 0.5), rel=1e-4)
    assert "at_bound" not in codes(result)


def test_bounds_keep_a_date_positive():
    since = fit(seeded(free(1, [0, None])), EARLY, t0=-30).parameters["since"]
    assert (since.value, since.at_bound) == (0, True)


def test_a_date_before_the_start_that_still_matters():
    model = {**one_state(0, 1, peak=free(3)), "observables": {"y": "exp(-(t - peak)^2/50)"}}
    data = table(TIMES, np.exp(-((TIMES + 2) ** 2) / 50).tolist(), "y")
    assert fit(model, data, starts=1).parameters["peak"].value == pytest.approx(-2)


def test_the_time_of_an_event_may_be_negative():
    model = one_state("-x/10", 0, when=free(2))
    model["events"] = [{"time": "when", "set": {"x": "x + 50"}}]
    data = table(TIMES, (50 * np.exp(-(TIMES + 4.2) / 10)).tolist())
    assert fit(model, data, t0=-20).parameters["when"].value == pytest.approx(-4.2)


def test_the_intervals_of_a_date_cross_zero():
    """y is linear in the date, so its interval is Student's for a mean."""
    model = {**one_state(0, 1, since=free(1)), "observables": {"y": "t - since"}}
    workspace, errors = Workspace(), NOISE - NOISE.mean()
    job = workspace.run("fit", model=model, dataset=table(TIMES, TIMES - 0.1 + errors, "y"))
    expected = 0.1 + 2.093024 * errors.std(ddof=1) / np.sqrt(20) * np.array([-1, 1])
    assert job.result.parameters["since"].interval == pytest.approx(expected, rel=1e-5)
    profile = workspace.run("profiles", fit=job.id).result.parameters["since"]
    assert profile.interval == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("starts", [1, 30])
@pytest.mark.parametrize("delay", [0.02, 0.7, 9.3])
def test_a_delay_from_the_start(delay, starts):
    data = table(TIMES, growth(TIMES, 0.2, delay).tolist())
    result = fit(seeded(free(5)), data, starts=starts)
    assert result.parameters["since"].value == pytest.approx(delay, rel=1e-6)


def test_no_delay_at_all_is_zero_and_not_some_earlier_time():
    model = one_state("0.2*x*step(t - lag)", 1, lag=free(2))
    result = fit(model, table(TIMES, (1.01 * growth(TIMES, 0.2, 0)).tolist()))
    assert result.parameters["lag"].value == pytest.approx(0, abs=1e-6)
    assert "no_effect" not in codes(result)


def test_a_pulse_keeps_a_positive_length():
    """Its mirror image, with the length and the height both negative, fits as well."""
    rate = "h*(step(t - on) - step(t - on - length))"
    model = one_state(rate, 0, h=free(1, [None, None]), on=free(3), length=free(2))
    result = fit(model, table(TIMES, (2 * np.clip(TIMES - 6.5, 0, 5.2)).tolist()), t0=-10)
    assert [one.value for one in result.estimates.values()] == pytest.approx([2, 6.5, 5.2])
    assert "several_optima" not in codes(result)


def test_a_lag_after_a_year_is_no_date_and_a_year_starts_within_the_data():
    model = one_state("step(t - since - lag)", 0, since=free(2000), lag=free(2))
    system = build_system(ModelDocument.model_validate(model))
    assert estimated_dates(system, (1990, 2010)) == ["since"]
    since, lag = draw_starts(system, (1990, 2010), 0, 0, 200).T
    assert 1990 <= since.min() < 1991 < 2009 < since.max() <= 2010
    assert 0 < lag.min() < lag.max() <= 60


def test_a_date_in_an_initial_value_may_be_negative():
    model = one_state("r*x", "exp(r*(t - since))", r=free(0.1), since=free(1))
    best, _ = optimize.curve_fit(growth, TIMES, SEEN, [0.2, -6])
    assert fit(model, EARLY).parameters["since"].value == pytest.approx(best[1], rel=1e-5)


@pytest.mark.parametrize("t0", [-40, 0, 2000])
@pytest.mark.parametrize("seed", range(3))
def test_the_first_of_repeated_events_is_not_put_before_the_start(t0, seed):
    def doses(times, first):
        return (1 - np.exp(-np.maximum(times[:, None] - first - 8 * np.arange(3), 0))).sum(axis=1)

    seen = doses(TIMES, 6.4) + 0.01 * NOISE
    (best,), _ = optimize.curve_fit(doses, TIMES, seen, [6.4])
    model = {
        "parameters": {"first": free(t0 + 0.5)},
        "states": {"x": 0, "y": 0},
        "equations": {"x": "y", "y": "-y"},
        "events": [{"time": "first", "every": 8, "set": {"y": "y + 1"}}],
    }
    first = fit(model, table(t0 + TIMES, seen.tolist()), seed=seed).parameters["first"]
    assert (first.value - t0, first.determined) == (pytest.approx(best, rel=1e-5), True)


def test_an_event_that_should_come_before_the_start_advises_an_earlier_one():
    model = one_state("0.2*x", 0, since=free(3)) | {"events": [{"time": "since", "set": {"x": 1}}]}
    data = table(TIMES + 1, growth(TIMES + 1, 0.2, -2).tolist())
    assert any("lower t0" in one.message for one in fit(model, data, t0=0).warnings)
    assert fit(model, data, t0=-9).parameters["since"].value == pytest.approx(-2)
