"""floor, mod, comparisons and if, and switches that slide, against closed forms and scipy."""

import math
import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hivfit import AnalysisError
from tests.engine.test_kernels import assert_sensitivities_match_differences, solver_for
from tests.specimens import codes, fit, free, one_state, run, simulate, table


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("t - floor(t)", 50),
        ("ceil(t)", 5050),
        ("floor(-t)", -5050),
        ("t % 0.1", 5),
        ("mod(t, -4)", -200),
        ("floor(sqrt(t))", sum(k * (2 * k + 1) for k in range(10))),
        ("floor(1.5*sin(t)^2)", 32 * (math.pi - 2 * math.asin(math.sqrt(2 / 3)))),
        ("if(mod(t, 7) < 1e-4, 1e4, 0)", 15),
        ("if(3 <= mod(t, 7) < 3.001, 1e3, 0)", 14),
        ("mod(t, 10) >= 8 or mod(t, 10) < 1", 30),
        ("t > 20 and not t > 50", 30),
        ("mod(floor(t), 7) == 2", 14),
        ("floor(t) != 3", 99),
        ("mod(mod(t, 10), 3) < 1", 40),
        ("floor(min(t, 5))", 485),
        ("step(step(t - 30) - 1)", 70),
        ("max(0, 3 - t)^2 <= 0", 97),
        ("if(max(0, t - 40), 1, 0)", 60),
        ("exp(-((mod(t, 10) - 3.3)/1e-3)^2)", 1e-2 * math.sqrt(math.pi)),
        ("mod(t, 0.7)^1.5", (142 * 0.7**2.5 + 0.6**2.5) / 2.5),
        ("1 + if(t > 19, sqrt(t - 19), 0)", 586),
        ("if(t < 9, sqrt(9 - t), 0)", 18),
        ("t > 3 and log(t - 3) > 0", 96),
        ("if(x < 10, 1, 3)", 280),
        ("if(x < 1, 1, 1/floor(x))", 14 + 8 / 14),
        ("1 + (mod(x, 3) < 1)", 120),
    ],
)
def test_every_jump_is_located(rate, area):
    result = run("simulation", model=one_state(rate, 0), times=[0, 100])
    assert result.series["x"].final == pytest.approx(area, rel=1e-8)
    assert result.warnings == []


def test_school_terms_far_from_time_zero():
    model = one_state("if(mod(t, 1) < 0.25, 0.3, -0.1)*x", 1)
    assert simulate(model, [1990, 2020.25])["x"][1] == pytest.approx(math.exp(0.075), rel=1e-7)


@pytest.mark.parametrize(
    ("start", "slope", "rate", "area"),
    [
        (1, -1, "if(x > 0, log(x), 0)", -1),
        (-1, 1, "if(x > 0, x*log(x), 0)", -0.25),
        (-1, 0, "if(x > 0, log(x), 2)", 4),
        (0, 1, "if(x > 0, sin(x)^2/x*x/sin(x), 0)", 1 - math.cos(2)),
        (0, 0, "if(x == 0, 1, 1/x)", 2),
    ],
)
def test_an_undefined_branch_that_is_not_taken_does_no_harm(start, slope, rate, area):
    model = {"states": {"x": start, "y": 0}, "equations": {"x": slope, "y": rate}}
    assert simulate(model, [0, 2])["y"][1] == pytest.approx(area, rel=1e-7)


@pytest.mark.parametrize("rate", ["if(t > 1, log(1 - t), 0)", "if(log(1 - t) > 5, 1, 2)"])
def test_an_undefined_branch_or_condition_that_counts_is_a_failure(rate):
    with pytest.raises(AnalysisError, match=r"t = (1|0\.9999)") as caught:
        simulate(one_state(rate, 0), [0, 2])
    assert caught.value.code == "undefined_rate"


@pytest.mark.parametrize("stiff", [False, True])
@pytest.mark.parametrize(
    "rate",
    [
        "mod(t, b) - a*x",
        "-x*if(mod(t - a, b) < a, 1, 0.1)",
        "a*floor(t/b) - ceil(a*t)*x/9",
        "a + floor(b*x)/9",
        "if(x > b, a/9, a*x)",
        "if(x < 0, log(-a*x), -b*x/9)",
        "if(t > b, (t - b)^2.5*a, 0)/9",
        "a*t/3 - b*step(x - 0.5)*0.55",
        "if(x > a, -b, sin(t + a))",
    ],
)
def test_sensitivities_match_differences(rate, stiff):
    model = one_state(rate, 1, a=free(0.61), b=free(2.3))
    if stiff:
        model["states"]["y"], model["equations"]["y"] = 0, "1e6*(x - y)"
    assert_sensitivities_match_differences(*solver_for(model))


def test_they_work_in_parameters_initial_values_and_observables():
    model = one_state(0, "if(n > 2, ceil(n/2), log(-n))", n="mod(m, 7)", m=12)
    model["observables"] = {"day": "t % 7", "safe": "if(t > 0, log(t), -1)", "late": "t >= 7"}
    assert simulate(model, [0, 7, 8]) == {
        "x": [3, 3, 3],
        "day": [0, 0, 1],
        "safe": [-1, pytest.approx(math.log(7)), pytest.approx(math.log(8))],
        "late": [0, 1, 1],
    }


def test_the_peak_of_a_narrow_weekly_pulse():
    model = one_state(0, 0)
    model["observables"] = {"y": "if(2 <= mod(t, 7) < 2.0001, t, 0)"}
    peak = run("simulation", model=model, times=[0, 700]).series["y"].peak
    assert peak.value == pytest.approx(695.0001, rel=1e-8)


def doses(rate="nu*step(S)"):
    return {
        "parameters": {"nu": 1000},
        "states": {"S": 99990, "I": 10, "R": 0, "V": 0},
        "flows": [
            {"from": "S", "to": "I", "rate": "0.3*S*I/1e5"},
            {"from": "I", "to": "R", "rate": "0.14*I"},
            {"from": "S", "to": "V", "rate": rate, "name": "vaccinating"},
            {"from": "V", "to": "S", "rate": "V/365"},
        ],
        "observables": {"doses": "vaccinating"},
    }


@pytest.mark.parametrize("rate", ["nu*step(S)", "if(S > 0, nu, 0)", "nu*(1 - (S <= 0))"])
def test_doses_equal_the_inflow_once_nobody_is_left(rate):
    def rates(_, y):
        infections = 0.3e-5 * y[0] * y[1]
        return [y[2] / 365 - infections - 1000, infections - 0.14 * y[1], 1000 - y[2] / 365]

    def empty(_, y):
        return y[0]

    empty.terminal = True
    first = solve_ivp(
        rates, (0, 200), [99990, 10, 0], "DOP853", events=empty, rtol=1e-12, atol=1e-9
    )
    when, (_, infected, vaccinated) = first.t[-1], first.y[:, -1]
    result = run("simulation", model=doses(rate), times=[0, 200])
    assert {name: result.series[name].final for name in ("S", "I", "V", "doses")} == pytest.approx(
        {
            "S": 0,
            "I": infected * math.exp(-0.14 * (200 - when)),
            "V": vaccinated,
            "doses": vaccinated / 365,
        },
        rel=1e-7,
    )
    [note] = result.warnings
    assert note.code == "sliding_switch"
    assert f"t = {when:.6g}" in note.message
    assert "S = 0" in note.message


@pytest.mark.parametrize(
    ("rate", "start", "times", "expected"),
    [
        ("1 - 2*step(x)", 1, [0.5, 2], [0.5, 0]),
        ("t - 2*step(x)", 0, [1, 2, 4], [0, 0, 2]),
        ("1 - t/2 - 3*step(x)", 0, [1, 4], [0, -1]),
        ("if(x > t/2, 0, 1)", 1, [1, 6], [1, 3]),
        ("1 - if(t < 3, 2, 0.5)*step(x)", 1, [3, 5], [0, 1]),
        ("1 - 2*step(x - if(t < 3, 0, 1))", 1, [2, 3.5, 9], [0, 0.5, 1]),
        ("1.5 + sin(t) - 9*step(x - 4)", 4, [50], [4]),
    ],
)
def test_a_slide_ends_when_one_side_stops_pushing(rate, start, times, expected):
    result = run("simulation", model=one_state(rate, start), times=times, t0=0)
    assert result.series["x"].value == pytest.approx(expected, abs=1e-8)
    assert codes(result) == {"sliding_switch"}


def test_an_event_lifts_a_state_off_its_switch():
    model = one_state("1 - 2*step(x)", 0) | {"events": [{"time": 1, "every": 3, "set": {"x": 2}}]}
    assert simulate(model, [0, 2, 3.5, 4.5])["x"] == pytest.approx([0, 1, 0, 1.5], abs=1e-9)


def test_a_queue_behind_a_queue_slides_too():
    flows = [
        {"from": "B", "to": "C", "rate": "3*step(B)"},
        {"from": "A", "to": "B", "rate": "2*step(A)"},
        {"to": "A", "rate": "1 + sin(t)/2"},
    ]
    series = simulate({"states": {"A": 1, "B": 4, "C": 0}, "flows": flows}, [0, 20])
    assert [series[name][1] for name in "ABC"] == pytest.approx([0, 0, 25.5 - math.cos(20) / 2])


def test_a_slide_along_a_curved_switch():
    equations = {"x": "-y + x*if(x^2 + y^2 < 1, 1, -1)", "y": "x + y*if(x^2 + y^2 < 1, 1, -1)"}
    series = simulate({"states": {"x": 0.1, "y": 0}, "equations": equations}, [0, 30])
    assert (series["x"][1], series["y"][1]) == pytest.approx((math.cos(30), math.sin(30)), 1e-7)


def test_a_compartment_that_just_empties_is_no_slide():
    model = doses()
    model["flows"].pop()
    assert codes(run("simulation", model=model, times=[0, 200])) == set()


def test_a_compartment_fills_again_after_a_slide():
    """Doses fall short of the inflow while sin(t) < -1/2, and then catch up."""
    model = one_state("300 - 600*(1 + sin(t))*step(x)", 0)
    result = run("simulation", model=model, times=[0, 11 * math.pi / 6 + 20 * math.pi])
    assert result.series["x"].final == pytest.approx(600 * math.sqrt(3) - 200 * math.pi, rel=1e-8)
    assert codes(result) == {"sliding_switch"}


@pytest.mark.parametrize(
    "equations",
    [
        {
            "x": "1 - 4*step(x) + step(y)",
            "y": "1 - 4*step(y) + step(x)",
            "z": "3*step(x) + 3*step(y)",
        },
        {"x": "1 - 4*min(1, ceil(x))", "y": "1 - 4*step(y)", "z": "4*min(1, ceil(x)) + 4*step(y)"},
        {"x": "-1 - 2*floor(x)", "y": "1 - 4*step(y)", "z": "2 + 2*floor(x) + 4*step(y)"},
    ],
)
def test_where_it_cannot_slide_the_advice_works(equations):
    """x and y end at 0, and the total grows by 2 per time unit."""
    model = {"states": {"x": 1, "y": 2, "z": 0}, "equations": equations}
    with pytest.raises(AnalysisError) as caught:
        simulate(model, [0, 5])
    assert caught.value.code == "chattering_switch"
    old, new = re.search(r"In place of (\w+\(.\)).* ramp (.*)\.$", caught.value.detail).groups()
    model["equations"] = {name: rate.replace(old, new) for name, rate in equations.items()}
    series = simulate(model, [0, 5])
    assert np.array([series[name][1] for name in "xyz"]) == pytest.approx([0, 0, 13], abs=1e-6)


@pytest.mark.parametrize(
    ("condition", "duration"),
    [("min(t, 3) == 3", 2), ("min(x, 3) != 3", 3), ("min(x, 3) > 3", 0), ("not max(3 - t, 0)", 2)],
)
def test_a_condition_that_comes_to_rest_on_its_line(condition, duration):
    model = {"states": {"x": 0, "y": 0}, "equations": {"x": 1, "y": condition}}
    assert simulate(model, [0, 5])["y"][1] == pytest.approx(duration, abs=1e-8)


@pytest.mark.parametrize(
    ("interpolation", "condition", "duration", "at_knots"),
    [
        ("linear", "u >= 0.9", 7, [0, 0, 1, 1]),
        ("linear", "u > 0.9", 0, [0, 0, 0, 0]),
        ("linear", "u == 0.9", 7, [0, 0, 1, 1]),
        ("linear", "u >= 0.2", 17, [0, 1, 1, 1]),
        ("step", "u >= 0.9", 7, [0, 0, 1, 1]),
        ("step", "u == 0.2", 10, [0, 1, 0, 0]),
    ],
)
def test_an_input_has_exactly_the_values_of_its_table(interpolation, condition, duration, at_knots):
    rising = {"time": [0, 3, 13], "value": [0.1, 0.2, 0.9], "interpolation": interpolation}
    model = one_state(condition, 0) | {"inputs": {"u": rising}, "observables": {"on": condition}}
    series = simulate(model, [0, 3, 13, 20])
    assert series["x"][-1] == pytest.approx(duration, abs=1e-8)
    assert series["on"] == at_knots


@pytest.mark.parametrize("own", ["step(x - 2)", "(x > 2)"])
@pytest.mark.parametrize(
    ("test", "duration", "share"),
    [("x > 2", 1, 1 / 3), ("x >= 2", 1, 1 / 3), ("x < 2", 4, 2 / 3), ("step(2 - x)", 4, 2 / 3)],
)
def test_every_test_of_a_line_takes_part_in_its_slide(own, test, duration, share):
    """From t = 2 on, x stays at 2 by being above it for a third of the time."""
    model = {"states": {"x": 0, "y": 0}, "equations": {"x": f"1 - 3*{own}", "y": test}}
    assert simulate(model, [0, 5])["y"][1] == pytest.approx(duration)
    watched = one_state(f"1 - 3*{own}", 0) | {"observables": {"on": test}}
    assert simulate(watched, [0, 5])["on"][1] == pytest.approx(share)


def test_an_empty_compartment_that_nothing_holds_is_at_least_0_and_not_above_it():
    equations = {"x": "-x*step(x)", "above": "x > 0", "at_least": "x >= 0"}
    series = simulate({"states": dict.fromkeys(equations, 0), "equations": equations}, [0, 5])
    assert (series["above"][1], series["at_least"][1]) == pytest.approx((0, 5))


def test_a_compartment_that_empties_under_a_strict_test_is_no_slide():
    assert codes(run("simulation", model=one_state("-(x > 0)", 3), times=[0, 5])) == set()


@pytest.mark.parametrize("inflow", [0, 200])
@pytest.mark.parametrize("rate", ["if(N > 0, 1000/N, 0)*S", "1000*step(N)/N*S"])
def test_a_staged_compartment_that_runs_out_is_solved_or_gets_advice_that_works(rate, inflow):
    """All who were there or have come since end up in V."""
    flows = [{"to": "S", "rate": inflow}, {"from": "S", "rate": "g*S", "progression": True}]
    model = {
        "parameters": {"g": 0},
        "states": {"S": {"initial": [2e4, 3e4], "stages": 2}, "V": 0},
        "define": {"N": "S"},
    }

    def vaccinated(rate):
        doses = {"from": "S", "to": "V", "rate": rate}
        return simulate(model | {"flows": [*flows, doses]}, [0, 100])["V"][1]

    try:
        found = vaccinated(rate)
    except AnalysisError as error:
        advised = re.search(r"divide by (\(N \+ .*\)) instead", error.detail).group(1)
        found = vaccinated(rate.replace("/N", f"/{advised}"))
    assert found == pytest.approx(5e4 + 100 * inflow, rel=1e-7)


def test_a_fit_notes_a_slide():
    times = np.arange(10.0)
    model = one_state("1 - nu*step(x)", 9, nu=free(5))
    result = fit(model, table(times, np.maximum(9 - 2 * times, 0).tolist()))
    assert result.parameters["nu"].value == pytest.approx(3)
    assert "sliding_switch" in codes(result)
