"""Integral matching on the vaccine model. The data come from scipy's solver, not from ours."""

import json
from functools import cache

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid, solve_ivp

from hivfit import InputError, Workspace
from hivfit.models.catalogue import catalogue
from tests.specimens import codes, fit, free, run

# Table 2 of the paper.
TRUE = {"p1": 400, "p2": 1600, "mu1": 0.031, "mu2": 0.331, "mu3": 0.281, "mu4": 0.231}
TRUE |= {"alpha_v": 2.5, "alpha_w": 2.25, "gamma": 0.9}
START = (80000, 2000, 8000, 8000)
OTHER = dict(zip(TRUE, (900, 700, 0.05, 0.2, 0.15, 0.4, 1.7, 1.3, 0.5), strict=True))
OTHER_START = (50000, 4000, 1500, 6000)
EVEN = tuple(np.linspace(0, 10, 1001).tolist())
COARSE = EVEN[::10]


@cache
def truth(times=EVEN, start=START, **changes):
    p1, p2, mu1, mu2, mu3, mu4, alpha_v, alpha_w, gamma = (TRUE | changes).values()

    def rates(_, y):
        x, v, w, vw = y
        by_vaccine, wild = alpha_v * x * v / y.sum(), (w + vw) / y.sum()
        return [
            p1 - mu1 * x - by_vaccine - alpha_w * x * wild,
            p2 + by_vaccine - gamma * v * wild - mu2 * v,
            alpha_w * x * wild - mu3 * w,
            gamma * v * wild - mu4 * vw,
        ]

    y = solve_ivp(rates, (times[0], times[-1]), start, "DOP853", times, rtol=1e-13, atol=1e-9).y
    return dict(zip(("X", "Yv", "Yw", "Yvw"), y, strict=True)) | {"N": y.sum(0), "t": times}


def data(paths, names=("X", "Yv", "N")):
    return {"series": {n: {"time": list(paths["t"]), "value": paths[n].tolist()} for n in names}}


def match(dataset, model="vaccine", **request):
    return fit(model, dataset, method="integral", **request)


def values(result):
    return {name: estimate.value for name, estimate in result.parameters.items()}


def worst(result, true=TRUE):
    """In percent."""
    return 100 * max(abs(result.parameters[name].value / true[name] - 1) for name in true)


def noisy(level):
    paths, rng = dict(truth()), np.random.default_rng(1)
    for name in ("X", "Yv", "N"):
        paths[name] = paths[name] * (1 + level * rng.standard_normal(len(EVEN)))
    return data(paths)


UNEVEN = tuple((2000 + np.cumsum(np.random.default_rng(0).uniform(0.003, 0.017, 1001))).tolist())


@pytest.mark.parametrize(
    ("times", "start", "true"),
    [(EVEN, START, TRUE), (EVEN, OTHER_START, OTHER), (UNEVEN, OTHER_START, OTHER)],
    ids=["paper", "other values", "uneven years"],
)
def test_nine_parameters_and_two_hidden_states_come_back(times, start, true):
    paths = truth(times, start, **true)
    result = match(data(paths))
    assert worst(result, true) < 0.01
    for name in ("X", "Yv", "Yw", "Yvw"):
        assert result.integral.states[name] == pytest.approx(paths[name], rel=1e-4)
        assert result.curves.values[name][-1] == pytest.approx(paths[name][-1], rel=1e-4)
    assert result.series["N"].fitted == pytest.approx(paths["N"], rel=1e-6)
    assert (result.k, result.n, result.integral.quadrature) == (9, 3003, "simpson")
    assert all(one.se is None and one.determined for one in result.parameters.values())
    assert codes(result) <= {"exact_fit"}


def test_first_guesses_and_initial_values_change_nothing():
    dataset = data(truth(COARSE))
    guesses = {name: {"value": 7} for name in TRUE}
    other = match(dataset, parameters=guesses, initial={"X": 5, "Yw": 1, "Yvw": 0})
    usual = match(dataset)
    assert (values(other), other.integral) == (values(usual), usual.integral)
    assert other.sse == pytest.approx(usual.sse, rel=1e-6)


def test_the_structure_is_found_in_renamed_and_reordered_equations():
    model = {
        "parameters": {name: free(1) for name in reversed(TRUE)},
        "states": {"both": 1, "s": 1, "wild": 1, "v": 1},
        "define": {"all": "wild + s + both + v"},
        "equations": {
            "both": "gamma*v*wild/all + both*(gamma*v/all - mu4)",
            "s": "p1 - s*(mu1 + (alpha_v*v + alpha_w*(all - s - v))/all)",
            "wild": "alpha_w*s*(both + wild)/all - mu3*wild",
            "v": "p2 + v*(alpha_v*s - gamma*(wild + both))/all - mu2*v",
        },
        "observables": {"everyone": "all"},
    }
    result = match(data(truth()), model, observe={"everyone": "N", "v": "Yv", "s": "X"})
    assert worst(result) < 0.01
    assert result.integral.states["both"] == pytest.approx(truth()["Yvw"], rel=1e-4)


@pytest.mark.parametrize(
    ("rule", "times", "reference"),
    [
        ("trapezoid", EVEN, 0.5),
        ("simpson", EVEN, 1e-4),
        ("trapezoid", COARSE, 50),
        ("simpson", COARSE, 0.59),
    ],
    ids=["trapezoid 1001", "simpson 1001", "trapezoid 101", "simpson 101"],
)
def test_errors_are_below_those_of_the_papers_procedure_and_are_reported(rule, times, reference):
    """`reference` is the worst error in percent, computed with scipy one equation at a time."""
    result = match(data(truth(times)), integral={"quadrature": rule})
    assert worst(result) < reference
    assert ("quadrature_error" in codes(result)) == (reference > 0.1)
    actual = abs(result.parameters["mu2"].value - TRUE["mu2"])
    assert result.integral.quadrature_error["mu2"] == pytest.approx(actual, rel=0.2)


def test_an_equation_with_parameters_of_its_own_gives_the_papers_regression():
    """Its equation 43, solved with numpy."""
    paths = truth()
    x, v, n = (paths[name] for name in ("X", "Yv", "N"))
    terms = np.column_stack([np.ones_like(x), -x, -x * v / n, -x * (n - x - v) / n])
    expected = np.linalg.lstsq(cumulative_trapezoid(terms, EVEN, axis=0, initial=0), x - x[0])[0]
    model = json.loads(catalogue()["vaccine"].model_dump_json())
    model["parameters"]["own"] = free(1)
    model["flows"][2:3] = [
        {"from": "X", "rate": "alpha_v*X*Yv/N"},
        {"to": "Yv", "rate": "own*X*Yv/N"},
    ]
    found = values(match(data(paths), model, integral={"quadrature": "trapezoid"}))
    assert [found[name] for name in ("p1", "mu1", "alpha_v", "alpha_w")] == pytest.approx(expected)


@pytest.mark.parametrize("rule", ["simpson", "trapezoid"])
def test_equal_rates_hide_the_split_but_not_the_rates(rule):
    result = match(data(truth(mu3=0.25, mu4=0.25)), integral={"quadrature": rule})
    assert {"equal_rates", "states_not_restored"} <= codes(result)
    assert (result.integral.states["Yw"], result.integral.states["Yvw"]) == (None, None)
    assert [values(result)["mu3"], values(result)["mu4"]] == pytest.approx([0.25] * 2, rel=1e-3)


def test_one_rate_for_both_hidden_states_hides_the_split():
    result = match(data(truth(mu3=0.25, mu4=0.25)), parameters={"mu4": "mu3"})
    assert "equal_rates" in codes(result)
    assert worst(result, TRUE | {"mu3": 0.25, "mu4": 0.25}) < 0.01


def test_constraints_hold_exactly_across_the_stages():
    constraints = ["p1 + p2 = 2000", "mu3 = mu1 + 0.25", "gamma = 0.9", "2*p1 = 4000 - 2*p2"]
    result = match(data(truth(COARSE)), integral={"constraints": constraints})
    found = values(result)
    assert found["p1"] + found["p2"] == pytest.approx(2000, rel=1e-12)
    assert found["mu3"] - found["mu1"] == pytest.approx(0.25, rel=1e-12)
    assert (result.k, result.parameters["gamma"].estimated) == (6, False)
    assert worst(result) < 0.1


def test_row_order_replicates_and_gaps():
    dataset = data(truth())
    x, v, n = dataset["series"].values()
    x["time"], x["value"] = x["time"][::-1], x["value"][::-1]
    v["time"], v["value"] = v["time"] * 2, [y + d for d in (-5, 5) for y in v["value"]]
    n["value"][400] = None
    del x["time"][300], x["value"][300]
    result = match(dataset)
    assert worst(result) < 0.01
    assert len(result.integral.time) == 999
    assert result.series["X"].fitted == pytest.approx(x["value"], rel=1e-5)
    assert "times_left_out" in codes(result)


def test_noise_is_not_passed_over_in_silence():
    result = match(noisy(0.002))
    assert worst(result) > 1
    assert "far_from_least_squares" in codes(result)


def test_slight_noise_that_spoils_only_the_hidden_states_is_reported():
    result = match(noisy(1e-4))
    assert worst(result) < 1 < 100 * abs(result.integral.states["Yw"][0] / START[2] - 1)
    assert "far_from_least_squares" in codes(result)


def test_it_starts_an_ordinary_fit_whose_guesses_are_useless():
    request = {"parameters": {name: {"value": 40} for name in TRUE}, "starts": 1}
    result = fit("vaccine", data(truth(COARSE)), start_from="integral", **request)
    assert worst(result) < 1e-3
    assert result.integral.estimates == values(match(data(truth(COARSE))))
    assert "initial_differs" not in codes(result)


def test_an_ordinary_fit_says_when_its_initial_values_disagree_with_the_data():
    dataset = data(truth(COARSE, (80000, 2000, 3000, 13000)))
    assert "initial_differs" in codes(fit("vaccine", dataset, start_from="integral", starts=1))


def test_monte_carlo_refits_by_integral_matching_from_the_restored_state():
    workspace, dataset = Workspace(), data(truth(EVEN, OTHER_START, **OTHER))
    options = {"constraints": ["p1 = 900"]}
    job = workspace.run(
        "fit", model="vaccine", dataset=dataset, method="integral", integral=options
    )
    request = {"fit": job.id, "noise_levels": [0, 1e-7, 1e-6], "replicates": 8}
    none, small, large = workspace.run("monte-carlo", **request).result.levels
    assert list(none.identifiable.items()) == [(name, True) for name in list(TRUE)[1:]]
    # Errors this small are proportional to the noise.
    assert large.are["mu3"] == pytest.approx(10 * small.are["mu3"], rel=0.1)


@pytest.mark.parametrize("kind", ["selection", "study"])
def test_a_ranking_needs_least_squares_but_may_start_from_integrals(kind):
    request = {"models": ["vaccine"], "dataset": data(truth(COARSE)), "starts": 1}
    with pytest.raises(InputError, match="start_from") as refusal:
        run(kind, method="integral", **request)
    assert refusal.value.code == "unfair_ranking"
    extra = {"replicates": 2} if kind == "study" else {}
    result = run(kind, start_from="integral", **request, **extra)
    assert result.ranking[0].sse < 1e-3
