"""The integrators against closed forms and scipy, through the public interface."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq

from hivfit import AnalysisError, InputError
from tests.specimens import SIR, codes, decay, one_state, run, simulate


@pytest.mark.parametrize(
    ("rate", "start", "exact"),
    [
        ("-0.5*x", 100, lambda t: 100 * np.exp(-t / 2)),
        ("-0.5*x", 1e-20, lambda t: 1e-20 * np.exp(-t / 2)),
        ("x*(1 - x/50)", 1, lambda t: 50 / (1 + 49 * np.exp(-t))),
        ("cos(t)", 0, np.sin),
        ("exp(-x)", 0, np.log1p),
        ("x^-2", 1, lambda t: np.cbrt(1 + 3 * t)),
        ("x^0.25", 1, lambda t: (1 + 0.75 * t) ** (4 / 3)),
        ("-x*log(x)", 2, lambda t: 2 ** np.exp(-t)),
        ("tanh(t)", 0, lambda t: np.log(np.cosh(t))),
        ("min(t, 2)", 0, lambda t: np.where(t < 2, t**2 / 2, 2 * t - 2)),
        ("-1e5*(x - sin(t)) + cos(t)", 0, np.sin),
    ],
)
def test_closed_forms(rate, start, exact):
    times = np.array([0, 0.3, 1, 2.5, 7, 10])
    assert simulate(one_state(rate, start), times)["x"] == pytest.approx(exact(times), 1e-8, 0)


def test_the_vector_exponential_is_right_to_rounding_over_its_whole_range():
    times = np.linspace(-708, 709.7, 2001)
    model = {**one_state(0, 0), "observables": {"y": "exp(t)"}}
    assert simulate(model, times)["y"] == pytest.approx(np.exp(times), rel=1e-15, abs=0)
    assert simulate(model, [-1e9, -745, 710])["y"] == [0, math.exp(-745), None]


def test_time_runs_on_the_datas_axis_and_rows_keep_their_order():
    expected = [36.7879, 60.6531, 36.7879]
    assert simulate(decay(), [2002, 2001, 2002], t0=2000)["x"] == pytest.approx(expected, abs=5e-5)
    with pytest.raises(InputError, match="1999 is before t0 = 2000"):
        simulate(decay(), [1999, 2001], t0=2000)


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("100*(step(t - 50) - step(t - 50.1))", 10),
        ("100*step(0.05 - abs(t - 50))", 10),
        ("100*step((t - 50)*(50.1 - t))", 10),
        ("1e6*step(t - 50)*step(50.00001 - t)", 10),
        ("max(0, 1 - 1000*abs(t - 50.03))", 1e-3),
        ("step(sin(t))", 16 * math.pi),
        *[
            (f"step(sin({2 * math.pi}*t) - {level})", 100 * math.acos(level) / math.pi)
            for level in (-0.9, -0.3, 0.2, 0.5, 0.7, 0.99)
        ],
        ("tanh((t - 50.33)/0.001) - tanh((t - 50.34)/0.001)", 0.02),
        ("step(-t)", 0),
        ("step(t)", 100),
        ("step(step(t - 30) - 0.5)", 70),
        ("step(7 - x)", 7),
        ("1 + step(x - 10)", 190),
        ("exp(-((t - 50.2)/0.05)^2)", 0.05 * math.sqrt(math.pi)),
        ("exp(-((t - 50.237)/1e-4)^2)", 1e-4 * math.sqrt(math.pi)),
        ("exp(-(t - 50.237)*(t - 50.237)/2e-8)", 1e-4 * math.sqrt(2 * math.pi)),
        ("logistic(1e4*(t - 50.237)) - logistic(1e4*(t - 50.238))", 1e-3),
        ("1 + 1e4*exp(-((t - 50.237)/1e-4)^2)", 100 + math.sqrt(math.pi)),
        ("t^2 + exp(-t)", 1e6 / 3 + 1),
    ],
)
def test_no_pulse_or_switch_is_stepped_over(rate, area):
    assert simulate(one_state(rate, 0), [0, 100])["x"][1] == pytest.approx(area, rel=1e-8)


def test_an_observable_switches_at_the_very_time():
    model = {**decay(), "observables": {"on": "step(t - 2005.1)"}}
    assert simulate(model, [1990, 2005, 2005.1])["on"] == [0, 0, 1]


@pytest.mark.parametrize(
    ("model", "code", "said"),
    [
        (one_state("x^2", 1), "blow_up", "x grows without bound at t = (1|0.9999)"),
        (one_state("1000*x", 1), "blow_up|undefined_rate", "t = 0.7"),
        (one_state("x/(2*x)", 0), "undefined_rate", r"t = 0, x/\(2\*x\) is undefined.* 0 and 0"),
        (one_state("sqrt(1 - t)", 0), "undefined_rate", "t = (1|0.9999)"),
        (one_state("max(0, sqrt(-x))", 1), "undefined_rate", r"sqrt\(-x\)"),
        (one_state("-1 - 2*floor(x)", 0.5), "chattering_switch", r"t = 0.(5|49999).*floor\(x\)"),
        (one_state("cos(1e9*t)", 1), "too_many_steps", "only reached"),
    ],
)
def test_no_solution_is_a_failure_that_names_time_and_cause(model, code, said):
    with pytest.raises(AnalysisError, match=said) as caught:
        simulate(model, [0, 2])
    assert caught.value.code in code


def test_a_state_may_run_out_in_finite_time():
    assert simulate(one_state("-sqrt(x)", 1), [0, 1, 3])["x"] == [1, pytest.approx(0.25), 0]


def test_an_epidemic_ends_at_its_final_size_with_nobody_negative():
    series = simulate(SIR, np.linspace(0, 1000, 101))
    final_size = brentq(lambda s: s - 990 * math.exp(-2 * (1000 - s) / 1000), 1, 500)
    assert series["S"][-1] == pytest.approx(final_size, rel=1e-9)
    assert min(min(values) for values in series.values()) >= 0


def test_a_rebound_from_a_very_deep_trough_is_followed():
    result = run("simulation", model=one_state("(t - 13)*x", 1), times=[0, 26])
    assert result.series["x"].value[1] == pytest.approx(1, rel=1e-6)


def test_a_rate_of_1e5_beside_a_rate_of_a_tenth():
    model = {"states": {"a": 1, "b": 0}, "equations": {"a": "-1e5*a + b", "b": "1e5*a - 1.1*b"}}
    series, matrix = simulate(model, [0, 1e-5, 1, 100]), np.array([[-1e5, 1], [1e5, -1.1]])
    expected = np.array([expm(matrix * t)[:, 0] for t in (0, 1e-5, 1, 100)])
    assert pytest.approx(expected, rel=1e-6, abs=0) == np.array([series["a"], series["b"]]).T


def test_robertsons_stiff_problem_against_radau():
    equations = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    times = [0, 1, 100, 1e5]
    series = simulate({"states": {"a": 1, "b": 0, "c": 0}, "equations": equations}, times)

    def rates(_, y):
        net = 0.04 * y[0] - 1e4 * y[1] * y[2]
        return [-net, net - 3e7 * y[1] ** 2, 3e7 * y[1] ** 2]

    expected = solve_ivp(rates, (0, 1e5), [1, 0, 0], "Radau", times, rtol=1e-10, atol=1e-16).y
    assert np.array([series[name] for name in "abc"]) == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_stiff_problem_that_needs_row_exchanges():
    model = {"states": {"x": 1, "v": 0}, "equations": {"x": "v", "v": "-1e6*x - 1000001*v"}}
    exact = (1e6 * math.exp(-5)) / (1e6 - 1)
    assert simulate(model, [0, 5])["x"][1] == pytest.approx(exact, rel=1e-8)


def test_chaos_is_flagged():
    equations = {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}
    lorenz = {"states": dict.fromkeys("xyz", 1), "equations": equations}
    assert codes(run("simulation", model=lorenz, times=[0, 5])) == set()
    assert codes(run("simulation", model=lorenz, times=[0, 60])) == {"inaccurate_solution"}


def test_an_observable_that_is_zero_but_for_rounding_is_not_flagged():
    model = {**SIR, "observables": {"lost": "1000 - S - I - R"}}
    assert codes(run("simulation", model=model, times=[0, 100])) == set()


def test_a_compartment_drained_below_zero_is_flagged():
    model = {"states": {"S": 1}, "flows": [{"from": "S", "rate": 1}]}
    assert codes(run("simulation", model=model, times=[0, 2])) == {"negative_state"}


def test_an_undefined_observable_is_null_with_a_warning():
    model = {**one_state(1, 0), "observables": {"y": "log(x)"}}
    result = run("simulation", model=model, times=[0, 1])
    assert result.series["y"].value == [None, pytest.approx(0, abs=1e-12)]
    assert codes(result) == {"undefined_observable"}


def test_the_peak_is_found_between_the_times_asked_for():
    series = run("simulation", model=one_state("exp(-t) - x", 0), times=[0, 30]).series["x"]
    assert series.peak.value == pytest.approx(1 / math.e, rel=1e-9)
    assert series.peak.time == pytest.approx(1, abs=1e-4)
    assert series.final == pytest.approx(30 * math.exp(-30), rel=1e-6)
