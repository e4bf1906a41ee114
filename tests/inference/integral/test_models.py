"""Integral matching on other models, and where it does not apply."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hivfit import AnalysisError, InputError
from tests.specimens import SIR, codes, decay, fit, free, one_state, table

TIME = np.linspace(0, 40, 401)
FALL = 100 * np.exp(-0.1 * TIME)
BOTH = {"beta": free(1), "gamma": free(1)}


def solve(rates, start):
    return solve_ivp(rates, (0, 40), start, "DOP853", TIME, rtol=1e-12, atol=1e-12).y


def data(**paths):
    return {"series": {n: {"time": TIME.tolist(), "value": v.tolist()} for n, v in paths.items()}}


def match(model, dataset, **request):
    return fit(model, dataset, method="integral", **request)


def estimates(result):
    return {name: one.value for name, one in result.parameters.items() if one.estimated}


def sir(size=1000):
    def rates(_, y):
        return [-0.5 * y[0] * y[1] / size, (0.5 * y[0] / size - 0.25) * y[1], 0.25 * y[1]]

    return solve(rates, [0.99 * size, 0.01 * size, 0])


def chain(first, second):
    """Mass-action infection, then two stages that are left at these rates."""

    def rates(_, y):
        new = 5e-4 * y[0] * (y[1] + y[2])
        return [-new, new - first * y[1], first * y[1] - second * y[2]]

    return solve(rates, [980, 15, 5])


def staged(first, second, **parameters):
    return {
        "parameters": {"beta": free(1), **parameters},
        "states": {"S": 1, "I": {"initial": 1, "stages": 2}},
        "flows": [
            {"from": "S", "to": "I", "rate": "beta*S*I"},
            {"from": "I_1", "to": "I_2", "rate": f"{first}*I_1"},
            {"from": "I_2", "rate": f"{second}*I_2"},
        ],
    }


def test_sir_from_a_total_a_share_and_a_logarithm():
    s, i, r = sir()
    model = SIR | {"observables": {"all": "N", "share": "100*(I/N)", "logS": "log10(S)"}}
    result = match(model, data(all=s + i + r, share=i / 10, logS=np.log10(s)), parameters=BOTH)
    assert estimates(result) == pytest.approx({"beta": 0.5, "gamma": 0.25}, rel=1e-6)
    assert result.integral.states["R"] == pytest.approx(r, abs=1e-6)
    assert result.r0 == pytest.approx(2, rel=1e-6)


def test_mass_action_in_persons_with_a_state_that_nothing_shows():
    s, i, _ = sir(1e9)
    model = SIR | {"define": {"N": 1}}
    result = match(model, data(S=s, I=i), parameters=BOTH)
    assert estimates(result) == pytest.approx({"beta": 5e-10, "gamma": 0.25}, rel=1e-6, abs=0)
    assert result.integral.states["R"] is None
    assert "states_not_restored" in codes(result)


def test_two_erlang_stages_from_their_sum():
    s, one, two = chain(0.3, 0.3)
    result = match(staged("gamma", "gamma", gamma=free(1)), data(S=s, I=one + two))
    assert estimates(result) == pytest.approx({"beta": 5e-4, "gamma": 0.3}, rel=1e-5)
    assert result.integral.states["I_2"] == pytest.approx(two, rel=1e-4)
    assert not codes(result)


def test_stage_rates_that_can_be_swapped_are_not_called_determined():
    s, one, two = chain(0.2, 0.6)
    result = match(staged("a", "b", a=free(1), b=free(1)), data(S=s, I=one + two))
    assert [one.determined for one in result.parameters.values()] == [True, False, False]
    assert "undetermined" in codes(result)


def test_a_latent_state_that_feeds_an_observed_one():
    def rates(_, y):
        return [-8e-4 * y[0] * y[2], 8e-4 * y[0] * y[2] - 0.4 * y[1], 0.4 * y[1] - 0.25 * y[2]]

    s, e, i = solve(rates, [970, 20, 10])
    model = {
        "parameters": BOTH | {"sigma": free(1), "E0": free(1)},
        "states": {"S": 1, "E": "E0", "I": 1},
        "equations": {"S": "-beta*S*I", "E": "beta*S*I - sigma*E", "I": "sigma*E - gamma*I"},
    }
    result = match(model, data(S=s, I=i))
    expected = {"beta": 8e-4, "gamma": 0.25, "sigma": 0.4, "E0": 20}
    assert estimates(result) == pytest.approx(expected, rel=1e-5)
    assert result.integral.states["E"] == pytest.approx(e, rel=1e-4)


def test_a_sum_of_rates_is_rank_deficient_until_it_is_constrained():
    model = one_state("-(a + b)*x", 1, a=free(1), b=free(1))
    result = match(model, data(x=FALL))
    assert "undetermined" in codes(result)
    assert result.integral.quadrature_error == {"a": None, "b": None}
    result = match(model, data(x=FALL), integral={"constraints": ["a = 3*b"]})
    assert estimates(result) == pytest.approx({"a": 0.075, "b": 0.025})
    assert not codes(result)


def test_factors_that_floats_round_are_still_linear():
    model = one_state("-k*x/3*0.1/n", 1, k=free(1), n=7)
    assert estimates(match(model, data(x=FALL))) == pytest.approx({"k": 21})


def test_data_at_rest_determine_nothing():
    model = one_state("a - b*x", 1, a=free(1), b=free(1))
    assert "undetermined" in codes(match(model, data(x=np.full(len(TIME), 7.0))))


@pytest.mark.parametrize(("path", "bounds"), [(FALL[::-1], None), (FALL, [0.5, 2])])
def test_an_impossible_estimate_is_flagged(path, bounds):
    result = match(decay(free(1, bounds)), data(x=path))
    assert abs(estimates(result)["k"]) == pytest.approx(0.1)
    assert "outside_bounds" in codes(result)


def test_a_negative_restored_state_is_flagged():
    s, i, r = sir()
    model = SIR | {"observables": {"all": "N"}}
    result = match(model, data(S=s, I=i, all=s + i + r - 50), parameters=BOTH)
    assert "negative_restored_state" in codes(result)


def test_series_and_weights_without_a_part_in_the_estimates_are_named():
    model = decay(free(1)) | {"observables": {"loss": "k*x"}}
    result = match(model, data(x=FALL, loss=0.1 * FALL), weights={"loss": 4})
    assert codes(result) == {"series_only_scored", "weights_only_scored"}


def test_a_rate_that_the_data_leave_undefined_fails_with_its_time():
    with pytest.raises(AnalysisError, match="t = 2"):
        match(one_state("-k/x", 1, k=free(1)), table([0, 1, 2], [2, 1, 0]))


def constrained(*constraints):
    return {"integral": {"constraints": list(constraints)}}


@pytest.mark.parametrize(
    ("change", "code", "words"),
    [
        ({"model": one_state("-x^k", 1, k=free(1))}, "integral_not_applicable", "not linear in k"),
        ({"model": one_state("step(t - k)", 1, k=free(1))}, "integral_not_applicable", "in k"),
        ({"model": one_state("a*b", 1, a=free(1), b=free(1))}, "integral_not_applicable", "a, b"),
        ({"model": decay()}, "integral_not_applicable", "no parameter is left"),
        (
            {"model": SIR, "parameters": BOTH, "observe": {"I": "x"}},
            "integral_not_applicable",
            "S, R cannot be restored",
        ),
        (
            {"model": "erlang-m2", "dataset": "world-1990-2008"},
            "integral_not_applicable",
            "S cannot be restored",
        ),
        ({"dataset": table([0, 1, 1], [3, 2, 2])}, "too_few_times", "there are 2"),
        ({"t0": -1}, "start_not_observed", "window"),
        ({"dataset": table(range(4), [None, 3, 2, 1])}, "start_not_observed", r"\[1.0, null\]"),
        (constrained("k >= 1"), "invalid_constraint", "not an equation"),
        (constrained("k^2 = 1"), "invalid_constraint", "not linear"),
        (constrained("k = k"), "invalid_constraint", "constrains no"),
        (constrained("k = 1", "k = 2"), "invalid_constraint", "contradicts"),
        (constrained("kk = 1"), "unknown_name", "did you mean k"),
        ({"start_from": "integral"}, "invalid_request", "has no start"),
        ({"method": "nelder-mead", "integral": {}}, "invalid_request", "These options"),
        (
            {"method": "nelder-mead", "start_from": "integral", **constrained("k = 1")},
            "invalid_constraint",
            "would not keep",
        ),
    ],
)
def test_refusals_say_why(change, code, words):
    request = {"model": decay(free(1)), "dataset": data(x=FALL), "method": "integral"}
    with pytest.raises(InputError, match=words) as refusal:
        fit(**request | change)
    assert refusal.value.code == code
