"""Estimated curves. One that is observed itself is a linear model, which NumPy solves exactly."""

import numpy as np
import pytest
from scipy import stats

from hivfit import InputError, Workspace
from tests.specimens import codes, fit, free, run, simulate, table

TIME = np.arange(0.0, 21.0)
VALUE = np.sin(TIME / 4) + np.random.default_rng(1).normal(0, 0.1, 21)
SD, ROUGHNESS, PERSISTENCE, SPACING = 0.1, 0.05, 0.8, 2.0
CURVE = {
    "value": 0.5,
    "scale": "linear",
    "spacing": SPACING,
    "roughness": ROUGHNESS,
    "persistence": PERSISTENCE,
}
MODEL = {
    "states": {"s": 1},
    "equations": {"s": 0},
    "curves": {"c": CURVE},
    "observables": {"x": "c"},
}
REQUEST = {"model": MODEL, "dataset": table(TIME, VALUE), "noise": {"x": {"sd": SD}}, "starts": 1}
Z = stats.norm.ppf(0.975)


def hats(knots, times):
    return np.column_stack([np.interp(times, knots, unit) for unit in np.eye(len(knots))])


def posterior(knots):
    slopes = np.diff(np.eye(len(knots)), axis=0) / SPACING
    bends = (slopes[1:] - PERSISTENCE**SPACING * slopes[:-1]) / (ROUGHNESS * SPACING**0.5)
    design = hats(knots, TIME) / SD
    covariance = np.linalg.inv(design.T @ design + bends.T @ bends)
    return covariance @ design.T @ VALUE / SD, covariance, np.trace(covariance @ design.T @ design)


@pytest.mark.parametrize("starts", [1, 5])
def test_a_curve_is_the_smoother_that_its_prior_defines(starts):
    knots = np.arange(0.0, 21.0, 2.0)
    mean, covariance, effective = posterior(knots)
    result = run("fit", **REQUEST | {"starts": starts})
    curve = result.estimated_curves["c"]
    assert curve.time == knots.tolist()
    assert curve.value == pytest.approx(mean, abs=1e-6)
    assert curve.upper == pytest.approx(mean + Z * np.sqrt(np.diag(covariance)), abs=1e-6)
    assert (result.k, result.k_effective) == (11, pytest.approx(effective))
    assert (result.parameters, result.warnings) == ({}, [])


def test_a_forecast_has_the_curves_future_in_its_bands():
    workspace, times = Workspace(), [19.0, 21.0, 24.0, 27.0]
    job = workspace.run("fit", **REQUEST)
    result = workspace.run("forecast", fit=job.id, times=times, levels=[0.95]).result
    knots = np.arange(0.0, 29.0, 2.0)
    (mean, covariance, _), ahead = posterior(knots), hats(knots, times)
    variance, series = np.diag(ahead @ covariance @ ahead.T), result.series["x"]
    assert result.bands == "hessian"
    assert series.point == pytest.approx(ahead @ mean, abs=1e-6)
    for spread, extra in ((series.curve, 0), (series.observation, SD**2)):
        reach = np.array(spread.bands[0].upper) - series.point
        assert reach == pytest.approx(Z * np.sqrt(variance + extra), rel=1e-3)
    with pytest.raises(InputError, match="Use hessian"):
        workspace.run("forecast", fit=job.id, times=times, bands="bootstrap")


def test_knots_are_counted_back_from_the_end_and_placed_anew_at_each_origin():
    workspace, settings = Workspace(), {key: REQUEST[key] for key in ("dataset", "noise", "starts")}
    runs = workspace.run(
        "backtest", models=[MODEL], origins=[9, 12], horizon=3, **settings
    ).result.runs
    knots = [workspace.job(one.fit).result.estimated_curves["c"].time for one in runs]
    assert knots == [[0, 1, 3, 5, 7, 9], [0, 2, 4, 6, 8, 10, 12]]


def test_a_rate_through_time_is_recovered_with_no_setting_but_a_guess():
    # The rate 0.4 exp(-t/10) adds up to 4 (1 - exp(-t/10)).
    seen = 10 * np.exp(4 * (1 - np.exp(-TIME / 10)))
    model = {"states": {"x": 10}, "equations": {"x": "r*x"}, "curves": {"r": {"value": 0.1}}}
    noise = {"x": {"distribution": "log-normal", "sd": 0.01}}
    job = Workspace().run("fit", model=model, dataset=table(TIME, seen), noise=noise, starts=2)
    curve = job.result.estimated_curves["r"]
    assert curve.value == pytest.approx(0.4 * np.exp(-np.array(curve.time) / 10), rel=1e-4)
    assert job.table("parameters").rows == []
    assert job.plot("estimated-curves").axes[0].get_yscale() == "log"
    assert "r[" not in job.report()


def test_analyses_of_a_fit_report_its_parameters_and_no_knots():
    model = {**MODEL, "parameters": {"a": free(2)}, "observables": {"x": "c", "y": "a + c"}}
    data = {"series": {**table(TIME, VALUE)["series"], **table(TIME, VALUE + 3, "y")["series"]}}
    workspace, noise = Workspace(), {name: {"sd": SD} for name in "xy"}
    job = workspace.run("fit", model=model, dataset=data, noise=noise, starts=1)
    exact = 3 + np.array([-Z, Z]) * SD * np.sqrt(2 / 21)
    assert workspace.run("profiles", fit=job.id).result.parameters["a"].interval == pytest.approx(
        exact, rel=1e-4
    )
    drawn = workspace.run("bootstrap", fit=job.id, replicates=2000).result.parameters
    assert {name: one.interval for name, one in drawn.items()} == {
        "a": pytest.approx(exact, abs=0.006)
    }
    [level] = workspace.run(
        "monte-carlo", fit=job.id, noise_levels=[0.05], replicates=50
    ).result.levels
    assert level.identifiable == {"a": True}


def test_a_curve_that_nothing_shows_draws_one_warning():
    result = fit(
        {**MODEL, "parameters": {"a": free(1)}, "observables": {"x": "a"}},
        table(TIME, VALUE + 5),
        starts=1,
    )
    [message] = [one.message for one in result.warnings if one.code == "undetermined"]
    assert "determine c:" in message
    assert set(result.estimated_curves["c"].lower) == {None}


def test_the_values_of_an_input_may_be_estimated():
    # The rate runs from 1 to 3 over four time units, and then stays.
    time = np.arange(7.0)
    seen = np.where(time < 4, time + time**2 / 4, 8 + 3 * (time - 4))
    model = {
        "parameters": {"k0": free(2), "k1": free(2)},
        "states": {"x": 0},
        "inputs": {"k": {"time": [0, 4], "value": ["k0", "k1"]}},
        "equations": {"x": "k"},
    }
    result = fit(model, table(time, seen), noise={"x": {"sd": 0.1}})
    assert [one.value for one in result.parameters.values()] == pytest.approx([1, 3])
    assert codes(result) == set()
    model["inputs"]["k"] = {"time": [0, 4], "value": ["k0", "2*k1"], "interpolation": "step"}
    assert simulate(model, [0, 6])["x"] == pytest.approx([0, 16])
    model["inputs"]["k"]["value"] = ["x", 1]
    with pytest.raises(InputError, match="x, which is not a parameter"):
        simulate(model, [0, 6])


def test_a_model_may_set_its_start_and_read_a_series_late():
    model = {
        "states": {"x": 0},
        "equations": {"x": 1},
        "observables": {"closing": "x", "late": {"total": "period", "rate": "x"}},
        "offsets": {"closing": 1, "late": 2},
        "t0": 10,
    }
    found = simulate(model, [12, 15])
    assert [found[name] for name in ("x", "closing", "late")] == [
        pytest.approx(values) for values in ([2, 5], [3, 6], [3.5, 6.5])
    ]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"value": -1, "scale": "log"}, "must be above 0"),
        ({"spacing": 0.01}, "knots of c is over the limit"),
        ({"value": {"time": [0], "value": ["s"]}}, "must hold numbers"),
        ({"slope": {"distribution": "uniform"}}, "must be normal"),
    ],
)
def test_a_curve_that_cannot_be_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        run("fit", **REQUEST | {"model": {**MODEL, "curves": {"c": CURVE | change}}})


def test_methods_that_cannot_take_a_curve_say_so():
    with pytest.raises(InputError, match="cannot estimate a curve"):
        fit(MODEL, REQUEST["dataset"], method="integral")
    with pytest.raises(InputError, match="estimated curve"):
        run("structural", model=MODEL)


def test_a_level_after_the_data_holds_at_its_own_time():
    level = {"time": 26, "prior": {"distribution": "normal", "mean": 0.3, "sd": 1e-4}}
    workspace = Workspace()
    job = workspace.run(
        "fit", **REQUEST | {"model": MODEL | {"curves": {"c": CURVE | {"level": level}}}}
    )
    knots = np.arange(0.0, 27.0, 2.0)
    mean, covariance, _ = posterior(knots)
    exact = mean + covariance[-1] * (0.3 - mean[-1]) / (covariance[-1, -1] + 1e-8)
    ahead = workspace.run("forecast", fit=job.id, times=[20, 26, 30]).result.series["x"]
    assert ahead.point[:2] == pytest.approx([exact[10], 0.3], abs=1e-5)
    assert job.result.warnings == []


def test_an_overflow_at_a_far_time_leaves_the_nearer_band_whole():
    model = {
        "states": {"x": 1},
        "flows": [{"to": "x", "rate": "c*x"}],
        "curves": {"c": {"value": 0.1, "scale": "linear", "spacing": 5, "roughness": 0.5}},
    }
    workspace, data = Workspace(), table(TIME, np.exp(0.1 * TIME + VALUE / 10))
    job = workspace.run("fit", model=model, dataset=data, noise="log-normal", starts=1)
    near, far = (workspace.run("forecast", fit=job.id, times=t).result for t in ([21], [21, 100]))
    assert far.series["x"].curve.bands[-1].upper[1] > 1e200
    assert far.series["x"].curve.bands[-1].upper[0] == pytest.approx(
        near.series["x"].curve.bands[-1].upper[0], rel=1e-4
    )


@pytest.mark.parametrize("changes", [{"value": 1e-101}, {"value": 1e300}, {"knots": [0, 1e-300]}])
def test_the_default_roughness_stays_in_range(changes):
    model = MODEL | {"curves": {"c": {"value": 1, "scale": "linear"} | changes}}
    assert run("simulation", model=model, times=[0]).series["x"].final == changes.get("value", 1)


def test_a_simulation_follows_the_first_guess_between_given_knots():
    curve = {"value": {"time": [0, 5, 10], "value": [1, 10, 1]}, "knots": [0, 10]}
    result = run("simulation", model=MODEL | {"curves": {"c": curve}}, times=[0, 5])
    assert result.series["x"].final == pytest.approx(10)
