"""Equilibria and their stability, against closed forms."""

import math

import numpy as np
import pytest

from hivfit import Workspace
from hivfit.analysis.equilibria.hurwitz import routh_hurwitz
from hivfit.analysis.equilibria.job import Equilibria
from hivfit.analysis.equilibria.request import EquilibriaPlan, EquilibriaRequest
from hivfit.errors import InputError
from tests.specimens import SIR, codes, one_state, run, simulate

SIS = {
    "parameters": {"beta": 0.5, "gamma": 0.25},
    "states": {"S": 990, "I": 10},
    "flows": [
        {"from": "S", "to": "I", "rate": "beta*S*I/(S + I)", "infection": True},
        {"from": "I", "to": "S", "rate": "gamma*I"},
    ],
}
OPEN_SIR = {
    "parameters": {"b": 3e-4, "births": 20},
    "states": {"S": 990, "I": 10, "R": 0},
    "flows": [
        {"to": "S", "rate": "births"},
        {"from": "S", "to": "I", "rate": "b*S*I", "infection": True},
        {"from": "I", "to": "R", "rate": "0.08*I"},
        *({"from": name, "rate": f"0.02*{name}"} for name in "SIR"),
    ],
}
both_ways = pytest.mark.parametrize("symbolic", [True, False])


def equilibria(model, **request):
    return run("equilibria", model=model, **request)


def equations(start, **rates):
    return {"states": dict(zip(rates, start, strict=True)), "equations": rates}


def states(result):
    return np.array([list(one.state.values()) for one in result.equilibria])


def roots(equilibrium):
    return [complex(root.re, root.im) for root in equilibrium.eigenvalues]


def value_of(formula, **values):
    """Through the model language's own parser."""
    model = {"parameters": values, "states": {"out": formula}, "equations": {"out": 0}}
    return simulate(model, [0])["out"][0]


def test_sis_is_judged_on_its_conserved_total():
    result = equilibria(SIS)
    free, endemic = result.equilibria
    assert (result.r0, result.r0_formula) == (pytest.approx(2), "beta/gamma")
    assert [total.model_dump() for total in result.conserved] == [
        {"weights": {"S": 1, "I": 1}, "value": 1000, "eliminated": "I"}
    ]
    assert (free.disease_free, free.stable, endemic.stable) == (True, False, True)
    assert endemic.state == pytest.approx({"S": 500, "I": 500})
    assert roots(endemic) == pytest.approx([-0.25])
    assert value_of(endemic.formulas["I"], beta=1, gamma=0.1) == pytest.approx(900)
    assert result.complete
    assert not result.warnings


def test_closed_sir_has_a_line_of_equilibria():
    result = equilibria(SIR)
    before, after = result.equilibria
    assert result.r0 == pytest.approx(2)
    assert before.state == {"S": 1000, "I": 0, "R": 0}
    assert roots(before) == pytest.approx([0.25, 0])
    assert after.state["S"] < 500
    assert [(one.type, one.stable) for one in result.equilibria] == [
        ("non-isolated", False),
        ("non-isolated", None),
    ]
    assert before.directions == [pytest.approx({"S": 1, "I": 0, "R": -1})]
    assert not result.complete
    assert "continuum_of_equilibria" in codes(result)


@both_ways
@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_an_endemic_state_in_any_unit(unit, symbolic):
    parameters = {"b": 3e-4 / unit, "births": 20 * unit}
    initial = {"S": 990 * unit, "I": 10 * unit}
    result = equilibria(OPEN_SIR, parameters=parameters, initial=initial, symbolic=symbolic)
    assert result.r0 == pytest.approx(3)
    assert states(result) / unit == pytest.approx(np.array([[3000, 0, 0], [1000, 400, 1600]]) / 3)
    assert [(one.type, one.stable) for one in result.equilibria] == [
        ("saddle", False),
        ("spiral", True),
    ]
    assert result.complete == symbolic


@both_ways
def test_no_root_has_negative_people(symbolic):
    result = equilibria(OPEN_SIR, parameters={"b": 5e-5}, symbolic=symbolic)
    assert result.r0 == pytest.approx(0.5)
    assert states(result) == pytest.approx(np.array([[1000, 0, 0]]))
    assert result.equilibria[0].stable


@both_ways
@pytest.mark.parametrize(
    ("model", "parameters"), [(OPEN_SIR, {"b": 1e-4}), (SIS, {"beta": 0.25})], ids=["open", "sis"]
)
def test_at_the_threshold_the_eigenvalues_do_not_decide(model, parameters, symbolic):
    result = equilibria(model, parameters=parameters, symbolic=symbolic)
    (only,) = result.equilibria
    assert (only.type, only.stable, only.routh_hurwitz.stable) == ("non-hyperbolic", None, None)
    assert "marginal_eigenvalue" in codes(result)


@both_ways
@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("x*(1 - x)*(x - 0.3)", [(0, True), (0.3, False), (1, True)]),
        ("x^2 - 2", [(math.sqrt(2), False), (-math.sqrt(2), True)]),
        ("x^2 - 6*x + 9", [(3, None)]),
        ("-x^3", [(0, None)]),
        ("1e12 - x", [(1e12, True)]),
        ("log(2/x)", [(2, True)]),
        ("-sqrt(x)", [(0, None)]),
        ("abs(x - 2)", [(2, None)]),
        ("1 + x^2", []),
        ("1", []),
        ("exp(-x)", []),
        ("1 - x/(1 + x)", []),
        ("1 - 2*step(x - 3)", []),
    ],
)
def test_roots_of_one_equation(rate, expected, symbolic):
    result = equilibria(one_state(rate, 0.5), symbolic=symbolic)
    assert [(one.state["x"], one.stable) for one in result.equilibria] == [
        (pytest.approx(x), stable) for x, stable in expected
    ]
    assert ("no_equilibrium" in codes(result)) == (not expected)


@both_ways
def test_a_centre_is_not_called_stable(symbolic):
    model = equations([1, 1], x="1.1*x - 0.4*x*y", y="0.1*x*y - 0.4*y")
    origin, centre = equilibria(model, symbolic=symbolic).equilibria
    assert (origin.type, centre.type, centre.stable) == ("saddle", "non-hyperbolic", None)
    assert roots(centre) == pytest.approx([0.44**0.5 * 1j, -(0.44**0.5) * 1j])


@both_ways
def test_lorenz(symbolic):
    model = equations([1, 1, 1], x="10*(y - x)", y="x*(28 - z) - y", z="x*y - 8/3*z")
    result, side = equilibria(model, symbolic=symbolic), math.sqrt(72)
    assert states(result) == pytest.approx(
        np.array([[0, 0, 0], [side, side, 27], [-side, -side, 27]])
    )
    assert [one.routh_hurwitz.stable for one in result.equilibria] == [False] * 3


def test_a_weighted_total_in_equations():
    result = equilibria(equations([3, 0], a="2*b - 2*a^2", b="a*a - b"))
    assert result.conserved[0].weights == {"a": 0.5, "b": 1}
    assert states(result) == pytest.approx(np.array([[1, 1], [-1.5, 2.25]]))


def test_the_slowest_leak_is_not_conservation():
    result = equilibria(equations([1, 1], a="1e5*(b - a)", b="1e5*(a - b) - 1e-12*b"))
    assert not result.conserved
    assert states(result).tolist() == [[0, 0]]
    assert not result.equilibria[0].directions


def test_equal_strains_coexist_along_a_line():
    model = equations(
        [990, 5, 5], S="20 - S*(A + B)/2000 - S/50", A="0.5*S*A/1000 - 0.2*A", B="B*(S/2000 - 0.2)"
    )
    line = [one for one in equilibria(model).equilibria if one.state["S"] < 999]
    assert {one.type for one in line} == {"non-isolated"}
    assert [one.state["A"] + one.state["B"] for one in line] == pytest.approx([60] * len(line))


def test_a_circle_of_equilibria():
    model = equations([1, 1], x="x*(1 - x^2 - y^2)", y="y*(1 - x^2 - y^2)")
    found = {
        (round(math.hypot(*one.state.values()), 9), one.type)
        for one in equilibria(model).equilibria
    }
    assert found == {(0, "node"), (1, "non-isolated")}


def test_a_counter_need_not_rest():
    flows = [*SIS["flows"], {"to": "cases", "rate": "gamma*I"}]
    result = equilibria(SIS | {"states": SIS["states"] | {"cases": 0}, "flows": flows})
    endemic = result.equilibria[1]
    assert result.accumulators == ["cases"]
    assert endemic.accumulation == pytest.approx({"cases": 125})
    assert endemic.stable
    assert codes(result) == {"accumulators_keep_changing"}


def test_rates_that_change_are_held_at_t0():
    result = equilibria(one_state("1 + step(t - 5) - x", 0), t0=7)
    assert states(result).tolist() == [[2]]
    assert "rates_held_fixed" in codes(result)


def test_two_hundred_states():
    model = SIS | {
        "states": {"S": 990, "I": {"initial": 10, "stages": 199}},
        "flows": [
            SIS["flows"][0],
            {"from": "I", "to": "S", "rate": "199*gamma*I", "progression": True},
        ],
    }
    result = equilibria(model)
    assert [(one.state["S"], one.stable) for one in result.equilibria] == [
        (pytest.approx(1000), False),
        (pytest.approx(500), True),
    ]
    assert "too_large_for_formulas" in codes(result)


def test_a_fit_is_taken_at_its_estimates():
    workspace = Workspace()
    fit = workspace.run("fit", model="erlang-m5", dataset="world-1990-2008", starts=2)
    result = workspace.run("equilibria", fit=fit.id).result
    values = {name: one.value for name, one in fit.result.parameters.items()}
    assert result.r0 == pytest.approx(3.7953, abs=1e-4)
    assert value_of(result.r0_formula, **values) == pytest.approx(result.r0)
    estimates = {name: values[name] for name in ("beta", "gamma", "kappa")}
    late = simulate("erlang-m5", [0, 3000], parameters=estimates)
    endemic = result.equilibria[1].state
    assert endemic == pytest.approx({name: late[name][1] for name in endemic})


def test_routh_hurwitz_agrees_with_numpy():
    random = np.random.default_rng(0)
    for size in [1, 2, 3, 4, 7] * 8:
        matrix = random.normal(size=(size, size)) - np.eye(size)
        polynomial, test = routh_hurwitz(matrix)
        assert polynomial == pytest.approx(np.poly(matrix))
        assert test.stable == (np.linalg.eigvals(matrix).real.max() < 0)


# The interruption may first land in a finaliser, where Python only reports it.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_algebra_that_runs_out_of_time_keeps_the_numbers():
    names = "abcdefgh"
    rates = {x: f"1 - {x}^7 + ({' + '.join(names)} - 8)^5/1e9" for x in names}
    request = EquilibriaRequest(model=equations([1] * 8, **rates))
    plan = EquilibriaPlan(
        request=request, model=request.model, t0=0, symbolic_seconds=0.2, warnings=[]
    )
    result = Equilibria().compute(plan)
    assert "symbolic_timeout" in codes(result)
    assert not result.complete
    assert pytest.approx([1] * 8) in states(result).tolist()


def test_a_sweep_crosses_the_threshold():
    sweep = equilibria(SIS, sweep={"parameter": "beta", "values": [1, 0.2, 0.5]}).sweep
    assert [point.r0 for point in sweep.points] == pytest.approx([4, 0.8, 2])
    stable = [one.state["I"] for point in sweep.points for one in point.equilibria if one.stable]
    assert stable == pytest.approx([750, 0, 500])


def test_the_portrait_of_sir_keeps_its_total():
    plane = {"x": "S", "y": "I", "x_range": [0, 1000], "y_range": [0, 400], "grid": 5}
    result = equilibria(SIR, portrait=plane | {"starts": [[800, 100], [900, 300]]})
    portrait = result.portrait
    assert (portrait.x[3], portrait.y[1], portrait.held) == (750, 100, {})
    assert (portrait.dx[1][3], portrait.dy[1][3]) == pytest.approx((-37.5, 12.5))
    assert portrait.dx[4][4] is None
    nullcline = portrait.nullclines["I"]
    assert {round(x, 6) for x, y in zip(nullcline.x, nullcline.y, strict=True) if y} == {500}
    for path, start in zip(portrait.trajectories, [(990, 10), (800, 100)], strict=True):
        s = np.array(path.x)
        assert path.y == pytest.approx(sum(start) - s + 500 * np.log(s / start[0]), abs=1e-6)
    assert "no_trajectory" in codes(result)


def test_a_trajectory_that_blows_up_is_left_out():
    plane = {"x": "x", "y": "y", "duration": 5, "starts": [[-1, 1]]}
    result = equilibria(equations([1, 1], x="x^2", y="-y"), portrait=plane)
    assert [path.x[-1] for path in result.portrait.trajectories] == pytest.approx([-1 / 6])
    assert "no_trajectory" in codes(result)


@pytest.mark.parametrize(
    ("fields", "loc"),
    [
        ({}, ("model",)),
        ({"model": "sir", "fit": "fit-1"}, ("model",)),
        ({"fit": "fit-1"}, ("fit",)),
        ({"model": "sir", "portrait": {"x": "S", "y": "J"}}, ("portrait", "y")),
        ({"model": "sir", "portrait": {"x": "S", "y": "S"}}, ("portrait", "y")),
        ({"model": "sir", "sweep": {"parameter": "bta", "values": [1]}}, ("sweep", "parameter")),
        ({"model": "sir", "sweep": {"parameter": "N0", "values": [1]}}, ("sweep", "values", 0)),
    ],
)
def test_mistakes_are_refused_with_their_place(fields, loc):
    with pytest.raises(InputError) as refusal:
        run("equilibria", **fields)
    assert refusal.value.loc == loc


def with_flows(start, *flows, **parameters):
    listed = [{"from": f[0], "to": f[1], "rate": f[2], "infection": len(f) > 3} for f in flows]
    return {"parameters": parameters, "states": start, "flows": listed}


def test_rounding_does_not_decide_stability_on_a_line_of_equilibria():
    flows = [("S", "I", ".5*S*I/1000", 1), ("P", "I", ".05*P*I/1000", 1), ("I", "S", ".1*I")]
    result = equilibria(with_flows({"S": 700, "P": 200, "I": 100}, *flows), symbolic=False)
    assert {one.type for one in result.equilibria if one.disease_free} == {"non-isolated"}
    assert [one.state["I"] for one in result.equilibria if one.stable] == [pytest.approx(800)]


def test_r0_of_one_to_the_last_digit_has_no_endemic_state():
    flows = [(None, "S", "1000*mu"), ("S", "I", "b*S*I/1000", 1), ("I", None, "(0.1 + mu)*I")]
    model = with_flows({"S": 990, "I": 10}, *flows, ("S", None, "mu*S"), mu=1 / 70, b=0.1 + 1 / 70)
    assert [one.state for one in equilibria(model).equilibria] == [{"S": 1000, "I": 0}]


@pytest.mark.parametrize(("beta", "persists"), [(3.5, False), (10, True), (15, False)])
def test_a_backward_bifurcation_is_reported(beta, persists):
    """SIS with a leaky vaccine, for which R0 = beta (waning + leak*uptake)/(waning + uptake)."""
    model = with_flows(
        {"S": 900, "V": 0, "I": 100},
        *[("S", "I", "beta*S*I/1000", 1), ("V", "I", "0.05*beta*V*I/1000", 1)],
        *[("S", "V", "0.3*S"), ("V", "S", "0.01*V"), ("I", "S", "I")],
        beta=beta,
    )
    result = equilibria(model, symbolic=False)
    assert result.r0 == pytest.approx(beta * 0.025 / 0.31)
    assert ("endemic_below_threshold" in codes(result)) == persists


def test_the_state_of_r0_has_the_immune_whom_r0_does_not_need():
    model = OPEN_SIR | {"flows": [*OPEN_SIR["flows"], {"to": "R", "rate": 5}]}
    assert equilibria(model, symbolic=False).r0_state == pytest.approx({"S": 1e3, "I": 0, "R": 250})


@both_ways
def test_births_that_equal_deaths_but_for_rounding_conserve_the_population(symbolic):
    flows = [(None, "S", "b*(S + I)"), ("S", None, "0.3*S"), ("I", None, "0.3*I")]
    model = with_flows({"S": 990, "I": 10}, *flows, ("S", "I", "S*I/1000", 1), b=0.1 + 0.2)
    found = states(equilibria(model, symbolic=symbolic))
    assert found == pytest.approx(np.array([[1000, 0], [300, 700]]))
