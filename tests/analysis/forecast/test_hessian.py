"""Bands from the Hessian, and anchoring, against the closed forms of a straight line."""

import numpy as np
import pytest
from scipy import stats

from hivfit import Workspace
from tests.specimens import codes, constant, free, one_state, table

TIME = np.arange(8.0)
VALUE = np.array([2.9, 4.2, 4.4, 6.3, 6.6, 8.4, 8.7, 10.3])
AHEAD = np.array([8.0, 12.0])
LINE = one_state("b", "a", a=free(1), b=free(1))
Z = stats.norm.ppf(0.975)


def forecast(model, noise="normal", value=VALUE, **request):
    workspace = Workspace()
    job = workspace.run("fit", model=model, dataset=table(TIME, value), noise=noise, starts=2)
    request = {"times": AHEAD.tolist(), "levels": [0.5, 0.95], **request}
    return workspace.run("forecast", fit=job.id, **request).result


def reaches(series, part="curve"):
    band = getattr(series, part).bands[-1]
    return np.subtract(series.point, band.lower), np.subtract(band.upper, series.point)


def test_a_line_gets_students_bands():
    line = stats.linregress(TIME, VALUE)
    variance = np.sum((VALUE - line.intercept - line.slope * TIME) ** 2) / 6
    leverage = 1 / 8 + (AHEAD - TIME.mean()) ** 2 / np.sum((TIME - TIME.mean()) ** 2)
    series = forecast(LINE, bands="hessian").series["x"]
    for part, extra in (("curve", 0), ("observation", 1)):
        exact = stats.t.ppf(0.975, 6) * np.sqrt(variance * (leverage + extra))
        assert reaches(series, part) == (pytest.approx(exact, rel=1e-3),) * 2
    half = series.curve.bands[0].upper - np.array(series.point)
    assert half == pytest.approx(stats.t.ppf(0.75, 6) * np.sqrt(variance * leverage), rel=1e-3)


def test_log_normal_noise_gives_bands_on_the_log_scale():
    noise = {"x": {"distribution": "log-normal", "sd": 0.4}}
    band = forecast(constant(), noise, bands="hessian").series["x"].observation.bands[-1]
    exact = np.log(VALUE).mean() + np.array([-Z, Z]) * 0.4 * np.sqrt(1 + 1 / 8)
    assert np.log([band.lower[0], band.upper[0]]) == pytest.approx(exact, rel=1e-3)


def test_new_counts_scatter_as_counts():
    result = forecast(constant(), "poisson", [100] * 8, bands="hessian", replicates=20_000)
    band = result.series["x"].observation.bands[-1]
    # With a flat prior on the log of the mean, a new count is negative binomial.
    exact = stats.nbinom.ppf([0.025, 0.975], 800, 8 / 9)
    assert [band.lower[0], band.upper[0]] == pytest.approx(exact, abs=1)


def test_a_fixed_parameter_with_a_prior_widens_bands_by_what_a_refit_cannot_undo():
    # With the slope b moved, the intercept follows, and the line turns about the data's middle.
    slope = {"value": 1, "prior": {"distribution": "normal", "mean": 1, "sd": 0.1}}
    series = forecast(one_state("b", "a", a=free(1), b=slope), {"x": {"sd": 0.5}}).series["x"]
    exact = Z * np.sqrt(0.5**2 / 8 + (0.1 * (AHEAD - TIME.mean())) ** 2)
    assert reaches(series) == (pytest.approx(exact, rel=1e-3),) * 2


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        ({"distribution": "uniform"}, stats.uniform(0.1, 0.8)),
        ({"distribution": "log-uniform"}, stats.loguniform(0.1, 0.9)),
        ({"distribution": "beta", "mean": 0.5, "sd": 1 / 18}, stats.beta(40, 40)),
        ({"distribution": "gamma", "mean": 0.5, "sd": 0.05}, stats.gamma(100, scale=0.005)),
        ({"distribution": "normal", "mean": 0.5, "sd": 0.4}, stats.truncnorm(-1, 1, 0.5, 0.4)),
    ],
)
def test_a_scenario_carries_the_prior_of_its_effect(prior, law):
    model = {
        "parameters": {
            "a": free(1),
            "on": 0,
            "e": {"value": 0.5, "bounds": [0.1, 0.9], "prior": prior},
        },
        "states": {"x": "a"},
        "equations": {"x": 0},
        "observables": {"deaths": "10*(1 - on*e)"},
    }
    result = forecast(model, scenarios={"care": [{"parameter": "on", "since": 8, "value": 1}]})
    band = result.scenarios["care"].deaths_averted.curve.bands[-1]
    assert [band.lower[-1], band.upper[-1]] == pytest.approx(40 * law.ppf([0.025, 0.975]), rel=2e-3)


@pytest.mark.parametrize("bands", ["bootstrap", "hessian"])
def test_an_anchor_adds_the_last_residuals(bands):
    line = stats.linregress(TIME, VALUE)
    residuals = VALUE - line.intercept - line.slope * TIME
    request = {"times": [3, 8, 12], "bands": bands, "replicates": 200}
    plain, moved = (forecast(LINE, anchor=on, **request).series["x"] for on in (False, True))
    shift = np.array([0, 1, 1]) * (2 * residuals[-1] + residuals[-2]) / 3
    assert moved.point == pytest.approx(plain.point + shift)
    assert moved.curve.bands[-1].upper == pytest.approx(plain.curve.bands[-1].upper + shift)


def test_under_log_normal_noise_it_multiplies():
    series = forecast(constant(), "log-normal", anchor=True, replicates=200).series["x"]
    assert series.point == pytest.approx([VALUE[-1] ** (2 / 3) * VALUE[-2] ** (1 / 3)] * 2)


def test_a_number_averted_keeps_its_sign_however_wide_its_band():
    model = constant() | {"observables": {"deaths": "k*a"}}
    model["parameters"]["k"] = 1
    noise = {"x": {"distribution": "log-normal", "sd": 2}}
    halved = {"care": [{"parameter": "k", "since": 8, "factor": 0.5}]}
    result = forecast(model, noise, bands="hessian", scenarios=halved)
    band = result.scenarios["care"].deaths_averted.curve.bands[-1]
    spread = np.sqrt(1 / 8) * 2 * np.array([-Z, Z])
    exact = 4 * 0.5 * np.exp(np.log(VALUE).mean() + spread)
    assert [band.lower[-1], band.upper[-1]] == pytest.approx(exact, rel=3e-3)


def test_an_anchor_leaves_alone_what_a_change_in_the_past_averts():
    model = constant() | {"observables": {"deaths": "k*a"}}
    model["parameters"]["k"] = 1
    workspace = Workspace()
    data = table(TIME, VALUE, "deaths")
    job = workspace.run("fit", model=model, dataset=data, noise="log-normal", starts=1)
    changes = {str(at): [{"parameter": "k", "since": at, "value": 0}] for at in (2, 8)}
    request = {"times": [12], "scenarios": changes, "anchor": True, "bands": "hessian"}
    past, future = workspace.run("forecast", fit=job.id, **request).result.scenarios.values()
    assert past.deaths_averted.point == pytest.approx([10 * stats.gmean(VALUE)])
    assert future.deaths_averted.point == pytest.approx([4 * stats.gmean(VALUE[[-1, -1, -2]])])


@pytest.mark.parametrize(
    ("noise", "last", "code"),
    [("normal", 33, "anchored_below_zero"), ("poisson", 0, "not_anchored")],
)
def test_an_anchor_that_cannot_serve_is_told(noise, last, code):
    model = one_state("-k*x", "a", a=free(300), k=free(0.3))
    value = [305, 218, 168, 120, 93, 66, 45, last]
    request = {"times": [10, 20], "bands": "hessian"}
    assert code in codes(forecast(model, noise, value, anchor=True, **request))
    assert code not in codes(forecast(model, noise, value, **request))


def test_a_gain_that_peaks_near_the_estimate_is_not_given_a_short_band():
    model = constant() | {"observables": {"deaths": "k*exp(-(a - 6.5)^2)"}}
    model["parameters"]["k"] = 1
    stopped = {"care": [{"parameter": "k", "since": 11, "value": 0}]}
    result = forecast(model, {"x": {"sd": 3}}, VALUE - 0.5, bands="hessian", scenarios=stopped)
    gap = 6.5 - (VALUE.mean() - 0.5)
    slope = 2 * gap * np.exp(-(gap**2))
    up = reaches(result.scenarios["care"].deaths_averted)[1][-1]
    assert up == pytest.approx(Z * slope * 3 / np.sqrt(8), rel=2e-3)
