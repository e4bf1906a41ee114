"""Bounds and intervals of derived parameters and of R0, against regressions and scipy."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from hivfit import Workspace
from hivfit.analysis.fit.job import Fit
from hivfit.analysis.fit.request import FitRequest
from tests.specimens import SIR, codes, fit, free, one_state, table

TIMES = np.arange(12.0)
NOISE = np.random.default_rng(3).standard_normal(12)
X, Y, Z = np.exp(-np.outer([1, 0.3, 0.05], TIMES))
MIXED = 0.6 * X + 0.45 * Y - 0.05 * Z + 0.01 * NOISE
LINE = 3 + 0.5 * TIMES + 0.2 * NOISE
DECAYING = 100 * np.exp(-0.3 * TIMES) + NOISE


def curve(formula, **parameters):
    return {**one_state(0, 1, **parameters), "observables": {"y": formula}}


def shares(bounds=(0, 1)):
    formula = "a*exp(-t) + b*exp(-0.3*t) + c*exp(-0.05*t)"
    rest = {"value": "1 - a - b", "bounds": bounds}
    return curve(formula, a=free(0.3, [0, 1]), b=free(0.3, [0, 1]), c=rest)


def data(values):
    return table(TIMES, values.tolist(), "y")


def on_the_bound(seen):
    """With c = 0, the model is a regression of y - Y on X - Y."""
    return (seen - Y) @ (X - Y) / ((X - Y) @ (X - Y))


def plan_of(**request):
    workspace = Workspace()
    return Fit().resolve(FitRequest(**request), workspace._memory)


@pytest.mark.parametrize("method", ["levenberg-marquardt", "nelder-mead"])
@pytest.mark.parametrize("sd", [None, 0.01])
def test_shares_that_must_sum_to_one(sd, method):
    noise = {"y": {"sd": sd}} if sd else "normal"
    result = fit(shares(), data(MIXED), noise=noise, method=method)
    a, b, c = result.parameters.values()
    best = on_the_bound(MIXED)
    sse = np.sum((MIXED - Y - best * (X - Y)) ** 2)
    error = (sd or np.sqrt(sse / 10)) / np.linalg.norm(X - Y)
    assert (a.value, b.value, result.sse) == pytest.approx((best, 1 - best, sse), rel=1e-6)
    assert (a.se, b.se) == pytest.approx((error, error), rel=1e-6)
    assert (c.value, c.at_bound, c.estimated, c.se, c.interval) == (0, True, False, None, None)
    assert "at_bound" in codes(result)
    assert not codes(result) & {"derived_outside_bounds", "not_converged", "edge_of_solvable"}


def test_a_curved_bound_from_the_request():
    model = one_state("-k*x", "a", k=free(0.5), a=free(50), area="a/k")
    change = {"area": {"bounds": [None, 300]}}
    result = fit(model, table(TIMES, DECAYING.tolist()), parameters=change)
    [k], _ = optimize.curve_fit(lambda t, k: 300 * k * np.exp(-k * t), TIMES, DECAYING, [0.3])
    found = [one.value for one in result.parameters.values()]
    assert found == pytest.approx([k, 300 * k, 300], rel=1e-5)
    assert result.parameters["area"].at_bound


def test_a_bound_that_settles_an_estimate_leaves_it_no_interval():
    stay = {"value": "1/k", "bounds": [4, 10]}
    model = one_state("-k*x", "a", k=free(0.5), a=free(50), stay=stay)
    k, a, _ = fit(model, table(TIMES, DECAYING.tolist())).parameters.values()
    shape = np.exp(-TIMES / 4)
    assert (k.value, a.value) == pytest.approx((0.25, DECAYING @ shape / (shape @ shape)))
    assert (k.at_bound, k.se, a.at_bound) == (True, None, False)


def test_bounds_that_are_not_reached_change_nothing():
    loose, plain = (fit(shares(bounds), data(MIXED)) for bounds in ([-1, 1], None))
    assert loose.model_dump() == plain.model_dump()


@pytest.mark.parametrize("expression", ["a + 2", "3*fixed"])
def test_bounds_that_cannot_be_met_are_a_serious_warning(expression):
    model = curve("a*t", a=free(0.5, [0, 1]), fixed=1, c={"value": expression, "bounds": [0, 1]})
    workspace = Workspace()
    job = workspace.run("fit", model=model, dataset=data(LINE))
    assert job.result.parameters["a"].value == pytest.approx(LINE @ TIMES / (TIMES @ TIMES))
    for result in (job.result, workspace.run("profiles", fit=job.id).result):
        [warning] = [one for one in result.warnings if one.code == "derived_outside_bounds"]
        assert warning.severity == "serious"


def test_refits_keep_to_the_bounds_whatever_their_neighbours():
    plan = plan_of(model=shares(), dataset=data(MIXED))
    truth = np.array([on_the_bound(MIXED), 1 - on_the_bound(MIXED)])
    sets = truth @ [X, Y] + 0.01 * np.random.default_rng(0).standard_normal((40, 12))
    refit = plan.estimator.refitter(plan, truth).under_own_noise()
    expected = np.linalg.lstsq(np.column_stack([X - Z, Y - Z]), (sets - Z).T)[0].T
    beyond = expected.sum(axis=1) > 1
    expected[beyond] = [(on_the_bound(one), 1 - on_the_bound(one)) for one in sets[beyond]]
    assert 10 < beyond.sum() < 30
    assert refit(sets) == pytest.approx(expected, abs=1e-5)
    assert refit(sets[7:19]).tolist() == refit(sets)[7:19].tolist()


def test_a_profile_keeps_to_the_bounds():
    workspace = Workspace()
    job = workspace.run("fit", model=shares(), dataset=data(MIXED), noise={"y": {"sd": 0.01}})
    found = workspace.run("profiles", fit=job.id, profile=["a"]).result
    reach = stats.norm.ppf(0.975) * 0.01 / np.linalg.norm(X - Y)
    expected = on_the_bound(MIXED) + np.array([-reach, reach])
    assert found.parameters["a"].interval == pytest.approx(expected, rel=1e-5)
    assert "end_held_by_bound" in codes(found)


def test_a_profile_ends_at_the_bound_of_a_derived_parameter():
    model = curve("a", a=free(5), double={"value": "2*a", "bounds": [None, 12]})
    workspace = Workspace()
    job = workspace.run("fit", model=model, dataset=data(LINE))
    assert workspace.run("profiles", fit=job.id).result.parameters["a"].open == [None, "bound"]


def test_a_linear_combination_has_the_interval_of_a_regression():
    model = curve("a + b*t", a=free(1), b=free(1), later="a + 20*b", fixed=2, twice="2*fixed")
    result = fit(model, data(LINE))
    line, later = stats.linregress(TIMES - 20, LINE), result.parameters["later"]
    law = stats.t(10, line.intercept, line.intercept_stderr)
    assert (later.value, later.se) == pytest.approx((line.intercept, line.intercept_stderr))
    assert later.interval == pytest.approx(law.interval(0.95))
    assert (later.estimated, later.determined, result.k) == (False, True, 2)
    assert list(result.estimates) == ["a", "b"]
    assert result.parameters["twice"].se is None


def test_a_product_has_an_error_though_its_factors_have_none():
    model = curve("3 + a*b*t", a=free(1), b=free(1), product="a*b", ratio="a/b")
    found = fit(model, data(LINE)).parameters
    slope = (LINE - 3) @ TIMES / (TIMES @ TIMES)
    error = np.sqrt(np.sum((LINE - 3 - slope * TIMES) ** 2) / 10 / (TIMES @ TIMES))
    assert (found["product"].value, found["product"].se) == pytest.approx((slope, error))
    assert (found["a"].se, found["ratio"].se, found["ratio"].determined) == (None, None, False)


def test_of_two_mirror_solutions_only_what_they_share_has_an_error():
    seen = np.exp(-TIMES) + np.exp(-0.1 * TIMES) + 0.001 * NOISE
    model = curve("exp(-j*t) + exp(-k*t)", j=free(0.5), k=free(0.3), both="j + k", stay="1/j")
    found = fit(model, data(seen)).parameters
    assert found["both"].interval[0] < 1.1 < found["both"].interval[1]
    assert found["stay"].interval is None


def test_what_builds_on_a_fit_takes_no_derived_parameter_for_an_estimate():
    workspace, model = Workspace(), curve("a + b*t", a=free(1), b=free(1), later="a + 20*b")
    job = workspace.run("fit", model=model, dataset=data(LINE))
    for kind in ("profiles", "bootstrap"):
        assert list(workspace.run(kind, fit=job.id).result.parameters) == ["a", "b"]
    assert list(workspace.run("monte-carlo", fit=job.id).result.levels[0].are) == ["a", "b"]


def test_r0_has_the_interval_of_a_fit_that_estimates_it_directly():
    def infected(times, r0, gamma):
        def rates(y, _):
            new = r0 * gamma * y[0] * y[1] / 1000
            return [-new, new - gamma * y[1]]

        return integrate.odeint(rates, [990, 10], times, rtol=1e-12, atol=1e-12)[:, 1]

    times = 4 * TIMES
    seen = infected(times, 2, 0.25) + 3 * NOISE
    best, covariance = optimize.curve_fit(infected, times, seen, [2, 0.25], epsfcn=1e-12)
    changes = {"beta": free(0.4), "gamma": free(0.2)}
    plan = plan_of(model=SIR, dataset=table(times, seen.tolist(), "I"), parameters=changes)
    found = plan.estimator.conclude(plan, plan.estimator.search(plan, 0, 30))
    expected = stats.t(10, best[0], covariance[0, 0] ** 0.5).interval(0.95)
    assert found.r0_interval == pytest.approx(expected, rel=1e-5)


def test_r0_has_no_interval_if_the_data_show_only_the_growth_rate():
    model = {**SIR, "states": {"S": 1e18, "I": 10, "R": 0}}
    seen = table(TIMES, (10 * np.exp(0.25 * TIMES) + NOISE).tolist(), "I")
    plan = plan_of(model=model, dataset=seen, parameters={"beta": free(0.4), "gamma": free(0.2)})
    assert plan.estimator.conclude(plan, plan.estimator.search(plan, 0, 30)).r0_interval is None


def test_an_r0_that_a_derived_bound_settles_has_no_interval():
    """The data are those of the logistic curve with beta 0.9 and gamma 0.3, so of R0 = 3."""
    times = np.arange(20.0)
    model = {
        "parameters": {"b": free(0.5), "g": free(0.2), "R": {"value": "b/g", "bounds": [0, 2.8]}},
        "states": {"S": 0.99, "I": 0.01},
        "flows": [
            {"from": "S", "to": "I", "rate": "b*S*I", "infection": True},
            {"from": "I", "to": "S", "rate": "g*I"},
        ],
    }
    seen = (2 / 3) / (1 + (200 / 3 - 1) * np.exp(-0.6 * times))
    result = fit(model, table(times, seen.tolist(), "I"))
    assert (result.r0, result.r0_interval) == (pytest.approx(2.8), None)
