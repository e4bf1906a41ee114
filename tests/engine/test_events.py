"""Events against closed forms, scipy and finite differences."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hivfit import AnalysisError
from hivfit.engine.accuracy import CAREFUL
from tests.engine.test_kernels import assert_sensitivities_match_differences, solver_for
from tests.specimens import codes, fit, free, one_state, run, simulate, table


def dosed(*events, rate=0, start=0, **parameters):
    return {**one_state(rate, start, **parameters), "events": list(events)}


def dose(time, new="x + 1", **more):
    return {"time": time, "set": {"x": new}, **more}


def test_a_campaign_against_scipy_in_two_legs():
    model = {
        "states": {"S": 99, "I": 1, "R": 0},
        "flows": [
            {"from": "S", "to": "I", "rate": "1.2*S*I/100"},
            {"from": "I", "to": "R", "rate": "0.1*I"},
        ],
        "events": [{"time": 2, "set": {"S": "S/2", "R": "R + S/2"}}],
    }

    def leg(start, span):
        def rates(_, y):
            return np.array([[-1, 0], [1, -1], [0, 1]]) @ [0.012 * y[0] * y[1], 0.1 * y[1]]

        return solve_ivp(rates, span, start, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]

    before = leg([99, 1, 0], (0, 2))
    after = before + before[0] * np.array([-0.5, 0, 0.5])
    result = run("simulation", model=model, times=[0, 2, 10])
    found = np.array([result.series[name].value[1:] for name in "SIR"]).T
    assert found == pytest.approx(np.array([after, leg(after, (2, 10))]), rel=1e-8)
    assert result.warnings == []


@pytest.mark.parametrize(
    ("events", "times", "expected"),
    [
        ([dose(0)], [0, 1], [1, 1]),
        ([dose(0)], [0], [1]),
        ([dose(1)], [0, 1 - 1e-9, 1], [0, 0, 1]),
        ([dose(5)], [0, 1], [0, 0]),
        ([dose(1), dose(1, "10*x")], [0, 2], [0, 10]),
        ([dose(1, "10*x"), dose(1)], [0, 2], [0, 1]),
        ([dose(1 + 1e-7, "10*x"), dose(1)], [0, 1e5], [0, 10]),
        ([dose(0, every=0.1)], [0, 0.3, 0.7, 100], [1, 4, 8, 1001]),
        ([dose(0, every=0.1, until=0.3)], [0, 9], [1, 4]),
        ([dose(1, "x + t", every=2)], [0, 6], [0, 9]),
        ([dose(1, "if(t < 4, x + 1, x)", every=1)], [0, 9], [0, 3]),
        ([dose(2000, every="1/12")], [2000, 2000.25, 2030], [1, 4, 361]),
        ([dose(0.5, every=1)], [0, 50_000], [0, 50_000]),
    ],
)
def test_when_events_happen(events, times, expected):
    assert simulate(dosed(*events), times)["x"] == expected


@pytest.mark.parametrize(
    ("event", "final", "said"),
    [
        (dose(-1), 0, "never happens"),
        (dose(-3, every=2), 2, "first happens at 1"),
        (dose(-0.9, every=0.3), 14, "first happens"),
        (dose(-3, every=1, until=-1), 0, "never happens"),
        (dose(3, every=1, until=2), 0, "after its own until"),
    ],
)
def test_times_before_the_start_are_lost_with_a_warning(event, final, said):
    result = run("simulation", model=dosed(event), times=[0, 4])
    assert result.series["x"].final == final
    [warning] = result.warnings
    assert (warning.code, said in warning.message) == ("event_not_reached", True)


def test_right_sides_use_the_states_before():
    model = {
        "states": {"a": 1, "b": 2},
        "define": {"both": "a + b"},
        "equations": {"a": 0, "b": 0},
        "events": [{"time": 1, "set": {"a": "both", "b": "a"}}],
    }
    assert simulate(model, [0, 1]) == {"a": [1, 3], "b": [2, 1]}


def test_totals_add_up_rates_across_events():
    model = dosed(dose(0.5, every=1))
    model["observables"] = {
        "so_far": {"total": "running", "rate": "x"},
        "yearly": {"total": "period", "rate": "x"},
    }
    series = simulate(model, [1, 2, 3], t0=0)
    assert series["yearly"] == pytest.approx([0.5, 1.5, 2.5], rel=1e-12)
    assert series["so_far"] == pytest.approx([0.5, 2, 4.5], rel=1e-12)


def test_peaks_just_after_and_just_before_an_event():
    doses = dosed(dose(0.37, "x + t", every=1), rate="-1e4*x")
    peak = run("simulation", model=doses, times=[0, 100]).series["x"].peak
    assert (peak.time, peak.value) == pytest.approx((99.37, 99.37), rel=1e-8)
    cull = dosed(dose(7.123, "0"), rate=1)
    peak = run("simulation", model=cull, times=[0, 10]).series["x"].peak
    assert (peak.time, peak.value) == pytest.approx((7.123, 7.123), rel=1e-8)


@pytest.mark.parametrize("speed", [1, 1e6], ids=["explicit", "stiff"])
@pytest.mark.parametrize(
    "events",
    [
        [dose(2.5, "a*x^2 + b")],
        [dose("b", "x*a + y*sin(t)")],
        [dose("b/9", "x + c", every="a + c", until=5.2)],
        [dose("b", "x/2"), dose("b", "x + y"), dose("2*b", "0.1")],
        [dose(0, "x + a*b")],
        [dose("b - 9", "x + 1", every="2*c")],
    ],
)
def test_sensitivities_match_differences(events, speed):
    model = {
        "parameters": {"a": free(0.6), "b": free(2.3), "c": free(0.83)},
        "states": {"x": "c", "y": 0},
        "equations": {"x": "-a*x + 0.2*step(t - b) + 0.1*step(x - 1.1)", "y": f"{speed}*(c*x - y)"},
        "observables": {"exposure": {"total": "running", "rate": "x*y"}},
        "events": events,
    }
    solver, values = solver_for(model, outputs=["x", "y", "exposure"])
    assert_sensitivities_match_differences(solver, values)


def test_sensitivities_in_shared_lanes():
    parameters = {f"when{k}": free(0.45 + 1.1 * k) for k in range(5)}
    parameters |= {f"size{k}": free(1 + k / 7) for k in range(5)}
    events = [dose(f"when{k}", f"x + size{k}") for k in range(5)]
    solver, values = solver_for(dosed(*events, rate="-x^2/3", start=1, **parameters))
    assert solver.directions(1) < len(values)
    assert_sensitivities_match_differences(solver, values)


def test_each_lane_has_its_own_times():
    model = dosed(dose("a", every="b"), rate="-k*x", a=free(1), b=free(1), k=free(1))
    solver, _ = solver_for(model)
    rows = np.array([[0.5, 9, 1], [-2.2, 0.7, 0.3], [7, 1, 1], [1.9, 1.3, 1e6], [3, 0.11, 2]])
    for (a, b, k), found in zip(rows, solver.solve_many(rows, CAREFUL), strict=True):
        given = a + b * np.arange(99)
        ages = solver.times[:, None] - given[given >= 0]
        expected = np.where(ages >= 0, np.exp(-k * np.abs(ages)), 0).sum(axis=1)
        assert found[:, 0] == pytest.approx(expected, rel=1e-7, abs=1e-12)


def test_a_fit_finds_the_time_and_size_of_an_event():
    times = np.arange(2000, 2021)
    truth = 100 * np.exp(-0.05 * (times - 2000)) + 40 * np.exp(-0.05 * (times - 2012.4)) * (
        times > 2012.4
    )
    model = dosed(dose("when", "x + 40"), rate="-k*x", start=100, when=free(2003), k=free(0.1))
    result = fit(model, table(times.tolist(), truth.tolist()))
    assert result.parameters["when"].value == pytest.approx(2012.4, abs=1e-5)
    assert "jump_in_series" in codes(result)


def test_a_date_is_not_a_subtraction():
    model = dosed(dose("2021-03-15", every=7, until="2021-03-29"))
    model |= {"time_unit": "day", "t0": "2021-03-01"}
    assert simulate(model, [13.9, 14, 99])["x"] == [0, 1, 3]


@pytest.mark.parametrize(
    ("event", "code", "said"),
    [
        (dose(1, "log(x)"), "undefined_rate", r"t = 1, log\(x\) is undefined"),
        (dose(2, "1/x"), "undefined_rate", "t = 2, 1/x is undefined"),
        (dose(0, every=1e-5), "too_many_events", "100,000 times"),
        (dose(1, every=1e-99), "too_many_events", "100,000 times"),
    ],
)
def test_failures_name_their_cause(event, code, said):
    with pytest.raises(AnalysisError, match=said) as caught:
        simulate(dosed(event), [0, 2])
    assert caught.value.code == code


def test_models_that_differ_in_their_events_alone_share_no_code():
    assert [simulate(dosed(dose(1, new)), [0, 2])["x"][1] for new in (math.e, 3)] == [math.e, 3]


@pytest.mark.parametrize(
    ("unit", "first", "until", "count"),
    [
        ("year", "2020-07-01", "2022-07-01", 3),
        ("year", "2020-07-01", "2022-06-30", 2),
        ("month", "2021-02-15", "2021-05-15", 4),
        ("month", "2021-02-15", "2021-05-14", 3),
        ("month", "2021-01-31", "2021-04-30", 4),
    ],
)
def test_repeats_end_on_their_calendar_date(unit, first, until, count):
    model = dosed(dose(first, every=1, until=until)) | {"time_unit": unit, "t0": "2020-01-01"}
    assert simulate(model, ["2025-01-01"])["x"] == [count]


def moved(stage, **new):
    stages = {"initial": [10, 30], "stages": 2}
    model = {
        "parameters": {"g": 0},
        "states": {"I": stages, "A": stages | {"initial": [4, 4]}},
        "flows": [{"from": name, "rate": f"g*{name}", "progression": True} for name in "IA"],
        "events": [{"time": 1, "set": new, "stage": stage}],
    }
    result = run("simulation", model=model, times=[0, 1])
    return [result.series[name].final for name in ("I_1", "I_2", "A_1", "A_2")], codes(result)


@pytest.mark.parametrize(
    "new",
    [
        {"I": "I - 20", "A": "A + 20"},
        {"I": "if(t > 0, I/2, I)", "A": "if(t > 0, A + I/2, A)"},
        {"I": "if(I < 20, 0, I - 20)", "A": "if(I < 20, A + I, A + 20)"},
    ],
)
def test_half_of_a_staged_compartment_moves_however_that_is_written(new):
    kept, restarted = pytest.approx([5, 15, 9, 19]), pytest.approx([5, 15, 24, 4])
    assert moved("keep", **new) == (kept, set())
    assert moved("restart", **new) == (restarted, set())
    assert moved(None, **new) == (restarted, {"stage_restarted"})


@pytest.mark.parametrize(("taken", "warned"), [(51, set()), (52, {"negative_state"})])
def test_an_event_that_overdraws_a_compartment_for_a_moment_is_reported(taken, warned):
    """There are 51.3 people when it happens."""
    flows, events = [{"to": "x", "rate": 100}], [dose(0.513, f"x - {taken}")]
    model = {"states": {"x": 0}, "flows": flows, "events": events}
    assert codes(run("simulation", model=model, times=[0, 1000])) == warned
