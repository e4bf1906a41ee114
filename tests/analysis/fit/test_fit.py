import math

import numpy as np
import pytest
from scipy import stats

from hivfit import AnalysisError, InputError
from hivfit.inference.starts import draw_starts
from hivfit.models.build import build_system
from hivfit.models.catalogue import catalogue
from tests.specimens import SIR, codes, constant, decay, fit, free, one_state, run, table

METHODS = pytest.mark.parametrize("method", ["levenberg-marquardt", "nelder-mead"])
HALVING = [100 * math.exp(-0.5 * t) for t in range(6)]
TWO_SERIES = {
    "series": {"x": {"time": [0, 1], "value": [1, 1]}, "y": {"time": [0, 1], "value": [5, 5]}}
}
BLOW_UP = table([1, 2, 5], [1.111111, 1.25, 2])


def test_repeated_times_are_replicates():
    result = fit(constant(), table([1, 1, 2], [10, 20, 30]))
    a = result.parameters["a"]
    assert (a.value, result.n, result.sse) == pytest.approx((20, 3, 200))
    assert a.se == pytest.approx(stats.sem([10, 20, 30]))
    assert a.interval[1] == pytest.approx(stats.t.interval(0.95, 2, 20, a.se)[1])
    assert result.aic == pytest.approx(2 + 3 * math.log(200 / 3))
    assert result.aicc == pytest.approx(result.aic + 4)
    assert result.bic == pytest.approx(math.log(3) + 3 * math.log(200 / 3))


def test_each_residual_stays_with_its_row():
    result = fit(decay(free(1)), table([2, 0, 1], [HALVING[2], 103, HALVING[1]]))
    assert result.parameters["k"].value == pytest.approx(0.5)
    assert result.series["x"].time == [2, 0, 1]
    assert result.series["x"].residual == pytest.approx([0, 3, 0], abs=1e-6)


def test_gaps_are_left_out():
    result = fit(constant(), table(range(5), [10, None, 20, None, 30]))
    assert (result.parameters["a"].value, result.n) == pytest.approx((20, 3))


def test_a_window_selects_rows():
    result = fit(decay(free(1)), table(range(-2, 7), [1, 1, *HALVING, 99]), window=[0, 5], t0=0)
    assert (result.parameters["k"].value, result.n) == pytest.approx((0.5, 6))


def test_weights_multiply_squared_residuals():
    model = {**constant(), "observables": {"y": "x"}}
    result = fit(model, TWO_SERIES, weights={"y": 3})
    assert (result.parameters["a"].value, result.sse) == pytest.approx((4, 2 * 9 + 3 * 2))


def test_a_series_that_matches_nothing_is_not_dropped_in_silence():
    assert "unused_series" in codes(fit(constant(), TWO_SERIES))
    chosen = fit(constant(), TWO_SERIES, observe={"x": "y"})
    assert chosen.parameters["a"].value == pytest.approx(5)
    assert "unused_series" not in codes(chosen)


@METHODS
def test_an_initial_value_can_be_estimated(method):
    model = one_state("-k*x", "x0", k=free(2), x0=free(5))
    result = fit(model, table(range(1, 6), HALVING[1:]), t0=0, method=method)
    assert [one.value for one in result.parameters.values()] == pytest.approx([0.5, 100])


def test_data_in_persons_need_a_population_in_persons():
    persons = table([1990, 1991, 1992], [7.3e6, 9.2e6, 11.3e6], "prevalence")
    with pytest.raises(InputError, match=r"S would start negative.*Set N0"):
        fit("erlang-m5", persons)
    assert fit("erlang-m1", persons, parameters={"N0": 7e9}).parameters["I0"].value == 7.3e6


def test_a_population_left_at_its_default_is_flagged_unless_the_data_are_bundled():
    town = table([1990, 1991, 1992], [70, 90, 110], "prevalence")
    assert "placeholder_value" in codes(fit("erlang-m1", town))
    assert "placeholder_value" not in codes(fit("erlang-m1", town, parameters={"N0": 7000}))
    assert "placeholder_value" not in codes(fit("erlang-m1", "world-1990-2008"))


def test_a_first_value_is_taken_from_the_window_unless_it_is_set():
    request = {"model": "erlang-m2", "dataset": "world-1990-2008", "window": [1992, None]}
    assert fit(**request).parameters["I0"].value == 11.3
    assert fit(**request, parameters={"I0": 9}).parameters["I0"].value == 9
    from_the_start = fit(**request, t0=1990)
    assert from_the_start.parameters["I0"].value == 7.3
    assert not from_the_start.parameters["I0"].estimated


@pytest.mark.parametrize(
    ("first", "below"), [(None, False), (500, True)], ids=["missing", "a limit"]
)
def test_a_first_value_that_was_not_measured_is_estimated(first, below):
    model = one_state("-k*x", "x0", k=free(1), x0={"value": 1, "from_data": "x"})
    later = 100 * np.exp(-0.5 * np.arange(1, 6))
    data = table(range(6), [first, *later], below=[below] + [False] * 5)
    found = fit(model, data, t0=0)
    assert found.parameters["x0"].value == pytest.approx(100, rel=1e-6)
    assert found.parameters["k"].value == pytest.approx(0.5, rel=1e-6)
    assert "first_value_estimated" in codes(found)
    held = fit(model, data, t0=0, parameters={"x0": {"estimate": False}})
    assert held.parameters["x0"].value == later[0]
    assert "doubtful_first_value" in codes(held)


def test_a_window_leaves_fixed_initial_values_where_the_data_begin():
    data = table(range(6), 100 * np.exp(-0.5 * np.arange(6)))
    found = fit(decay(free(1)), data, window=[2, None])
    assert found.parameters["k"].value == pytest.approx(0.5, rel=1e-6)
    assert "start_assumed" in codes(found)
    assert "start_assumed" not in codes(fit(decay(free(1)), data, window=[2, None], t0=0))
    follows = one_state("-k*x", "x0", k=free(1), x0=free(50))
    moved = fit(follows, data, window=[2, None])
    assert moved.parameters["x0"].value == pytest.approx(100 / math.e, rel=1e-6)
    assert "start_assumed" not in codes(moved)
    with pytest.raises(InputError, match="Set t0"):
        run("selection", models=[decay(free(1)), follows], dataset=data, window=[2, None])


def test_settings_that_cannot_act_are_pointed_out():
    data = table(range(3), [100, 60, 37])
    assert "bounds_not_used" in codes(fit(decay(), data, parameters={"k": {"bounds": [0, 1]}}))
    free_within = fit(decay(free(0.4)), data, parameters={"k": {"bounds": [0, 1]}})
    assert "bounds_not_used" not in codes(free_within)
    with pytest.raises(InputError, match="ends at 0, before it starts at 2"):
        fit(decay(), data, window=[2, 0])


@pytest.mark.parametrize("t0", [0, 1990])
def test_doubts_about_a_date_do_not_depend_on_the_calendar(t0):
    onset = one_state("step(t - since)", 0, since=free(t0 + 8, [t0 - 1500, None]))
    scattered = table([t0 + 30] * 4, [10, 25, 25, 40])
    assert "poorly_determined" in codes(fit(onset, scattered, t0=t0))
    middle = {**free(t0 + 8), "start": [t0 + 5, t0 + 25]}
    bell = {**one_state(0, 0, middle=middle), "observables": {"y": "exp(-((t - middle)/10)^2)"}}
    either_side = table([t0 + 15] * 4, [0.7, 0.8, 0.8, 0.9], "y")
    assert "several_optima" in codes(fit(bell, either_side, t0=t0))


@pytest.mark.parametrize(
    ("beta", "gamma"),
    [
        (free(3e-9), free(1)),
        (free(1e-8, [1e-12, 1e-6]), free(1, [0.01, 5])),
        (free(2e-9, [0, 1e-8]), free(1, [0, 5])),
    ],
)
def test_parameters_nine_orders_of_magnitude_apart(beta, gamma):
    model = {
        "parameters": {"beta": beta, "gamma": gamma},
        "states": {"S": "1e9 - 100", "I": 100},
        "equations": {"S": "-beta*S*I", "I": "beta*S*I - gamma*I"},
    }
    infected = [14840.456, 2183393.7, 1.3086276e8, 3.5780867e7, 2005585.7]
    found = fit(model, table(range(10, 51, 10), infected, "I"), t0=0).parameters
    assert (found["beta"].value, found["gamma"].value) == pytest.approx((1e-9, 0.5), 1e-6, 0)


@METHODS
def test_starts_without_a_solution_are_counted(method):
    result = fit(one_state("k*x^2", 1, k=free(0.5, [0.01, 1])), BLOW_UP, t0=0, method=method)
    assert result.parameters["k"].value == pytest.approx(0.1)
    assert 0 < result.starts.failed == 30 - len(result.starts.costs)
    assert "failed_starts" in codes(result)


def test_a_fit_fails_with_the_cause_when_every_start_does():
    with pytest.raises(AnalysisError, match=r"any of 30 start.*grows without bound at t = 1.4"):
        fit(one_state("k*x^2", 1, k=free(0.7, [0.5, 1])), BLOW_UP, t0=0)


@METHODS
def test_an_estimate_on_a_bound_is_flagged_and_has_no_interval(method):
    result = fit(constant(free(7, [6, 7.5])), table(range(4), [7, 8, 8, 9]), method=method)
    a = result.parameters["a"]
    assert (a.value, a.at_bound, a.se, a.interval) == (7.5, True, None, None)
    assert "at_bound" in codes(result)


def test_a_positive_guess_that_the_data_push_below_zero_is_flagged():
    negative = table(range(3), [-1, -2, -3])
    assert fit(constant(), negative).parameters["a"].at_bound
    assert fit(constant(free(1, [None, None])), negative).parameters["a"].value == pytest.approx(-2)


def test_only_a_product_is_determined():
    model = one_state("-a*b*x", "x0", a=free(1), b=free(1), x0=free(50), unused=free(1))
    result = fit(model, table(range(6), np.round(HALVING)))
    a, b, x0, unused = result.parameters.values()
    assert a.value * b.value == pytest.approx(0.5, rel=0.01)
    assert [one.determined for one in (a, b, x0, unused)] == [False, False, True, False]
    assert (a.se, b.interval) == (None, None)
    assert "undetermined" in codes(result)


def test_a_second_equally_good_optimum_is_reported():
    result = fit(one_state("-k^2*x", 100, k=free(1, [-2, 2])), table(range(6), np.round(HALVING)))
    assert "several_optima" in codes(result)
    assert not result.parameters["k"].determined


@pytest.mark.parametrize(
    ("values", "code"), [([1, 2], "too_few_points"), ([3, 3, 3, 3], "exact_fit")]
)
def test_aicc_is_null_with_the_reason(values, code):
    result = fit(constant(), table(range(len(values)), values))
    assert result.aicc is None
    assert code in codes(result)


@METHODS
@pytest.mark.parametrize("start", [(500, 1e-4), (250, 5e-4)])
def test_nist_misra1a(method, start):
    """Certified values of the NIST Statistical Reference Datasets, from both of its starts."""
    time = "77.6 114.9 141.1 190.8 239.9 289.0 332.8 378.4 434.8 477.3 536.8 593.1 689.1 760.0"
    value = "10.07 14.73 17.94 23.93 29.61 35.18 40.02 44.82 50.76 55.05 61.01 66.40 75.47 81.78"
    data = table(map(float, time.split()), map(float, value.split()))
    model = one_state("b2*(b1 - x)", 0, b1=free(start[0]), b2=free(start[1]))
    result = fit(model, data, t0=0, starts=1, method=method)
    b1, b2 = result.parameters.values()
    assert (b1.value, b2.value) == pytest.approx((238.94213, 5.5015643e-4), rel=1e-7)
    assert (b1.se, b2.se) == pytest.approx((2.70701, 7.26687e-6), rel=2e-6)
    assert result.sse == pytest.approx(0.12455139, rel=1e-7)
    assert codes(result) == {"autocorrelated_residuals"}


@pytest.mark.parametrize("since", [free(2002, [2000, 2010]), free(2000)])
def test_the_time_of_a_step_can_be_estimated(since):
    times = np.arange(2000, 2011)
    data = table(times.tolist(), 100 * np.exp(-0.3 * np.maximum(times - 2004.4, 0)))
    model = one_state("-k*x*step(t - since)", 100, k=free(1), since=since)
    found = fit(model, data).parameters
    assert (found["k"].value, found["since"].value) == pytest.approx((0.3, 2004.4), rel=1e-8)


def test_the_logarithm_of_a_vanishing_state_is_fitted_accurately():
    model = {**one_state("-k*x", 1e6, k=free(0.3)), "observables": {"log_load": "log10(x)"}}
    times = np.arange(0.0, 61, 5)
    result = fit(model, table(times, 6 - times / math.log(10), "log_load"))
    assert result.parameters["k"].value == pytest.approx(1, rel=1e-8)


def test_swapped_rates_are_noticed_far_below_their_first_guess():
    model = {
        "parameters": {"a": free(0.3, [-1, 1]), "b": free(0.1, [-1, 1])},
        "states": {"u": 100, "v": 0, "x": 0},
        "equations": {"u": "-a*u", "v": "a*u - b*v", "x": "b*v"},
    }
    t = np.arange(0.0, 1001, 50)
    data = table(t, np.round(100 - 150 * np.exp(-0.004 * t) + 50 * np.exp(-0.012 * t), 1))
    assert "several_optima" in codes(fit(model, data, starts=500))


def test_a_rate_driven_to_zero_and_a_plateau_are_told_apart():
    rising = fit(decay(free(0.1)), table(range(4), [100, 101, 102, 103]))
    assert codes(rising) == {"at_bound", "no_better_than_mean"}
    left = fit(decay(free(1e4)), table(range(6), HALVING))
    assert left.parameters["k"].value == pytest.approx(0.5)
    assert codes(left) == {"plateau_left", "exact_fit"}


def test_small_noise_on_a_large_offset_is_no_exact_fit():
    data = table(range(6), 8e9 - 10 * np.arange(6) + [0, 3, -3, 3, -3, 3])
    assert fit(one_state("-r", 8e9, r=free(5)), data).aicc is not None


def test_a_fit_reports_r0():
    assert fit(SIR, table([0, 10], [10, 86], "I")).r0 == pytest.approx(2)


def test_starts_are_drawn_as_in_swansons_paper():
    system, mu = build_system(catalogue()["erlang-m5"]), 1 / 70
    starts = draw_starts(system, (1990, 2008), seed=3, first=1, stop=401)
    beta, gamma, _ = starts.T
    r0 = beta * sum(gamma**j / (gamma + mu) ** (j + 1) for j in range(4))
    assert stats.kstest(gamma, stats.uniform(0.1, 0.9).cdf).pvalue > 0.01
    assert stats.kstest(r0, stats.uniform(2, 3).cdf).pvalue > 0.01
    assert draw_starts(system, (1990, 2008), 3, 100, 110).tolist() == starts[99:109].tolist()


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"model": "erlang-5"}, "did you mean erlang-m5"),
        ({"dataset": "world"}, "world-1990-2008"),
        ({"parameters": {"kapa": 1}}, "did you mean kappa"),
        ({"observe": {"prevalance": "prevalence"}}, "did you mean prevalence"),
        ({"observe": {"deaths": "death"}}, "did you mean deaths"),
        ({"weights": {"death": 10}}, "did you mean deaths"),
        ({"window": [2020, 2030]}, "no observed value in the window"),
        ({"dataset": table([1], [1], "cases")}, "Pair them with observe"),
        ({"dataset": table([1, 2], [1])}, "value has 1 entries and time has 2"),
        ({"dataset": table([1], [math.nan])}, "finite"),
        ({"t0": 1995}, "1990 is before t0"),
        ({"starts": 10_001}, "limit of 10,000"),
        ({"parameters": {"beta": {"bounds": [2, 1]}}}, "2 must be below 1"),
    ],
)
def test_bad_requests_name_the_cause(change, said):
    with pytest.raises(InputError, match=said):
        fit(**{"model": "erlang-m5", "dataset": "world-1990-2008", **change})
