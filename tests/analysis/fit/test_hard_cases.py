"""Fits with vanishing values, jumps, dates and short series, against regressions and scipy."""

import numpy as np
import pytest
from scipy import optimize, stats

from hivfit import Workspace
from tests.specimens import codes, fit, free, one_state, run, simulate, table


def noise(count, seed=1):
    return np.random.default_rng(seed).standard_normal(count)


def curve(formula, **parameters):
    return {**one_state(0, 1, **parameters), "observables": {"y": formula}}


CLEARANCE = one_state("-k*x", "a", k=free(0.5), a=free(1e5))


@pytest.mark.parametrize("last", [30, 60])
def test_log_normal_noise_follows_a_series_down_many_orders(last):
    times = np.linspace(0, last, 16)
    logs = 14 - times + 0.1 * noise(16)
    line = stats.linregress(times, logs)
    data = table(times, np.exp(logs).tolist())
    k = fit(CLEARANCE, data, noise="log-normal").parameters["k"]
    assert (k.value, k.se) == pytest.approx((-line.slope, line.stderr), rel=1e-6)


def test_a_small_known_sd_makes_a_tiny_value_count():
    times = np.linspace(0, 50, 11)
    sd = 0.05 * np.exp(14 - times)
    seen = np.exp(14 - times) + sd * noise(11)
    best, _ = optimize.curve_fit(lambda t, k, b: np.exp(b - k * t), times, seen, [1, 14], sd)
    found = fit(CLEARANCE, table(times, seen.tolist(), sd=sd.tolist()))
    assert found.parameters["k"].value == pytest.approx(best[0], rel=1e-6)


def test_refits_follow_a_series_down_many_orders():
    """The mean absolute error of a regression's slope is its sd times the root of 2/pi."""
    times, workspace = np.linspace(0, 30, 16), Workspace()
    data = table(times, np.exp(14 - times + 0.001 * noise(16)).tolist())
    job = workspace.run("fit", model=CLEARANCE, dataset=data, noise="log-normal")
    [level] = workspace.run("monte-carlo", fit=job.id, noise_levels=[0.05]).result.levels
    expected = 5 * np.sqrt(2 / np.pi / (16 * times.var()))
    assert level.are["k"] == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(
    "switch",
    ["t - lag - since", "-since + t", "2*t - 2*since", "t/since - 1", "t + lag - since"],
)
def test_a_date_is_known_however_it_is_written(switch):
    times, workspace = np.arange(1990.0, 2011), Workspace()
    seen = 100 * np.exp(-0.1 * np.maximum(times - 2001.3, 0)) + noise(21)
    found = []
    for written in (switch, "t - since"):
        model = one_state(f"-k*x*step({written})", 100, k=free(0.2), since=free(2000), lag=0)
        job = workspace.run("fit", model=model, dataset=table(times, seen.tolist()))
        found.append(workspace.run("monte-carlo", fit=job.id, replicates=100).result)
    assert "are_of_date" in codes(found[0])
    assert found[0].levels[1].are == pytest.approx(found[1].levels[1].are, rel=1e-2)


@pytest.mark.parametrize("method", ["levenberg-marquardt", "nelder-mead"])
def test_a_jump_in_an_observed_rate_is_tried_between_all_observations(method):
    times = np.arange(20.0)

    def deaths(since, gamma, drop):
        alive = 1000 * np.exp(-gamma * (times - drop * np.maximum(times - since, 0)))
        return gamma * (1 - drop * (times >= since)) * alive

    seen = deaths(8.5, 0.1, 0.6) + 2 * noise(20)
    least = min(
        optimize.least_squares(
            lambda values: deaths(*values) - seen,
            [time + 0.5, 0.1, 0.5],
            bounds=([time + 1e-9, 0, 0], [time + 1, 1, 1]),
        ).cost
        for time in times[:-1]
    )
    model = {
        "parameters": {"gamma": free(0.2), "drop": free(0.5, [0, 1]), "since": free(3.5)},
        "states": {"I": 1000},
        "flows": [{"name": "dying", "from": "I", "rate": "gamma*(1 - drop*step(t - since))*I"}],
        "observables": {"x": "dying"},
    }
    result = fit(model, table(times, seen.tolist()), starts=1, method=method)
    assert result.sse == pytest.approx(2 * least, rel=1e-6)
    assert "jump_in_series" in codes(result)


def test_a_short_series_with_its_own_sd_gets_students_interval():
    short, long = np.array([9.0, 10, 12]), 10 + noise(40)
    model = {
        "parameters": {"a": free(10), "b": free(10)},
        "states": {"x": "a", "y": "b"},
        "equations": {"x": 0, "y": 0},
    }
    series = table(range(3), short)["series"] | table(range(40), long, "y")["series"]
    workspace = Workspace()
    job = workspace.run("fit", model=model, dataset={"series": series}, noise={"x": "normal"})
    laws = [stats.t(len(seen) - 1, seen.mean(), stats.sem(seen)) for seen in (short, long)]
    for name, law in zip("ab", laws, strict=True):
        assert job.result.parameters[name].interval == pytest.approx(law.interval(0.95), rel=1e-6)
    profile = workspace.run("profiles", fit=job.id, profile=["a"]).result.parameters["a"]
    assert profile.interval == pytest.approx(laws[0].interval(0.95), rel=1e-4)
    drawn = workspace.run("bootstrap", fit=job.id, replicates=10_000).result.parameters["a"]
    assert laws[0].cdf(drawn.interval) == pytest.approx([0.025, 0.975], abs=0.006)


def test_refits_that_creep_to_zero_count_as_on_the_bound():
    """The slope is 0.14 and its sd at this noise 0.16, so a fifth of the refits want it below 0."""
    workspace, data = Workspace(), table(range(5), [10, 10.3, 10.1, 10.5, 10.6], "y")
    job = workspace.run("fit", model=curve("a + b*t", a=free(10), b=free(1)), dataset=data)
    result = workspace.run("monte-carlo", fit=job.id, noise_levels=[0.05]).result
    assert "refits_at_bound" in codes(result)


@pytest.mark.parametrize("large", [1e5, 1e6])
def test_the_are_of_a_parameter_that_only_a_far_smaller_series_shows(large):
    """y alone determines j, so the ARE is that of scipy's refits of y alone."""
    times, workspace = np.arange(10.0), Workspace()
    small = np.exp(-0.05 * times)
    model = {
        "parameters": {"k": free(0.3), "j": free(0.05)},
        "states": {"x": large, "y": 1},
        "equations": {"x": "-k*x", "y": "-j*y"},
    }
    series = table(times, large * np.exp(-0.3 * times))["series"]
    series |= table(times, small, "y")["series"]
    job = workspace.run("fit", model=model, dataset={"series": series}, starts=1)
    levels = workspace.run("monte-carlo", fit=job.id, noise_levels=[0.05, 0.3]).result.levels
    for level in levels:
        refits = [
            optimize.curve_fit(lambda t, j: np.exp(-j * t), times, small * (1 + error), [0.05])[0]
            for error in level.noise_level * noise((1000, 10))
        ]
        expected = 100 * np.abs(np.array(refits) / 0.05 - 1).mean()
        assert level.are["j"] == pytest.approx(expected, abs=4 * level.are_se["j"])


def test_setting_a_parameter_that_nothing_uses_is_reported():
    model = one_state("-k*x", 100, k=free(0.5), stay="1/k")
    data, change = table(range(3), [100, 60, 37]), {"parameters": {"stay": 10}}
    assert "unused_parameter" in codes(fit(model, data, **change))
    assert "unused_parameter" in codes(run("simulation", model=model, times=[0, 1], **change))
    assert not codes(run("simulation", model=model, times=[0, 1], parameters={"k": 1}))


@pytest.mark.parametrize("interpolation", ["linear", "step"])
@pytest.mark.parametrize("seed", range(4))
def test_an_input_that_returns_to_zero_is_exactly_zero(seed, interpolation):
    times, values = np.arange(2000, 2021, 3), [*np.abs(noise(6, seed)).round(2), 0]
    given = {"time": times.tolist(), "value": values, "interpolation": interpolation}
    model = {**one_state("sqrt(u)", 0), "inputs": {"u": given}, "observables": {"y": "u"}}
    found = simulate(model, [*times, 2030])
    assert found["y"] == pytest.approx([*values, 0], rel=1e-14, abs=0)
    assert found["x"][-1] == pytest.approx(found["x"][-2], rel=1e-9)
