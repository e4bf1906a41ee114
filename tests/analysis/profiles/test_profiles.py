"""Profile-likelihood intervals against closed forms and scipy."""

import numpy as np
import pytest
from scipy import optimize, stats

from hivfit import InputError, Workspace
from hivfit.analysis.profiles.job import Profiles
from hivfit.analysis.profiles.profiling import Profiler
from hivfit.analysis.profiles.request import ProfilesRequest
from hivfit.engine.accuracy import CAREFUL
from hivfit.engine.optimise import POLISH
from hivfit.inference.estimation import Estimate
from hivfit.inference.problem import Problem
from tests.inference.test_noise import COUNTS, LIMITED, TIMES, scipy_log_likelihood
from tests.specimens import codes, constant, decay, free, one_state, table

FOUR = table(range(4), [7, 8, 8, 9], sd=[1] * 4)
HALF_WIDTH = stats.norm.ppf(0.975) / 2
DECAYING = table(range(1, 6), [62, 35, 23, 13, 9])


def profiles(model, data, fitting=None, **request):
    workspace = Workspace()
    fit = workspace.run("fit", model=model, dataset=data, **(fitting or {}))
    return workspace.run("profiles", fit=fit.id, **request).result


def test_a_known_sd_takes_the_chi_squared_threshold():
    result = profiles(constant(free(7, [6, 10])), FOUR)
    assert result.parameters["a"].interval == pytest.approx([7.020, 8.980], abs=5e-4)
    assert result.threshold == pytest.approx(stats.chi2.ppf(0.95, 1))
    assert (result.degrees_of_freedom, result.warnings) == (None, [])
    curve = result.parameters["a"].curve
    assert curve.rise == pytest.approx(4 * (np.array(curve.value) - 8) ** 2, abs=1e-6)


@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_a_straight_line_gets_students_intervals(confidence):
    values = [10.2, 12.9, 13.6, 16.4, 17.7]
    line, reach = stats.linregress(range(5), values), stats.t.ppf((1 + confidence) / 2, 3)
    model = one_state("b", "a", a=free(5), b=free(1))
    found = profiles(model, table(range(5), values), confidence=confidence).parameters
    signs = np.array([-1, 1])
    assert found["b"].interval == pytest.approx(line.slope + signs * reach * line.stderr, rel=1e-5)
    expected = line.intercept + signs * reach * line.intercept_stderr
    assert found["a"].interval == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("below", [[False] * 10, LIMITED], ids=["measured", "censored"])
@pytest.mark.parametrize("kind", ["normal", "log-normal", "poisson", "negative-binomial"])
def test_every_noise_model_agrees_with_scipy(kind, below):
    def cost(k):
        def given(u):
            means = 100 * np.exp(-k * TIMES)
            return -2 * scipy_log_likelihood(kind, means, np.exp(u), COUNTS, below)

        return optimize.minimize_scalar(given, bounds=(-3, 6), options={"xatol": 1e-7}).fun

    result = profiles(decay(free(1)), table(TIMES, COUNTS.tolist(), below=below), {"noise": kind})
    limit = 10 * np.log1p(stats.f.ppf(0.95, 1, 9) / 9)
    limit = stats.chi2.ppf(0.95, 1) if kind == "poisson" else limit
    k = result.parameters["k"]
    assert k.interval[0] < k.value < k.interval[1]
    assert [cost(end) - cost(k.value) for end in k.interval] == pytest.approx([limit] * 2, abs=1e-4)
    assert ("overdispersed" in codes(result)) == (kind == "poisson")


@pytest.mark.parametrize("upper", [7.5, 8.5])
def test_an_end_beyond_a_bound_is_open(upper):
    result = profiles(constant(free(7, [6, upper])), FOUR)
    low = 8 - np.hypot(HALF_WIDTH, max(8 - upper, 0))
    assert result.parameters["a"].interval == [pytest.approx(low), None]
    assert result.parameters["a"].open == [None, "bound"]
    assert "open_interval" in codes(result)


def test_a_decay_too_quick_to_see_has_no_upper_end():
    k = profiles(decay(free(1)), table([1], [1], sd=[1]), {"t0": 0}).parameters["k"]
    assert k.interval == [pytest.approx(np.log(100 / (1 + 2 * HALF_WIDTH))), None]
    assert k.open == [None, "flat"]


def test_the_factors_of_a_product_have_no_ends():
    result = profiles(one_state("-a*b*x", 100, a=free(1), b=free(0.4)), DECAYING)
    assert [one.interval for one in result.parameters.values()] == [[None, None]] * 2


def test_an_end_that_another_parameters_bound_makes_is_flagged():
    model = one_state("-a*b*x", 100, a=free(1), b=free(0.4, [0.2, 0.8]))
    assert "end_held_by_bound" in codes(profiles(model, DECAYING, profile=["a"]))


def test_both_roots_of_a_square_are_found():
    result = profiles(one_state(0, "a^2", a=free(2, [-5, 5])), FOUR)
    near, far = np.sqrt([8 - HALF_WIDTH, 8 + HALF_WIDTH])
    a = result.parameters["a"]
    assert np.array(a.regions) == pytest.approx(np.array([[-far, -near], [near, far]]))
    assert a.interval == pytest.approx([-far, far])
    assert "second_region" in codes(result)


def test_a_fit_in_the_wrong_valley_is_exposed():
    model = one_state(0, "a^3 - 3*a", a=free(-1, [-3, 4]))
    result = profiles(model, FOUR, {"starts": 1})
    ends = [
        optimize.brentq(lambda a, y=y: a**3 - 3 * a - 8 - y * HALF_WIDTH, 1, 4) for y in (-1, 1)
    ]
    assert result.parameters["a"].interval == pytest.approx(ends)
    assert "better_optimum" in codes(result)


@pytest.mark.parametrize(
    ("model", "data", "fields", "code"),
    [
        (constant(), table([0], [8]), {}, "no_degrees_of_freedom"),
        (constant(), table(range(4), [8] * 4), {}, "no_degrees_of_freedom"),
        (decay(), DECAYING, {}, "nothing_estimated"),
        (constant(), FOUR, {"profile": ["b"]}, "unknown_parameter"),
        (constant(), FOUR, {"starts": 10_001}, "limit_exceeded"),
    ],
)
def test_refusals(model, data, fields, code):
    with pytest.raises(InputError) as refused:
        profiles(model, data, **fields)
    assert refused.value.code == code


def test_intervals_cover_the_truth_in_95_percent_of_1000_data_sets():
    """The model is compiled once, and each data set takes the place of the one before."""
    times, workspace = np.arange(6.0), Workspace()
    data = 100 * np.exp(-0.5 * times) + 3 * np.random.default_rng(0).standard_normal((1000, 6))
    model = one_state("-k*x", "a", k=free(0.4), a=free(90))
    fit = workspace.run("fit", model=model, dataset=table(times, data[0].tolist()))
    plan = Profiles().resolve(ProfilesRequest(fit=fit.id), workspace._memory)
    problem, intervals = Problem(plan.fit), []
    profiler = Profiler(problem, "k", plan.threshold)
    fits = problem.minimise(np.tile(problem.first_guess, (1000, 1)), CAREFUL, POLISH, data)
    for problem.targets, (k, a) in zip(data, fits.values, strict=True):
        estimates = {
            "k": Estimate(value=k, estimated=True, se=0.1),
            "a": Estimate(value=a, estimated=True),
        }
        intervals.append(profiler.profile(estimates, starts=1)[0].interval)
    whole = workspace.run("profiles", fit=fit.id).result.parameters["k"].interval
    assert intervals[0] == pytest.approx(whole, rel=1e-5)
    covered = sum(low <= 0.5 <= high for low, high in intervals)
    print(f"covered {covered} of 1000")
    assert 930 <= covered <= 970
